"""The CRPS and the quantiles of thousands of pooled normals, from one table of their law."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr, ndtri

from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import compact_kernel, kernel

_REACH, _STEPS = 5.0, 256
_NORMAL = ndtr(np.arange(-_REACH * _STEPS, _REACH * _STEPS + 2) / _STEPS)
_POINTS = 280
_EVEN = np.linspace(0, 1, _POINTS)
# Normals this close in log variance, and in mean as a share of their deviation, are merged.
_VARIANCE_BIN, _MEAN_BIN = 0.1, 0.3
_SLOTS = 1 << 14


def summarise(
    weights: Array, means: Array, variances: Array, outcome: float, levels: Array
) -> tuple[float, Array]:
    """The CRPS to 1e-3 of itself, and the quantiles to 1e-4 in probability.

    The table's points are even in t, with x = centre + width·sinh t, which spans any scales.
    """
    some = slice(None, None, len(means) // 200 + 1)
    low, centre, high = np.sort(means[some])[np.array([1, 2, 3]) * len(means[some]) // 4]
    weights, means, variances = merge(weights / weights.sum(), means, variances)
    deviations = np.sqrt(variances)
    width = (high - low + math.exp(weights @ np.log(deviations))) / 2
    ends = (means - _REACH * deviations).min(), (means + _REACH * deviations).max()
    first, last = np.arcsinh((np.array(ends) - centre) / width)
    t = first + (last - first) * _EVEN
    x = centre + width * np.sinh(t)
    cdf = _tabulate(weights, means, deviations, x, _NORMAL)
    # The score is 2∫F up to the outcome, less that stretch, plus ∫(1 − F)² over the whole table.
    stretch, inside = width * np.cosh(t) * (t[1] - t[0]), min(max(outcome, x[0]), x[-1])
    heights = cdf * stretch
    below = heights.cumsum() - heights / 2
    below[1:-1] -= (heights[2:] - heights[:-2]) / 24
    place = min(int(np.searchsorted(x, inside, side="right")), _POINTS - 1) - 1
    area = below[place] + (inside - x[place]) * (cdf[place] + np.interp(inside, x, cdf)) / 2
    rest = (1 - cdf) ** 2 * stretch
    whole = rest.sum() - rest[0] / 2 + (rest[1] - rest[0]) / 12
    loss = 2 * area - (inside - x[0]) + whole + abs(outcome - inside)
    return float(loss), centre + width * np.sinh(
        np.interp(ndtri(levels), ndtri(cdf.clip(1e-12, 1 - 1e-12)), t)
    )


def merge(weights: Array, means: Array, variances: Array) -> Array:
    """The same three rows, after normals that nearly coincide become one with their moments.

    That moves the distribution function by up to about 1e-4, and the choice of paths by 1e-2.
    Bins are counted from the first normal, so that they do not depend on the units.
    """
    levels = np.rint(np.log(variances / variances[0]) * (1 / _VARIANCE_BIN))
    per_width = np.exp(levels * (-_VARIANCE_BIN / 2)) / (_MEAN_BIN * math.sqrt(variances[0]))
    merged = np.empty((5, len(means)))
    places = np.rint((means - means[0]) * per_width)
    size = _merge(weights, means, variances, levels, places, np.zeros(_SLOTS, np.int32), merged)
    return merged[:3, :size]


@compact_kernel
def _merge(
    weights: Array,
    means: Array,
    variances: Array,
    levels: Array,
    places: Array,
    slots: Array,
    out: Array,
) -> int:
    """Bins are found through a hash table. One that loses its slot just starts a second normal."""
    size = 0
    for i in range(len(means)):
        slot = np.uint64(int(levels[i] * 1009 + places[i]) & (_SLOTS - 1))
        j = slots[slot]
        if not (j < size and out[3, j] == levels[i] and out[4, j] == places[i]):
            slots[slot], j, size = size, size, size + 1
            out[0, j], out[1, j], out[2, j], out[3, j], out[4, j] = (
                0,
                means[i],
                0,
                levels[i],
                places[i],
            )
        out[0, j] += weights[i]
        share, miss = weights[i] / out[0, j], means[i] - out[1, j]
        out[1, j] += share * miss
        out[2, j] += share * (variances[i] + (1 - share) * miss * miss - out[2, j])
    return size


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
