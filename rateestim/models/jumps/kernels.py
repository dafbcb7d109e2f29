"""The likelihoods of the jump models, with their scores."""

import math

from rateestim.models.jumps.mixture import scaled_densities
from rateestim.models.poisson_kernels import (
    BY,
    INTENSITY,
    JUMP_MEAN,
    JUMP_VARIANCE,
    LOG_DENSITY,
    RESIDUAL,
    VARIANCE,
)
from rateestim.numerics import simd_functions
from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.compiled import compact_kernel, kernel_with
from rateestim.numerics.elementary import exp
from rateestim.numerics.simd import WIDTH, if_below, load, store


@compact_kernel
def at_most_one_jump(table: Array, n_steps: int) -> None:
    """Fill in the log density and its derivatives, in a table like that of Poisson jumps."""
    for t in range(0, n_steps, WIDTH):
        residual, variance, chance = (
            load(table, (RESIDUAL, t)),
            load(table, (VARIANCE, t)),
            load(table, (INTENSITY, t)),
        )
        p, miss = if_below(1.0, chance, 1.0, chance), residual - load(table, (JUMP_MEAN, t))
        calm_precision = 1 / variance
        jump_precision = 1 / (variance + load(table, (JUMP_VARIANCE, t)))
        calm_a, jump_a = residual * calm_precision, miss * jump_precision
        top, calm, jump = scaled_densities(p, residual, calm_precision, miss, jump_precision)
        total = (1 - p) * calm + p * jump
        jumped = p * jump / total
        by_calm_variance = (1 - jumped) * 0.5 * (calm_a * calm_a - calm_precision)
        by_jump_variance = jumped * 0.5 * (jump_a * jump_a - jump_precision)
        store(table, (LOG_DENSITY, t), top + simd_functions.log(total) - 0.5 * LOG_2PI)
        store(table, (BY + RESIDUAL, t), (jumped - 1) * calm_a - jumped * jump_a)
        store(table, (BY + VARIANCE, t), by_calm_variance + by_jump_variance)
        store(table, (BY + INTENSITY, t), if_below(p, 1.0, (jump - calm) / total, 0.0))
        store(table, (BY + JUMP_MEAN, t), jumped * jump_a)
        store(table, (BY + JUMP_VARIANCE, t), by_jump_variance)


# The maximum vectorises only if NaN is ruled out, as it is here.
@kernel_with(fastmath=True, _nrt=False)
def clock_posterior(
    residuals: Array,
    times: Array,
    log_weights: Array,
    by_nu: Array,
    noise: tuple[float, float, float],
    work: Array,
    out: Array,
) -> None:
    """Sum a variance-gamma density over the nodes ``times`` of its clock.

    ``noise`` is the skew, σ² and the rounding variance, and ``work`` has three rows of nodes. The
    five rows of ``out`` get the log density and its derivatives by the centre, σ², the skew and ν.
    """
    (skew, variance, rounding), precisions, heights, exponents = noise, work[0], work[1], work[2]
    for j in range(len(times)):
        precisions[j] = 1 / (variance * times[j] + rounding)
        heights[j] = log_weights[j] + 0.5 * (math.log(precisions[j]) - LOG_2PI)
    for t in range(len(residuals)):
        top = -1e300
        for j in range(len(times)):
            exponents[j] = heights[j] - 0.5 * (residuals[t] - skew * times[j]) ** 2 * precisions[j]
            top = exponents[j] if exponents[j] > top else top
        total = centre_sum = variance_sum = skew_sum = nu_sum = 0.0
        for j in range(len(times)):
            w = exp(exponents[j] - top)
            a = (residuals[t] - skew * times[j]) * precisions[j]
            total += w
            centre_sum += w * a
            variance_sum += w * 0.5 * (a * a - precisions[j]) * times[j]
            skew_sum += w * a * times[j]
            nu_sum += w * by_nu[j]
        out[0, t] = top + math.log(total)
        out[1, t], out[2, t] = centre_sum / total, variance_sum / total
        out[3, t], out[4, t] = skew_sum / total, nu_sum / total
