"""A normal step plus a Poisson number of normal jumps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from rateestim.distributions.normal import Mixture, Normal
from rateestim.models.poisson_kernels import BASE, LOG_DENSITY, MOST_JUMPS, new_table, solve
from rateestim.numerics.arrays import Array

_ROWS_A_TABLE = 4_000  # so that it stays in the processor's cache


@dataclass(frozen=True, eq=False)
class PoissonJumps(Mixture):
    """Given j ~ Poisson(``intensity``), N(centre + j·jump_mean, variance + j·jump_variance)."""

    centre: Array
    variance: float | Array
    intensity: float | Array
    jump_mean: float | Array
    jump_variance: float | Array

    def posterior(self, x: Array) -> Array:
        """The log density at ``x``, the expected number of jumps, and the chance of any."""
        arguments = np.broadcast_arrays(x - self.centre, *self._rest())
        found, n = np.empty((3, *arguments[0].shape)), arguments[0].size
        for start in range(0, n, _ROWS_A_TABLE):
            rows = slice(start, min(start + _ROWS_A_TABLE, n))
            table = new_table(size := rows.stop - start)
            for row, argument in enumerate(arguments):
                table[row, :size] = argument[rows] if argument.ndim == 1 else argument.flat[rows]
            solve(table)
            found.reshape(3, n)[:, rows] = table[LOG_DENSITY:BASE, :size]
        return found

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``, summed as far as that move requires."""
        return np.asarray(self.posterior(x)[0])

    def components(self) -> tuple[Array, Array, Array]:
        """Every number of jumps to which the prior gives weight."""
        centre, variance, intensity, jump_mean, jump_variance = (
            part[:, None] for part in np.broadcast_arrays(self.centre, *self._rest())
        )
        most = float(np.max(intensity, initial=0.0))
        counts = np.arange(min(max(most + 7 * math.sqrt(most) + 8, 21), MOST_JUMPS) // 1)
        log_intensity = np.log(np.maximum(intensity, 1e-320))
        weights = np.exp(counts * log_intensity - intensity - gammaln(counts + 1))
        return weights, centre + counts * jump_mean, variance + counts * jump_variance

    def mean(self) -> Array:
        """Each row's mean."""
        return self.centre + self.intensity * self.jump_mean

    def var(self) -> Array:
        """Each row's variance."""
        jumps = self.intensity * (self.jump_variance + self.jump_mean**2)
        return self.variance + jumps + np.zeros_like(self.centre)

    def sample(self, rng: np.random.Generator) -> Array:
        """One draw a row."""
        counts = rng.poisson(self.intensity, len(self.centre))
        variance = self.variance + counts * self.jump_variance
        return Normal(self.centre + counts * self.jump_mean, variance).sample(rng)

    def _rest(self) -> tuple[float | Array, ...]:
        return self.variance, self.intensity, self.jump_mean, self.jump_variance
