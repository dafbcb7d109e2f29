import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, minimize

from rateestim import GARCH, make_model
from rateestim.inference.optimiser import ascent, kernels
from rateestim.inference.optimiser.quadratic import constrained_step, workspace
from rateestim.numerics import elementary
from tests.truth import true_model


@pytest.mark.parametrize("seed", range(30))
def test_the_step_solves_its_quadratic_program(seed):
    rng = np.random.default_rng(seed)
    root, gradient, normals = (
        rng.normal(size=(8, 5)),
        5 * rng.normal(size=5),
        rng.normal(size=(7, 5)),
    )
    curvature, limits = root.T @ root, rng.choice([0, 0.3], 7)
    step = np.empty(5)
    inverse, work = np.linalg.inv(curvature), workspace(normals)
    gain = constrained_step(np.zeros(5), gradient, inverse, normals, limits, step, work)
    expected = minimize(
        lambda d: d @ curvature @ d / 2 - gradient @ d,
        np.zeros(5),
        method="SLSQP",
        constraints=LinearConstraint(normals, ub=limits),
        tol=1e-13,
    )
    assert_allclose(step, expected.x, atol=1e-5)
    assert gain == pytest.approx(gradient @ step, abs=1e-8)


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")
def test_steps_that_are_cut_do_not_send_the_search_downhill(monkeypatch):
    rises = []

    def advance(*arguments):
        found, stand = kernels.advance(*arguments), arguments[5]
        rises.append(stand[kernels.SLOPE] @ stand[kernels.STEP])
        return found

    rates = true_model("garch-jump-3").simulate(600, random_state=3)
    GARCH().fit(rates)  # compiles the steps before they are watched
    monkeypatch.setattr(ascent, "advance", advance)
    make_model("garch-jump-3").fit(rates)
    assert min(rises) > -1e-3


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.floats(-700, 700))
def test_exp_and_log_equal_the_c_library(x):
    assert elementary.exp(x) == pytest.approx(math.exp(x), rel=2e-15, abs=0)
    assert elementary.log(math.exp(x)) == pytest.approx(math.log(math.exp(x)), rel=2e-15, abs=0)


def test_exp_and_log_outside_their_range():
    assert elementary.exp(-1e9) == elementary.exp(-math.inf) == 0
    assert all(math.isnan(elementary.log(x)) for x in (0.0, -1.0, math.inf, math.nan))
