"""Small quadratic programs, compiled because numpy's overhead would cost more than the data."""

import numpy as np

from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import subroutine

# The matrices of a workspace, and the rows of the last.
_PUSHES, _COUPLING, _PART, _VECTORS = range(4)
_EXCESS, _MULTIPLIERS, _IN_USE, _TRIAL = range(4)


def workspace(normals: Array) -> Array:
    """Room for `constrained_step`. Kernels that allocate nothing compile in half the time."""
    size = max(*normals.shape, _TRIAL + 1)
    return np.empty((_VECTORS + 1, size, size))


@subroutine
def dot(a: Array, b: Array, size: int) -> float:
    """The product of the first ``size`` entries."""
    total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total


@subroutine
def constrained_step(
    u: Array, slope: Array, inverse: Array, normals: Array, limits: Array, step: Array, work: Array
) -> float:
    """Fill ``step`` with the d that maximises g·d − ½ d′H⁻¹d within the limits; return g·d.

    The limits' multipliers solve a non-negative least-squares problem (Lawson and Hanson).
    """
    (m, k), is_within = normals.shape, True
    pushes, coupling, vectors = work[_PUSHES], work[_COUPLING], work[_VECTORS]
    for i in range(k):
        step[i] = dot(inverse[i], slope, k)
    for row in range(m):
        vectors[_EXCESS, row] = excess = _excess(u, step, normals[row], limits[row])
        is_within &= excess <= 0
    if is_within:
        return dot(step, slope, k)
    for row in range(m):
        for i in range(k):
            pushes[row, i] = dot(inverse[i], normals[row], k)
        for other in range(m):
            coupling[other, row] = dot(normals[other], pushes[row], k)
    _nonnegative_solution(coupling, m, vectors, work[_PART])
    for row in range(m):
        for i in range(k):
            step[i] -= vectors[_MULTIPLIERS, row] * pushes[row, i]
    gain = dot(step, slope, k)
    for row in range(m):  # what rounding leaves beyond a limit is no gain: it cannot be had
        gain -= vectors[_MULTIPLIERS, row] * _excess(u, step, normals[row], limits[row])
    return gain


@subroutine
def _excess(u: Array, step: Array, normal: Array, limit: float) -> float:
    """How far u + step lies beyond one limit."""
    excess = -limit
    for i in range(len(u)):
        excess += normal[i] * (u[i] + step[i])
    return excess


@subroutine
def _nonnegative_solution(matrix: Array, m: int, vectors: Array, part: Array) -> None:
    """Find the multipliers x ≥ 0 that minimise ½ x′Mx − excess·x."""
    target, x = vectors[_EXCESS], vectors[_MULTIPLIERS]
    in_use, trial = vectors[_IN_USE], vectors[_TRIAL]
    for i in range(m):
        x[i] = in_use[i] = 0.0
    for _ in range(4 * m):
        changing, worst = -1, 0.0
        for i in range(m):
            residual = target[i] - dot(matrix[i], x, m)
            if not in_use[i] and residual > 0 and residual * residual > worst * matrix[i, i]:
                changing, worst = i, residual * residual / matrix[i, i]
        if changing < 0:
            break
        in_use[changing] = 1.0
        while changing >= 0:
            # Solve over the limits in use. The ridge lets those that meet in a corner all be so.
            for i in range(m):
                for j in range(m):
                    part[i, j] = matrix[i, j] * in_use[i] * in_use[j]
                part[i, i] = part[i, i] * (1 + 1e-14) if in_use[i] else 1.0
            invert(part, m)
            changing, reach = -1, 1.0
            for i in range(m):
                trial[i] = solved = dot(part[i], target, m) * in_use[i]
                room = x[i] / (x[i] - solved) if solved < 0 else 1.0
                if room < reach:
                    changing, reach = i, room
            for i in range(m):
                x[i] += reach * (trial[i] - x[i])
            if changing >= 0:
                in_use[changing] = x[changing] = 0.0


@subroutine
def invert(matrix: Array, m: int) -> None:
    """Invert the positive definite m × m corner in place, by Gauss-Jordan elimination."""
    for pivot in range(m):
        reciprocal, matrix[pivot, pivot] = 1 / matrix[pivot, pivot], 1.0
        for j in range(m):
            matrix[pivot, j] *= reciprocal
        for i in range(m):
            factor = matrix[i, pivot]
            if i != pivot and factor != 0:
                matrix[i, pivot] = 0.0
                for j in range(m):
                    matrix[i, j] -= factor * matrix[pivot, j]
