"""The linear algebra of one optimiser step, compiled because it would cost more than the data."""

import numpy as np

from rateestim.core.compiled import kernel_with
from rateestim.series.checking import Array

_exact = kernel_with(fastmath=False)

_LONGEST_EXPONENTIAL_MOVE = 2.5


@_exact
def constrained_step(
    u: Array, gradient: Array, inverse: Array, normals: Array, limits: Array, is_exponential: Array
) -> tuple[Array, float]:
    """Maximise g·d − ½ d′H⁻¹d within the limits; return d, shortened if need be, and g·d.

    The limits' multipliers solve a non-negative least-squares problem (Lawson and Hanson).
    """
    m, k = normals.shape
    step, pushes = np.zeros(k), np.zeros((m, k))
    for i in range(k):
        for j in range(k):
            step[i] += inverse[i, j] * gradient[j]
            for row in range(m):
                pushes[row, i] += inverse[i, j] * normals[row, j]
    excess, coupling = np.zeros(m), np.zeros((m, m))
    for row in range(m):
        excess[row] = -limits[row]
        for i in range(k):
            excess[row] += normals[row, i] * (u[i] + step[i])
            for other in range(m):
                coupling[row, other] += normals[row, i] * pushes[other, i]
    multipliers = _nonnegative_solution(coupling, excess)
    gain, longest = 0.0, _LONGEST_EXPONENTIAL_MOVE
    for i in range(k):
        for row in range(m):
            step[i] -= multipliers[row] * pushes[row, i]
        gain += step[i] * gradient[i]
        if is_exponential[i] and abs(step[i]) > longest:
            longest = abs(step[i])
    for row in range(m):  # what rounding leaves beyond a limit is no gain: it cannot be had
        beyond = -limits[row]
        for i in range(k):
            beyond += normals[row, i] * (u[i] + step[i])
        gain -= multipliers[row] * beyond
    shortening = _LONGEST_EXPONENTIAL_MOVE / longest
    for i in range(k):
        step[i] *= shortening
    return step, gain * shortening


@_exact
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


@_exact
def _solve_part(matrix: Array, target: Array, in_use: Array) -> Array:
    """Solve Mx = t over the rows in use; the rest of x is zero."""
    m = len(target)
    work, x = np.zeros((m, m)), np.zeros(m)
    for i in range(m):
        for j in range(m):
            work[i, j] = matrix[i, j] * in_use[i] * in_use[j]
        # The ridge lets limits that meet in one corner be in use together.
        work[i, i] = work[i, i] * (1 + 1e-14) if in_use[i] else 1.0
    _invert(work)
    for i in range(m):
        for j in range(m):
            x[i] += work[i, j] * target[j] * in_use[j]
    return x


@_exact
def _invert(matrix: Array) -> None:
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


@_exact
def invert_information(information: Array, is_exponential: Array) -> None:
    """Invert it in place, with ridges that keep steps finite where the data say nothing."""
    for i in range(len(information)):
        diagonal = (information[i, i] + 0.1 * is_exponential[i]) * (1 + 1e-9)
        information[i, i] = diagonal if diagonal else 1.0
    _invert(information)


@_exact
def moved(u: Array, step: Array, length: float, lower: Array, upper: Array) -> Array:
    """The point u + length·step, put exactly on any bound that it reaches up to rounding."""
    new = np.zeros(len(u))
    for i in range(len(u)):
        new[i] = u[i] + length * step[i]
        dust = 1e-11 * abs(step[i])
        if new[i] <= lower[i] + dust:
            new[i] = lower[i]
        elif new[i] >= upper[i] - dust:
            new[i] = upper[i]
    return new


@_exact
def update_inverse(inverse: Array, u: Array, new_u: Array, slope: Array, new_slope: Array) -> None:
    """The BFGS update of the inverse curvature, in place."""
    k = len(u)
    pushed = np.zeros(k)
    curvature = expected = 0.0
    for i in range(k):
        for j in range(k):
            pushed[i] += inverse[i, j] * (slope[j] - new_slope[j])
        curvature += (new_u[i] - u[i]) * (slope[i] - new_slope[i])
        expected += pushed[i] * (slope[i] - new_slope[i])
    if not curvature > 1e-10 * expected:  # the surface bends upward: just take longer steps
        for i in range(k):
            for j in range(k):
                inverse[i, j] *= 2.0
        return
    # BFGS shrinks an inverse that is too large at once, but grows one that is too small slowly.
    growth = curvature / expected
    growth = 1.0 if growth < 1 else 4.0 if growth > 4 else growth
    outer = 1 + growth * expected / curvature
    for i in range(k):
        for j in range(k):
            move_i, move_j = new_u[i] - u[i], new_u[j] - u[j]
            cross = move_i * pushed[j] + pushed[i] * move_j
            inverse[i, j] *= growth
            inverse[i, j] += (outer * move_i * move_j - growth * cross) / curvature
