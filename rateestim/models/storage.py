"""Save fitted models, and load them without running code from the file."""

from __future__ import annotations

from typing import Any

import rateestim
from rateestim.core.estimator import ShortRateModel
from rateestim.core.serialising import decode_each
from rateestim.core.storage import FilePath, Record, damaged, read_record, restore_model
from rateestim.exceptions import ReadError
from rateestim.models.catalogue import CATALOGUE

_MODELS = {entry.class_name for entry in CATALOGUE.values()}


def save(model: Any, path: FilePath) -> None:
    """Write a fitted model."""
    model.save(path)


def load_model(path: FilePath) -> ShortRateModel:
    """Read a model that `save` wrote."""
    record = read_record(path)
    try:
        return _restore(record)
    except ReadError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise damaged(path, f"it does not describe a model ({error!r})") from error


def _restore(record: Record) -> ShortRateModel:
    if record["class"] not in _MODELS:
        raise ReadError(f"This release has no model {record['class']!r}. Upgrade rateestim.")
    model: ShortRateModel = getattr(rateestim, record["class"])(**decode_each(record["options"]))
    restore_model(model, record)
    return model
