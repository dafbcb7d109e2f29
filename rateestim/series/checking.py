"""Turn whatever a user passes as ``X`` into one clean series, or say what is wrong with it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rateestim.exceptions import InputError
from rateestim.numerics.arrays import Array
from rateestim.series.tick import unchanged_steps
from rateestim.series.timing.labels import as_dates as as_dates
from rateestim.series.timing.labels import holds_dates


@dataclass(frozen=True, eq=False)
class Rates:
    """One series of finite rates, oldest first.

    Attributes
    ----------
    values : ndarray
        The rates.
    index : pandas.Index or None
        Their dates or other labels; None where the input was an array or a list.
    name : hashable
        The name of the series, if it had one.
    labels : pandas.Index or None
        The caller's own index, in this order, where ``index`` had to be converted from it.
    after : pandas.Timestamp or None
        For rates without dates that continue dated ones, the last of those dates.
    """

    values: Array
    index: pd.Index | None = None
    name: Any = None
    labels: pd.Index | None = None
    after: pd.Timestamp | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Rates:
        index, labels = (None if part is None else part[rows] for part in (self.index, self.labels))
        return Rates(self.values[rows], index, self.name, labels, self.after)

    @property
    def output_index(self) -> pd.Index | None:
        """The index of anything with a value a row, so that it lines up with the caller's input."""
        return self.index if self.labels is None else self.labels

    @property
    def last_date(self) -> pd.Timestamp | None:
        """The latest date that is known to have been seen."""
        return self.after if self.dates is None else self.dates[-1]

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """The index, where it holds dates."""
        return self.index if isinstance(self.index, pd.DatetimeIndex) else None

    @cached_property
    def last(self) -> Rates:
        """The latest rate alone."""
        return self[-1:]

    @cached_property
    def n_unchanged(self) -> int:
        """How many rates repeat the one before."""
        return unchanged_steps(self.values)

    def continued(self, joined: Rates) -> Rates:
        """The whole series, given its last rate followed by the new ones."""
        values = np.concatenate([self.values[:-1], joined.values])
        if self.dates is None or joined.dates is None:
            return Rates(values, None, self.name)
        return Rates(values, self.dates[:-1].append(joined.dates), self.name)

    def place(self, row: int) -> str:
        """Where a row is, for a message: ``on 2012-09-10`` or ``at position 7``."""
        if self.dates is None:
            return f"at position {row}"
        return f"on {format_date(self.dates[row])}"

    def as_input(self) -> Any:
        """The rates as a user would pass them, which is all that a pipeline takes."""
        return self.values if self.index is None else self.to_series()

    def as_given(self) -> pd.Series:
        """The rates under the caller's own labels."""
        return pd.Series(self.values, index=self.output_index, name=self.name)

    def to_series(self) -> pd.Series:
        """The rates as a pandas Series."""
        return pd.Series(self.values, index=self.index, name=self.name)


def format_date(date: pd.Timestamp) -> str:
    """A date in ISO form, with its time only where it has one."""
    return str(date.date() if date == date.normalize() else date)


def check_rates(X: Any, *, allow_missing: bool = False) -> Rates:
    """Check that ``X`` is one series of finite numbers, and put it in date order.

    Parameters
    ----------
    X : Series, 1-D array, list, single column or Rates
        The rates.
    allow_missing : bool, default False
        Whether to leave values that are not finite for a later step to judge.

    Returns
    -------
    Rates
        A copy, so that later changes to ``X`` cannot reach a fitted model.
    """
    if isinstance(X, Rates):
        return X
    X = _single_column(X)
    values = _as_floats(X)
    if len(values) == 0:
        raise InputError("The series is empty (0 rows). Check the column and the date range.")
    if isinstance(X, pd.Series):
        index = as_dates(labels := X.index)
        rates = _in_date_order(Rates(values, index, X.name, None if index is labels else labels))
    else:
        rates = Rates(values)
    if not allow_missing:
        _require_finite(rates)
    return rates


