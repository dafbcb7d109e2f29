"""The CIR density in logs, with its derivatives.

With q = shape − 1, it is  exp(−u − v)·(v/u)^(q/2)·I_q(2√(uv))  in the scaled rates u and v.
The Bessel function underflows long before its logarithm stops mattering, so it is never formed.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from rateestim.models.diffusions.gaussian import log_exprel_slope
from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import kernel, kernel_with, subroutine
from rateestim.numerics.elementary import log

# Above this value of √(q² + 4uv), the expansion's first omitted term is below 1e-13.
_ASYMPTOTIC = 50.0
_ORDERS = 8


def _debye_coefficients() -> Array:
    """The logarithm of Debye's sum: entry k, m multiplies p^2m/s^k, where p = q/s.

    The terms of the sum itself, U_k(p), follow the recurrence of DLMF 10.41.9.
    """
    p, table = Polynomial([0, 1]), np.zeros((_ORDERS + 1, _ORDERS + 1))
    terms, logs = [p**0], [0 * p]
    for k in range(1, _ORDERS + 1):
        last = terms[-1]
        terms.append(p**2 * (1 - p**2) * last.deriv() / 2 + ((1 - 5 * p**2) * last).integ() / 8)
        logs.append(terms[k] - sum(j / k * logs[j] * terms[k - j] for j in range(k)))
        table[k, : k + 1] = logs[k].coef[k::2]
    return table


_DEBYE = _debye_coefficients()
_DEGREE = 3 * _ORDERS

_log_exprel_slope = subroutine(log_exprel_slope)


@kernel
def scores(
    point: Array,
    start: Array,
    outcome: Array,
    lengths: Array,
    ends: NDArray[np.intp],
    shape: float,
    digamma: float,
) -> tuple[Array, Array]:
    """Four rows, the log density and its derivatives by κ, θ and σ; and their sums.

    The steps come in runs of equal length: run i has ``lengths[i]`` and stops at ``ends[i]``.
    """
    kappa, theta, sigma = point[0], point[1], point[2]
    u, v, scales = np.empty(len(start)), np.empty(len(start)), np.empty(len(ends))
    for i, dt in enumerate(lengths):
        run = slice(ends[i - 1] if i else 0, ends[i])
        scales[i] = 2 / (sigma**2 * (-math.expm1(-kappa * dt) / kappa if kappa * dt else dt))
        _multiply(start[run], scales[i] * math.exp(-kappa * dt), u[run])
        _multiply(outcome[run], scales[i], v[run])
    out, sums = log_densities(u, v, shape, digamma), np.zeros(4)
    for i, dt in enumerate(lengths):
        run = slice(ends[i - 1] if i else 0, ends[i])
        first, second, third, fourth = out[0, run], out[1, run], out[2, run], out[3, run]
        log_scale, growth_slope = math.log(scales[i]), _log_exprel_slope(-kappa * dt)
        for t in range(len(first)):
            by_log_u, by_log_scale, by_shape = second[t], second[t] + third[t] + 1, fourth[t]
            first[t] += log_scale
            second[t] = (by_log_scale * growth_slope - by_log_u) * dt
            second[t] += by_shape * (2 * theta / sigma**2)
            third[t] = by_shape * (2 * kappa / sigma**2)
            fourth[t] = (by_log_scale + by_shape * shape) * (-2 / sigma)
    for row in range(4):
        total = 0.0
        for t in range(len(u)):
            total += out[row, t]
        sums[row] = total
    return out, sums


@kernel_with(forceinline=True)
def _multiply(x: Array, factor: float, out: Array) -> None:
    for t in range(len(x)):
        out[t] = x[t] * factor


@kernel_with(forceinline=True)
def log_densities(u: Array, v: Array, shape: float, digamma: float) -> Array:
    """Four rows: the log density of v, and its derivatives by log u, log v and the shape.

    ``digamma`` is that of shape + 1; only the last row needs it.
    """
    n, q, log_gamma = len(u), shape - 1, math.lgamma(shape + 1)
    out = np.empty((4, n))
    value, by_log_u, by_log_v, by_shape = out[0], out[1], out[2], out[3]
    _expansion(u, v, q, out)
    n_others = 0
    for t in range(n):  # counting vectorises, and mending does not
        n_others += (q * q + 4 * u[t] * v[t] < _ASYMPTOTIC**2) | (not v[t] > 0)
    for t in range(n if n_others else 0):
        if not v[t] > 0:
            value[t] = -math.inf
        elif q * q + 4 * u[t] * v[t] < _ASYMPTOTIC**2:
            value[t], by_log_u[t], by_shape[t] = _series(u[t], v[t], shape, log_gamma, digamma)
    for t in range(n):
        by_log_v[t] = by_log_u[t] - v[t] + q
        by_log_u[t] -= u[t]
    return out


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


@subroutine
def _debye_polynomials(q: float, unit: float) -> Array:
    """By powers of unit/s: the log of Debye's sum, and its derivatives by log s and by q."""
    polynomials, p, order_size = np.zeros((3, _DEGREE + 1)), q / unit, 1.0
    for k in range(1, _ORDERS + 1):
        order_size /= unit
        size, size_by_q = order_size, 0.0  # p^2m/unit^k, and its derivative
        for m in range(k + 1):
            power = k + 2 * m
            polynomials[0, power] += _DEBYE[k, m] * size
            polynomials[1, power] -= _DEBYE[k, m] * size * power
            polynomials[2, power] += _DEBYE[k, m] * size_by_q
            size, size_by_q = size * p * p, size * p * (2 * m + 2) / unit
    return polynomials


@kernel_with(forceinline=True)
def _expansion(u: Array, v: Array, q: float, out: Array) -> None:
    """By Debye's uniform expansion (DLMF 10.41.3) in s = √(q² + 4uv), for any q.

    It takes every row, in loops that are short enough to vectorise.
    """
    value, by_log_product, by_q, powers = out[0], out[1], out[3], out[2]
    unit = max(q, _ASYMPTOTIC)
    for t in range(len(u)):
        powers[t] = unit / math.sqrt(q * q + 4 * u[t] * v[t])
    polynomials = _debye_polynomials(q, unit)
    for row, target in enumerate((value, by_log_product, by_q)):
        coefficients = polynomials[row]
        for t in range(len(u)):
            total, x = 0.0, powers[t]
            for power in range(_DEGREE):
                total = (total + coefficients[_DEGREE - power]) * x
            target[t] = total
    for t in range(len(u)):
        product, over_s = 4 * u[t] * v[t], powers[t] / unit
        s, z = (q * q + product) * over_s, math.sqrt(product)
        over_sum, by_s_over_s = 1 / (q + s), (by_log_product[t] - 0.5) * over_s**2
        log_ratio = log(2 * v[t] * over_sum)
        # This is s − u − v, in a form that does not cancel.
        exponent = q * q / (s + z) - (u[t] - v[t]) ** 2 / (u[t] + v[t] + z)
        value[t] += exponent + q * log_ratio - 0.5 * log(2 * math.pi * s)
        by_log_product[t] = product / 2 * (over_sum + by_s_over_s)
        by_q[t] += log_ratio + q * by_s_over_s
