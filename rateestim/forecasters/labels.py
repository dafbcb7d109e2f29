"""Turn the models that a user lists into labelled estimators."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from sklearn.pipeline import Pipeline

from rateestim.core.estimator import Estimator, Forecaster
from rateestim.core.registry import model_name
from rateestim.exceptions import ParameterError
from rateestim.forecasters.pipeline import PipelineModel
from rateestim.models.catalogue import make_model


def as_model(candidate: Any, forecasters: bool = False, **options: Any) -> Any:
    """The estimator that a name stands for, made with ``options``; an estimator stays as it is.

    A pipeline becomes a model of its input, fitted if the pipeline is. Without ``forecasters``, it
    must have a likelihood.
    """
    if isinstance(candidate, Pipeline):
        return PipelineModel.of(candidate)
    model = make_model(candidate, **options) if isinstance(candidate, str) else candidate
    if isinstance(model, type) or not isinstance(model, Estimator | Forecaster):
        raise ParameterError(
            "A model is a name such as 'vasicek', an estimator such as Vasicek() or a pipeline "
            f"that ends in one, not {candidate!r}."
        )
    if not (forecasters or hasattr(model, "score_samples")):
        raise ParameterError(
            f"{model_name(model)} has no likelihood to rank or test. Judge it with backtest."
        )
    return model


def labelled_models(models: Any, forecasters: bool = False, **options: Any) -> dict[str, Any]:
    """Each of ``models`` by its label: its key in a mapping, else its name in the catalogue."""
    if isinstance(models, Mapping):
        labelled = {str(k): as_model(model, forecasters, **options) for k, model in models.items()}
    else:
        several = isinstance(models, Iterable) and not isinstance(models, str | Pipeline)
        labelled = {}
        for candidate in models if several else [models]:
            model = as_model(candidate, forecasters, **options)
            label = name = model._label() if isinstance(model, Estimator) else model_name(model)
            copies = 1
            while label in labelled:
                copies += 1
                label = f"{name} ({copies})"
            labelled[label] = model
    if not labelled:
        raise ParameterError("No models were given. list_models() gives the names.")
    return labelled
