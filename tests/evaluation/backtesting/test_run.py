import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import KFold, PredefinedSplit, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from rateestim import (
    CIR,
    GARCH,
    DropGaps,
    DropOutliers,
    JumpVasicek,
    Log,
    Resample,
    Rescale,
    Shift,
    Vasicek,
    backtest,
)
from rateestim.exceptions import DataWarning, FitError, InputError, ParameterError
from tests.shared import series
from tests.truth import simulated

R = simulated("vasicek")[0][:400]
FORECAST = ["mean", "std", "q0.05", "q0.5", "q0.95"]
PARTICLES = JumpVasicek(method="particle", n_particles=200)
SCORES = ["log_score", "crps", "pit"]


def of(b, model):
    return b.forecasts[b.forecasts["model"] == model].drop(columns="model").reset_index(drop=True)


@pytest.mark.parametrize("horizon", [1, [1, 3]])
@pytest.mark.parametrize(
    "model",
    [
        *("vasicek", "cir", "ckls", "jump-gbm", "variance-gamma", "garch-jump-1", "bs-sv"),
        pytest.param(PARTICLES, id="particles"),
        pytest.param(make_pipeline(Shift(), Log(), GARCH()), id="shift+log+garch"),
        pytest.param(make_pipeline(DropOutliers(), Resample(), CIR()), id="dropped+resampled"),
    ],
)
def test_later_rates_change_no_forecast(model, horizon):
    r = simulated("garch-jump-1")[0][:312].round(3)
    cut = r.index[305]
    other = r.where(r.index <= cut, 1.7 * r + 1e-5)
    other.iloc[308] = -1.0
    a, b = (
        backtest(model, rates, initial=300, refit_every=5, horizon=horizon, n_paths=100)
        for rates in (r, other)
    )
    for ours, theirs in [(a.forecasts, b.forecasts), (a.baseline, b.baseline)]:
        ours, theirs = (frame[frame["origin"] <= cut] for frame in (ours, theirs))
        assert len(ours) == 7 * np.size(horizon)
        np.testing.assert_allclose(ours[FORECAST], theirs[FORECAST], rtol=1e-10)
        known = ours["target"] <= cut
        np.testing.assert_allclose(ours[known][SCORES], theirs[known][SCORES], rtol=1e-9)
        assert (ours["crps"] != theirs["crps"])[~known].all()


def test_vasicek_equals_the_closed_form():
    b = backtest("vasicek", R, initial=380, horizon=[1, 4, 10], refit_every=7)
    assert b.forecasts["horizon"].value_counts().to_dict() == {1: 20, 4: 17, 10: 11}
    for row in b.forecasts.itertuples():
        origin = R.index.get_loc(row.origin)
        kappa, theta, sigma = Vasicek().fit(R[: origin + 1 - (origin - 379) % 7]).params_.values()
        kept = np.exp(-kappa * row.horizon / 252)
        mean = theta + (R.iloc[origin] - theta) * kept
        law = stats.norm(mean, sigma * np.sqrt((1 - kept**2) / (2 * kappa)))
        assert (row.target, row.actual) == (R.index[origin + row.horizon], R[row.target])
        expected = mean, law.logpdf(row.actual), law.cdf(row.actual), law.ppf(0.95)
        assert (row.mean, row.log_score, row.pit, row[-1]) == pytest.approx(expected, rel=1e-9)


def test_averaged_paths_agree_with_an_exact_law():
    p = {"kappa": 8.0, "theta": 3.0, "sigma": 1.0}
    no_jumps = JumpVasicek(tick=0, fixed=p | {"jump_rate": 1e-9, "jump_mean": 0, "jump_std": 1})
    models = {"paths": no_jumps, "exact": Vasicek(transition="euler", fixed=p)}
    b = backtest(models, R, initial=390, horizon=3, n_paths=20_000)
    columns = FORECAST + SCORES
    np.testing.assert_allclose(of(b, "paths")[columns], of(b, "exact")[columns], 0.02, 0.02)


def test_a_filtered_state_is_carried_between_fits():
    r = simulated("garch")[0][:400]
    expected = GARCH().fit(r[:380]).score_samples(r[380:])
    for horizon in (1, [1, 2]):
        b = backtest("garch", r, initial=380, refit_every=None, horizon=horizon, n_paths=10)
        np.testing.assert_allclose(b.forecasts.query("horizon == 1")["log_score"], expected)


