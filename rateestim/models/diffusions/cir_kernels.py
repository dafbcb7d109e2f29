"""The CIR density in logs, with its derivatives.

With q = shape − 1, it is  exp(−u − v)·(v/u)^(q/2)·I_q(2√(uv))  in the scaled rates u and v.
The Bessel function underflows long before its logarithm stops mattering, so it is never formed.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from rateestim.core.compiled import kernel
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


@kernel
def log_densities(u: Array, v: Array, shape: float, log_gamma: float, digamma: float) -> Array:
    """Four rows: the log density of v, and its derivatives by log u, log v and the shape.

    ``log_gamma`` and ``digamma`` are those of shape + 1.
    """
    out = np.zeros((4, len(u)))
    for t in range(len(u)):
        if not v[t] > 0:
            out[0, t] = -math.inf
            continue
        s = math.sqrt((shape - 1) ** 2 + 4 * u[t] * v[t])
        if s < _ASYMPTOTIC:
            value, by_log_product, by_shape = _series(u[t], v[t], shape, log_gamma, digamma)
        else:
            value, by_log_product, by_shape = _expansion(u[t], v[t], shape - 1, s)
        out[0, t], out[3, t] = value, by_shape
        out[1, t], out[2, t] = by_log_product - u[t], by_log_product - v[t] + shape - 1
    return out


@kernel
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


@kernel
def _expansion(u: float, v: float, q: float, s: float) -> tuple[float, float, float]:
    """By Debye's uniform expansion (DLMF 10.41.3) in powers of 1/s, which holds for any q."""
    p2 = (q / s) ** 2
    total, by_order, by_p2, power = 1.0, 0.0, 0.0, 1.0
    for k in range(1, _ORDERS + 1):
        power /= s
        if power < 1e-15:
            break
        polynomial = slope = 0.0
        for m in range(k, -1, -1):
            slope = slope * p2 + polynomial
            polynomial = polynomial * p2 + _DEBYE[k, m]
        total += polynomial * power
        by_order += k * polynomial * power
        by_p2 += slope * power
    by_s = -(0.5 + (by_order + 2 * p2 * by_p2) / total) / s
    z = 2 * math.sqrt(u * v)
    log_ratio = math.log(2 * v / (q + s))
    # This is s − u − v, in a form that does not cancel.
    exponent = q * q / (s + z) - (u - v) ** 2 / (u + v + z)
    value = exponent + q * log_ratio + math.log(total / math.sqrt(2 * math.pi * s))
    by_log_product = z * z / 2 * (1 / (q + s) + by_s / s)
    return value, by_log_product, log_ratio + q / s * by_s + 2 * q / s**2 * by_p2 / total
