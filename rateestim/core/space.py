"""The coordinates in which the optimiser moves, and their limits."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rateestim.core.parameters import Constraint, Parameter, Values
from rateestim.exceptions import ParameterError
from rateestim.series.checking import Array


class _Scale(NamedTuple):
    to_search: Callable[[float], float]
    to_value: Callable[[float], float]
    slope: Callable[[float], float]  # d value / d coordinate, given the value


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


_SCALES = {
    "linear": _Scale(float, float, lambda value: 1.0),
    "log": _Scale(_log, lambda u: math.exp(min(u, 700)), float),
    "logit": _Scale(
        lambda value: _log(value) - _log(1 - value),
        lambda u: 1 / (1 + math.exp(min(-u, 700))),
        lambda value: value * (1 - value),
    ),
    "square": _Scale(lambda value: value**2, lambda u: math.sqrt(abs(u)), lambda v: 0.5 / v),
}

# Stands in for an exact zero by which a product would have to be divided.
_NEARLY_ZERO = 1e-10


class SearchSpace:
    """Maps the free parameters to coordinates ``u`` that obey ``normals @ u <= limits``.

    A *point* is the vector of all parameters, held ones included, in the model's order.
    """

    def __init__(
        self, parameters: Sequence[Parameter], constraints: Sequence[Constraint], held: Values
    ) -> None:
        self.names = [parameter.name for parameter in parameters]
        self.held = held
        self._free = [parameter for parameter in parameters if parameter.name not in held]
        self.free = [parameter.name for parameter in self._free]
        self._slots = np.array([self.names.index(name) for name in self.free], dtype=np.intp)
        self._held_point = np.array([held.get(name, 0.0) for name in self.names])
        self._selection = np.eye(len(self.names))[:, self._slots]
        placed = list(enumerate(zip(self._slots.tolist(), self._free, strict=True)))
        self._curved = [(j, i, p.search) for j, (i, p) in placed if p.search != "linear"]
        self._products = [(i, self.names.index(p.times)) for _, (i, p) in placed if p.times]
        # Whether a unit move multiplies the parameter, and so is a long way.
        self.is_exponential = np.array([p.search in ("log", "logit") for p in self._free], bool)
        self._set_limits(parameters, constraints)

    def values(self, point: Array) -> Values:
        """A point by name."""
        return dict(zip(self.names, point.tolist(), strict=True))

    def point(self, u: Array) -> Array:
        """The parameters at coordinates ``u``."""
        point = self._held_point.copy()
        point[self._slots] = u
        for j, i, search in self._curved:
            point[i] = _SCALES[search].to_value(u[j])
        for i, factor in self._products:
            point[factor] = point[factor] or _NEARLY_ZERO
            point[i] /= point[factor]
        return point

    def jacobian(self, point: Array) -> Array:
        """The derivative of every parameter by every coordinate."""
        jacobian: Array = self._selection.copy()
        for j, i, search in self._curved:
            jacobian[i, j] = _SCALES[search].slope(point[i])
        for i, factor in self._products:
            jacobian[i] = (jacobian[i] - point[i] * jacobian[factor]) / point[factor]
        return jacobian

    def coordinates(self, values: Mapping[str, float]) -> Array:
        """The coordinates of ``values``, moved inside the limits if they are not."""
        values = {**values, **self.held}
        u: Array = np.array(
            [
                _SCALES[p.search].to_search(values[p.name] * (values[p.times] if p.times else 1))
                for p in self._free
            ]
        )
        return self.within_constraints(np.minimum(np.maximum(u, self.lower), self.upper))

    def within_constraints(self, u: Array) -> Array:
        """``u``, which is within the bounds, moved onto any constraint that it breaks."""
        for normal, limit in self._sums:
            for _ in range(60):  # alternate between the constraint and the box
                excess = normal @ u - limit
                if excess <= 1e-12:
                    break
                u = (u - excess / (normal @ normal) * normal).clip(self.lower, self.upper)
        return u

    def active(self, u: Array) -> NDArray[np.intp]:
        """The rows of ``normals`` on whose limit ``u`` lies."""
        size = np.abs(self.normals) @ np.abs(u)
        return np.flatnonzero(self.limits - self.normals @ u <= 1e-9 * size)

    def _set_limits(
        self, parameters: Sequence[Parameter], constraints: Sequence[Constraint]
    ) -> None:
        box = {p.name: [max(p.lower, p.floor), min(p.upper, p.ceiling)] for p in parameters}
        for p in parameters:
            if p.times in self.free and self.held.get(p.name):
                ends = sorted(end / self.held[p.name] for end in box[p.name])
                _narrow(box[str(p.times)], *ends)
        sums = []
        for weights, limit, text in constraints:
            free = [name for name in weights if name not in self.held]
            room = limit - sum(w * self.held.get(name, 0.0) for name, w in weights.items())
            if len(free) > 1:
                sums.append((np.array([weights.get(name, 0.0) for name in self.free]), room, text))
            elif free and weights[free[0]] > 0:
                _narrow(box[free[0]], -math.inf, room / weights[free[0]])
            elif free:
                _narrow(box[free[0]], room / weights[free[0]], math.inf)
        ends_by_row = []
        for p in self._free:
            if box[p.name][0] > box[p.name][1]:
                raise ParameterError(f"The held values leave no valid value for {p.name}.")
            ends_by_row.append([_SCALES[p.search].to_search(end) for end in box[p.name]])
        self.lower, self.upper = np.array(ends_by_row).reshape(-1, 2).T.copy()
        self._sums = [(normal, room) for normal, room, _ in sums]
        rows = [(normal, room, f"the limit {text}") for normal, room, text in sums]
        for p, unit, (low, high) in zip(
            self._free, np.eye(len(self.free)), ends_by_row, strict=True
        ):
            name = f"{p.times}·{p.name}" if p.times else p.name
            if low > -math.inf:
                rows.append((-unit, -low, f"the lower bound of {name}"))
            if high < math.inf:
                rows.append((unit, high, f"the upper bound of {name}"))
        self.normals = np.array([row[0] for row in rows]).reshape(len(rows), len(self.free))
        self.limits = np.array([row[1] for row in rows], dtype=np.float64)
        self.labels = [row[2] for row in rows]


def _narrow(ends: list[float], low: float, high: float) -> None:
    ends[:] = max(ends[0], low), min(ends[1], high)
