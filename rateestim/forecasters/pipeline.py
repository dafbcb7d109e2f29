"""A scikit-learn pipeline as a model of the rates that go into it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from rateestim.core.registry import model_name
from rateestim.core.serialising import encode_each
from rateestim.core.short_rate.dynamics import Latent
from rateestim.core.short_rate.model import ShortRateModel
from rateestim.core.short_rate.scoring import OneStep
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.core.storage import Record, record_rates
from rateestim.distributions.base import Distribution
from rateestim.distributions.transformed import pulled_back
from rateestim.exceptions import FitError, ParameterError
from rateestim.forecasters.pipeline_steps import (
    named_steps,
    parts,
    record_step,
    run_through,
    step_name,
)
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Constraint, Parameter, Values
from rateestim.inference.space import SearchSpace
from rateestim.numerics.arrays import Array
from rateestim.numerics.seeds import Seed
from rateestim.series.checking import Rates, check_rates
from rateestim.series.clock import Clock
from rateestim.series.maps import Linear, Map
from rateestim.series.schedule import check_dates
from rateestim.series.transformers.chain import Chain, fit_steps, undo
from rateestim.series.transformers.rows import DropGaps, Resample, without_gaps


class PipelineModel(ShortRateModel):
    """Transformers and a model, as one model of the rates that go in.

    A plain ``Pipeline`` scores and predicts on its last step's scale. Here densities, with their
    Jacobian, forecasts and simulations are all on the input's scale, and every row counts, even if
    a step kept it from the fit. Parameters and filtered states stay on the model's own scale.

    `compare`, `backtest` and `log_score` wrap a pipeline themselves.

    Parameters
    ----------
    pipeline : sklearn.pipeline.Pipeline
        Its last step is a model. `fit` works on a clone.

    Attributes
    ----------
    pipeline_ : sklearn.pipeline.Pipeline
        The fitted steps.
    model_ : ShortRateModel
        The last step, on its own scale, after any `update`.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from rateestim import ExponentialVasicek, Log, Vasicek, load_treasury_bills
    >>> r = load_treasury_bills()
    >>> in_logs = PipelineModel(make_pipeline(Log(), Vasicek())).fit(r)
    >>> round(in_logs.results_.llf - ExponentialVasicek().fit(r).results_.llf, 8) == 0
    True
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline = pipeline

    @classmethod
    def of(cls, pipeline: Pipeline) -> Self:
        """The model of ``pipeline``, which is fitted if the pipeline is."""
        wrapper = cls(pipeline)
        if hasattr(parts(pipeline)[1], "results_"):
            wrapper._take_over(pipeline, None)
        return wrapper

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit each step in turn, and then the model."""
        pipeline = clone(self.pipeline)
        steps, model = parts(pipeline)
        if model.warm_start and hasattr(self, "params_"):
            model.params_ = self.params_
        rates = self._read(X)
        model.fit(fit_steps(steps, rates))
        self._take_over(pipeline, rates)
        return self

    def update(self, X: Any) -> Self:
        """Take in the rates that came next, as the last step's own ``update`` does."""
        rates, model = self._read(X), self._model()
        model.update(self._chain.forward(rates))
        if model.results_ is self.model_.results_:
            self._follow(model, rates[-1:])
            return self
        # It has learned from the new rates, which now count as training.
        *steps, (name, _) = named_steps(self.pipeline_)
        values = np.concatenate([self.results_.training.values, rates.values])
        training = replace(model.results_.training, values=values)
        self._take_over(Pipeline([*steps, (name, model)]), training)
        return self

    def one_step(self, X: Any, *, follows: bool | None = None) -> OneStep:
        """The whole predictive law of each row of ``X``, on its own scale."""
        self._require_fit()
        rates = self._read(X)
        law, seen, columns, _ = self._model().one_step(self._chain.forward(rates), follows=follows)
        scored = rates[len(rates) - len(seen) :]
        return OneStep(
            _law_of_input(law, self._chain.maps(scored.dates)), scored.values, columns, rates
        )

    def simulate(
        self,
        n_steps: int,
        n_paths: int = 1,
        random_state: Seed = None,
        *,
        dates: Any = None,
        exog: Any = None,
    ) -> Array:
        """Simulate onward from the last rate and state, on the input's scale."""
        paths = self._model().simulate(n_steps, n_paths, random_state, dates=dates, exog=exog)
        return undo(self._maps_ahead(dates), paths.T).T

    def forecast(
        self, horizon: int = 1, quantiles: Sequence[float] = (0.05, 0.5, 0.95), **options: Any
    ) -> pd.DataFrame:
        """Forecast on the input's scale; the options are those of `ShortRateModel.forecast`."""
        table = self._model().forecast(horizon, quantiles, **options)
        maps = self._maps_ahead(options.get("dates"))
        mean, std, *levels = table.to_numpy().T
        if all(isinstance(by, Linear) for by in maps):
            slope = np.exp(sum(by.log_slope(mean) for by in maps))
            mean, std = undo(maps, mean), std / slope
        else:
            mean, std = self._curved_moments(horizon, maps, **options)
        table[:] = np.array([mean, std, *(undo(maps, level) for level in levels)]).T
        return table

    def forecast_laws(self, horizons: Sequence[int], **options: Any) -> dict[int, Distribution]:
        """The whole law at each of ``horizons``, as in `ShortRateModel.forecast_laws`."""
        laws = self._model().forecast_laws(horizons, **options)
        maps = self._maps_ahead(options.get("dates"))
        return {h: _law_of_input(law, [by.take(h - 1) for by in maps]) for h, law in laws.items()}

    def _record(self) -> Record:
        *steps, (name, model) = named_steps(self.pipeline_)
        return {
            "class": "Pipeline",
            "steps": [record_step(*step) for step in steps],
            "model": model._record() | {"name": name},
            "training": record_rates(self.results_.training),
            "state": encode_each(self.state_),
            "last": record_rates(self.last_),
        }

    @property
    def _drops_gaps(self) -> bool:
        """Whether a step drops missing values, so that the input may have them."""
        return any(isinstance(step, DropGaps | Resample) for step in parts(self.pipeline)[0])

    # The mathematics is the last step's, on its own scale.

    def define_parameters(self, sample: Sample) -> Sequence[Parameter]:
        return self.model_.define_parameters(sample)

    def starting_values(self, sample: Sample, held: Values) -> Sequence[Values]:
        return self.model_.starting_values(sample, held)

    def next_rate(self, p: Values, step: Step, latent: Latent) -> Distribution:
        return self.model_.next_rate(p, step, latent)

    def define_constraints(self) -> Sequence[Constraint]:
        return self.model_.define_constraints()

    def _likelihood(self, sample: Sample) -> Likelihood:
        return self.model_._likelihood(sample)

    def _prepare(self, X: Any) -> tuple[Rates, Clock, Sample, SearchSpace]:
        model = copy(self.model_)
        model.dt = "calendar" if self.clock_.calendar else self.dt_
        return model._prepare(self._chain.forward(self._read(X)))

    def _title(self) -> str:
        steps, model = parts(self.pipeline)
        return "+".join([*map(step_name, steps), model_name(model)])

    def _read(self, X: Any) -> Rates:
        if not self._drops_gaps:
            return check_rates(X)
        rates = without_gaps(check_rates(X, allow_missing=True))
        return check_rates(rates.values if rates.index is None else rates.to_series())

    def _take_over(self, pipeline: Pipeline, rates: Rates | None) -> None:
        """Become the model of a fitted pipeline, whose input was ``rates`` if that is known."""
        steps, fitted = parts(pipeline)
        chain, model, results = Chain(steps), copy(fitted), copy(fitted.results_)
        rates = chain.training_input(results.training) if rates is None else rates
        mapped = chain.forward(rates)
        if len(mapped) != len(results.training):
            results.llobs = run_through(model, mapped)
        elif not np.allclose(
            mapped.values, results.training.values, rtol=1e-7, atol=1e-7 * np.ptp(mapped.values)
        ):
            raise ParameterError(
                f"A step of {self._title()} treats the training rates unlike others, so its effect "
                "on a density is not known. Use rateestim's transformers."
            )
        results.llobs = results.llobs + chain.log_jacobian(rates)[1:]
        if np.isnan(results.llobs).any():
            row = int(np.argmax(np.isnan(results.llobs))) + 1
            raise FitError(f"{self._title()} has no density {rates.place(row)}. Check that rate.")
        results.estimate = replace(results.estimate, llobs=results.llobs)
        results.training, results.title, results.nobs = rates, self._title(), len(rates) - 1
        results.df_resid = results.nobs - results.df_model
        if not np.array_equal(mapped.values, rates.values):
            results._find_facts = partial(_facts_with_scale, results._find_facts)
            results.__dict__.pop("facts", None)  # in case they were found already
        self.pipeline_, self._chain, self.results_ = pipeline, chain, results
        self.clock_, self.dt_, self.tick_ = model.clock_, model.dt_, model.tick_
        self.initial_state_, self.n_features_in_ = model.initial_state_, 1
        self._follow(model, rates[-1:])
        last, trained_to = fitted.last_, fitted.results_.training[-1:]
        if (last.values[0], last.place(0)) != (trained_to.values[0], trained_to.place(0)):
            # The last step has been updated by hand.
            self._follow(fitted, replace(last, values=undo(chain.maps(last.dates), last.values)))

    def _follow(self, model: ShortRateModel, last: Rates) -> None:
        """Stand where ``model`` does; ``last`` is its last rate on the input's scale."""
        self.model_, self.last_ = model, last
        self.params_, self.state_ = model.params_, model.state_

    def _model(self) -> ShortRateModel:
        """A copy of the last step that stands where this model does."""
        self._require_fit()
        model = copy(self.model_)
        model.params_, model.state_ = self.params_, self.state_
        model.last_ = self._chain.forward(self.last_)
        return model

    def _maps_ahead(self, dates: Any) -> list[Map]:
        return self._chain.maps(None if dates is None else check_dates(dates))

    def _curved_moments(
        self,
        horizon: int,
        maps: list[Map],
        n_paths: int = 10_000,
        random_state: Seed = None,
        dates: Any = None,
        exog: Any = None,
    ) -> tuple[Array, Array]:
        """The mean of a curved function is not the function of the mean."""
        model = self._model()
        future = model._future(horizon, dates, exog)
        if (exact := model._law_ahead(model.params_, model.state_, future)) is not None:
            law = _law_of_input(exact, maps)
            return law.mean(), np.sqrt(law.var())
        seed = model._seed(random_state, default=0)
        paths = self.simulate(horizon, n_paths, seed, dates=dates, exog=exog)
        mean, variance = paths.mean(axis=1), paths.var(axis=1)
        first = _law_of_input(model._first_law(future), [by.take(0) for by in maps])
        mean[:1], variance[:1] = first.mean(), first.var()
        return mean, np.sqrt(variance)


def _facts_with_scale(find: Callable[[], dict[str, float | str]]) -> dict[str, float | str]:
    return {"Scale of estimates": "the transformed rates", **find()}


def _law_of_input(law: Distribution, maps: list[Map]) -> Distribution:
    for by in reversed(maps):
        law = pulled_back(law, by)
    return law
