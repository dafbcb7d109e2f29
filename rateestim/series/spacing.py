"""Read the time step from the dates."""

from __future__ import annotations

from bisect import bisect
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rateestim.numerics.arrays import Array

DAYS_A_YEAR = 365.0

# Name, steps a year, and the range of the median gap in days.
_PERIODS = (
    ("weekly", 52, 6, 8),
    ("monthly", 12, 27, 33),
    ("quarterly", 4, 85, 96),
    ("half-yearly", 2, 175, 190),
    ("yearly", 1, 355, 375),
)
_UNITS_A_DAY = {"s": 86_400.0, "ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}
_LONG_WEEKEND_DAYS = 5.0
_LONGEST_HOLIDAY_DAYS = 21.0


@dataclass(frozen=True)
class Spacing:
    """How far apart the dates of a series are.

    Attributes
    ----------
    name : str
        ``"business daily"``, ``"daily"``, ``"weekly"``, ``"monthly"``, ``"quarterly"``,
        ``"half-yearly"``, ``"yearly"``, or ``"every 14 days"`` and the like.
    dt : float
        One step in years.
    typical_days, longest_days : float
        The median and the longest gap.
    uneven_share : float
        The share of gaps that are not about one step long, weekends aside.
    """

    name: str
    dt: float
    typical_days: float
    longest_days: float
    uneven_share: float

    @property
    def is_even(self) -> bool:
        """Whether one ``dt`` describes the series."""
        return self.uneven_share <= 0.2

    @property
    def holiday_days(self) -> float:
        """The longest gap that a closed market explains; anything longer is missing data."""
        closure = _LONGEST_HOLIDAY_DAYS if self.typical_days >= 1 else _LONG_WEEKEND_DAYS
        return max(closure, 1.5 * self.typical_days)

    @property
    def reach_days(self) -> float:
        """The longest gap that counts as one step, given the holidays that the series shows."""
        seen = min(self.longest_days, self.holiday_days)
        if self.name == "business daily":
            return max(_LONG_WEEKEND_DAYS, seen + 2 if seen > _LONG_WEEKEND_DAYS else 0)
        return max(1.5 * self.typical_days, seen)

    def compare(self, gaps: Array) -> int:
        """1 if ``gaps``, in days, are plainly of a lower frequency, −1 if of a higher, else 0."""
        if len(gaps) < 2:  # one gap may be a holiday
            return -1 if gaps[0] < self.typical_days / 4 else 0
        ordered = np.sort(gaps)
        weekend = _LONG_WEEKEND_DAYS if self.name.endswith("daily") else 0.0
        if ordered[(len(gaps) - 1) // 2] > max(1.6 * self.typical_days, weekend):
            return 1
        return -1 if ordered[len(gaps) // 2] < self.typical_days / 1.6 else 0


def gaps_in_days(dates: pd.DatetimeIndex) -> Array:
    """The days from each date to the next."""
    times = dates.asi8
    return np.asarray((times[1:] - times[:-1]) / _UNITS_A_DAY[dates.unit])


def span_in_days(dates: pd.DatetimeIndex) -> float:
    """The days from the first date to the last."""
    times = dates.asi8
    return (int(times[-1]) - int(times[0])) / _UNITS_A_DAY[dates.unit]


def infer_spacing(dates: pd.DatetimeIndex) -> Spacing:
    """Name the spacing of two or more ordered dates.

    Examples
    --------
    >>> infer_spacing(pd.bdate_range("2024-01-01", periods=30)).dt == 1 / 252
    True
    """
    gaps = gaps_in_days(dates)
    gaps.sort()
    typical, longest = float(gaps[(len(gaps) - 1) // 2]), float(gaps[-1])
    if 0.9 <= typical <= 1.1 or (len(gaps) == 1 and 1 < typical <= 3):
        # Five-day weeks have a gap of one day at most 80% of the time, six-day weeks 83%.
        every_day = len(gaps) >= 6 and gaps[9 * len(gaps) // 10] < 1.5
        name, steps_a_year = ("daily", 365) if every_day else ("business daily", 252)
        uneven = (len(gaps) - bisect(gaps, _LONG_WEEKEND_DAYS)) / len(gaps)
        return Spacing(name, 1 / steps_a_year, typical, longest, uneven)
    uneven = np.count_nonzero((gaps < typical / 1.5) | (gaps > typical * 1.5)) / len(gaps)
    for name, steps_a_year, low, high in _PERIODS:
        if low <= typical <= high:
            return Spacing(name, 1 / steps_a_year, typical, longest, uneven)
    dt = float(gaps.mean()) / DAYS_A_YEAR
    length = f"{typical:.3g} days" if typical >= 1 else f"{typical * 1440:.4g} minutes"
    return Spacing(f"every {length}", dt, typical, longest, uneven)
