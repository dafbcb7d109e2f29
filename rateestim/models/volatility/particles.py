"""Stochastic volatility for the particle filter.

Scoring the coming step at the mean of h alone would starve the filter on a fat-tailed day. So the
look ahead finds the shock to h that best explains the move, scores the particle there, and has
most of its children drawn about that shock.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rateestim.core.short_rate.steps import Sample
from rateestim.inference.parameters import Parameter, Values
from rateestim.inference.particle.contract import (
    Draws,
    ExactFilter,
    ParticleModel,
    parameter,
    stream,
)
from rateestim.inference.particle.kernels import BLOCK
from rateestim.inference.particle.priors import LOG, LOGIT, Prior, drift_priors
from rateestim.models.volatility.grid import LEARNING
from rateestim.models.volatility.quadrature import Pass
from rateestim.models.volatility.search import log_squares, starts
from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.compiled import compact_kernel, inlined
from rateestim.numerics.simd import (
    WIDTH,
    Vector,
    filled,
    floor,
    if_below,
    load,
    sqrt,
    store,
    total,
    uniform,
)
from rateestim.numerics.simd_functions import exp, normal_pair, rough_exp, rough_log

KAPPA, THETA, GAMMA, VOL_MEAN, VOL_KAPPA, VOL_SIGMA, VOL_SHIFT, STAY_LOW, STAY_HIGH = range(9)
# The state that is carried is h + 2γ·log r, so that a new draw of γ leaves the variance as it was.
# PUSH takes the best shock, in vol_sigma, from `look_ahead` to `move`; both also work in that row.
LOG_VARIANCE, REGIME, WHOLE_LOG_VARIANCE, PUSH = range(4)
RATE, CHANGE, LOG_RATE, LAST_LOG_RATE, ROUNDING = range(5)

_LARGEST_LOG = 200.0  # three such factors still fit in a float
_UNPUSHED = 0.25  # the share of children drawn from the transition itself, which bounds weights
_LANES = np.arange(WIDTH) / WIDTH


@inlined
def _bounded(x: Vector) -> Vector:
    return if_below(x, -_LARGEST_LOG, -_LARGEST_LOG, if_below(x, _LARGEST_LOG, x, _LARGEST_LOG))


@inlined
def _squared_residual(draws: Draws, step: Array, i: int) -> Vector:
    drift = parameter(draws, KAPPA, i) * (parameter(draws, THETA, i) - step[RATE])
    residual: Vector = step[CHANGE] - drift
    return residual * residual


@inlined
def _expected(draws: Draws, states: Array, step: Array, regime: Vector, i: int) -> Vector:
    """The mean of the next h + 2γ·log r, in ``regime``."""
    power, target = 2 * parameter(draws, GAMMA, i), parameter(draws, VOL_MEAN, i)
    last: Vector = load(states, (WHOLE_LOG_VARIANCE, i)) - power * step[LAST_LOG_RATE]
    if len(draws.strides) > VOL_SHIFT:
        target = target + parameter(draws, VOL_SHIFT, i) * regime
    effect: Vector = power * step[LOG_RATE]
    return last + parameter(draws, VOL_KAPPA, i) * (target - last) + effect


@compact_kernel
def look_ahead(draws: Draws, states: Array, step: Array, out: Array, start: int, stop: int) -> None:
    """Laplace's approximation to the step's density, if the regime stays."""
    # Short loops let the processor overlap their rounds. They pass on their work in `out` and PUSH.
    for first in range(start, stop, BLOCK):
        last = min(first + BLOCK, stop)
        for i in range(first, last, WIDTH):
            mean = _bounded(_expected(draws, states, step, load(states, (REGIME, i)), i))
            # Rounding alone explains a move of three of its standard deviations.
            unexplained = _squared_residual(draws, step, i) - 9 * step[ROUNDING]
            sigma = parameter(draws, VOL_SIGMA, i)
            half = 0.5 * sigma * sigma
            x = (
                half
                * if_below(0.0, unexplained, unexplained, 0.0)
                * rough_exp(_bounded(half - mean))
            )
            store(out, (i,), mean)
            store(states, (PUSH, i), 1 + x)
        for i in range(first, last, WIDTH):
            # The best shock is W(x) − σ²/2; this is Lambert's W to within 3%.
            sigma, size = parameter(draws, VOL_SIGMA, i), rough_log(load(states, (PUSH, i)))
            shock = size - size * size / (2 + size * (2 + 0.27 * size)) - 0.5 * sigma * sigma
            store(states, (PUSH, i), if_below(0.0, shock, shock, 0.0))
        for i in range(first, last, WIDTH):
            shock = load(states, (PUSH, i))
            variance = rough_exp(load(out, (i,)) + shock) + step[ROUNDING]
            push = shock / parameter(draws, VOL_SIGMA, i)
            store(states, (PUSH, i), push)
            misfit = _squared_residual(draws, step, i) / variance + push * push
            store(out, (i,), -0.5 * (rough_log(variance * (1 + shock)) + misfit))


@compact_kernel
def move(
    draws: Draws, states: Array, step: Array, out: Array, start: int, stop: int, counter: int
) -> None:
    """Draw the regime and h, and weigh them."""
    # Chance turns a pattern of the lanes that go unpushed, which is cheaper than a draw for each.
    place = load(_LANES, (0,)) + total(uniform(counter + 3))
    is_pushed = if_below(place - floor(place), _UNPUSHED, 0.0, 1.0)
    for first in range(start, stop, BLOCK):
        last = min(first + BLOCK, stop)
        half = (last - first) // 2
        for i in range(first, first + half, 2 * WIDTH):
            one, another = normal_pair(stream(counter, i))
            store(out, (0, i), one)
            store(out, (0, i + WIDTH), another)
        for i in range(first, first + half, WIDTH):  # antithetic draws
            store(out, (0, i + half), 0.0 - load(out, (0, i)))
        for i in range(first, last, WIDTH):
            regime, push = filled(0.0), load(states, (PUSH, i))
            if len(draws.strides) > VOL_SHIFT:
                from_low = 1 - parameter(draws, STAY_LOW, i)
                from_high = parameter(draws, STAY_HIGH, i)
                to_high = if_below(load(states, (REGIME, i)), 0.5, from_low, from_high)
                regime = if_below(uniform(stream(counter, i) + 2), to_high, 1.0, 0.0)
            z = load(out, (0, i)) + is_pushed * push
            whole = _expected(draws, states, step, regime, i) + parameter(draws, VOL_SIGMA, i) * z
            h = whole - 2 * parameter(draws, GAMMA, i) * step[LOG_RATE]
            store(states, (LOG_VARIANCE, i), h)
            store(states, (REGIME, i), regime)
            store(states, (WHOLE_LOG_VARIANCE, i), whole)
            store(states, (PUSH, i), push * (z - 0.5 * push))
        for i in range(first, last, WIDTH):
            variance = exp(_bounded(load(states, (WHOLE_LOG_VARIANCE, i)))) + step[ROUNDING]
            store(out, (0, i), sqrt(variance))
        for i in range(first, last, WIDTH):  # `favour` is the proposal's density over the model's
            favour = _UNPUSHED + (1 - _UNPUSHED) * exp(_bounded(load(states, (PUSH, i))))
            factor = 1 / (favour * load(out, (0, i)))
            root = factor * favour
            store(out, (0, i), -0.5 * (LOG_2PI + _squared_residual(draws, step, i) * root * root))
            store(out, (1, i), load(out, (1, i)) * factor)


def particle_model(sample: Sample, gamma: float | None, columns: tuple[str, ...]) -> ParticleModel:
    """The kernels with their inputs; ``gamma`` is its held value, if it has one."""
    change = sample.outcome - sample.rate
    log_rate = np.zeros(len(sample)) if gamma == 0 else np.log(sample.rate)
    # A held γ needs no rate before the first, and with all held the sample may be empty.
    first_log_rate = log_rate[0] if gamma is None else 0.0
    last_log_rate = np.concatenate([[first_log_rate], log_rate])[:-1]
    rounding = np.full(len(sample), sample.rounding)
    steps = np.column_stack([sample.rate, change, log_rate, last_log_rate, rounding])

    def first_states(p: dict[str, Array], rng: np.random.Generator) -> Array:
        kappa, size = p["vol_kappa"], len(p["vol_kappa"])
        spread = p["vol_sigma"] / np.sqrt(kappa * (2 - kappa))
        h, regime = p["vol_mean"] + spread * rng.standard_normal(size), np.zeros(size)
        if "vol_shift" in p:
            regime += rng.random(size) * (2 - p["stay_low"] - p["stay_high"]) < 1 - p["stay_low"]
            h += p["vol_shift"] * regime
        return np.array([h, regime, h + 2 * p["gamma"] * first_log_rate, np.zeros(size)])

    regimes = len(columns)  # the second column is the chance of the high one
    priors = _priors(sample, gamma, float(log_rate.mean()), regimes) if len(sample) else {}
    unread = (LOG_VARIANCE,) if regimes > 1 else (LOG_VARIANCE, REGIME)
    return ParticleModel(
        look_ahead, move, first_states, columns, steps, priors, unread_states=unread
    )


def exact_filter(parameters: Sequence[Parameter], sample: Sample, held: Values) -> ExactFilter:
    """The quadrature filter, for one draw of the parameters at a time."""
    names = [parameter.name for parameter in parameters]

    def rows(point: Array, n: int) -> Array:
        p = dict(zip(names, point.tolist(), strict=True))
        # So far out in any sensible prior, a grid would be vast.
        if not (1e-5 < p["vol_kappa"] < 2 and 0 < p["vol_sigma"] < 50 and np.isfinite(point).all()):
            return np.outer([-np.inf, 0, 0][: 2 + ("vol_shift" in p)], np.ones(n))
        run = Pass(p, sample.rows(0, n), LEARNING)
        return np.array([np.fmax(run.log_densities, -np.inf), *run.filtered().values()])

    def modes(n: int) -> Array:
        found = [start | held for start in starts(parameters, sample.rows(0, n), held)]
        return np.array([[values[name] for values in found] for name in names])

    return ExactFilter(rows, modes)


def _priors(
    sample: Sample, gamma: float | None, log_level: float, regimes: int
) -> dict[str, Prior]:
    centre = float(log_squares(sample).mean()) - 2 * (1.0 if gamma is None else gamma) * log_level
    centre -= regimes - 1  # with two regimes, vol_mean is the lower one's
    stay = Prior(0.95, 0.9995, LOGIT)
    return drift_priors(sample.rate, sample.outcome - sample.rate, 1.0) | {
        "gamma": Prior(-0.5, 2.5),
        "vol_mean": Prior(centre - 3, centre + 3, partner="gamma", tilt=-2 * log_level),
        "vol_kappa": Prior(0.02, 0.6, LOGIT, ceiling=2.0),
        "vol_sigma": Prior(0.2, 3.0, LOG),
        "vol_shift": Prior(1.0, 6.0, LOG),
        "stay_low": stay,
        "stay_high": stay,
    }
