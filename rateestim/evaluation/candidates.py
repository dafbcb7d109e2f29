"""Turn the models that a user lists into labelled estimators."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from sklearn.base import clone

from rateestim.core.short_rate.density import DensityModel
from rateestim.exceptions import DataWarning, ParameterError
from rateestim.forecasters.labels import as_model as as_model
from rateestim.forecasters.labels import is_curve_model
from rateestim.forecasters.labels import labelled_models as labelled_models
from rateestim.series.checking import Rates, check_rates
from rateestim.series.panels import check_panel
from rateestim.series.transformers import DropGaps
from rateestim.series.transformers.rows import drops_gaps


def looks_like_rates(models: Any) -> bool:
    """Whether what was passed as the models is a series, or a frame of them."""
    return hasattr(models, "columns") or (
        hasattr(models, "shape") and np.asarray(models).dtype.kind in "fi"
    )


def checked_input(models: Collection[Any], X: Any) -> Rates:
    """``X`` as the models take it: a panel for curve models, and otherwise one series."""
    are_curves = {is_curve_model(model) for model in models}
    if len(are_curves) > 1:
        raise ParameterError(
            "Curve models and models of one series take different data. Split them."
        )
    return check_panel(X) if any(are_curves) else check_rates(as_read_by(models, X))


def as_read_by(models: Iterable[DensityModel], X: Any) -> Any:
    """One series, less its missing rates if one of ``models`` is a pipeline that drops those."""
    drops = [drops_gaps(getattr(model, "_transformers", [])) for model in models]
    if not any(drops):
        return X
    kept = DropGaps().transform(X)
    if len(kept) < len(X) and not all(drops):
        message = f"{len(X) - len(kept)} missing rate(s) were dropped for every model, as one asks."
        warnings.warn(message, DataWarning, stacklevel=4)
    return kept


def with_options(model: DensityModel, **options: Any) -> DensityModel:
    """An unfitted clone, with those of ``options`` that it, or a step of it, has."""
    twin: DensityModel = clone(model)
    for name in twin.get_params():
        if (option := name.rpartition("__")[2]) in options:
            twin.set_params(**{name: options[option]})
    return twin


def unfitted(model: DensityModel, dt: float | str, seed: int | None) -> DensityModel:
    """A clone, with ``dt`` and the seed wherever it left them at their defaults."""
    twin: DensityModel = clone(model)
    for name, value in twin.get_params().items():
        option = name.rpartition("__")[2]
        if option == "dt" and isinstance(value, str) and value == "auto":
            twin.set_params(**{name: dt})
        elif option == "random_state" and value is None:
            twin.set_params(**{name: seed})
    return twin


def effort(model: DensityModel) -> int:
    """A guess at the order of the fits' costs, so that no worker is left with a long one last."""
    options = {name.rpartition("__")[2]: value for name, value in model.get_params().items()}
    return int(
        16 * (options.get("method") == "particle")
        + {1: 2, 2: 8}.get(options.get("regimes", 0), 0)
        + 4 * ("intensity" in options)
        + 2 * (options.get("jump_size", "constant") != "constant")
        + ("tick" in options)
    )
