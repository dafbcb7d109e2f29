"""Read a panel of yields: dates by maturities."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import pandas as pd

from rateestim.exceptions import ReadError
from rateestim.series.checking import Rates
from rateestim.series.par_yields import par_to_zero
from rateestim.series.reading import reader
from rateestim.series.reading.common.messages import Messages, counted, listing, quoted
from rateestim.series.reading.common.options import Name, Options, as_list
from rateestim.series.reading.formats.source import Source
from rateestim.series.reading.maturities import UNITS_A_YEAR, maturities
from rateestim.series.reading.plausibility import about_dates, about_units
from rateestim.series.reading.tables.columns import choose_columns
from rateestim.series.reading.tables.rows import filtered_rows
from rateestim.series.reading.tables.table import Table

_SIGNS = {
    "zero": r"(?<![a-z])(zero|spot|sveny\d|zc\d|sr_\d)|即期",
    "par": r"(?<![a-z])(par|ytm|cmt)(?![a-z])|constant.maturity|yields?.to.maturity|riflgfc|svenpy"
    r"|\b[dw]?gs\d|\bpy_\d|到期收益率",
}
# The US Treasury and Japan's Ministry of Finance say nothing of the kind, but keep their headings.
_PAR_HEADINGS = (
    r"6 mo\|1 yr\|2 yr\|3 yr\|5 yr\|7 yr\|10 yr|9(y|年)\|10\1\|15\1\|20\1\|25\1\|30\1\|40\1"
)


def read_curves(
    source: Source,
    columns: Iterable[Name] | Mapping[Name, float] | None = None,
    *,
    kind: str = "auto",
    bootstrap: bool = False,
    units: str = "auto",
    maturity_unit: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    r"""Read yield curves, one a date, with the options of `read_rates`.

    Parameters
    ----------
    source : path, "-" or file object
        The file.
    columns : list or mapping, optional
        The columns of yields; by default, all whose headings give a maturity, as ``3 Mo``,
        ``10Y``, ``SVENY05`` and ``1年`` do. A mapping gives each column's maturity in years.
    kind : {"auto", "zero", "par"}
        What the file holds. ``"auto"`` takes it for zero yields, unless its headings or its name
        show that they are par yields.
    bootstrap : bool, default False
        Whether to turn par yields into continuously compounded zero yields, with `par_to_zero`.
    units : {"auto", "decimal", "percent", "bp"}
        The units of the yields, on which the bootstrap depends.
    maturity_unit : {"days", "weeks", "months", "years"}, optional
        The unit of headings that are bare numbers, where the numbers do not show it.

    Returns
    -------
    pandas.DataFrame
        Yields in the file's units, oldest first, with NaN for no quote. The columns are
        maturities in years, shortest first. A date or a maturity with no quote at all is left
        out. ``attrs["kind"]`` is ``"zero"`` or ``"par"``; ``attrs["reading"]`` says what was read.

    Raises
    ------
    ReadError
        As `read_rates` does, and if no column has a maturity or two have the same.

    Warns
    -----
    DataWarning
        As `read_rates` does, and for columns of numbers that were left out.

    Examples
    --------
    >>> import io
    >>> read_curves(io.StringIO("date,10Y,3 Mo\n2024-01-15,4.1,5.4\n2024-01-16,ND,5.3\n"))
    maturity    0.25   10.00
    date
    2024-01-15    5.4    4.1
    2024-01-16    5.3    NaN
    """
    _check(columns, kind, maturity_unit)
    wanted, settings, messages = as_list(columns), Options(**options), Messages()
    table = reader.find_table(source, wanted, settings, messages)
    if isinstance(columns, Mapping) and columns:
        years = {table.find(name, "columns"): float(value) for name, value in columns.items()}
    else:
        chosen = choose_columns(
            table, wanted or None, filtered_rows(table, settings, Messages()), settings
        )
        labels = {column: [table.headings[column], *table.aliases[column]] for column in chosen}
        years = maturities(labels, maturity_unit, messages)
        unknown = [table.names[column] for column in chosen if column not in years]
        if not years or (wanted and unknown):
            raise ReadError(
                f"No maturity can be read from the headings {listing(unknown)}. Write them like "
                "'3M' or '10Y', or give each in years, as in columns={'name': 0.25}."
            )
        if not wanted:
            years = _of_one_kind(table, years, "par" if kind == "par" else "zero")
        if others := [table.names[column] for column in chosen if column not in years]:
            messages.summary.append(f"Left out {listing(others)}: not yields of this curve.")
            messages.warnings.append(
                f"{messages.summary[-1]} columns= chooses the columns to read."
            )
    frame = _panel(table, years, settings, messages)
    kind = _kind(table, years, source, kind, messages)
    if bootstrap and kind == "par":
        frame, kind = par_to_zero(frame, units=units), "zero"
        messages.summary.append("They were bootstrapped to zero yields.")
    elif bootstrap:
        messages.warnings.append(
            "Nothing was bootstrapped, since these are taken for zero yields. If they are par "
            "yields, give kind='par'."
        )
    summary = (
        f"Read {counted(len(frame), 'curve')} of {kind} yields, {reader.extent(frame.index)}, at "
        f"{', '.join(f'{maturity:.3g}' for maturity in frame.columns)} years; "
        f"{counted(int(frame.isna().sum().sum()), 'cell')} had no quote."
    )
    frame.attrs |= {"kind": kind, "reading": " ".join([summary, *dict.fromkeys(messages.summary)])}
    messages.warn(stacklevel=2)
    return frame


def _check(columns: object, kind: str, unit: str | None) -> None:
    if kind not in ("auto", "zero", "par"):
        raise ReadError(f"kind must be 'auto', 'zero' or 'par', not {kind!r}.")
    if unit not in (None, *UNITS_A_YEAR):
        raise ReadError(f"maturity_unit must be one of {listing(UNITS_A_YEAR)}, not {unit!r}.")
    for name, years in columns.items() if isinstance(columns, Mapping) else ():
        if not isinstance(years, Real) or not 0 < float(years) < math.inf:
            raise ReadError(
                f"The maturity of {quoted(name)} must be a positive number of years, not {years!r}."
            )


def _shown_kind(*labels: str) -> str | None:
    """The kind of yield that some labels name, if they name just one."""
    text = "|".join(labels).casefold()
    shown = [kind for kind, sign in _SIGNS.items() if re.search(sign, text)]
    return shown[0] if len(shown) == 1 else None


def _of_one_kind(table: Table, years: dict[int, float], kind: str) -> dict[int, float]:
    """Where a file has zero and par yields side by side, only those of one kind."""
    kinds = {column: _shown_kind(table.headings[column]) for column in years}
    if {"zero", "par"} <= set(kinds.values()):
        return {column: years[column] for column in years if kinds[column] == kind}
    return years


def _kind(
    table: Table, columns: Iterable[int], source: Source, given: str, messages: Messages
) -> str:
    headings = [table.headings[column] for column in columns]
    name = os.path.basename(source) if isinstance(source, str | os.PathLike) else ""
    shown = (
        _shown_kind(*headings)
        or _shown_kind(*(label for column in columns for label in table.aliases[column]))
        or _shown_kind(name)
        or ("par" if re.search(_PAR_HEADINGS, "|".join(table.headings).casefold()) else None)
    )
    if all(re.search(r"tp\d+$", heading, re.IGNORECASE) for heading in headings):
        messages.warnings.append(f"The headings {listing(headings)} name term premia, not yields.")
    if given == "auto":
        messages.summary.append(
            f"The file's headings or name show {shown} yields."
            if shown
            else "The file does not say whether they are zero or par yields; kind= does."
        )
        return shown or "zero"
    if shown not in (None, given):
        messages.warnings.append(
            f"The file's headings or name show {shown} yields, but kind={given!r} was given."
        )
    return given


def _panel(
    table: Table, years: dict[int, float], options: Options, messages: Messages
) -> pd.DataFrame:
    """The columns that have quotes, in order of maturity."""
    series: dict[float, pd.Series] = {}
    names = [table.names[column] for column in years]
    for column, maturity in zip(
        reader.read_series(table, [*names], options, messages), years.values(), strict=True
    ):
        if (quotes := column.dropna()).empty:
            messages.summary.append(f"Column {quoted(column.name)} has no quote on these dates.")
        elif maturity in series:
            raise ReadError(
                f"The maturity of {maturity:.4g} years is repeated, in columns "
                f"{quoted(series[maturity].name)} and {quoted(column.name)}. Keep one column for "
                "each maturity, with columns= or by deleting the other."
            )
        else:
            series[maturity] = column
            messages.warnings += about_units(Rates(quotes.to_numpy(), quotes.index, quotes.name))
    if not series:
        raise ReadError(f"The columns {listing(names)} have no quote. Check the file.")
    frame = reader.side_by_side(series.values()).set_axis(pd.Index(series, name="maturity"), axis=1)
    messages.warnings += about_dates(frame.index)
    return frame.sort_index(axis=1)
