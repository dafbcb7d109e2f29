"""Small quadratic programs, compiled because numpy's overhead would cost more than the data."""

import numpy as np

from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import subroutine


@subroutine
def constrained_step(
    u: Array, gradient: Array, inverse: Array, normals: Array, limits: Array, step: Array
) -> float:
    """Fill ``step`` with the d that maximises g·d − ½ d′H⁻¹d within the limits; return g·d.

    The limits' multipliers solve a non-negative least-squares problem (Lawson and Hanson).
    """
    m, k = normals.shape
    gain, is_within = 0.0, True
    for i in range(k):
        step[i] = 0.0
        for j in range(k):
            step[i] += inverse[i, j] * gradient[j]
        gain += step[i] * gradient[i]
    for row in range(m):
        is_within &= _excess(u, step, normals, limits, row) <= 0
    if is_within:
        return gain
    pushes, coupling, excess = np.zeros((m, k)), np.zeros((m, m)), np.zeros(m)
    for row in range(m):
        for j in range(k):
            if normals[row, j]:
                for i in range(k):
                    pushes[row, i] += inverse[i, j] * normals[row, j]
    for row in range(m):
        excess[row] = _excess(u, step, normals, limits, row)
        for i in range(k):
            if normals[row, i]:
                for other in range(m):
                    coupling[row, other] += normals[row, i] * pushes[other, i]
    multipliers, gain = _nonnegative_solution(coupling, excess), 0.0
    for i in range(k):
        for row in range(m):
            step[i] -= multipliers[row] * pushes[row, i]
        gain += step[i] * gradient[i]
    for row in range(m):  # what rounding leaves beyond a limit is no gain: it cannot be had
        gain -= multipliers[row] * _excess(u, step, normals, limits, row)
    return gain


@subroutine
def _excess(u: Array, step: Array, normals: Array, limits: Array, row: int) -> float:
    """How far u + step lies beyond one limit."""
    excess: float = -limits[row]
    for i in range(len(u)):
        excess += normals[row, i] * (u[i] + step[i])
    return excess


@subroutine
def _nonnegative_solution(matrix: Array, target: Array) -> Array:
    """Minimise ½ x′Mx − t·x over x ≥ 0."""
    m = len(target)
    x, in_use = np.zeros(m), np.zeros(m)
    for _ in range(4 * m):
        entering, worst = -1, 0.0
        for i in range(m):
            residual = target[i]
            for j in range(m):
                residual -= matrix[i, j] * x[j]
            if not in_use[i] and residual > 0 and residual**2 > worst * matrix[i, i]:
                entering, worst = i, residual**2 / matrix[i, i]
        if entering < 0:
            break
        in_use[entering] = 1.0
        while True:
            trial = _solve_part(matrix, target, in_use)
            leaving, reach = -1, 1.0
            for i in range(m):
                if trial[i] < 0 and x[i] / (x[i] - trial[i]) < reach:
                    leaving, reach = i, x[i] / (x[i] - trial[i])
            for i in range(m):
                x[i] += reach * (trial[i] - x[i])
            if leaving < 0:
                break
            in_use[leaving] = x[leaving] = 0.0
    return x


@subroutine
def _solve_part(matrix: Array, target: Array, in_use: Array) -> Array:
    """Solve Mx = t over the rows in use; the rest of x is zero."""
    m = len(target)
    work, x = np.zeros((m, m)), np.zeros(m)
    for i in range(m):
        for j in range(m):
            work[i, j] = matrix[i, j] * in_use[i] * in_use[j]
        # The ridge lets limits that meet in one corner be in use together.
        work[i, i] = work[i, i] * (1 + 1e-14) if in_use[i] else 1.0
    invert(work)
    for i in range(m):
        for j in range(m):
            x[i] += work[i, j] * target[j] * in_use[j]
    return x


@subroutine
def invert(matrix: Array) -> None:
    """Invert a positive definite matrix in place, by Gauss-Jordan elimination."""
    m = len(matrix)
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
