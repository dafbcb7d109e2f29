"""The dates that come next, at a given frequency and on a market's working days."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rateestim.exceptions import InputError, ParameterError
from rateestim.series.spacing import DAYS_A_YEAR, Spacing


class Period(NamedTuple):
    """A frequency: its name, as `Spacing` has it, or none; and its length."""

    name: str
    years: float


# By name: steps a year, and the other spellings.
_PERIODS = {
    "business daily": (252, "b business-daily business"),
    "daily": (365, "d day"),
    "weekly": (52, "w week"),
    "monthly": (12, "m me month"),
    "quarterly": (4, "q qe quarter"),
    "half-yearly": (2, "6m 6me half-year"),
    "yearly": (1, "y ye a year annual"),
}
_LAST_YEAR = 9_999


def as_period(step: Any) -> Period:
    """The period that ``step`` names, or whose length in years it is."""
    is_number = isinstance(step, Real) and not isinstance(step, bool) and 0 < float(step) < math.inf
    for name, (steps_a_year, spellings) in _PERIODS.items():
        if (is_number and math.isclose(step * steps_a_year, 1, rel_tol=1e-3)) or (
            isinstance(step, str) and step.strip().lower() in (name, *spellings.split())
        ):
            return Period(name, 1 / steps_a_year)
    if not is_number:
        raise ParameterError(
            f"step must be 'B', 'D', 'W', 'M', 'Q', 'Y' or a number of years, not {step!r}."
        )
    return Period("", float(step))


def period_of(spacing: Spacing) -> Period:
    """The period of a series' own steps."""
    return Period(spacing.name if spacing.name in _PERIODS else "", spacing.dt)


def coming_dates(
    last: pd.Timestamp, period: Period, n: int, calendar: Any = None, data: Spacing | None = None
) -> pd.DatetimeIndex:
    """The ``n`` dates after ``last``.

    Business days skip the holidays of ``calendar``. So does any period, if ``data`` are spaced
    by business days.
    """
    start = last.tz_localize(None)
    if (end := start.year + math.ceil(1.1 * n * period.years) + 1) > _LAST_YEAR:
        raise InputError(f"{n:,} steps would run past the year {_LAST_YEAR}. Ask for fewer.")
    day, counts = np.datetime64(start.date()), np.arange(1, n + 1)
    closed = closed_days(calendar, range(start.year, end + 1))
    on_working_days = data is not None and data.name == "business daily"
    if period.name == "business daily" or (period.name == "daily" and on_working_days):
        days = np.busday_offset(day, counts, roll="backward", holidays=closed)
    elif period.name in ("daily", "weekly"):
        days = day + counts * (7 if period.name == "weekly" else 1)
    elif period.name:
        days = _months_on(day, counts * round(12 * period.years))
    else:
        seconds = np.rint(counts * period.years * DAYS_A_YEAR * 86_400).astype("timedelta64[s]")
        later = pd.DatetimeIndex(np.datetime64(start, "s") + seconds)
        if period.years * DAYS_A_YEAR < 1:
            return pd.DatetimeIndex(last + pd.TimedeltaIndex(seconds))
        days = later.to_numpy().astype("datetime64[D]")
    if on_working_days:
        days = np.busday_offset(days, 0, roll="modifiedfollowing", holidays=closed)
    dates = pd.DatetimeIndex(days.astype("datetime64[s]"))
    if start != start.normalize():
        dates = dates + (start - start.normalize())
    return dates.tz_localize(last.tz, ambiguous=np.ones(n, bool), nonexistent="shift_forward")


def _months_on(day: np.datetime64, months: Any) -> Any:
    """The same day of later months; their ends, if ``day`` is the last weekday of its own."""
    month = day.astype("datetime64[M]")
    firsts, ends = (month + months).astype(day.dtype), (month + months + 1).astype(day.dtype) - 1
    if np.busday_offset(day, 1, roll="backward").astype("datetime64[M]") > month:
        return ends
    return np.minimum(firsts + (day - month.astype(day.dtype)), ends)


def closed_days(calendar: Any, years: range) -> Any:
    """The holidays of ``calendar``: a code, an object of the ``holidays`` package, or dates."""
    if calendar is None:
        return []
    import holidays

    if isinstance(calendar, str):
        code, _, region = calendar.strip().upper().replace("TARGET", "ECB").partition("-")
        markets = holidays.list_supported_financial()
        find = holidays.financial_holidays if code in markets else holidays.country_holidays
        try:
            calendar = find(code, subdiv=region or None)
        except NotImplementedError as error:
            raise ParameterError(
                f"There is no calendar {calendar!r}. Give a market ({', '.join(markets)}), a "
                "country's code such as 'US', 'CN' or 'GB-ENG', or a list of dates."
            ) from error
    if isinstance(calendar, holidays.HolidayBase):
        calendar = calendar[f"{years.start}-01-01" : f"{years.stop - 1}-12-31"]  # type: ignore[index]
    try:
        return pd.DatetimeIndex(list(calendar)).tz_localize(None).to_numpy("datetime64[D]")
    except (TypeError, ValueError) as error:
        raise ParameterError(
            f"calendar must be a code such as 'US', or a list of dates, not {calendar!r}."
        ) from error
