import threading

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import rateestim
from rateestim import GARCH, Vasicek, backtest
from rateestim.evaluation.backtesting.cache import model_key
from rateestim.exceptions import InputError, RateEstimWarning
from tests.truth import simulated

R = simulated("vasicek")[0][:180]
DESIGN = {"initial": 100, "refit_every": 1}


def resumed(folder, models="vasicek", r=R, **options):
    """The result, and how many of its blocks came from the cache."""
    calls = []
    b = backtest(models, r, cache=folder, progress=lambda *c: calls.append(c), **DESIGN | options)
    return b, calls[0][0]


def test_a_stopped_run_resumes_with_the_same_results(tmp_path):
    def stop(done, total):
        if done == 5:
            raise KeyboardInterrupt

    models, r = ["garch", "gbm"], R.where(R.index != R.index[172], -1.0)
    with pytest.raises(KeyboardInterrupt):
        backtest(models, r, cache=tmp_path, progress=stop, **DESIGN)
    fresh = backtest(models, r, **DESIGN)
    for expected in (5, 8):
        b, found = resumed(tmp_path, models, r)
        assert found == expected
        for name in ("forecasts", "fits", "failures"):
            pd.testing.assert_frame_equal(getattr(b, name), getattr(fresh, name), check_exact=True)


def test_new_rates_or_models_cost_only_their_own_blocks(tmp_path):
    resumed(tmp_path, r=R[:177])
    assert resumed(tmp_path, ["merton", "vasicek"])[1] == 3


@pytest.mark.parametrize(
    "change",
    [
        {"r": R.where(R.index != R.index[0], 3.1)},
        {"r": R.set_axis(pd.date_range("2001", periods=180))},
        {"models": Vasicek(transition="euler")},
        {"horizon": 2},
        {"window": 90},
        {"dt": 1.0},
        {"quantiles": [0.1]},
        {"random_state": 1},
        {"n_paths": 5},
    ],
    ids=lambda change: next(iter(change)),
)
def test_nothing_is_reused_after_a_change(tmp_path, change):
    resumed(tmp_path, max_origins=2)
    assert resumed(tmp_path, max_origins=2, **change)[1] == 0


def test_nothing_is_reused_by_another_version(tmp_path, monkeypatch):
    resumed(tmp_path)
    monkeypatch.setattr(rateestim, "__version__", "99")
    assert resumed(tmp_path)[1] == 0


def test_functions_and_regressors_count_by_their_contents():
    def scaled(factor):
        return make_pipeline(FunctionTransformer(lambda r: factor * r), Vasicek())

    shifted = make_pipeline(FunctionTransformer(lambda r: r + 2), Vasicek())
    models = [scaled(2), scaled(3), shifted, GARCH(exog_mean=R), GARCH(exog_mean=R + 1)]
    assert len({model_key(model) for model in models} - {None}) == 5
    assert model_key(scaled(2)) == model_key(scaled(2))
    assert model_key(GARCH(exog_mean=R)) == model_key(GARCH(exog_mean=R.copy()))


def test_a_damaged_block_is_done_again(tmp_path):
    first, _ = resumed(tmp_path)
    files = sorted(tmp_path.iterdir())
    content = bytearray(files[0].read_bytes())
    content[500] ^= 1
    files[0].write_bytes(content)
    files[1].write_bytes(files[2].read_bytes())
    files[2].write_bytes(b"")
    again, found = resumed(tmp_path)
    assert found == 1
    assert again.forecasts.equals(first.forecasts)


class ShortOfMemory(Vasicek):
    def fit(self, X, y=None):
        if len(X) == 100:
            raise MemoryError
        return super().fit(X)


def test_an_accident_is_not_kept(tmp_path):
    resumed(tmp_path, ShortOfMemory())
    assert resumed(tmp_path, ShortOfMemory())[1] == 3


def test_what_cannot_be_cached_is_said(tmp_path):
    lock = threading.Lock()
    pipeline = make_pipeline(FunctionTransformer(lambda r: np.log(r) if lock else r), Vasicek())
    with pytest.warns(RateEstimWarning, match="not cached"):
        resumed(tmp_path, pipeline, max_origins=1)
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cache folder"):
        resumed(tmp_path / "file")
