"""Take a pipeline apart, and carry its model over the rows that its steps dropped."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any

from sklearn.pipeline import Pipeline

from rateestim.core.serialising import decode, encode_each
from rateestim.core.short_rate.model import ShortRateModel
from rateestim.core.storage import Record, record_estimator, restore_estimator
from rateestim.exceptions import ParameterError
from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates
from rateestim.series.timing.clock import Clock
from rateestim.series.transformers.base import RateTransformer

# Training rows this many times as far apart as the input's have been resampled.
_THINNED = 1.5


def named_steps(pipeline: Pipeline) -> list[tuple[str, Any]]:
    """Every step that does something, with those of nested pipelines in line."""
    steps = []
    for name, step in pipeline.steps:
        if isinstance(step, Pipeline):
            steps += [(f"{name}_{inner}", part) for inner, part in named_steps(step)]
        elif step is not None and not isinstance(step, str):  # "passthrough"
            steps.append((name, step))
    return steps


def parts(pipeline: Pipeline) -> tuple[list[Any], ShortRateModel]:
    """The transformers and the model."""
    steps = [step for _, step in named_steps(pipeline)] if isinstance(pipeline, Pipeline) else []
    if not steps or not isinstance(steps[-1], ShortRateModel):
        raise ParameterError(
            "A pipeline must end in a model with a likelihood, as make_pipeline(Log(), Vasicek()) "
            f"does, but this is {pipeline!r}."
        )
    if hasattr(steps[-1], "pipeline"):
        raise ParameterError("A pipeline cannot end in a PipelineModel. Join their steps in one.")
    return steps[:-1], steps[-1]


def step_name(step: Any) -> str:
    """A step for a label, with any options that set it apart."""
    name = getattr(getattr(step, "func", None), "__name__", type(step).__name__).lower().strip("<>")
    if not isinstance(step, RateTransformer):
        return name
    defaults = type(step)().get_params()
    options = [
        f"{option}={value}"
        for option, value in step.get_params().items()
        if isinstance(value, str | Real) and value != defaults[option]
    ]
    return f"{name}({', '.join(options)})" if options else name


def record_step(name: str, step: Any) -> Record:
    """A transformer, for a saved file."""
    record = record_estimator(step)
    learned = {attribute: getattr(step, attribute) for attribute in step._learned}
    return record | {"name": name, "learned": encode_each(learned)}


def restore_step(record: Record) -> Any:
    """The inverse of `record_step`."""
    step = restore_estimator(record)
    for attribute in step._learned:
        setattr(step, attribute, decode(record["learned"][attribute]))
    return step


def run_through(model: ShortRateModel, rates: Rates) -> Array:
    """Filter all of ``rates`` with a model that was fitted to some; return their log densities."""
    if getattr(model, "method", None) == "particle":
        raise ParameterError(
            "Particles learn from every row that they take in, so a step before them cannot "
            "drop rows. Drop those from the series first, or use maximum likelihood."
        )
    model.clock_ = _clock_for(model, rates)
    model.dt_, model.state_, model.last_ = model.clock_.dt, model.initial_state_, rates[:1]
    law, outcome, _, _ = model.one_step(rates[1:], follows=True)
    model.update(rates[1:])
    return law.logpdf(outcome)


def _clock_for(model: ShortRateModel, rates: Rates) -> Clock:
    """The clock of the input's rows. Parameters per year hold for a step of any length."""
    own, clock = model.clock_, Clock.from_option(model.dt, rates.dates)
    if own.calendar:
        return clock
    if own.spacing is None or clock.spacing is None:
        return own
    if own.spacing.typical_days < _THINNED * clock.spacing.typical_days:
        return replace(own, spacing=clock.spacing)
    if not model.continuous_time:
        raise ParameterError(
            f"{type(model).__name__} has its parameters per step, so a fit to {own.spacing.name} "
            f"rates cannot forecast the {clock.spacing.name} ones that go into the pipeline. "
            "Resample the series first, and leave that step out."
        )
    return replace(clock, dt=own.dt * clock.spacing.dt / own.spacing.dt)
