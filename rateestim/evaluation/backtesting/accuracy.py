"""Tests of forecasts: whether losses differ, and whether intervals cover."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, chdtrc, stdtr, xlogy

from rateestim.inference.covariance import long_run_sum, newey_west_lags
from rateestim.numerics.arrays import Array

Flags = NDArray[np.bool_]

# Losses that agree to this share of their size come from one model under two names.
_SAME = 1e-9
_BOOTSTRAP_DRAWS = 2_000
_FEWEST_TARGETS = 10


def diebold_mariano(first: Array, second: Array, horizon: int) -> tuple[float, float]:
    """The statistic and two-sided p-value for equal mean loss; positive favours the first.

    The variance is Newey-West's, with 4(horizon − 1) more lags than usual because forecasts
    overlap. Where the lags span a share b of the sample, that estimate is too small by the factor
    1 − b + b²/3, and as noisy as a χ² with 1.5/b degrees of freedom; the test allows for both.
    The results are NaN with too few targets for the horizon, or with an infinite loss.
    """
    n = len(first)
    if n < max(_FEWEST_TARGETS, 5 * horizon) or not np.isfinite([first, second]).all():
        return math.nan, math.nan
    gain = second - first
    if np.abs(gain).max() <= _SAME * np.abs(first).max():
        return 0.0, 1.0
    lags = newey_west_lags(n) + 4 * (horizon - 1)
    variance = long_run_sum((gain - gain.mean())[:, None], lags).item() / n**2
    b = (lags + 1) / n
    with np.errstate(divide="ignore"):
        statistic = float(gain.mean() * np.sqrt((1 - b + b * b / 3) / np.float64(variance)))
    return statistic, float(2 * stdtr(1.5 / b, -abs(statistic)))


def confidence_set_pvalues(losses: Array, horizon: int, rng: np.random.Generator) -> Array:
    """Each column's p-value in the model confidence set of Hansen, Lunde and Nason (2011).

    The statistic is the range of the pairs' t ratios, under a circular block bootstrap. A model
    with an infinite loss has 0, and all have NaN with too few targets for the horizon.
    """
    n, n_models = losses.shape
    if n < max(_FEWEST_TARGETS, 5 * horizon):
        return np.full(n_models, np.nan)
    pvalues, left = np.zeros(n_models), np.flatnonzero(np.isfinite(losses).all(axis=0))
    losses = np.where(np.isfinite(losses), losses, 0.0)
    means = losses.mean(axis=0)
    draws = _bootstrap_means(losses - means, round(n ** (1 / 3)) + 2 * (horizon - 1), rng)
    spreads = draws[:, :, None] - draws[:, None, :]
    errors = np.sqrt((spreads**2).mean(axis=0))
    errors[errors <= _SAME * np.abs(losses).mean(axis=0)] = np.inf
    ratios, spreads, highest = (means[:, None] - means) / errors, spreads / errors, 0.0
    while len(left) > 1:
        worst = ratios[np.ix_(left, left)].max(axis=1)
        ranges = spreads[:, left[:, None], left].max(axis=(1, 2))
        highest = max(highest, float(np.mean(ranges >= worst.max())))
        pvalues[left[worst.argmax()]] = highest
        left = np.delete(left, worst.argmax())
    pvalues[left] = 1.0
    return pvalues


def kupiec(missed: Flags, expected: float) -> float:
    """The likelihood ratio for a share ``expected`` of misses; it is χ² with 1 degree."""
    misses, hits = np.count_nonzero(missed), np.count_nonzero(~missed)
    supposed = misses * math.log(expected) + hits * math.log1p(-expected)
    return max(2 * (_best_log_likelihood(missed) - supposed), 0.0)


def independence(missed: Flags) -> float:
    """Christoffersen's likelihood ratio for misses that do not cluster; χ² with 1 degree."""
    before, after = missed[:-1], missed[1:]
    apart = _best_log_likelihood(after[before]) + _best_log_likelihood(after[~before])
    return max(2 * (apart - _best_log_likelihood(after)), 0.0)


def coverage_pvalues(missed: Flags, expected: float) -> tuple[float, float]:
    """The p-values of Kupiec's test, and of Christoffersen's, which adds independence to it."""
    if len(missed) < _FEWEST_TARGETS:
        return math.nan, math.nan
    ratio = kupiec(missed, expected)
    return float(chdtrc(1, ratio)), float(chdtrc(2, ratio + independence(missed)))


def traffic_light(breaches: int, n: int, expected: float) -> str:
    """The Basel zone: green while so few breaches have a chance below 95%, red from 99.99%.

    Examples
    --------
    >>> [traffic_light(count, 250, 0.01) for count in (4, 5, 9, 10)]
    ['green', 'yellow', 'yellow', 'red']
    """
    chance = bdtr(breaches, n, expected) if breaches else 0.0
    return "green" if chance < 0.95 else "yellow" if chance < 0.9999 else "red"


def _best_log_likelihood(missed: Flags) -> float:
    counts = np.array([np.count_nonzero(missed), np.count_nonzero(~missed)])
    return float(xlogy(counts, counts / max(len(missed), 1)).sum())


def _bootstrap_means(losses: Array, length: int, rng: np.random.Generator) -> Array:
    """Means of resamples made of blocks of ``length`` rows, the last of them cut to fit."""
    n = len(losses)
    sums = np.cumsum(np.concatenate([0 * losses[:1], losses, losses[:length]]), axis=0)
    totals = np.zeros((_BOOTSTRAP_DRAWS, losses.shape[1]))
    for filled in range(0, n, length):
        starts = rng.integers(n, size=_BOOTSTRAP_DRAWS)
        totals += sums[starts + min(length, n - filled)] - sums[starts]
    return totals / n
