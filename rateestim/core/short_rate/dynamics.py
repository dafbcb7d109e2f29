"""What a model says about itself. Everything else is written once, against this."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from rateestim.core.short_rate.inheritance import (
    accept_released_names,
    drop_stale_fast_paths,
    owner,
)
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

    from rateestim.series.timing.clock import Clock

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


class Nesting(NamedTuple):
    """From a fitted model's parameters to the terms that all families share, and back.

    ``to_values`` may return names that the model lacks, and ignores terms that it cannot express.
    """

    to_terms: Callable[[Any, Values], Values]
    to_values: Callable[[Any, Values], Values]


class Dynamics(ABC):
    """The mathematics of a model; ``p`` is always a dict of all its parameters.

    Three methods are required: `define_parameters`, `starting_values` and `next_rate`. A model with
    a state adds `initial_state` and `next_state`. The rest add speed, or lines to the summary.
    """

    # How the model's step is written in the terms that all families share, to tell what nests.
    _nesting: ClassVar[Nesting | None] = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        accept_released_names(cls)
        drop_stale_fast_paths(cls, Dynamics)
        if owner(cls, "_filter") < min(owner(cls, "next_state"), owner(cls, "_draw_step")):
            cls.next_state = _next_state_by_filter  # type: ignore[method-assign, assignment]

    @abstractmethod
    def define_parameters(self, sample: Sample) -> Sequence[Parameter]:
        """The parameters, in order. Their limits may scale with the sample."""

    @abstractmethod
    def starting_values(self, sample: Sample, held: Values) -> Sequence[Values]:
        """Where the optimiser starts, from the data. It overrides the values that are held."""

    @abstractmethod
    def next_rate(self, p: Values, step: Step, latent: Latent) -> Distribution:
        """The law of the next rate given the state, one row for each of ``step.rate``."""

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

    def _date_columns(self, dates: pd.DatetimeIndex | None, n_steps: int, clock: Clock) -> Array:
        """What the model reads from the steps' dates alone; it ends ``step.exog``."""
        return np.empty((n_steps, 0))

    # A state

    def initial_state(self, p: Values, training: Sample) -> State:
        """The state before the first step of any series: a number by name."""
        return {}

    def next_state(self, p: Values, step: Step, state: State, outcome: Array) -> State:
        """The state once ``step`` has ended at ``outcome``, for many rows at once.

        The filter, the simulations and ``update`` all follow from this.
        """
        return state

    def _filter(self, p: Values, sample: Sample, state: State) -> Filtered:
        """Run from ``state`` through ``sample``."""
        paths = {name: path[:, 0] for name, path in _state_paths(self, p, sample, state).items()}
        latent = {name: path[:-1] for name, path in paths.items()}
        return Filtered(latent, dict(latent), {name: path[-1:] for name, path in paths.items()})

    def _final_state(self, p: Values, sample: Sample, state: State) -> State:
        """The state after ``sample``."""
        return self._filter(p, sample, state).state if state and len(sample) else state

    def _draw_latent(
        self, p: Values, state: State, n_paths: int, rng: np.random.Generator
    ) -> Latent:
        """Each path's latent values for the first coming step."""
        return {name: np.asarray(value).repeat(n_paths) for name, value in state.items()}

    def _draw_step(
        self, p: Values, step: Step, latent: Latent, rng: np.random.Generator
    ) -> tuple[Array, Latent]:
        """Each path's next rate and latent values. A state with noise of its own needs this."""
        rates = self.next_rate(p, step, latent).sample(rng)
        return rates, self.next_state(p, step, latent, rates)

    # Speed. A subclass that changes the mathematics does not inherit these.

    def _closed_form(self, sample: Sample, held: Values) -> Values | None:
        """The maximum, where it needs no optimiser."""
        return None

    def _likelihood(self, sample: Sample) -> Likelihood:
        """The likelihood with its derivatives; by default they are numerical."""
        return _PlainLikelihood(copy(self), sample)

    def _means(self, p: Values, sample: Sample, state: State) -> Array:
        """Each step's one-step mean."""
        return self.next_rate(p, sample, self._filter(p, sample, state).latent).mean()

    def _law_ahead(self, p: Values, state: State, future: Step) -> Distribution | None:
        """The exact law at each horizon, a row each.

        ``future`` has the last rate, and a ``dt`` and a row of ``exog`` for each coming step.
        """
        return None

    def _moments_ahead(self, p: Values, state: State, future: Step) -> tuple[Array, Array] | None:
        """The exact mean and variance at each horizon, or NaN, where the law is not known."""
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


accept_released_names(Dynamics)


def _state_paths(model: Dynamics, p: Any, sample: Sample, state: State, width: int = 1) -> State:
    """Each state before each step and after the last: a row a step, a column a set of ``p``."""
    paths = {name: np.empty((len(sample) + 1, width)) for name in state}
    for name, value in state.items():
        paths[name][0] = value
    for t in range(len(sample) if state else 0):
        step, outcome = sample.row(t), sample.outcome[t : t + 1]
        state = model.next_state(p, step, {name: path[t] for name, path in paths.items()}, outcome)
        for name, path in paths.items():
            path[t + 1] = state[name]
    return paths


def _next_state_by_filter(
    model: Dynamics, p: Values, step: Step, state: State, outcome: Array
) -> State:
    """For a model that gives only its filter: run that over one step, a path at a time."""
    following = [
        model._filter(
            p,
            Sample(step.rate[i : i + 1], step.dt, step.tick, step.exog, outcome[i : i + 1]),
            {name: values[i : i + 1] for name, values in state.items()},
        ).state
        for i in range(len(outcome) if state else 0)
    ]
    return {name: np.hstack([one[name] for one in following]) for name in state}


def _log_densities(model: Dynamics, names: list[str], sample: Sample, point: Array) -> Array:
    p = dict(zip(names, point, strict=True))
    latent = model._filter(p, sample, model.initial_state(p, sample)).latent
    return model.next_rate(p, sample, latent).logpdf(sample.outcome)


class _PlainLikelihood(NumericalLikelihood):
    """The likelihood as the model states it. All the differences share one loop over the steps."""

    def __init__(self, model: Dynamics, sample: Sample) -> None:
        self._model, self._sample, self._names = model, sample, model._names(sample)
        super().__init__(partial(_log_densities, model, self._names, sample))
        self._shares_loop = type(model)._filter is Dynamics._filter

    def rows_at(self, points: Array) -> Array:
        model, sample = self._model, self._sample
        each = [dict(zip(self._names, point, strict=True)) for point in points]
        starts = [model.initial_state(p, sample) for p in each] if self._shares_loop else [{}]
        if not starts[0]:
            return super().rows_at(points)
        start = {name: np.hstack([one[name] for one in starts]) for name in starts[0]}
        try:
            together = dict(zip(self._names, points.T, strict=True))
            paths = _state_paths(model, together, sample, start, len(points))
        except (TypeError, ValueError):  # next_state takes its parameters as numbers only
            self._shares_loop = False
            return super().rows_at(points)
        latents = [{name: path[:-1, i] for name, path in paths.items()} for i in range(len(each))]
        laws = map(model.next_rate, each, [sample] * len(each), latents)
        return np.array([law.logpdf(sample.outcome) for law in laws])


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
