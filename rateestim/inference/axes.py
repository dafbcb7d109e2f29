"""The map from the optimiser's coordinates to the parameters.

These functions are plain loops so that one source serves twice: the optimiser compiles them, with
the axes as a record array, and a closed-form fit calls them as they are, without loading numba.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rateestim.numerics.arrays import Array

SCALES = ("linear", "log", "logit", "square")
LINEAR, LOG, LOGIT, SQUARE = range(4)

# Stands in for an exact zero by which a product would have to be divided.
_NEARLY_ZERO = 1e-10


class Axis(NamedTuple):
    """One coordinate.

    Attributes
    ----------
    slot : int
        Its parameter's place in a point.
    factor : int
        The place of the parameter by which that one is multiplied, or −1.
    scale : int
        Its place in `SCALES`.
    lower, upper : float
        Its bounds, on that scale.
    is_exponential : bool
        Whether a unit move multiplies the parameter, and so is a long way.
    """

    slot: int
    factor: int
    scale: int
    lower: float
    upper: float
    is_exponential: bool


Axes = Sequence[Axis]
Numbers = Array | list[float]  # lists are quicker in Python
AXIS_RECORD = np.dtype((np.record, np.dtype(list(zip(Axis._fields, "qqqdd?", strict=True)), True)))


def to_coordinate(value: float, scale: int) -> float:
    """A value on one of the `SCALES`."""
    if scale == LOG:
        return math.log(value) if value > 0 else -math.inf
    if scale == LOGIT:
        return to_coordinate(value, LOG) - to_coordinate(1 - value, LOG)
    return value**2 if scale == SQUARE else value


def place(u: Numbers, axes: Axes, point: Numbers) -> None:
    """Put the free parameters of ``point`` at coordinates ``u``."""
    for j in range(len(axes)):
        axis, value = axes[j], u[j]
        if axis.scale == LOG:
            value = math.exp(700.0 if value > 700 else value)
        elif axis.scale == LOGIT:
            value = 1 / (1 + math.exp(700.0 if value < -700 else -value))
        elif axis.scale == SQUARE:
            value = math.sqrt(abs(value))
        point[axis.slot] = value
    for axis in axes:
        if axis.factor >= 0:
            if point[axis.factor] == 0:
                point[axis.factor] = _NEARLY_ZERO
            point[axis.slot] /= point[axis.factor]


def differentiate(point: Numbers, axes: Axes, jacobian: Array) -> None:
    """Put in ``jacobian`` the derivative of every parameter, a row each, by every coordinate.

    It must hold zeros, or an earlier result.
    """
    for j in range(len(axes)):
        axis = axes[j]
        slope = point[axis.slot] * (point[axis.factor] if axis.factor >= 0 else 1.0)
        if axis.scale == LOGIT:
            slope *= 1 - slope
        elif axis.scale != LOG:
            slope = 0.5 / slope if axis.scale == SQUARE else 1.0
        jacobian[axis.slot, j] = slope
    for j in range(len(axes)):
        slot, factor = axes[j].slot, axes[j].factor
        if factor < 0:
            continue
        for other in range(len(axes)):
            own = jacobian[slot, j] if other == j else 0.0
            jacobian[slot, other] = (own - point[slot] * jacobian[factor, other]) / point[factor]


def move_within(u: Numbers, axes: Axes, normals: Array, limits: Numbers) -> None:
    """Move ``u``, which is within its bounds, onto any of ``normals @ u <= limits`` it breaks."""
    for row in range(len(limits)):
        for _ in range(60):  # alternate between the limit and the bounds
            excess, norm = -limits[row], 0.0
            for j in range(len(u)):
                weight = float(normals[row, j])
                excess, norm = excess + weight * u[j], norm + weight * weight
            if not excess > 1e-12:
                break
            for j in range(len(u)):
                moved, axis = u[j] - excess / norm * normals[row, j], axes[j]
                u[j] = (
                    axis.lower
                    if moved < axis.lower
                    else axis.upper
                    if moved > axis.upper
                    else moved
                )
