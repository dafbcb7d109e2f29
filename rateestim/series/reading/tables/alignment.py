"""Refuse rows whose cells have slipped sideways, putting a number under the wrong name."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from rateestim.exceptions import ReadError
from rateestim.series.reading.cells.grid import Grid, Positions, Row, kind_of, text_of
from rateestim.series.reading.cells.shapes import Kind
from rateestim.series.reading.common.messages import listing, quoted
from rateestim.series.reading.common.options import option
from rateestim.series.reading.formats.delimited import SPACES
from rateestim.series.reading.tables.header import Header
from rateestim.series.reading.tables.table import Table


def check_alignment(table: Table, header: Header) -> None:
    """Compare the length of each row with the header's, or, if there is none, the usual one."""
    lengths = np.fromiter(map(len, table.rows), np.int64, len(table.rows))
    usual = named = width = int(np.bincount(lengths).argmax())
    if header.row is not None:
        named = max((j + 1 for j, name in enumerate(header.names) if name), default=0)
        width = max(named, len(table.grid.rows[header.row]))
    if table.separator == SPACES:
        _check_short_rows(table, lengths, max(usual, named))
    for row in np.flatnonzero(lengths > width):
        texts = list(map(text_of, table.rows[row]))
        if len(texts) <= usual and not any(texts[named:]):
            continue  # every row ends in a separator
        pushed = usual <= width and Kind.NUMBER in map(kind_of, texts[width:])
        if pushed or (table.separator == "," and _has_cut_number(texts)):
            raise ReadError(
                f"There are {len(texts)} cells in {table.place(row)}, not {width}: "
                f"{quoted(str(table.separator).join(texts))}. Correct that row (a decimal comma "
                f"needs quotes around its number), or give {option('separator')}."
            )


def check_skipped(grid: Grid, skipped: Iterable[int], typical: Row) -> None:
    """Refuse to skip a row as a note if, cut at other separators, it looks like the data."""

    def kinds(row: Row) -> list[Kind]:
        return [kind_of(part) for cell in row for part in re.split(r"[;,|\s]+", text_of(cell))]

    for row in skipped:
        found = kinds(grid.rows[row])
        has_data = Kind.DATE in found and Kind.NUMBER in found
        if has_data and found.count(Kind.WORD) <= kinds(typical).count(Kind.WORD):
            raise ReadError(
                f"The cells of {grid.place(row)} are not laid out like the others: "
                f"{listing(filter(None, map(text_of, grid.rows[row])), 5)}. Correct that row."
            )


def _check_short_rows(table: Table, lengths: Positions, width: int) -> None:
    short = np.flatnonzero((lengths < width) & (lengths > 1))
    if len(short):
        raise ReadError(
            f"There are {lengths[short[0]]} cells in {table.place(short[0])}, not {width}, and "
            "spaces do not show which are missing. Mark those with NA, or save the file as CSV."
        )


def _has_cut_number(texts: list[str]) -> bool:
    """Whether two neighbours could be one number, cut at its decimal comma."""
    return any(
        re.fullmatch(r"[-+−]?\d{1,3}", whole) and re.fullmatch(r"\d+%?", decimals)
        for whole, decimals in pairwise(texts)
    )
