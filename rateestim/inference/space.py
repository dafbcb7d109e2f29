"""The coordinates in which the optimiser moves, and their limits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rateestim.exceptions import ParameterError
from rateestim.inference.axes import (
    AXIS_RECORD,
    SCALES,
    Axis,
    differentiate,
    move_within,
    place,
    to_coordinate,
)
from rateestim.inference.parameters import Constraint, Parameter, Values
from rateestim.numerics.arrays import Array


class SearchSpace:
    """Maps the free parameters to coordinates ``u`` that obey ``normals @ u <= limits``.

    A *point* is the vector of all parameters, held ones included, in the model's order. The limits
    are the constraints that tie free parameters together, and then the bounds; ``labels`` names
    each.
    """

    def __init__(
        self, parameters: Sequence[Parameter], constraints: Sequence[Constraint], held: Values
    ) -> None:
        self.names = [parameter.name for parameter in parameters]
        self.held = held
        self.held_point = np.array([held.get(name, 0.0) for name in self.names])
        self._free = [parameter for parameter in parameters if parameter.name not in held]
        self.free = [parameter.name for parameter in self._free]
        ranges, rows = self._ranges_and_ties(parameters, constraints)
        self._n_ties = len(rows)
        self.axes = [self._axis(parameter, *ranges[parameter.name]) for parameter in self._free]
        self.free_slots = [axis.slot for axis in self.axes]
        for p, axis in zip(self._free, self.axes, strict=True):
            name = f"{p.times}·{p.name}" if p.times else p.name
            if axis.lower > -math.inf:
                rows.append(({p.name: -1.0}, -axis.lower, f"the lower bound of {name}"))
            if axis.upper < math.inf:
                rows.append(({p.name: 1.0}, axis.upper, f"the upper bound of {name}"))
        self.normals = np.zeros((len(rows), len(self.free)))
        for row, (weights, _, _) in enumerate(rows):
            for name, weight in weights.items():
                self.normals[row, self.free.index(name)] = weight
        self.limits = np.array([limit for _, limit, _ in rows], dtype=np.float64)
        self.labels = [label for _, _, label in rows]

    @cached_property
    def axis_records(self) -> Any:
        """The axes, in the form that kernels take."""
        return np.array(self.axes, dtype=AXIS_RECORD)

    def values(self, point: Array) -> Values:
        """A point by name."""
        return dict(zip(self.names, point.tolist(), strict=True))

    def point(self, u: Array) -> Array:
        """The parameters at coordinates ``u``."""
        point = self.held_point.tolist()
        place(u.tolist(), self.axes, point)
        return np.array(point)

    def jacobian(self, point: Array) -> Array:
        """The derivative of every parameter by every coordinate."""
        jacobian = np.zeros((len(point), len(self.axes)))
        differentiate(point.tolist(), self.axes, jacobian)
        return jacobian

    def raw_coordinates(self, values: Mapping[str, float]) -> list[float]:
        """The coordinates of ``values``, which may lie outside the limits."""
        values = {**values, **self.held}
        return [
            to_coordinate(values[p.name] * (values[p.times] if p.times else 1), axis.scale)
            for p, axis in zip(self._free, self.axes, strict=True)
        ]

    def coordinates(self, values: Mapping[str, float]) -> Array:
        """The coordinates of ``values``, moved inside the limits if they are not."""
        places = zip(self.raw_coordinates(values), self.axes, strict=True)
        u = [min(max(x, axis.lower), axis.upper) for x, axis in places]
        move_within(u, self.axes, self.normals, self.limits[: self._n_ties].tolist())
        return np.array(u, dtype=np.float64)

    def room(self, u: Array) -> Array:
        """How far ``u`` is within each limit."""
        return np.asarray(self.limits - self.normals.dot(u))

    def binding(self, u: Array) -> list[int]:
        """The rows of ``normals`` on whose limit ``u`` lies."""
        rows = zip(self.room(u).tolist(), abs(self.normals).dot(abs(u)).tolist(), strict=True)
        return [row for row, (room, size) in enumerate(rows) if room <= 1e-9 * size]

    def _axis(self, p: Parameter, low: float, high: float) -> Axis:
        if low > high:
            raise ParameterError(f"The held values leave no valid value for {p.name}.")
        scale, factor = SCALES.index(p.search), self.names.index(p.times) if p.times else -1
        ends = to_coordinate(low, scale), to_coordinate(high, scale)
        return Axis(self.names.index(p.name), factor, scale, *ends, p.search in ("log", "logit"))

    def _ranges_and_ties(
        self, parameters: Sequence[Parameter], constraints: Sequence[Constraint]
    ) -> tuple[dict[str, list[float]], list[tuple[Values, float, str]]]:
        """Each parameter's range given the held ones, and the constraints that are not a range."""
        ranges = {p.name: [max(p.lower, p.floor), min(p.upper, p.ceiling)] for p in parameters}
        for p in parameters:
            if p.times in self.free and self.held.get(p.name):
                ends = sorted(end / self.held[p.name] for end in ranges[p.name])
                _narrow(ranges[str(p.times)], *ends)
        ties = []
        for weights, limit, text in constraints:
            free = {name: weight for name, weight in weights.items() if name not in self.held}
            room = limit - sum(w * self.held.get(name, 0.0) for name, w in weights.items())
            if len(free) > 1:
                ties.append((free, room, f"the limit {text}"))
            elif free:
                [(name, weight)] = free.items()
                _narrow(ranges[name], *sorted([room / weight, -math.inf * weight]))
        return ranges, ties


def _narrow(ends: list[float], low: float, high: float) -> None:
    ends[:] = max(ends[0], low), min(ends[1], high)
