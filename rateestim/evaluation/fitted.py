"""Checks on the fitted models that a test is given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rateestim.core.estimator import ShortRateModel
from rateestim.core.parameters import Parameter
from rateestim.evaluation.candidates import as_model, labelled_models
from rateestim.evaluation.summaries import span
from rateestim.exceptions import InputError
from rateestim.models.pipeline import PipelineModel
from rateestim.series.checking import Rates


def fitted_models(*candidates: Any) -> dict[str, ShortRateModel]:
    """Each of ``candidates`` by its label, provided that all are fitted."""
    models = labelled_models([as_model(candidate) for candidate in candidates])
    require_fitted(models, "Call its fit method first.")
    return models


def require_fitted(models: Mapping[str, ShortRateModel], advice: str) -> None:
    """Refuse a model that has no results."""
    for label, model in models.items():
        if not hasattr(model, "results_"):
            raise InputError(f"{label} is not fitted. {advice}")


def require_same_rows(models: Mapping[str, ShortRateModel]) -> None:
    """Refuse fits whose values or dates differ, since their likelihoods do not compare."""
    (first, reference), *others = models.items()
    for label, model in others:
        if difference := row_difference(reference.results_.training, model.results_.training):
            raise InputError(
                f"{first} and {label} were fitted on different rows ({difference}), so their "
                "likelihoods do not compare. Fit both to one series, in the same units."
            )


def row_difference(a: Rates, b: Rates) -> str | None:
    """How two series differ, if they do. An undated copy of a dated series is the same series."""
    if len(a) != len(b):
        return f"{span(a)} against {span(b)}"
    if a.dates is not None and b.dates is not None:
        zoned = a.dates.tz is not None and b.dates.tz is not None
        first, second = (d if zoned else d.tz_localize(None) for d in (a.dates, b.dates))
        if len(rows := np.flatnonzero(first != second)):
            return f"row {rows[0]} is {a.place(rows[0])} in one and {b.place(rows[0])} in the other"
    if len(rows := np.flatnonzero(~np.isclose(a.values, b.values, rtol=1e-12, atol=0))):
        row = rows[0]
        return f"{a.values[row]:.12g} against {b.values[row]:.12g} {a.place(row)}"
    return None


def last_step(model: ShortRateModel) -> ShortRateModel:
    """The model that ends a fitted pipeline; any other model is its own last step."""
    return model.model_ if isinstance(model, PipelineModel) else model


def parameters_of(model: ShortRateModel) -> Sequence[Parameter]:
    """A fitted model's parameters, with their ranges."""
    model = last_step(model)
    return model._parameters(model._prepare(model.results_.training)[2])


def likelihood_kind(model: ShortRateModel) -> str:
    """What a fit's ``llf`` is: ``"maximum"``, ``"marginal"``, or else where it is taken."""
    results = model.results_
    if results.marginal:
        return "marginal"
    if results.df_model == 0:
        return "maximum"
    if last_step(model).results_.nobs != results.nobs:
        return "at a subsample's estimates"
    return "maximum" if "likelihood" in results.method else f"at {results.method} estimates"


def as_input(rates: Rates) -> Any:
    """Checked rates as a user would pass them, which is all that a pipeline takes."""
    return rates.values if rates.index is None else rates.to_series()
