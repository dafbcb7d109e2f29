"""Turn the models that a user lists into labelled estimators."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from sklearn.pipeline import Pipeline

from rateestim.core.estimator import Estimator, Forecaster
from rateestim.core.registry import model_name
from rateestim.core.results import RateResults
from rateestim.exceptions import ParameterError
from rateestim.forecasters.pipeline import PipelineModel
from rateestim.models.catalogue import make_model

# A short-rate model; that or a curve model with a likelihood; or anything that is fitted.
Accept = Literal["short-rate", "likelihood", "any"]


def is_curve_model(model: Any) -> bool:
    """Whether it takes a panel of yields."""
    return getattr(model, "_family", None) == "curve"


def as_model(candidate: Any, accept: Accept = "short-rate", **options: Any) -> Any:
    """The estimator that a name stands for, made with ``options``; an estimator stays as it is.

    A pipeline becomes a model of its input, fitted if the pipeline is.
    """
    if isinstance(candidate, Pipeline):
        return PipelineModel.of(candidate)
    if isinstance(candidate, RateResults):
        return candidate._owner()
    model = make_model(candidate, **options) if isinstance(candidate, str) else candidate
    if isinstance(model, type) or not isinstance(model, Estimator | Forecaster):
        raise ParameterError(
            "A model is a name such as 'vasicek', an estimator such as Vasicek() or a pipeline "
            f"that ends in one, not {candidate!r}."
        )
    if accept != "any" and not hasattr(model, "score_samples"):
        advice = " Judge it with backtest." * isinstance(model, Forecaster)
        raise ParameterError(f"{model_name(model)} has no likelihood to rank or test.{advice}")
    if accept == "short-rate" and is_curve_model(model):
        raise ParameterError(
            f"{model_name(model)} models a whole curve, and this takes models of one series. "
            "compare, vuong_test and backtest take curve models."
        )
    return model


def labelled_models(models: Any, accept: Accept = "short-rate", **options: Any) -> dict[str, Any]:
    """Each of ``models`` by its label: its key in a mapping, else its name in the catalogue."""
    if isinstance(models, Mapping):
        labelled = {str(k): as_model(model, accept, **options) for k, model in models.items()}
    else:
        several = isinstance(models, Iterable) and not isinstance(models, str | Pipeline)
        labelled = {}
        for candidate in models if several else [models]:
            model = as_model(candidate, accept, **options)
            label = name = model._label() if isinstance(model, Estimator) else model_name(model)
            copies = 1
            while label in labelled:
                copies += 1
                label = f"{name} ({copies})"
            labelled[label] = model
    if not labelled:
        raise ParameterError("No models were given. list_models() gives the names.")
    return labelled