def test_particles_go_on_learning_between_fits():
    r = simulated("jump-vasicek")[0][:105]
    models = {"plain": PARTICLES, "piped": make_pipeline(Rescale(1), PARTICLES)}
    b = backtest(models, r, initial=100, random_state=3)
    learner = clone(PARTICLES).set_params(random_state=3).fit(r[:100]).update(r[100:104])
    for model in models:
        assert of(b, model)["log_score"].iloc[-1] == pytest.approx(learner.score(r[104:]))


def test_windows():
    def sizes(**options):
        return (backtest("merton", R, refit_every=100, **options).fits["nobs"] + 1).tolist()

    assert sizes() == [200, 300]
    assert sizes(initial=150, window="rolling") == sizes(window=150) == [150, 150, 150]
    assert sizes(initial=50, window=200) == [50, 150, 200, 200]
    assert sizes(initial="2001-12") == sizes(initial=pd.Timestamp("2001-12-31")) == [261, 361]
    assert sizes(max_origins=100) == [200]


def test_a_splitter_gives_the_scores_of_cross_validation():
    cv = TimeSeriesSplit(4, max_train_size=150)
    scores = backtest("cir", R, cv=cv).forecasts["log_score"].to_numpy().reshape(4, -1)
    np.testing.assert_allclose(scores.mean(axis=1), cross_val_score(CIR(), R, cv=cv), rtol=1e-5)
    gapped = backtest("vasicek", R, cv=TimeSeriesSplit(2, test_size=10, gap=5)).forecasts
    expected = Vasicek().fit(R[:375]).predict(R[375:390])[5:]
    np.testing.assert_allclose(gapped["mean"][:10], expected)


def test_undated_rates_use_positions():
    forecasts = backtest("vasicek", R.tolist(), initial=398).forecasts
    assert forecasts[["origin", "target"]].to_numpy().tolist() == [[397, 398], [398, 399]]


def test_pipelines_are_scored_on_the_input_scale():
    models = {
        "logs": make_pipeline(Log(), Vasicek()),
        "direct": "exponential-vasicek",
        "scaled": make_pipeline(Rescale(100), GARCH()),
        "plain": "garch",
    }
    r = simulated("garch")[0][:400].round(3)
    b = backtest(models, r, initial=385, horizon=[1, 3], n_paths=200)
    pd.testing.assert_frame_equal(of(b, "logs"), of(b, "direct"), rtol=1e-8)
    pd.testing.assert_frame_equal(of(b, "scaled"), of(b, "plain"), rtol=1e-4)
    assert b.diebold_mariano().loc[("logs", "direct"), "pvalue"].iloc[0] == 1


def test_regressors_and_calendar_steps_come_from_the_dates():
    monday = pd.Series(R.index.day_of_week == 0, R.index, name="monday")
    models = [GARCH(exog_mean=monday), Vasicek(dt="calendar")]
    b = backtest(models, R, initial=390, horizon=[1, 2], n_paths=50)
    assert b.failures.empty
    spread = of(b, "vasicek").query("horizon == 1").set_index("target")["std"]
    assert (spread[spread.index.day_of_week == 0] > 1.6 * spread.min()).all()


@pytest.mark.parametrize("name", ["cir", "jump-vasicek", "garch"])
def test_the_true_model_wins(name):
    models = ["vasicek", "cir", "jump-vasicek", "garch"]
    b = backtest(models, simulated(name)[0], initial=900, refit_every=None)
    assert b.best == b.table.index[0] == name
    assert b.table.loc[name, "hong_li_pvalue"] > 0.01


def test_a_failed_window_is_recorded_and_the_run_goes_on():
    r = R.copy()
    r.iloc[250] = -0.1
    b = backtest(["vasicek", "cir"], r, window=50, refit_every=20)
    assert set(b.failures["model"]) == {"cir"}
    assert b.failures["reason"].str.contains("needs positive rates").all()
    assert b.failures["origin"].iloc[0] == r.index[250]
    assert len(of(b, "cir")) + b.failures["n_origins"].sum() == len(of(b, "vasicek")) == 350
    assert (b.table["n"] == len(of(b, "cir"))).all()
    shared = of(b, "vasicek").merge(of(b, "cir")[["target"]])
    assert b.table.loc["vasicek", "crps"] == pytest.approx(shared["crps"].mean())
    assert b.table.loc["cir", "log_score"] == -np.inf  # it cannot skip the day that it ruled out
    assert all(words in b.summary() for words in ("Failed:", "-inf for cir", "291 of 350"))


