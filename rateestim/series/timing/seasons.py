"""Where a date falls in its month and its quarter. No mark depends on another date."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rateestim.numerics.arrays import Array
from rateestim.series.timing.clock import Clock

MARKS = tuple(
    f"{period}_{place}"
    for period in ("month", "quarter")
    for place in ("end", "start", "last_week")
)


def is_daily(clock: Clock) -> bool:
    """Whether the steps are days, so that the calendar can matter."""
    return clock.spacing is not None and clock.spacing.name.endswith("daily")


def local_days(dates: pd.DatetimeIndex) -> NDArray[np.datetime64]:
    """Each date's day, on its own clock."""
    return np.asarray(dates.tz_localize(None).to_numpy().astype("datetime64[D]"))


def place_in_month(days: NDArray[np.datetime64]) -> tuple[NDArray[np.intp], ...]:
    """The weekdays of each day's month before it and after it, and the month, from 0 to 11."""
    month = days.astype("datetime64[M]")
    first, following = month.astype(days.dtype), (month + 1).astype(days.dtype)
    before, after = np.busday_count(first, days), np.busday_count(days + 1, following)
    return before, after, month.astype(np.intp) % 12


def calendar_marks(dates: pd.DatetimeIndex) -> Array:
    """A column of ones and zeros for each of `MARKS`.

    Examples
    --------
    >>> calendar_marks(pd.to_datetime(["2024-03-29", "2024-05-01"])).astype(int).tolist()
    [[1, 0, 0, 1, 0, 0], [0, 1, 0, 0, 0, 0]]
    """
    days = local_days(dates)
    (before, after, month), is_open = place_in_month(days), np.is_busday(days)
    marks = is_open & np.array([after == 0, before == 0, (after > 0) & (after < 5)])
    in_quarter = marks & (month % 3 == np.array([[2], [0], [2]]))
    return np.ascontiguousarray(np.vstack([marks, in_quarter]).T, dtype=np.float64)
