"""Join dates that are spread over columns of years, months or quarters, and days."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from rateestim.series.reading.cells.grid import HEAD, Grid, Row, kind_of, plain, text_at, text_of
from rateestim.series.reading.cells.shapes import Kind
from rateestim.series.reading.common import words

_NAMES = {"year": words.YEAR, "quarter": words.QUARTER, "month": words.MONTH, "day": words.DAY}
_FORMS = {
    "year": "(1[6-9]|2[0-6])[0-9]{2}",
    "quarter": "Q[1-4]",
    "month": "0?[1-9]|1[0-2]",
    "day": "0?[1-9]|[12][0-9]|3[01]",
}


def with_date_parts_joined(grid: Grid) -> Grid:
    """The grid with one column of dates, its first, in place of any columns of their parts."""
    for top, header in enumerate(grid.rows[:HEAD]):
        below = grid.rows[top + 1 : top + 4]
        if parts := _named_parts(header, below):
            heading = "date"
        elif parts := _parts_under_one_heading(header, below):
            heading = text_at(header, parts["year"])
        else:
            continue
        return replace(grid, rows=list(_joined(grid.rows, parts, top, heading)))
    return grid


def _named_parts(header: Row, below: Sequence[Row]) -> dict[str, int]:
    labels = [text_of(cell) for cell in header]
    found = {words.word(label): column for column, label in enumerate(labels)}
    parts = {part: found[word] for part, names in _NAMES.items() for word in found if word in names}
    if "month" in parts:
        parts.pop("quarter", None)
    if "year" not in parts or not parts.keys() & {"month", "quarter"}:
        return {}
    dated = any(
        kind_of(cell) is Kind.DATE and not words.names_other_dates(label)
        for row in below
        for label, cell in zip(labels, row, strict=False)
    )
    years = any(_is_part("year", _text(row, parts["year"])) for row in below)
    return parts if years and not dated else {}


def _parts_under_one_heading(header: Row, below: Sequence[Row]) -> dict[str, int]:
    """A year under a heading, and beside it a month or a quarter and perhaps a day under none."""
    # A row of units may come first.
    first = next(
        (row for row in below[:2] if any(map(str.isdigit, "".join(map(text_of, row))))), ()
    )
    for start, step in product(range(len(header)), (1, -1)):
        if kind_of(header[start]) is Kind.WORD and _is_part("year", _text(first, start)):
            beside = range(start + step, len(header) if step > 0 else -1, step)
            unnamed = next((abs(j - start) - 1 for j in beside if text_at(header, j)), 0)
            for rest in (("month", "day"), ("month",), ("quarter",)):
                parts = {part: start + step * i for i, part in enumerate(("year", *rest))}
                if unnamed >= len(rest) and all(
                    _is_part(p, _text(first, j)) for p, j in parts.items()
                ):
                    return parts
    return {}


def _text(row: Row, column: int) -> str:
    text = plain(text_at(row, column))
    return (
        f"{float(text):.12g}" if re.fullmatch(r"[0-9]+(\.[0-9]+)?([Ee]\+?0?[0-9])?", text) else text
    )


def _is_part(part: str, text: str) -> bool:
    named = part == "month" and words.word(text) in words.MONTH_NUMBERS
    return named or bool(re.fullmatch(_FORMS[part], text))


def _joined(rows: Sequence[Row], parts: dict[str, int], top: int, heading: str) -> Iterator[Row]:
    """The rows, in which a year or a month that is given only when it changes is filled down."""
    latest = [""] * len(parts)
    for number, row in enumerate(rows):
        texts = [_text(row, column) for column in parts.values()]
        if "quarter" in parts and texts[1].isdigit():
            texts[1] = "Q" + texts[1]
        if number > top and _is_part(list(parts)[-1], texts[-1]):
            texts = latest = [text or before for text, before in zip(texts, latest, strict=True)]
        is_dated = any(map(str.isalnum, texts[1:]))
        date = "-".join(texts) if is_dated else text_at(row, parts["year"])
        if number == top or (texts[0] and texts[0] == _text(rows[top], parts["year"])):
            date = heading
        yield [date, *(cell for column, cell in enumerate(row) if column not in parts.values())]
