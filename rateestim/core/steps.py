"""The transitions that a model sees, and the clock that gives them their length."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rateestim.exceptions import InputError, ParameterError
from rateestim.series.checking import Array
from rateestim.series.spacing import DAYS_A_YEAR, Spacing, gaps_in_days, infer_spacing


@dataclass(frozen=True, eq=False)
class Step:
    """What is known before a step: one row a date when filtering, one a path when simulating.

    Attributes
    ----------
    rate : ndarray
        The last rate.
    dt : float or ndarray
        The length of the step.
    tick : float
        The grid on which rates are quoted.
    exog : ndarray
        Regressors, one column each; usually there are no columns.
    """

    rate: Array
    dt: float | Array
    tick: float
    exog: Array

    @property
    def rounding(self) -> float:
        """The variance of a difference of two rounding errors."""
        return self.tick**2 / 6


class Autoregression(NamedTuple):
    """r′ = const + ar·r + a residual, and the mean of the squared residuals."""

    const: float
    ar: float
    variance: float


@dataclass(frozen=True, eq=False)
class Sample(Step):
    """Observed steps: each also has its ``outcome``, the next rate."""

    outcome: Array

    def __len__(self) -> int:
        return len(self.outcome)

    @cached_property
    def scale(self) -> float:
        """The size of a typical change, which keeps starts and limits free of the units."""
        change = self.outcome - self.rate
        return math.sqrt(change @ change / max(len(change), 1)) or 1.0

    @cached_property
    def autoregression(self) -> Autoregression:
        """The least-squares line of each outcome on its rate; a random walk's if they are level."""
        n = len(self)
        level, change = self.rate.sum() / n, self.outcome - self.rate
        drift, centred = change.sum() / n, self.rate - level
        spread = centred @ centred
        slope = centred @ change / spread if spread > 1e-24 * level**2 * n else 0.0
        change -= drift + slope * centred
        variance = float(change @ change) / n
        return Autoregression(float(drift - slope * level), float(1 + slope), variance)

    @property
    def mean_dt(self) -> float:
        """The average length of a step."""
        return self.dt if isinstance(self.dt, float) else float(self.dt.mean())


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
