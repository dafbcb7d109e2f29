"""Vectors of three and 3 × 3 matrices as tuples, which compiled code keeps in registers.

A matrix is a tuple of its rows. Calling BLAS on anything so small costs more than the arithmetic.
"""

import math

from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import kernel_with

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]

ZERO = (0.0, 0.0, 0.0)

# Strict arithmetic, so that every process gives the same digits. Only kernels call these.
_inlined = kernel_with(fastmath=False, forceinline=True, no_cpython_wrapper=True)


@_inlined
def vector_at(flat: Array, at: int) -> Vector:
    """The three numbers from position ``at``."""
    return flat[at], flat[at + 1], flat[at + 2]


@_inlined
def matrix_at(flat: Array, at: int) -> Matrix:
    """The nine numbers from position ``at``, row by row."""
    return vector_at(flat, at), vector_at(flat, at + 3), vector_at(flat, at + 6)


@_inlined
def put_vector(flat: Array, at: int, v: Vector) -> None:
    """The inverse of `vector_at`."""
    flat[at], flat[at + 1], flat[at + 2] = v


@_inlined
def put_matrix(flat: Array, at: int, m: Matrix) -> None:
    """The inverse of `matrix_at`."""
    put_vector(flat, at, m[0])
    put_vector(flat, at + 3, m[1])
    put_vector(flat, at + 6, m[2])


@_inlined
def dot(u: Vector, v: Vector) -> float:
    """u′v."""
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@_inlined
def times(u: Vector, v: Vector) -> Vector:
    """The product entry by entry."""
    return u[0] * v[0], u[1] * v[1], u[2] * v[2]


@_inlined
def positive(v: Vector) -> Vector:
    """1 where an entry is positive, and 0 elsewhere."""
    return 1.0 * (v[0] > 0), 1.0 * (v[1] > 0), 1.0 * (v[2] > 0)


@_inlined
def plus(u: Vector, weight: float, v: Vector) -> Vector:
    """U + weight·v."""
    return u[0] + weight * v[0], u[1] + weight * v[1], u[2] + weight * v[2]


@_inlined
def add(m: Matrix, weight: float, n: Matrix) -> Matrix:
    """M + weight·N."""
    return plus(m[0], weight, n[0]), plus(m[1], weight, n[1]), plus(m[2], weight, n[2])


@_inlined
def add_outer(m: Matrix, u: Vector, v: Vector) -> Matrix:
    """M + uv′."""
    return plus(m[0], u[0], v), plus(m[1], u[1], v), plus(m[2], u[2], v)


@_inlined
def add_diagonal(m: Matrix, v: Vector) -> Matrix:
    """M + diag(v)."""
    return add(m, 1.0, ((v[0], 0.0, 0.0), (0.0, v[1], 0.0), (0.0, 0.0, v[2])))


@_inlined
def scaled(weight: float, v: Vector) -> Vector:
    """weight·v."""
    return weight * v[0], weight * v[1], weight * v[2]


@_inlined
def apply(m: Matrix, v: Vector) -> Vector:
    """Mv."""
    return dot(m[0], v), dot(m[1], v), dot(m[2], v)


@_inlined
def transpose(m: Matrix) -> Matrix:
    """M′."""
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@_inlined
def cross(m: Matrix, n: Matrix) -> Matrix:
    """MN′."""
    return apply(n, m[0]), apply(n, m[1]), apply(n, m[2])


@_inlined
def sandwich(m: Matrix, s: Matrix) -> Matrix:
    """MSM′ for a symmetric S. The result is exactly symmetric."""
    left = cross(m, s)
    below = dot(left[1], m[0]), dot(left[2], m[0]), dot(left[2], m[1])
    return (
        (dot(left[0], m[0]), below[0], below[1]),
        (below[0], dot(left[1], m[1]), below[2]),
        (below[1], below[2], dot(left[2], m[2])),
    )


@_inlined
def inner(m: Matrix, n: Matrix) -> float:
    """The trace of MN′."""
    return dot(m[0], n[0]) + dot(m[1], n[1]) + dot(m[2], n[2])


@_inlined
def inverse_root(s: Matrix) -> tuple[Matrix, float]:
    """The upper triangular R with RR′ = S⁻¹, and its determinant; NaN unless S is positive."""
    l10, l20 = s[1][0] / s[0][0], s[2][0] / s[0][0]
    d1, rest = s[1][1] - l10 * s[1][0], s[2][1] - l20 * s[1][0]
    l21 = rest / d1
    d2 = s[2][2] - l20 * s[2][0] - l21 * rest
    r0, r1, r2 = 1 / math.sqrt(s[0][0]), 1 / math.sqrt(d1), 1 / math.sqrt(d2)
    root = (r0, -l10 * r1, (l10 * l21 - l20) * r2), (0.0, r1, -l21 * r2), (0.0, 0.0, r2)
    return root, r0 * r1 * r2
