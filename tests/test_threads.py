"""The suite runs with one BLAS thread, and users with many. Long series are what sets them off."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import rateestim as rs
from tests.truth import true_model

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")


@pytest.fixture(scope="module")
def rates():
    return true_model("cir-sv").simulate(12_000, random_state=0)[:, 0].round(4)


def on_one_thread_and_two(work):
    found = []
    for n_threads in (1, 2):
        with threadpool_limits(n_threads, "blas"):
            pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
            if {pool["num_threads"] for pool in pools} != {n_threads}:
                pytest.skip("The number of this BLAS's threads cannot be set.")
            found.append(work())
    return found


@pytest.mark.parametrize("name", ["ckls", "cir", "jump-vasicek", "garch", "garch-jump-1", "cir-sv"])
def test_a_fit_does_not_depend_on_the_threads(name, rates):
    def fit():
        model = rs.make_model(name).fit(rates)
        table = model.forecast(5, n_paths=500)
        return np.hstack([model.results_.params, model.results_.bse, table.to_numpy().ravel()])

    np.testing.assert_allclose(*on_one_thread_and_two(fit), rtol=1e-4)


def test_the_default_forecast_does_not_depend_on_the_threads(rates):
    tables = on_one_thread_and_two(lambda: rs.make_model("auto").fit(rates).forecast(5))
    np.testing.assert_allclose(*tables, rtol=1e-4)


def test_a_curve_does_not_depend_on_the_threads():
    panel = rs.load_example_curves()
    fits = on_one_thread_and_two(lambda: rs.make_model("dns").fit(panel).results_.llf)
    assert fits[0] == pytest.approx(fits[1], abs=1e-4)


def test_a_comparison_is_the_same_to_the_last_digit(rates):
    tables = on_one_thread_and_two(lambda: rs.compare(["vasicek", "ckls", "garch"], rates).table)
    assert tables[0].equals(tables[1])
