"""Find the tables in a grid, among its titles, notes and footers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rateestim.series.reading.cells.grid import (
    Cells,
    Grid,
    Mask,
    Row,
    kind_at,
    kind_of,
    sample,
    text_at,
)
from rateestim.series.reading.cells.shapes import Kind
from rateestim.series.reading.common import words
from rateestim.series.reading.common.messages import quoted
from rateestim.series.reading.common.options import Options
from rateestim.series.reading.tables.alignment import check_alignment, check_skipped
from rateestim.series.reading.tables.date_columns import (
    Survey,
    dated_rows,
    find_date_columns,
    upright,
)
from rateestim.series.reading.tables.date_parts import with_date_parts_joined
from rateestim.series.reading.tables.header import Header, find_header
from rateestim.series.reading.tables.table import Table


def find_tables(grid: Grid, options: Options) -> list[Table]:
    """Each table of a grid that has a number in it, from the top down."""
    if not grid.rows:
        return []
    grid = with_date_parts_joined(grid)
    survey = Survey(grid)
    date_columns = find_date_columns(survey, options)
    if not date_columns and (turned := upright(grid)) is not grid:
        grid, survey = turned, Survey(turned)
        date_columns = find_date_columns(survey, options)
    counts = survey.numbers.sum(axis=0)
    if date_columns:
        anchor = date_columns[0]
        is_data = dated_rows(grid, anchor, options)
    elif counts.max() >= 2:
        anchor = int(np.argmax(counts >= counts.max() / 2))
        is_data = np.isin(Cells(grid.rows, anchor).kinds, (Kind.NUMBER, Kind.NO_QUOTE))
    else:
        return []
    return list(_Layout(grid, sorted(date_columns), anchor, is_data).tables())


@dataclass
class _Layout:
    """A grid, and which rows are plainly data: those with a date, or a number, at the anchor."""

    grid: Grid
    date_columns: list[int]
    anchor: int
    is_data: Mask

    def tables(self) -> Iterator[Table]:
        sections = self._sections()
        for number, section in enumerate(sections):
            ceiling = sections[number - 1].stop if number else 0
            floor = sections[number + 1].start if number + 1 < len(sections) else len(self.is_data)
            if table := self._table(
                range(ceiling, section.start), section, range(section.stop, floor)
            ):
                yield table

    def _sections(self) -> list[range]:
        """Stretches of data, cut wherever a new header stands between two of its rows."""
        data = np.flatnonzero(self.is_data)
        if not len(data):
            return []
        valued = self._valued(sample([self.grid.rows[i] for i in data]))
        known = {self._label(i) for i in range(max(0, data[0] - 100), data[0])}
        sections, start, has_numbers = [], int(data[0]), False
        checked = start
        for gap in np.flatnonzero(np.diff(data) > 1):
            between = range(data[gap] + 1, data[gap + 1])
            has_numbers = has_numbers or any(map(self._has_number, range(checked, between.start)))
            checked = between.stop
            headings = [i for i in between if self._is_heading(i, valued)]
            set_apart = (
                self.grid.lines[between.stop] - self.grid.lines[data[gap]] > len(between) + 1
            )
            labels = [self._label(i) for i in headings]
            announced = any(words.names_dates(label) or label in known for label in labels)
            if headings and (set_apart or announced or not has_numbers):
                sections.append(range(start, between.start))
                start, has_numbers = between.stop, False
        return [*sections, range(start, data[-1] + 1)]

    def _label(self, row: int) -> str:
        return text_at(self.grid.rows[row], self.anchor)

    def _valued(self, rows: Sequence[Row], share: float = 0) -> list[int]:
        """The columns that have numbers in more than a share of these rows."""
        return [
            column
            for column in range(max(map(len, rows)))
            if column not in self.date_columns
            and sum(kind_at(row, column) is Kind.NUMBER for row in rows) > share * len(rows)
        ]

    def _has_number(self, row: int) -> bool:
        return any(
            kind_of(cell) is Kind.NUMBER and column not in self.date_columns
            for column, cell in enumerate(self.grid.rows[row])
        )

    def _is_heading(self, row: int, valued: Sequence[int]) -> bool:
        cells = self.grid.rows[row]
        if self.date_columns and words.names_dates(self._label(row)):
            return any(kind_at(cells, j) in (Kind.WORD, Kind.NUMBER) for j in valued)
        worded = any(kind_at(cells, column) is Kind.WORD for column in valued)
        return worded and not self._has_number(row) and not self._is_comment(row)

    def _is_comment(self, row: int) -> bool:
        return bool(re.match(r"#( |$)|```", text_at(self.grid.rows[row], 0)))

    def _is_damaged(self, row: int, *, below: bool) -> bool:
        """Whether a row next to the data is data too, though its anchor is spoilt."""
        cells, label = self.grid.rows[row], self._label(row)
        if not self.date_columns:
            if below and len(cells) == 1:
                return not re.search(r"[\s:：`]", label)
            others = [kind_of(cell) for j, cell in enumerate(cells) if j != self.anchor]
            return Kind.NUMBER in others and ((below and not label.isalpha()) or not label)
        if not self._has_number(row):
            return False
        if any(kind_at(cells, column) is Kind.DATE for column in self.date_columns):
            return kind_at(cells, self.anchor) is not Kind.WORD
        return sum(map(str.isdigit, label)) >= max(3, sum(map(str.isalpha, label)))

    def _table(self, above: range, section: range, below: range) -> Table | None:
        """The table of one section, given the rows between it and its neighbours."""
        grid = self.grid
        positions = section.start + np.flatnonzero(self.is_data[section.start : section.stop])
        rows = [grid.rows[i] for i in positions]
        data = sample(rows)
        valued = self._valued(data) or self._valued(rows)
        if not valued:
            return None
        start, stop = section.start, section.stop
        first = 0 if self.date_columns else 1  # undated, a first row with numbers is the header
        while start > above.start + first and self._is_damaged(start - 1, below=False):
            start -= 1
        while stop < below.stop and self._is_damaged(stop, below=True):
            stop += 1
        dense = self._valued(data, share=0.4)  # not a few statistics beside the table
        header = find_header(grid, range(above.start, start), data, self.anchor, dense or valued)

        # Odd rows stay in unless they are plain notes, so that a later error can name them.
        odd = start + np.flatnonzero(~self.is_data[start:stop])
        kept = [
            i
            for i in odd.tolist()
            if any(text_at(grid.rows[i], column) for column in valued) and not self._is_comment(i)
        ]
        if kept:
            positions = np.union1d(positions, kept)
            rows = [grid.rows[i] for i in positions]
        extra = max(map(len, rows)) - len(header.names)
        headings, aliases = header.names + [""] * extra, header.aliases + [[]] * extra
        if not self.date_columns:  # a second row of words may then be a spoilt rate
            aliases = [[]] * len(headings)
        date_columns = [column for column in self.date_columns if column < len(headings)]
        table = Table(headings, aliases, rows, [(grid, positions)], date_columns)
        outside = {above.start - 1, below.stop}
        skipped = {start - 1, *odd.tolist(), stop} - {*kept, header.row} - outside
        check_skipped(grid, sorted(skipped), data[0])
        if grid.separator is not None:
            check_alignment(table, header)
        self._report_edges(table, header, range(above.start, start), range(stop, below.stop))
        return table

    def _report_edges(self, table: Table, header: Header, above: range, below: range) -> None:
        """Say so where a row just outside the table has a number that is not being read."""
        for row in (*above[-1:], *below[:1]):
            label, place = self._label(row), self.grid.place(row)
            is_metadata = words.names_dates(label) or words.letters(label) in words.METADATA
            if row == header.row or is_metadata or not self._has_number(row):
                continue
            under_header = row - 1 == header.row
            if under_header or kind_of(label) <= Kind.NO_QUOTE or re.search(r"\d\d", label):
                table.messages.warnings.append(
                    f"The number in {place} has no date{f' ({quoted(label)})' if label else ''}, "
                    "and was left out. Correct that row if it is a rate."
                )
            elif row in below:
                table.messages.summary.append(f"Left out {place}, {quoted(label, 40)}.")
