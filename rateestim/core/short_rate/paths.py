"""Walk many simulated paths forward together."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rateestim.core.short_rate.dynamics import Dynamics, Latent
from rateestim.core.short_rate.steps import Step
from rateestim.distributions.base import Distribution
from rateestim.inference.parameters import Values
from rateestim.numerics.arrays import Array

# A path this many times the size of the data has exploded, and would soon overflow.
EXPLOSION = 1e6
# Positive paths can shrink until they underflow, and zero has no logarithm.
_UNDERFLOW = 1e-100


class Limit(NamedTuple):
    """How far a step may go beyond what a fit has seen.

    Attributes
    ----------
    level : float
        Past this size of rate, a step is no wider, and drifts outward no faster, than it does here.
    width : float
        No step of length ``dt`` has a wider law than this, or moves five times as far.
    """

    level: float
    width: float
    dt: float

    @classmethod
    def of(cls, rates: Array, dt: float) -> Limit:
        """Half as much again as the largest of ``rates``, and twice their largest change."""
        return cls(1.5 * np.abs(rates).max(), 2 * np.abs(np.diff(rates)).max(), dt)

    def width_over(self, time: float | Array) -> Array:
        """The widest law that is credible after ``time``."""
        return np.asarray(self.width * np.sqrt(np.maximum(time / self.dt, 1)))


class Paths:
    """Paths that start from a model's last rate and state.

    A normal step can carry a model of positive rates below zero, where it is not defined: the path
    is reflected. Without a ``limit``, a volatility that grows with the level can explode: the path
    is stopped.

    Parameters
    ----------
    future : Step
        The last rate, and a ``dt`` and a row of ``exog`` for each coming step. Rates and
        regressors may also differ by path.
    size : float
        The largest rate in the data.

    Attributes
    ----------
    reflected, exploded, limited : ndarray of bool
        What has befallen each path so far.
    """

    def __init__(
        self,
        model: Dynamics,
        p: Values,
        latent: Latent,
        future: Step,
        n_paths: int,
        rng: np.random.Generator,
        size: float,
        limit: Limit | None = None,
    ) -> None:
        self._model, self._p, self._future, self._rng, self._limit = model, p, future, rng, limit
        self._lengths = np.asarray(future.dt).tolist()
        self._widths = limit.width_over(np.asarray(future.dt)).tolist() if limit else []
        self.rates: Array = future.rate + np.zeros(n_paths)
        self._latent = self._first_latent = latent
        self.ceiling = EXPLOSION * max(size, 1.0)
        self._floor = _UNDERFLOW if model.requires_positive_rates else -self.ceiling
        self.reflected, self.exploded, self.limited = np.zeros((3, n_paths), dtype=bool)
        self._any_exploded = False
        self._steps_taken = 0

    def law(self) -> Distribution:
        """Each path's law of the next rate."""
        step = self._step()
        law = self._model.next_rate(self._p, step, self._latent)
        if self._limit is None:
            return law
        pivot, factor = self._shrinkage(self._limit, law, step)
        return law if factor is None else law.stretched(pivot * (1 - factor), factor)

    def advance(self) -> Array:
        """Take one step, and return the new rates."""
        model, p, step = self._model, self._p, self._step()
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            if self._limit is None:
                rates, latent = model._draw_step(p, step, self._latent, self._rng)
            elif type(model)._draw_step is Dynamics._draw_step:
                law = model.next_rate(p, step, self._latent)
                rates = self._within(self._limit, law, step, law.sample(self._rng))
                latent = model.next_state(p, step, self._latent, rates)
            else:
                rates, latent = model._draw_step(p, step, self._latent, self._rng)
                rates = self._within(
                    self._limit, model.next_rate(p, step, self._latent), step, rates
                )
        self._latent = latent
        if self._any_exploded or not self._floor <= rates.min() <= rates.max() < self.ceiling:
            rates = self._bring_back(rates)
        self.rates = rates
        self._steps_taken += 1
        return rates

    def shift(self, moves: float | Array) -> None:
        """Move the rates, and nothing else."""
        moved = self.rates + moves
        self.rates = np.maximum(np.abs(moved), _UNDERFLOW) if self._floor > 0 else moved

    def _shrinkage(self, limit: Limit, law: Distribution, step: Step) -> tuple[Array, Array | None]:
        """The point toward which each path's step is shrunk, and by what factor, if any is."""
        (centre, width), allowed = law.centre_and_width(), self._widths[self._steps_taken]
        pivot, size = _inward_and_size(centre, width, step.rate)
        if (beyond := np.abs(step.rate) > limit.level).any():
            edge = replace(
                step, rate=np.where(beyond, np.copysign(limit.level, step.rate), step.rate)
            )
            at_edge = self._model.next_rate(self._p, edge, self._latent).centre_and_width()
            allowed = np.minimum(allowed, _inward_and_size(*at_edge, edge.rate)[1])
        acts = size > allowed * (1 + 1e-6)
        if not acts.any():
            return pivot, None
        self.limited |= acts
        return pivot, np.where(acts, np.maximum(allowed / size, 1e-300), 1.0)

    def _within(self, limit: Limit, law: Distribution, step: Step, drawn: Array) -> Array:
        pivot, factor = self._shrinkage(limit, law, step)
        move = drawn - pivot if factor is None else (drawn - pivot) * factor
        furthest = 5 * self._widths[self._steps_taken]
        if np.abs(move).max() <= furthest:
            return drawn if factor is None else pivot + move
        self.limited |= np.abs(move) > furthest
        return pivot + np.clip(move, -furthest, furthest)

    def _step(self) -> Step:
        row = self._steps_taken
        exog = self._future.exog[row]
        return Step(
            self.rates, self._lengths[row], self._future.tick, np.array(exog, ndmin=2, copy=None)
        )

    def _bring_back(self, rates: Array) -> Array:
        rates = np.where(self.exploded, self.rates, rates)
        if self._floor > 0:
            self.reflected |= rates < 0
            rates = np.maximum(np.abs(rates), _UNDERFLOW)
        self.exploded |= ~(np.abs(rates) < self.ceiling)
        self._any_exploded = bool(self.exploded.any())
        if self._any_exploded:
            self._latent = {name: values.copy() for name, values in self._latent.items()}
            for name, values in self._latent.items():
                values[self.exploded] = self._first_latent[name][self.exploded]
        return np.where(self.exploded, np.where(rates < 0, -1, 1) * self.ceiling, rates)


def _inward_and_size(centre: Array, width: Array, rates: Array) -> tuple[Array, Array]:
    """Where any drift toward zero leads, and the size of the rest of the step."""
    pivot = np.where((centre - rates) * rates < 0, centre, rates)
    return pivot, np.sqrt(width**2 + (centre - pivot) ** 2)
