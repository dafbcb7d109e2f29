"""Student's t, and its skewed form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaln, digamma, stdtr, stdtrit

from rateestim.distributions.base import Distribution
from rateestim.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class SplitT(Distribution):
    """Fernández and Steel's (1998) split t, about its ``mode``.

    With T a standard t of ``nu`` degrees of freedom, the rate is mode + scale·xi·|T| with
    probability xi²/(1 + xi²), and otherwise mode − scale·|T|/xi. The mean needs nu > 1, and the
    variance is infinite unless nu > 2.
    """

    mode: Array
    scale: float | Array
    nu: float
    xi: float | Array = 1.0

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``."""
        nu, width = self.nu, self.scale * (self.xi + 1 / self.xi) / 2
        peak = -betaln(nu / 2, 0.5) - np.log(nu) / 2 - np.log(width)
        return np.asarray(peak - (nu + 1) / 2 * np.log1p(self._standard(x) ** 2 / nu))

    def cdf(self, x: Array) -> Array:
        """The probability of ``x`` or less."""
        t, below = self._standard(x), self._below
        tail = 2 * stdtr(self.nu, -np.abs(t))
        return np.asarray(np.where(t < 0, below * tail, 1 - (1 - below) * tail))

    def ppf(self, q: float | Array) -> Array:
        """The quantiles at probabilities ``q``."""
        below = self._below
        size = -stdtrit(self.nu, np.where(q < below, q / below, (1 - q) / (1 - below)) / 2)
        return self._placed(size, q < below)

    def mean(self) -> Array:
        """Each row's mean."""
        return np.asarray(self.mode + self.scale * _shift(self.nu, self.xi))

    def var(self) -> Array:
        """Each row's variance."""
        return np.asarray(self.scale**2 * _spread(self.nu, self.xi) + np.zeros_like(self.mode))

    def sample(self, rng: np.random.Generator) -> Array:
        """One draw a row."""
        size = np.abs(rng.standard_t(self.nu, len(self.mode)))
        return self._placed(size, rng.random(len(size)) < self._below)

    def centre_and_width(self) -> tuple[Array, Array]:
        """The mode, and a width that is finite whatever ``nu``."""
        return self.mode, self.scale * (self.xi + 1 / self.xi) / 2 + np.zeros_like(self.mode)

    def stretched(self, shift: Array, factor: Array) -> SplitT:
        """The laws of ``shift + factor·x``."""
        return SplitT(shift + factor * self.mode, factor * self.scale, self.nu, self.xi)

    @property
    def _below(self) -> float | Array:
        return 1 / (1 + self.xi**2)

    def _standard(self, x: Array) -> Array:
        e = (x - self.mode) / self.scale
        return np.where(e > 0, e / self.xi, e * self.xi)

    def _placed(self, size: Array, is_below: Any) -> Array:
        return self.mode + self.scale * size * np.where(is_below, -1 / self.xi, self.xi)


class SkewedT(SplitT):
    """Hansen's (1994) skewed t, as in ``arch``, with means ``centre`` and variances ``variance``.

    It is a split t with xi² = (1 + skew)/(1 − skew), moved and scaled to those moments.

    Parameters
    ----------
    nu : float
        The degrees of freedom, above 2.
    skew : float
        From −1 to 1; a positive one lengthens the upper tail.

    Examples
    --------
    >>> SkewedT(np.array([3.0]), 0.04, nu=5, skew=0.3).ppf(np.array([0.05, 0.95])).round(3)
    array([2.733, 3.346])
    """

    def __init__(self, centre: Array, variance: float | Array, nu: float, skew: float) -> None:
        xi = np.sqrt(np.divide(1 + skew, 1 - skew))
        scale = np.sqrt(variance / _spread(nu, xi))
        super().__init__(centre - scale * _shift(nu, xi), scale, nu, xi)

    def take(self, row: int) -> Distribution:
        """One row alone."""
        return SplitT(self.mode, self.scale, self.nu, self.xi).take(row)


class StudentT(SkewedT):
    """Student's t with means ``centre``, variances ``variance`` and ``nu`` > 2 degrees of freedom.

    Its scale is √(variance·(nu − 2)/nu), so it can stand wherever `Normal` does.

    Examples
    --------
    >>> StudentT(np.array([3.0]), 0.04, nu=5).ppf(0.975).round(3)
    array([3.398])
    """

    def __init__(self, centre: Array, variance: float | Array, nu: float) -> None:
        super().__init__(centre, variance, nu, 0.0)


def skewed_t_scores(shock: Array, variance: Array, nu: float, skew: float) -> Array:
    """The log density of a `SkewedT` about 0, and its derivatives by the four arguments.

    With z = shock/√variance it is log(bc/√variance) − (ν + 1)/2·log(1 + w²/(ν − 2)), where
    w = (bz + a)/(1 ± skew), a = 4·skew·c(ν − 2)/(ν − 1) and b² = 1 + 3·skew² − a².
    """
    log_c = -betaln(nu / 2, 0.5) - math.log(nu - 2) / 2
    log_c_by_nu = (digamma((nu + 1) / 2) - digamma(nu / 2) - 1 / (nu - 2)) / 2
    a_by_skew = 4 * math.exp(log_c) * (nu - 2) / (nu - 1)
    a = skew * a_by_skew
    a_by_nu = a * (log_c_by_nu + 1 / (nu - 2) - 1 / (nu - 1))
    b = math.sqrt(1 + 3 * skew**2 - a**2)
    b_by_nu, b_by_skew = -a * a_by_nu / b, (3 * skew - a * a_by_skew) / b
    deviation = np.sqrt(variance)
    z = shock / deviation
    side = np.where(b * z + a < 0, -1.0, 1.0)
    w = (b * z + a) / (1 + side * skew)
    tail, weight = np.log1p(w**2 / (nu - 2)), (nu + 1) * w / (nu - 2 + w**2)
    pull = -weight / (1 + side * skew)  # the derivative by bz + a
    by_nu = b_by_nu / b + log_c_by_nu + (weight * w / (nu - 2) - tail) / 2
    return np.array(
        [
            math.log(b) + log_c - np.log(deviation) - (nu + 1) / 2 * tail,
            pull * b / deviation,
            -(1 + pull * b * z) / (2 * variance),
            by_nu + pull * (b_by_nu * z + a_by_nu),
            b_by_skew / b + pull * (b_by_skew * z + a_by_skew - side * w),
        ]
    )


def _shift(nu: float, xi: float | Array) -> Any:
    """The mean of a split t with mode 0 and scale 1."""
    if not nu > 1:
        return math.nan
    return 2 * math.sqrt(nu) / (nu - 1) * math.exp(-betaln(nu / 2, 0.5)) * (xi - 1 / xi)


def _spread(nu: float, xi: float | Array) -> Any:
    """Its variance."""
    return nu / (nu - 2) * (xi**2 - 1 + xi**-2) - _shift(nu, xi) ** 2 if nu > 2 else math.inf