class Broken(Vasicek):
    def fit(self, X, y=None):
        raise ZeroDivisionError("oops")


def test_a_model_that_always_fails_takes_no_targets_from_the_rest():
    b = backtest([Broken(), "vasicek"], R)
    assert set(b.failures["reason"]) == {"ZeroDivisionError: oops"}
    assert b.table["n"].to_dict() == {"vasicek": 200, "no-change": 200}
    with pytest.raises(FitError, match="oops"):
        backtest(Broken(), R)


def test_a_frame_is_many_series():
    frame = simulated("vasicek", 300, 3).set_axis(["a", "b", "short"], axis=1)
    frame.iloc[:30, 1] = frame.iloc[:250, 2] = frame.iloc[100, 0] = np.nan
    with pytest.warns(DataWarning, match="1 in 'a'"):
        b = backtest(["vasicek", "garch"], frame, initial=250, horizon=2, n_paths=20)
    alone = backtest(["vasicek", "garch"], frame["b"].dropna(), initial=250, horizon=2, n_paths=20)
    own = b.forecasts.query("series == 'b'").drop(columns="series").reset_index(drop=True)
    pd.testing.assert_frame_equal(own, alone.forecasts, check_exact=True)
    assert b.table["series"].tolist() == ["a"] * 3 + ["b"] * 3
    assert set(b.failures["series"]) == {"short"}
    assert "b, 2 steps ahead" in b.summary()


def test_missing_rates_need_a_step_that_drops_them():
    r = R.mask(R.index == R.index[300])
    assert len(backtest(make_pipeline(DropGaps(), Vasicek()), r, initial=200).forecasts) == 199
    with pytest.raises(InputError, match="missing"):
        backtest("vasicek", r)


def test_the_design_of_li():
    r = series("r007.csv", "R007")
    b = backtest(
        ["garch", "garch-jump-1"], r, initial="2009-06-03", refit_every=None, max_origins=200
    )
    assert b.failures.empty
    assert b.table["n"].tolist() == [200] * 3
    assert b.forecasts["target"].iloc[0] == pd.Timestamp("2009-06-04")
    assert b.fits["origin"].tolist() == [pd.Timestamp("2009-06-03")] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": 400}, "nothing to forecast"),
        ({"initial": 390, "horizon": [1, 20]}, "at horizon 20"),
        ({"initial": "1990-01-01"}, "later date"),
        ({"initial": "soon"}, "number of rows or a date"),
        ({"initial": 0.5}, "whole number"),
        ({"horizon": 0}, "whole number"),
        ({"horizon": []}, "empty"),
        ({"refit_every": 0}, "whole number"),
        ({"window": "sliding"}, "'expanding', 'rolling'"),
        ({"coverage": 90}, "between 0 and 1"),
        ({"quantiles": [5]}, "between 0 and 1"),
        ({"dt": "daily"}, "dt must be"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"cv": 5}, "splitter"),
        ({"cv": KFold(3)}, "does not train before"),
        ({"cv": PredefinedSplit([-1] * 400)}, "no splits"),
        ({"cv": TimeSeriesSplit(500)}, "cannot split"),
        ({"cv": TimeSeriesSplit(), "refit_every": 5}, "cv sets the windows"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        backtest("vasicek", R, **options)


def test_bad_models_are_explained():
    with pytest.raises(InputError, match="models and then the rates"):
        backtest(R, ["vasicek"])
    with pytest.raises(ParameterError, match="baseline"):
        backtest({"no-change": "merton"}, R)


def test_a_date_with_no_zone_is_read_in_that_of_the_rates():
    rates = R.tz_localize("Asia/Shanghai")
    fits = backtest("merton", rates, initial=R.index[200], refit_every=None).fits
    assert fits["origin"].tolist() == [rates.index[200]]
