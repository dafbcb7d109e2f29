"""Read rates from a plain CSV file with dates in its first column."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rateestim.exceptions import ReadError


@dataclass(frozen=True, eq=False)
class Reading:
    """A series of rates, and how it was read."""

    rates: pd.Series
    n_missing: int

    def summary(self) -> str:
        """The column, the range and the rows with no quote, in a sentence."""
        dates = self.rates.index
        return (
            f"Read {len(dates):,} rates from column {self.rates.name!r}, {dates[0]:%Y-%m-%d} to "
            f"{dates[-1]:%Y-%m-%d}; {self.n_missing:,} rows had no quote."
        )


def read_columns(
    source: Any,
    columns: Sequence[str] | None = None,
    *,
    start: Any = None,
    end: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Read several columns, with NaN where one has no quote."""
    if unsupported := [name for name, value in options.items() if value is not None]:
        raise ReadError(f"These options are not supported: {unsupported}.")
    try:
        table = pd.read_csv(
            sys.stdin if source == "-" else source, index_col=0, parse_dates=True, na_values="."
        )
        table = table.rename(columns=str.strip).sort_index().rename_axis("date").loc[start:end]
        return (table if columns is None else table[list(columns)]).astype(float)
    except (OSError, KeyError, ValueError) as error:
        raise ReadError(f"Cannot read {source}: {error}") from error


def read_source(source: Any, column: str | None = None, **options: Any) -> Reading:
    """Read one column, and say how."""
    table = read_columns(source, None if column is None else [column], **options)
    if table.shape[1] != 1:
        raise ReadError(f"Choose one of {list(table.columns)} with column= (--column).")
    rates = table.iloc[:, 0].dropna()
    return Reading(rates, len(table) - len(rates))


def read_rates(source: Any, column: str | None = None, **options: Any) -> pd.Series:
    """Read one column as a dated series, oldest first."""
    reading = read_source(source, column, **options)
    reading.rates.attrs["reading"] = reading.summary()
    return reading.rates
