"""The part of an estimator that takes in data: `fit` and `update`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from rateestim.core.estimator import Estimator
from rateestim.core.registry import names_for_any_sign
from rateestim.core.results import RateResults
from rateestim.core.short_rate.dynamics import Dynamics, State, problem_of
from rateestim.core.short_rate.review import data_warnings, reversion_facts, reversion_warnings
from rateestim.core.short_rate.steps import Sample
from rateestim.exceptions import InputError, NonPositiveRateError, ParameterError
from rateestim.inference.covariance import COV_TYPES
from rateestim.inference.estimation import Estimate, maximum_likelihood
from rateestim.inference.parameters import Fixed, Values, check_held
from rateestim.inference.space import SearchSpace
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed
from rateestim.series.checking import Rates, check_rates
from rateestim.series.clock import Clock
from rateestim.series.regressors import regressors_on
from rateestim.series.tick import infer_tick, unchanged_steps


class Fitting(Dynamics, Estimator):
    """The options that every model has, and what a fit leaves behind."""

    # Whether parameters are per year, with a step ``dt``, or per step.
    continuous_time: ClassVar[bool] = True

    state_: State

    def __init__(
        self,
        *,
        dt: float | str = "auto",
        fixed: Fixed = None,
        cov_type: str = "robust",
        warm_start: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.dt = dt
        self.fixed = fixed
        self.cov_type = cov_type
        self.warm_start = warm_start
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the parameters that are not held, and filter the series.

        Parameters
        ----------
        X : Series, 1-D array, list or single column
            The rates, in any units. With dates they are put in date order.
        y : ignored

        Returns
        -------
        self
        """
        rates, clock, sample, space = self._prepare(X)
        self._adopt(self._estimate(sample, space), rates, clock, sample)
        for warning in self.results_.warnings:
            warnings.warn(warning, stacklevel=2)
        return self

    def update(self, X: Any) -> Self:
        """Take in the rates that came next, keeping the parameters and ``results_``.

        Forecasts, simulations and scores then carry on from the last of them. The cost is that of
        the new rows alone.

        Parameters
        ----------
        X : Series, 1-D array, list or single column
            Rates later than any that the model has seen.

        Returns
        -------
        self
        """
        joined = self.clock_.join(self.last_, self._new_rates(X))
        sample = self._sample(joined, self.clock_, self.tick_)
        self.state_ = self._final_state(self.params_, sample, self.state_)
        self.last_ = joined[-1:]
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "density_estimator"
        tags.input_tags.one_d_array = True
        tags.input_tags.positive_only = self.requires_positive_rates
        return tags

    def _prepare(self, X: Any) -> tuple[Rates, Clock, Sample, SearchSpace]:
        """Check the options and the data, and set out the problem."""
        check_choice("cov_type", self.cov_type, COV_TYPES)
        self._check_options()
        rates = check_rates(X)
        self._check_sign(rates)
        clock = Clock.from_option(self.dt, rates.dates)
        if clock.calendar and not self.continuous_time:
            raise ParameterError(
                f"{type(self).__name__} has its parameters per step, so dt='calendar' does not "
                "apply. Use dt='auto', or a diffusion."
            )
        sample = self._sample(rates, clock, self._resolve_tick(rates))
        parameters, constraints = self.define_parameters(sample), self.define_constraints()
        held = check_held(self._held(), parameters, constraints)
        space = SearchSpace(parameters, constraints, held)
        if space.free:
            _require_information(rates, len(space.free))
        return rates, clock, sample, space

    def _estimate(self, sample: Sample, space: SearchSpace) -> Estimate:
        """Estimate the free parameters. Another method of estimation overrides this."""
        start = getattr(self, "params_", None) if self.warm_start else None
        return maximum_likelihood(problem_of(self, sample, space), self.cov_type, start)

    def _adopt(self, estimate: Estimate, rates: Rates, clock: Clock, sample: Sample) -> None:
        """Become the model that ``estimate`` describes. Nothing changes if this fails."""
        p = estimate.values
        if estimate.states is None:
            initial_state = self.initial_state(p, sample)
            state = self._final_state(p, sample, initial_state)
        else:
            initial_state, state = estimate.states
        found = list(estimate.warnings)
        if estimate.free:
            found += self._warnings(p, sample) + reversion_warnings(self._reversion(p, sample))
            found += data_warnings(rates, clock, sample.tick if self._has_tick else None)
        in_years = clock.spacing is not None if self.dt == "auto" else clock.dt != 1
        twin = self._without_fit()
        self.results_ = self._results_class()(
            estimate,
            rates,
            title=self._title(),
            time_step=self._describe_step(clock, in_years),
            find_facts=partial(twin._all_facts, p, sample, rates, in_years),
            warnings=found,
        )
        self.params_: Values = dict(p)
        self.clock_, self.dt_, self.tick_ = clock, clock.dt, sample.tick
        self.initial_state_, self.state_, self.last_ = initial_state, state, rates[-1:]
        self.n_features_in_ = 1

    def _results_class(self) -> Callable[..., RateResults]:
        return RateResults

    def _describe_step(self, clock: Clock, in_years: bool) -> str:
        unit = "per year" if in_years and self.continuous_time else "per step"
        if clock.calendar:
            return f"calendar days/365; parameters {unit}"
        steps = 1 / clock.dt
        length = f"1/{steps:.0f}" if steps > 1.5 and math.isclose(steps, round(steps)) else None
        return f"{length or format(clock.dt, '.5g')}; parameters {unit}"

    def _all_facts(
        self, p: Values, sample: Sample, rates: Rates, in_years: bool
    ) -> dict[str, float | str]:
        facts = reversion_facts(self._reversion(p, sample), sample.mean_dt if in_years else None)
        for label, value in self._facts(p, sample).items():
            facts[label if in_years else label.replace("a year", "per step")] = value
        if self._has_tick:
            facts["Tick"] = sample.tick
        facts["Unchanged steps"] = f"{unchanged_steps(rates.values)} of {len(sample)}"
        return facts

    def _held(self) -> dict[str, Any]:
        if self.fixed is not None and not isinstance(self.fixed, Mapping | pd.Series):
            raise ParameterError(f"fixed must map names to values, not be {self.fixed!r}.")
        held: dict[str, Any] = {} if self.fixed is None else dict(self.fixed)
        for name, value in self._held_by_options().items():
            if held.setdefault(name, value) != value:
                raise ParameterError(
                    f"This model holds {name} at {value!r}, but fixed gives {held[name]!r}. "
                    "Drop one of the two."
                )
        return held

    def _holds(self, name: str, value: float) -> bool:
        """Whether an option or ``fixed`` holds a parameter at ``value``; it never raises."""
        fixed = self.fixed if isinstance(self.fixed, Mapping | pd.Series) else {}
        held = self._held_by_options().get(name, fixed.get(name))
        return isinstance(held, Real) and float(held) == value

    @property
    def _has_tick(self) -> bool:
        return hasattr(self, "tick")

    def _resolve_tick(self, rates: Rates) -> float:
        tick = getattr(self, "tick", 0.0)
        if isinstance(tick, str) and tick == "auto":
            return infer_tick(rates.values)
        if not isinstance(tick, Real) or not 0 <= float(tick) < math.inf:
            raise ParameterError(f"tick must be 'auto' or a number, 0 or more, not {tick!r}.")
        return float(tick)

    def _check_sign(self, rates: Rates) -> None:
        if self.requires_positive_rates and rates.values.min() <= 0:
            rows = np.flatnonzero(rates.values <= 0)
            raise NonPositiveRateError(
                f"{self._title()} needs positive rates, but {len(rows)} of them are zero or "
                f"negative; the first is {rates.values[rows[0]]:g} {rates.place(rows[0])}. "
                f"These models allow any sign: {', '.join(names_for_any_sign())}."
            )

    def _sample(self, rates: Rates, clock: Clock, tick: float) -> Sample:
        regressors, dates = self._regressors(), rates.dates
        if regressors is None:
            exog = np.empty((len(rates) - 1, 0))
        else:
            exog = regressors_on(regressors, None if dates is None else dates[1:])
        values = rates.values
        return Sample(values[:-1], clock.lengths(dates), tick, exog, values[1:])

    def _new_rates(self, X: Any) -> Rates:
        self._require_fit()
        rates = check_rates(X)
        self._check_sign(rates)
        return rates


def _require_information(rates: Rates, n_free: int) -> None:
    if len(rates) < n_free + 3:
        raise InputError(
            f"Too few rows: estimating {n_free} parameters takes at least {n_free + 3}, but the "
            f"series has {len(rates)} sample(s). Use a longer range, or a simpler model."
        )
    if unchanged_steps(rates.values) == len(rates) - 1:
        raise InputError(
            f"The series is constant at {rates.values[0]:g}, so there is nothing to estimate. "
            "Choose a range in which the rate moves."
        )
