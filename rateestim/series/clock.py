"""The clock that gives the steps of a fitted model their length."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rateestim.exceptions import InputError, ParameterError
from rateestim.numerics.arrays import Array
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
