"""The steps of a search, each with its line search.

One source serves twice. For most likelihoods it runs as Python. One whose gradient is a kernel of a
few microseconds compiles the two together, since the calls would cost as much as the arithmetic.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rateestim.inference.axes import Axes
from rateestim.inference.optimiser.kernels import advance, propose
from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import subroutine

GRAIN = 2.0**-20  # of a standard error, or of a unit of log-likelihood
_MAX_EVALUATIONS = 600  # a search; one that needs more is lost in a chaotic region

# The log-likelihood, the gain still expected, the evaluations so far, and whether no step has been
# taken since the curvature was last set afresh.
Progress = tuple[float, float, int, bool]
Curvature = tuple[Array, Array, Array]
Position = tuple[Array, Array, Axes, Array, Array]


@subroutine
def ascend(
    fill_gradient: Callable[[Any, Array, Array], float],
    data: Any,
    tolerance: float,
    is_coarse: bool,
    progress: Progress,
    gradient: Array,
    curvature: Curvature,
    position: Position,
) -> Progress:
    """Step until `is_done`, or until a line search fails.

    ``fill_gradient(data, point, gradient)`` returns the log-likelihood. ``curvature`` and
    ``position`` are the arguments of `advance`, which has proposed a whole step.
    """
    (llf, gain, evaluations, is_fresh), (inverse, jacobian, work), length = progress, curvature, 1.0
    while not is_done(gain, tolerance, evaluations):
        hope = length * gain
        if not (hope > 1e-13 and length > 1e-12):
            propose(1.0, *position)
            break
        tried, evaluations = fill_gradient(data, position[1], gradient), evaluations + 1
        tried, slack = (coarse(tried), GRAIN / 2) if is_coarse else (tried, 1e-14 * abs(tried))
        rise = tried - llf
        # Close to the top the gradient is a better guide than the last digits of the value.
        if rise >= 1e-4 * hope - slack and math.isfinite(rise):
            moved, next_gain = advance(gradient, length, inverse, jacobian, work, *position)
            if moved:
                llf, gain, length, is_fresh = tried, next_gain, 1.0, False
                continue
        to_peak = hope / (2 * (hope - rise)) if hope > rise else 0.0
        shrinkage = 0.5 if to_peak > 0.5 else to_peak if to_peak > 0.25 else 0.25
        # The rounding error of a vast fall can be larger than the grain.
        length *= float(np.rint(1000 * shrinkage)) / 1000 if is_coarse else shrinkage
        propose(length, *position)
    return llf, gain, evaluations, is_fresh


@subroutine
def is_done(gain: float, tolerance: float, evaluations: int) -> bool:
    """Whether to take no more steps. A negative gain means that rounding spoilt the curvature."""
    return -1e-7 < gain <= tolerance or evaluations >= _MAX_EVALUATIONS


@subroutine
def coarse(llf: float) -> float:
    """A log-likelihood, rounded to the grain."""
    return float(np.rint(llf / GRAIN)) * GRAIN
