import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from rateestim import ExponentialVasicek, Log, Vasicek, simulation_errors
from rateestim.exceptions import InputError
from tests.truth import simulated

R = simulated("vasicek")[0][:300]


@pytest.mark.parametrize("in_sample", [True, False])
def test_errors_are_measured_from_the_exact_mean(in_sample):
    model = Vasicek().fit(R[:200])
    start, actual = (R.iloc[0], R[1:200]) if in_sample else (R.iloc[199], R[200:])
    kappa, theta, _ = model.params_.values()
    mean = theta + (start - theta) * np.exp(-kappa * np.arange(1, len(actual) + 1) / 252)
    sizes = (1 - mean / actual).abs()
    row = simulation_errors(model, None if in_sample else actual, n_paths=40_000).loc["vasicek"]
    expected = [len(sizes), (sizes**2).mean(), sizes.mean(), sizes.max()]
    np.testing.assert_allclose(row[:4], expected, rtol=0.02)
    np.testing.assert_allclose(row[4:], [(sizes < 0.015).mean(), (sizes < 0.05).mean()], atol=0.025)
    assert model.last_.values == R.iloc[199]


def test_a_pipeline_is_judged_on_the_input_scale():
    models = [make_pipeline(Log(), Vasicek()).fit(R), ExponentialVasicek().fit(R)]
    table = simulation_errors(models, n_paths=100)
    np.testing.assert_allclose(table.loc["log+vasicek"], table.loc["exponential-vasicek"])


def test_bad_input_is_explained():
    model = Vasicek().fit(R[:200])
    with pytest.raises(InputError, match="not fitted"):
        simulation_errors("vasicek")
    with pytest.raises(InputError, match="relative error does not exist"):
        simulation_errors(model, [3.0, 0.0])
    with pytest.raises(InputError, match="must come after"):
        simulation_errors(model, R)
