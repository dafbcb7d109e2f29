"""The intensity's recursion, which turns ε and σ² into densities with jumps, and its derivatives.

The parameters are those of the variance, the mean's regressors, `JUMP_NAMES` (a model that lacks
one has it at zero), and the intensity's regressors. λ is the intensity before its regressors.
"""

import numpy as np

from rateestim.models.garch.kernels import AR, variance_path, variance_slopes
from rateestim.models.poisson import poisson_posterior
from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import kernel, subroutine
from rateestim.numerics.elementary import exp

JUMP_NAMES = (
    *("intensity_const", "jump_mean", "jump_std", "intensity_ar", "intensity_shock"),
    *("jump_mean_slope", "jump_var_slope"),
)
BASE, MEAN, STD, DECAY, SHOCK, MEAN_SLOPE, VAR_SLOPE, BOOST = range(8)

# The rows of a path. Those of σ² and λ have one entry more: that of the coming step.
SHOCKS, VARIANCES, INTENSITIES, SURPRISES, LOG_DENSITIES = range(5)
# What a step depends on: ε, σ², a jump's mean and variance, the regressors' log effect, and λ.
_N_INPUTS = 6
_SHOCK, _VARIANCE, _JUMP_MEAN, _JUMP_VARIANCE, _LOG_BOOST, _INTENSITY = range(_N_INPUTS)


@kernel
def run(
    p: Array,
    design: Array,
    exog: Array,
    size_follows_variance: bool,
    outcome: Array,
    rounding: float,
    variance: float,
    base: float,
) -> tuple[Array, Array]:
    """The path from the given σ² and λ, and each input's effect at each step.

    The first block of effects is on the step's log density, and the second on the next λ.
    """
    n, q = len(outcome), p[len(design) :]
    path, effects = np.empty((5, n + 1)), np.empty((2, _N_INPUTS, n))
    variance_path(p, design, outcome, variance, path)
    passed_on = q[VAR_SLOPE] if size_follows_variance else 0.0
    for t in range(n):
        log_boost, r = 0.0, design[AR, t]
        for i in range(len(q) - BOOST):
            log_boost += q[BOOST + i] * exog[i, t]
        boost = exp(min(log_boost, 700.0)) if log_boost else 1.0
        driver = path[VARIANCES, t] if size_follows_variance else r * r
        path[LOG_DENSITIES, t], by, count, count_by, _ = poisson_posterior(
            path[SHOCKS, t],
            path[VARIANCES, t] + rounding,
            base * boost,
            q[MEAN] + q[MEAN_SLOPE] * r,
            q[STD] ** 2 + q[VAR_SLOPE] * driver,
        )
        # The next λ is intensity_const + (ar − shock)·λ + gain·count.
        gain, surprise = q[SHOCK] / boost, count / boost - base
        for block, weight, slopes in ((0, 1.0, by), (1, gain, count_by)):
            effects[block, _SHOCK, t] = weight * slopes[0]
            effects[block, _VARIANCE, t] = weight * (slopes[1] + passed_on * slopes[4])
            effects[block, _JUMP_MEAN, t] = weight * slopes[3]
            effects[block, _JUMP_VARIANCE, t] = weight * slopes[4]
            effects[block, _LOG_BOOST, t] = weight * slopes[2] * boost * base
            effects[block, _INTENSITY, t] = weight * slopes[2] * boost
        effects[1, _LOG_BOOST, t] -= gain * count
        effects[1, _INTENSITY, t] += q[DECAY] - q[SHOCK]
        path[INTENSITIES, t], path[SURPRISES, t] = base, surprise
        base = q[BASE] + q[DECAY] * base + q[SHOCK] * surprise
    path[INTENSITIES, n] = base
    return path, effects


@kernel
def scores(
    p: Array,
    design: Array,
    exog: Array,
    size_follows_variance: bool,
    backcast: float,
    path: Array,
    effects: Array,
) -> Array:
    """Each row's derivatives, for a `run` from the start of a series."""
    n, slopes = design.shape[1], variance_slopes(p, design, path, backcast)
    model = p, design, exog, size_follows_variance, path, slopes
    out = _by_parameter(effects[0], np.zeros(n), *model)
    of_next, of_base = _by_parameter(effects[1], np.ones(n), *model), _of_first(p, design, path)
    for t in range(n):
        for i in range(len(p)):
            out[i, t] += effects[0, _INTENSITY, t] * of_base[i]
            of_base[i] = effects[1, _INTENSITY, t] * of_base[i] + of_next[i, t]
    return out


@kernel
def gradient(
    p: Array,
    design: Array,
    exog: Array,
    size_follows_variance: bool,
    backcast: float,
    path: Array,
    effects: Array,
) -> tuple[float, Array]:
    """The log-likelihood and the sums of `scores`, by one recursion backward for what λ is worth.

    It overwrites ``effects``.
    """
    n, slopes = design.shape[1], variance_slopes(p, design, path, backcast)
    next_is_worth, worth, llf = np.empty(n), 0.0, 0.0
    for t in range(n - 1, -1, -1):
        next_is_worth[t] = worth
        worth = effects[0, _INTENSITY, t] + effects[1, _INTENSITY, t] * worth
    for row in range(_INTENSITY):
        for t in range(n):
            effects[0, row, t] += next_is_worth[t] * effects[1, row, t]
    model = p, design, exog, size_follows_variance, path, slopes
    terms, sums = _by_parameter(effects[0], next_is_worth, *model), _of_first(p, design, path)
    for i in range(len(p)):
        total = worth * sums[i]
        for t in range(n):
            total += terms[i, t]
        sums[i] = total
    for t in range(n):
        llf += path[LOG_DENSITIES, t]
    return llf, sums


@subroutine
def _of_first(p: Array, design: Array, path: Array) -> Array:
    """The derivatives of the first λ, which is intensity_const/(1 − intensity_ar)."""
    slopes, first = np.zeros(len(p)), len(design)
    slopes[first + BASE] = 1 / (1 - p[first + DECAY])
    slopes[first + DECAY] = path[INTENSITIES, 0] * slopes[first + BASE]
    return slopes


@subroutine
def _by_parameter(
    by_input: Array,
    by_next: Array,
    p: Array,
    design: Array,
    exog: Array,
    size_follows_variance: bool,
    path: Array,
    slopes: Array,
) -> Array:
    """Turn derivatives by a step's inputs, and by the next λ, into those by the parameters.

    The step's own λ is held.
    """
    (first, n), out = design.shape, np.empty((len(p), design.shape[1]))
    for i in range(first):
        for t in range(n):
            out[i, t] = by_input[_VARIANCE, t] * slopes[i, t] - by_input[_SHOCK, t] * design[i, t]
    jumps, std = out[first:], p[first + STD]
    for t in range(n):
        jumps[BASE, t], jumps[DECAY, t] = by_next[t], by_next[t] * path[INTENSITIES, t]
        jumps[SHOCK, t] = by_next[t] * path[SURPRISES, t]
    for t in range(n):
        jumps[MEAN, t] = by_input[_JUMP_MEAN, t]
        jumps[MEAN_SLOPE, t] = by_input[_JUMP_MEAN, t] * design[AR, t]
    for t in range(n):
        driver = path[VARIANCES, t] if size_follows_variance else design[AR, t] ** 2
        jumps[STD, t] = by_input[_JUMP_VARIANCE, t] * 2 * std
        jumps[VAR_SLOPE, t] = by_input[_JUMP_VARIANCE, t] * driver
    for i in range(len(exog)):
        for t in range(n):
            jumps[BOOST + i, t] = by_input[_LOG_BOOST, t] * exog[i, t]
    return out
