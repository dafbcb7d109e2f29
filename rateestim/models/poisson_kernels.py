"""The density of a normal step plus a Poisson number N of normal jumps, with its derivatives.

The sum over N goes on until the rest cannot matter to the posterior of N. Steps are taken a chunk
at a time, so that all the arithmetic is on vectors but the recursion of the intensity λ. For that,
the terms are found at the λ with which the chunk begins, and then rescaled by powers of a ratio.
"""

import threading
from functools import lru_cache

import numpy as np
from scipy.special import gammaln

from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.compiled import compact_kernel, inlined
from rateestim.numerics.simd import WIDTH, Vector, aligned, filled, if_below, load, sqrt, store
from rateestim.numerics.simd_functions import exp, log

MOST_JUMPS = 1024

# The rows of a table, which has a column a step. First come the five arguments; the intensity is
# λ·BOOST. Then the log density, E[N | residual], P(N > 0 | residual) and λ. The derivatives of the
# first two by the arguments begin at BY and at COUNT_BY.
RESIDUAL, VARIANCE, BOOST, JUMP_MEAN, JUMP_VARIANCE = range(5)
LOG_DENSITY, COUNT, JUMPED, BASE, BY, COUNT_BY = 5, 6, 7, 8, 9, 14
INTENSITY = BOOST

_CHUNK = 4 * WIDTH
_LOG_FACTORIALS = gammaln(np.arange(MOST_JUMPS + 1.0) + 1)
_NEGLIGIBLE, _WIDEST_RESCALING = 1e-11, 1e100
# For each N: the term, and its derivatives by its normal's mean and variance.
_TERM, _BY_MEAN, _BY_VARIANCE = range(3)
# For each step: the intensity at which its terms are found, their largest exponent, and the ratio.
_INTENSITY, _LOG_INTENSITY, _TOP, _RATIO = range(4)


def new_table(n_steps: int) -> Array:
    """A table whose arguments are yet to be filled in. It has some columns to spare."""
    table = np.empty((COUNT_BY + 5, n_steps + _CHUNK))
    table[:LOG_DENSITY, n_steps:] = 1.0
    return table


def solve(
    table: Array, first: float = 1.0, const: float = 1.0, ar: float = 0.0, shock: float = 0.0
) -> None:
    """Fill in the rest of ``table``, for λ′ = const + ar·λ + shock·(E[N | residual]/BOOST − λ)."""
    _solve(table, first, const, ar, shock, *_workspace(threading.get_ident()))


@lru_cache(maxsize=16)
def _workspace(thread: int) -> tuple[Array, Array]:
    return aligned(MOST_JUMPS + 1, 4, _CHUNK), aligned(4, _CHUNK)


@compact_kernel
def _solve(
    table: Array, base: float, const: float, ar: float, shock: float, terms: Array, steps: Array
) -> None:
    n, start, highest, extra = table.shape[1] - _CHUNK, 0, 0.0, 0
    while start < n:
        # A step that needs more terms ends its chunk, and begins a narrow one that has them.
        size, width = _usual_terms(highest) + extra, WIDTH if extra else _CHUNK
        size, per_base = MOST_JUMPS if size > MOST_JUMPS else size, 1 / (base + 1e-300)
        _find_terms(table, start, width, base, size, terms, steps)
        t, highest, is_short = start, 0.0, False
        for i in range(width if start + width < n else n - start):
            intensity, ratio = base * table[BOOST, t], (base + 1e-300) * per_base
            highest = intensity if intensity > highest else highest
            mass, moment, power = _first_moments(terms, i, size, ratio)
            is_short = terms[size, _TERM, i] * power > _NEGLIGIBLE * mass or size <= intensity
            if is_short and size < MOST_JUMPS:
                break
            if i and not 1 / _WIDEST_RESCALING < power < _WIDEST_RESCALING:
                break
            table[BASE, t], steps[_RATIO, i] = base, ratio
            surprise = moment / (mass * table[BOOST, t]) - base if shock else 0.0
            base, t = const + ar * base + shock * surprise, t + 1
        _sum_terms(table, start, t - start, size, terms, steps)
        start, extra = t, 2 * extra + 4 if is_short and size < MOST_JUMPS else 0
    table[BASE, n] = base


@inlined
def _usual_terms(intensity: float) -> int:
    """How many terms do for an ordinary step. The number is even."""
    size, chance = 4, intensity * intensity * intensity * intensity / 24
    while chance > _NEGLIGIBLE and size < MOST_JUMPS:
        size, chance = size + 2, chance * intensity * intensity / ((size + 1) * (size + 2))
    return size


