"""Read a column of dates."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rateestim.exceptions import ReadError
from rateestim.series.reading.cells.grid import Cells, Mask, Positions
from rateestim.series.reading.cells.numeric_dates import (
    Instants,
    calendar_dates,
    era_offset,
    numeric_dates,
)
from rateestim.series.reading.cells.shapes import Kind, date_shape
from rateestim.series.reading.common.messages import Messages, quoted
from rateestim.series.reading.common.options import Options, option

LONGEST_DAYS = {"day": 1, "week": 7, "month": 31, "quarter": 92, "half-year": 184, "year": 366}
_ABSENT = -1
_NOT_A_TIME = np.datetime64("NaT", "us")


@dataclass(frozen=True)
class Dates:
    """The first instant of each cell's period, or NaT, and whether that is a day, a month, ..."""

    instants: Instants
    periods: NDArray[np.object_]


class _Fields(dict[str, Positions]):
    """The year, month, ... of every row; `_ABSENT` where a row's date has no such field."""

    def __init__(self, size: int) -> None:
        self.size = size

    def __missing__(self, name: str) -> Positions:
        self[name] = np.full(self.size, _ABSENT)
        return self[name]

    def has(self, name: str) -> Mask:
        return np.asarray(self[name] != _ABSENT)

    def value(self, name: str, default: int | Positions) -> Positions:
        return (
            np.where(self.has(name), self[name], default) if name in self else np.asarray(default)
        )


def read_dates(
    cells: Cells, heading: str, place: Callable[[int], str], options: Options, messages: Messages
) -> Dates:
    """The dates of a column. Cells that are not dates come out as NaT, for the caller to judge."""

    def cite(row: int) -> str:
        return f"{quoted(cells.texts[row])} in {place(row)}"

    if options.date_format is not None:
        instants = formatted_dates(cells, options.date_format)
        return Dates(instants, np.full(len(cells), "day", dtype=object))
    fields, periods = _split_fields(cells)
    _convert_years(fields, periods, cite, messages)
    if fields.has("left").any():
        dayfirst = options.dayfirst if options.dayfirst is not None else _declared_order(heading)
        _check_short_years(fields, "left", "right", cite, settled=dayfirst is not None)
        dayfirst = _find_order(fields, cite, messages) if dayfirst is None else dayfirst
        day, month = ("left", "right") if dayfirst else ("right", "left")
        fields["day"] = fields.value(day, fields["day"])
        fields["month"] = fields.value(month, fields["month"])
    else:
        _check_short_years(fields, "day", "month", cite, settled=options.dayfirst is not None)
    _check_years_present(fields, cite)
    instants = _assemble(fields)
    if fields.has("left").any():
        instants = _undo_swaps(instants, fields, cite, messages)
    numeric = np.flatnonzero(cells.kinds == Kind.NUMBER)
    if len(numeric):
        instants[numeric], periods[numeric] = numeric_dates(cells.texts[numeric], messages)
    return Dates(instants, periods)


def formatted_dates(cells: Cells, date_format: str) -> Instants:
    """Dates in a given ``strptime`` format; a workbook's true dates need none."""
    # As elsewhere, keep the clock time and drop the offset.
    texts = pd.Series(cells.texts, dtype=object)
    if date_format.endswith("%z"):
        date_format = date_format[:-2].rstrip()
        texts = texts.str.replace(r"\s*(Z|[-+]\d\d:?\d\d)$", "", regex=True)
    parsed = pd.DatetimeIndex(pd.to_datetime(texts, format=date_format, errors="coerce", utc=True))
    parsed = parsed.tz_localize(None).as_unit("us")
    instants: Instants = parsed.to_numpy(copy=True)
    if "%y" in date_format:
        rows = np.flatnonzero(parsed.notna())
        known = parsed[rows]
        years = _full_years(known.year.to_numpy(np.int64) % 100)
        days = calendar_dates(years, known.month.to_numpy(), known.day.to_numpy())
        instants[rows] = days + (known - known.normalize()).to_numpy()
    if (stored := cells.stored & (cells.kinds == Kind.DATE)).any():
        instants[stored] = _assemble(_split_fields(cells)[0])[stored]
    return instants


