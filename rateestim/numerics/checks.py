"""Checks of the options that many functions share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from rateestim.exceptions import ParameterError
from rateestim.numerics.arrays import Array


def check_choice(name: str, value: object, choices: Sequence[object]) -> None:
    """Require an option to be one of a few."""
    if not isinstance(value, str | Integral) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise ParameterError(f"{name} must be one of {listed}, not {value!r}.")


def check_count(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """Require an option to be a whole number from ``least`` to ``most``."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise ParameterError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    if most is not None and value > most:
        raise ParameterError(f"{name}={value:,} is past the limit of {most:,}. Ask for fewer.")
    return int(value)


def check_horizons(horizons: Any) -> list[int]:
    """Require a list of numbers of steps, and put it in order."""
    if not isinstance(horizons, Iterable):
        raise ParameterError(f"horizons must be a list, such as [1, 5], not {horizons!r}.")
    return sorted({check_count("horizon", horizon) for horizon in horizons})


def check_level(name: str, value: Any, usual: float) -> float:
    """Require the level of a test or of an interval to be a probability."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ParameterError(f"{name} must lie between 0 and 1, such as {usual}, not {value!r}.")
    return float(value)


def check_jobs(n_jobs: Any) -> None:
    """Require ``n_jobs`` to be as joblib takes it."""
    if n_jobs is not None and (not hasattr(n_jobs, "__index__") or n_jobs == 0):
        raise ParameterError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")


def check_quantiles(quantiles: Any) -> Array:
    """Require probabilities strictly between 0 and 1."""
    try:
        levels = np.array(quantiles, dtype=np.float64).reshape(-1)
    except (TypeError, ValueError):
        levels = np.array([np.nan])
    if not ((levels > 0) & (levels < 1)).all():
        raise ParameterError(
            f"quantiles must lie strictly between 0 and 1, such as 0.05, not be {quantiles!r}."
        )
    return levels


def quantile_name(level: float) -> str:
    """The column that holds a quantile, such as ``q0.05``."""
    return f"q{level:g}"
