"""The one recursion behind all five GARCH models, with its derivatives."""

import numpy as np

from rateestim.core.compiled import kernel
from rateestim.core.distributions import LOG_2PI
from rateestim.core.elementary import exp, log
from rateestim.models.poisson import poisson_posterior
from rateestim.series.checking import Array

# A model that lacks one of these has it at zero. The regressors' coefficients come after them.
NAMES = (
    *("const", "ar", "omega", "alpha", "beta"),
    *("intensity_const", "jump_mean", "jump_std", "intensity_ar", "intensity_shock"),
    *("jump_mean_slope", "jump_var_slope"),
)
CONST, AR, OMEGA, ALPHA, BETA, BASE, MEAN, STD, DECAY, SHOCK, MEAN_SLOPE, VAR_SLOPE, EXOG = range(
    13
)
NO_JUMPS, SIZE_BY_LEVEL, SIZE_BY_VARIANCE = range(3)


@kernel
def recursion(
    p: Array,
    rate: Array,
    outcome: Array,
    exog: Array,
    n_in_mean: int,
    rounding: float,
    jumps: int,
    start: tuple[float, float, float],
    stride: int,
) -> tuple[Array, Array, float, float]:
    """Filter a sample.

    ``start`` is the first σ², the first λ and the backcast; the derivatives are those of a series'
    first step. The first ``n_in_mean`` regressors are in the mean, the rest in the intensity.

    Returns the states, the scores, and the next σ² and λ. A row of states has the log density, σ²
    and λ, the last before its regressors. With ``stride`` 0 all steps are summed into one row.
    """
    const, ar, omega, alpha, beta = p[CONST], p[AR], p[OMEGA], p[ALPHA], p[BETA]
    variance, base, backcast = start
    n_rows, k = len(rate) if stride else 1, len(p)
    states, scores = np.zeros((n_rows, 3)), np.zeros((n_rows, k))
    # The derivatives of σ² and λ, carried from step to step. Those of σ² stay in registers.
    v_const, v_ar, v_omega, v_alpha, v_beta = 0.0, 0.0, 1.0, backcast, backcast
    v_exog, d_base = np.zeros(n_in_mean), np.zeros(k)
    d_base[BASE], d_base[DECAY] = 1 / (1 - p[DECAY]), base / (1 - p[DECAY])
    for t in range(len(rate)):
        r, row = rate[t], t * stride
        e = outcome[t] - const - ar * r
        for i in range(n_in_mean):
            e -= p[EXOG + i] * exog[t, i]
        states[row, 1], states[row, 2] = variance, base
        if jumps == NO_JUMPS:
            precision = 1 / (variance + rounding)
            value = 0.5 * (log(precision) - LOG_2PI - e * e * precision)
            by_e = -e * precision
            by_variance = 0.5 * (by_e * by_e - precision)
        else:
            log_boost = 0.0
            for i in range(n_in_mean, k - EXOG):
                log_boost += p[EXOG + i] * exog[t, i]
            boost = exp(min(log_boost, 700.0)) if log_boost else 1.0
            driver = variance if jumps == SIZE_BY_VARIANCE else r * r
            value, by, count, count_by, _ = poisson_posterior(
                e,
                variance + rounding,
                base * boost,
                p[MEAN] + p[MEAN_SLOPE] * r,
                p[STD] ** 2 + p[VAR_SLOPE] * driver,
            )
            passed_on = p[VAR_SLOPE] if jumps == SIZE_BY_VARIANCE else 0.0
            by_e, by_variance = by[0], by[1] + passed_on * by[4]
            # The next λ is intensity_const + (ar − shock)·λ + gain·count.
            gain, surprise = p[SHOCK] / boost, count / boost - base
            kept = p[DECAY] - p[SHOCK] + p[SHOCK] * count_by[2]
            for i in range(k):
                scores[row, i] += by[2] * boost * d_base[i]
                d_base[i] *= kept
            scores[row, MEAN] += by[3]
            scores[row, MEAN_SLOPE] += by[3] * r
            scores[row, STD] += by[4] * 2 * p[STD]
            scores[row, VAR_SLOPE] += by[4] * driver
            via_e, via_variance = gain * count_by[0], gain * (count_by[1] + passed_on * count_by[4])
            d_base[CONST] += via_variance * v_const - via_e
            d_base[AR] += via_variance * v_ar - via_e * r
            d_base[OMEGA] += via_variance * v_omega
            d_base[ALPHA] += via_variance * v_alpha
            d_base[BETA] += via_variance * v_beta
            d_base[BASE] += 1
            d_base[DECAY] += base
            d_base[SHOCK] += surprise
            d_base[MEAN] += gain * count_by[3]
            d_base[MEAN_SLOPE] += gain * count_by[3] * r
            d_base[STD] += gain * count_by[4] * 2 * p[STD]
            d_base[VAR_SLOPE] += gain * count_by[4] * driver
            for i in range(n_in_mean):
                d_base[EXOG + i] += via_variance * v_exog[i] - via_e * exog[t, i]
            for i in range(n_in_mean, k - EXOG):
                scores[row, EXOG + i] += by[2] * base * boost * exog[t, i]
                d_base[EXOG + i] += gain * (count_by[2] * base * boost - count) * exog[t, i]
            base = p[BASE] + p[DECAY] * base + p[SHOCK] * surprise
        states[row, 0] += value
        scores[row, CONST] += by_variance * v_const - by_e
        scores[row, AR] += by_variance * v_ar - by_e * r
        scores[row, OMEGA] += by_variance * v_omega
        scores[row, ALPHA] += by_variance * v_alpha
        scores[row, BETA] += by_variance * v_beta
        pull = 2 * alpha * e
        for i in range(n_in_mean):
            scores[row, EXOG + i] += by_variance * v_exog[i] - by_e * exog[t, i]
            v_exog[i] = beta * v_exog[i] - pull * exog[t, i]
        v_const, v_ar = beta * v_const - pull, beta * v_ar - pull * r
        v_omega, v_alpha, v_beta = (
            beta * v_omega + 1,
            beta * v_alpha + e * e,
            beta * v_beta + variance,
        )
        variance = omega + alpha * e * e + beta * variance
    return states, scores, variance, base
