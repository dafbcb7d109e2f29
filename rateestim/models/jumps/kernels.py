"""The likelihoods of the jump models, with their scores."""

import math

import numpy as np

from rateestim.models.poisson import Five, poisson_posterior
from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.compiled import kernel, kernel_with, subroutine
from rateestim.numerics.elementary import exp


@kernel
def jump_diffusion_scores(coefficients: Array, steps: Array, poisson: bool, stride: int) -> Array:
    """The log density and its six derivatives: a row a step, or with ``stride`` 0 their sums.

    ``coefficients`` are a, b, σ and the jumps' rate, mean and standard deviation. A row of
    ``steps`` has the change, what a, b and σ² multiply, the rounding variance, and dt.
    """
    intercept, slope, sigma = coefficients[0], coefficients[1], coefficients[2]
    rate, jump_mean, jump_std = coefficients[3], coefficients[4], coefficients[5]
    out = np.zeros((len(steps) if stride else 1, 7))
    for t in range(len(steps)):
        first, second, exposure, dt = steps[t, 1], steps[t, 2], steps[t, 3], steps[t, 5]
        residual = steps[t, 0] - intercept * first - slope * second
        arguments = residual, sigma**2 * exposure + steps[t, 4], rate * dt, jump_mean, jump_std**2
        value, by = poisson_posterior(*arguments)[:2] if poisson else _at_most_one_jump(*arguments)
        row = t * stride
        out[row, 0] += value
        out[row, 1] -= by[0] * first
        out[row, 2] -= by[0] * second
        out[row, 3] += by[1] * 2 * sigma * exposure
        out[row, 4] += by[2] * dt
        out[row, 5] += by[3]
        out[row, 6] += by[4] * 2 * jump_std
    return out


@subroutine
def _at_most_one_jump(
    residual: float, variance: float, chance: float, jump_mean: float, jump_variance: float
) -> tuple[float, Five]:
    """The log density of the mixture of two normals, and its derivatives by the arguments."""
    p = min(chance, 1.0)
    calm_precision, jump_precision = 1 / variance, 1 / (variance + jump_variance)
    calm_a, jump_a = residual * calm_precision, (residual - jump_mean) * jump_precision
    calm_exponent = -0.5 * calm_a * residual if p < 1 else -math.inf
    jump_exponent = -0.5 * jump_a * (residual - jump_mean) if p > 0 else -math.inf
    lesser = math.exp(-abs(calm_exponent - jump_exponent))
    calm = math.sqrt(calm_precision) * (1.0 if calm_exponent > jump_exponent else lesser)
    jump = math.sqrt(jump_precision) * (lesser if calm_exponent > jump_exponent else 1.0)
    total = (1 - p) * calm + p * jump
    jumped = p * jump / total
    by_calm_variance = (1 - jumped) * 0.5 * (calm_a**2 - calm_precision)
    by_jump_variance = jumped * 0.5 * (jump_a**2 - jump_precision)
    slopes = (
        -(1 - jumped) * calm_a - jumped * jump_a,
        by_calm_variance + by_jump_variance,
        (jump - calm) / total if p < 1 else 0.0,
        jumped * jump_a,
        by_jump_variance,
    )
    return max(calm_exponent, jump_exponent) + math.log(total) - 0.5 * LOG_2PI, slopes


@kernel_with(fastmath=True)  # the maximum vectorises only if NaN is ruled out, as it is here
def clock_posterior(
    residuals: Array,
    times: Array,
    log_weights: Array,
    by_nu: Array,
    noise: tuple[float, float, float],
) -> Array:
    """Sum a variance-gamma density over the nodes ``times`` of its clock.

    ``noise`` is the skew, σ² and the rounding variance. The five rows are the log density and its
    derivatives by the centre, σ², the skew and ν.
    """
    skew, variance, rounding = noise
    precisions, heights, exponents = (
        np.zeros(len(times)),
        np.zeros(len(times)),
        np.zeros(len(times)),
    )
    for j in range(len(times)):
        precisions[j] = 1 / (variance * times[j] + rounding)
        heights[j] = log_weights[j] + 0.5 * (math.log(precisions[j]) - LOG_2PI)
    out = np.zeros((5, len(residuals)))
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
    return out
