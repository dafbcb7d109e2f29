"""The CIR density in logs, with its derivatives.

With q = shape − 1, it is  exp(−u − v)·(v/u)^(q/2)·I_q(2√(uv))  in the scaled rates u and v.
The Bessel function underflows long before its logarithm stops mattering, so it is never formed.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from rateestim.core.compiled import kernel, kernel_with, subroutine
from rateestim.core.elementary import log
from rateestim.series.checking import Array

# Above this value of √(q² + 4uv), the expansion's first omitted term is below 1e-13.
_ASYMPTOTIC = 50.0
_ORDERS = 8


def _debye_coefficients() -> Array:
    """Row k holds U_k(p)/p^k by powers of p², from the recurrence of DLMF 10.41.9."""
    table, p, term = np.zeros((_ORDERS + 1, _ORDERS + 1)), Polynomial([0, 1]), Polynomial([1])
    for k in range(_ORDERS + 1):
        table[k, : k + 1] = term.coef[k::2]
        term = p**2 * (1 - p**2) * term.deriv() / 2 + ((1 - 5 * p**2) * term).integ() / 8
    return table


_DEBYE = _debye_coefficients()

Four = tuple[Array, Array, Array, Array]


@kernel
def log_densities(u: Array, v: Array, shape: float, log_gamma: float, digamma: float) -> Four:
    """The log density of v, and its derivatives by log u, log v and the shape.

    ``log_gamma`` and ``digamma`` are those of shape + 1.
    """
    n, q = len(u), shape - 1
    value, by_log_u, by_log_v, by_shape = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for t in range(n):  # every row, since a loop without branches vectorises
        value[t], by_log_u[t], by_shape[t] = _expansion(u[t], v[t], q)
    for t in range(n):
        if not v[t] > 0:
            value[t] = -math.inf
        elif q * q + 4 * u[t] * v[t] < _ASYMPTOTIC**2:
            value[t], by_log_u[t], by_shape[t] = _series(u[t], v[t], shape, log_gamma, digamma)
        by_log_v[t] = by_log_u[t] - v[t] + q
        by_log_u[t] -= u[t]
    return value, by_log_u, by_log_v, by_shape


@subroutine
def _series(
    u: float, v: float, shape: float, log_gamma: float, digamma: float
) -> tuple[float, float, float]:
    """By Σ (uv)^m / m!·Γ(shape + m), times Γ(shape + 1) so that shape → 0 is harmless."""
    product = u * v
    total, by_count, by_shape = shape, 0.0, 1.0
    term, harmonic, m = product, 0.0, 1
    while term > 1e-17 * total:
        total += term
        by_count += m * term
        by_shape -= harmonic * term
        harmonic += 1 / (shape + m)
        term *= product / ((m + 1) * (shape + m))
        m += 1
    log_v = math.log(v)
    value = (shape - 1) * log_v - u - v + math.log(total) - log_gamma
    return value, by_count / total, log_v + by_shape / total - digamma


@kernel_with(forceinline=True)
def _expansion(u: float, v: float, q: float) -> tuple[float, float, float]:
    """By Debye's uniform expansion (DLMF 10.41.3) in powers of 1/√(q² + 4uv), for any q."""
    s = math.sqrt(q * q + 4 * u * v)
    p2 = (q / s) ** 2
    total, by_order, by_p2 = _debye_sums(p2, 1 / s)
    by_s = -(0.5 + (by_order + 2 * p2 * by_p2) / total) / s
    z = 2 * math.sqrt(u * v)
    log_ratio = log(2 * v / (q + s))
    # This is s − u − v, in a form that does not cancel.
    exponent = q * q / (s + z) - (u - v) ** 2 / (u + v + z)
    value = exponent + q * log_ratio + 0.5 * log(total**2 / (2 * math.pi * s))
    by_log_product = z * z / 2 * (1 / (q + s) + by_s / s)
    return value, by_log_product, log_ratio + q / s * by_s + 2 * q / s**2 * by_p2 / total


@kernel_with(forceinline=True)
def _debye_sums(p2: float, x: float) -> tuple[float, float, float]:
    """The expansion's sum in x = 1/s, x times its derivative by x, and its derivative by p²."""
    total = by_x = by_p2 = 0.0
    for k in range(_ORDERS, -1, -1):
        polynomial = slope = 0.0
        for m in range(_ORDERS, -1, -1):
            slope, polynomial = slope * p2 + polynomial, polynomial * p2 + _DEBYE[k, m]
        by_x, total, by_p2 = by_x * x + total, total * x + polynomial, by_p2 * x + slope
    return total, by_x * x, by_p2
