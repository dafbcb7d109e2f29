"""The laws of rates that a model saw only after an increasing map, such as the logarithm."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr

from rateestim.distributions.base import Distribution
from rateestim.distributions.normal import Exponentiated, Mixture, Normal
from rateestim.distributions.pooled import Pooled
from rateestim.numerics.arrays import Array
from rateestim.series.maps import Linear, Logarithm, Map

_NODES, _WEIGHTS = hermegauss(20)
_WEIGHTS /= _WEIGHTS.sum()


def law_of_input(law: Distribution, maps: list[Map]) -> Distribution:
    """The law of x, where what ``maps`` make of x, in turn, follows ``law``."""
    for by in reversed(maps):
        law = pulled_back(law, by)
    return law


def pulled_back(law: Distribution, by: Map) -> Distribution:
    """The law of x, where ``by.forward(x)`` follows ``law``."""
    if isinstance(law, Pooled):
        return Pooled(pulled_back(law.paths, by))
    if isinstance(by, Logarithm) and isinstance(law, Normal | Mixture):
        return Exponentiated(law)
    return Transformed(law, by)


@dataclass(frozen=True, eq=False)
class Transformed(Distribution):
    """The laws of x, where ``by.forward(x)`` follows ``law``."""

    law: Distribution
    by: Map

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``, Jacobian included."""
        y = self.by.forward(x)
        inside = np.isfinite(y)
        density = self.law.logpdf(np.where(inside, y, 1.0))
        return np.where(inside, density + np.where(inside, self.by.log_slope(x), 0.0), -np.inf)

    def cdf(self, x: Array) -> Array:
        """The probability of ``x`` or less."""
        y = self.by.forward(x)
        inside = np.isfinite(y)
        return np.where(inside, self.law.cdf(np.where(inside, y, 1.0)), y > 0)

    def ppf(self, q: float | Array) -> Array:
        """The quantiles at probabilities ``q``."""
        return self.by.inverse(self.law.ppf(q))

    def mean(self) -> Array:
        """Each row's mean."""
        return self._moments[0]

    def var(self) -> Array:
        """Each row's variance."""
        return self._moments[1]

    def sample(self, rng: np.random.Generator) -> Array:
        """One draw a row."""
        return self.by.inverse(self.law.sample(rng))

    def take(self, row: int) -> Transformed:
        """One row alone."""
        return Transformed(self.law.take(row), self.by.take(row))

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        if isinstance(self.by, Linear):
            return self.by.inverse(self.law.mean()), self.law.var() / self.by.factor**2
        weights, points = _quadrature(self)
        mean = (weights * points).sum(axis=0)
        return mean, (weights * (points - mean) ** 2).sum(axis=0)


def _quadrature(law: Distribution) -> tuple[Array, Array]:
    """Weights and points that stand for ``law`` in a smooth expectation; a column a row."""
    if isinstance(law, Transformed):
        weights, points = _quadrature(law.law)
        return weights, law.by.inverse(points)
    if isinstance(law, Exponentiated):
        weights, points = _quadrature(law.logs)
        return weights, np.exp(points)
    if isinstance(law, Mixture):
        shares, means, variances = (part.T for part in law.components())
        points = means + np.sqrt(variances) * _NODES[:, None, None]
        weights = shares * _WEIGHTS[:, None, None]
        return weights.reshape(-1, shares.shape[1]), points.reshape(-1, shares.shape[1])
    return _WEIGHTS[:, None], law.ppf(ndtr(_NODES[:, None]))
