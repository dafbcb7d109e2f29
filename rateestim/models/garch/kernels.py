"""The variance recursion behind all five GARCH models, and the normal step, with derivatives.

Scores have one row a parameter, in the order of ``p``, and row i of ``design`` is what parameter i
multiplies in the mean. A *path* has a column for each step, and one for the step to come.
"""

from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.compiled import compact_kernel, kernel_with, subroutine
from rateestim.numerics.elementary import log

# The parameters are these, and then the mean's regressors.
VARIANCE_NAMES = ("const", "ar", "omega", "alpha", "beta")
CONST, AR, OMEGA, ALPHA, BETA, EXOG = range(6)
# The rows of a path: ε and σ², and the log density's derivatives by the mean and by σ².
SHOCKS, VARIANCES, BY_MEAN, BY_VARIANCE = range(4)

_kernel = kernel_with(_nrt=False, forceinline=True)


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
        second = pair + square * last
        x[t], x[t + 1], x[t + 2] = a + decay * last, second, c + decay * second
        x[t + 3] = last = (d + decay * c + square * pair) + (square * square) * last
    for t in range(whole, len(x)):
        x[t] = last = x[t] + decay * last


@_kernel
def variance_path(p: Array, design: Array, outcome: Array, first: float, path: Array) -> None:
    """Fill in each ε, and each σ² from the ``first``."""
    const, ar, omega, alpha = p[CONST], p[AR], p[OMEGA], p[ALPHA]
    for t in range(len(outcome)):
        path[SHOCKS, t] = outcome[t] - const - ar * design[AR, t]
    for i in range(EXOG, len(design)):
        effect = p[i]
        for t in range(len(outcome)):
            path[SHOCKS, t] -= effect * design[i, t]
    path[VARIANCES, 0] = first
    for t in range(len(outcome)):
        shock = path[SHOCKS, t]
        path[VARIANCES, t + 1] = omega + alpha * (shock * shock)
    _accumulate(path[VARIANCES], p[BETA])


@compact_kernel
def variance_slopes(p: Array, design: Array, path: Array, backcast: float, slopes: Array) -> None:
    """Fill in the derivatives of each σ², for a start from ``backcast``."""
    (k, n), pull, beta = design.shape, -2 * p[ALPHA], p[BETA]
    by_const, by_ar, by_omega, by_alpha, by_beta = 0.0, 0.0, 1.0, backcast, backcast
    for t in range(n):  # in one loop, so that the five recursions overlap
        slopes[CONST, t], slopes[AR, t], slopes[OMEGA, t] = by_const, by_ar, by_omega
        slopes[ALPHA, t], slopes[BETA, t], shock = by_alpha, by_beta, path[SHOCKS, t]
        by_const = pull * shock + beta * by_const
        by_ar = pull * shock * design[AR, t] + beta * by_ar
        by_omega = 1 + beta * by_omega
        by_alpha = shock * shock + beta * by_alpha
        by_beta = path[VARIANCES, t] + beta * by_beta
    for i in range(EXOG, k):
        by_effect = 0.0
        for t in range(n):
            slopes[i, t] = by_effect
            by_effect = pull * path[SHOCKS, t] * design[i, t] + beta * by_effect


@_kernel
def chain_scores(design: Array, path: Array, slopes: Array) -> None:
    """Turn the derivatives of each σ² into those of each log density."""
    for i in range(len(design)):
        for t in range(design.shape[1]):
            slopes[i, t] = slopes[i, t] * path[BY_VARIANCE, t] + path[BY_MEAN, t] * design[i, t]


@_kernel
def chain_gradient(p: Array, design: Array, path: Array, backcast: float, gradient: Array) -> None:
    """The sums of `chain_scores`, several times as fast. It overwrites the path's derivatives.

    One recursion, backward, finds what each σ² is worth through itself and all later ones. That
    takes the place of one forward for each parameter.
    """
    n, pull, worth = design.shape[1], 2 * p[ALPHA], path[BY_VARIANCE]
    worth[n] = by_const = by_ar = 0.0
    _accumulate(worth[::-1], p[BETA])
    by_omega, by_alpha, by_beta = worth[0], worth[0] * backcast, worth[0] * backcast
    for t in range(n):
        shock, later = path[SHOCKS, t], worth[t + 1]
        path[BY_MEAN, t] = by_mean = path[BY_MEAN, t] - pull * later * shock
        by_const, by_ar = by_const + by_mean, by_ar + by_mean * design[AR, t]
        by_omega, by_alpha = by_omega + later, by_alpha + later * shock * shock
        by_beta += later * path[VARIANCES, t]
    gradient[CONST], gradient[AR] = by_const, by_ar
    gradient[OMEGA], gradient[ALPHA], gradient[BETA] = by_omega, by_alpha, by_beta
    for i in range(EXOG, len(design)):
        slope = 0.0
        for t in range(n):
            slope += path[BY_MEAN, t] * design[i, t]
        gradient[i] = slope


@_kernel
def normal_steps(path: Array, rounding: float, rows: Array) -> None:
    """Fill in the path's derivatives for normal errors, and each step's log density."""
    for t in range(len(rows)):
        shock, precision = path[SHOCKS, t], 1 / (path[VARIANCES, t] + rounding)
        path[BY_MEAN, t] = by_mean = shock * precision
        path[BY_VARIANCE, t] = 0.5 * (by_mean * by_mean - precision)
        rows[t] = 0.5 * (log(precision) - LOG_2PI - shock * by_mean)
