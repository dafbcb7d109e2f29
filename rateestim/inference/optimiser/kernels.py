"""The arithmetic of a search, compiled because in numpy it would cost more than the data.

A search's ``stand`` has four rows of coordinates: where it is, the slope there, the step that it
plans, and the place that it is trying. ``inverse`` is its estimate of the inverse curvature.
"""

import math

import numpy as np

from rateestim.inference.axes import Axes, jacobian_at, move_within, point_at
from rateestim.inference.optimiser.quadratic import constrained_step, invert
from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import kernel, subroutine

PLACE, SLOPE, STEP, TRIAL = range(4)

_LONGEST_EXPONENTIAL_MOVE = 2.5

_point_at = subroutine(point_at)
_jacobian_at = subroutine(jacobian_at)
_move_within = subroutine(move_within)


@kernel
def restart(
    stand: Array,
    inverse: Array,
    point: Array,
    rows: Array,
    scores: Array,
    axes: Axes,
    normals: Array,
    limits: Array,
) -> tuple[float, float]:
    """Take the scores' outer product as the curvature; return the log-likelihood and the gain."""
    jacobian, k, n = _jacobian_at(point, axes), len(axes), len(rows)
    by_axis, llf, size = np.zeros((k, n)), 0.0, 0.0
    for t in range(n):
        llf += rows[t]
    for i in range(k):
        for slot in range(len(point)):
            weight = jacobian[slot, i]
            if weight:
                for t in range(n):
                    by_axis[i, t] += weight * scores[slot, t]
        for j in range(i + 1):
            slope = product = 0.0
            for t in range(n):
                slope, product = slope + by_axis[i, t], product + by_axis[i, t] * by_axis[j, t]
            stand[SLOPE, i], inverse[i, j], inverse[j, i] = slope, product, product
        size += inverse[i, i]
        # The ridges keep steps finite where the data say nothing.
        inverse[i, i] = (inverse[i, i] + 0.1 * axes[i].is_exponential) * (1 + 1e-9)
        if inverse[i, i] == 0:
            inverse[i, i] = 1.0
    if not math.isfinite(llf + size):
        return -math.inf, math.nan
    invert(inverse)
    return llf, _plan(stand, inverse, axes, normals, limits)


@subroutine
def propose(
    stand: Array, length: float, held_point: Array, axes: Axes, normals: Array, limits: Array
) -> Array:
    """Try ``length`` times the step, exactly on any bound that it reaches; return the point."""
    for i, axis in enumerate(axes):
        trial, slack = stand[PLACE, i] + length * stand[STEP, i], 1e-11 * abs(stand[STEP, i])
        if trial <= axis.lower + slack:
            trial = axis.lower
        elif trial >= axis.upper - slack:
            trial = axis.upper
        stand[TRIAL, i] = trial
    _move_within(stand[TRIAL], axes, normals, limits)
    return _point_at(stand[TRIAL], axes, held_point)


@subroutine
def accept(
    stand: Array,
    inverse: Array,
    point: Array,
    gradient: Array,
    axes: Axes,
    normals: Array,
    limits: Array,
) -> tuple[bool, float]:
    """Move to the place tried, if its slope is finite; return whether it was, and the gain."""
    jacobian, slope = _jacobian_at(point, axes), np.zeros(len(axes))
    for i in range(len(axes)):
        for slot in range(len(point)):
            slope[i] += gradient[slot] * jacobian[slot, i]
        if not math.isfinite(slope[i]):
            return False, math.nan
    _update_inverse(inverse, stand[PLACE], stand[TRIAL], stand[SLOPE], slope)
    for i in range(len(axes)):
        stand[PLACE, i], stand[SLOPE, i] = stand[TRIAL, i], slope[i]
    return True, _plan(stand, inverse, axes, normals, limits)


@subroutine
def squared_distance(stand: Array, inverse: Array, other_stand: Array) -> float:
    """From one search's place to another's, in the standard errors of the first."""
    curvature, total = inverse.copy(), 0.0
    invert(curvature)
    for i in range(len(inverse)):
        for j in range(len(inverse)):
            apart = other_stand[PLACE, j] - stand[PLACE, j]
            total += (other_stand[PLACE, i] - stand[PLACE, i]) * curvature[i, j] * apart
    return total


@subroutine
def _plan(stand: Array, inverse: Array, axes: Axes, normals: Array, limits: Array) -> float:
    """Choose the next step, shortened if need be; return its gain."""
    step, longest = stand[STEP], _LONGEST_EXPONENTIAL_MOVE
    gain = constrained_step(stand[PLACE], stand[SLOPE], inverse, normals, limits, step)
    for i, axis in enumerate(axes):
        if axis.is_exponential and abs(step[i]) > longest:
            longest = abs(step[i])
    shortening = _LONGEST_EXPONENTIAL_MOVE / longest
    for i in range(len(axes)):
        step[i] *= shortening
    return gain * shortening


@subroutine
def _update_inverse(inverse: Array, u: Array, new_u: Array, slope: Array, new_slope: Array) -> None:
    """The BFGS update of the inverse curvature, in place."""
    k = len(u)
    pushed = np.zeros(k)
    curvature = expected = 0.0
    for i in range(k):
        for j in range(k):
            pushed[i] += inverse[i, j] * (slope[j] - new_slope[j])
        curvature += (new_u[i] - u[i]) * (slope[i] - new_slope[i])
        expected += pushed[i] * (slope[i] - new_slope[i])
    if not curvature > 1e-10 * expected:  # the surface bends upward: just take longer steps
        for i in range(k):
            for j in range(k):
                inverse[i, j] *= 2.0
        return
    # BFGS shrinks an inverse that is too large at once, but grows one that is too small slowly.
    growth = curvature / expected
    growth = 1.0 if growth < 1 else 4.0 if growth > 4 else growth
    outer = 1 + growth * expected / curvature
    for i in range(k):
        for j in range(k):
            move_i, move_j = new_u[i] - u[i], new_u[j] - u[j]
            cross = move_i * pushed[j] + pushed[i] * move_j
            inverse[i, j] *= growth
            inverse[i, j] += (outer * move_i * move_j - growth * cross) / curvature
