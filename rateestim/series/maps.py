"""Increasing maps of one rate to another, with what a change of variables needs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from rateestim.numerics.arrays import Array


class Map(ABC):
    """An increasing function, applied to each rate alone."""

    @abstractmethod
    def forward(self, x: Array) -> Array:
        """The value at ``x``: −inf below the domain, and inf above it."""

    @abstractmethod
    def inverse(self, y: Array) -> Array:
        """The rate whose value is ``y``."""

    @abstractmethod
    def log_slope(self, x: Array) -> Array:
        """The log of the derivative at ``x``."""

    def take(self, row: int) -> Map:
        """The map of one row, where it differs from date to date."""
        return self

    def take_rows(self, rows: Any) -> Map:
        """The map of some rows."""
        return self


@dataclass(frozen=True, eq=False)
class Linear(Map):
    """``factor``·x + ``offset``; the factor may have one entry a row."""

    factor: float | Array = 1.0
    offset: float = 0.0

    def forward(self, x: Array) -> Array:
        """The value at ``x``."""
        return self.factor * x + self.offset

    def inverse(self, y: Array) -> Array:
        """The rate whose value is ``y``."""
        return (y - self.offset) / self.factor

    def log_slope(self, x: Array) -> Array:
        """The log of the factor."""
        return np.log(self.factor) + np.zeros_like(x)

    def take(self, row: int) -> Linear:
        """The map of one row."""
        if isinstance(self.factor, np.ndarray):
            return Linear(float(self.factor[row]), self.offset)
        return self

    def take_rows(self, rows: Any) -> Linear:
        """The map of some rows."""
        return (
            Linear(self.factor[rows], self.offset) if isinstance(self.factor, np.ndarray) else self
        )


class Logarithm(Map):
    """The natural logarithm."""

    def forward(self, x: Array) -> Array:
        """The logarithm; −inf for a rate that is not positive."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(x, 0.0)))

    def inverse(self, y: Array) -> Array:
        """The exponential."""
        with np.errstate(over="ignore"):
            return np.exp(y)

    def log_slope(self, x: Array) -> Array:
        """−log x."""
        return -self.forward(x)


@dataclass(frozen=True)
class Compounding(Map):
    """``size``·log(1 + x/``size``)."""

    size: float

    def forward(self, x: Array) -> Array:
        """The value at ``x``."""
        with np.errstate(divide="ignore"):
            return np.asarray(self.size * np.log1p(np.maximum(x / self.size, -1.0)))

    def inverse(self, y: Array) -> Array:
        """The rate whose value is ``y``."""
        with np.errstate(over="ignore"):
            return np.asarray(self.size * np.expm1(y / self.size))

    def log_slope(self, x: Array) -> Array:
        """−log(1 + x/``size``)."""
        return -self.forward(x) / self.size
