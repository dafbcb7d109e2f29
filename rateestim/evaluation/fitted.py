"""The fitted models that a test is given: checks on them, and what every test asks of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from operator import methodcaller
from typing import Any

import numpy as np
from scipy.special import ndtri

from rateestim.core.short_rate.density import DensityModel
from rateestim.evaluation.candidates import labelled_models
from rateestim.evaluation.summaries import span
from rateestim.exceptions import DegenerateFitWarning, InputError, MisfitWarning
from rateestim.forecasters.labels import Accept
from rateestim.inference.parameters import Parameter
from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates

# A transform nearer than this to 1 has lost its digits, so both tails stop here.
EXTREME = 1e-15


def fitted_models(*candidates: Any, accept: Accept = "short-rate") -> dict[str, DensityModel]:
    """Each of ``candidates`` by its label, provided that all are fitted."""
    models = labelled_models(candidates, accept)
    require_fitted(models, "Call its fit method first.")
    return models


def require_fitted(models: Mapping[str, DensityModel], advice: str) -> None:
    """Refuse a model that has no results."""
    for label, model in models.items():
        if not hasattr(model, "results_"):
            raise InputError(f"{label} is not fitted. {advice}")


def require_same_rows(models: Mapping[str, DensityModel]) -> None:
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
    if a.values.shape != b.values.shape:
        return f"{span(a)} against {span(b)}"
    if a.dates is not None and b.dates is not None:
        zoned = a.dates.tz is not None and b.dates.tz is not None
        first, second = (d if zoned else d.tz_localize(None) for d in (a.dates, b.dates))
        if len(rows := np.flatnonzero(first != second)):
            return f"row {rows[0]} is {a.place(rows[0])} in one and {b.place(rows[0])} in the other"
    for place in np.argwhere(~np.isclose(a.values, b.values, 1e-12, 0, equal_nan=True))[:1]:
        return f"{a.values[*place]:.12g} against {b.values[*place]:.12g} {a.place(place[0])}"
    return None


def last_step(model: DensityModel) -> Any:
    """The model that ends a fitted pipeline; any other model is its own last step."""
    return model._last_step


def parameters_of(model: DensityModel) -> Sequence[Parameter]:
    """A fitted model's parameters, with their ranges."""
    model = last_step(model)
    return list(model.define_parameters(model._prepare(model.results_.training)[2]))


def likelihood_kind(model: DensityModel) -> str:
    """What a fit's ``llf`` is: ``"maximum"``, ``"marginal"``, or else where it is taken."""
    results = model.results_
    if results.marginal:
        return "marginal"
    if results.df_model == 0:
        return "maximum"
    if last_step(model).results_.nobs != results.nobs:
        return "at a subsample's estimates"
    return "maximum" if "likelihood" in results.method else f"at {results.method} estimates"


def shortfall_notes(models: Mapping[str, DensityModel]) -> list[str]:
    """A note for each model whose likelihood is ranked as a maximum, and is not one."""
    return [
        f"The likelihood of {label} is taken {kind}; it is not a maximum."
        for label, model in models.items()
        if (kind := likelihood_kind(model)) not in ("maximum", "marginal")
    ]


def overlap_notes(models: Mapping[str, DensityModel], rates: Rates) -> list[str]:
    """A note for each model that was fitted to some of the ``rates`` that are to be new to it."""
    if rates.dates is None:
        return []
    return [
        f"{label} was fitted to {count} of these steps, which flatters it. Pass only later rates."
        for label, model in models.items()
        if (seen := model.results_.training.dates) is not None
        and (count := rates.dates[1:].isin(seen).sum())
    ]


def rewound(model: DensityModel) -> DensityModel:
    """A copy that stands at its first training rate, and so simulates the sample anew."""
    twin = copy(model)
    twin.last_, twin.state_ = model.results_.training[:1], model.initial_state_
    return twin


def normal_scores(transforms: Array) -> tuple[Array, int]:
    """Φ⁻¹ of probability transforms, and how many of those were beyond `EXTREME`."""
    n_extreme = np.count_nonzero(np.minimum(transforms, 1 - transforms) < EXTREME)
    return ndtri(np.clip(transforms, EXTREME, 1 - EXTREME)), int(n_extreme)


def flaw(model: DensityModel) -> str | None:
    """Why a fit must not be named the best, if there is a reason."""
    kinds = set(map(type, model.results_.warnings))
    if DegenerateFitWarning in kinds:
        return "is degenerate"
    if not model.results_.converged:
        return "did not converge"
    return "misses the latest rates badly" if MisfitWarning in kinds else None


as_input = methodcaller("as_input")
