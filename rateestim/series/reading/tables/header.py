"""Name the columns from the rows above the data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from rateestim.series.reading.cells.grid import Grid, Row, kind_at, kind_of, text_at
from rateestim.series.reading.cells.shapes import Kind
from rateestim.series.reading.common import words

_MOST_ROWS = 100


@dataclass(frozen=True)
class Header:
    """The columns' names (empty where there is none), their other labels, and the row."""

    names: list[str]
    aliases: list[list[str]]
    row: int | None


def find_header(
    grid: Grid, above: range, data: Sequence[Row], anchor: int, valued: Sequence[int]
) -> Header:
    """Pick the header among titles, side tables and metadata.

    ``data`` is a sample of the rows below, ``anchor`` their column of dates (or the first of
    numbers), and ``valued`` their columns of numbers.
    """
    width = max(map(len, data))
    above = above[-_MOST_ROWS:]
    rows = {i: grid.rows[i] for i in above}
    # pandas prints the name of the index on a line of its own, below the other names.
    for i in above[-2:] if above and len(rows[above[-1]]) == 1 else above[-1:]:
        if grid.separator and _lacks_first_name(rows[i], data):
            rows[i] = ("", *rows[i])
    candidates = [i for i in above if _covers(rows[i], valued)]
    if not candidates:
        candidates = [i for i in above[-1:] if words.names_dates(text_at(rows[i], anchor))]
        candidates = [i for i in candidates if len(rows[i]) > 1]
    if not candidates:
        return Header([""] * width, [[] for _ in range(width)], None)
    best = _best_row(grid, rows, candidates, anchor)
    width = max(width, len(rows[best]))
    names = [" ".join(text_at(rows[best], column).splitlines()) for column in range(width)]
    names[0] = names[0].removeprefix("# ")

    top = _top_of_block(grid, rows, best)
    # A side table that describes the columns has their names down its edge, not along its rows.
    described = {names[column] for column in valued} - {""}
    others = [
        rows[i]
        for i in sorted(range(top, above.stop), key=lambda i: abs(i - best))
        if i != best and text_at(rows[i], anchor) not in described
    ]
    full = [row for row in others if _covers(row, valued)]
    aliases = [[text_at(row, column) for row in full] for column in range(width)]
    return Header(_told_apart(names, others), aliases, best)


def _top_of_block(grid: Grid, rows: dict[int, Row], row: int) -> int:
    """The highest of ``rows`` that no empty line separates from ``row``."""
    while row - 1 in rows and grid.lines[row] - grid.lines[row - 1] == 1:
        row -= 1
    return row


def _covers(row: Row, valued: Sequence[int]) -> bool:
    """Whether a row has text over most columns of numbers; row numbers need none."""
    valued = valued[1:] if len(valued) > 1 and valued[0] == 0 else valued
    labels = [text_at(row, column).strip("-=:_+ ") for column in valued]
    return 2 * sum(map(bool, labels)) > len(valued)


def _lacks_first_name(header: Row, data: Sequence[Row]) -> bool:
    """Whether the header, as R writes it, skips a first column of row numbers or dates."""
    if any(len(row) != len(header) + 1 or not text_at(row, len(header)) for row in data):
        return False
    firsts = [text_at(row, 0) for row in data]
    if all(map(str.isdigit, firsts)) and len(set(firsts)) == len(firsts) and len(firsts[0]) < 4:
        return True
    label = text_at(header, 0)
    is_title = len(header) == 1 and " " in label
    has_points = any("." in text_at(row, 1) for row in data)
    named = words.names_dates(label) or not label
    return kind_of(firsts[0]) is Kind.DATE and has_points and not is_title and not named


def _best_row(grid: Grid, rows: dict[int, Row], candidates: list[int], anchor: int) -> int:
    """The row that announces the dates, or else that of titles, or else the most varied."""
    labels = {i: text_at(rows[i], anchor) for i in candidates}
    named = [i for i in candidates if words.letters(labels[i]) not in words.METADATA]
    candidates = named or candidates
    worded = [
        i
        for i in candidates
        if any(kind_at(rows[i], j) is Kind.WORD for j in range(len(rows[i])) if j != anchor)
    ]
    # "Date, 2024-05-01" is metadata, but "Date, 1, 5, 10" is a header of maturities.
    dating = [
        i
        for i in candidates
        if words.names_dates(labels[i]) and kind_at(rows[i], anchor + 1) is not Kind.DATE
    ]
    titled = [i for i in worded if words.letters(labels[i]) in words.TITLE]
    if dating and (dating[-1] == candidates[-1] or not titled or titled[0] < dating[-1]):
        return dating[-1]
    if titled:
        return titled[0]
    top = _top_of_block(grid, rows, candidates[-1])
    nearby = [i for i in worded if i >= top] or [i for i in candidates if i >= top]
    variety = {
        i: len({text_at(rows[i], j) for j in range(len(rows[i])) if j != anchor}) for i in nearby
    }
    nearby = [i for i in nearby if variety[i] == max(variety.values())]
    if not labels[nearby[0]] or all(labels[i].endswith(":") for i in nearby):
        return nearby[0]
    return next((i for i in reversed(nearby) if labels[i]), nearby[-1])


def _told_apart(names: list[str], others: Sequence[Row]) -> list[str]:
    """Add a second heading, such as the ticker over ``PX_LAST``, to names that repeat."""
    repeated = {name for name, count in Counter(names).items() if name and count > 1}
    for row in others if repeated else ():
        joined, group = [], ""
        for column, name in enumerate(names):
            group = text_at(row, column) or group  # a merged cell fills only its first column
            joined.append(f"{name} {group}".strip() if name in repeated else name)
        named = [name for name in joined if name]
        if len(set(named)) == len(named):
            return joined
    return names
