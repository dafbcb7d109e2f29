"""The average of the laws of simulated paths."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rateestim.distributions.base import Distribution, log_sum
from rateestim.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Pooled(Distribution):
    """One distribution: the average of the rows of ``paths``."""

    paths: Distribution

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``."""
        densities = self.paths.logpdf(x[..., None])
        return log_sum(densities) - math.log(densities.shape[-1])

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
