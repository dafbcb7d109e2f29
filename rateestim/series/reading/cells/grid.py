"""Cells as a file gives them: one at a time, a column at a time, or a sheet at a time."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rateestim.series.reading.cells.shapes import ZEROED, Kind, kind_of_shape

Row = Sequence[object]
Mask = NDArray[np.bool_]
Positions = NDArray[np.int64]

HEAD = 60  # the rows among which a header is looked for

# NFKC would do most of this, but it also turns the footnote in "4.5¹" into a digit.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {
    ord(character): ord(plain)
    for plain, characters in {"-": "−‐‑‒–—―﹣", " ": "\xa0\u2009\u202f\u3000", "'": "’"}.items()
    for character in characters
}
_INVISIBLE = " \ufeff\u200b\u200e\u200f"


def text_of(cell: object) -> str:
    """A cell as trimmed text; a workbook's dates come out in ISO form."""
    if isinstance(cell, str):
        text = cell.strip().strip(_INVISIBLE)
        if text.startswith(('="', "'")):  # two ways to keep Excel from converting a value
            return text.strip("=\"'")
        return text
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat(" ") if isinstance(cell, datetime.datetime) else str(cell)


def text_at(row: Row, column: int) -> str:
    """The text of a cell; empty past the end of a short row."""
    return text_of(row[column]) if column < len(row) else ""


def plain(text: str) -> str:
    """Text with ASCII in place of full-width forms, dashes and unusual spaces."""
    return text if text.isascii() else text.translate(_PLAIN)


def kind_of(cell: object) -> Kind:
    """What one cell holds."""
    return kind_of_shape(plain(text_of(cell)).translate(ZEROED))


def kind_at(row: Row, column: int) -> Kind:
    """What a cell of a row holds."""
    return kind_of(row[column]) if column < len(row) else Kind.BLANK


def sample(rows: Sequence[Row], size: int = 100) -> list[Row]:
    """The first ``size`` rows, and about as many again from the rest."""
    return [*rows[:size], *rows[size :: len(rows) // size + 1]]


@dataclass
class Grid:
    """The rows of a text file or a sheet, without the empty ones.

    Attributes
    ----------
    rows : list
        Text, or a workbook's numbers and dates. Rows may differ in length.
    lines : ndarray
        Each row's number, as an editor or a spreadsheet shows it.
    sheet, separator : str or None
        The name of the sheet, or what separates the cells of the text.
    axis : str
        ``"column"`` where the grid has been turned on its side.
    """

    rows: list[Row]
    lines: Positions
    sheet: str | None = None
    separator: str | None = None
    axis: str = "row"

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        place = f"{self.axis} {self.lines[row]}"
        return place if self.sheet is None else f"{place} of sheet {self.sheet!r}"


class Cells:
    """One column, with its cells grouped by shape."""

    def __init__(self, rows: Sequence[Row], column: int) -> None:
        self._raw = [row[column] if column < len(row) else "" for row in rows]
        texts = list(map(text_of, self._raw))
        joined = "\0".join(texts)
        if joined.count("\0") >= len(texts):
            joined = "\0".join(text.replace("\0", "\ufffd") for text in texts)
            texts = joined.split("\0")
        if not joined.isascii():
            joined = plain(joined)
            texts = joined.split("\0")
        shapes = joined.translate(ZEROED).split("\0")
        codes = {shape: code for code, shape in enumerate(dict.fromkeys(shapes))}
        self.texts = np.array(texts, dtype=object)
        self._shapes = list(codes)
        self._codes = np.fromiter(map(codes.__getitem__, shapes), np.int64, len(texts))

    def __len__(self) -> int:
        return len(self.texts)

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        """The `Kind` of each cell."""
        return np.array(list(map(kind_of_shape, self._shapes)), dtype=np.int8)[self._codes]

    @cached_property
    def stored(self) -> Mask:
        """The cells that a workbook holds as numbers or dates, to which no text format applies."""
        return np.array([not isinstance(cell, str) for cell in self._raw], dtype=bool)

    def by_shape(self, kind: Kind) -> Iterator[tuple[str, Positions]]:
        """Each shape of one kind, and the rows that have it."""
        order = np.argsort(self._codes, kind="stable")
        edges = np.searchsorted(self._codes[order], np.arange(len(self._shapes) + 1))
        for code, shape in enumerate(self._shapes):
            if kind_of_shape(shape) is kind:
                yield shape, order[edges[code] : edges[code + 1]]
