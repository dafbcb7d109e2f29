import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_validate
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, StandardScaler

from rateestim import (
    CIR,
    CKLS,
    GARCH,
    ContinuousCompounding,
    DropGaps,
    DropOutliers,
    ExponentialVasicek,
    HolidayAdjustment,
    JumpVasicek,
    Log,
    PipelineModel,
    Resample,
    Rescale,
    Shift,
    Vasicek,
    compare,
    diagnose,
    log_score,
    make_model,
    vuong_test,
)
from rateestim.evaluation.candidates import as_model, labelled_models
from rateestim.exceptions import DataWarning, InputError, ParameterError
from tests.truth import simulated

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

R = simulated("exponential-vasicek")[0]
TRAIN, TEST = R[:600], R[600:700]
FOLDS = TimeSeriesSplit(3)


def modelled(*steps, X=TRAIN):
    return PipelineModel(make_pipeline(*steps)).fit(X)


def assert_same_model(a, b, rtol=1e-7):
    np.testing.assert_allclose(a.results_.llobs, b.results_.llobs, rtol, 1e-3 * rtol**0.5)
    assert a.results_.bic == pytest.approx(b.results_.bic, rel=rtol)
    for method in ("score_samples", "predict", "pit"):
        pd.testing.assert_series_equal(
            getattr(a, method)(TEST), getattr(b, method)(TEST), rtol=rtol, atol=rtol
        )
    pd.testing.assert_frame_equal(a.forecast(5), b.forecast(5), rtol=rtol)
    np.testing.assert_allclose(a.simulate(5, 3, 0), b.simulate(5, 3, 0), rtol)


@pytest.mark.parametrize(
    "log",
    [Log(), FunctionTransformer(np.log), FunctionTransformer(lambda r: 100 * np.log10(r))],
    ids=["ours", "numpy's", "base 10"],
)
def test_vasicek_in_logs_is_exponential_vasicek(log):
    direct = ExponentialVasicek().fit(TRAIN)
    for model in (modelled(log, Vasicek()), as_model(make_pipeline(log, Vasicek()).fit(TRAIN))):
        assert model.dt_ == 1 / 252
        assert_same_model(model, direct)
        later = ExponentialVasicek().fit(TRAIN).update(TEST).forecast(3)
        pd.testing.assert_frame_equal(model.update(TEST).forecast(3), later)


@pytest.mark.parametrize("scaler", [Rescale(100), Shift(2), StandardScaler(), MinMaxScaler()])
def test_a_linear_step_changes_nothing_for_vasicek(scaler):
    assert_same_model(modelled(scaler, Vasicek()), Vasicek().fit(TRAIN))


@pytest.mark.parametrize("name", ["cir", "ckls", "jump-vasicek", "garch", "bs-sv"])
def test_units_leave_the_score_where_it_was(name):
    r = simulated(name)[0].round(4)
    plain = make_model(name).fit(r[:500]).score(r[500:600])
    scaled = make_pipeline(Rescale(0.01), make_model(name)).fit(r[:500])
    assert log_score(scaled, r[500:600]) == pytest.approx(plain, abs=1e-4)


def test_the_jacobian_of_several_steps():
    calendar = R.index.delete([603, 604, 605])
    steps = [HolidayAdjustment(calendar), ContinuousCompounding(2), Shift(1.0), Log()]
    model = modelled(*steps, Vasicek(), X=R[:595])
    new, h = R[595:610], 1e-6
    transform = model.pipeline_[:-1].transform
    slope = (transform(new + h) - transform(new - h)) / (2 * h)
    expected = model.pipeline_.score_samples(new) + np.log(slope)
    np.testing.assert_allclose(model.score_samples(new), expected, atol=1e-7)

    forecast = model.forecast(8, dates=new.index[:8])
    paths = model.simulate(8, 100_000, 0, dates=new.index[:8])
    np.testing.assert_allclose(forecast["mean"], paths.mean(axis=1), rtol=2e-3)
    np.testing.assert_allclose(forecast["std"], paths.std(axis=1), rtol=1e-2)
    assert forecast["mean"].max() > 1.4 * forecast["mean"].min()  # the holiday shows
    law = model.forecast_laws([4], dates=new.index[:4])[4]
    assert law.ppf(0.95) == pytest.approx(forecast.loc[4, "q0.95"])
    with pytest.raises(InputError, match="pass dates="):
        model.forecast(2)


