"""The file that holds a fitted model. docs/saving.md gives its format, which must stay readable."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

import rateestim
from rateestim import exceptions
from rateestim.core.serialising import decode, decode_each, encode, encode_each
from rateestim.core.short_rate.fitting import Fitting
from rateestim.core.short_rate.steps import Sample
from rateestim.exceptions import InputError, RateEstimWarning, ReadError
from rateestim.inference.estimation import Estimate
from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates
from rateestim.series.clock import Clock
from rateestim.series.files import as_path, write_atomically
from rateestim.series.spacing import Spacing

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
    kind = type(estimator)
    if not kind.__module__.startswith("rateestim."):
        raise InputError(
            f"{kind.__name__} is not one of rateestim's own classes, and loading runs no code "
            "from a file, so it cannot be saved. Use its own models and transformers, or pickle."
        )
    return {"class": kind.__name__, "options": encode_each(estimator.get_params(deep=False))}


def record_model(model: Fitting) -> Record:
    """Everything that `restore_model` needs."""
    model._require_fit()
    results, estimate = model.results_, model.results_.estimate
    sample = model._sample(results.training, model.clock_, model.tick_)
    if results.title != model._title() or not _belongs_to(model, estimate, sample):
        raise InputError("The model's options have changed since it was fitted. Fit it again.")
    covariance, unidentified = estimate.covariance() if estimate.free else (np.empty((0, 0)), [])
    return record_estimator(model) | {
        "training": record_rates(results.training),
        "clock": asdict(model.clock_),
        "tick": model.tick_,
        "estimate": {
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
        },
        "initial_state": encode_each(model.initial_state_),
        "state": encode_each(model.state_),
        "last": record_rates(model.last_),
    }


def restore_model(model: Fitting, record: Record) -> None:
    """Give an unfitted ``model`` the fit and the state in ``record``, without estimating."""
    saved, spacing = record["estimate"], record["clock"]["spacing"]
    estimate = Estimate(
        values={name: float(value) for name, value in decode_each(saved["values"]).items()},
        free=saved["free"],
        llobs=decode(saved["llobs"]),
        covariance=partial(_known, decode(saved["covariance"]), saved["unidentified"]),
        cov_type=saved["cov_type"],
        method=saved["method"],
        converged=saved["converged"],
        warnings=[_WARNINGS.get(kind, RateEstimWarning)(text) for kind, text in saved["concerns"]],
        marginal=saved["marginal"],
        states=(decode_each(record["initial_state"]), decode_each(record["state"])),
        details=decode_each(saved["details"]),
    )
    clock = Clock(
        float(record["clock"]["dt"]), record["clock"]["calendar"], spacing and Spacing(**spacing)
    )
    training = restore_rates(record["training"])
    model._check_options()
    sample = model._sample(training, clock, float(record["tick"]))
    if not _belongs_to(model, estimate, sample):
        raise ValueError("the parameters are not those of the model")
    model._adopt(estimate, training, clock, sample)
    model.last_ = restore_rates(record["last"])


def record_rates(rates: Rates) -> Record:
    """A series, with its dates and name."""
    return encode_each({"name": rates.name, "index": rates.index, "values": rates.values})


def restore_rates(record: Record) -> Rates:
    """The inverse of `record_rates`."""
    return Rates(decode(record["values"]), decode(record["index"]), decode(record["name"]))


def _belongs_to(model: Fitting, estimate: Estimate, sample: Sample) -> bool:
    return set(model._names(sample)) == estimate.values.keys()


def _known(covariance: Array, unidentified: list[str]) -> tuple[Array, list[str]]:
    return covariance, unidentified


def _checksum(record: Record) -> str:
    """It survives a tool that indents the file, reorders its keys or writes 1.0 as 1."""
    canonical = json.dumps(json.loads(json.dumps(record), parse_int=float), sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()
