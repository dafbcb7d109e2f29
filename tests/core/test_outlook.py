"""Forecasts that stay sensible: limits, dates, steps, and the uncertainty of parameters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rateestim as rs
from rateestim.exceptions import DataWarning, InputError, LimitWarning
from tests.shared import overnight_shibor, series
from tests.truth import simulated

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

DAILY = simulated("vasicek")[0][:500]


@pytest.mark.parametrize("name", ["ckls-mssv", "ckls", "garch-jump-4"])
def test_the_limit_keeps_a_level_effect_in_bounds(name):
    rates = overnight_shibor()
    table = rs.make_model(name).fit(rates).forecast(60, n_paths=3000)
    assert (abs(table["mean"] - rates.iloc[-1]) < np.ptp(rates)).all()


def test_the_limit_says_that_it_acted_and_can_be_lifted():
    model = rs.make_model("ckls-mssv").fit(overnight_shibor())
    with pytest.warns(LimitWarning):
        limited = model.forecast(60)
    assert model.forecast(60, limit=False)["std"].iloc[-1] > 10 * limited["std"].iloc[-1]


def test_sticky_rates_get_an_exact_mean_and_a_variance_near_the_tick():
    rates = series("fed_funds_daily.csv", "DFF", "2016", "2017")
    model = rs.make_model("vasicek-sv").fit(rates)
    assert model.forecast(5)["mean"].iloc[-1] == pytest.approx(rates.iloc[-1], abs=0.01)
    assert rs.make_model("bs-mssv").fit(rates).params_["vol_mean"] > np.log(0.01**2 / 6) - 11


def test_monthly_steps_from_a_daily_fit():
    model = rs.Vasicek().fit(DAILY)
    days = np.busday_count("2002-11-29", model.forecast_dates(3, step="M").to_numpy("M8[D]"))
    assert days.tolist() == [22, 45, 65]
    assert_allclose(model.forecast(3, step="M"), model.forecast(65).loc[days], rtol=1e-9)
    garch = rs.GARCH().fit(DAILY)
    assert_allclose(garch.forecast(3, step="M")["std"], garch.forecast(65)["std"][days])


def test_another_frequency_is_not_taken_in_silence():
    model = rs.Vasicek().fit(DAILY[:200])
    with pytest.warns(DataWarning, match="7 days apart"):
        model.score(DAILY[200::5])


def test_a_calendar_skips_holidays():
    model = rs.Vasicek().fit(DAILY.set_axis(pd.bdate_range(end="2024-12-23", periods=500)))
    assert model.forecast(3, calendar="ECB")["date"].dt.day.tolist() == [24, 27, 30]


def test_uncertain_parameters_add_the_variance_of_the_drift():
    model = rs.Merton(dt=1).fit(DAILY[:101])
    known, drawn = (model.forecast(100, parameter_uncertainty=flag) for flag in (False, True))
    assert drawn["std"].iloc[-1] == pytest.approx(np.sqrt(2) * known["std"].iloc[-1], rel=0.08)


def test_value_at_risk_counts_each_tail():
    run = rs.backtest(["vasicek"], DAILY, initial=250, quantiles=(0.01, 0.99))
    table, made = run.value_at_risk([0.01, 0.99]).reset_index(), run.forecasts
    table = table[table["model"] == "vasicek"]
    counts = [(made["actual"] < made["q0.01"]).sum(), (made["actual"] > made["q0.99"]).sum()]
    assert table["breaches"].tolist() == counts
    ratios = [2 * np.diff(stats.binom.logpmf(n, 250, [0.01, n / 250]))[0] for n in counts]
    assert_allclose(table["kupiec_pvalue"], stats.chi2.sf(ratios, 1))


class TestRegressorsOfDiffusions:
    bills = rs.load_treasury_bills()[:"2007"]
    dummy = pd.Series(1.0, bills.index, name="volcker").where(
        bills.index.year.isin([1980, 1981]), 0
    )

    def test_a_dummy_in_both_parts_splits_the_sample(self):
        p = (
            rs.Merton(dt=1, exog_mean=self.dummy, exog_volatility=self.dummy)
            .fit(self.bills)
            .params_
        )
        parts = self.bills.diff().groupby(self.dummy)
        assert_allclose([p["mu"], p["mu"] + p["mean_volcker"]], parts.mean(), atol=1e-4)
        assert_allclose(p["sigma"] * np.exp([0, p["volatility_volcker"]]), parts.std(ddof=0), 1e-4)

    @pytest.mark.parametrize("name", ["vasicek", "gbm", "ckls"])
    def test_the_plain_model_nests(self, name):
        plain = rs.make_model(name).fit(self.bills)
        full = rs.make_model(name, exog_volatility=self.dummy).fit(self.bills)
        test = rs.likelihood_ratio_test(plain, full)
        assert test.statistic == pytest.approx(2 * (full.results_.llf - plain.results_.llf))
        assert test.pvalue < 0.05

    def test_a_forecast_needs_and_uses_their_future(self):
        model = rs.CIR(exog_volatility=self.dummy).fit(self.bills)
        with pytest.raises(InputError, match="future values"):
            model.forecast(2)
        calm, wild = (model.forecast(1, exog=[x])["std"].iloc[0] for x in (0, 1))
        assert wild / calm == pytest.approx(np.exp(model.params_["volatility_volcker"]))


def test_an_intensity_regressor_may_be_far_from_zero():
    rates = simulated("garch-jump-1")[0]
    year = pd.Series(rates.index.year, rates.index, name="year")
    near, far = (
        rs.make_model("garch-jump-1", exog_intensity=year - origin).fit(rates).results_
        for origin in (2003, 0)
    )
    assert far.llf == pytest.approx(near.llf, abs=1e-5)
    pd.testing.assert_frame_equal(far.to_frame()[-1:], near.to_frame()[-1:], rtol=1e-3)
