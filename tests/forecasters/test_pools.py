"""History, Direct, Pool and AutoForecaster."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import rateestim as rs
from rateestim.exceptions import RateEstimWarning

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

SHOCKS = np.random.default_rng(0).standard_t(5, 1300)
DAYS = pd.bdate_range("2015-01-01", periods=len(SHOCKS))
RATES = pd.Series(3 + 0.05 * lfilter([1], [1, -0.8], SHOCKS), DAYS, name="rate").round(3)
LEVELS = np.arange(1, 100, 2) / 100
KINDS = {
    "negative": RATES - 3.5,
    "sticky": (RATES / 10).round(2),
    "constant": 0 * RATES + 2,
    "weekly": RATES[::5],
    "monthly": RATES.resample("ME").last(),
    "short": RATES[:8],
    "undated": RATES.to_numpy(),
}


@pytest.fixture(scope="module")
def auto():
    return rs.AutoForecaster().fit(RATES[:1000])


def test_history_is_the_last_rate_plus_past_changes_with_both_signs():
    moves = RATES.diff(5).to_numpy()[-250:]
    expected = RATES.iloc[-1] + np.quantile([*moves, *-moves], [0.05, 0.25, 0.95])
    assert_allclose(
        rs.History().fit(RATES).forecast(5, [0.05, 0.25, 0.95]).iloc[-1, 2:], expected, atol=1e-3
    )


@pytest.mark.parametrize("kind", KINDS)
def test_any_series_gets_ordered_quantiles_near_its_range(kind):
    rates = np.asarray(KINDS[kind])
    model = rs.AutoForecaster().fit(KINDS[kind])
    table = model.forecast(70, LEVELS)
    assert np.isfinite(table).all().all()
    assert (np.diff(table.iloc[:, 2:]) >= 0).all()
    assert (abs(table["mean"] - rates[-1]) <= np.ptp(rates) + 1e-9).all()
    assert "history" in str(model.summary())


def test_reversion_is_found_and_the_interval_covers():
    run = rs.backtest(
        ["auto", "history"], RATES, initial=900, horizon=5, refit_every=None, n_paths=500
    )
    crps = run.forecasts.groupby("model")["crps"].mean()
    assert crps["auto"] < 0.92 * crps["history"]
    ours = run.forecasts.query("model == 'auto'")
    assert 0.84 < ours["actual"].between(ours["q0.05"], ours["q0.95"]).mean() < 0.96


def test_later_rates_change_no_forecast():
    other = RATES + 0.5001 * (np.arange(len(RATES)) >= 910)
    design = {"initial": 900, "horizon": [1, 20], "refit_every": 8, "max_origins": 10}
    a, b = (rs.backtest(["auto"], r, **design).forecasts for r in (RATES, other))
    assert len(a) == 20
    pd.testing.assert_frame_equal(a.filter(regex="mean|std|q0"), b.filter(regex="mean|std|q0"))


def test_paths_have_the_law_of_the_forecast(auto):
    paths, table = auto.simulate(20, 8000, random_state=0), auto.forecast(20)
    for level in (0.05, 0.5, 0.95):
        below = (paths <= table[f"q{level}"].to_numpy()[:, None]).mean(axis=1)
        assert_allclose(below, level, atol=0.025)
    assert np.corrcoef(paths[-2], paths[-1])[0, 1] > 0.5


def test_saved_and_pickled_pools_go_on(auto, tmp_path):
    auto.save(tmp_path / "auto.json")
    expected = copy.deepcopy(auto).update(RATES[1000:]).forecast(30)
    for twin in (rs.load_model(tmp_path / "auto.json"), pickle.loads(pickle.dumps(auto))):
        pd.testing.assert_frame_equal(twin.update(RATES[1000:]).forecast(30), expected)


def test_a_pool_favours_the_right_model_and_outlives_one_that_fails():
    with pytest.warns(RateEstimWarning, match="cir"):
        pool = rs.Pool(["merton", "vasicek", "cir"], horizon=20).fit(RATES - 3)
    assert list(pool.members_) == ["merton", "vasicek"]
    assert pool.weights_["vasicek"].iloc[-1] > 0.9


def test_a_grid_search_prefers_a_window_that_is_long_enough():
    search = GridSearchCV(rs.History(), {"window": [3, 250]}, cv=TimeSeriesSplit(2)).fit(RATES)
    assert search.best_params_ == {"window": 250}
