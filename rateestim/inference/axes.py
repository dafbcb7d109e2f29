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
AXIS_RECORD = np.dtype((np.record, np.dtype(list(zip(Axis._fields, "qqqdd?", strict=True)), True)))


def to_coordinate(value: float, scale: int) -> float:
    """A value on one of the `SCALES`."""
    if scale == LOG:
        return math.log(value) if value > 0 else -math.inf
    if scale == LOGIT:
        return to_coordinate(value, LOG) - to_coordinate(1 - value, LOG)
    return value**2 if scale == SQUARE else value


def point_at(u: Array, axes: Axes, held_point: Array) -> Array:
    """``held_point``, with the free parameters at coordinates ``u``."""
    point = held_point.copy()
    for j, axis in enumerate(axes):
        if axis.scale == LOG:
            point[axis.slot] = math.exp(min(u[j], 700.0))
        elif axis.scale == LOGIT:
            point[axis.slot] = 1 / (1 + math.exp(min(-u[j], 700.0)))
        else:
            point[axis.slot] = math.sqrt(abs(u[j])) if axis.scale == SQUARE else u[j]
    for axis in axes:
        if axis.factor >= 0:
            if point[axis.factor] == 0:
                point[axis.factor] = _NEARLY_ZERO
            point[axis.slot] /= point[axis.factor]
    return point


def jacobian_at(point: Array, axes: Axes) -> Array:
    """The derivative of every parameter, a row each, by every coordinate."""
    jacobian = np.zeros((len(point), len(axes)))
    for j, axis in enumerate(axes):
        value = point[axis.slot] * (point[axis.factor] if axis.factor >= 0 else 1.0)
        if axis.scale == LOG:
            jacobian[axis.slot, j] = value
        elif axis.scale == LOGIT:
            jacobian[axis.slot, j] = value * (1 - value)
        else:
            jacobian[axis.slot, j] = 0.5 / value if axis.scale == SQUARE else 1.0
    for axis in axes:
        if axis.factor >= 0:
            i, value, factor = axis.slot, point[axis.slot], point[axis.factor]
            for j in range(len(axes)):
                jacobian[i, j] = (jacobian[i, j] - value * jacobian[axis.factor, j]) / factor
    return jacobian


def move_within(u: Array, axes: Axes, normals: Array, limits: Array) -> None:
    """Move ``u``, which is within its bounds, onto any of ``normals @ u <= limits`` it breaks."""
    for row in range(len(limits)):
        for _ in range(60):  # alternate between the limit and the bounds
            excess, norm = -limits[row], 0.0
            for j in range(len(u)):
                weight = normals[row, j]
                excess, norm = excess + weight * u[j], norm + weight * weight
            if not excess > 1e-12:
                break
            for j, axis in enumerate(axes):
                u[j] = min(max(u[j] - excess / norm * normals[row, j], axis.lower), axis.upper)
