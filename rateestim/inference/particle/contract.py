"""What a model gives the particle filter."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rateestim.inference.particle.priors import SLOT, Prior
from rateestim.numerics.arrays import Array
from rateestim.numerics.compiled import inlined
from rateestim.numerics.simd import WIDTH, Vector, aligned, load

# How many counters of `uniform` each group of particles has at each step, for one purpose.
STREAM = 64


class Draws(NamedTuple):
    """Every particle's parameters: a row of ``values`` each, in the model's order.

    A held parameter has the stride 0, so that only the start of its row is ever read.
    """

    values: Array
    strides: NDArray[np.int64]


def draws_of(point: Array, priors: Array, size: int) -> Draws:
    """Room for every particle's parameters, with the held ones in place."""
    draws = Draws(aligned(len(point), size), np.zeros(len(point), dtype=np.int64))
    draws.values[:] = point[:, None]
    draws.strides[priors[:, SLOT].astype(int)] = 1
    return draws


LogLikelihood = Callable[[Draws, Array, Array, int, int], None]


class ExactFilter(NamedTuple):
    """What a model gives if it can filter its states exactly, for one value of its parameters.

    Attributes
    ----------
    rows : callable
        ``(point, n)`` returns, for the first n steps, a row of log densities and then one of
        filtered means for each reported state.
    modes : callable
        ``(n)`` returns the highest maxima of the likelihood of those steps, a column each.
    """

    rows: Callable[[Array, int], Array]
    modes: Callable[[int], Array]


class ParticleModel(NamedTuple):
    """A model's kernels, which work on particles ``start`` to ``stop``, and their inputs.

    Attributes
    ----------
    look_ahead : kernel
        ``(draws, states, step, out, start, stop)`` puts in ``out`` a guess at each particle's log
        density of the coming step. A poor guess costs precision, never bias.
    move : kernel
        ``(draws, states, step, out, start, stop, counter)`` draws the new states in place. The
        density of the step, times any ratio of transition to proposal, is split in two: the log of
        one factor goes in ``out[0]``, and ``out[1]`` is multiplied by the other.
    first_states : callable
        ``(parameters by name, generator)`` returns the states before the first step, a row each.
    columns : tuple of str
        The names of the first few states, whose filtered means are reported.
    steps : ndarray
        What the kernels need to know of each step, a row each.
    priors : dict
        The default prior of every parameter; empty if there are no steps to scale them to.
    log_likelihood : kernel, optional
        ``(draws, steps, out, start, stop)`` puts in ``out`` each particle's exact log-likelihood of
        ``steps``. Only a model whose states have no memory may give it. The filter then renews its
        particles from the exact posterior.
    exact : ExactFilter, optional
        With it, the parameters are learned without drawing the states.
    unread_states : tuple of int
        The states that `move` sets without reading, which a child therefore need not inherit.
    """

    look_ahead: Callable[[Draws, Array, Array, Array, int, int], None]
    move: Callable[[Draws, Array, Array, Array, int, int, int], None]
    first_states: Callable[[dict[str, Array], np.random.Generator], Array]
    columns: tuple[str, ...]
    steps: Array
    priors: dict[str, Prior]
    log_likelihood: LogLikelihood | None = None
    exact: ExactFilter | None = None
    unread_states: tuple[int, ...] = ()


@inlined
def parameter(draws: Draws, row: int, i: int) -> Vector:
    """One parameter of the particles from ``i`` on."""
    return load(draws.values, (row, i * draws.strides[row]))


@inlined
def stream(counter: int, i: int) -> int:
    """The first of the `STREAM` counters that belong to the particles from ``i`` on."""
    return counter + i * (STREAM // WIDTH)