@inlined
def _first_moments(terms: Array, i: int, size: int, x: float) -> tuple[float, float, float]:
    """For one step, Σ term·xᴺ and that times N; and xᴺ for the first N left out."""
    mass = moment = count = 0.0
    power, square = 1.0, x * x
    for half in range(size // 2):  # in pairs, since the next step waits for these sums
        odd = terms[2 * half + 1, _TERM, i] * x
        pair = terms[2 * half, _TERM, i] + odd
        mass, moment = mass + pair * power, moment + (count * pair + odd) * power
        power, count = power * square, count + 2
    return mass, moment, power


@inlined
def _find_terms(
    table: Array, start: int, width: int, base: float, size: int, terms: Array, steps: Array
) -> None:
    """Each step's terms over its largest; and last, a bound on the first that is left out."""
    for i in range(0, width, WIDTH):
        intensity = (base + 1e-300) * load(table, (BOOST, start + i))
        intensity = if_below(1e300, intensity, 1e300, intensity)
        intensity = if_below(intensity, 1e-300, 1e-300, intensity)
        store(steps, (_INTENSITY, i), intensity)
        store(steps, (_LOG_INTENSITY, i), log(intensity))
        store(steps, (_TOP, i), -1e308)
        store(steps, (_RATIO, i), 1.0)
    for count in range(size + 1):  # two short loops overlap better than a long one
        half = 0.5 if count < size else 0.0
        for i in range(0, width, WIDTH):
            t, top = start + i, load(steps, (_TOP, i))
            precision = 1 / (load(table, (VARIANCE, t)) + count * load(table, (JUMP_VARIANCE, t)))
            miss = load(table, (RESIDUAL, t)) - count * load(table, (JUMP_MEAN, t))
            log_prior = count * load(steps, (_LOG_INTENSITY, i)) - _LOG_FACTORIALS[count]
            exponent = log_prior - half * miss * miss * precision
            store(terms, (count, _TERM, i), exponent)
            store(terms, (count, _BY_VARIANCE, i), precision)
            store(terms, (count, _BY_MEAN, i), miss * precision)
            if half:
                store(steps, (_TOP, i), if_below(top, exponent, exponent, top))
    for count in range(size + 1):
        for i in range(0, width, WIDTH):
            term = exp(load(terms, (count, _TERM, i)) - load(steps, (_TOP, i)))
            slope, precision = (
                load(terms, (count, _BY_MEAN, i)),
                load(terms, (count, _BY_VARIANCE, i)),
            )
            term = term * sqrt(precision)
            store(terms, (count, _TERM, i), term)
            store(terms, (count, _BY_MEAN, i), term * slope)
            store(terms, (count, _BY_VARIANCE, i), 0.5 * term * (slope * slope - precision))


@inlined
def _moments(terms: Array, row: int, i: int, size: int, x: Vector) -> tuple[Vector, ...]:
    """Σ term·xᴺ without N = 0; and then with it, times N⁰, N¹ and N². It is Horner's rule."""
    later = value = slope = bend = filled(0.0)
    for count in range(size - 1, -1, -1):
        later, bend, slope = value, bend * x + slope, slope * x + value
        value = value * x + load(terms, (count, row, i))
    return later * x, value, slope * x, (slope + 2 * bend * x) * x


@inlined
def _sum_terms(table: Array, start: int, width: int, size: int, terms: Array, steps: Array) -> None:
    for i in range(0, width, WIDTH):
        t, ratio = start + i, load(steps, (_RATIO, i))
        jumped, w0, w1, w2 = _moments(terms, _TERM, i, size, ratio)
        _, a0, a1, a2 = _moments(terms, _BY_MEAN, i, size, ratio)
        _, b0, b1, b2 = _moments(terms, _BY_VARIANCE, i, size, ratio)
        intensity, c = load(steps, (_INTENSITY, i)) * ratio, 1 / w0
        n, by_mean, by_variance = w1 * c, a0 * c, b0 * c
        by_jump_mean, by_jump_variance = a1 * c, b1 * c
        store(table, (LOG_DENSITY, t), load(steps, (_TOP, i)) - intensity + log(w0) - LOG_2PI / 2)
        store(table, (COUNT, t), n)
        store(table, (JUMPED, t), jumped * c)
        store(table, (BY + RESIDUAL, t), 0.0 - by_mean)
        store(table, (BY + VARIANCE, t), by_variance)
        store(table, (BY + INTENSITY, t), n / intensity - 1)
        store(table, (BY + JUMP_MEAN, t), by_jump_mean)
        store(table, (BY + JUMP_VARIANCE, t), by_jump_variance)
        store(table, (COUNT_BY + RESIDUAL, t), n * by_mean - by_jump_mean)
        store(table, (COUNT_BY + VARIANCE, t), by_jump_variance - n * by_variance)
        store(table, (COUNT_BY + INTENSITY, t), (w2 * c - n * n) / intensity)
        store(table, (COUNT_BY + JUMP_MEAN, t), a2 * c - n * by_jump_mean)
        store(table, (COUNT_BY + JUMP_VARIANCE, t), b2 * c - n * by_jump_variance)
