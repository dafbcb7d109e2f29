"""What every predictive distribution can do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from rateestim.numerics.arrays import Array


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

    def centre_and_width(self) -> tuple[Array, Array]:
        """The mean and the standard deviation, or their like where those need not exist."""
        return self.mean(), np.sqrt(self.var())

    def stretched(self, shift: Array, factor: Array) -> Distribution:
        """The laws of ``shift + factor·x``, for a positive factor."""
        return Stretched(self, shift, factor)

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
        x = self._first_guess(q, mean + deviation * ndtri(q))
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

    def _first_guess(self, q: Array, normal_quantiles: Array) -> Array:
        """Where `ppf` starts."""
        return normal_quantiles


@dataclass(frozen=True, eq=False)
class Stretched(Distribution):
    """The laws of ``shift + factor·x``, where x follows ``law``."""

    law: Distribution
    shift: Array
    factor: Array

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``."""
        return self.law.logpdf((x - self.shift) / self.factor) - np.log(self.factor)

    def cdf(self, x: Array) -> Array:
        """The probability of ``x`` or less."""
        return self.law.cdf((x - self.shift) / self.factor)

    def mean(self) -> Array:
        """Each row's mean."""
        return self.shift + self.factor * self.law.mean()

    def var(self) -> Array:
        """Each row's variance."""
        return self.factor**2 * self.law.var()

    def sample(self, rng: np.random.Generator) -> Array:
        """One draw a row."""
        return self.shift + self.factor * self.law.sample(rng)


def log_sum(terms: Array) -> Array:
    """Log Σ exp over the last axis; several times as fast as scipy's on these shapes."""
    top = np.maximum(terms.max(axis=-1, keepdims=True), np.finfo(float).min)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.exp(terms - top).sum(axis=-1)) + top[..., 0])
