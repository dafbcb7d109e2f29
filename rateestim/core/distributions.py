"""Predictive distributions.

An object holds many distributions, one a row: a row is a date when scoring and a path when
simulating. Arguments broadcast against the rows on their last axis.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from rateestim.series.checking import Array

LOG_2PI = math.log(2 * math.pi)


class Distribution(ABC):
    """The laws of some future rates, one a row."""

    @abstractmethod
    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``."""

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """The probability of ``x`` or less."""

    @abstractmethod
    def mean(self) -> Array:
        """Each row's mean."""

    @abstractmethod
    def var(self) -> Array:
        """Each row's variance."""

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> Array:
        """One draw a row."""

    def take(self, row: int) -> Distribution:
        """One row alone. This serves any dataclass whose arrays have one entry a row."""
        parts = {
            name: part[row : row + 1] if isinstance(part, np.ndarray) else part.take(row)
            for name, part in vars(self).items()
            if isinstance(part, Distribution) or np.ndim(part)
        }
        return replace(self, **parts)  # type: ignore[type-var]

    def ppf(self, q: float | Array) -> Array:
        """The quantiles at probabilities ``q``, by Newton steps inside a shrinking bracket."""
        q, mean, deviation = np.broadcast_arrays(q, self.mean(), np.sqrt(self.var()))
        # Cantelli's inequality brackets any quantile of any distribution.
        low, high = mean - deviation * np.sqrt(1 / q), mean + deviation * np.sqrt(1 / (1 - q))
        x = mean + deviation * ndtri(q)
        last_move = high - low
        with np.errstate(all="ignore"):
            for _ in range(200):
                miss = self.cdf(x) - q
                settled = (np.abs(miss) <= 1e-11 * np.minimum(q, 1 - q) + 1e-15) | (
                    high - low <= 1e-15 * np.abs(x)
                )
                if settled.all():
                    break
                low, high = np.where(miss < 0, x, low), np.where(miss < 0, high, x)
                newton = x - miss * np.exp(-self.logpdf(x))
                helps = (low < newton) & (newton < high) & (np.abs(newton - x) < last_move / 2)
                new = np.where(settled, x, np.where(helps, newton, (low + high) / 2))
                x, last_move = new, np.abs(new - x)
        return np.asarray(x)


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
            return _log_sum(np.log(weights) + Normal(means, variances).logpdf(x[..., None]))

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

    def log_exp_moment(self, power: float) -> Array:
        """The log of the mean of exp(power·x)."""
        weights, means, variances = self.components()
        with np.errstate(divide="ignore"):
            return _log_sum(np.log(weights) + Normal(means, variances).log_exp_moment(power))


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


@dataclass(frozen=True, eq=False)
class Pooled(Distribution):
    """One distribution: the average of the rows of ``paths``."""

    paths: Distribution

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``."""
        densities = self.paths.logpdf(x[..., None])
        return _log_sum(densities) - math.log(densities.shape[-1])

    def cdf(self, x: Array) -> Array:
        """The probability of ``x`` or less."""
        return np.asarray(self.paths.cdf(x[..., None]).mean(axis=-1))

    def mean(self) -> Array:
        """The mean, as one row."""
        return np.asarray(self.paths.mean().mean(keepdims=True))

    def var(self) -> Array:
        """The variance, as one row."""
        return np.asarray(self.paths.var().mean(keepdims=True) + self.paths.mean().var())

    def sample(self, rng: np.random.Generator) -> Array:
        """One draw, as one row."""
        return rng.choice(self.paths.sample(rng), size=1)

    def take(self, row: int) -> Pooled:
        """Its only row, which is itself."""
        if row != 0:
            raise IndexError(f"A pooled law has only row 0, not row {row}.")
        return self


def _log_sum(terms: Array) -> Array:
    """Log Σ exp over the last axis; several times as fast as scipy's on these shapes."""
    top = np.maximum(terms.max(axis=-1, keepdims=True), np.finfo(float).min)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.exp(terms - top).sum(axis=-1)) + top[..., 0])
