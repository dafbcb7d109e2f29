"""What joins the variance's path to the table of Poisson sums, and the derivatives of both.

The parameters ``q`` are `JUMP_NAMES` (a model that lacks one has it at zero), and then the
intensity's regressors. λ is the intensity before its regressors.
"""

from rateestim.models import poisson_kernels as poisson
from rateestim.models.garch.kernels import AR, BY_MEAN, BY_VARIANCE, SHOCKS, VARIANCES
from rateestim.models.poisson_kernels import (
    BY,
    COUNT,
    COUNT_BY,
    INTENSITY,
    JUMP_MEAN,
    JUMP_VARIANCE,
    RESIDUAL,
    VARIANCE,
)
from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import compact_kernel, inlined, kernel_with

JUMP_NAMES = (
    *("intensity_const", "jump_mean", "jump_std", "intensity_ar", "intensity_shock"),
    *("jump_mean_slope", "jump_var_slope"),
)
BASE, MEAN, STD, DECAY, SHOCK, MEAN_SLOPE, VAR_SLOPE, BOOST = range(8)


@kernel_with(_nrt=False)
def fill_arguments(
    q: Array, design: Array, path: Array, driver: Array, rounding: float, table: Array
) -> None:
    """Give the table each step's normal and its jumps' size; δ² grows with ``driver``."""
    mean, mean_slope, variance, slope = q[MEAN], q[MEAN_SLOPE], q[STD] * q[STD], q[VAR_SLOPE]
    for t in range(design.shape[1]):
        table[RESIDUAL, t], table[VARIANCE, t] = path[SHOCKS, t], path[VARIANCES, t] + rounding
    for t in range(design.shape[1]):
        table[JUMP_MEAN, t] = mean + mean_slope * design[AR, t]
        table[JUMP_VARIANCE, t] = variance + slope * driver[t]


@inlined
def _effects_of_base(q: Array, table: Array, t: int) -> tuple[float, float]:
    """The derivatives by a step's λ of its log density, and of the next λ."""
    on_next = q[DECAY] + q[SHOCK] * (table[COUNT_BY + INTENSITY, t] - 1)
    return table[BY + INTENSITY, t] * table[poisson.BOOST, t], on_next


@compact_kernel
def look_back(q: Array, table: Array, next_is_worth: Array) -> float:
    """Find what each next λ is worth to the log-likelihood; return what the first is."""
    worth = 0.0
    for t in range(len(next_is_worth) - 1, -1, -1):
        next_is_worth[t] = worth
        on_density, on_next = _effects_of_base(q, table, t)
        worth = on_density + on_next * worth
    return worth


@inlined
def _add_first(q: Array, worth: float, slopes: Array) -> None:
    """Add what comes through the first λ, intensity_const/(1 − intensity_ar), to ``slopes``."""
    slopes[len(slopes) - len(q) + BASE] += worth / (1 - q[DECAY])
    slopes[len(slopes) - len(q) + DECAY] += worth * q[BASE] / (1 - q[DECAY]) / (1 - q[DECAY])


@kernel_with(_nrt=False)
def add_up(q: Array, table: Array, terms: Array, first_is_worth: float, slopes: Array) -> float:
    """Sum each parameter's ``terms`` into ``slopes``, and return the log-likelihood."""
    llf = 0.0
    for t in range(terms.shape[1]):
        llf += table[poisson.LOG_DENSITY, t]
    for i in range(len(terms)):
        slope = 0.0
        for t in range(terms.shape[1]):
            slope += terms[i, t]
        slopes[i] = slope
    _add_first(q, first_is_worth, slopes)
    return llf


@compact_kernel
def carry(q: Array, table: Array, of_base: Array, scores: Array, of_next: Array) -> None:
    """Carry λ's derivatives forward in ``of_base``, from zeros; add their part to the scores."""
    _add_first(q, 1.0, of_base)
    for t in range(scores.shape[1]):
        on_density, on_next = _effects_of_base(q, table, t)
        for i in range(len(of_base)):
            scores[i, t] += on_density * of_base[i]
            of_base[i] = on_next * of_base[i] + of_next[i, t]


@compact_kernel
def by_parameter(
    q: Array,
    design: Array,
    exog: Array,
    driver: Array,
    passed_on: float,
    table: Array,
    weight: float,
    next_weights: Array,
    path: Array,
    out: Array,
) -> None:
    """Differentiate by ``q`` a weighted sum of each step's log density and next λ.

    The step's own λ is held. The derivatives by the mean and by σ² go into the path; ``passed_on``
    is that of δ² by σ².
    """
    shock, twice_std = q[SHOCK], 2 * q[STD]
    for t in range(len(next_weights)):
        by_next, base, per_boost = (
            next_weights[t],
            table[poisson.BASE, t],
            1 / table[poisson.BOOST, t],
        )
        # The next λ is intensity_const + (ar − shock)·λ + (shock/boost)·count.
        gain, count = by_next * shock * per_boost, table[COUNT, t]
        by_mean = weight * table[BY + JUMP_MEAN, t] + gain * table[COUNT_BY + JUMP_MEAN, t]
        by_size = weight * table[BY + JUMP_VARIANCE, t] + gain * table[COUNT_BY + JUMP_VARIANCE, t]
        by_variance = weight * table[BY + VARIANCE, t] + gain * table[COUNT_BY + VARIANCE, t]
        path[BY_MEAN, t] = -weight * table[BY + RESIDUAL, t] - gain * table[COUNT_BY + RESIDUAL, t]
        path[BY_VARIANCE, t] = by_variance + passed_on * by_size
        out[BASE, t], out[DECAY, t] = by_next, by_next * base
        out[SHOCK, t] = by_next * (count * per_boost - base)
        out[MEAN, t], out[MEAN_SLOPE, t] = by_mean, by_mean * design[AR, t]
        out[STD, t], out[VAR_SLOPE, t] = by_size * twice_std, by_size * driver[t]
        for i in range(len(exog)):
            by_intensity = weight * table[BY + INTENSITY, t] + gain * table[COUNT_BY + INTENSITY, t]
            out[BOOST + i, t] = (by_intensity * base / per_boost - gain * count) * exog[i, t]
