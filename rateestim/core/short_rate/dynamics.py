"""What a model says about itself. Everything else is written once, against this."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rateestim.core.short_rate.steps import Sample, Step
from rateestim.distributions.base import Distribution
from rateestim.exceptions import RateEstimWarning
from rateestim.inference.estimation import Problem, rough_maximum
from rateestim.inference.likelihood import Likelihood, NumericalLikelihood
from rateestim.inference.parameters import Constraint, Parameter, Values, check_held
from rateestim.inference.space import SearchSpace
from rateestim.numerics.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

# What a filter remembers of the past, beyond the last rate. Never changed in place.
State = dict[str, Array]
# What the next rate's law depends on, beyond the last rate: arrays with one row a date or path.
Latent = dict[str, Array]


class Filtered(NamedTuple):
    """One pass of a filter over a sample.

    Attributes
    ----------
    latent : dict of ndarray
        For each row, what was known before it; it goes to ``next_rate``.
    columns : dict of ndarray
        The family's columns of ``filter``. They may use the row itself, never a later one.
    state : dict of ndarray
        The state after the last row.
    """

    latent: Latent
    columns: dict[str, Array]
    state: State


class Reversion(NamedTuple):
    """How the level reverts.

    Attributes
    ----------
    persistence : float
        The share of a deviation that is left after one step.
    long_run_mean : float
        The level that it reverts to, if ``abs(persistence) < 1``.
    """

    persistence: float
    long_run_mean: float


class Dynamics(ABC):
    """The mathematics of a model; ``p`` is always a dict of all its parameters.

    Three methods are required: `define_parameters`, `starting_values` and `next_rate`. A model with a filtered
    state adds `initial_state`, `_filter`, `_draw_latent` and `_draw_step`. The rest add speed,
    or lines to the summary.
    """

    @abstractmethod
    def define_parameters(self, sample: Sample) -> Sequence[Parameter]:
        """The parameters, in order. Their limits may scale with the sample."""

    @abstractmethod
    def starting_values(self, sample: Sample, held: Values) -> Sequence[Values]:
        """Where the optimiser starts, from the data. It overrides the values that are held."""

    @abstractmethod
    def next_rate(self, p: Values, step: Step, latent: Latent) -> Distribution:
        """The law of the next rate, one row for each of ``step.rate``."""

    def _names(self, sample: Sample) -> list[str]:
        return [parameter.name for parameter in self.define_parameters(sample)]

    @property
    def requires_positive_rates(self) -> bool:
        """Whether the model is defined for positive rates only."""
        return False

    def _check_options(self) -> None:  # noqa: B027
        """Raise a ParameterError for an option of the model's own that is not valid."""

    def _held_by_options(self) -> Values:
        """Parameters that an option holds, as ``gamma=0.5`` does."""
        return {}

    def _variations(self, sample: Sample, best: Values) -> Sequence[Values]:
        """A second round of starts, made from the best maximum of the first."""
        return ()

    def define_constraints(self) -> Sequence[Constraint]:
        """Limits that tie several parameters together."""
        return ()

    def _regressors(self) -> pd.DataFrame | None:
        """The dated regressors whose values go into ``step.exog``."""
        return None

    # A filtered state

    def initial_state(self, p: Values, training: Sample) -> State:
        """The state before the first step of any series."""
        return {}

    def _filter(self, p: Values, sample: Sample, state: State) -> Filtered:
        """Run from ``state`` through ``sample``."""
        return Filtered({}, {}, state)

    def _final_state(self, p: Values, sample: Sample, state: State) -> State:
        """The state after ``sample``."""
        return self._filter(p, sample, state).state if state and len(sample) else state

    def _draw_latent(
        self, p: Values, state: State, n_paths: int, rng: np.random.Generator
    ) -> Latent:
        """Each path's latent values for the first coming step."""
        return {}

    def _draw_step(
        self, p: Values, step: Step, latent: Latent, rng: np.random.Generator
    ) -> tuple[Array, Latent]:
        """Each path's next rate, and its latent values for the step after."""
        return self.next_rate(p, step, latent).sample(rng), latent

    # Speed

    def _closed_form(self, sample: Sample, held: Values) -> Values | None:
        """The maximum, where it needs no optimiser."""
        return None

    def _likelihood(self, sample: Sample) -> Likelihood:
        """The likelihood with its derivatives; by default they are numerical."""
        return NumericalLikelihood(partial(_log_densities, copy(self), self._names(sample), sample))

    def _law_ahead(self, p: Values, state: State, future: Step) -> Distribution | None:
        """The exact law at each horizon, a row each.

        ``future`` has the last rate, and a ``dt`` and a row of ``exog`` for each coming step.
        """
        return None

    def _moments_ahead(self, p: Values, state: State, future: Step) -> tuple[Array, Array] | None:
        """The exact mean and variance at each horizon, where the whole law is not known."""
        return None

    def _draw_paths(
        self, p: Values, future: Step, n_paths: int, rng: np.random.Generator
    ) -> Array | None:
        """Whole paths at once, with the draws of `_draw_step`, where none can leave the model."""
        return None

    # The summary

    def _reversion(self, p: Values, sample: Sample) -> Reversion | None:
        """How the level reverts; None for a model in which it cannot."""
        return None

    def _facts(self, p: Values, sample: Sample) -> dict[str, float | str]:
        """Derived quantities that people look for, by label."""
        return {}

    def _warnings(self, p: Values, sample: Sample) -> list[RateEstimWarning]:
        """Warnings about a fit that only this model can give."""
        return []


def _log_densities(model: Dynamics, names: list[str], sample: Sample, point: Array) -> Array:
    p = dict(zip(names, point, strict=True))
    latent = model._filter(p, sample, model.initial_state(p, sample)).latent
    return model.next_rate(p, sample, latent).logpdf(sample.outcome)


def problem_of(model: Dynamics, sample: Sample, space: SearchSpace) -> Problem:
    """What the optimiser needs to fit ``model`` to ``sample``."""
    return Problem(
        model._likelihood(sample),
        space,
        partial(model.starting_values, sample, space.held),
        partial(model._variations, sample),
        partial(model._closed_form, sample, space.held),
    )


def rough_fit(model: Dynamics, sample: Sample, held: Values) -> Values:
    """A simpler model's estimates, as a start; it holds those of ``held`` that it has."""
    parameters, constraints = model.define_parameters(sample), model.define_constraints()
    shared = {p.name: held[p.name] for p in parameters if p.name in held}
    held = check_held(shared | model._held_by_options(), parameters, ())
    return rough_maximum(problem_of(model, sample, SearchSpace(parameters, constraints, held)))
