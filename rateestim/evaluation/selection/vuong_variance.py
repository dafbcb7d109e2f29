"""Vuong's variance test: whether two models can be told apart at all."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import brentq
from scipy.special import ndtr

from rateestim.evaluation.fitted import last_step, likelihood_kind
from rateestim.inference.covariance import covariance
from rateestim.numerics.arrays import Array


class VarianceTest(NamedTuple):
    """n·ω², and the chance of one as large if both models tend to the same density."""

    statistic: float
    pvalue: float


def variance_test(a: Any, b: Any) -> VarianceTest | None:
    """The test for two maxima on the same rows; None if either has no scores at a maximum.

    Under the null n·ω² tends to Σλᵢ²χ²₁. The λ are the eigenvalues of S·diag(H₁⁻¹, −H₂⁻¹), with S
    the outer product of both models' scores and H each one's negative Hessian.
    """
    if not all(likelihood_kind(m) == "maximum" for m in (a, b)):
        return None
    differences = a.results_.llobs - b.results_.llobs
    statistic = float(len(differences) * differences.var())
    first, second = _whitened_scores(last_step(a)), _whitened_scores(last_step(b))
    scores = np.vstack([first, second])
    signs = block_diag(np.eye(len(first)), -np.eye(len(second))) if len(scores) else 0.0
    weights = np.abs(np.linalg.eigvals(np.dot(scores @ scores.T, signs))) ** 2
    return VarianceTest(statistic, weighted_chi2_tail(statistic, weights))


def weighted_chi2_tail(x: float, weights: Array) -> float:
    """P(Σwᵢχ²₁ > x), by Barndorff-Nielsen's saddlepoint formula.

    Examples
    --------
    >>> round(weighted_chi2_tail(11.07, np.ones(5)), 3)
    0.05
    """
    largest = weights.max(initial=0.0)
    if x <= 1e-12 * largest or x >= 1e4 * weights.sum():
        return float(x <= 1e-12 * largest)
    x, weights = x / largest, weights / largest
    if abs(x - weights.sum()) < 1e-3:  # the formula is 0/0 at the mean
        x = weights.sum() + 1e-3
    low, high = -len(weights) / x, 0.5 - 0.25 / x
    t = brentq(lambda t: (weights / (1 - 2 * t * weights)).sum() - x, low, high, xtol=1e-15)
    w = math.copysign(math.sqrt(2 * t * x + np.log1p(-2 * t * weights).sum()), t)
    v = t * math.sqrt(2 * ((weights / (1 - 2 * t * weights)) ** 2).sum())
    return float(ndtr(-w - math.log(v / w) / w))


def _whitened_scores(model: Any) -> Array:
    """The scores in coordinates where the Hessian is one, less any that a limit pins."""
    likelihood, space = model._problem()
    if not space.free:
        return np.empty((0, model.results_.nobs))
    u = space.coordinates(model.results_.estimate.values)
    inverse = np.nan_to_num(covariance(likelihood, space, u, "hessian")[0])
    size = np.sqrt(inverse.diagonal())
    varies = size > 0
    slots = np.array(space.free_slots)[varies]
    with np.errstate(all="ignore"):
        scores = likelihood.scores(space.point(u))[1][slots] * size[varies, None]
    correlation = inverse[np.ix_(varies, varies)] / np.outer(size[varies], size[varies])
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    return np.asarray((eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))).T @ scores)
