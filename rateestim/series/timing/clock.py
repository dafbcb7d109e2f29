"""A fitted model's one notion of time, through which every later input passes."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rateestim.exceptions import DataWarning, InputError, ParameterError
from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates, format_date
from rateestim.series.spacing import DAYS_A_YEAR, Spacing, gaps_in_days, infer_spacing


@dataclass(frozen=True)
class Clock:
    """A model's ``dt`` option, resolved against the training dates.

    Attributes
    ----------
    dt : float
        The length of a step; with ``calendar``, of the average one.
    calendar : bool
        Whether each step has its own length.
    spacing : Spacing or None
        What the training dates showed, if there were any.
    """

    dt: float
    calendar: bool
    spacing: Spacing | None

    @classmethod
    def from_option(cls, option: Any, dates: pd.DatetimeIndex | None) -> Clock:
        """Resolve a number, ``"auto"`` or ``"calendar"``."""
        spacing = infer_spacing(dates) if dates is not None and len(dates) > 1 else None
        if isinstance(option, Real) and 0 < float(option) < math.inf:
            return cls(float(option), False, spacing)
        if not isinstance(option, str) or option not in ("auto", "calendar"):
            raise ParameterError(
                f"dt must be a positive number of years, 'auto' or 'calendar', not {option!r}."
            )
        if option == "auto":
            return cls(spacing.dt if spacing else 1.0, False, spacing)
        if dates is None or spacing is None:
            raise InputError("dt='calendar' needs dates. Give the series dates, or dt a number.")
        return cls(float(gaps_in_days(dates).mean()) / DAYS_A_YEAR, True, spacing)

    def describe(self, per_year: bool) -> str:
        """The step, and the unit of time of a model's parameters, for its summary."""
        unit = "per year" if per_year else "per step"
        if self.calendar:
            return f"calendar days/365; parameters {unit}"
        steps = 1 / self.dt
        length = f"1/{steps:.0f}" if steps > 1.5 and math.isclose(steps, round(steps)) else None
        return f"{length or format(self.dt, '.5g')}; parameters {unit}"

    def lengths(self, dates: pd.DatetimeIndex | None) -> float | Array:
        """The length of each step between ``dates``."""
        if not self.calendar:
            return self.dt
        if dates is None:
            raise InputError("The model was fitted with dt='calendar', so new rates need dates.")
        return gaps_in_days(dates) / DAYS_A_YEAR

    def is_one_step(self, earlier: pd.Timestamp, later: pd.Timestamp) -> bool:
        """Whether ``later`` could be the very next date after ``earlier``."""
        days = (later - earlier) / np.timedelta64(1, "D")
        return self.spacing is not None and bool(0 < days <= self.spacing.reach_days)

    def follows(self, last: pd.DatetimeIndex | None, dates: pd.DatetimeIndex | None) -> bool:
        """Whether ``dates`` start one step after ``last`` ends."""
        if last is None or dates is None or (last.tz is None) != (dates.tz is None):
            return False
        return self.is_one_step(last[-1], dates[0])

    def join(self, last: Rates, rates: Rates) -> Rates:
        """The ``last`` rate seen, followed by ``rates``, whose dates must suit this clock."""
        values, dates = np.concatenate([last.values, rates.values]), rates.dates
        if dates is None:
            return Rates(values, None, rates.name, after=last.last_date)
        if last.dates is None:  # the date of the last rate is not known, only that it is earlier
            self.check_follows(last.after, dates, directly=False)
            return Rates(values, None, rates.name, after=dates[-1])
        return Rates(
            values, last.dates.append(self.check_follows(last.dates[0], dates)), rates.name
        )

    def check_follows(
        self, last: pd.Timestamp | None, dates: pd.DatetimeIndex, *, directly: bool = True
    ) -> pd.DatetimeIndex:
        """Require ``dates`` to come after ``last``, and return them in its time zone.

        It warns if they are not spaced as the training dates were.
        """
        if last is not None:
            dates = later_dates(last, dates)
        self.check_spacing(dates.insert(0, last) if last is not None and directly else dates)
        return dates

    def check_spacing(self, dates: pd.DatetimeIndex | None, *, holes: bool = True) -> None:
        """Warn of dates at another frequency than the training ones, or with a hole in them.

        Without ``holes``, one that is no longer than the training dates had is let pass.
        """
        if dates is None or len(dates) < 2 or self.spacing is None or self.calendar:
            return
        gaps, spacing = gaps_in_days(dates), self.spacing
        if spacing.is_even and spacing.compare(gaps):
            message = (
                f"The model was fitted to {spacing.name} rates, but these are "
                f"{np.median(gaps):.3g} days apart, and each gap counts as one of its steps. Pass "
                f"{spacing.name} rates, or fit again at this frequency."
            )
        elif gaps.max() > max(
            spacing.holiday_days, 0 if holes and spacing.is_even else spacing.longest_days
        ):
            row = int(gaps.argmax())
            message = (
                f"The rate on {format_date(dates[row + 1])} comes long after the last one on "
                f"{format_date(dates[row])}; the gap counts as one step. Pass the rates between."
            )
        else:
            return
        warnings.warn(message, DataWarning, stacklevel=5)


def later_dates(last: pd.Timestamp, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Require ``dates`` to come after ``last``, and return them in its time zone."""
    if (last.tz is None) != (dates.tz is None):
        raise InputError("Only one of the old and new dates has a time zone. Give both one.")
    if dates[0] <= last:
        raise InputError(
            f"New rates must come after {format_date(last)}, the last date that the model "
            f"has seen, but they start on {format_date(dates[0])}. Pass only the later ones."
        )
    return dates.tz_convert(last.tz) if last.tz else dates
