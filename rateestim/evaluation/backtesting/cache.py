"""Finished blocks on disk, each under a digest of everything that it depends on."""

from __future__ import annotations

import hashlib
import inspect
import io
import json
import os
import sys
from collections.abc import Mapping
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import joblib
import numpy as np

import rateestim
from rateestim.evaluation.backtesting.blocks import Block, Work
from rateestim.exceptions import InputError
from rateestim.series.files import as_path, write_atomically

_LIBRARIES = ("numba", "numpy", "pandas", "scikit-learn", "scipy", "statsmodels")
_VERSIONED = {"abc", "builtins", "numpy", "pandas", "rateestim", "scipy", "sklearn"}


class Cache:
    """A folder of finished blocks. Only the calling process uses it, never a worker."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = as_path(folder)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot use {folder} as the cache folder: {error.strerror}. Choose another place."
            ) from error

    def read(self, key: str) -> Work | None:
        """The block's work; None if it is absent or damaged, so that it is done again."""
        try:
            with self._path(key).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                written_as, fits, failures = json.loads(arrays["records"].tobytes())
                forecasts = [arrays["forecasts"]] if len(arrays["forecasts"]) else []
        except Exception:  # zipfile alone has five kinds of error for a damaged archive
            return None
        return Work(forecasts, fits, failures) if written_as == key else None

    def write(self, key: str, work: Work) -> None:
        """Keep a block's work."""
        records, content = json.dumps([key, work.fits, work.failures]).encode(), io.BytesIO()
        forecasts = np.concatenate(work.forecasts) if work.forecasts else np.empty(0)
        np.savez(content, forecasts=forecasts, records=np.frombuffer(records, dtype=np.uint8))
        write_atomically(self._path(key), content.getvalue())

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.npz"


def model_key(model: Any) -> str | None:
    """A digest of a model's code and options and of the software; None if there can be none."""
    try:
        return _digest(_software(), rateestim.__version__, _describe(model, ()))
    except Exception:  # an option of a user's own model need not pickle
        return None


def block_key(block: Block, model: str) -> str:
    """A digest of a block, given its `model_key`."""
    dates = block.rates.dates
    when = None if dates is None else (str(dates.dtype), dates.asi8.tobytes().hex())
    rates = block.rates.values.tobytes().hex()
    return _digest(model, rates, when, block.offset, block.windows, block.settings)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def _software() -> str:
    """The source counts as well as the version, which stays the same while it is edited."""
    files = sorted(Path(rateestim.__file__).parent.rglob("*.py"))
    source = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    return _digest(source, sys.version, [version(library) for library in _LIBRARIES])


def _describe(value: Any, within: tuple[int, ...]) -> Any:
    """What identifies ``value``. A user's own classes and functions count by their code."""
    if id(value) in within:
        return "itself"
    describe = partial(_describe, within=(*within, id(value)))
    match value:
        case None | bool() | int() | float() | str() | bytes():
            return value
        case list() | tuple():
            return [describe(item) for item in value]
        case set() | frozenset():
            return sorted(repr(describe(item)) for item in value)
        case Mapping():
            return [(describe(key), describe(item)) for key, item in value.items()]
        case ModuleType():
            return value.__name__
        case CodeType():
            return value.co_code, value.co_names, describe(value.co_consts)
        case type() | FunctionType() if value.__module__.partition(".")[0] in _VERSIONED:
            return value.__module__, value.__qualname__
        case type():
            return _source(value) or describe(_members(value)), describe(value.__bases__)
        case FunctionType():
            used = inspect.getclosurevars(value)
            defaults = value.__defaults__, value.__kwdefaults__
            return describe([value.__code__, defaults, used.nonlocals, used.globals])
        case partial():
            return describe([value.func, value.args, value.keywords])
        case _ if hasattr(value, "get_params"):
            return describe([type(value), value.get_params(deep=False)])
    return joblib.hash(value)


def _source(kind: type) -> str | None:
    try:
        return inspect.getsource(kind)
    except (OSError, TypeError):  # it was defined at a prompt
        return None


def _members(kind: type) -> dict[str, Any]:
    members = {name: item for name, item in vars(kind).items() if not name.startswith("_abc")}
    return {
        name: getattr(item, "fget", None) or getattr(item, "__func__", item)
        for name, item in members.items()
        if isinstance(item, FunctionType) or not name.startswith("__")
    }
