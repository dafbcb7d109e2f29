"""Checks of the numbers that go into a price."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from rateestim.exceptions import DataWarning, ParameterError
from rateestim.numerics.arrays import Array
from rateestim.series.par_yields import LONGEST_MATURITY
from rateestim.series.units import HIGHEST_RATE, USUAL_RATE


def finite(name: str, value: Any, least: float = -np.inf, most: float = np.inf) -> Array:
    """Require finite numbers within a range."""
    try:
        values = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not (np.isfinite(values) & (values >= least) & (values <= most)).all():
        limits = f" from {least:g} to {most:g}" if np.isfinite([least, most]).any() else ""
        raise ParameterError(f"{name} must be a finite number{limits}, not {value!r}.")
    return values


def years(name: str, value: Any) -> Array:
    """Require times in years from today."""
    return finite(f"{name}, in years,", value, 0, LONGEST_MATURITY)


def decimal(name: str, value: Any, usual: float = USUAL_RATE, least: float = -np.inf) -> Array:
    """Require a rate, or its volatility, that is plausible as a decimal."""
    values = finite(name, value, least)
    size = np.abs(values).max(initial=0.0)
    message = f"{name} is {size:g}, which is {100 * size:g}%. Prices take decimals: 4% is 0.04."
    if size >= min(HIGHEST_RATE, 5 * usual):
        raise ParameterError(message)
    if size > usual:
        warnings.warn(message, DataWarning, stacklevel=4)
    return values


def together(*arrays: Array) -> tuple[Array, ...]:
    """Arguments broadcast to one shape."""
    try:
        return np.broadcast_arrays(*arrays)
    except ValueError as error:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise ParameterError(f"The arguments' shapes, {shapes}, do not broadcast.") from error


def in_order(earlier: str, first: Array, later: str, second: Array) -> None:
    """Require one time not to come after another."""
    for a, b in zip(first[first > second], second[first > second], strict=True):
        raise ParameterError(f"{later} is {b:g}, before {earlier}, {a:g}. Both count from today.")


def plain(values: Any) -> Any:
    """A float for one number, and otherwise the array."""
    return values if np.ndim(values) else float(values)
