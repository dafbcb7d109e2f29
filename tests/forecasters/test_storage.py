import datetime
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from rateestim import (
    CKLS,
    GARCH,
    DropOutliers,
    HolidayAdjustment,
    JumpVasicek,
    Log,
    PipelineModel,
    Shift,
    Vasicek,
    list_models,
    load_model,
    make_model,
    save,
)
from rateestim.core.short_rate.model import ShortRateModel
from rateestim.core.storage import read_record, write_record
from rateestim.exceptions import InputError, ReadError
from tests.truth import TRUTH, simulated

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

# Files that version 1 wrote, and what they forecast then. Never write them again.
SAVED = Path(__file__).parent / "saved"
R = simulated("garch-jump-1")[0][:260].round(3).rename("rate")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def assert_round_trip(model, path, **ahead):
    model.save(path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(ShortRateModel, "_estimate")
        loaded = load_model(path)
    assert type(loaded) is type(model)
    assert str(loaded.results_.summary()) == str(model.results_.summary())
    assert loaded.results_.cov_params().equals(model.results_.cov_params())
    assert loaded.results_.rates.equals(model.results_.rates)
    assert loaded.forecast(3, n_paths=50, **ahead).equals(model.forecast(3, n_paths=50, **ahead))
    return loaded


@pytest.mark.parametrize("name", list_models())
def test_every_model_comes_back_with_its_state(name, path):
    r = simulated(name)[0]
    held = dict(list(TRUTH[name].items())[1:])
    model = make_model(name, fixed=held).fit(r[:100]).update(r[100:110])
    loaded = assert_round_trip(model, path)
    assert loaded.get_params() == model.get_params()
    assert loaded.filter(r[110:120]).equals(model.filter(r[110:120]))
    assert loaded.score(r[200:210]) == model.score(r[200:210])


@pytest.mark.parametrize(
    "X",
    [
        R.to_numpy(),
        R.reset_index(drop=True).rename(("a", 1)),
        R.tz_localize("Asia/Shanghai").rename("利率"),
        R.tz_localize("+08:00"),
        R.tz_localize(datetime.timezone(datetime.timedelta(hours=8), "CST")),
        R.set_axis(pd.date_range("2024", periods=len(R), freq="90min", unit="ns")),
    ],
    ids=["array", "positions", "zone", "offset", "named offset", "intraday"],
)
def test_any_index(X, path):
    loaded = assert_round_trip(Vasicek().fit(X), path)
    pd.testing.assert_series_equal(
        loaded.results_.rates, pd.Series(X), check_freq=False, check_index_type="equiv"
    )
    assert pickle.loads(pickle.dumps(loaded)).results_.bse.equals(loaded.results_.bse)


@pytest.mark.parametrize("seed", [np.random.default_rng(1), np.random.RandomState(1), np.int64(1)])
def test_a_random_generator_goes_on_from_where_it_was(seed, path):
    assert_round_trip(GARCH(random_state=seed).fit(R), path)


def test_regressors_calendars_and_gmm(path):
    exog = pd.DataFrame({"monday": R.index.day_of_week == 0, "x": np.sin(R)}, R.index)
    assert_round_trip(GARCH(exog_mean=exog).fit(R[:250]), path, dates=R.index[250:253])
    assert_round_trip(Vasicek(dt="calendar").fit(R[:250]), path, dates=R.index[250:253])
    assert_round_trip(CKLS(gamma=0.5, method="gmm").fit(R), path)


def test_a_pipeline(path):
    steps = HolidayAdjustment(R.index.delete(100)), Shift(), DropOutliers(), Log(), GARCH()
    pipeline, r = make_pipeline(*steps), R - 3
    model = PipelineModel(pipeline).fit(r[:240]).update(r[240:250])
    assert_round_trip(model, path, dates=R.index[250:253])
    save(pipeline.fit(r[:240]), path)
    assert load_model(path).update(r[240:250]).score(r[250:]) == model.score(r[250:])


@pytest.mark.parametrize(
    "form",
    [pd.Series, np.asarray, lambda days: days.date, lambda days: pd.Series(days.astype(str))],
    ids=["column", "array", "date objects", "column of text"],
)
def test_a_calendar_in_any_form(form, path):
    holidays = HolidayAdjustment(form(R.index.delete(255)))
    model = PipelineModel(make_pipeline(holidays, Vasicek())).fit(R[:250])
    loaded = assert_round_trip(model, path, dates=R.index[250:253])
    assert loaded.forecast(dates=R.index[250:251])["mean"][1] > 1.1 * R.iloc[249]


@pytest.mark.parametrize("steps", [(), (Log(),)])
def test_particles_go_on_learning_after_loading(steps, path):
    model = JumpVasicek(method="particle", n_particles=200, priors={"kappa": (1.0, 9.0)})
    model = PipelineModel(make_pipeline(*steps, model)) if steps else model
    loaded = assert_round_trip(model.fit(R[:50]).update(R[50:60]), path)
    assert loaded.update(R[60:70]).params_ == model.update(R[60:70]).params_
    assert loaded.results_.rates.equals(R[:70])
    assert loaded.results_.learning.equals(model.results_.learning)


class Own(Vasicek):
    pass


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        (lambda: Vasicek(), NotFittedError, "not fitted"),
        (lambda: make_pipeline(Log(), Vasicek()), NotFittedError, "not fitted"),
        (lambda: Own().fit(R), InputError, "Own is not one of"),
        (lambda: make_pipeline(FunctionTransformer(), Vasicek()).fit(R), InputError, "FunctionTr"),
        (lambda: Vasicek().fit(R).set_params(random_state=len), InputError, "data and no code"),
        (lambda: GARCH().fit(R).set_params(exog_mean=R), InputError, "options have changed"),
        (lambda: JumpVasicek().fit(R).set_params(method="particle"), InputError, "have changed"),
        (lambda: Vasicek().fit(R).set_params(transition="euler"), InputError, "have changed"),
        (lambda: "vasicek", InputError, "takes a fitted model"),
    ],
)
def test_what_cannot_be_saved_leaves_the_old_file(model, error, message, path):
    path.write_text("old")
    with pytest.raises(error, match=message):
        save(model(), path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-200], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[" * 100_000, "damaged"),
        (lambda text: text.replace('"tick": 0.0', '"tick": 0.1'), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "newer.*Upgrade"),
        (lambda text: text.replace('"version": 1', '"version": "1"'), "no valid format version"),
        (lambda text: '{"kappa": 1}', "not a saved model"),
    ],
)
def test_a_damaged_or_newer_file_is_explained(spoil, message, path):
    Vasicek().fit(R).save(path)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ReadError, match=message):
        load_model(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"class": "read_rates"}, "does not have"),
        ({"class": "collections.Counter"}, "does not have"),
        ({"class": "Merton"}, "damaged"),
        ({"options": {"future": 1}}, "newer release"),
        ({"options": {"fixed": {"type": "pickle"}}}, "damaged"),
        ({"clock": None}, "damaged"),
    ],
)
def test_a_file_can_name_nothing_but_our_models(change, message, path):
    Vasicek().fit(R).save(path)
    write_record(read_record(path) | change, path)
    with pytest.raises(ReadError, match=message):
        load_model(path)


def test_a_reformatted_file_opens_and_a_missing_one_is_explained(path):
    with pytest.raises(ReadError, match="no file"):
        load_model(path)
    model = Vasicek().fit(R)
    model.save(path)
    text = json.dumps(json.loads(path.read_text()), indent=2, sort_keys=True)
    path.write_bytes(text.replace(".0,", ",").replace("\n", "\r\n").encode("utf-8-sig"))
    assert load_model(path).params_ == model.params_


@pytest.mark.parametrize("file", sorted(SAVED.glob("v1-*.json")), ids=lambda file: file.stem)
def test_version_1_files_still_open(file):
    expected = json.loads((SAVED / "expected.json").read_text())[file.stem]
    model = load_model(file)
    following = pd.bdate_range(model.last_.dates[0], periods=5)[1:]
    assert model.results_.llf == pytest.approx(expected["llf"], rel=1e-12)
    assert model.results_.title in str(model.results_.summary())
    rates = pd.Series(expected["next_rates"], following[:3])
    np.testing.assert_allclose(model.score_samples(rates), expected["log_densities"], rtol=1e-6)
    forecast = model.update(rates).forecast(dates=following[3:])
    assert forecast["std"][1] == pytest.approx(expected["std_after"])
