"""Hong and Li's statistics, in time and memory that grow linearly with the rows."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import kernel

# ∫k² over the kernel's support; its mean once renormalised at a boundary; Q's variance.
_ROUGHNESS, _EDGE_ROUGHNESS, _VARIANCE = 5 / 7, 0.9198592727, 0.5333671436
# The nodes of the grid under one kernel. They give Q to 0.1%, or to 0.005 near zero.
_WINDOW = 16


def q_statistics(z: Array, lags: int, bandwidth_rows: int | None = None) -> Array:
    """Q(1) to Q(``lags``), with the bandwidth for so many rows: by default those of ``z``."""
    n = len(z)
    h = float(z.std(ddof=1)) * (bandwidth_rows or n) ** (-1 / 6)
    first_nodes, heights, masses = _kernel_rows(z, h, int(_WINDOW / 2 / h))
    squares, totals = _integrals(_packed(first_nodes), heights, masses, lags)
    pairs = n - np.arange(1, lags + 1)
    distances = squares / pairs**2 - 2 * totals / pairs + 1
    centre = ((1 / h - 2) * _ROUGHNESS + 2 * _EDGE_ROUGHNESS) ** 2 - 1
    return np.asarray(h * (pairs * distances - centre) / math.sqrt(_VARIANCE))


def m_statistic(z: Array, power: int, lagged_power: int, truncation: int) -> float:
    """M(``power``, ``lagged_power``), with Bartlett weights that vanish at lag ``truncation``."""
    later, earlier = (x - x.mean() for x in (_power(z, power), _power(z, lagged_power)))
    lags = np.arange(1, truncation)
    products = np.array([later[lag:] @ earlier[:-lag] for lag in lags.tolist()])
    squared_correlations = products**2 / ((later @ later) * (earlier @ earlier))
    weights = (1 - lags / truncation) ** 2
    excess = weights @ ((len(z) - lags) * squared_correlations - 1)
    return float(excess / math.sqrt(2 * weights @ weights))


def _power(z: Array, exponent: int) -> Array:
    """Repeated products, which are many times quicker than ``z ** 3``."""
    return z if exponent == 1 else z * _power(z, exponent - 1) if exponent <= 4 else z**exponent


def _packed(first_nodes: NDArray[np.int64]) -> NDArray[np.int64]:
    """Renumber the nodes without those that no kernel touches.

    Bunched transforms make the bandwidth tiny, and the whole grid would not fit in memory.
    """
    if np.ptp(first_nodes) < 32 * _WINDOW:
        return np.asarray(first_nodes - first_nodes.min())
    distinct, which = np.unique(first_nodes, return_inverse=True)
    return np.asarray(np.cumsum(np.minimum(np.diff(distinct, prepend=distinct[0]), _WINDOW))[which])


@kernel
def _kernel_rows(z: Array, h: float, n_nodes: int) -> tuple[NDArray[np.int64], Array, Array]:
    """Each transform's first node, its kernel there on times √weight, and the kernel's integral."""
    first_nodes = np.empty(len(z), np.int64)
    heights, masses = np.empty((len(z), _WINDOW)), np.zeros(len(z))
    roots, scales = _edge_factors(h, n_nodes)
    for t in range(len(z)):
        first_nodes[t] = math.ceil((z[t] - h) * n_nodes - 0.5)
        for i in range(_WINDOW):
            node = first_nodes[t] + i
            edge = min(min(node, n_nodes - 1 - node), _WINDOW)
            u = ((node + 0.5) / n_nodes - z[t]) / h
            heights[t, i] = max(1 - u * u, 0.0) ** 2 * scales[edge] if edge >= 0 else 0.0
            masses[t] += heights[t, i] * roots[max(edge, 0)]
    return first_nodes, heights, masses


@kernel
def _edge_factors(h: float, n_nodes: int) -> tuple[Array, Array]:
    """By distance from the nearer end: √weight, and that over the kernel's mass inside [0, 1]."""
    weights = np.ones(_WINDOW + 1)
    # These make the midpoint rule exact for a quartic at an end.
    weights[:5] += np.array([909, -2213, 2145, -1047, 206]) / 5760
    roots = np.sqrt(weights / n_nodes)
    reach = np.minimum((np.arange(_WINDOW + 1) + 0.5) / (n_nodes * h), 1.0)
    inside = 0.5 + 15 / 16 * (reach - 2 / 3 * reach**3 + reach**5 / 5)
    return roots, roots * (15 / 16) / (h * inside)


@kernel
def _integrals(
    first_nodes: NDArray[np.int64], heights: Array, masses: Array, lags: int
) -> tuple[Array, Array]:
    """For each lag, ∬G² and ∬G, where G sums the product kernels of all pairs."""
    size = first_nodes.max() + _WINDOW
    grid = np.empty(size * size)
    squares, totals = np.zeros(lags), np.zeros(lags)
    for lag in range(1, lags + 1):
        grid[:] = 0.0
        for t in range(lag, len(masses)):
            totals[lag - 1] += masses[t] * masses[t - lag]
            corner = first_nodes[t] * size + first_nodes[t - lag]
            for i in range(_WINDOW):
                start, height = np.uint64(corner + i * size), heights[t, i]
                for j in range(_WINDOW):  # unsigned, so that no check for wrapping slows it
                    grid[start + np.uint64(j)] += height * heights[t - lag, j]
        for height in grid:  # not a product, which would go to threaded BLAS
            squares[lag - 1] += height * height
    return squares, totals
