import numpy as np
import pandas as pd
import pytest

from benchmarks.size_and_power import MONTH, SLOW, simulate
from rateestim import CIR, GARCH, Merton, Vasicek, bootstrap_parameters, load_treasury_bills
from rateestim.evaluation.resampling import on_each_series, replicate
from rateestim.exceptions import FitError, InputError
from rateestim.series.checking import Rates

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

BILLS = load_treasury_bills()


def test_correction_at_least_halves_the_bias_of_kappa():
    fits = [Vasicek(dt=MONTH).fit(simulate("vasicek", SLOW, MONTH, 240, s)) for s in range(100)]
    tables = [
        bootstrap_parameters(m, n_bootstrap=19, random_state=999 - s).table
        for s, m in enumerate(fits)
    ]
    errors = pd.DataFrame([table.loc["kappa"] for table in tables]).mean() - SLOW["kappa"]
    assert errors["estimate"] > 0.15
    assert abs(errors["corrected"]) < errors["estimate"] / 2


def test_a_mean_has_its_textbook_interval():
    model = Merton(cov_type="hessian").fit(BILLS)
    row, exact = bootstrap_parameters(model).table.loc["mu"], model.results_.to_frame().loc["mu"]
    columns = ["std_error", "lower", "upper"]
    np.testing.assert_allclose(row[columns], exact[columns], atol=0.25 * exact["std_error"])


def test_workers_change_no_number_and_the_model_stays_as_it_was():
    model = CIR().fit(BILLS[:150]).update(BILLS[150:])
    before = model.forecast(2)
    one, two = (bootstrap_parameters(model, n_bootstrap=19, n_jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.draws, two.draws, check_exact=True)
    pd.testing.assert_frame_equal(model.forecast(2), before)
    assert one.corrected_model.params_ == one.table["corrected"].to_dict()


def test_corrections_and_intervals_stay_in_range():
    result = bootstrap_parameters(GARCH().fit(BILLS), n_bootstrap=39)
    corrected = result.table["corrected"]
    assert corrected["alpha"] + corrected["beta"] <= 1 + 1e-9
    assert corrected["ar"] > result.table.loc["ar", "estimate"]
    assert result.table.loc["omega", "lower"] >= 0
    assert "stops short" in result.summary()


def test_theta_is_not_thrown_by_draws_of_kappa_near_zero():
    result = bootstrap_parameters(CIR().fit(BILLS), n_bootstrap=39)
    assert result.table.loc["theta", ["estimate", "bias"]].sum() == pytest.approx(
        result.draws["theta"].median()
    )


def test_series_start_where_the_sample_does():
    series, notes = replicate(Vasicek().fit(BILLS), 30, 0, positive=True)
    assert series.shape == (30, len(BILLS))
    assert series.min() > 0
    assert series[:, 1].mean() == pytest.approx(BILLS.iloc[0], abs=0.6)
    assert "drawn again" in notes[0]


def test_failed_refits_are_counted():
    series, training = np.arange(10.0)[:, None], Rates(np.zeros(1))
    values, notes = on_each_series(lambda x: 1 // int(x[0]), series, training, None, None)
    assert (len(values), notes[0][:11]) == (9, "1 simulated")
    with pytest.raises(FitError, match="ZeroDivisionError"):
        on_each_series(lambda x: 1 // 0, series, training, None, None)


def test_refusals():
    with pytest.raises(InputError, match="nothing to bootstrap"):
        bootstrap_parameters(Merton(fixed={"mu": 0, "sigma": 1}).fit(BILLS))
    with pytest.raises(InputError, match="alpha"):
        bootstrap_parameters(Merton().fit(BILLS), alpha=95)
