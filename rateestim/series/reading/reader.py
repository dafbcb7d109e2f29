"""The steps from a file to a series, and the functions that users call."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rateestim.exceptions import ReadError
from rateestim.series.checking import Rates, format_date
from rateestim.series.reading.cells.grid import Grid, text_of
from rateestim.series.reading.common.messages import Messages, counted, listing, quoted
from rateestim.series.reading.common.options import Bound, Name, Options, as_list, option
from rateestim.series.reading.formats.decoding import decode
from rateestim.series.reading.formats.delimited import split_text
from rateestim.series.reading.formats.records import is_frame, is_json, read_frame, read_json
from rateestim.series.reading.formats.source import Source, is_workbook, load
from rateestim.series.reading.formats.workbook import read_sheets
from rateestim.series.reading.plausibility import about_precision, series_warnings
from rateestim.series.reading.tables.columns import (
    by_dates,
    choose_columns,
    choose_dates,
    label_column,
)
from rateestim.series.reading.tables.joining import one_table
from rateestim.series.reading.tables.layout import find_tables
from rateestim.series.reading.tables.numbers import read_numbers, unquoted
from rateestim.series.reading.tables.rows import (
    filtered_rows,
    note_splices,
    one_a_date,
    rows_in_range,
)
from rateestim.series.reading.tables.table import Table
from rateestim.series.spacing import infer_spacing


def read_rates(
    source: Source,
    column: Name | None = None,
    *,
    start: Bound | None = None,
    end: Bound | None = None,
    where: Mapping[str, object] | None = None,
    date_column: Name | None = None,
    date_format: str | None = None,
    dayfirst: bool | None = None,
    sheet: Name | Sequence[Name] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    duplicates: str = "error",
) -> pd.Series:
    r"""Read one series of rates from a text, Excel, JSON, Parquet or Stata file, as downloaded.

    Most files need only ``column``. Where one could be read in two ways, the error names the
    option that settles it.

    Parameters
    ----------
    source : path, "-" or file object
        The file, which may be gzipped or alone in a zip archive. ``"-"`` is standard input.
    column : str, optional
        The column of rates, if there are several. It is matched exactly, then ignoring case and
        spaces. A column with no name goes by its number, from 1. In a table with one column of
        rates and one of labels, it may be a label.
    start, end : str or date, optional
        The first and last dates, both included. ``"2012"`` and ``"2012-09"`` cover the period.
    where : mapping, optional
        Keep the rows with these values in these columns, as in ``{"Rate Type": "SOFR"}``.
    date_column : str, optional
        The column of dates, if there are several that differ.
    date_format : str, optional
        A ``strptime`` pattern, such as ``"%y%m%d"``, for dates in an unusual form.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, if no date in the file shows it.
    sheet : str, int or list, optional
        A sheet's name or its position from 0, or several sheets to join.
    encoding : str, optional
        The encoding of a text file.
    separator : str, optional
        The character between cells, ``"tab"``, or ``"space"`` for any run of white space.
    decimal : {".", ","}, optional
        The decimal mark. The other mark may then group thousands.
    missing : str, number or list, optional
        Further marks for "no quote", such as ``"closed"`` or ``-999``.
    duplicates : {"error", "first", "last", "mean"}
        What to do where a date has different rates. First and last are in the file's order.

    Returns
    -------
    pandas.Series
        Floats in the file's units, named after the column, oldest first, without the rows that
        have no quote. The index is a RangeIndex if the file has no dates. ``attrs["reading"]``
        says what was read.

    Raises
    ------
    ReadError
        If the file cannot be read, could be read in more than one way, or passes a limit.

    Warns
    -----
    DataWarning
        For uneven dates, a long gap, or a sudden change of units.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("Datum;Zins\n17.01.2024;3,91\n16.01.2024;.\n15.01.2024;3,90\n")
    >>> read_rates(file)
    date
    2024-01-15    3.90
    2024-01-17    3.91
    Name: Zins, dtype: float64
    """
    options = Options(
        start=start,
        end=end,
        where=where,
        date_column=date_column,
        date_format=date_format,
        dayfirst=dayfirst,
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        missing=missing,
        duplicates=duplicates,
    )
    return _read(source, _one(column), options)[1][0]


def read_columns(
    source: Source, columns: Iterable[Name] | None = None, **options: Any
) -> pd.DataFrame:
    r"""Read several columns in one pass, with the options of `read_rates`.

    Parameters
    ----------
    source : path, "-" or file object
        The file.
    columns : list of str, optional
        The columns; by default, all that hold numbers.

    Returns
    -------
    pandas.DataFrame
        A row for each date on which some column has a quote, with NaN where another has none.
        ``attrs["reading"]`` has a line for each column.

    Examples
    --------
    >>> import io
    >>> read_columns(io.StringIO("date,1M,3M\n2024-01-15,5.5,5.4\n2024-01-16,ND,5.3\n"))
                 1M   3M
    date
    2024-01-15  5.5  5.4
    2024-01-16  NaN  5.3
    """
    series, readings = _read(source, as_list(columns) or None, Options(**options))
    frame = side_by_side(series)
    frame.attrs["reading"] = "\n".join(rates.attrs["reading"] for rates in readings)
    return frame


def side_by_side(series: Iterable[pd.Series]) -> pd.DataFrame:
    """The rows on which some series has a quote."""
    frame = pd.concat(series, axis=1, sort=True).dropna(how="all")
    return frame if isinstance(frame.index, pd.DatetimeIndex) else frame.reset_index(drop=True)


def find_table(source: Source, wanted: list[Name], options: Options, messages: Messages) -> Table:
    """The table of a file that holds the wanted columns."""
    grids = _grids(source, wanted, options, messages)
    tables = [table for grid in grids for table in find_tables(grid, options)]
    if not tables:
        raise _no_table(grids)
    table = one_table(tables, wanted, options, messages)
    if len(grids) > 1 and len({grid.sheet for grid, _ in table.origins}) == 1:
        messages.summary.append(f"They are on sheet {quoted(table.sheet)}.")
    return table


def _one(column: Name | None) -> list[Name]:
    if isinstance(column, list | tuple | set):
        raise ReadError(f"{option('column')} takes one name. For several, use read_columns.")
    return [] if column is None else [column]


def _read(
    source: Source, wanted: list[Name] | None, options: Options
) -> tuple[list[pd.Series], list[pd.Series]]:
    """Read the wanted columns: the only one if the list is empty, and all if it is None.

    They come back twice: with NaN for no quote, and as `read_rates` returns them.
    """
    messages = Messages()
    series = read_series(
        find_table(source, wanted or [], options, messages), wanted, options, messages
    )

    readings = []
    for column in series:
        if column.notna().any():
            readings.append(_reading(column, messages))
        elif wanted is not None or not any(other.notna().any() for other in series):
            raise ReadError(
                f"Column {quoted(column.name)} has no quote in any of its "
                f"{counted(len(column), 'row')}. Check {option('column')}."
            )
    messages.warn(stacklevel=3)
    return series, readings


def _reading(column: pd.Series, messages: Messages) -> pd.Series:
    series = column.dropna()
    if not isinstance(series.index, pd.DatetimeIndex):
        series = series.reset_index(drop=True)
    rates = Rates(series.to_numpy(), series.index, series.name)
    messages.warnings += series_warnings(rates)
    summary = (
        f"Read {counted(len(rates), 'rate')} from column {quoted(rates.name)}, "
        f"{extent(series.index)}; {counted(len(column) - len(series), 'row')} had no quote."
    )
    notes = [*dict.fromkeys(messages.summary), *about_precision(rates)]
    series.attrs["reading"] = " ".join([summary, *notes])
    return series


def extent(dates: pd.Index) -> str:
    """The range and the spacing of the dates, for the summary."""
    if not isinstance(dates, pd.DatetimeIndex):
        return "with no dates"
    if len(dates) == 1:
        return f"on {format_date(dates[0])}"
    spacing = infer_spacing(dates)
    step = spacing.name if spacing.is_even else "unevenly spaced"
    return f"{format_date(dates[0])} to {format_date(dates[-1])}, {step}"


def _grids(source: Source, wanted: list[Name], options: Options, messages: Messages) -> list[Grid]:
    content = load(source)
    if isinstance(content, bytes) and is_workbook(content):
        return read_sheets(content, as_list(options.sheet))
    if isinstance(content, bytes) and not is_frame(content):
        where = options.where or {}
        names = [*wanted, options.date_column, *where, *where.values(), *options.marks]
        content = decode(content, options.encoding, list(map(str, names)), messages)
    if isinstance(content, str) and is_json(content):
        return read_json(content, as_list(options.sheet))
    if as_list(options.sheet):
        raise ReadError(f"The file has no sheets. Leave out {option('sheet')}.")
    return [split_text(content, options) if isinstance(content, str) else read_frame(content)]


def _no_table(grids: list[Grid]) -> ReadError:
    filled = [grid for grid in grids if grid.rows]
    if not filled:
        return ReadError("The file is empty but for white space. Download or export it again.")
    grid = max(filled, key=lambda grid: len(grid.rows))
    row = len(grid.rows) // 2
    return ReadError(
        f"The file has no rows of rates: {grid.place(row)}, for one, holds "
        f"{listing(filter(None, map(text_of, grid.rows[row])), 6)}. Check that the export has "
        f"data, or give {option('separator' if grid.sheet is None else 'sheet')}."
    )


def read_series(
    table: Table, wanted: list[Name] | None, options: Options, messages: Messages
) -> list[pd.Series]:
    """The chosen columns over the chosen rows, with NaN for no quote."""
    labels = {name: label_column(table, name, options) for name in wanted or []}
    if labels and all(labels.values()):
        return [
            read_series(
                table,
                [],
                replace(options, where={**(options.where or {}), str(key): name}),
                messages,
            )[0].rename(str(name))
            for name, key in labels.items()
        ]
    filtered = filtered_rows(table, options, messages)
    chosen = choose_columns(table, wanted, filtered, options)
    series = {}
    for columns in by_dates(table, chosen):
        needed, dating = filtered, choose_dates(table, columns, options, messages)
        if dating is not None:
            quotes = ~np.logical_and.reduce([unquoted(table.cells(i), options) for i in columns])
            needed = rows_in_range(table, *dating, filtered, quotes, options)
        rows = np.flatnonzero(needed)
        note_splices(table, rows, messages)
        for column in columns:
            values = read_numbers(table, column, needed, options, messages)
            series[column] = (
                pd.Series(values[rows])
                if dating is None
                else one_a_date(table, rows, dating[1].instants, values, options, messages)
            )
    return [series[column].rename(table.called(column, wanted or [])) for column in chosen]
