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
from rateestim.numerics.compiled import compact_kernel, inlined, subroutine
from rateestim.numerics.simd import WIDTH, filled, if_below, load, repeated, sqrt, store, total
from rateestim.numerics.simd_functions import log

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
# The rows of a table, which has a column a step.
VALUE, _BY_LOG_U, _BY_SHAPE, U, V = 0, 1, 2, 4, 5

subroutine(log_exprel_slope)


def workspace(n_steps: int) -> tuple[Array, Array]:
    """Room for the polynomials, and for a table of six rows with some columns to spare."""
    return np.empty((3, _DEGREE + 1)), np.empty((6, n_steps + WIDTH))


@compact_kernel
def scores(
    point: Array,
    start: Array,
    outcome: Array,
    lengths: Array,
    ends: NDArray[np.intp],
    digamma: float,
    polynomials: Array,
    table: Array,
) -> None:
    """Fill the table's first four rows: the log density, and its derivatives by κ, θ and σ.

    The steps come in runs of equal length: run i has ``lengths[i]`` and stops at ``ends[i]``.
    """
    kappa, theta, sigma, first = point[0], point[1], point[2], 0
    variance = sigma * sigma
    shape = 2 * kappa * theta / variance
    for i in range(len(lengths)):
        dt, last = lengths[i], ends[i]
        scale = 2 / (variance * (-math.expm1(-kappa * dt) / kappa if kappa * dt else dt))
        kept, growth_slope = scale * math.exp(-kappa * dt), log_exprel_slope(-kappa * dt)
        whole = last - (last - first) % WIDTH
        for t in range(first, whole, WIDTH):
            store(table, (U, t), load(start, (t,)) * kept)
            store(table, (V, t), load(outcome, (t,)) * scale)
        for t in range(whole, last):
            table[U, t], table[V, t] = start[t] * kept, outcome[t] * scale
        _log_densities(first, last, shape, digamma, polynomials, table)
        log_scale = math.log(scale)
        for t in range(first, last, WIDTH):
            by_log_u, by_shape = load(table, (_BY_LOG_U, t)), load(table, (_BY_SHAPE, t))
            by_log_scale = 2 * by_log_u + load(table, (U, t)) - load(table, (V, t)) + shape
            by_kappa = (by_log_scale * growth_slope - by_log_u) * dt
            store(table, (VALUE, t), load(table, (VALUE, t)) + log_scale)
            store(table, (1, t), by_kappa + by_shape * (2 * theta / variance))
            store(table, (2, t), by_shape * (2 * kappa / variance))
            store(table, (3, t), (by_log_scale + by_shape * shape) * (-2 / sigma))
        first = last


@inlined
def _log_densities(
    first: int, last: int, shape: float, digamma: float, polynomials: Array, table: Array
) -> None:
    """Fill in the log density of v, and its derivatives by log u and the shape, for some steps.

    ``digamma`` is that of shape + 1; only the last derivative needs it.
    """
    q, log_gamma = shape - 1, math.lgamma(shape + 1)
    for t in range(last, last + WIDTH):
        table[U, t] = table[V, t] = _ASYMPTOTIC
    if not _expansion(first, last, q, polynomials, table):
        return
    for t in range(first, last):
        u, v = table[U, t], table[V, t]
        if not v > 0:
            table[VALUE, t] = -math.inf
        elif q * q + 4 * u * v < _ASYMPTOTIC * _ASYMPTOTIC:
            found = _series(u, v, shape, log_gamma, digamma)
            table[VALUE, t], table[_BY_LOG_U, t], table[_BY_SHAPE, t] = found


log_densities = compact_kernel(_log_densities)


@subroutine
def _series(
    u: float, v: float, shape: float, log_gamma: float, digamma: float
) -> tuple[float, float, float]:
    """By Σ (uv)^m / m!·Γ(shape + m), times Γ(shape + 1) so that shape → 0 is harmless."""
    product = u * v
    series, by_count, by_shape = shape, 0.0, 1.0
    term, harmonic, m = product, 0.0, 1
    while term > 1e-17 * series:
        series += term
        by_count += m * term
        by_shape -= harmonic * term
        harmonic += 1 / (shape + m)
        term *= product / ((m + 1) * (shape + m))
        m += 1
    log_v = math.log(v)
    value = (shape - 1) * log_v - u - v + math.log(series) - log_gamma
    return value, by_count / series - u, log_v + by_shape / series - digamma


@subroutine
def _debye_polynomials(q: float, unit: float, polynomials: Array) -> int:
    """By powers of unit/s: the log of Debye's sum, and its derivatives by log s and by q.

    Returns the highest power that matters.
    """
    p, order_size, degree = q / unit, 1.0, 1
    for power in range(_DEGREE + 1):
        polynomials[0, power] = polynomials[1, power] = polynomials[2, power] = 0.0
    for k in range(1, _ORDERS + 1):
        order_size /= unit
        size, size_by_q = order_size, 0.0  # p^2m/unit^k, and its derivative
        for m in range(k + 1):
            power = k + 2 * m
            polynomials[0, power] += _DEBYE[k, m] * size
            polynomials[1, power] = -polynomials[0, power] * power
            polynomials[2, power] += _DEBYE[k, m] * size_by_q
            if power > degree and abs(_DEBYE[k, m]) * (size + abs(size_by_q)) > 1e-17:
                degree = power
            size, size_by_q = size * p * p, size * p * (2 * m + 2) / unit
    return degree


@inlined
def _expansion(first: int, last: int, q: float, polynomials: Array, table: Array) -> bool:
    """By Debye's uniform expansion (DLMF 10.41.3) in s = √(q² + 4uv), for any q.

    Returns whether any step may lie outside its range.
    """
    outside = filled(0.0)
    unit = q if q > _ASYMPTOTIC else _ASYMPTOTIC
    degree = _debye_polynomials(q, unit, polynomials)
    for t in range(first, last, WIDTH):
        u, v = load(table, (U, t)), load(table, (V, t))
        product = 4 * u * v
        s, z = sqrt(q * q + product), sqrt(product)
        outside = if_below(0.0, v, if_below(_ASYMPTOTIC, s, outside, 1.0), 1.0)
        over_s, over_sum = 1 / s, 1 / (q + s)
        x, series = unit * over_s, filled(0.0)
        by_log_s = by_q = series
        for power in range(degree, 0, -1):
            series = series * x + repeated(polynomials, (0, power))
            by_log_s = by_log_s * x + repeated(polynomials, (1, power))
            by_q = by_q * x + repeated(polynomials, (2, power))
        by_s_over_s, log_ratio = (by_log_s * x - 0.5) * over_s * over_s, log(2 * v * over_sum)
        # This is s − u − v, in a form that does not cancel.
        exponent = q * q / (s + z) - (u - v) * (u - v) / (u + v + z)
        value = series * x + exponent + q * log_ratio - 0.5 * log(2 * math.pi * s)
        store(table, (VALUE, t), value)
        store(table, (_BY_LOG_U, t), 0.5 * product * (over_sum + by_s_over_s) - u)
        store(table, (_BY_SHAPE, t), by_q * x + log_ratio + q * by_s_over_s)
    return total(outside) > 0
