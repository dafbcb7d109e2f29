"""The covariance of the estimates."""

from __future__ import annotations

import math

import numpy as np

from rateestim.core.likelihood import Likelihood
from rateestim.core.space import SearchSpace
from rateestim.series.checking import Array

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
    with np.errstate(all="ignore"):
        point = space.point(u)
        jacobian = space.jacobian(point)
        scores = jacobian.T @ likelihood.scores(point)[1]
        size = np.sqrt(np.einsum("ij,ij->i", scores, scores))
        silent = ~(size > 1e-6 * space.is_exponential) | ~np.isfinite(size)
        scores[silent], size[silent] = 0.0, 1.0
        along = _directions_along_limits(space, u, size)
        pinned = np.abs(along * size[:, None]).max(axis=1, initial=0) < 1e-9
        projected = along.T @ scores
        basis, flat = _whiten(along, projected @ projected.T, 1e-12)
        if cov_type != "opg":
            basis, level = _whiten(basis, _curvature(likelihood, space, u, basis), 1e-6)
            flat = np.hstack([flat, level])
        to_free = jacobian[[space.names.index(name) for name in space.free]]
        spread = to_free @ basis
        if cov_type in ("robust", "hac"):
            influence = spread @ (basis.T @ scores)
            lags = newey_west_lags(scores.shape[1])
            matrix = (
                long_run_sum(influence.T, lags) if cov_type == "hac" else influence @ influence.T
            )
        else:
            matrix = spread @ spread.T
        flat *= size[:, None]
        unidentified = (np.abs(flat) > 0.01 * np.abs(flat).max(axis=0, initial=0)).any(axis=1)
    unknown = unidentified | pinned
    matrix[unknown, :] = matrix[:, unknown] = np.nan
    return matrix, [name for name, lost in zip(space.free, unidentified, strict=True) if lost]


def _directions_along_limits(space: SearchSpace, u: Array, size: Array) -> Array:
    normals = space.normals[space.active(u)] / size
    if not len(normals):
        return np.diag(1 / size)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    _, singular_values, vectors = np.linalg.svd(normals)
    along = vectors[np.count_nonzero(singular_values > 1e-12) :].T
    along[np.abs(along) < 1e-12] = 0.0
    return np.asarray(along / size[:, None])


def _whiten(basis: Array, information: Array, least: float) -> tuple[Array, Array]:
    """Directions along which ``information`` is one, and those along which there is none."""
    eigenvalues, eigenvectors = np.linalg.eigh(np.where(np.isfinite(information), information, 0))
    informed = eigenvalues > least
    directions = basis @ eigenvectors
    return directions[:, informed] / np.sqrt(eigenvalues[informed]), directions[:, ~informed]


def _curvature(likelihood: Likelihood, space: SearchSpace, u: Array, basis: Array) -> Array:
    """The negative Hessian along ``basis``, by forward differences of the gradient."""

    def slope(at: Array) -> Array:
        point = space.point(at)
        return np.asarray(likelihood.gradient(point)[1] @ space.jacobian(point) @ basis)

    room = space.limits - space.normals @ u
    room[space.active(u)] = np.inf
    crowding = np.vstack(
        [
            1e3 * np.abs(space.normals @ basis) / room[:, None],
            1e4 * np.abs(basis[space.is_exponential]),
        ]
    )
    lengths = 1 / crowding.max(axis=0, initial=1 / _DIFFERENCE)
    here = slope(u)
    columns = [
        (here - slope(u + length * direction)) / length
        for length, direction in zip(lengths, basis.T, strict=True)
    ]
    curvature = np.array(columns).reshape(len(columns), len(columns))
    return np.asarray((curvature + curvature.T) / 2)
