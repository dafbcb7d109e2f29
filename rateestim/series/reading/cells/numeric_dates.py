"""Dates that are written as numbers: 20060108, 200601, 2006, Excel's serials and Unix times."""

from __future__ import annotations

import datetime
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from rateestim.exceptions import ReadError
from rateestim.numerics.arrays import Array
from rateestim.series.reading.cells.grid import Mask, Positions
from rateestim.series.reading.common.messages import Messages

Instants = NDArray[np.datetime64]

# A number's size says which form it is in; 1990.1 is October 1990.
FORMS = {
    "year": (1600, 2200),
    "year.month": (1600, 2200),
    "serial": (3000, 100_000),
    "month": (160_001, 220_000),
    "day": (16_000_101, 30_000_000),
    "seconds": (3e8, 5e9),
    "milliseconds": (3e11, 5e12),
}
_BUDDHIST_ERA = 543
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")
_UNIX_EPOCH = np.datetime64("1970-01-01", "us")


def calendar_dates(year: Positions, month: Positions, day: Positions) -> Instants:
    """Dates from their parts; NaT for one that the calendar does not have."""
    months = np.asarray(12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + np.asarray(day - 1).astype("m8[D]")
    valid = (year >= 1000) & (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    return np.where(valid, days.astype("M8[us]"), np.datetime64("NaT", "us"))


def era_offset(years: Positions) -> int:
    """What to take from years that are all of the Buddhist era, as Thailand's are; else 0."""
    latest = datetime.date.today().year + _BUDDHIST_ERA + 1
    buddhist = len(years) and 1900 + _BUDDHIST_ERA <= years.min() <= years.max() <= latest
    return _BUDDHIST_ERA if buddhist else 0


def as_floats(texts: Iterable[str]) -> Array:
    """Plain numbers as floats, and anything else as NaN."""
    texts = (text.replace(",", ".") for text in texts)
    return np.array([float(t) if t.replace(".", "", 1).isdecimal() else np.nan for t in texts])


def in_form(values: Array, form: str) -> tuple[Mask, Instants]:
    """Which values are dates in one form, and those dates."""
    low, high = FORMS[form]
    fits = (values >= low) & (values < high)
    known = np.where(fits, values, low)
    whole, one = known.astype(np.int64), np.ones(len(values), dtype=np.int64)
    if form == "serial":
        return fits, _EXCEL_EPOCH + np.round(known * 86_400).astype("m8[s]")
    if form in ("seconds", "milliseconds"):
        return fits, _UNIX_EPOCH + whole.astype("m8[s]" if form == "seconds" else "m8[ms]")
    if form == "year.month":
        months = np.round(100 * (known - whole)).astype(np.int64)
        instants = calendar_dates(whole, months, one)
        return fits & (abs(whole + months / 100 - known) < 1e-9) & ~np.isnat(instants), instants
    if form == "day":
        whole = whole - 10_000 * era_offset(whole[fits] // 10_000) * fits
        known = whole + known % 1
        instants = calendar_dates(whole // 10_000, whole // 100 % 100, whole % 100)
    elif form == "month":
        instants = calendar_dates(whole // 100, whole % 100, one)
    else:
        instants = calendar_dates(whole, one, one)
    return fits & (whole == known) & ~np.isnat(instants), instants


def numeric_dates(texts: Iterable[str], messages: Messages) -> tuple[Instants, str]:
    """Numbers as dates in the form that most of them have, or NaT, and the period they name."""
    values = as_floats(texts)
    form = max(FORMS, key=lambda form: np.count_nonzero(in_form(values, form)[0]))
    fits, instants = in_form(values, form)
    if form == "serial" and fits.any():
        _check_epoch(values[fits])
        messages.summary.append("The dates were read as Excel serial numbers.")
    period = {"year": "year", "month": "month", "year.month": "month"}.get(form, "day")
    return np.where(fits, instants, np.datetime64("NaT", "us")), period


def _check_epoch(serials: Array) -> None:
    """Days counted as R, Stata or an old Mac does give a working week with no Monday in it."""
    saturday, _, monday, *_ = counts = np.bincount(serials.astype(np.int64) % 7, minlength=7)
    if saturday >= 3 and not monday and np.count_nonzero(counts) == 5:
        raise ReadError(
            "The dates are day numbers, but not Excel's: counted from 1900 they fall on Saturdays "
            "and never on Mondays. Export them as dates, such as 2012-09-10."
        )
