"""The continuous ranked probability score, ∫(F(x) − 1{x ≥ outcome})² dx; lower is better."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import erf, ndtr

from rateestim.distributions.base import Distribution
from rateestim.distributions.normal import Exponentiated, Mixture, Normal, NormalMixture
from rateestim.distributions.pooled import Pooled
from rateestim.distributions.quantiles import QuantileLaw
from rateestim.distributions.transformed import Transformed
from rateestim.numerics.arrays import Array
from rateestim.series.maps import Linear

# Past this many components, integrating costs less than summing over their pairs.
_MOST_COMPONENTS = 400

_LEVELS = np.array([1e-7, 0.25, 0.5, 0.75, 1 - 1e-7])[:, None]
# These bound the error of the coarse rule; the fine one, which is used, is far closer. Pooled
# paths are dear to evaluate, and carry a sampling error of about 1e-2.
_TOLERANCE, _POOLED_TOLERANCE = 1e-6, 1e-3
_MOST_SPLITS = 100


def crps(law: Distribution, outcome: Array) -> Array:
    """Each row's score, in the units of the rates.

    It is exact for normals, lognormals and mixtures of normals, and otherwise integrated. No row's
    score depends on another row.

    Examples
    --------
    >>> crps(Normal(np.array([3.0]), 1.0), np.array([3.0])).round(6)
    array([0.233695])
    """
    if isinstance(law, Pooled):
        return _crps(condensed(law), outcome, _POOLED_TOLERANCE)
    return _crps(law, outcome, _TOLERANCE)


def crps_and_quantiles(law: Distribution, outcome: Array, levels: Array) -> tuple[Array, Array]:
    """`crps`, and the quantiles with a row a level, at less than the cost of both."""
    if isinstance(law, Pooled) and isinstance(law.paths, Normal | Mixture):
        from rateestim.distributions.pooled_normals import summarise

        loss, quantiles = summarise(
            *_parts(law.paths, 1e-3 * _rarest(levels)), float(outcome[0]), levels
        )
        return np.array([loss]), quantiles[:, None]
    simpler = condensed(law)
    tolerance = _POOLED_TOLERANCE if isinstance(law, Pooled) else _TOLERANCE
    return _crps(simpler, outcome, tolerance), simpler.ppf(levels[:, None])


def _crps(law: Distribution, outcome: Array, tolerance: float) -> Array:
    if isinstance(law, Normal):
        return _mean_size(outcome - law.centre, law.variance) - np.sqrt(law.variance / math.pi)
    if isinstance(law, Transformed) and isinstance(law.by, Linear):
        return _crps(law.law, law.by.forward(outcome), tolerance) / law.by.factor
    if isinstance(law, QuantileLaw):
        return law.crps(outcome)
    if isinstance(law, Exponentiated) and isinstance(law.logs, Normal):
        return _lognormal(law, law.logs, outcome)
    if isinstance(law, Mixture):
        # Row by row, because how many components a law lists may depend on its other rows.
        rows = zip(*law.components(), outcome, strict=True)
        return np.array([_mixture(w, m, v, y, tolerance) for w, m, v, y in rows])
    return _integrate(law, outcome, tolerance)


def condensed(law: Distribution) -> Distribution:
    """A law with fewer components, for quantiles and scores of pooled paths.

    Normals that nearly coincide become one. Other laws are returned as they are.
    """
    if not isinstance(law, Pooled):
        return law
    paths = law.paths
    if isinstance(paths, Transformed):
        return Transformed(condensed(Pooled(paths.law)), paths.by)
    if isinstance(paths, Exponentiated):
        return Exponentiated(_merged(paths.logs))
    return _merged(paths) if isinstance(paths, Normal | Mixture) else law


def _rarest(levels: Array) -> float:
    return float(np.minimum(levels, 1 - levels).min(initial=0.05))


def _parts(paths: Normal | Mixture, least: float = 1e-8) -> tuple[Array, Array, Array]:
    """The weights, means and variances of all the paths' normals that matter."""
    if isinstance(paths, Normal):
        weights, means, variances = np.broadcast_arrays(1.0, paths.centre, paths.variance)
    else:
        weights, means, variances = paths.components()
    matters = weights > least
    return weights[matters], means[matters], variances[matters]


