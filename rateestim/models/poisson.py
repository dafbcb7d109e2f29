"""A normal step plus a Poisson number of normal jumps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from rateestim.distributions.normal import Mixture, Normal
from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.compiled import kernel, kernel_with, subroutine
from rateestim.numerics.elementary import exp, log

_BLOCK = 16  # terms are summed in blocks, which vectorise; one is nearly always enough
_MOST_JUMPS = 64 * _BLOCK
_COUNTS = np.arange(_MOST_JUMPS + 1.0)
_LOG_FACTORIALS = gammaln(_COUNTS + 1)
_NEGLIGIBLE = 1e-11

Five = tuple[float, float, float, float, float]


@kernel_with(forceinline=True)
def poisson_posterior(
    residual: float, variance: float, intensity: float, jump_mean: float, jump_variance: float
) -> tuple[float, Five, float, Five, float]:
    """Sum over the number of jumps N until the rest cannot matter to its posterior.

    Returns the log density, its derivatives by the five arguments, E[N | residual], its
    derivatives by the same, and P(N > 0 | residual).
    """
    intensity = min(max(intensity, 1e-300), 1e300)
    log_intensity, offset = log(intensity), intensity
    for attempt in range(2):
        # Posterior sums of 1, a and b, each times N⁰, N¹ and N²: a and b are a component's
        # derivatives by its mean and by its variance.
        w0 = w1 = w2 = a0 = a1 = a2 = b0 = b1 = b2 = jumped = 0.0
        for first in range(0, _MOST_JUMPS, _BLOCK):
            for lane in range(_BLOCK):
                count = _COUNTS[first + lane]
                root = 1 / math.sqrt(variance + count * jump_variance)
                z = (residual - count * jump_mean) * root
                log_prior = count * log_intensity - _LOG_FACTORIALS[first + lane]
                w = exp(log_prior - offset - 0.5 * z * z) * root
                wa, wb, square = w * z * root, w * 0.5 * (z * z - 1) * root * root, count * count
                w0, w1, w2 = w0 + w, w1 + w * count, w2 + w * square
                a0, a1, a2 = a0 + wa, a1 + wa * count, a2 + wa * square
                b0, b1, b2 = b0 + wb, b1 + wb * count, b2 + wb * square
                jumped += w if count > 0 else 0.0
            done = first + _BLOCK
            left = exp(min(done * log_intensity - _LOG_FACTORIALS[done] - offset, 700.0))
            enough = _NEGLIGIBLE * w0 * math.sqrt(variance + done * jump_variance)
            if not left > enough and done > intensity:
                break
        if w0 > 1e-200 or attempt:
            break
        offset = _largest_exponent(residual, variance, log_intensity, jump_mean, jump_variance)
    c = 1 / w0
    n = w1 * c
    slopes = (-a0 * c, b0 * c, n / intensity - 1, a1 * c, b1 * c)
    n_slopes = (
        (n * a0 - a1) * c,
        (b1 - n * b0) * c,
        (w2 * c - n * n) / intensity,
        (a2 - n * a1) * c,
        (b2 - n * b1) * c,
    )
    return offset - intensity + log(w0) - 0.5 * LOG_2PI, slopes, n, n_slopes, jumped * c


@subroutine
def _largest_exponent(
    residual: float, variance: float, log_intensity: float, jump_mean: float, jump_variance: float
) -> float:
    """What to divide the terms by, in logs, when a move is so large that they all underflow."""
    largest = -math.inf
    for j in range(_MOST_JUMPS):
        surprise = 0.5 * (residual - j * jump_mean) ** 2 / (variance + j * jump_variance)
        largest = max(largest, j * log_intensity - _LOG_FACTORIALS[j] - surprise)
    return largest + 1e-15 * abs(largest)  # rounding must not carry a term past overflow


@kernel
def _posteriors(arguments: Array) -> Array:
    out = np.zeros((3, arguments.shape[1]))
    for t in range(arguments.shape[1]):
        out[0, t], _, out[1, t], _, out[2, t] = poisson_posterior(
            arguments[0, t], arguments[1, t], arguments[2, t], arguments[3, t], arguments[4, t]
        )
    return out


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
        arguments = np.array(np.broadcast_arrays(x - self.centre, *self._rest()))
        return _posteriors(arguments.reshape(5, -1)).reshape(3, *arguments.shape[1:])

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``, summed as far as that move requires."""
        return np.asarray(self.posterior(x)[0])

    def components(self) -> tuple[Array, Array, Array]:
        """Every number of jumps to which the prior gives weight."""
        centre, variance, intensity, jump_mean, jump_variance = (
            part[:, None] for part in np.broadcast_arrays(self.centre, *self._rest())
        )
        most = float(np.max(intensity, initial=0.0))
        counts = np.arange(min(max(most + 7 * math.sqrt(most) + 8, 21), _MOST_JUMPS) // 1)
        weights = np.exp(xlogy(counts, intensity) - intensity - gammaln(counts + 1))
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