def test_a_forecast_in_logs_is_not_the_exponential_of_the_mean():
    model = modelled(Log(), GARCH())
    forecast, inner = model.forecast(20), model.pipeline_[-1].forecast(20)
    lognormal = np.exp(inner["mean"] + inner["std"] ** 2 / 2)
    assert forecast["mean"][1] == pytest.approx(lognormal[1])
    np.testing.assert_allclose(forecast["mean"], lognormal, rtol=4e-3)
    np.testing.assert_allclose(forecast["q0.95"], np.exp(inner["q0.95"]))


def test_any_increasing_function_with_its_inverse():
    model = modelled(FunctionTransformer(np.sqrt, np.square), Vasicek())
    inner = model.pipeline_[-1].filter(np.sqrt(TEST))
    root = stats.norm(inner["mean"], np.sqrt(inner["variance"]))
    expected = root.logpdf(np.sqrt(TEST)) - np.log(2 * np.sqrt(TEST))
    np.testing.assert_allclose(model.score_samples(TEST), expected, atol=1e-8)
    np.testing.assert_allclose(model.predict(TEST), root.moment(2))
    assert model._chain.maps(None)[0].inverse(np.array([-3.0])) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        (FunctionTransformer(np.sqrt), "no inverse_func"),
        (FunctionTransformer(np.sqrt, np.exp, check_inverse=False), "does not undo"),
        (FunctionTransformer(np.negative, np.negative), "does not increase"),
        (FunctionTransformer(lambda r: r - r.mean()), "depends on the others"),
        (FunctionTransformer(lambda r: r.rolling(3, 1).mean()), "depends on the others"),
        (FunctionTransformer(lambda r: r + (r.index > "2002")), "unlike others"),
    ],
)
def test_a_step_of_unknown_effect_is_refused(step, reason):
    with pytest.raises(ParameterError, match=reason):
        modelled(step, Vasicek())


def test_a_pipeline_must_end_in_a_model():
    with pytest.raises(ParameterError, match="must end in a model"):
        as_model(make_pipeline(Log(), LinearRegression()))
    with pytest.raises(ParameterError, match="cannot end in a PipelineModel"):
        modelled(Shift(1), PipelineModel(make_pipeline(Log(), Vasicek())))


@pytest.mark.parametrize(
    "dropper",
    [DropOutliers(), FunctionTransformer(lambda r: r[~(r.diff().abs() > 0.06)])],
    ids=["ours", "a user's"],
)
def test_dropping_hard_days_does_not_win(dropper):
    r = simulated("jump-vasicek")[0]
    train, test = r[:1000], r[1000:]
    pipeline = make_pipeline(dropper, Vasicek()).fit(train)
    held = Vasicek(fixed=pipeline[-1].params_).fit(train)
    assert pipeline[-1].results_.nobs < 990
    assert log_score(pipeline, test) == pytest.approx(held.score(test))
    assert log_score(pipeline, test) < log_score(Vasicek().fit(train), test)
    model = PipelineModel(pipeline).fit(train)
    assert (model.results_.nobs, model.results_.llf) == (999, pytest.approx(held.results_.llf))


def test_a_dropped_last_row_is_still_where_forecasts_start():
    r = TRAIN.copy()
    r.iloc[-1] += 2
    model = modelled(DropOutliers(), GARCH(), X=r)
    p = model.params_
    assert model.forecast()["mean"][1] == pytest.approx(p["const"] + p["ar"] * r.iloc[-1])


@pytest.mark.parametrize("dt", ["auto", 1 / 52])
def test_a_weekly_fit_is_scored_on_every_day(dt):
    model = modelled(Resample("W"), Vasicek(dt=dt))
    assert model.params_ == Vasicek().fit(Resample("W").fit_transform(TRAIN)).params_
    daily = Vasicek(fixed=model.params_).fit(TRAIN)
    pd.testing.assert_series_equal(model.score_samples(TEST), daily.score_samples(TEST))
    with pytest.raises(ParameterError, match="Resample the series first"):
        modelled(Resample("W"), GARCH())


