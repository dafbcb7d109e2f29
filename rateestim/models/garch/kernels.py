"""The variance recursion behind all five GARCH models, and the normal step, with derivatives.

Scores have one row a parameter, in the order of ``p``.
"""

import numpy as np

from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.compiled import kernel, subroutine
from rateestim.numerics.elementary import log, sum_of_logs

# The parameters are these, and then the mean's regressors.
VARIANCE_NAMES = ("const", "ar", "omega", "alpha", "beta")
CONST, AR, OMEGA, ALPHA, BETA, EXOG = range(6)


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
def variance_slopes(p: Array, design: Array, path: Array, backcast: float) -> Array:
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
    scores = variance_slopes(p, design, path, backcast)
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
