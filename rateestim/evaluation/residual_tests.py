"""Tests on one series of residuals. Each gives a statistic and its p-value."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import chdtrc, ndtr

from rateestim.series.checking import Array


def west_cho(x: Array, lags: int) -> tuple[float, float]:
    """Ljung and Box's test, with West and Cho's allowance for changing variance.

    The statistic is n(n + 2)·Σ γⱼ²/(Kⱼ(n − j)), with γⱼ the autocovariance and Kⱼ the mean of
    xₜ²xₜ₋ⱼ², both over n. It is χ² with ``lags`` degrees of freedom if x is uncorrelated.
    """
    n, centred, statistic = len(x), x - x.mean(), 0.0
    for lag in range(1, lags + 1):
        products = centred[lag:] * centred[:-lag]
        if spread := products @ products:
            statistic += (n + 2) / (n - lag) * products.sum() ** 2 / spread
    return float(statistic), float(chdtrc(lags, statistic))


def zero_mean(x: Array) -> tuple[float, float]:
    """The t statistic of a zero mean, with its two-sided normal p-value."""
    statistic = float(x.mean() / x.std(ddof=1) * math.sqrt(len(x)))
    return statistic, float(2 * ndtr(-abs(statistic)))


def symmetry(x: Array) -> tuple[float, float]:
    """A test of zero skewness that, unlike the usual one, does not take fat tails for skew."""
    scores = (x - x.mean()) / x.std()
    return zero_mean(np.asarray(scores**3 - 3 * scores))
