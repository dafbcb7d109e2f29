"""Join dates that are spread over columns of years, months or quarters, and days."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rateestim.series.reading.cells.grid import Grid, Row, kind_of, text_at, text_of
from rateestim.series.reading.cells.shapes import Kind
from rateestim.series.reading.common import words

_NAMES = {"year": words.YEAR, "quarter": words.QUARTER, "month": words.MONTH, "day": words.DAY}
_FORMS = {
    "year": "(1[6-9]|2[0-6])[0-9]{2}",
    "quarter": "Q[1-4]",
    "month": "0?[1-9]|1[0-2]",
    "day": "0?[1-9]|[12][0-9]|3[01]",
}
_HEAD = 60


def with_date_parts_joined(grid: Grid) -> Grid:
    """The grid with one column of dates, its first, in place of any columns of their parts."""
    for top, header in enumerate(grid.rows[:_HEAD]):
        below = grid.rows[top + 1 : top + 4]
        if parts := _named_parts(header, below):
            heading = "date"
        elif below and (parts := _parts_under_one_heading(header, below[0])):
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


def _parts_under_one_heading(header: Row, first: Row) -> dict[str, int]:
    """A year under a heading, then a month or a quarter and perhaps a day under none."""
    for start in range(len(header)):
        if kind_of(header[start]) is Kind.WORD and _is_part("year", _text(first, start)):
            unnamed = next((j for j in range(start + 1, len(header)) if text_at(header, j)), start)
            for rest in (("month", "day"), ("month",), ("quarter",)):
                parts = {part: start + offset for offset, part in enumerate(("year", *rest))}
                fits = all(_is_part(part, _text(first, j)) for part, j in parts.items())
                if fits and unnamed > start + len(rest):
                    return parts
    return {}


def _text(row: Row, column: int) -> str:
    return text_at(row, column).removesuffix(".0")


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
        date = "-".join(texts) if any(texts[1:]) else texts[0]
        if number == top or (texts[0] and texts[0] == _text(rows[top], parts["year"])):
            date = heading
        yield [date, *(cell for column, cell in enumerate(row) if column not in parts.values())]
