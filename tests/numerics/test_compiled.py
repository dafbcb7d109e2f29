import errno
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from rateestim import make_model
from rateestim.distributions.crps import crps_and_quantiles
from rateestim.numerics.compiled import kernel
from tests.truth import simulated


def test_a_kernel_runs_where_it_cannot_be_cached():
    namespace = {}
    exec("def double(x):\n    return 2 * x", namespace)  # no file, so no place for a cache
    assert kernel(namespace["double"])(21) == 42


def test_only_the_first_run_compiles_and_it_says_so(tmp_path):
    command = [sys.executable, "-m", "rateestim", "fit", "--model", "cir"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert first.stderr.count("Compiling") == 1
    assert "Compiling" not in second.stderr
    assert first.stdout == second.stdout
    compiled = {path.name.split(".")[0] for path in tmp_path.rglob("*.nbi")}
    assert compiled == {"cir_kernels", "kernels"}  # the second is the optimiser's


def test_a_kernel_is_compiled_again_when_one_that_it_calls_changes(tmp_path):
    package, header = tmp_path / "toy", "from rateestim.core.compiled import kernel\n"
    package.mkdir()
    (package / "outer.py").write_text(
        f"{header}from toy.inner import value\n@kernel\ndef doubled():\n    return 2 * value()\n"
    )
    script = f"import sys; sys.path.append({str(tmp_path)!r}); import toy.outer as toy\n"
    script += "print(toy.doubled())"
    for value in (1, 21):
        (package / "inner.py").write_text(f"{header}@kernel\ndef value():\n    return {value}\n")
        printed = subprocess.check_output([sys.executable, "-c", script], text=True)
        assert int(printed) == 2 * value


@pytest.mark.parametrize("fault", ["cut short", "disk full"])
def test_a_broken_cache_costs_only_a_compilation(tmp_path, monkeypatch, fault):
    def double(x):
        return 2 * x

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    if fault == "disk full":
        monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "save", full)
    for suffix in ("nbc", "nbi", "nbi"):
        assert kernel(double)(2.0) == 4
        files = list(tmp_path.rglob(f"*.{suffix}"))
        assert bool(files) == (fault == "cut short")
        for file in files:
            file.write_bytes(file.read_bytes()[:20])


def test_the_helpers_of_a_first_comparison_run_to_the_end():
    from rateestim.models.precompiling import _MODELS

    command = [sys.executable, "-m", "rateestim.models.precompiling", *_MODELS]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")
@pytest.mark.parametrize(
    "name", ["cir", "jump-vasicek", "variance-gamma", "garch-t", "garch-jump-3", "cir-mssv"]
)
def test_no_kernel_reads_memory_that_it_has_not_written(name, monkeypatch):
    rates, empty = simulated(name)[0][:301], np.empty

    def everything():
        model = make_model(name).fit(rates)
        law = model.forecast_laws([3], n_paths=100)[3]
        loss, quantiles = crps_and_quantiles(law, law.mean(), np.array([0.1]))
        return np.hstack([model.results_.params, model.results_.bse, loss, quantiles[0]])

    def poisoned(*arguments, **options):
        array = empty(*arguments, **options)
        if array.dtype == np.float64:
            array.fill(np.nan)
        return array

    expected = everything()
    monkeypatch.setattr(np, "empty", poisoned)
    np.testing.assert_array_equal(everything(), expected)
