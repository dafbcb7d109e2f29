"""The CRPS and the quantiles of thousands of pooled normals, from one table of their law."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr, ndtri

from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import kernel

_REACH, _STEPS = 5.0, 256
_NORMAL = ndtr(np.arange(-_REACH * _STEPS, _REACH * _STEPS + 2) / _STEPS)
_POINTS = 280


def summarise(
    weights: Array, means: Array, variances: Array, outcome: float, levels: Array
) -> tuple[float, Array]:
    """The CRPS to 1e-3 of itself, and the quantiles to 1e-4 in probability.

    The table's points are even in t, with x = centre + width·sinh t, which spans any scales.
    """
    weights, deviations = weights / weights.sum(), np.sqrt(variances)
    some = slice(None, None, len(means) // 200 + 1)
    low, centre, high = np.sort(means[some])[np.array([1, 2, 3]) * len(means[some]) // 4]
    width = (high - low + math.exp(weights @ np.log(deviations))) / 2
    ends = (means - _REACH * deviations).min(), (means + _REACH * deviations).max()
    first, last = np.arcsinh((np.array(ends) - centre) / width)
    t = np.linspace(first, last, _POINTS)
    x = centre + width * np.sinh(t)
    cdf = _tabulate(weights, means, deviations, x, _NORMAL)
    # The score is 2∫F up to the outcome, less that stretch, plus ∫(1 − F)² over the whole table.
    stretch, inside = width * np.cosh(t) * (t[1] - t[0]), min(max(outcome, x[0]), x[-1])
    below = np.cumsum(cdf * stretch) - (cdf * stretch) / 2 - np.gradient(cdf * stretch) / 12
    place = min(int(np.searchsorted(x, inside, side="right")), _POINTS - 1) - 1
    area = below[place] + (inside - x[place]) * (cdf[place] + np.interp(inside, x, cdf)) / 2
    rest = (1 - cdf) ** 2 * stretch
    whole = rest.sum() - rest[0] / 2 + (rest[1] - rest[0]) / 12
    loss = 2 * area - (inside - x[0]) + whole + abs(outcome - inside)
    return float(loss), centre + width * np.sinh(
        np.interp(ndtri(levels), ndtri(cdf.clip(1e-12, 1 - 1e-12)), t)
    )


@kernel
def _tabulate(weights: Array, means: Array, deviations: Array, x: Array, normal: Array) -> Array:
    """The distribution function at ``x``. Each normal is worked out only within its reach."""
    cdf, passed = np.zeros(len(x)), np.zeros(len(x) + 1)
    for i in range(len(means)):
        start, per_step = means[i] - _REACH * deviations[i], _STEPS / deviations[i]
        j, size = 0, len(x)
        while size:  # the first point past the start
            half = size // 2
            j, size = (j + half + 1, size - half - 1) if x[j + half] < start else (j, half)
        while j < len(x):
            place = (x[j] - start) * per_step
            if place >= len(normal) - 2:
                break
            k = int(place)
            cdf[j] += weights[i] * (normal[k] + (place - k) * (normal[k + 1] - normal[k]))
            j += 1
        passed[j] += weights[i]
    total = 0.0
    for j in range(len(x)):
        total += passed[j]
        cdf[j] += total
    return cdf
