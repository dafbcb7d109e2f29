"""The file that holds a fitted model. docs/saving.md gives its format, which must stay readable."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import asdict
from functools import partial
from inspect import isabstract
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

import rateestim
from rateestim import exceptions
from rateestim.core.registry import REGISTRY, default_options, load_entry_points
from rateestim.core.serialising import decode, decode_each, encode, encode_each
from rateestim.exceptions import InputError, RateEstimWarning, ReadError
from rateestim.inference.estimation import Estimate, known
from rateestim.moved import forwarding
from rateestim.series.checking import Rates
from rateestim.series.files import as_path, write_atomically
from rateestim.series.spacing import Spacing
from rateestim.series.timing.clock import Clock

FORMAT = "rateestim-model"
VERSION = 1

Record = dict[str, Any]
FilePath = str | os.PathLike[str]

_WARNINGS = {
    name: kind
    for name, kind in vars(exceptions).items()
    if isinstance(kind, type) and issubclass(kind, RateEstimWarning)
}


def write_record(record: Record, path: FilePath) -> None:
    """Write a model's record, with the version and a checksum, whole or not at all."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"rateestim {rateestim.__version__}",
        "sha256": _checksum(record),
        "model": record,
    }
    write_atomically(path, json.dumps(document, allow_nan=False) + "\n")


def read_record(path: FilePath) -> Record:
    """The model's record in a file, once the file has proved whole and of a known version."""
    if not as_path(path).is_file():
        raise ReadError(f"There is no file {path}. Check the name of the saved model.")
    try:
        document = json.loads(as_path(path).read_bytes())
    except OSError as error:
        raise ReadError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise damaged(path, "it is not complete JSON, so it may not be a saved model") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ReadError(f"{path} is not a saved model. Write one with model.save or fit --save.")
    version, record = document.get("version"), document.get("model")
    if type(version) is not int or version < 1:
        raise damaged(path, "it has no valid format version")
    if version > VERSION:
        raise ReadError(
            f"{path} has format version {version}, newer than the version {VERSION} that "
            f"rateestim {rateestim.__version__} reads. Upgrade rateestim."
        )
    if not isinstance(record, dict) or document.get("sha256") != _checksum(record):
        raise damaged(path, "its contents do not match its checksum")
    return record


def damaged(path: FilePath, reason: str) -> ReadError:
    """The error for a file that cannot be trusted."""
    return ReadError(f"{path} is damaged: {reason}. Use a copy, or fit and save the model again.")


def record_estimator(estimator: Any) -> Record:
    """The class and options of a model or a transformer."""
    kind, record = type(estimator), {}
    if not kind.__module__.startswith("rateestim."):
        load_entry_points()
        if not (names := [name for name, entry in REGISTRY.items() if entry.is_of(kind)]):
            raise InputError(
                f"{kind.__name__} is not one of rateestim's own classes, and loading runs no code "
                "from a file, so it cannot be saved. Name a model with register_model first, or "
                "use pickle."
            )
        record["registered"] = names[0]
    options = estimator.get_params(deep=False)
    return record | {"class": kind.__name__, "options": encode_each(options, record_estimator)}


def restore_estimator(record: Record) -> Any:
    """The inverse of `record_estimator`. Only a public or a registered estimator can be named."""
    name, options = record["class"], decode_each(record["options"], restore_estimator)
    if "registered" in record:
        load_entry_points()
        if record["registered"] not in REGISTRY:
            raise ReadError(
                f"The saved model needs {record['registered']!r}, which is not one of rateestim's "
                "own. Call register_model for it first, or install its package."
            )
        kind = REGISTRY[record["registered"]].kind
    else:
        kind = getattr(rateestim, name) if name in dir(rateestim) else type(None)
    if not (isinstance(kind, type) and issubclass(kind, BaseEstimator)) or isabstract(kind):
        raise ReadError(
            f"The saved model needs {name!r}, which this release does not have. Upgrade rateestim."
        )
    if unknown := options.keys() - default_options(kind).keys():
        raise ReadError(
            f"The saved {name} has the option {min(unknown)!r}, which is from a newer release. "
            "Upgrade rateestim."
        )
    return kind(**options)


def restore_fitted(record: Record) -> Any:
    """The fitted estimator whose ``_record`` is ``record``."""
    is_pipeline = record["class"] == "Pipeline"
    estimator = rateestim.PipelineModel(None) if is_pipeline else restore_estimator(record)
    estimator._restore(record)
    return estimator


def record_estimate(estimate: Estimate) -> Record:
    """An estimate with its covariance, but without its states."""
    covariance, unidentified = estimate.covariance() if estimate.free else (np.empty((0, 0)), [])
    return {
        "values": encode_each(estimate.values),
        "free": estimate.free,
        "llobs": encode(estimate.llobs),
        "covariance": encode(covariance),
        "unidentified": unidentified,
        "cov_type": estimate.cov_type,
        "method": estimate.method,
        "converged": bool(estimate.converged),
        "marginal": estimate.marginal,
        "concerns": [[type(warning).__name__, str(warning)] for warning in estimate.warnings],
        "details": encode_each(estimate.details),
    }


def restore_estimate(saved: Record) -> Estimate:
    """The inverse of `record_estimate`."""
    return Estimate(
        values={name: float(value) for name, value in decode_each(saved["values"]).items()},
        free=saved["free"],
        llobs=decode(saved["llobs"]),
        covariance=partial(known, decode(saved["covariance"]), saved["unidentified"]),
        cov_type=saved["cov_type"],
        method=saved["method"],
        converged=saved["converged"],
        warnings=[_WARNINGS.get(kind, RateEstimWarning)(text) for kind, text in saved["concerns"]],
        marginal=saved["marginal"],
        details=decode_each(saved["details"]),
    )


def record_clock(clock: Clock) -> Record:
    """The step, and the spacing of the training dates."""
    return asdict(clock)


def restore_clock(record: Record) -> Clock:
    """The inverse of `record_clock`."""
    spacing = record["spacing"] and Spacing(**record["spacing"])
    return Clock(float(record["dt"]), record["calendar"], spacing)


def record_rates(rates: Rates) -> Record:
    """A series, with its dates and name."""
    parts = {"name": rates.name, "index": rates.index, "values": rates.values}
    return encode_each(parts | ({} if rates.after is None else {"after": pd.Index([rates.after])}))


def restore_rates(record: Record) -> Rates:
    """The inverse of `record_rates`."""
    parts = decode_each(record)
    return Rates(
        parts["values"], parts["index"], parts["name"], after=parts.get("after", [None])[0]
    )


def _checksum(record: Record) -> str:
    """It survives a tool that indents the file, reorders its keys or writes 1.0 as 1."""
    canonical = json.dumps(json.loads(json.dumps(record), parse_int=float), sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()


__getattr__ = forwarding(__name__, "inference.estimation")
