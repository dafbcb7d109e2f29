"""The filter, its derivatives and the smoother, each one pass over the dates.

The filter is in information form: with independent errors, a date's N observations reach the
state only through a 3 × 3 matrix, so a step costs N rather than N³, and a gap is a skipped term.

    J = P⁻¹ + Σ bb′/h,    P⁺ = J⁻¹,    x⁺ = x + P⁺ Σ b(y − a − b′x)/h

A ``system`` is flat, with the layout below; its derivatives have the same layout. A ``trace`` has
a row a date, and holds what the later passes need of the filter.
"""

import math

import numpy as np

from rateestim.inference.kalman.matrices import (
    ZERO,
    add,
    add_diagonal,
    add_outer,
    apply,
    cross,
    dot,
    inner,
    inverse_root,
    matrix_at,
    plus,
    positive,
    put_matrix,
    put_vector,
    sandwich,
    scaled,
    times,
    transpose,
    vector_at,
)
from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.compiled import strict_kernel

# A system: c, A, Q, q, the first state's mean and covariance; then a, h and b for each series.
CONSTANT, MATRIX, NOISE, NOISE_SLOPE, FIRST_MEAN, FIRST_COVARIANCE, SERIES = (
    0,
    3,
    12,
    21,
    24,
    27,
    36,
)
INTERCEPT, VARIANCE, LOADINGS, SERIES_SIZE = 0, 1, 2, 5
# A row of a trace: x, P⁻¹, x⁺ and P⁺.
PREDICTED, PRECISION, MEAN, COVARIANCE, TRACE_SIZE = 0, 3, 12, 15, 24


@strict_kernel
def run_filter(system: Array, y: Array, trace: Array, log_densities: Array) -> None:
    """Fill in the flat ``trace`` and each date's log density."""
    c, A = vector_at(system, CONSTANT), matrix_at(system, MATRIX)
    Q, q = matrix_at(system, NOISE), vector_at(system, NOISE_SLOPE)
    x, P = vector_at(system, FIRST_MEAN), matrix_at(system, FIRST_COVARIANCE)
    weights, constants = np.empty(y.shape[1]), np.empty(y.shape[1])
    for i in range(y.shape[1]):
        weights[i] = 1 / system[SERIES + SERIES_SIZE * i + VARIANCE]
        constants[i] = LOG_2PI - math.log(weights[i])
    for t in range(len(y)):
        root, prior_size = inverse_root(P)
        precision = cross(root, root)
        J, pull, deviance = precision, ZERO, 0.0
        for i in range(y.shape[1]):
            if not math.isnan(y[t, i]):
                at = SERIES + SERIES_SIZE * i
                b = vector_at(system, at + LOADINGS)
                weighted = scaled(weights[i], b)
                J = add_outer(J, weighted, b)
                pull = plus(pull, y[t, i] - system[at + INTERCEPT] - dot(b, x), weighted)
        root, size = inverse_root(J)
        # Through the root, rounding cannot disturb a series that is observed almost exactly.
        move = apply(root, apply(transpose(root), pull))
        mean, covariance = plus(x, 1.0, move), cross(root, root)
        for i in range(y.shape[1]):
            if not math.isnan(y[t, i]):
                at = SERIES + SERIES_SIZE * i
                fitted = system[at + INTERCEPT] + dot(vector_at(system, at + LOADINGS), mean)
                deviance += constants[i] + weights[i] * (y[t, i] - fitted) ** 2
        deviance += dot(move, apply(precision, move))
        log_densities[t] = math.log(size * prior_size) - deviance / 2
        row = TRACE_SIZE * t
        put_vector(trace, row + PREDICTED, x)
        put_matrix(trace, row + PRECISION, precision)
        put_vector(trace, row + MEAN, mean)
        put_matrix(trace, row + COVARIANCE, covariance)
        x = plus(c, 1.0, apply(A, mean))
        P = add_diagonal(
            add(Q, 1.0, sandwich(A, covariance)), times(q, times(positive(mean), mean))
        )


