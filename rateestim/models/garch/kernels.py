"""The recursion behind all five GARCH models, with its derivatives.

The variance does not depend on the jumps, so it runs first; then a normal step, or the intensity's
own recursion, turns it into densities. Scores have one row a parameter, in the order of ``p``.
"""

import numpy as np

from rateestim.core.compiled import kernel, subroutine
from rateestim.core.distributions import LOG_2PI
from rateestim.core.elementary import exp, log
from rateestim.models.poisson import poisson_posterior
from rateestim.series.checking import Array

# The parameters are these, then the mean's regressors, then any jump parameters (a model that lacks
# one has it at zero), then the intensity's regressors.
VARIANCE_NAMES = ("const", "ar", "omega", "alpha", "beta")
JUMP_NAMES = (
    *("intensity_const", "jump_mean", "jump_std", "intensity_ar", "intensity_shock"),
    *("jump_mean_slope", "jump_var_slope"),
)
CONST, AR, OMEGA, ALPHA, BETA, EXOG = range(6)
BASE, MEAN, STD, DECAY, SHOCK, MEAN_SLOPE, VAR_SLOPE, BOOST = range(8)


@subroutine
def variance_path(
    p: Array, design: Array, outcome: Array, variance: float, backcast: float
) -> tuple[Array, Array, Array]:
    """Each ε; each σ² from the first, and the one after the last; and the derivatives of σ².

    Row i of ``design`` is what parameter i multiplies in the mean. The derivatives are for a start
    from ``backcast``.
    """
    const, ar, omega, alpha, beta = p[CONST], p[AR], p[OMEGA], p[ALPHA], p[BETA]
    (k, n), rate = design.shape, design[AR]
    shocks, variances, slopes = np.empty(n), np.empty(n + 1), np.empty((k, n))
    for t in range(n):
        shocks[t] = outcome[t] - const - ar * rate[t]
    for i in range(EXOG, k):
        for t in range(n):
            shocks[t] -= p[i] * design[i, t]
    by_const, by_ar, by_omega, by_alpha, by_beta = 0.0, 0.0, 1.0, backcast, backcast
    for t in range(n):
        variances[t], slopes[CONST, t], slopes[AR, t] = variance, by_const, by_ar
        slopes[OMEGA, t], slopes[ALPHA, t], slopes[BETA, t] = by_omega, by_alpha, by_beta
        square, pull = shocks[t] ** 2, 2 * alpha * shocks[t]
        by_const, by_ar = beta * by_const - pull, beta * by_ar - pull * rate[t]
        by_omega, by_alpha = beta * by_omega + 1, beta * by_alpha + square
        by_beta = beta * by_beta + variance
        variance = omega + alpha * square + beta * variance
    variances[n] = variance
    for i in range(EXOG, k):
        by_effect = 0.0
        for t in range(n):
            slopes[i, t] = by_effect
            by_effect = beta * by_effect - 2 * alpha * shocks[t] * design[i, t]
    return shocks, variances, slopes


@kernel
def without_jumps(
    p: Array, design: Array, outcome: Array, rounding: float, start: float, backcast: float
) -> tuple[float, Array, Array, Array, Array]:
    """The log-likelihood and its gradient; each row's log density and scores; and σ²."""
    shocks, variances, scores = variance_path(p, design, outcome, start, backcast)
    n, total = len(outcome), 0.0
    rows, by_mean, by_variance = np.empty(n), np.empty(n), np.empty(n)
    for t in range(n):
        precision = 1 / (variances[t] + rounding)
        by_mean[t] = shocks[t] * precision
        by_variance[t] = 0.5 * (by_mean[t] ** 2 - precision)
        rows[t] = 0.5 * (log(precision) - LOG_2PI - shocks[t] * by_mean[t])
        total += rows[t]
    gradient = np.empty(len(scores))
    for i in range(len(scores)):
        slope = 0.0
        for t in range(n):
            scores[i, t] = scores[i, t] * by_variance[t] + by_mean[t] * design[i, t]
            slope += scores[i, t]
        gradient[i] = slope
    return total, gradient, rows, scores, variances


@kernel
def with_jumps(
    p: Array,
    design: Array,
    outcome: Array,
    rounding: float,
    start: float,
    backcast: float,
    intensity_exog: Array,
    base: float,
    size_follows_variance: bool,
) -> tuple[float, Array, Array, Array, Array, Array]:
    """As `without_jumps`, and then λ before its regressors, which starts at ``base``."""
    shocks, variances, slopes = variance_path(p, design, outcome, start, backcast)
    n, first = len(outcome), len(slopes)
    q, total = p[first:], 0.0
    rows, bases, scores = np.empty(n), np.empty(n + 1), np.empty((len(p), n))
    gradient, d_base = np.zeros(len(p)), np.zeros(len(p))
    # With λ held, each parameter's effect on a step's log density and on its expected jumps.
    direct, via_count = np.zeros(len(p)), np.zeros(len(p))
    d_base[first + BASE], d_base[first + DECAY] = 1 / (1 - q[DECAY]), base / (1 - q[DECAY])
    passed_on = q[VAR_SLOPE] if size_follows_variance else 0.0
    for t in range(n):
        log_boost, r = 0.0, design[AR, t]
        for i in range(len(q) - BOOST):
            log_boost += q[BOOST + i] * intensity_exog[t, i]
        boost = exp(min(log_boost, 700.0)) if log_boost else 1.0
        driver = variances[t] if size_follows_variance else r * r
        rows[t], by, count, count_by, _ = poisson_posterior(
            shocks[t],
            variances[t] + rounding,
            base * boost,
            q[MEAN] + q[MEAN_SLOPE] * r,
            q[STD] ** 2 + q[VAR_SLOPE] * driver,
        )
        # The next λ is intensity_const + (ar − shock)·λ + gain·count.
        gain, surprise = q[SHOCK] / boost, count / boost - base
        kept = q[DECAY] - q[SHOCK] + q[SHOCK] * count_by[2]
        for i in range(first):  # these parameters act through ε and σ²
            d_shock, d_variance = -design[i, t], slopes[i, t]
            direct[i] = by[0] * d_shock + (by[1] + passed_on * by[4]) * d_variance
            via_count[i] = (
                count_by[0] * d_shock + (count_by[1] + passed_on * count_by[4]) * d_variance
            )
        for i, argument, slope in (
            (MEAN, 3, 1.0),
            (MEAN_SLOPE, 3, r),
            (STD, 4, 2 * q[STD]),
            (VAR_SLOPE, 4, driver),
        ):
            direct[first + i], via_count[first + i] = (
                by[argument] * slope,
                count_by[argument] * slope,
            )
        for i in range(first + BOOST, len(p)):
            x = intensity_exog[t, i - first - BOOST]
            direct[i], via_count[i] = (
                by[2] * base * boost * x,
                (count_by[2] * base * boost - count) * x,
            )
        for i in range(len(p)):
            scores[i, t] = direct[i] + by[2] * boost * d_base[i]
            gradient[i] += scores[i, t]
            d_base[i] = kept * d_base[i] + gain * via_count[i]
        d_base[first + BASE] += 1
        d_base[first + DECAY] += base
        d_base[first + SHOCK] += surprise
        total += rows[t]
        bases[t], base = base, q[BASE] + q[DECAY] * base + q[SHOCK] * surprise
    bases[n] = base
    return total, gradient, rows, scores, variances, bases
