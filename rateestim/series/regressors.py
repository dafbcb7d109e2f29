"""Line exogenous regressors up with the rows that they explain."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rateestim.exceptions import InputError
from rateestim.numerics.arrays import Array
from rateestim.series.checking import as_dates, format_date
from rateestim.series.spacing import gaps_in_days

# From the last working day before a long holiday, such as the Spring Festival, to the first after.
_HOLIDAY_DAYS = 11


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
    frame = pd.DataFrame(values.copy(), index=as_dates(table.index), columns=names)
    if frame.index.has_duplicates or frame.columns.has_duplicates:
        raise InputError("The regressors repeat a date or a column name. Keep one of each.")
    return frame


def regressors_on(frame: pd.DataFrame, dates: pd.DatetimeIndex | None) -> Array:
    """The regressors' values on each of ``dates``, none of which may be missing."""
    if dates is None or not isinstance(frame.index, pd.DatetimeIndex):
        raise InputError(
            "Regressors are aligned by date. Give both them and the rates a DatetimeIndex."
        )
    values = np.vstack([frame, np.full(frame.shape[1], np.nan)])[_rows_on(frame.index, dates)]
    missing = np.argwhere(~np.isfinite(values))
    if len(missing):
        row, column = missing[0]
        raise InputError(
            f"The regressor {frame.columns[column]!r} has no finite value on "
            f"{format_date(dates[row])}. Give one for every date; for a dummy, use "
            ".reindex(dates, fill_value=0)."
        )
    return values


def _rows_on(index: pd.DatetimeIndex, dates: pd.DatetimeIndex) -> NDArray[np.intp]:
    """Where each date is in ``index``, or −1: by instant, else by local time, else by local day."""
    local, wanted = index.tz_localize(None), dates.tz_localize(None)
    pairs = [(index, dates)] if index.tz and dates.tz else []
    pairs += [(local, wanted), (local.normalize(), wanted.normalize())]
    found = [own.get_indexer(other) for own, other in pairs if own.is_unique]
    return max(found, key=lambda rows: np.count_nonzero(rows >= 0), default=np.full(len(dates), -1))


def future_regressors(
    columns: pd.Index,
    exog: Any,
    n_steps: int,
    dates: pd.DatetimeIndex | None = None,
    after: pd.Timestamp | None = None,
    *,
    exact: bool = False,
) -> Array:
    """The values that a user gave for the coming steps, one row a step.

    Rows with dates are aligned with ``dates``, those of the steps, and come later than ``after``,
    the last date seen. Unless ``dates`` are ``exact``, the rows may skip a holiday among them.
    """
    distinct = columns.unique()  # one regressor may serve in two places
    if isinstance(exog, pd.Series) and len(distinct) == 1:
        exog = exog.rename(distinct[0])
    try:
        given = pd.DataFrame(exog)
    except ValueError as error:
        raise InputError(f"exog needs a row for each coming step, not {exog!r}.") from error
    if given.shape[1] == len(distinct) and isinstance(given.columns, pd.RangeIndex):
        given = given.set_axis(distinct, axis=1)
    frame = as_regressors(given)
    if isinstance(frame.index, pd.DatetimeIndex) and len(frame):
        frame = frame.sort_index()
        frame = frame.iloc[_coming_rows(frame.index, n_steps, dates, after, exact)]
    values = np.array(frame.reindex(columns=columns), dtype=np.float64, order="C")
    if len(values) != n_steps or not np.isfinite(values).all():
        raise InputError(
            f"exog needs finite values of {list(distinct)} in {n_steps} rows, one for each coming "
            f"step; it has {len(frame)} rows of {list(frame.columns)}."
        )
    return values


def _coming_rows(
    index: pd.DatetimeIndex,
    n_steps: int,
    dates: pd.DatetimeIndex | None,
    after: pd.Timestamp | None,
    exact: bool,
) -> NDArray[np.intp]:
    found = None if dates is None else _rows_on(index, dates)
    if found is not None and (found >= 0).all():
        return found
    local, rows = index.tz_localize(None), np.arange(len(index))
    if after is not None:
        rows = rows[local > after.tz_localize(None)][:n_steps]
    if dates is None:
        if len(rows) >= min(n_steps, len(index)):
            return rows
        assert after is not None
        problem = f"the coming steps follow {format_date(after)}"
    else:
        if not exact and after is not None and len(rows) == n_steps:
            given, implied = (
                gaps_in_days(days.insert(0, after.tz_localize(None)))
                for days in (local[rows], dates.tz_localize(None))
            )
            if _differ_by_holidays(given, implied):
                return rows
        problem = (
            f"it has no row for the step on {format_date(dates[int(np.argmin(np.asarray(found)))])}"
        )
    raise InputError(
        f"exog is dated {format_date(index[0])} to {format_date(index[-1])}, but {problem}. Give a "
        "row for each coming date, or rows without dates to have them taken in order."
    )


def _differ_by_holidays(given: Array, implied: Array) -> bool:
    """Whether two runs of gaps, in days, could be the same steps on two markets' calendars."""
    step = implied.min()
    longest = max(1.5 * step, step + _HOLIDAY_DAYS - 1) if step >= 1 else implied.max() + 3
    is_slower = len(given) > 2 and np.median(given) > max(1.5 * step, 4)
    is_faster = given.min() < (1 if 1 <= step <= 3 else step / 2)
    return bool(given.max() <= longest and not is_slower and not is_faster)
