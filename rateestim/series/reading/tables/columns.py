"""Choose a table's column of rates and its column of dates."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from rateestim.exceptions import ReadError
from rateestim.series.reading.cells.dates import LONGEST_DAYS, Dates, read_dates
from rateestim.series.reading.cells.grid import Cells, Mask, sample
from rateestim.series.reading.cells.numeric_dates import as_floats
from rateestim.series.reading.cells.shapes import Kind
from rateestim.series.reading.common import words
from rateestim.series.reading.common.messages import Messages, listing, quoted
from rateestim.series.reading.common.options import Name, Options, option
from rateestim.series.reading.tables.numbers import unquoted
from rateestim.series.reading.tables.table import Table

_LIKE_A_DATE = re.compile(
    r"\d[-/.:]\d|(?<!\d)(19|20)\d\d(?!\d)|^\d\d?\W\w{3,}\W?\d*$|^\w{3}\W\d\d?$"
)


def _rate_columns(table: Table, needed: Mask, options: Options) -> list[int]:
    """The columns with numbers in the needed rows, apart from dates, row numbers and filters."""
    taken = {table.find(name, "where") for name in options.where or {}} | set(table.date_columns)
    if options.date_column is not None:
        taken.add(table.find(options.date_column, "date_column"))
    rows = table.rows if needed.all() else [table.rows[i] for i in np.flatnonzero(needed)]
    some, found = sample(rows), []
    for column in sorted(set(range(len(table.names))) - taken):
        cells = Cells(some, column)
        if unquoted(cells, options).all():  # a sparse column can slip through a sample
            cells = Cells(rows, column)
        numbers = np.count_nonzero(cells.kinds == Kind.NUMBER)
        plausible = numbers and 10 * numbers >= np.count_nonzero(~unquoted(cells, options))
        if plausible and not _counts_rows(table, column) and not _tells_time(table, column, cells):
            found.append(column)
    return found


def _tells_time(table: Table, column: int, cells: Cells) -> bool:
    """Whether a column is a year beside the date, say, or dates in a form that is not known."""
    if not words.names_dates(table.headings[column]):
        return False
    if table.date_columns:
        return words.word(table.headings[column]) in words.CLOCK and all(
            map(str.isdigit, cells.texts)
        )
    # Small numbers under "data" or "week" are rates.
    return Kind.NUMBER not in cells.kinds or not (as_floats(cells.texts) < 1000).any()


def _counts_rows(table: Table, column: int) -> bool:
    """Whether a column numbers the rows, or counts the time of a simulation."""
    heading = table.headings[column]
    named = words.word(heading) in words.COUNTER or bool(re.match("#$|Unnamed: 0", heading))
    if len(table.names) - len(table.date_columns) == 1 or not (named or column == 0):
        return False
    values = as_floats(Cells(table.rows[:1000], column).texts)
    steps = np.diff(values)
    whole = bool((values % 1 == 0).all())
    if words.word(heading) in words.CLOCK:
        return bool(not table.date_columns and (steps > 0).all() and values[0] < 1000)
    if named or (not heading and any(table.headings)):
        return whole and len(np.unique(values)) > len(values) / 10
    return whole and len(steps) > 0 and bool((steps == 1).all() or (steps == -1).all())


def choose_columns(
    table: Table, wanted: Sequence[Name] | None, needed: Mask, options: Options
) -> list[int]:
    """The wanted columns. If none is, the only one that holds rates; for None, all that do."""
    if wanted:
        unclear = any(len(table.lookup(name)) != 1 for name in wanted)
        choices = _rate_columns(table, needed, options) if unclear else []
        chosen = list(dict.fromkeys(table.find(name, "column", choices) for name in wanted))
        if dated := [column for column in chosen if column in table.date_columns]:
            raise ReadError(
                f"Column {quoted(table.names[dated[0]])} holds dates. Give one of "
                f"{listing(table.names[i] for i in _rate_columns(table, needed, options))} as "
                f"{option('column')}."
            )
        return chosen
    found = _rate_columns(table, needed, options)
    if not found:
        raise ReadError(
            f"None of the columns {listing(table.names)} holds rates. Check the file, or name "
            f"the column with {option('column')}."
        )
    if wanted is None:
        return found
    # Statistical offices put codes, such as the number of decimals, beside a column "value".
    values = [column for column in found if words.word(table.names[column]) in words.VALUE]
    if len(values) == 1 and all(_is_code(table, i, needed) for i in found if i not in values):
        return values
    if len(found) > 1:
        raise ReadError(
            f"Several columns hold numbers: {listing(table.names[i] for i in found)}. Choose one "
            f"with {option('column')}."
        )
    return found


def label_column(table: Table, wanted: Name, options: Options) -> str | None:
    """The column in which a long table has a wanted name among its labels, not its headings."""
    if table.lookup(wanted):
        return None
    some = sample(table.rows)
    for column, name in enumerate(table.names):
        labelled = Kind.WORD in Cells(some, column).kinds and column not in table.date_columns
        if labelled and words.matches(wanted, list(set(table.cells(column).texts))):
            everywhere = np.ones(len(table.rows), dtype=bool)
            try:
                choose_columns(table, [], everywhere, options)
            except ReadError:
                raise ReadError(
                    f"{quoted(wanted)} is a label in column {quoted(name)}. Give it in "
                    f"{option('where')}, and one of "
                    f"{listing(table.names[i] for i in _rate_columns(table, everywhere, options))} "
                    f"as {option('column')}."
                ) from None
            return name
    return None


def _is_code(table: Table, column: int, needed: Mask) -> bool:
    texts = set(table.cells(column).texts[needed])
    return len(texts) == 1 and texts.pop().isdigit()


def by_dates(table: Table, columns: Sequence[int]) -> list[list[int]]:
    """The columns in groups that share their dates, as series side by side do not."""
    groups: dict[int | None, list[int]] = {}
    for column in columns:
        groups.setdefault(_own_dates(table, column), []).append(column)
    return list(groups.values())


def _own_dates(table: Table, column: int) -> int | None:
    """Series side by side, as a terminal exports them, each have dates of their own on the left."""
    found = table.date_columns
    if len(found) < 2 or column < found[0]:
        return None
    apart = all(np.diff(found) > 1) and found[-1] + 1 < len(table.names)
    alike = len({words.fold(table.headings[i]) for i in found}) == 1
    spaced = all(not table.headings[i - 1] for i in found[1:])
    return max(i for i in found if i < column) if apart and (alike or spaced) else None


def choose_dates(
    table: Table, columns: Sequence[int], options: Options, messages: Messages
) -> tuple[int, Dates] | None:
    """The column that dates one group of columns, and its dates; None if the file has none."""

    def read(column: int, messages: Messages) -> Dates:
        return read_dates(table.cells(column), table.names[column], table.place, options, messages)

    if options.date_column is not None:
        candidates = [table.find(options.date_column, "date_column")]
    elif (own := _own_dates(table, columns[0])) is not None:
        candidates = [own]
    else:
        candidates = _varying(table, table.date_columns)
    if not candidates:
        _require_no_dates(table, columns, options)
        return None
    best = candidates[0]
    if len(candidates) > 1:
        readings = {column: read(column, Messages()) for column in candidates}
        best = min(candidates, key=lambda column: LONGEST_DAYS[readings[column].periods[0]])
        if not all(_agree(readings[best], other) for other in readings.values()):
            best = _value_dates(table, candidates)
            messages.summary.append(f"The dates are those of column {quoted(table.names[best])}.")
    if options.date_column is None and words.names_other_dates(table.names[best]):
        messages.warnings.append(
            f"The only dates are those of column {quoted(table.names[best])}, which may not be the "
            f"days on which the rates held. If they will do, give it as {option('date_column')}."
        )
    return best, read(best, messages)


def _value_dates(table: Table, candidates: list[int]) -> int:
    """Of columns of different dates, the one that says when each rate held."""
    own = [i for i in candidates if not words.names_other_dates(table.names[i])]
    plain = [i for i in own if words.word(table.names[i]) in words.DATE]
    valued = [i for i in own if words.names_value_dates(table.names[i])]
    for found in (own, (valued or plain) if plain else []):
        if len(found) == 1:
            return found[0]
    raise ReadError(
        f"Several columns hold different dates: {listing(table.names[i] for i in candidates)}. "
        f"Choose one with {option('date_column')}."
    )


def _varying(table: Table, columns: list[int]) -> list[int]:
    """Columns of dates, less any that is constant, such as the day of the download."""
    if len(columns) < 2:
        return columns
    some = sample(table.rows)
    return [column for column in columns if len(set(Cells(some, column).texts)) > 1] or columns


def _agree(fine: Dates, coarse: Dates) -> bool:
    """Whether each date lies in the other column's period, as 31 January does in January."""
    both = ~np.isnat(fine.instants) & ~np.isnat(coarse.instants)
    days = (fine.instants.astype("M8[D]") - coarse.instants.astype("M8[D]"))[both].astype(np.int64)
    return bool(((days >= 0) & (days < LONGEST_DAYS[coarse.periods[0]])).all())


def _require_no_dates(table: Table, columns: Sequence[int], options: Options) -> None:
    """Dates in an unknown form must not pass for none: the rows might be newest first."""
    some = sample(table.rows)
    for column in sorted(set(range(len(table.names))) - set(columns)):
        cells = Cells(some, column)
        texts = cells.texts[cells.kinds > Kind.NO_QUOTE]
        worded = cells.texts[cells.kinds >= Kind.DATE]
        alike = sum(bool(_LIKE_A_DATE.search(text)) for text in set(worded))
        named = _tells_time(table, column, cells)
        if len(texts) and (named or alike > max(1, len(some) / 10)):
            row = int(np.argmax(table.cells(column).kinds > Kind.NO_QUOTE))
            raise ReadError(
                f"Column {quoted(table.names[column])} seems to hold dates, but "
                f"{quoted(texts[0])} in {table.place(row)} is in no known form. Describe it with "
                f"{option('date_format')}, for example '%d%m%Y', or delete the column."
            )
    for name in ("start", "end", "date_format"):
        if getattr(options, name) is not None:
            raise ReadError(
                f"{option(name)} needs dates, and the file has none that can be read. Leave it "
                f"out, or give {option('date_column')}."
            )
