"""Turn the models that a user lists into labelled estimators."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from rateestim.core.estimator import ShortRateModel
from rateestim.exceptions import ParameterError
from rateestim.models.catalogue import make_model, model_name


def as_model(candidate: Any, **options: Any) -> ShortRateModel:
    """The estimator that a name stands for, made with ``options``; an estimator stays as it is."""
    if isinstance(candidate, str):
        return make_model(candidate, **options)
    if not isinstance(candidate, ShortRateModel):
        raise ParameterError(
            f"A model is a name such as 'vasicek' or an estimator such as Vasicek(), not "
            f"{candidate!r}."
        )
    return candidate


def labelled_models(models: Any, **options: Any) -> dict[str, ShortRateModel]:
    """Each of ``models`` by its label: its key in a mapping, else its name in the catalogue."""
    if isinstance(models, Mapping):
        labelled = {str(label): as_model(model, **options) for label, model in models.items()}
    else:
        several = isinstance(models, Iterable) and not isinstance(models, str)
        labelled = {}
        for candidate in models if several else [models]:
            model = as_model(candidate, **options)
            label = name = model_name(model)
            copies = 1
            while label in labelled:
                copies += 1
                label = f"{name} ({copies})"
            labelled[label] = model
    if not labelled:
        raise ParameterError("No models were given. list_models() gives the names.")
    return labelled
