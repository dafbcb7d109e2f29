"""Read a column of numbers, with either decimal mark."""

from __future__ import annotations

import numpy as np

from rateestim.exceptions import ReadError
from rateestim.numerics.arrays import Array
from rateestim.series.reading.cells.grid import Cells, Mask, plain, sample
from rateestim.series.reading.cells.shapes import Kind, number_shape
from rateestim.series.reading.common.messages import Messages, counted, quoted
from rateestim.series.reading.common.options import Options, option
from rateestim.series.reading.common.words import by_value
from rateestim.series.reading.tables.table import Table

_OTHER_MARK = {".": ",", ",": "."}


def unquoted(cells: Cells, options: Options) -> Mask:
    """The cells that are empty, or hold a mark for "no quote"."""
    found: Mask = cells.kinds <= Kind.NO_QUOTE
    if options.marks:
        marks = {by_value(plain(mark)) for mark in options.marks}
        listed = {text for text in set(cells.texts) if by_value(text) in marks}
        found |= np.array([text in listed for text in cells.texts], dtype=bool)
    return found


def read_numbers(
    table: Table, column: int, needed: Mask, options: Options, messages: Messages
) -> Array:
    """The numbers of a column, NaN for no quote. Anything else in a needed row is an error."""
    cells = table.cells(column)
    quotes = ~unquoted(cells, options)
    readable = _readable(cells)
    mark = options.decimal or _find_mark(table, column, readable, quotes, messages)
    values, flagged = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool)
    for shape, rows in cells.by_shape(Kind.NUMBER):
        form = number_shape(shape)
        assert form is not None
        flagged[rows] = form.flagged
        for part, own_mark in ((rows[cells.stored[rows]], "."), (rows[~cells.stored[rows]], mark)):
            part = part[readable[own_mark][part]]
            digits = "\n".join([text[form.digits] for text in cells.texts[part]])
            digits = digits.translate(str.maketrans(own_mark, ".", "' " + _OTHER_MARK[own_mark]))
            values[part] = np.array(digits.split(), dtype=float) * (-1 if form.negative else 1)
    stray = np.flatnonzero(needed & quotes & ~np.isfinite(values))
    if len(stray):
        row, text = stray[0], cells.texts[stray[0]]
        others = f" (and {counted(len(stray) - 1, 'more such row')})" if len(stray) > 1 else ""
        held = f"Column {quoted(table.names[column])} has {quoted(text)} in {table.place(row)}"
        if readable[_OTHER_MARK[mark]][row] and not readable[mark][row]:
            raise ReadError(
                f"{held}{others}, but the decimal mark is {mark!r}. Correct the file, or give "
                f"{option('decimal')}."
            )
        raise ReadError(
            f"{held}, which is not a number{others}. Correct it, or, if it means no quote, give "
            f"it as {option('missing')}."
        )
    if (flagged := flagged & needed & quotes).any():
        messages.summary.append(
            f"Kept {counted(int(flagged.sum()), 'rate')} with a flag, such as "
            f"{quoted(cells.texts[flagged.argmax()])} in {table.place(flagged.argmax())}."
        )
    return np.where(quotes, values + 0.0, np.nan)  # adding zero turns -0.0 into 0.0


def _readable(cells: Cells) -> dict[str, Mask]:
    """For each decimal mark, the cells that are numbers under it."""
    readable = {mark: np.zeros(len(cells), dtype=bool) for mark in _OTHER_MARK}
    for shape, rows in cells.by_shape(Kind.NUMBER):
        form = number_shape(shape)
        assert form is not None
        for mark in form.marks:
            groups_thousands = _OTHER_MARK[mark] in shape
            readable[mark][rows] = not groups_thousands or [
                text[form.digits.start] != "0" for text in cells.texts[rows]
            ]
    return readable


def _find_mark(
    table: Table, column: int, readable: dict[str, Mask], quotes: Mask, messages: Messages
) -> str:
    """The decimal mark of a column. A lone mark is never taken to group thousands unasked."""
    cells = table.cells(column)
    written = quotes & ~cells.stored
    proofs = {
        mark: np.count_nonzero(written & readable[mark] & ~readable[other])
        for mark, other in _OTHER_MARK.items()
    }
    either = np.flatnonzero(written & readable["."] & readable[","])
    joined = "".join(cells.texts[either])
    doubtful = [mark for mark in _OTHER_MARK if mark in joined]  # as in 1.234 or 1,234
    if not doubtful:
        return "," if proofs[","] > proofs["."] else "."
    mark = doubtful[0]
    row = next(row for row in either if mark in cells.texts[row])
    example = f"{quoted(cells.texts[row])} in {table.place(row)}"
    if len(doubtful) == 1 and (proofs[mark] or not proofs[_OTHER_MARK[mark]]):
        if proofs[mark] > proofs[_OTHER_MARK[mark]]:
            return mark
        shown = _marks_shown(table)
        if shown == {mark} or (not shown and (mark == "." or table.separator == ";")):
            return mark
        hundreds = any(len(text) >= 3 and text.isdigit() for text in cells.texts[either])
        if not shown and not hundreds and table.separator != ",":
            messages.warnings.append(
                f"The comma of {example} was read as a decimal mark. If it groups thousands, give "
                f"'.' as {option('decimal')}."
            )
            return mark
    raise ReadError(
        f"Column {quoted(table.names[column])} has {example}, where {mark!r} could be a decimal "
        f"mark or group thousands. Give the decimal mark as {option('decimal')}."
    )


def _marks_shown(table: Table) -> set[str]:
    """The decimal marks that some number written anywhere in the table proves."""
    rows, shown = sample(table.rows), set()
    for column in set(range(len(table.names))) - set(table.date_columns):
        cells = Cells(rows, column)
        readable = _readable(cells)
        for mark, other in _OTHER_MARK.items():
            if (readable[mark] & ~readable[other] & ~cells.stored).any():
                shown.add(mark)
    return shown