def _split_fields(cells: Cells) -> tuple[_Fields, NDArray[np.object_]]:
    fields, periods = _Fields(len(cells)), np.full(len(cells), "day", dtype=object)
    for shape, rows in cells.by_shape(Kind.DATE):
        form = date_shape(shape)
        assert form is not None
        periods[rows] = form.period
        for name, value in form.fixed.items():
            fields[name][rows] = value
        characters = cells.texts[rows].astype(f"U{len(shape)}").view(np.uint32)
        digits = characters.reshape(len(rows), -1)
        for name, (start, stop) in form.spans.items():
            places = 6 if name == "fraction" else stop - start
            weights = 10 ** np.arange(places - 1, -1, -1)[: stop - start]
            short = name == "year" and places == 2
            fields["short_year" if short else name][rows] = (digits[:, start:stop] - 48) @ weights
    return fields, periods


def _declared_order(heading: str) -> bool | None:
    """The order in a heading such as ``Date (dd/mm/yyyy)``."""
    declared = re.search(r"\b(dd\Wmm|mm\Wdd)\Wyy", heading.lower())
    return None if declared is None else declared[1].startswith("dd")


def _convert_years(
    fields: _Fields, periods: NDArray[np.object_], cite: Callable[[int], str], messages: Messages
) -> None:
    """Allow for years of the Buddhist era, and for fiscal years written as 2009-10."""
    rows = np.flatnonzero(fields.has("year"))
    if offset := era_offset(fields["year"][rows]):
        fields["year"][rows] -= offset
        messages.summary.append("The years were read as those of the Buddhist era.")
    years = fields["year"][rows]
    monthly = len(set(years)) > 1 and (periods[rows] == "month").all()
    if monthly and (fields["month"][rows] == (years + 1) % 100).all():
        fields["month"][rows], periods[rows] = 1, "year"
        messages.warnings.append(
            f"The dates, such as {cite(rows[0])}, are fiscal years. Each is dated 1 January of "
            "the year in which it begins."
        )


def _find_order(fields: _Fields, cite: Callable[[int], str], messages: Messages) -> bool:
    """Whether the day comes first, as a day past the 12th shows, or else even spacing."""
    left, right = fields["left"], fields["right"]
    day_first = np.flatnonzero((left > 12) & (right <= 12))
    month_first = np.flatnonzero((right > 12) & (left <= 12))
    if len(day_first) and len(month_first):
        raise ReadError(
            f"The date {cite(day_first[0])} has its day first, but {cite(month_first[0])} has its "
            f"month first. Correct the file, or, if the year is first, give "
            f"{option('date_format')}."
        )
    unclear = np.flatnonzero((left != right) & (left <= 12) & (right <= 12))
    if len(day_first) or len(month_first) or not len(unclear):
        return not len(month_first)
    rows = fields.has("left")
    years = np.where(fields.has("year"), fields["year"], _full_years(fields["short_year"]))[rows]
    by_day = _unevenness(calendar_dates(years, right[rows], left[rows]))
    by_month = _unevenness(calendar_dates(years, left[rows], right[rows]))
    if min(by_day, by_month) < 2.5 and 20 < max(by_day, by_month) < np.inf:
        first = "day" if by_day < by_month else "month"
        messages.summary.append(f"The dates were read {first} first, which spaces them evenly.")
        return by_day < by_month
    raise ReadError(
        f"The dates, such as {cite(unclear[0])}, read both day first and month first. Give "
        f"{option('dayfirst')}."
    )


def _unevenness(instants: Instants) -> float:
    """The longest gap over the shortest; infinite for too few dates to tell."""
    gaps = np.diff(np.unique(instants[~np.isnat(instants)])).astype(np.int64)
    return float(gaps.max() / gaps.min()) if len(gaps) >= 5 else np.inf


def _check_short_years(
    fields: _Fields, left: str, middle: str, cite: Callable[[int], str], *, settled: bool
) -> None:
    """Refuse 24/01/15 where the rows would lie closer together with the year first."""
    rows = np.flatnonzero(fields.has("short_year") & fields.has(left))
    if settled or len(rows) < 2:
        return
    first, second, third = (fields[name][rows] for name in (left, middle, "short_year"))
    year_first = _typical_gap(calendar_dates(_full_years(first), second, third))
    year_last = min(
        _typical_gap(calendar_dates(_full_years(third), second, first)),
        _typical_gap(calendar_dates(_full_years(third), first, second)),
    )
    if year_first < year_last:
        raise ReadError(
            f"The dates, such as {cite(rows[0])}, may begin or end with the year. Give "
            f"{option('date_format')}, for example '%y/%m/%d', or, if the year is last, "
            f"{option('dayfirst')}."
        )


def _typical_gap(instants: Instants) -> float:
    days = np.unique(instants.astype("M8[D]"))
    if len(days) < 2 or np.isnat(days).any():
        return np.inf
    return float(np.median(np.diff(days).astype(np.int64)))