def _merged(paths: Normal | Mixture) -> NormalMixture:
    from rateestim.distributions.pooled_normals import merge

    weights, means, variances = merge(*_parts(paths))[:, None]
    return NormalMixture(weights / weights.sum(), means, variances)


def _mean_size(mean: Array, variance: float | Array) -> Array:
    """E|N(mean, variance)|."""
    width = np.sqrt(2 * variance)
    z = mean / width
    return np.asarray(mean * erf(z) + width * np.exp(-z * z) / math.sqrt(math.pi))


def _mixture(
    weights: Array, means: Array, variances: Array, outcome: float, tolerance: float
) -> float:
    """E|X − outcome| − ½E|X − X′|, for independent draws X and X′."""
    matters = weights > 1e-14
    w, m, v = weights[matters], means[matters], variances[matters]
    if len(w) > _MOST_COMPONENTS:
        return float(_integrate(NormalMixture(w, m[None], v), np.array([outcome]), tolerance)[0])
    i, j = np.nonzero(np.tri(len(w), k=-1, dtype=bool))
    apart = (w[i] * w[j] * _mean_size(m[i] - m[j], v[i] + v[j])).sum()
    return float((w * (_mean_size(outcome - m, v) - w * np.sqrt(v / math.pi))).sum() - apart)


def _lognormal(law: Exponentiated, logs: Normal, outcome: Array) -> Array:
    deviation = np.sqrt(logs.variance)
    with np.errstate(divide="ignore"):
        z = (np.log(np.maximum(outcome, 0.0)) - logs.centre) / deviation
    tails = ndtr(z - deviation) - ndtr(-deviation / math.sqrt(2))
    return np.asarray(outcome * (2 * ndtr(z) - 1) - 2 * law.mean() * tails)


def _clenshaw_curtis(intervals: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. They include the ends, so no step of F can hide between."""
    nodes = -np.cos(np.pi * np.arange(intervals + 1) / intervals)
    legendre = np.polynomial.legendre.legvander(nodes, intervals)
    return (nodes + 1) / 2, np.linalg.solve(legendre.T, np.eye(intervals + 1)[0])


_NODES, _FINE = _clenshaw_curtis(16)
_COARSE = _clenshaw_curtis(8)[1]


def _integrate(law: Distribution, outcome: Array, tolerance: float) -> Array:
    """Adaptive quadrature in t, with x = median + width·sinh t, which spans any range of scales.

    In each round every row halves its own worst panel.
    """
    lowest, lower, median, upper, highest = law.ppf(_LEVELS)
    width = np.maximum(upper - lower, 1e-12 * (highest - lowest))
    edges = np.arcsinh((np.array([lowest, median, highest, outcome]) - median) / width)
    cut = edges[-1].copy()
    edges.sort(axis=0)

    def panels(start: Array, end: Array) -> Array:
        t = start + (end - start) * _NODES[:, None, None]
        miss = law.cdf(median + width * np.sinh(t)) - (start >= cut)
        heights = miss**2 * np.cosh(t) * width * (end - start)
        area = (_FINE[:, None, None] * heights).sum(axis=0)
        error = np.abs(area - (_COARSE[:, None, None] * heights[::2]).sum(axis=0))
        return np.array([start, end, area, error])

    found = panels(edges[:-1], edges[1:])
    rows, scores = np.arange(len(outcome)), np.full(len(outcome), np.nan)
    for _ in range(_MOST_SPLITS):
        area, error = found[2:].sum(axis=1)
        scores = np.where(np.isnan(scores) & (error <= tolerance * area), area, scores)
        if not np.isnan(scores).any():
            break
        worst = found[3].argmax(axis=0)
        start, end = found[:2, worst, rows]
        middle = (start + end) / 2
        halves = panels(np.array([start, middle]), np.array([middle, end]))
        found[:, worst, rows] = halves[:, 0]
        found = np.concatenate([found, halves[:, 1:]], axis=1)
    return np.where(np.isnan(scores), found[2].sum(axis=0), scores)
