"""The base class of every model of one series: it joins the mathematics to the data."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from rateestim.core import storage
from rateestim.core.registry import names_for_any_sign
from rateestim.core.results import RateResults
from rateestim.core.serialising import decode_each, encode_each
from rateestim.core.short_rate.density import DensityModel, OneStep
from rateestim.core.short_rate.dynamics import Dynamics, Reversion, State, problem_of
from rateestim.core.short_rate.outlook import Outlook
from rateestim.core.short_rate.paths import Limit
from rateestim.core.short_rate.review import (
    LEAST_EVIDENCE,
    data_warnings,
    misfit_warnings,
    reversion_facts,
    reversion_warnings,
    spike_warnings,
)
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.exceptions import (
    DataWarning,
    DegenerateFitWarning,
    InputError,
    NonPositiveRateError,
    ParameterError,
)
from rateestim.inference.covariance import COV_TYPES
from rateestim.inference.estimation import Estimate, maximum_likelihood
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Fixed, Values, check_held
from rateestim.inference.space import SearchSpace
from rateestim.inference.uncertainty import parameter_draws
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed
from rateestim.series.checking import Rates, check_rates
from rateestim.series.regressors import as_regressors, regressor_names, regressors_on
from rateestim.series.tick import infer_tick
from rateestim.series.timing.clock import Clock
from rateestim.series.timing.schedule import Schedule

# The options exog_mean and so on, in the order of their columns in ``step.exog``.
_PARTS = ("mean", "volatility", "intensity")
RECENT_STEPS = 20


class ShortRateModel(Dynamics, DensityModel):
    """A scikit-learn estimator of one series of rates.

    Rates r₀ … rₙ give n log densities, of each rate given all earlier ones, with every constant
    and Jacobian and in the units supplied. So any two models' likelihoods compare.

    A subclass gives its mathematics (`define_parameters`, `starting_values` and `next_rate`; for a
    state, `initial_state` and `next_state` too) and inherits fitting, standard errors, scores,
    simulations and forecasts.

    Parameters
    ----------
    dt : float, "auto" or "calendar", default "auto"
        One step in years. ``"auto"`` reads the dates: business days 1/252, every day 1/365, weeks
        1/52, months 1/12, quarters 1/4; with no dates it is 1. ``"calendar"`` gives each step of
        a diffusion or jump diffusion its own length, days/365.
    fixed : dict, optional
        Parameters to hold, by name. With all of them held, `fit` only filters.
    cov_type : {"robust", "hessian", "opg", "hac"}, default "robust"
        The covariance behind the standard errors.
    warm_start : bool, default False
        Whether `fit` also starts from the last fit's estimates.
    random_state : int or numpy Generator, optional
        The seed of simulations and forecasts.

    Attributes
    ----------
    results_ : RateResults
        Estimates, standard errors, tests and the summary.
    params_ : dict
        Every parameter, held ones too.
    dt_, tick_ : float
        The step and the tick in use.

    Examples
    --------
    >>> from rateestim import CIR, load_treasury_bills
    >>> model = CIR().fit(load_treasury_bills())
    >>> model.forecast(4).columns.tolist()
    ['mean', 'std', 'q0.05', 'q0.5', 'q0.95']
    """

    # Whether parameters are per year, with a step ``dt``, or per step.
    continuous_time: ClassVar[bool] = True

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
        if y is not None and y is not X and not _same_values(X, y):
            message = "y is ignored. To explain the rates by a regressor, pass it as exog_mean=."
            warnings.warn(message, DataWarning, stacklevel=2)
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

    def one_step(self, X: Any, *, follows: bool | None = None) -> OneStep:
        """The whole predictive law of each row of ``X``; see `DensityModel.one_step`."""
        rates, sample, state = self._steps_of(X, follows)
        latent, columns, _ = self._filter(self.params_, sample, state)
        return OneStep(self.next_rate(self.params_, sample, latent), sample.outcome, columns, rates)

    @property
    def last_(self) -> Rates:
        """The last rate that the model has seen: of an `update`, or else of the training sample."""
        return self.__dict__.get("last_") or self.results_.training.last

    @last_.setter
    def last_(self, rates: Rates) -> None:
        self.__dict__["last_"] = rates

    @property
    def _last_step(self) -> Self:
        return self

    # Fitting

    def _prepare(self, X: Any) -> tuple[Rates, Clock, Sample, SearchSpace]:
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
        sample = self._without_fit()._sample(rates, clock, self._resolve_tick(rates))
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
            initial_state = {
                k: np.array(v, ndmin=1) for k, v in self.initial_state(p, sample).items()
            }
            state = self._final_state(p, sample, initial_state)
        else:
            initial_state, state = estimate.states
        found = list(estimate.warnings)
        if estimate.free:
            found += self._warnings(p, sample) + reversion_warnings(self._reversion(p, sample))
            is_known = any(isinstance(warning, DegenerateFitWarning) for warning in found)
            if not is_known:  # a renewal corrects one row of a marginal likelihood by a lot
                found += spike_warnings(sample, None if estimate.marginal else estimate.llobs)
            if self._has_tick:  # the others are close to least squares, which cannot misfit so
                found += misfit_warnings(sample, self._recent_means(p, sample, state))
            found += data_warnings(rates, clock, sample.tick if self._has_tick else None)
        in_years = clock.spacing is not None if self.dt == "auto" else clock.dt != 1
        twin = self._without_fit()
        self.results_ = self._results_class()(
            estimate,
            rates,
            title=self._title(),
            time_step=clock.describe(per_year=in_years and self.continuous_time),
            find_facts=partial(twin._all_facts, p, sample, rates, in_years),
            find_means=partial(twin._means, p, sample, initial_state),
            warnings=found,
        )
        self.params_ = dict(p)
        self._regressors_ = self._copied_regressors()
        self.clock_, self.dt_, self.tick_ = clock, clock.dt, sample.tick
        self.initial_state_, self.state_ = initial_state, state
        self.__dict__.pop("last_", None)
        self.n_features_in_ = 1
        self._sign_results()

    def _recent_means(self, p: Values, sample: Sample, state: State) -> Array:
        """The one-step means of the last month of steps, for a state that moves them little."""
        dt = sample.dt if isinstance(sample.dt, float) else sample.dt[-RECENT_STEPS:]
        step = Step(sample.rate[-RECENT_STEPS:], dt, sample.tick, sample.exog[-RECENT_STEPS:])
        # Seeding takes longer than the rest, and a known state needs no draws.
        is_known = type(self)._draw_latent is Dynamics._draw_latent
        rng: Any = None if is_known else np.random.default_rng(0)
        return self.next_rate(p, step, self._draw_latent(p, state, len(step.rate), rng)).mean()

    def _results_class(self) -> Callable[..., RateResults]:
        return RateResults

    def _all_facts(
        self, p: Values, sample: Sample, rates: Rates, in_years: bool
    ) -> dict[str, float | str]:
        facts = reversion_facts(self._reversion(p, sample), sample.mean_dt if in_years else None)
        for label, value in self._facts(p, sample).items():
            facts[label if in_years else label.replace("a year", "per step")] = value
        if self._has_tick:
            facts["Tick"] = sample.tick
        facts["Unchanged steps"] = f"{rates.n_unchanged} of {len(sample)}"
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

    # Regressors

    def _exog_names(self, part: str) -> list[str]:
        """The coefficients of the option ``exog_<part>``."""
        table = getattr(self, f"exog_{part}", None)
        return [] if table is None else [f"{part}_{name}" for name in regressor_names(table)]

    def _exog_effect(self, p: Values, step: Step, part: str) -> Array:
        """The sum of one part's regressors, each times its coefficient."""
        if not step.exog.shape[1]:
            return np.zeros(len(step.exog))
        first = sum(len(self._exog_names(other)) for other in _PARTS[: _PARTS.index(part)])
        effects = [p[name] for name in self._exog_names(part)]
        return step.exog[:, first : first + len(effects)] @ effects

    def _regressors(self) -> pd.DataFrame | None:
        given = (getattr(self, f"exog_{part}", None) for part in _PARTS)
        tables = [as_regressors(table) for table in given if table is not None]
        return pd.concat(tables, axis=1, sort=True) if tables else None

    def _copied_regressors(self) -> dict[str, tuple[Any, Any]]:
        given = {f"exog_{part}": getattr(self, f"exog_{part}", None) for part in _PARTS}
        return {name: (table, table.copy()) for name, table in given.items() if table is not None}

    def _as_fitted(self) -> Self:
        """The model with its regressors as they were at the fit, and any rows added since."""
        model = self
        for name, (given, kept) in getattr(self, "_regressors_", {}).items():
            if getattr(self, name) is given:
                model, added = copy(model), given[~given.index.isin(kept.index)]
                setattr(model, name, pd.concat([kept, added]) if len(added) else kept)
        return model

    # New rows, and the steps to come

    @property
    def _reads_dates(self) -> bool:
        return type(self)._date_columns is not Dynamics._date_columns

    def _sample(self, rates: Rates, clock: Clock, tick: float) -> Sample:
        values, dates = rates.values, rates.dates
        regressors = self._as_fitted()._regressors()
        needs_dates = self._reads_dates or regressors is not None
        ends = dates[1:] if dates is not None and needs_dates else None
        exog = self._date_columns(ends, len(rates) - 1, clock)
        if regressors is not None:
            exog = np.hstack([regressors_on(regressors, ends), exog])
        return Sample(values[:-1], clock.lengths(dates), tick, exog, values[1:])

    def _new_rates(self, X: Any) -> Rates:
        self._require_fit()
        rates = check_rates(X)
        self._check_sign(rates)
        return rates

    def _steps_of(self, X: Any, follows: bool | None) -> tuple[Rates, Sample, State]:
        """The rates, their steps, and the state before the first step."""
        rates = self._new_rates(X)
        if self.clock_.follows(self.last_.dates, rates.dates) if follows is None else follows:
            path, state = self.clock_.join(self.last_, rates), self.state_
        elif len(rates) > 1:
            self.clock_.check_spacing(rates.dates, holes=False)
            path, state = rates, self.initial_state_
        else:
            raise InputError(
                "One row cannot be scored alone. Pass the rate before it too, or date it directly "
                "after the training sample."
            )
        return rates, self._sample(path, self.clock_, self.tick_), state

    def _outlook(self, schedule: Schedule, exog: Any, limit: bool, uncertain: bool) -> Outlook:
        dates = schedule.dates if self._reads_dates else None
        columns = self._date_columns(dates, len(schedule.lengths), self.clock_)
        if (regressors := self._as_fitted()._regressors()) is not None:
            columns = np.hstack([schedule.regressors(regressors, exog), columns])
        elif exog is not None:
            raise InputError("exog was given, but the model has no regressors.")
        future = Step(self.last_.values, schedule.lengths, self.tick_, columns)
        seen = np.append(self.results_.training.values, future.rate)
        has_evidence = bool(self.results_.df_model or len(seen) >= LEAST_EVIDENCE) and np.ptp(seen)
        bounds = Limit.of(seen, self.dt_) if limit and has_evidence else None
        draw = self._parameter_draws if uncertain else None
        return Outlook(self, self.params_, self.state_, schedule, future, seen, bounds, draw)

    def _problem(self) -> tuple[Likelihood, SearchSpace]:
        """The likelihood of the training sample, and the space that was searched."""
        sample = self._sample(self.results_.training, self.clock_, self.tick_)
        space = SearchSpace(
            self.define_parameters(sample), self.define_constraints(), self.results_.held
        )
        return self._likelihood(sample), space

    def _parameter_draws(self, n_draws: int, rng: np.random.Generator) -> list[Values]:
        results = self.results_
        sample = self._sample(results.training, self.clock_, self.tick_)
        space = SearchSpace(self.define_parameters(sample), self.define_constraints(), results.held)

        def persistence(p: Values) -> float:
            return (self._reversion(p, sample) or Reversion(math.inf, math.nan)).persistence

        covariance, n_steps = (
            results.cov_params().to_numpy(),
            None if results.marginal else len(sample),
        )
        return parameter_draws(space, self.params_, covariance, n_draws, rng, persistence, n_steps)

    # Saving

    def _record(self) -> storage.Record:
        results = self.results_
        names = self._names(self._sample(results.training, self.clock_, self.tick_))
        if results.title != self._title() or set(names) != results.estimate.values.keys():
            raise InputError("The model's options have changed since it was fitted. Fit it again.")
        return storage.record_estimator(self._as_fitted()) | {
            "training": storage.record_rates(results.training),
            "clock": storage.record_clock(self.clock_),
            "tick": self.tick_,
            "estimate": storage.record_estimate(results.estimate),
            "initial_state": encode_each(self.initial_state_),
            "state": encode_each(self.state_),
            "last": storage.record_rates(self.last_),
        }

    def _restore(self, record: storage.Record) -> None:
        states = decode_each(record["initial_state"]), decode_each(record["state"])
        estimate = replace(storage.restore_estimate(record["estimate"]), states=states)
        training = storage.restore_rates(record["training"])
        clock = storage.restore_clock(record["clock"])
        self._check_options()
        sample = self._sample(training, clock, float(record["tick"]))
        if set(self._names(sample)) != estimate.values.keys():
            raise ValueError("the parameters are not those of the model")
        self._adopt(estimate, training, clock, sample)
        self.last_ = storage.restore_rates(record["last"])


def _same_values(X: Any, y: Any) -> bool:
    return np.array_equal(np.ravel(X), np.ravel(y))


def _require_information(rates: Rates, n_free: int) -> None:
    if len(rates) < n_free + 3:
        raise InputError(
            f"Too few rows: estimating {n_free} parameters takes at least {n_free + 3}, but the "
            f"series has {len(rates)} sample(s). Use a longer range, or a simpler model."
        )
    if rates.n_unchanged == len(rates) - 1:
        raise InputError(
            f"The series is constant at {rates.values[0]:g}, so there is nothing to estimate. "
            "Choose a range in which the rate moves."
        )
