"""The recursion behind all five GARCH models, with its derivatives.

The variance does not depend on the jumps, so it runs first; then a normal step, or the intensity's
own recursion, turns it into densities. Scores have one row a parameter, in the order of ``p``.
"""

import numpy as np

from rateestim.core.compiled import kernel, subroutine
from rateestim.core.distributions import LOG_2PI
from rateestim.core.elementary import exp, log, sum_of_logs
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
def _accumulate(x: Array, decay: float) -> None:
    """Add to each entry ``decay`` times the one before, in turn.

    Every fourth is reached in one leap, so that the processor need not wait for the three between.
    """
    square, last, whole = decay * decay, 0.0, len(x) - len(x) % 4
    for block in range(len(x) // 4):
        t = 4 * block
        a, b, c, d = x[t], x[t + 1], x[t + 2], x[t + 3]
        pair = b + decay * a
        x[t], x[t + 1] = a + decay * last, pair + square * last
        x[t + 2] = c + decay * x[t + 1]
        x[t + 3] = last = (d + decay * c + square * pair) + (square * square) * last
    for t in range(whole, len(x)):
        x[t] = last = x[t] + decay * last


@subroutine
def variance_path(p: Array, design: Array, outcome: Array, first: float, out: Array) -> None:
    """Put each ε in the first row of ``out``, and in the second each σ² and the one to come.

    Row i of ``design`` is what parameter i multiplies in the mean.
    """
    const, ar, omega, alpha = p[CONST], p[AR], p[OMEGA], p[ALPHA]
    rate, shocks, variances = design[AR], out[0], out[1]
    for t in range(len(outcome)):
        shocks[t] = outcome[t] - const - ar * rate[t]
    for i in range(EXOG, len(design)):
        for t in range(len(outcome)):
            shocks[t] -= p[i] * design[i, t]
    variances[0] = first
    for t in range(len(outcome)):
        variances[t + 1] = omega + alpha * shocks[t] ** 2
    _accumulate(variances, p[BETA])


@subroutine
def _variance_slopes(p: Array, design: Array, path: Array, backcast: float) -> Array:
    """The derivatives of each σ², for a start from ``backcast``."""
    (k, n), pull = design.shape, -2 * p[ALPHA]
    slopes, shocks, variances = np.empty((k, n)), path[0], path[1]
    for i in range(k if n else 0):
        later, regressor = slopes[i, 1:], design[i]
        slopes[i, 0] = 1.0 if i == OMEGA else backcast if i in (ALPHA, BETA) else 0.0
        for t in range(n - 1):
            if i == OMEGA:
                later[t] = 1.0
            elif i == ALPHA:
                later[t] = shocks[t] ** 2
            else:
                later[t] = variances[t] if i == BETA else pull * shocks[t] * regressor[t]
        _accumulate(slopes[i], p[BETA])
    return slopes


@kernel
def normal_scores(
    p: Array, design: Array, outcome: Array, rounding: float, backcast: float
) -> tuple[Array, Array]:
    """Each row's log density and scores, without jumps."""
    n = len(outcome)
    path, rows = np.empty((2, n + 1)), np.empty(n)
    variance_path(p, design, outcome, p[OMEGA] + (p[ALPHA] + p[BETA]) * backcast, path)
    scores = _variance_slopes(p, design, path, backcast)
    for t in range(n):  # the path makes way for the derivatives by the mean and by σ²
        shock, precision = path[0, t], 1 / (path[1, t] + rounding)
        by_mean = shock * precision
        path[0, t], path[1, t] = by_mean, 0.5 * (by_mean**2 - precision)
        rows[t] = 0.5 * (log(precision) - LOG_2PI - shock * by_mean)
    for i in range(len(scores)):
        for t in range(n):
            scores[i, t] = scores[i, t] * path[1, t] + path[0, t] * design[i, t]
    return rows, scores


@kernel
def normal_gradient(
    p: Array, design: Array, outcome: Array, rounding: float, backcast: float
) -> tuple[float, Array]:
    """The sums of `normal_scores`, several times as fast.

    One recursion, backward, finds what each σ² is worth through itself and all later ones. That
    takes the place of one forward for each parameter.
    """
    n, pull = len(outcome), 2 * p[ALPHA]
    work, gradient = np.empty((4, n + 1)), np.empty(len(p))
    variance_path(p, design, outcome, p[OMEGA] + (p[ALPHA] + p[BETA]) * backcast, work)
    shocks, variances, precisions, worth = work[0], work[1], work[2, :n], work[3]
    surprise = worth[n] = 0.0
    for t in range(n):
        precision = precisions[t] = 1 / (variances[t] + rounding)
        squared = shocks[t] ** 2 * precision
        worth[t], surprise = 0.5 * (squared - 1) * precision, surprise + squared
    llf = 0.5 * (sum_of_logs(precisions) - surprise - n * LOG_2PI)
    _accumulate(worth[::-1], p[BETA])
    by_omega, by_alpha, by_beta = worth[0], worth[0] * backcast, worth[0] * backcast
    for t in range(n):
        shock, later = shocks[t], worth[t + 1]
        by_omega, by_alpha = by_omega + later, by_alpha + later * shock**2
        by_beta += later * variances[t]
        shocks[t] = shock * (precisions[t] - pull * later)  # now the derivative by the mean
    gradient[OMEGA], gradient[ALPHA], gradient[BETA] = by_omega, by_alpha, by_beta
    for i in range(len(p)):
        if not OMEGA <= i <= BETA:
            slope = 0.0
            for t in range(n):
                slope += shocks[t] * design[i, t]
            gradient[i] = slope
    return llf, gradient


@kernel
def with_jumps(
    p: Array,
    design: Array,
    outcome: Array,
    rounding: float,
    backcast: float,
    intensity_exog: Array,
    size_follows_variance: bool,
    start: float,
    base: float,
) -> tuple[float, Array, Array, Array, Array, Array]:
    """The log-likelihood and its gradient; each row's log density and scores; σ²; and λ.

    σ² and λ, which is before its regressors, begin at ``start`` and ``base`` and end with those
    of the coming step. The derivatives are for a start from ``backcast``.
    """
    n, first, path = len(outcome), len(design), np.empty((2, len(outcome) + 1))
    variance_path(p, design, outcome, start, path)
    shocks, variances, slopes = path[0], path[1], _variance_slopes(p, design, path, backcast)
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