def _check_years_present(fields: _Fields, cite: Callable[[int], str]) -> None:
    """Refuse Jan-05, Jan-06, ..., which could be days without a year."""
    rows = np.flatnonzero(fields.has("short_year") & fields.has("month") & ~fields.has("day"))
    years, months = fields["short_year"][rows], fields["month"][rows]
    if len(rows) > 1 and years.min() >= 1 and years.max() <= 31:
        new_year, new_month = np.diff(years) != 0, np.diff(months) != 0
        if new_year.sum() > new_month.sum():
            raise ReadError(
                f"The dates, such as {cite(rows[0])}, seem to have a day but no year. Add the "
                f"year, or, if they are months, give {option('date_format')}, such as '%b-%y'."
            )


def _full_years(short: Positions) -> Positions:
    """Two-digit years lie in the past, unless they run on from this year without a break."""
    latest, present = datetime.date.today().year % 100, set(np.unique(short).tolist())
    while latest in present and latest + 1 in present:
        latest += 1
    if latest == 99:  # no break anywhere
        latest = datetime.date.today().year % 100
    return np.where(short <= latest, 2000, 1900) + short


def _assemble(fields: _Fields) -> Instants:
    year = fields["year"]
    if fields.has("short_year").any():
        year = np.where(fields.has("short_year"), _full_years(fields["short_year"]), year)
    if "era" in fields:
        year = np.where(fields.has("era"), fields["era"] + fields["reign"], year)
    month = fields.value("month", 3 * fields.value("quarter", 2 * fields.value("half", 1) - 1) - 2)
    instants = calendar_dates(year, month, fields.value("day", 1))
    if "week" in fields:
        # An ISO year's first week is the one with 4 January in it; 1970 began on a Thursday.
        new_year = instants.astype("M8[D]").astype(np.int64)
        monday = instants + (3 - (new_year + 6) % 7 + 7 * (fields["week"] - 1)).astype("m8[D]")
        in_year = (monday + np.timedelta64(3, "D")).astype("M8[Y]") == instants.astype("M8[Y]")
        weekly = np.where(in_year, monday, _NOT_A_TIME)
        instants = np.where(fields.has("week"), weekly, instants)
    return instants + _time_of_day(fields, instants) if "hour" in fields else instants


def _time_of_day(fields: _Fields, days: Instants) -> NDArray[np.timedelta64]:
    hour, minute, second = (fields.value(name, 0) for name in ("hour", "minute", "second"))
    valid = (hour <= 24) & (minute < 60) & (second <= 60)
    hour = np.where(fields.has("meridiem"), hour % 12 + fields["meridiem"], hour)
    minutes = 60 * hour + minute
    zone = fields["zone_sign"] * (
        60 * fields.value("zone_hours", 0) + fields.value("zone_minutes", 0)
    )
    timed = fields.has("hour")
    # Daily quotes keep their local date. Intraday ones need one clock across summer time.
    if np.ptp(zone[timed]) and _is_intraday(days[timed], minutes[timed]):
        minutes = minutes - zone
    elapsed = ((60 * minutes + second) * 10**6 + fields.value("fraction", 0)).astype("m8[us]")
    return np.where(valid, elapsed, np.timedelta64("NaT", "us"))


def _is_intraday(days: Instants, minutes: Positions) -> bool:
    return len(np.unique(days + minutes.astype("m8[m]"))) > len(np.unique(days))


def _undo_swaps(
    instants: Instants, fields: _Fields, cite: Callable[[int], str], messages: Messages
) -> Instants:
    """Repair a column in which a spreadsheet converted, wrongly, only the days up to the 12th."""
    known = ~np.isnat(instants)
    converted = known & ~fields.has("left")
    if not converted.any() or fields["day"][converted].max() > 12 or _in_order(instants[known]):
        return instants
    swapped = calendar_dates(fields["year"], fields["day"], fields["month"])
    repaired = np.where(converted, swapped + (instants - instants.astype("M8[D]")), instants)
    if not _in_order(repaired[known]):
        return instants
    row = int(np.argmax(converted & (repaired != instants)))
    messages.warnings.append(
        f"A spreadsheet has swapped day and month in some dates, such as {cite(row)}. They were "
        "swapped back, which puts the rows in order. Check them against the original download."
    )
    return repaired


def _in_order(instants: Instants) -> bool:
    return bool((instants[1:] >= instants[:-1]).all() or (instants[1:] <= instants[:-1]).all())
