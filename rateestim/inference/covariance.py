"""The covariance of the estimates."""

from __future__ import annotations

import math
from bisect import bisect

import numpy as np
from scipy.linalg import lapack  # numpy's wrappers take longer than these small problems

from rateestim.inference.likelihood import Likelihood
from rateestim.inference.space import SearchSpace
from rateestim.numerics.arrays import Array

COV_TYPES = ("robust", "hessian", "opg", "hac")

# Of a standard error: small enough for a derivative, large enough to dwarf rounding.
_DIFFERENCE = 1e-5


def newey_west_lags(n: int) -> int:
    """The usual number of lags, ⌊4(n/100)^(2/9)⌋."""
    return math.floor(4 * math.pow(n / 100, 2 / 9))


def long_run_sum(x: Array, lags: int) -> Array:
    """Σₜ xₜxₜ′ plus its autocovariances with Bartlett weights; ``x`` has one row a step."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    return np.asarray(S_hac_simple(x, nlags=lags))


def covariance(
    likelihood: Likelihood, space: SearchSpace, u: Array, cov_type: str
) -> tuple[Array, list[str]]:
    """The free parameters' covariance, and the names of those that the data do not identify.

    With H the negative Hessian and S the sum of outer products of the scores, ``"hessian"`` is
    H⁻¹, ``"opg"`` S⁻¹, ``"robust"`` H⁻¹SH⁻¹, and ``"hac"`` that with Newey-West's S. Limits that
    bind are taken as known, so the estimates vary only along them. A parameter that a limit pins,
    or that is not identified, has NaN.
    """
    binding = space.binding(u)
    with np.errstate(all="ignore"):
        point = space.point(u)
        jacobian = space.jacobian(point)
        scores = jacobian.T.dot(likelihood.scores(point)[1])
        products = scores.dot(scores.T)
        size = np.sqrt(products.diagonal())
        for j, length in enumerate(size.tolist()):
            if not 1e-6 * space.axes[j].is_exponential < length < math.inf:
                scores[j], products[j], products[:, j], size[j] = 0.0, 0.0, 0.0, 1.0
        # Directions are found in units that give each coordinate's scores a length of one.
        along = _directions_along(space.normals[binding] / size) if binding else np.eye(len(u))
        basis = along / size[:, None]
        basis, _, flat = _whiten(basis, basis.T.dot(products).dot(basis), 1e-12)
        if cov_type != "opg":
            lengths = _difference_lengths(space, u, basis, binding)
            curvature = _curvature(likelihood, space, u, basis, lengths)
            basis, score_lengths, level = _whiten(basis, curvature, 1e-6)
            flat += level
        spread = jacobian.take(space.free_slots, axis=0).dot(basis)
        if cov_type == "hac":
            matrix = long_run_sum((spread @ basis.T @ scores).T, newey_west_lags(scores.shape[1]))
        else:
            if cov_type == "robust":  # along these columns H is the identity, and S is diagonal
                spread *= score_lengths
            matrix = spread.dot(spread.T)
    pinned = [j for j, shares in enumerate(along.tolist()) if math.hypot(*shares) < 1e-9]
    unidentified = sorted({j for direction in flat for j in _takes_part(direction * size)})
    for j in pinned + unidentified:
        matrix[j, :] = matrix[:, j] = np.nan
    return matrix, [space.free[j] for j in unidentified]


def _takes_part(direction: Array) -> list[int]:
    """The coordinates that a direction moves by more than a trace."""
    return np.flatnonzero(np.abs(direction) > 0.01 * np.abs(direction).max()).tolist()


def _directions_along(normals: Array) -> Array:
    """Orthonormal columns at right angles to every row of ``normals``."""
    norms = [[math.hypot(*normal)] for normal in normals.tolist()]
    _, singular_values, vectors, _ = lapack.dgesvd(normals / norms)
    along: Array = vectors[sum(value > 1e-12 for value in singular_values.tolist()) :].T
    along[abs(along) < 1e-12] = 0.0
    return along


def _whiten(basis: Array, information: Array, least: float) -> tuple[Array, Array, list[Array]]:
    """Columns along which ``information`` is one, and their lengths in units of ``basis``.

    Last come the directions along which there is no information.
    """
    if not basis.size:
        return basis, np.empty(0), []
    information[~np.isfinite(information)] = 0.0
    eigenvalues, eigenvectors, _ = lapack.dsyev(information)
    n_flat = bisect(eigenvalues.tolist(), least)
    directions, lengths = basis.dot(eigenvectors), 1 / np.sqrt(eigenvalues[n_flat:])
    return directions[:, n_flat:] * lengths, lengths, [directions[:, j] for j in range(n_flat)]


def _difference_lengths(space: SearchSpace, u: Array, basis: Array, binding: list[int]) -> Array:
    """How far to move along each column: well short of any limit, and not far on a log scale."""
    room = space.room(u)
    for row in binding:
        room[row] = math.inf
    exponential = basis[space.axis_records["is_exponential"]]
    crowding = np.concatenate([space.normals.dot(basis) * (1e3 / room)[:, None], 1e4 * exponential])
    return np.asarray(1 / abs(crowding).max(axis=0, initial=1 / _DIFFERENCE))


def _curvature(
    likelihood: Likelihood, space: SearchSpace, u: Array, basis: Array, lengths: Array
) -> Array:
    """The negative Hessian along ``basis``, by forward differences of the gradient."""
    points = [space.point(at) for at in (u, *(u + (basis * lengths).T))]
    slopes = np.array(
        [likelihood.gradient(point)[1].dot(space.jacobian(point)) for point in points]
    )
    half = (slopes[0] - slopes[1:]).dot(basis) / (2 * lengths[:, None])
    return np.asarray(half + half.T)
