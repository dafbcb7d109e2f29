"""A table that has been found: its names, its rows of data, and where they came from."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rateestim.exceptions import ReadError
from rateestim.series.reading.cells.grid import Cells, Grid, Positions, Row
from rateestim.series.reading.common.messages import Messages, listing, quoted
from rateestim.series.reading.common.options import Name, option
from rateestim.series.reading.common.words import fold, matches


@dataclass(eq=False)
class Table:
    """Rows of data under one header.

    Attributes
    ----------
    headings : list of str
        The header's cells, which may be empty or repeat.
    aliases : list of list of str
        Each column's labels in the other rows of the header, such as a series' code.
    rows : list
        The rows of data.
    origins : list
        For each stretch of rows, its grid and the positions in that.
    date_columns : list of int
        The columns that hold dates.
    messages : Messages
        What to say if this table is the one that is read.
    """

    headings: list[str]
    aliases: list[list[str]]
    rows: list[Row]
    origins: list[tuple[Grid, Positions]]
    date_columns: list[int]
    messages: Messages = field(default_factory=Messages)

    def __post_init__(self) -> None:
        counts = Counter(self.headings)
        self.names = [
            f"column {number}" if not name else name if counts[name] == 1 else f"{name} ({number})"
            for number, name in enumerate(self.headings, start=1)
        ]
        self.grid = self.origins[0][0]
        self.sheet, self.separator = self.grid.sheet, self.grid.separator
        self._cells: dict[int, Cells] = {}

    def cells(self, column: int) -> Cells:
        """One column."""
        if column not in self._cells:
            self._cells[column] = Cells(self.rows, column)
        return self._cells[column]

    def place(self, row: int | np.integer[Any]) -> str:
        """Where a row is in the file, for a message."""
        for grid, positions in self.origins:
            if row < len(positions):
                return grid.place(positions[row])
            row -= len(positions)
        raise IndexError(row)

    def lookup(self, wanted: Name) -> list[int]:
        """The columns that answer to a name, to another label, or to a number from 1."""
        found = matches(wanted, self.headings) or matches(wanted, self.names)
        if found or not str(wanted).strip():
            return found
        if re.fullmatch("[0-9]{1,5}", str(wanted)):
            return matches(f"column {wanted}", self.names)
        label = fold(str(wanted))
        return [i for i, aliases in enumerate(self.aliases) if label in map(fold, aliases)]

    def called(self, column: int, wanted: Sequence[Name]) -> str:
        """The name of a column, or the other label by which it was asked for."""
        asked = {fold(str(name)) for name in wanted if self.lookup(name) == [column]}
        labels = [self.names[column], *self.aliases[column]]
        return next((label for label in labels if fold(label) in asked), labels[0])

    def find(self, wanted: Name, setting: str, choices: Sequence[int] = ()) -> int:
        """The one column that answers to a name, given as the option ``setting``."""
        found = self.lookup(wanted)
        if len(found) == 1:
            return found[0]
        problem = f"{len(found)} columns called" if found else "no column"
        names = [self.names[i] for i in found or choices] or self.names
        raise ReadError(
            f"The file has {problem} {quoted(wanted)}. Give one of {listing(names)} in "
            f"{option(setting)}."
        )
