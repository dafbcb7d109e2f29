import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from rateestim import load_treasury_bills, make_model
from rateestim.numerics.simd import WIDTH, load, store, uniform
from rateestim.numerics.simd_functions import exp, log, normal_pair, rough_exp, rough_log


@numba.njit
def apply(x, out):
    for i in range(0, len(x), WIDTH):
        store(out, (0, i), exp(load(x, (i,))))
        store(out, (1, i), log(load(out, (0, i))))
        store(out, (2, i), uniform(2**52 + i))
        one, another = normal_pair(i // WIDTH * 2)
        store(out, (3, i), one)
        store(out, (4, i), another)


@pytest.fixture(scope="module")
def applied():
    x, out = np.linspace(-700, 700, 400_000), np.empty((5, 400_000))
    apply(x, out)
    return x, out


def test_exp_and_log_equal_numpys(applied):
    x, out = applied
    assert_allclose(out[0], np.exp(x), rtol=2e-15)
    assert_allclose(out[1], np.log(out[0]), rtol=2e-15, atol=2e-15)
    assert exp(np.full(WIDTH, -np.inf))[0] == 0


def test_the_rough_exp_and_log_are_as_close_as_they_say():
    x = np.linspace(-700, 700, 100_001)
    assert_allclose(rough_exp(x), np.exp(x), rtol=0.003)
    assert_allclose(rough_log(np.exp(x)), x, rtol=0, atol=0.006)


def test_draws_are_uniform_or_normal_and_independent(applied):
    draws = applied[1][2:]
    assert_array_equal(draws[0, WIDTH : 2 * WIDTH], uniform(2**52 + WIDTH))
    for row, law in zip(draws, ("uniform", "norm", "norm"), strict=True):
        assert stats.kstest(row, law).pvalue > 1e-3
    lagged = [row[lag:][:399_000] for row in draws for lag in (0, 1, WIDTH)]
    assert_allclose(np.corrcoef(lagged), np.eye(9), atol=0.007)
    assert abs(np.corrcoef(draws[1:] ** 2)[0, 1]) < 0.007


def test_kernels_give_the_same_without_the_compiler():
    p = {"kappa": 0.05, "theta": 5, "vol_mean": -3, "vol_kappa": 0.3, "vol_sigma": 0.8}
    p |= {"vol_shift": 1.0, "stay_low": 0.9, "stay_high": 0.9}
    options = [{"fixed": p}, {"method": "particle", "n_particles": 112, "renewal": False}]
    script = (
        "from rateestim import load_treasury_bills, make_model\n"
        f"for options in {options}:\n"
        "    print(make_model('cir-mssv', **options).fit(load_treasury_bills()[:11]).results_.llf)"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    rates = load_treasury_bills()[:11]
    compiled = [make_model("cir-mssv", **option).fit(rates).results_.llf for option in options]
    assert_allclose([float(line) for line in printed.split()], compiled, rtol=1e-7)
