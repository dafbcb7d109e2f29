"""The arithmetic of a search, compiled because in numpy it would cost more than the data.

A search's ``stand`` has rows of coordinates: where it is, the slope there, the step that it plans,
the place that it is trying, any grain to round the slope to, and two to work in. ``point`` has the
parameters at the place tried, and ``inverse`` is the estimate of the inverse curvature.
"""

import math

import numpy as np

from rateestim.inference.axes import Axes, differentiate, move_within, place
from rateestim.inference.optimiser.quadratic import constrained_step, dot, invert
from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import compact_kernel, kernel_with, subroutine

BLOCK, N_ROWS = 256, 7
PLACE, SLOPE, STEP, TRIAL, GRAIN, _FALL, _PUSHED = range(N_ROWS)

_LONGEST_EXPONENTIAL_MOVE = 2.5

for _shared in (differentiate, move_within, place):
    subroutine(_shared)


@kernel_with(_nrt=False)
def outer_product(
    rows: Array,
    scores: Array,
    point: Array,
    axes: Axes,
    jacobian: Array,
    by_axis: Array,
    gradient: Array,
    product: Array,
) -> float:
    """Sum the scores into ``gradient``, and their products by coordinate into ``product``.

    Returns the log-likelihood, or −inf if anything is not finite. ``by_axis`` is room for the
    scores by coordinate of `BLOCK` steps, few enough to stay in the processor's cache.
    """
    k, llf, size = len(by_axis), 0.0, 0.0
    differentiate(point, axes, jacobian)
    for t in range(len(rows)):
        llf += rows[t]
    for slot in range(len(scores)):
        total = 0.0
        for t in range(len(rows)):
            total += scores[slot, t]
        gradient[slot] = total
    for first in range(0, len(rows), BLOCK):
        n = BLOCK if first + BLOCK < len(rows) else len(rows) - first
        for i in range(k):
            for t in range(n):
                by_axis[i, t] = 0.0
            for slot in range(len(scores)):
                weight, block = jacobian[slot, i], scores[slot, first:]
                for t in range(n if weight else 0):
                    by_axis[i, t] += weight * block[t]
            for j in range(i + 1):
                total = product[i, j] if first else 0.0
                for t in range(n):
                    total += by_axis[i, t] * by_axis[j, t]
                product[i, j] = product[j, i] = total
    for i in range(k):
        size += product[i, i]
    return llf if math.isfinite(llf + size) else -math.inf


@compact_kernel
def propose(
    length: float, stand: Array, point: Array, axes: Axes, normals: Array, limits: Array
) -> None:
    """Try ``length`` times the step, exactly on any bound that it reaches."""
    trial = stand[TRIAL]
    for i in range(len(axes)):
        axis, step = axes[i], stand[STEP, i]
        tried, slack = stand[PLACE, i] + length * step, 1e-11 * abs(step)
        if tried <= axis.lower + slack:
            tried = axis.lower
        elif tried >= axis.upper - slack:
            tried = axis.upper
        trial[i] = tried
    move_within(trial, axes, normals, limits)
    place(trial, axes, point)


@compact_kernel
def advance(
    gradient: Array,
    length: float,
    inverse: Array,
    jacobian: Array,
    work: Array,
    stand: Array,
    point: Array,
    axes: Axes,
    normals: Array,
    limits: Array,
) -> tuple[bool, float]:
    """Move to the place tried and propose the next; return whether it could, and the gain.

    ``length`` is the share of the planned step that led there. At a start it is 0, and ``inverse``
    holds the curvature itself.
    """
    k, u, slope, step, fall = len(axes), stand[PLACE], stand[SLOPE], stand[STEP], stand[_FALL]
    differentiate(point, axes, jacobian)
    for i in range(k):
        total = 0.0
        for slot in range(len(point)):
            total += gradient[slot] * jacobian[slot, i]
        grain = stand[GRAIN, i]
        if grain:
            total = float(np.float32(np.rint(total / grain))) * grain
        if not math.isfinite(total):
            return False, math.nan
        fall[i] = total
    for i in range(k):
        step[i], u[i] = stand[TRIAL, i] - u[i], stand[TRIAL, i]
        fall[i], slope[i] = slope[i] - fall[i], fall[i]
        if not length:  # the ridges keep steps finite where the data say nothing
            inverse[i, i] = (inverse[i, i] + 0.1 * axes[i].is_exponential) * (1 + 1e-9) or 1.0
    if length:
        _update_inverse(inverse, step, length, fall, stand[_PUSHED])
    else:
        invert(inverse, k)
    gain = constrained_step(u, slope, inverse, normals, limits, step, work)
    longest = _LONGEST_EXPONENTIAL_MOVE
    for i in range(k):
        if axes[i].is_exponential and abs(step[i]) > longest:
            longest = abs(step[i])
    shortening = _LONGEST_EXPONENTIAL_MOVE / longest
    for i in range(k):
        step[i] *= shortening
    propose(1.0, stand, point, axes, normals, limits)
    return True, gain * shortening


@compact_kernel
def squared_distance(a: Array, b: Array, curvature: Array) -> float:
    """From ``a`` to ``b``, in standard errors. ``curvature`` comes in holding its inverse."""
    invert(curvature, len(a))
    total = 0.0
    for i in range(len(a)):
        for j in range(len(a)):
            total += (b[i] - a[i]) * curvature[i, j] * (b[j] - a[j])
    return total


@subroutine
def _update_inverse(inverse: Array, move: Array, length: float, fall: Array, pushed: Array) -> None:
    """The BFGS update of the inverse curvature, after a ``move`` on which the slope fell so.

    Any growth is in proportion to ``length``. If steps that had to be cut let it grow in full, it
    would do so without end, until rounding turned the steps downhill.
    """
    k = len(move)
    for i in range(k):
        pushed[i] = dot(inverse[i], fall, k)
    curvature, expected = dot(move, fall, k), dot(pushed, fall, k)
    # BFGS shrinks an inverse that is too large at once, but grows one that is too small slowly.
    growth = curvature / expected
    growth = 4 * length if growth > 4 * length else growth
    growth = 1.0 if growth < 1 else growth
    outer = 1 + growth * expected / curvature
    bends_upward = not curvature > 1e-10 * expected  # then just plan a step twice as long
    for i in range(k):
        for j in range(k):
            old, cross = inverse[i, j], move[i] * pushed[j] + pushed[i] * move[j]
            new = old * growth + (outer * move[i] * move[j] - growth * cross) / curvature
            inverse[i, j] = 2 * length * old if bends_upward else new
