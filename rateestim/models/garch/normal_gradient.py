"""The gradient of GARCH with normal errors, a third quicker than by `kernels.chain_gradient`.

A recursion must wait for its last step, so the sample is cut into a stretch for each lane of a
`Vector`, and the stretches run side by side. Both recursions are linear: a run from zero shows what
each stretch passes on, and that gives the next its true start.
"""

import math
from typing import Any

from rateestim.inference.optimiser.ascent import Progress, ascend
from rateestim.models.garch.kernels import ALPHA, AR, BETA, CONST, EXOG, OMEGA
from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.compiled import COMPACT, compact_kernel, inlined, kernel_with, subroutine
from rateestim.numerics.simd import (
    WIDTH,
    Vector,
    aligned,
    exponent,
    filled,
    if_below,
    load,
    power_of_two,
    store,
    total,
)

# The rows of a table, which the mean's regressors follow.
_SPARE, _SHOCK, _VARIANCE, _PRECISION, _ROUNDING, _OUTCOME, _RATE, _REGRESSORS = range(8)
_NEGLIGIBLE = 1e-100  # keeps a discount from the subnormal numbers, which are slow

# The table, the backcast, and the part of twice the log-likelihood that is constant.
Stretches = tuple[Array, float, float]

_kernel = kernel_with(**COMPACT, nogil=False)  # so that threads can share the table


def lay_out(design: Array, outcome: Array, rounding: float, backcast: float) -> Stretches:
    """A sample, as `fill_gradient` takes it."""
    table = aligned(_REGRESSORS + len(design) - EXOG, (len(outcome) // WIDTH + 1) * WIDTH)
    _interleave(design, outcome, rounding, table)
    return table, backcast, -len(outcome) * LOG_2PI


@compact_kernel
def _interleave(design: Array, outcome: Array, rounding: float, table: Array) -> None:
    """Put the stretches' first steps side by side, then their second, and so on.

    The steps that fill the last stretch have an infinite variance, and so no weight.
    """
    length = table.shape[1] // WIDTH
    for place in range(table.shape[1]):
        t = place % WIDTH * length + place // WIDTH
        is_real = t < len(outcome)
        table[_ROUNDING, place] = rounding if is_real else math.inf
        table[_OUTCOME, place] = outcome[t] if is_real else 0.0
        table[_RATE, place] = design[AR, t] if is_real else 0.0
        for i in range(len(design) - EXOG):
            table[_REGRESSORS + i, place] = design[EXOG + i, t] if is_real else 0.0


@inlined
def _starts(passed_on: Vector, first: float, decay: float, forward: bool, table: Array) -> Vector:
    """What each stretch starts from, given what each would pass on from zero."""
    store(table, (_SPARE, 0), passed_on)
    for i in range(WIDTH):
        lane = i if forward else WIDTH - 1 - i
        table[_SPARE, lane], first = first, table[_SPARE, lane] + decay * first
    return load(table, (_SPARE, 0))


@_kernel
def fill_gradient(stretches: Stretches, p: Array, gradient: Array) -> float:
    """Fill in the gradient at a point, and return the log-likelihood."""
    table, backcast, constant = stretches
    const, ar, omega, alpha, beta = p[CONST], p[AR], p[OMEGA], p[ALPHA], p[BETA]
    if omega < 0 or alpha < 0 or beta < 0:
        return math.nan
    n, variance = table.shape[1], filled(0.0)
    for t in range(0, n, WIDTH):
        shock = load(table, (_OUTCOME, t)) - const - ar * load(table, (_RATE, t))
        for i in range(len(p) - EXOG):
            shock -= p[EXOG + i] * load(table, (_REGRESSORS + i, t))
        store(table, (_SHOCK, t), shock)
        variance = omega + alpha * (shock * shock) + beta * variance

    # A σ² is worth twice the log-likelihood's derivative by it, through its step and all later.
    decay = beta ** float(n // WIDTH)
    variance = _starts(variance, omega + (alpha + beta) * backcast, decay, True, table)
    surprise = worth = exponents = filled(0.0)
    product, waiting, discount = filled(1.0), filled(1.0), 1.0
    for t in range(0, n, WIDTH):
        shock, rounding = load(table, (_SHOCK, t)), load(table, (_ROUNDING, t))
        precision = 1 / (variance + rounding)
        store(table, (_VARIANCE, t), variance)
        store(table, (_PRECISION, t), precision)
        # One logarithm serves for all, if their product's exponent is kept apart. Two products
        # take turns, so that a step need not wait for the last one's.
        product *= if_below(rounding, math.inf, precision, 1.0)
        overflow = exponent(product)
        product, waiting = waiting, product * power_of_two(0.0 - overflow)
        surprise, exponents = surprise + shock * shock * precision, exponents + overflow
        worth += discount * (precision * (shock * shock * precision - 1))
        variance = omega + alpha * (shock * shock) + beta * variance
        discount = beta * discount + _NEGLIGIBLE

    llf = constant + math.log(2) * total(exponents) - total(surprise)
    store(table, (_SPARE, 0), product * waiting)
    for lane in range(WIDTH):
        llf += math.log(table[_SPARE, lane])

    worth = _starts(worth, 0.0, decay, False, table)
    by_const = by_ar = by_omega = by_alpha = by_beta = filled(0.0)
    for t in range(n - WIDTH, -1, -WIDTH):
        shock, precision = load(table, (_SHOCK, t)), load(table, (_PRECISION, t))
        by_mean = shock * (precision - alpha * worth)
        store(table, (_SHOCK, t), by_mean)
        by_const, by_ar = by_const + by_mean, by_ar + by_mean * load(table, (_RATE, t))
        by_omega, by_alpha = by_omega + worth, by_alpha + worth * (shock * shock)
        by_beta += worth * load(table, (_VARIANCE, t))
        worth = precision * (shock * shock * precision - 1) + beta * worth

    store(table, (_SPARE, 0), worth)
    by_first = table[_SPARE, 0]
    gradient[CONST], gradient[AR] = total(by_const), total(by_ar)
    gradient[OMEGA] = 0.5 * (total(by_omega) + by_first)
    gradient[ALPHA] = 0.5 * (total(by_alpha) + by_first * backcast)
    gradient[BETA] = 0.5 * (total(by_beta) + by_first * backcast)
    for i in range(len(p) - EXOG):
        by_effect = filled(0.0)
        for t in range(0, n, WIDTH):
            by_effect += load(table, (_SHOCK, t)) * load(table, (_REGRESSORS + i, t))
        gradient[EXOG + i] = total(by_effect)
    return 0.5 * llf


@subroutine
def _as_argument(stretches: Stretches, p: Array, gradient: Array) -> float:
    """A kernel itself is passed by its address, and its caller then cannot be cached."""
    return fill_gradient(stretches, p, gradient)


@_kernel
def ascend_on(stretches: Stretches, *search: Any) -> Progress:
    """The optimiser's `ascend`, on this gradient."""
    return ascend(_as_argument, stretches, *search)
