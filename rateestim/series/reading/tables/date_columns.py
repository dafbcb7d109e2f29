"""Find the columns of a grid that hold dates, before its header is known."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from itertools import zip_longest

import numpy as np

from rateestim.series.reading.cells.dates import formatted_dates
from rateestim.series.reading.cells.grid import (
    HEAD,
    Cells,
    Grid,
    Mask,
    Row,
    kind_of,
    sample,
    text_of,
)
from rateestim.series.reading.cells.numeric_dates import FORMS, as_floats, in_form
from rateestim.series.reading.cells.shapes import Kind
from rateestim.series.reading.common import limits, words
from rateestim.series.reading.common.options import Options


class _Evidence(Enum):
    """How strongly a column of numbers looks like dates; weak evidence counts if none is strong."""

    NONE = auto()
    WEAK = auto()
    STRONG = auto()


class Survey:
    """A sample of a grid's rows, column by column."""

    def __init__(self, grid: Grid) -> None:
        rows = sample(grid.rows)
        self.columns = [Cells(rows, column) for column in range(max(map(len, rows)))]
        self.kinds = np.column_stack([cells.kinds for cells in self.columns])
        self.numbers: Mask = self.kinds == Kind.NUMBER
        # Notes and metadata have words and no numbers.
        self.is_data: Mask = self.numbers.any(axis=1) | ~(self.kinds == Kind.WORD).any(axis=1)


def find_date_columns(survey: Survey, options: Options) -> list[int]:
    """The columns that hold dates, fullest first."""
    counts: dict[int, int] = {}
    doubtful: dict[int, int] = {}
    for column, cells in enumerate(survey.columns):
        kinds = cells.kinds[survey.is_data]
        dates = kinds == Kind.DATE
        if options.date_format is not None:
            dates |= ~np.isnat(formatted_dates(cells, options.date_format))[survey.is_data]
        count = int(dates.sum())
        if count >= min(3, len(kinds) / 2) and 2 * count >= np.sum(kinds > Kind.NO_QUOTE) > 0:
            counts[column] = count
        elif np.any(kinds == Kind.NUMBER):
            evidence = _evidence_of_dates(survey, column, options)
            if evidence is not _Evidence.NONE:
                tally = counts if evidence is _Evidence.STRONG else doubtful
                tally[column] = int(np.sum(kinds == Kind.NUMBER))
    found = counts or dict(list(doubtful.items())[:1])
    return sorted(found, key=lambda column: -found[column])


def _evidence_of_dates(survey: Survey, column: int, options: Options) -> _Evidence:
    cells = survey.columns[column]
    values = as_floats(cells.texts[survey.numbers[:, column]])
    if not np.any(values >= FORMS["year"][0]):
        return _Evidence.NONE
    fits = {form: in_form(values, form)[0] for form in FORMS}
    form = max(fits, key=lambda form: np.count_nonzero(fits[form]))
    if fits[form].mean() < 0.75:
        return _Evidence.NONE
    labels = list(cells.texts[: np.argmax(survey.numbers[:, column]) + 1])
    labels = [label for label in labels if kind_of(label) is Kind.WORD]
    if options.date_column is not None and words.matches(options.date_column, labels):
        return _Evidence.STRONG
    if any(map(words.names_dates, labels)):
        return _Evidence.WEAK if form == "year" else _Evidence.STRONG
    steps = np.diff(values[fits[form]])
    ordered = steps.any() and (np.mean(steps >= 0) > 0.9 or np.mean(steps <= 0) > 0.9)
    if form in ("day", "month", "year.month"):
        return _Evidence.WEAK if ordered or (column == 0 and form == "day") else _Evidence.NONE
    # Unnamed, a serial or a year must also stand first, before some numbers, and not count rows.
    first = not survey.numbers[:, :column].mean(axis=0).round().any() or column == 1
    has_header = bool((survey.kinds[0] == Kind.WORD).any())
    counts_rows = form == "serial" and has_header and not labels and (abs(steps[:50]) == 1).all()
    whole = np.mean(values % 1 == 0) > 0.9
    if ordered and first and whole and survey.numbers[:, column + 1 :].any() and not counts_rows:
        return _Evidence.WEAK
    return _Evidence.NONE


def dated_rows(grid: Grid, column: int, options: Options) -> Mask:
    """The rows that have something like a date in a column."""
    cells = Cells(grid.rows, column)
    dated: Mask = cells.kinds == Kind.DATE
    if options.date_format is not None:
        return dated | ~np.isnat(formatted_dates(cells, options.date_format))
    for shape, rows in cells.by_shape(Kind.NUMBER):
        dated[rows] = shape.startswith("0000")
    return dated


def upright(grid: Grid) -> Grid:
    """Turn a grid whose dates run along a row, so that they run down a column."""
    for top, row in enumerate(grid.rows[:HEAD]):
        if _is_row_of_dates([text for text in map(text_of, row) if text]):
            width = max(map(len, grid.rows))
            limits.check_extent(columns=len(grid.rows), cells=len(grid.rows) * width)
            rows: list[Row] = list(zip_longest(*grid.rows[top:], fillvalue=""))
            is_named_last = kind_of(row[0]) is Kind.DATE and kind_of(row[-1]) is Kind.WORD
            order = slice(None, None, -1 if is_named_last else 1)
            return Grid(rows[order], np.arange(1, width + 1)[order], grid.sheet, axis="column")
    return grid


def _is_row_of_dates(texts: Sequence[str]) -> bool:
    dates = {
        text
        for text in texts
        if kind_of(text) is Kind.DATE
        or (len(text) == 4 and "1900" <= text < "2100" and text.isdigit())
    }
    return len(dates) >= 3 and 2 * len(dates) > len(texts)
