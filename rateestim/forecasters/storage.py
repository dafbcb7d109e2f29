"""Save fitted models, and load them without running code from the file."""

from __future__ import annotations

from typing import Any

from sklearn.pipeline import Pipeline

from rateestim.core.estimator import Estimator
from rateestim.core.storage import (
    FilePath,
    damaged,
    read_record,
    restore_fitted,
)
from rateestim.exceptions import InputError, ReadError
from rateestim.forecasters.pipeline import PipelineModel


def save(model: Estimator | Pipeline, path: FilePath) -> None:
    """Write a fitted model or pipeline, with its state, as JSON that every later release reads.

    The file holds the training series too. It is written whole or not at all.

    Parameters
    ----------
    model : model, forecaster or Pipeline
        A pipeline's steps must be rateestim's own.
    path : str or Path

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from rateestim import CIR, load_treasury_bills
    >>> model = CIR().fit(load_treasury_bills())
    >>> with TemporaryDirectory() as folder:
    ...     save(model, f"{folder}/cir.json")
    ...     load_model(f"{folder}/cir.json").params_ == model.params_
    True
    """
    if isinstance(model, Pipeline):
        model = PipelineModel.of(model)
    if not isinstance(model, Estimator):
        raise InputError(
            f"save takes a fitted model or pipeline and then a path, not a {type(model).__name__}. "
            "Of a search, save best_estimator_."
        )
    model.save(path)


def load_model(path: FilePath) -> Any:
    """Read a model that `save` wrote. Nothing is refitted, and no code comes from the file.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    model or forecaster
        Fitted, and standing at the last rate that it had seen. A pipeline comes back as a
        `PipelineModel`.

    Raises
    ------
    ReadError
        If the file is damaged, is not a saved model, or is from a newer release.
    """
    record = read_record(path)
    try:
        return restore_fitted(record)
    except ReadError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise damaged(path, f"it does not describe a model ({error!r})") from error