def test_gaps_and_negative_rates():
    r = (R - 3).mask(np.arange(len(R)) % 50 == 7)
    model = modelled(DropGaps(), Shift(3), CIR(), X=r[:600])
    plain = CIR().fit(r[:600].dropna() + 3)
    assert model.score(r[600:]) == pytest.approx(plain.score(r[600:].dropna() + 3))
    with pytest.raises(InputError, match="missing"):
        modelled(Shift(3), CIR(), X=r)


def test_the_true_model_wins_a_search_over_models_and_steps():
    pipeline = Pipeline([("step", "passthrough"), ("model", Vasicek())])
    grid = [
        {"model": [Vasicek(), JumpVasicek()], "step": ["passthrough", Rescale(0.01), Log()]},
        {"model": [CKLS()], "model__gamma": [0.5, 1.0]},
    ]
    r = simulated("jump-vasicek")[0]
    search = GridSearchCV(pipeline, grid, scoring=log_score, cv=FOLDS, error_score="raise").fit(r)
    assert isinstance(search.best_params_["model"], JumpVasicek)
    scores = search.cv_results_["mean_test_score"]
    assert scores[0] == pytest.approx(scores[1])
    assert log_score(search, r) == log_score(search.best_estimator_, r)


def test_a_search_finds_the_true_option():
    grid = {"gamma": [0, 0.5, 1.2, 2]}
    search = GridSearchCV(CKLS(), grid, cv=FOLDS).fit(simulated("ckls")[0])
    assert search.best_params_ == {"gamma": 1.2}


@pytest.mark.parametrize("X", [R, R.to_frame(), R.to_numpy()], ids=["series", "column", "array"])
def test_cross_validation(X):
    pipeline = make_pipeline(Log(), Vasicek())
    expected = cross_validate(ExponentialVasicek(), X, cv=FOLDS)["test_score"]
    for scores in (
        cross_validate(pipeline, X, cv=FOLDS, scoring=log_score),
        cross_validate(PipelineModel(pipeline), X, cv=FOLDS),
    ):
        np.testing.assert_allclose(scores["test_score"], expected)


def test_a_scaler_that_loses_the_dates_is_pointed_out():
    train, test = TRAIN.to_frame("r"), TEST.to_frame("r")
    with pytest.warns(DataWarning, match="set_output"):
        log_score(make_pipeline(StandardScaler(), Vasicek()).fit(train), test)
    dated = make_pipeline(StandardScaler().set_output(transform="pandas"), Vasicek()).fit(train)
    assert log_score(dated, test) == pytest.approx(Vasicek().fit(train).score(test))


def test_comparisons_and_tests_take_pipelines():
    pipeline = make_pipeline(Log(), Vasicek())
    table = compare([pipeline, "exponential-vasicek", "vasicek"], TRAIN).table
    assert table.loc["log+vasicek", "bic"] == pytest.approx(table.loc["exponential-vasicek", "bic"])
    fitted, direct = clone(pipeline).fit(TRAIN), ExponentialVasicek().fit(TRAIN)
    rival = CIR().fit(TRAIN)
    ours, theirs = vuong_test(fitted, rival), vuong_test(direct, rival)
    assert ours.statistic == pytest.approx(theirs.statistic)
    pd.testing.assert_frame_equal(diagnose(fitted).table[:3], diagnose(direct).table[:3])


@pytest.mark.parametrize("r", [R, R.to_numpy()], ids=["dated", "undated"])
def test_a_last_step_that_was_updated_by_hand_stands_where_it_was_left(r):
    pipeline = make_pipeline(Log(), Vasicek()).fit(r[:600])
    pipeline[-1].update(np.log(r[600:610]))
    expected = ExponentialVasicek().fit(r[:600]).update(r[600:610]).forecast()
    pd.testing.assert_frame_equal(PipelineModel.of(pipeline).forecast(), expected)


def test_labels_and_copies():
    inner = make_pipeline(Rescale(100), "passthrough", FunctionTransformer(np.log))
    pipeline = make_pipeline(inner, CKLS(gamma=1.5))
    assert list(labelled_models(pipeline)) == ["rescale(factor=100)+log+ckls(gamma=1.5)"]
    model = PipelineModel(pipeline).fit(TRAIN)
    assert not hasattr(pipeline[-1], "results_")
    assert pickle.loads(pickle.dumps(model)).score(TEST) == model.score(TEST)
    assert "log+ckls" in str(model.results_.summary())
    assert "the transformed rates" in str(model.results_.summary())
