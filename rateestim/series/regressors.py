"""Line exogenous regressors up with the rows that they explain."""

from typing import Any

import numpy as np
import pandas as pd

from rateestim.exceptions import InputError
from rateestim.numerics.arrays import Array
from rateestim.series.checking import as_dates, format_date


def regressor_names(table: Any) -> list[str]:
    """The names of a frame's columns, or of a Series."""
    if isinstance(table, pd.Series):
        return ["x" if table.name is None else str(table.name)]
    if isinstance(table, pd.DataFrame):
        return [str(name) for name in table.columns]
    raise InputError("Regressors must be a pandas Series or DataFrame, indexed by date.")


def as_regressors(table: Any) -> pd.DataFrame:
    """A Series or frame of regressors as a frame of floats with text column names."""
    names = regressor_names(table)
    if any(dtype.kind in "mM" for dtype in pd.DataFrame(table).dtypes):
        raise InputError("A regressor holds dates. Put the dates in the index, with set_index.")
    try:
        values = table.to_numpy(dtype=np.float64, na_value=np.nan).reshape(len(table), len(names))
    except (TypeError, ValueError) as error:
        raise InputError(f"Regressors must be numbers or booleans: {error}") from error
    frame = pd.DataFrame(values, index=as_dates(table.index), columns=names)
    if frame.index.has_duplicates or frame.columns.has_duplicates:
        raise InputError("The regressors repeat a date or a column name. Keep one of each.")
    return frame


def regressors_on(frame: pd.DataFrame, dates: pd.DatetimeIndex | None) -> Array:
    """The regressors' values on each of ``dates``, none of which may be missing."""
    if dates is None or not isinstance(frame.index, pd.DatetimeIndex):
        raise InputError(
            "Regressors are aligned by date. Give both them and the rates a DatetimeIndex."
        )
    values = np.array(frame.reindex(dates), dtype=np.float64, order="C")
    missing = np.argwhere(~np.isfinite(values))
    if len(missing):
        row, column = missing[0]
        raise InputError(
            f"The regressor {frame.columns[column]!r} has no finite value on "
            f"{format_date(dates[row])}. Give one for every date; for a dummy, use "
            ".reindex(dates, fill_value=0)."
        )
    return values


def future_regressors(names: pd.Index, given: Any, n_steps: int) -> Array:
    """Check the values that a user gave for the coming steps, one row a step."""
    distinct = names.unique()  # one regressor may serve in two places
    if isinstance(given, pd.Series) and len(distinct) == 1:
        given = given.rename(distinct[0])
    try:
        given = pd.DataFrame(given)
    except ValueError as error:
        raise InputError(f"exog needs a row for each coming step, not {given!r}.") from error
    if given.shape[1] == len(distinct) and isinstance(given.columns, pd.RangeIndex):
        given = given.set_axis(distinct, axis=1)
    frame = as_regressors(given)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.sort_index()
    values = np.array(frame.reindex(columns=names), dtype=np.float64, order="C")
    if len(values) != n_steps or not np.isfinite(values).all():
        raise InputError(
            f"exog needs finite values of {list(distinct)} in {n_steps} rows, one for each coming "
            f"step; it has {len(frame)} rows of {list(frame.columns)}."
        )
    return values