@strict_kernel
def run_adjoint(system: Array, y: Array, trace: Array, gradient: Array) -> None:
    """Add the log-likelihood's derivative by every entry of the system to ``gradient``.

    It goes backwards, and costs about two filters however many parameters there are. A name such
    as ``by_P`` is the derivative of the later dates' log densities by P.
    """
    A, q = matrix_at(system, MATRIX), vector_at(system, NOISE_SLOPE)
    by_c = by_q = by_x = ZERO
    by_A = by_Q = by_P = (ZERO, ZERO, ZERO)
    for t in range(len(y) - 1, -1, -1):
        row = TRACE_SIZE * t
        mean, covariance = vector_at(trace, row + MEAN), matrix_at(trace, row + COVARIANCE)
        precision = matrix_at(trace, row + PRECISION)
        by_variances = times(positive(mean), (by_P[0][0], by_P[1][1], by_P[2][2]))
        gain = cross(covariance, A)
        by_c, by_Q = plus(by_c, 1.0, by_x), add(by_Q, 1.0, by_P)
        by_q = plus(by_q, 1.0, times(by_variances, mean))
        by_A = add_outer(add(by_A, 2.0, cross(by_P, gain)), by_x, mean)
        shift = apply(covariance, plus(apply(transpose(A), by_x), 1.0, times(q, by_variances)))
        spread = add(covariance, 2.0, sandwich(gain, by_P))  # −2 times the derivative by J
        for i in range(y.shape[1]):
            if not math.isnan(y[t, i]):
                at = SERIES + SERIES_SIZE * i
                b, weight = vector_at(system, at + LOADINGS), 1 / system[at + VARIANCE]
                miss = weight * (y[t, i] - system[at + INTERCEPT] - dot(b, mean))
                later, reach = weight * dot(b, shift), scaled(weight, apply(spread, b))
                gradient[at + INTERCEPT] += miss - later
                gradient[at + VARIANCE] += (
                    miss * (miss / 2 - later) + weight * (dot(b, reach) - 1) / 2
                )
                by_b = plus(plus(vector_at(gradient, at + LOADINGS), -1.0, reach), miss, shift)
                put_vector(gradient, at + LOADINGS, plus(by_b, miss - later, mean))
        now = apply(precision, plus(mean, -1.0, vector_at(trace, row + PREDICTED)))
        ahead = apply(precision, shift)
        by_x = plus(now, 1.0, ahead)
        twice = add(sandwich(precision, spread), -1.0, precision)
        by_P = add((ZERO, ZERO, ZERO), 0.5, add_outer(add_outer(twice, by_x, now), now, ahead))
    put_vector(gradient, CONSTANT, by_c)
    put_matrix(gradient, MATRIX, by_A)
    put_matrix(gradient, NOISE, by_Q)
    put_vector(gradient, NOISE_SLOPE, by_q)
    put_vector(gradient, FIRST_MEAN, by_x)
    put_matrix(gradient, FIRST_COVARIANCE, by_P)


@strict_kernel
def run_tangent(system: Array, y: Array, trace: Array, change: Array, scores: Array) -> None:
    """Fill ``scores`` with the slope of each log density along a ``change`` of the system."""
    A, q = matrix_at(system, MATRIX), vector_at(system, NOISE_SLOPE)
    dx, dP = vector_at(change, FIRST_MEAN), matrix_at(change, FIRST_COVARIANCE)
    first, last = y.shape[1], -1  # most parameters change one series, or none
    for at in range(SERIES, len(change)):
        if change[at]:
            last = (at - SERIES) // SERIES_SIZE
            first = min(first, last)
    for t in range(len(y)):
        row = TRACE_SIZE * t
        mean, covariance = vector_at(trace, row + MEAN), matrix_at(trace, row + COVARIANCE)
        precision = matrix_at(trace, row + PRECISION)
        now = apply(precision, plus(mean, -1.0, vector_at(trace, row + PREDICTED)))
        stretch = apply(dP, now)
        score = dot(now, plus(dx, 0.5, stretch)) - inner(precision, dP) / 2
        pull, loss = (
            apply(precision, plus(dx, 1.0, stretch)),
            sandwich(precision, dP),
        )  # loss is −dJ
        for i in range(first, last + 1):
            if not math.isnan(y[t, i]):
                at = SERIES + SERIES_SIZE * i
                b, weight = vector_at(system, at + LOADINGS), 1 / system[at + VARIANCE]
                db, dh = vector_at(change, at + LOADINGS), change[at + VARIANCE]
                miss = weight * (y[t, i] - system[at + INTERCEPT] - dot(b, mean))
                rise = change[at + INTERCEPT] + dot(db, mean)
                score += miss * rise + dh * (miss * miss - weight) / 2
                pull = plus(plus(pull, miss, db), -weight * (rise + dh * miss), b)
                half = scaled(-weight, plus(db, -dh * weight / 2, b))
                loss = add_outer(add_outer(loss, half, b), b, half)
        scores[t] = score + inner(covariance, loss) / 2
        d_mean, dA = apply(covariance, pull), matrix_at(change, MATRIX)
        dx = plus(plus(vector_at(change, CONSTANT), 1.0, apply(dA, mean)), 1.0, apply(A, d_mean))
        gain = cross(A, covariance)
        turn = cross(dA, gain)
        dP = add(add(matrix_at(change, NOISE), 1.0, turn), 1.0, transpose(turn))
        growth = plus(times(vector_at(change, NOISE_SLOPE), mean), 1.0, times(q, d_mean))
        dP = add_diagonal(add(dP, 1.0, sandwich(gain, loss)), times(positive(mean), growth))


@strict_kernel
def run_smoother(system: Array, trace: Array) -> None:
    """Replace the trace's filtered means and covariances by those given every date."""
    A = matrix_at(system, MATRIX)
    for later in range(len(trace) - TRACE_SIZE, 0, -TRACE_SIZE):
        row = later - TRACE_SIZE
        covariance, precision = (
            matrix_at(trace, row + COVARIANCE),
            matrix_at(trace, later + PRECISION),
        )
        reach = cross(covariance, A)
        gain = cross(reach, precision)
        news = plus(vector_at(trace, later + MEAN), -1.0, vector_at(trace, later + PREDICTED))
        put_vector(trace, row + MEAN, plus(vector_at(trace, row + MEAN), 1.0, apply(gain, news)))
        covariance = add(covariance, 1.0, sandwich(gain, matrix_at(trace, later + COVARIANCE)))
        put_matrix(trace, row + COVARIANCE, add(covariance, -1.0, sandwich(reach, precision)))