def is_other_frame(X: Any) -> bool:
    """Whether ``X`` is a table of another library than pandas, such as polars or Arrow."""
    return (
        hasattr(X, "schema")
        and hasattr(X, "columns")
        and not isinstance(X, pd.DataFrame | pd.Series)
    )


def _single_column(X: Any) -> Any:
    if type(X).__module__.startswith("scipy.sparse"):  # the reader should not wait for scipy
        raise InputError("Rates cannot be sparse. Pass a Series or a dense 1-D array.")
    if isinstance(X, pd.Series):
        return X
    if is_other_frame(X):
        import narwhals

        table = narwhals.from_native(X, eager_only=True)
        X = pd.DataFrame({name: table[name].to_list() for name in table.columns})
        if X.shape[1] == 1:
            return X.iloc[:, 0].to_numpy()
    if isinstance(X, pd.DataFrame):
        dated = [name for name, column in X.items() if X.shape[1] == 2 and holds_dates(column)]
        if len(dated) == 1:
            X = X.set_index(dated[0])
        if X.shape[1] != 1:
            raise InputError(
                f"A model takes one series, but X has {X.shape[1]} columns: {list(X.columns)}. "
                "Select one column of rates, beside any one of dates. For a whole curve, use a "
                "curve model."
            )
        return X.iloc[:, 0]
    try:
        array = np.ma.filled(X.astype(float), np.nan) if np.ma.isMA(X) else np.asarray(X)
    except ValueError as error:
        raise InputError(f"X is not one series of numbers: {error}") from error
    if array.ndim == 2 and array.shape[1] != 1:
        raise InputError(
            f"A model takes one series, but X has {array.shape[1]} columns. Select one column."
        )
    if array.ndim > 2 or (array.ndim == 0 and array.dtype.kind not in "fiu"):
        raise InputError(
            f"X must be a Series, a 1-D array, a list or one column, not a {type(X).__name__} of "
            f"{array.ndim} dimensions. To load a file, use read_rates."
        )
    return array.reshape(-1)


def _as_floats(X: Any) -> Array:
    dtype = X.dtype
    if dtype.kind == "c":
        raise InputError("Complex data not supported: rates are real numbers.")
    if dtype.kind in "mM":
        raise InputError("X holds dates, not rates. Put the dates in the index of a Series.")
    try:
        if isinstance(X, pd.Series):
            X = X.values if dtype == np.float64 else X.to_numpy(np.float64, na_value=np.nan)
        return np.array(X, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"X holds something that is not a number ({error}). read_rates understands the usual "
            "marks for a missing quote."
        ) from error


def _in_date_order(rates: Rates) -> Rates:
    dates = rates.dates
    if dates is None:
        return rates
    if dates.hasnans:
        row = int(np.argmax(dates.isna()))
        raise InputError(f"The date at position {row} is missing (NaT). Fill in or drop that row.")
    if not dates.is_monotonic_increasing:
        order = np.argsort(dates.asi8, kind="stable")
        dates, rates = dates[order], rates[order]
    if not dates.is_unique:
        row = int(np.argmax(dates.duplicated())) - 1
        raise InputError(
            f"The series has duplicate dates, first {rates.place(row)} ({rates.values[row]:g} and "
            f"{rates.values[row + 1]:g}). Keep one row a date, as with r[~r.index.duplicated()]."
        )
    return rates


def _require_finite(rates: Rates) -> None:
    if np.isfinite(rates.values).all():
        return
    missing = np.flatnonzero(np.isnan(rates.values))
    if len(missing):
        raise InputError(
            f"The series has {len(missing)} missing (NaN) value(s), the first "
            f"{rates.place(missing[0])}. Drop them with .dropna(), or fill them in."
        )
    row = int(np.argmax(np.isinf(rates.values)))
    raise InputError(
        f"The series has an infinite value ({rates.values[row]}) {rates.place(row)}. "
        "Correct or drop that row."
    )
