"""A scikit-learn pipeline as a model of the rates that go into it."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from rateestim.core.registry import model_name
from rateestim.core.serialising import decode_each, encode_each
from rateestim.core.short_rate.density import DensityModel, OneStep
from rateestim.core.short_rate.model import ShortRateModel
from rateestim.core.short_rate.outlook import Outlook
from rateestim.core.short_rate.steps import Sample
from rateestim.core.storage import Record, record_rates, restore_fitted, restore_rates
from rateestim.distributions.transformed import law_of_input
from rateestim.exceptions import DataWarning, FitError, ParameterError
from rateestim.forecasters.pipeline_steps import (
    named_steps,
    parts,
    record_step,
    restore_step,
    run_through,
    step_name,
)
from rateestim.inference.space import SearchSpace
from rateestim.numerics.arrays import Array
from rateestim.numerics.seeds import Seed
from rateestim.series.checking import Rates, check_rates
from rateestim.series.timing.clock import Clock
from rateestim.series.timing.schedule import Schedule
from rateestim.series.transformers.chain import Chain, fit_steps, undo
from rateestim.series.transformers.rows import drops_gaps, without_gaps


@ShortRateModel.register
class PipelineModel(DensityModel):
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
            law_of_input(law, self._chain.maps(scored.dates)), scored.values, columns, rates
        )

    def _schedule(self, n_steps: int, dates: Any, calendar: Any, step: Any) -> Schedule:
        self._require_fit()
        fitted, given = self.model_.results_.nobs, self.results_.nobs
        if dates is None and step is None and 1.5 * fitted < given:
            message = (
                f"The model was fitted to {fitted:,} of the {given:,} steps, but a step ahead is "
                "still one of the input's. For longer ones pass step=, such as step='M'."
            )
            warnings.warn(message, DataWarning, stacklevel=3)
        return self._model()._schedule(n_steps, dates, calendar, step)

    def _outlook(self, schedule: Schedule, exog: Any, limit: bool, uncertain: bool) -> Outlook:
        outlook = self._model()._outlook(schedule, exog, limit, uncertain)
        return replace(outlook, maps=self._chain.maps(schedule.known_dates))

    def _generator(self, given: Seed, default: Seed = 0) -> np.random.Generator:
        return self.model_._generator(given, default)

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

    def _restore(self, record: Record) -> None:
        steps = [(saved["name"], restore_step(saved)) for saved in record["steps"]]
        if steps:
            steps[0][1].training_ = restore_rates(record["training"])
        self.pipeline = Pipeline(
            [*steps, (record["model"]["name"], restore_fitted(record["model"]))]
        )
        self._take_over(self.pipeline, None)
        self.state_, self.last_ = decode_each(record["state"]), restore_rates(record["last"])

    @property
    def requires_positive_rates(self) -> bool:
        """False: the steps and the model each check what reaches them."""
        return False

    @property
    def _transformers(self) -> list[Any]:
        return parts(self.pipeline)[0]

    @property
    def _last_step(self) -> ShortRateModel:
        return self.model_

    def _prepare(self, X: Any) -> tuple[Rates, Clock, Sample, SearchSpace]:
        model = copy(self.model_)
        model.dt = "calendar" if self.clock_.calendar else self.dt_
        return model._prepare(self._chain.forward(self._read(X)))

    def _title(self) -> str:
        steps, model = parts(self.pipeline)
        return "+".join([*map(step_name, steps), model_name(model)])

    _label = _title

    def _read(self, X: Any) -> Rates:
        if not drops_gaps(self._transformers):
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
            results.facts = _facts_with_scale(lambda: results.facts)
        self.pipeline_, self._chain, self.results_ = pipeline, chain, results
        self.clock_, self.dt_, self.tick_ = model.clock_, model.dt_, model.tick_
        self.initial_state_, self.n_features_in_ = model.initial_state_, 1
        self._follow(model, rates[-1:])
        self._sign_results()
        results.__dict__.pop("_means", None)
        results._find_means = partial(_means, copy(self), rates)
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


def _means(model: PipelineModel, rates: Rates) -> Array:
    return model.one_step(rates, follows=False).law.mean()


def _facts_with_scale(find: Callable[[], dict[str, float | str]]) -> dict[str, float | str]:
    return {"Scale of estimates": "the transformed rates", **find()}
