"""Normal laws, their mixtures, and their exponentials."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from rateestim.distributions.base import Distribution, log_sum
from rateestim.numerics.arrays import LOG_2PI, Array


@dataclass(frozen=True, eq=False)
class Normal(Distribution):
    """Normal distributions with means ``centre`` and variances ``variance``.

    Examples
    --------
    >>> Normal(np.array([3.0]), 0.04).ppf(0.975).round(3)
    array([3.392])
    """

    centre: Array
    variance: float | Array

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``."""
        return -0.5 * (LOG_2PI + np.log(self.variance) + (x - self.centre) ** 2 / self.variance)

    def cdf(self, x: Array) -> Array:
        """The probability of ``x`` or less."""
        return np.asarray(ndtr((x - self.centre) / np.sqrt(self.variance)))

    def ppf(self, q: float | Array) -> Array:
        """The quantiles at probabilities ``q``."""
        return np.asarray(self.centre + np.sqrt(self.variance) * ndtri(q))

    def mean(self) -> Array:
        """Each row's mean."""
        return self.centre

    def var(self) -> Array:
        """Each row's variance."""
        return self.variance + np.zeros_like(self.centre)

    def sample(self, rng: np.random.Generator) -> Array:
        """One draw a row."""
        draws = rng.standard_normal(len(self.centre))
        draws *= np.sqrt(self.variance)
        draws += self.centre
        return draws

    def stretched(self, shift: Array, factor: Array) -> Normal:
        """The laws of ``shift + factor·x``."""
        return Normal(shift + factor * self.centre, factor**2 * self.variance)

    def log_exp_moment(self, power: float) -> Array:
        """The log of the mean of exp(power·x)."""
        return power * self.centre + power**2 * self.variance / 2


class Mixture(Distribution):
    """Mixtures of normals, however their components are found."""

    @abstractmethod
    def components(self) -> tuple[Array, Array, Array]:
        """The weights, means and variances: one row a distribution, one column a component."""

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``."""
        weights, means, variances = self.components()
        with np.errstate(divide="ignore"):
            return log_sum(np.log(weights) + Normal(means, variances).logpdf(x[..., None]))

    def cdf(self, x: Array) -> Array:
        """The probability of ``x`` or less."""
        weights, means, variances = self.components()
        below = (weights * Normal(means, variances).cdf(x[..., None])).sum(axis=-1)
        return np.asarray(np.minimum(below, 1.0))

    def mean(self) -> Array:
        """Each row's mean."""
        weights, means, _ = self.components()
        return np.asarray((weights * means).sum(axis=-1))

    def var(self) -> Array:
        """Each row's variance."""
        weights, means, variances = self.components()
        spread = (means - self.mean()[:, None]) ** 2
        return np.asarray((weights * (variances + spread)).sum(axis=-1))

    def sample(self, rng: np.random.Generator) -> Array:
        """One draw a row."""
        weights, means, variances = self.components()
        rows = np.arange(len(weights))
        chosen = (weights[:, :-1].cumsum(axis=1) < rng.random((len(rows), 1))).sum(axis=1)
        return Normal(means[rows, chosen], variances[rows, chosen]).sample(rng)

    def stretched(self, shift: Array, factor: Array) -> NormalMixture:
        """The laws of ``shift + factor·x``."""
        (weights, means, variances), factor = self.components(), factor[:, None]
        return NormalMixture(weights, shift[:, None] + factor * means, factor**2 * variances)

    def log_exp_moment(self, power: float) -> Array:
        """The log of the mean of exp(power·x)."""
        weights, means, variances = self.components()
        with np.errstate(divide="ignore"):
            return log_sum(np.log(weights) + Normal(means, variances).log_exp_moment(power))


@dataclass(frozen=True, eq=False)
class NormalMixture(Mixture):
    """Mixtures of normals whose arrays broadcast to a row a distribution, a column a component.

    Examples
    --------
    >>> NormalMixture(np.array([0.9, 0.1]), np.array([[3.0, 4.0]]), np.array([0.01, 1.0])).mean()
    array([3.1])
    """

    weights: Array
    means: Array
    variances: Array

    def components(self) -> tuple[Array, Array, Array]:
        """The weights, means and variances: one row a distribution, one column a component."""
        weights, means, variances = np.broadcast_arrays(self.weights, self.means, self.variances)
        return weights, means, variances

    def take(self, row: int) -> NormalMixture:
        """One row alone."""
        return NormalMixture(*(part[row : row + 1] for part in self.components()))


@dataclass(frozen=True, eq=False)
class Exponentiated(Distribution):
    """The laws of rates whose logarithms follow ``logs``."""

    logs: Normal | Mixture

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``, Jacobian included."""
        log_x = np.log(np.where(x > 0, x, 1.0))
        return np.where(x > 0, self.logs.logpdf(log_x) - log_x, -np.inf)

    def cdf(self, x: Array) -> Array:
        """The probability of ``x`` or less."""
        return np.where(x > 0, self.logs.cdf(np.log(np.where(x > 0, x, 1.0))), 0.0)

    def ppf(self, q: float | Array) -> Array:
        """The quantiles at probabilities ``q``."""
        return np.exp(self.logs.ppf(q))

    def mean(self) -> Array:
        """Each row's mean."""
        return np.exp(self.logs.log_exp_moment(1))

    def var(self) -> Array:
        """Each row's variance."""
        first, second = self.logs.log_exp_moment(1), self.logs.log_exp_moment(2)
        return np.asarray(np.exp(2 * first) * np.expm1(second - 2 * first))

    def sample(self, rng: np.random.Generator) -> Array:
        """One draw a row."""
        return np.exp(self.logs.sample(rng))
