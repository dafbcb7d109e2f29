"""The two mean-reverting jump diffusions for the particle filter (Zhou, Qin and Yang 2009).

Whether a step jumps is summed over, not drawn, so the particles differ only in their parameters.
"""

from __future__ import annotations

import math

import numpy as np

from rateestim.core.short_rate.steps import Sample
from rateestim.inference.particle.contract import Draws, ParticleModel, parameter
from rateestim.inference.particle.priors import LOG, LOGIT, Prior, drift_priors
from rateestim.models.jumps.mixture import scaled_densities
from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.compiled import compact_kernel, inlined
from rateestim.numerics.simd import WIDTH, Vector, filled, if_below, store
from rateestim.numerics.simd_functions import log

KAPPA, THETA, SIGMA, JUMP_RATE, JUMP_MEAN, JUMP_STD = range(6)
# The drift is κ(θ − LEVEL)·SIZE·DT, and the diffusion's variance σ²·SIZE²·DT.
CHANGE, LEVEL, SIZE, DT, ROUNDING = range(5)
JUMP, COMING_JUMP = range(2)

_STEPS_A_LOG = 8  # so many densities still multiply to a float, in any sensible units


@inlined
def _mixture(draws: Draws, step: Array, i: int) -> tuple[Vector, Vector, Vector]:
    """A log scale, and over it √2π times the step's density and the part due to a jump."""
    pull = parameter(draws, KAPPA, i) * (parameter(draws, THETA, i) - step[LEVEL])
    residual = step[CHANGE] - pull * (step[SIZE] * step[DT])
    sigma, jump_std = parameter(draws, SIGMA, i) * step[SIZE], parameter(draws, JUMP_STD, i)
    variance = sigma * sigma * step[DT] + step[ROUNDING]
    calm_precision, jump_precision = 1 / variance, 1 / (variance + jump_std * jump_std)
    miss = residual - parameter(draws, JUMP_MEAN, i)
    chance = parameter(draws, JUMP_RATE, i) * step[DT]
    chance = if_below(chance, 1.0, chance, 1.0)
    top, calm, jump = scaled_densities(chance, residual, calm_precision, miss, jump_precision)
    return top, (1 - chance) * calm + chance * jump, chance * jump


@compact_kernel
def look_ahead(draws: Draws, states: Array, step: Array, out: Array, start: int, stop: int) -> None:
    """The step's exact log density, and the probability that it jumped."""
    for i in range(start, stop, WIDTH):
        top, density, jumped = _mixture(draws, step, i)
        store(states, (COMING_JUMP, i), jumped / density)
        store(out, (i,), top + log(density) - 0.5 * LOG_2PI)


@compact_kernel
def log_likelihood(draws: Draws, steps: Array, out: Array, start: int, stop: int) -> None:
    """The exact log-likelihood of all ``steps``."""
    for i in range(start, stop, WIDTH):
        tops = filled(-0.5 * LOG_2PI * len(steps))
        for first in range(0, len(steps), _STEPS_A_LOG):
            product = filled(1.0)
            for t in range(first, min(first + _STEPS_A_LOG, len(steps))):
                top, density, _ = _mixture(draws, steps[t], i)
                tops, product = tops + top, product * density
            tops = tops + if_below(1e-300, product, log(product), -math.inf)
        store(out, (i,), tops)


def move(
    draws: Draws, states: Array, step: Array, out: Array, start: int, stop: int, counter: int
) -> None:
    """There is nothing to draw: score the step again, at the new parameters."""
    look_ahead(draws, states, step, out[0], start, stop)
    states[JUMP, start:stop] = states[COMING_JUMP, start:stop]


def particle_model(sample: Sample, geometric: bool, columns: tuple[str, ...]) -> ParticleModel:
    """The kernels with their inputs; a ``geometric`` model reverts in log r."""
    change = sample.outcome - sample.rate
    level, size = (np.log(sample.rate), sample.rate) if geometric else (sample.rate, 1.0)
    steps = np.column_stack(np.broadcast_arrays(change, level, size, sample.dt, sample.rounding))
    priors = _priors(sample, level, change / size) if len(sample) else {}
    return ParticleModel(look_ahead, move, _first_states, columns, steps, priors, log_likelihood)


def _first_states(p: dict[str, Array], rng: np.random.Generator) -> Array:
    return np.zeros((2, len(p["sigma"])))


def _priors(sample: Sample, level: Array, change: Array) -> dict[str, Prior]:
    dt, scale = sample.mean_dt, sample.scale
    sigma = math.sqrt(np.mean(change**2) / dt) or 1.0
    return drift_priors(level, change, dt) | {
        "sigma": Prior(0.03 * sigma, 1.5 * sigma, LOG),
        "jump_rate": Prior(0.01 / dt, 0.5 / dt, LOGIT, ceiling=1 / dt),
        "jump_mean": Prior(-scale, scale),
        "jump_std": Prior(0.5 * scale, 8 * scale, LOG),
    }
