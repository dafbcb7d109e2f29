"""Tests on one series of residuals. Each gives a statistic and its p-value."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import chdtrc, ndtr

from rateestim.evaluation.resampling import simulated_pvalue
from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import kernel
from rateestim.numerics.seeds import make_generator


def west_cho(x: Array, lags: int) -> tuple[float, float]:
    """Ljung and Box's test, with West and Cho's allowance for changing variance.

    The statistic is n(n + 2)·Σ γⱼ²/(Kⱼ(n − j)), with γⱼ the autocovariance and Kⱼ the mean of
    xₜ²xₜ₋ⱼ², both over n. It is χ² with ``lags`` degrees of freedom if x is uncorrelated.
    """
    statistic = _west_cho_statistic(x - x.mean(), lags)
    return statistic, float(chdtrc(lags, statistic))


def shuffled_west_cho(x: Array, lags: int, n_shuffles: int, seed: int) -> tuple[float, float]:
    """`west_cho` against shuffles of x. For a skewed series, such as squares, χ² is far off."""
    generator, centred = make_generator(seed), x - x.mean()
    draws = [_west_cho_statistic(generator.permutation(centred), lags) for _ in range(n_shuffles)]
    statistic = _west_cho_statistic(centred, lags)
    return statistic, simulated_pvalue(statistic, np.array(draws))


@kernel
def _west_cho_statistic(centred: Array, lags: int) -> float:
    n, statistic = len(centred), 0.0
    for lag in range(1, lags + 1):
        later, total, spread = centred[lag:], 0.0, 0.0
        for t in range(n - lag):
            total += later[t] * centred[t]
            spread += (later[t] * centred[t]) ** 2
        if spread > 0:
            statistic += (n + 2) / (n - lag) * total**2 / spread
    return statistic


def zero_mean(x: Array) -> tuple[float, float]:
    """The t statistic of a zero mean, with its two-sided normal p-value."""
    statistic = float(x.mean() / x.std(ddof=1) * math.sqrt(len(x)))
    return statistic, float(2 * ndtr(-abs(statistic)))


def symmetry(x: Array) -> tuple[float, float]:
    """A test of zero skewness that, unlike the usual one, does not take fat tails for skew."""
    scores = (x - x.mean()) / x.std()
    return zero_mean(np.asarray(scores**3 - 3 * scores))
