"""Walk many simulated paths forward together."""

from __future__ import annotations

import warnings

import numpy as np

from rateestim.core.short_rate.dynamics import Dynamics, State
from rateestim.core.short_rate.steps import Step
from rateestim.distributions.base import Distribution
from rateestim.exceptions import ExplosionWarning, SimulationWarning
from rateestim.inference.parameters import Values
from rateestim.numerics.arrays import Array

# A path this many times the size of the data has exploded, and would soon overflow.
EXPLOSION = 1e6
# Positive paths can shrink until they underflow, and zero has no logarithm.
_UNDERFLOW = 1e-100


class Paths:
    """Paths that start from a model's last rate and state.

    A normal step can carry a model of positive rates below zero, where it is not defined: the path
    is reflected. A volatility that grows with the level can explode: the path is stopped. `report`
    warns of both.

    Parameters
    ----------
    future : Step
        The last rate, and a ``dt`` and a row of ``exog`` for each coming step.
    size : float
        The largest rate in the data.
    """

    def __init__(
        self,
        model: Dynamics,
        p: Values,
        state: State,
        future: Step,
        n_paths: int,
        rng: np.random.Generator,
        size: float,
    ) -> None:
        self._model, self._p, self._future, self._rng = model, p, future, rng
        self._lengths = np.asarray(future.dt).tolist()
        self.rates: Array = np.full(n_paths, future.rate[0])
        self._latent = self._first_latent = model._draw_latent(p, state, n_paths, rng)
        self._ceiling = EXPLOSION * max(size, 1.0)
        self._floor = _UNDERFLOW if model.requires_positive_rates else -self._ceiling
        self._reflected, self._exploded = np.zeros((2, n_paths), dtype=bool)
        self._any_exploded = False
        self._steps_taken = 0

    def law(self) -> Distribution:
        """Each path's law of the next rate."""
        return self._model.next_rate(self._p, self._step(), self._latent)

    def advance(self) -> Array:
        """Take one step, and return the new rates."""
        with np.errstate(over="ignore", invalid="ignore"):
            rates, self._latent = self._model._draw_step(
                self._p, self._step(), self._latent, self._rng
            )
        if self._any_exploded or not self._floor <= rates.min() <= rates.max() < self._ceiling:
            rates = self._bring_back(rates)
        self.rates = rates
        self._steps_taken += 1
        return rates

    def walk(self) -> Array:
        """Take every step, and return the rates: a row a step."""
        rates = self._model._draw_paths(self._p, self._future, len(self.rates), self._rng)
        if rates is None:
            rates = np.empty((len(self._lengths), len(self.rates)))
            for row in rates:
                row[:] = self.advance()
        return rates

    def report(self) -> None:
        """Warn of any paths that were reflected or stopped."""
        n_paths = len(self.rates)
        if count := np.count_nonzero(self._reflected):
            message = (
                f"{count} of {n_paths} simulated paths fell below zero, where the model is not "
                "defined, and were reflected. If that is many, use a model that allows any sign."
            )
            warnings.warn(message, SimulationWarning, stacklevel=3)
        if count := np.count_nonzero(self._exploded):
            message = (
                f"{count} of {n_paths} simulated paths exploded and were stopped at "
                f"±{self._ceiling:g}. Means and standard deviations then say nothing; use "
                "quantiles, or a shorter horizon."
            )
            warnings.warn(message, ExplosionWarning, stacklevel=3)

    def _step(self) -> Step:
        row = self._steps_taken
        exog = self._future.exog[row : row + 1]
        return Step(self.rates, self._lengths[row], self._future.tick, exog)

    def _bring_back(self, rates: Array) -> Array:
        rates = np.where(self._exploded, self.rates, rates)
        if self._floor > 0:
            self._reflected |= rates < 0
            rates = np.maximum(np.abs(rates), _UNDERFLOW)
        self._exploded |= ~(np.abs(rates) < self._ceiling)
        self._any_exploded = bool(self._exploded.any())
        if self._any_exploded:
            self._latent = {name: values.copy() for name, values in self._latent.items()}
            for name, values in self._latent.items():
                values[self._exploded] = self._first_latent[name][self._exploded]
        return np.where(self._exploded, np.where(rates < 0, -1, 1) * self._ceiling, rates)
