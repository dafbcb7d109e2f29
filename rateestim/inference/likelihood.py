"""A sample's log-likelihood as a function of the parameters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from rateestim.numerics.arrays import Array


class Likelihood(ABC):
    """The log-likelihood at a *point*: all parameters, held ones too, in the model's order.

    Results keep one, to find standard errors when asked. At an impossible point it returns
    −inf or NaN; it does not raise.
    """

    # Whether it has so many maxima, close together, that rounding could choose among them.
    is_rugged = False

    @property
    def least_curvature(self) -> Array | None:
        """For a rugged one, what a search may assume of each parameter on a linear scale."""
        return None

    @property
    def compiled_ascent(self) -> Callable[..., Any] | None:
        """The optimiser's `ascend`, compiled with this gradient and given its data, if any."""
        return None

    @abstractmethod
    def scores(self, point: Array) -> tuple[Array, Array]:
        """Each row's log density, and its derivatives: one row a parameter, one column a step."""

    def rows(self, point: Array) -> Array:
        """Each row's log density."""
        return self.scores(point)[0]

    def gradient(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""
        rows, scores = self.scores(point)
        return float(rows.sum()), scores.sum(axis=1)


class NumericalLikelihood(Likelihood):
    """Scores by central differences, for a model that gives only its density."""

    def __init__(self, log_densities: Callable[[Array], Array]) -> None:
        self._log_densities = log_densities

    def rows(self, point: Array) -> Array:
        """Each row's log density."""
        return self._log_densities(point)

    def rows_at(self, points: Array) -> Array:
        """The log densities at several points, a row a point."""
        return np.array([self.rows(point) for point in points])

    def scores(self, point: Array) -> tuple[Array, Array]:
        """Each row's log density, and its derivatives."""
        lengths = 1e-5 * np.where(point == 0, 1e-3, np.abs(point))
        rows = self.rows_at(np.vstack([point, point + np.diag(lengths), point - np.diag(lengths)]))
        above, below = np.split(rows[1:], 2)
        return rows[0], (above - below) / (2 * lengths[:, None])
