"""Choose among a file's tables and sheets, and join those that continue one another."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from rateestim.exceptions import ReadError
from rateestim.series.reading.cells.dates import LONGEST_DAYS, read_dates
from rateestim.series.reading.cells.grid import Cells, Row
from rateestim.series.reading.common.messages import Messages, counted, listing
from rateestim.series.reading.common.options import Name, Options, option
from rateestim.series.reading.common.words import fold, names_dates
from rateestim.series.reading.tables.table import Table

_SIDE_TABLE_ROWS = 12


def one_table(
    tables: list[Table], columns: Sequence[Name], options: Options, messages: Messages
) -> Table:
    """The table that holds the wanted columns, joined from its parts."""
    chosen = [table for table in tables if any(map(table.lookup, columns))] or tables
    chosen = [table for table in chosen if table.date_columns] or chosen
    main = max(chosen, key=lambda table: len(table.rows))
    chosen = [
        table
        for table in chosen
        if (not _is_beside(table, main) or (columns and _is_continued(table, main)))
        and not _is_coarser(table, main, options)
    ]
    sheets = list(dict.fromkeys(table.sheet for table in chosen))
    if len(chosen) > 1:
        named = bool(columns) and all(map(main.lookup, columns))
        alike = named or all(_keys(table) == _keys(main) for table in chosen)
        if len(sheets) > 1 and options.sheet is None:
            numbered = all(_continues(sheet, main.sheet) for sheet in sheets)
            if not (numbered and main.date_columns):
                raise ReadError(
                    f"Several sheets hold rates: {listing(sheets)}. Choose one, or several to "
                    f"join, with {option('sheet')}."
                )
        elif not alike and len(sheets) == 1:
            names = dict.fromkeys(name for table in chosen for name in _value_names(table))
            raise ReadError(
                f"The file has several tables, from {chosen[0].place(0)} and from "
                f"{chosen[1].place(0)}. Give one of {listing(names)} as {option('column')}."
            )
    kept = set(chosen)
    for table in tables:
        if table in kept:
            messages.summary += table.messages.summary
            messages.warnings += table.messages.warnings
        elif _might_belong(table, main) and not _is_coarser(table, main, options):
            messages.warnings.append(
                f"Left out {counted(len(table.rows), 'row')} from {table.place(0)} on, under a "
                f"different header: {listing(table.names, 5)}. If they belong to the series, give "
                "them the same header."
            )
        elif table.sheet == main.sheet and table.date_columns:
            messages.summary.append(f"Left out another table, from {table.place(0)} on.")
    if len(sheets) > 1:
        messages.summary.append(f"Joined {len(sheets)} sheets: {listing(sheets, 12)}.")
    return chosen[0] if len(chosen) == 1 else _joined(chosen, main)


def _value_names(table: Table) -> list[str]:
    return [name for i, name in enumerate(table.names) if i not in table.date_columns]


def _keys(table: Table) -> list[str]:
    """Names by which columns are matched across tables; a lone column of dates needs none."""
    lone = table.date_columns if len(table.date_columns) == 1 else []
    folded = [fold(name) for name in table.names]
    keys = folded if len(set(folded)) == len(folded) else table.names
    return ["" if i in lone else key for i, key in enumerate(keys)]


def _is_beside(table: Table, main: Table) -> bool:
    """Whether a table is a small one of something else, such as the latest quotes."""
    small = len(table.rows) <= min(_SIDE_TABLE_ROWS, len(main.rows) / 2)
    next_year = table.sheet != main.sheet and _continues(table.sheet, main.sheet)
    return small and not next_year and not set(_keys(table)) <= set(_keys(main))


def _is_continued(table: Table, main: Table) -> bool:
    """Whether a table has other dates than the main one, and all but one of its many headings."""
    own, usual = _keys(table), _keys(main)
    is_alike = len(own) == len(usual) > 2 and len(set(own) - set(usual)) <= 1
    return is_alike and _might_belong(table, main)


def _is_coarser(table: Table, main: Table, options: Options) -> bool:
    """Whether a table is of longer periods, as yearly averages below monthly rates are."""
    if table is main or table.sheet != main.sheet or not (table.date_columns and main.date_columns):
        return False

    def days(table: Table) -> int:
        cells = Cells(table.rows[:1], table.date_columns[0])
        dates = read_dates(cells, "", table.place, replace(options, dayfirst=True), Messages())
        return LONGEST_DAYS[dates.periods[0]]

    return days(table) > days(main)


def _continues(sheet: str | None, other: str | None) -> bool:
    """Whether two sheets' names differ as those of years or pages do."""
    if sheet is None or other is None:
        return False
    if all(re.search(r"(19|20)\d\d", name) for name in (sheet, other)):
        return re.sub(r"[\W\d_]", "", fold(sheet)) == re.sub(r"[\W\d_]", "", fold(other))
    return fold(sheet).rstrip("0123456789") == fold(other).rstrip("0123456789")


def _might_belong(table: Table, main: Table) -> bool:
    """Whether rows that are left out could be part of the series."""
    if table.sheet != main.sheet:
        has_years = re.search(r"(19|20)\d\d", table.sheet or "")
        is_alike = bool(table.date_columns) == bool(main.date_columns)
        return _continues(table.sheet, main.sheet) and bool(is_alike or has_years)
    if bool(table.date_columns) != bool(main.date_columns):
        return False
    if main.date_columns:
        column = main.date_columns[0]
        if set(table.cells(column).texts) <= set(main.cells(column).texts):
            return False
    above = table.origins[0][1][0] < main.origins[0][1][0]
    unrelated = set(_keys(table)) & set(_keys(main)) <= {""}
    announced = any(map(names_dates, main.headings))
    return not (above and unrelated and announced and _is_beside(table, main))


def _joined(tables: list[Table], main: Table) -> Table:
    keys, headings, aliases = _keys(main), list(main.headings), list(main.aliases)
    rows: list[Row] = []
    for table in tables:
        own = {key: column for column, key in enumerate(_keys(table))}
        for key in [key for key in own if key not in keys]:
            keys.append(key)
            headings.append(table.headings[own[key]])
            aliases.append(table.aliases[own[key]])
        if list(own) == keys[: len(own)]:
            rows += table.rows
        else:
            order = [own.get(key, len(own)) for key in keys]
            rows += [tuple(row[j] if j < len(row) else "" for j in order) for row in table.rows]
    origins = [origin for table in tables for origin in table.origins]
    return Table(headings, aliases, rows, origins, main.date_columns)
