"""Choose a table's rows: by filter, by date, and one for each date."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress

import numpy as np
import pandas as pd

from rateestim.exceptions import ReadError
from rateestim.numerics.arrays import Array
from rateestim.series.checking import format_date
from rateestim.series.reading.cells.dates import Dates
from rateestim.series.reading.cells.grid import Mask, Positions, kind_at, plain, text_at
from rateestim.series.reading.cells.numeric_dates import Instants
from rateestim.series.reading.cells.shapes import Kind
from rateestim.series.reading.common.messages import Messages, counted, listing, quoted
from rateestim.series.reading.common.options import Options, option
from rateestim.series.reading.common.words import by_value, fold, matches
from rateestim.series.reading.tables.table import Table

_MOST_SPELLINGS = 20


def filtered_rows(table: Table, options: Options, messages: Messages) -> Mask:
    """The rows that meet every condition of ``where``."""
    kept = np.ones(len(table.rows), dtype=bool)
    for name, wanted in (options.where or {}).items():
        column = table.find(name, "where")
        codes, values = pd.factorize(table.cells(column).texts)
        text = plain(str(wanted))
        found = matches(text, values) or [
            code for code, value in enumerate(values) if by_value(value) == by_value(text)
        ]
        met = kept & np.isin(codes, found)
        if not met.any():
            raise ReadError(
                f"No row has {quoted(wanted)} in column {quoted(table.names[column])}. Give one "
                f"of {listing(values[np.unique(codes[kept])])} in {option('where')}."
            )
        kept = met | _misspelt(table, column, text, kept & ~met, met, messages)
    return kept


def _misspelt(
    table: Table, column: int, label: str, others: Mask, met: Mask, messages: Messages
) -> Mask:
    """Those of the ``others`` that fill a date of ``label``, in other case or with a full stop.

    A label that stands once, and only contains the wanted one, gets a warning.
    """
    found, texts = np.zeros_like(met), table.cells(column).texts
    if not table.date_columns:
        return found
    dates, wanted = table.cells(table.date_columns[0]).texts, fold(label)
    taken, counts = set(dates[met]), Counter(texts[others])
    same = [text for text in counts if fold(text).rstrip(".,;:") == wanted]
    lone = [text for text, n in counts.items() if n == 1 and wanted in fold(text)]
    is_telling = len(wanted) > 2 and len(lone) <= len(taken) / 2
    for text in list(dict.fromkeys(same + lone * is_telling))[:_MOST_SPELLINGS]:
        rows = np.flatnonzero(others & (texts == text))
        if not taken.isdisjoint(dates[rows]):
            continue
        stray = f"{quoted(text)} in {table.place(rows[0])}"
        if text in same:
            found[rows] = True
            messages.summary.append(f"Took {stray} for {quoted(label)}.")
        else:
            messages.warnings.append(f"{stray} was left out. If it is {quoted(label)}, correct it.")
    return found


def rows_in_range(
    table: Table, column: int, dates: Dates, needed: Mask, quotes: Mask, options: Options
) -> Mask:
    """The needed rows from ``start`` to ``end``. Each that has a quote must have a date."""
    texts, undated = table.cells(column).texts, np.isnat(dates.instants)
    if (lost := needed & quotes & undated).any():
        row = lost.argmax()
        problem = f"{quoted(texts[row])}, which is not a date," if texts[row] else "no date"
        ways = option("date_format")
        if options.dayfirst is not None and options.date_format is None:
            ways += f" or {option('dayfirst')}"
        raise ReadError(
            f"Column {quoted(table.names[column])} has {problem} in {table.place(row)}. Correct "
            f"or delete that row, or check {ways}."
        )
    kept = dated = needed & ~undated
    if options.earliest is not None:
        kept = kept & (dates.instants >= options.earliest)
    if options.latest is not None:
        kept = kept & (dates.instants <= options.latest)
    if (dated & quotes).any() and not (kept & quotes).any():
        known = dates.instants[dated & quotes]
        raise ReadError(
            f"No rate lies between {option('start')} and {option('end')}: the rates run from "
            f"{_written(known.min())} to {_written(known.max())}."
        )
    rows = np.flatnonzero(kept & quotes)
    if (unlike := dates.periods[rows] != dates.periods[rows[:1]]).any():
        row = rows[unlike.argmax()]
        raise ReadError(
            f"The dates mix periods: {quoted(texts[rows[0]])} in {table.place(rows[0])} is a "
            f"{dates.periods[rows[0]]}, and {quoted(texts[row])} in {table.place(row)} is a "
            f"{dates.periods[row]}. Keep one kind, with {option('where')} or by deleting rows."
        )
    return kept


def note_splices(table: Table, rows: Positions, messages: Messages) -> None:
    """Say where a label changes for good, as it does when one series follows another."""
    if not len(rows):
        return
    first, last = table.rows[rows[0]], table.rows[rows[-1]]
    for column, name in enumerate(table.names):
        labelled = kind_at(first, column) is kind_at(last, column) is Kind.WORD
        if labelled and text_at(first, column) != text_at(last, column):
            texts = table.cells(column).texts[rows]
            changes = np.flatnonzero(texts[1:] != texts[:-1])
            if 0 < len(changes) == len(set(texts)) - 1 < min(10, len(rows) / 3):
                row = changes[0]
                messages.summary.append(
                    f"Column {quoted(name)} changes from {quoted(texts[row])} to "
                    f"{quoted(texts[row + 1])} in {table.place(rows[row + 1])}; {option('where')} "
                    "keeps one."
                )


def one_a_date(
    table: Table,
    rows: Positions,
    instants: Instants,
    values: Array,
    options: Options,
    messages: Messages,
) -> pd.Series:
    """The values of some rows, oldest first, with repeated dates merged."""
    rows = rows[np.argsort(instants[rows], kind="stable")]
    index = pd.DatetimeIndex(instants[rows], name="date")
    # Match the resolution that this version of pandas gives to dates of its own.
    with suppress(pd.errors.OutOfBoundsDatetime):
        index = index.as_unit(pd.to_datetime(["2000-01-01"]).unit)
    series = pd.Series(values[rows], index)
    if series.index.is_unique:
        return series
    rows = rows[~np.isnan(values[rows])]
    repeats = instants[rows[1:]] == instants[rows[:-1]]
    conflicts = np.flatnonzero(repeats & (values[rows[1:]] != values[rows[:-1]]))
    if len(conflicts) and options.duplicates == "error":
        first, second = rows[conflicts[0]], rows[conflicts[0] + 1]
        raise ReadError(
            f"The date {_written(instants[first])} is duplicated with different rates: "
            f"{values[first]:.10g} in {table.place(first)} and {values[second]:.10g} in "
            f"{table.place(second)}. {_way_out(table, rows, instants, first, second)}"
        )
    if repeats.any():
        how = f"taking the {options.duplicates}" if len(conflicts) else "with the same rate"
        messages.summary.append(f"Merged {counted(int(repeats.sum()), 'duplicate row')}, {how}.")
    return series.groupby(level=0).agg(options.duplicates if len(conflicts) else "first")


def _way_out(table: Table, rows: Positions, instants: Instants, first: int, second: int) -> str:
    """Name the column that tells two rows of one date apart, if the table is in long format."""
    keep = f"keep the 'first', the 'last' or the 'mean' with {option('duplicates')}."
    n_dates = len(np.unique(instants[rows]))
    keys = []
    for column in set(range(len(table.names))) - set(table.date_columns):
        pair = [table.rows[row][column : column + 1] for row in (first, second)]
        if pair[0] == pair[1]:
            continue
        cells = table.cells(column)
        values = list(dict.fromkeys(cells.texts[rows]))
        worded = Kind.WORD in cells.kinds[[first, second]]
        # The labels of a long table each come back on most dates.
        if len(values) <= min(len(rows) / 2, np.inf if worded else 2 * len(rows) / n_dates):
            keys.append((not worded, column, values))
    if keys and len(rows) > 1.1 * n_dates:
        _, column, values = min(keys)
        name = table.names[column]
        return (
            f"Column {quoted(name)} tells them apart: choose one of {listing(values)}, as in "
            f"where={{{quoted(name)}: {quoted(values[0])}}} (--where "
            f"{quoted(f'{name}={values[0]}')}). Or {keep}"
        )
    if len({grid.sheet for grid, _ in table.origins}) > 1:
        return f"Choose a sheet with {option('sheet')}, or {keep}"
    return f"Correct the file, choose rows with {option('where')}, or {keep}"


def _written(instant: np.datetime64) -> str:
    return format_date(pd.Timestamp(instant))
