"""The steps to come: their dates and lengths, and which of them a forecast reports."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rateestim.exceptions import DataWarning, InputError, ParameterError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import quantile_name
from rateestim.series.checking import as_dates, format_date
from rateestim.series.regressors import future_regressors, regressors_on
from rateestim.series.spacing import DAYS_A_YEAR, gaps_in_days
from rateestim.series.timing.calendars import Period, as_period, coming_dates, period_of
from rateestim.series.timing.clock import Clock, later_dates

MAX_STEPS = 1_000_000


@dataclass(frozen=True, eq=False)
class Schedule:
    """The steps that a model takes, of which a caller may want only some.

    Attributes
    ----------
    lengths : ndarray
        The length of each of the model's steps.
    rows : ndarray of int
        The steps to report, counted from 0, in order.
    known_dates : DatetimeIndex or None
        The date of each of the model's steps, where the caller gave or implied them.
    """

    clock: Clock
    last: pd.Timestamp | None
    lengths: Array
    rows: NDArray[np.intp]
    known_dates: pd.DatetimeIndex | None = None
    shows_dates: bool = False

    @cached_property
    def dates(self) -> pd.DatetimeIndex | None:
        """The date of each of the model's steps; None if the series has none."""
        if self.known_dates is not None or self.last is None or self.clock.spacing is None:
            return self.known_dates
        return coming_dates(self.last, period_of(self.clock.spacing), len(self.lengths))

    def reporting(self, horizons: list[int]) -> Schedule:
        """The same steps, with only those reported that ``horizons`` count from 1."""
        return replace(self, rows=self.rows[np.array(horizons) - 1])

    def regressors(self, known: pd.DataFrame, exog: Any) -> Array:
        """Each step's regressors: from ``exog`` if it is given, else from those ``known``."""
        if exog is not None:
            dates, exact = self.dates, self.known_dates is not None
            n_steps = len(self.lengths)
            return future_regressors(known.columns, exog, n_steps, dates, self.last, exact=exact)
        if self.known_dates is None:
            raise InputError(
                f"The model needs future values of its regressors {list(known.columns.unique())}. "
                "Pass exog= with one row a coming step, or dates= if the regressors cover them."
            )
        return regressors_on(known, self.dates)

    def table(self, values: Array, levels: Array) -> pd.DataFrame:
        """A forecast from its ``values``: a row a reported step; the mean, std and quantiles."""
        index = pd.RangeIndex(1, len(self.rows) + 1, name="horizon")
        table = pd.DataFrame(values, index, ["mean", "std", *map(quantile_name, levels)])
        if self.shows_dates and self.dates is not None:
            table.insert(0, "date", self.dates[self.rows])
        return table


def plan(
    clock: Clock,
    last: pd.Timestamp | None,
    n_steps: int,
    *,
    dates: Any = None,
    calendar: Any = None,
    step: Any = None,
    divisible: bool = False,
) -> Schedule:
    """The schedule for ``n_steps`` reported steps after the date ``last``.

    Parameters
    ----------
    dates : sequence of dates, optional
        The dates to report.
    calendar : str, holidays calendar or sequence of dates, optional
        The days on which the market is closed.
    step : str or float, optional
        The time between reported steps, such as ``"M"``, or in years; by default the clock's.
    divisible : bool
        Whether the model can take a step shorter than that of its data.
    """
    _check_size(n_steps)
    if dates is not None:
        if step is not None:
            raise ParameterError("dates= and step= both say when the steps are. Give only one.")
        dates = check_dates(dates)
        if len(dates) != n_steps or not (dates.is_monotonic_increasing and dates.is_unique):
            raise InputError(f"dates must be the {n_steps} coming dates, in order.")
        return _through_dates(clock, last, dates, calendar, divisible)
    if last is None or clock.spacing is None:
        if calendar is not None:
            raise InputError("calendar= needs a series with dates. Give it dates, or drop it.")
        if isinstance(step, str) and clock.dt == 1:
            raise InputError(f"step={step!r} needs a series with dates, or a dt in years.")
    elif calendar is not None or (step is not None and as_period(step).name):
        period = period_of(clock.spacing) if step is None else as_period(step)
        if period.name or step is None:
            _check_size(round(n_steps * period.years / clock.spacing.dt))
            wanted = coming_dates(last, period, n_steps, calendar, clock.spacing)
            return _reaching(clock, last, wanted, period, calendar, divisible)
    ratio = 1.0
    if step is not None:
        ratio = as_period(step).years / (clock.spacing.dt if clock.spacing else clock.dt)
    if ratio < 0.95:
        _require_divisible(divisible)
        return Schedule(clock, None, np.full(n_steps, ratio * clock.dt), np.arange(n_steps))
    _check_size(round(n_steps * ratio))
    rows = np.rint(max(ratio, 1) * np.arange(1, n_steps + 1)).astype(np.intp) - 1
    return Schedule(clock, last, np.full(rows[-1] + 1, clock.dt), rows)


def _through_dates(
    clock: Clock, last: pd.Timestamp | None, dates: pd.DatetimeIndex, calendar: Any, divisible: bool
) -> Schedule:
    """One step to each date, unless they are spaced unlike the training dates."""
    rows, spacing, shown = np.arange(len(dates)), clock.spacing, calendar is not None
    if last is None:
        return Schedule(clock, last, np.zeros(len(dates)) + clock.lengths(None), rows, dates, shown)
    dates = later_dates(last, dates)
    joined = dates.insert(0, last)
    if spacing and spacing.is_even and not clock.calendar:
        gaps = gaps_in_days(joined)
        if (frequency := spacing.compare(gaps)) or gaps.max() > spacing.holiday_days:
            period = Period("", float(np.median(gaps)) / DAYS_A_YEAR if frequency < 0 else np.inf)
            schedule = _reaching(clock, last, dates, period, calendar, divisible)
            message = (
                f"The model was fitted to {spacing.name} rates, but dates= is spaced otherwise, so "
                f"it takes {len(schedule.lengths):,} steps to reach {format_date(dates[-1])}. If "
                "that is not meant, check the dates; step= asks for another spacing."
            )
            warnings.warn(message, DataWarning, stacklevel=5)
            return schedule
    return Schedule(clock, last, np.zeros(len(dates)) + clock.lengths(joined), rows, dates, shown)


def _reaching(
    clock: Clock,
    last: pd.Timestamp,
    wanted: pd.DatetimeIndex,
    period: Period,
    calendar: Any,
    divisible: bool,
) -> Schedule:
    """The model's own steps as far as each of ``wanted``, or shorter ones if they are closer."""
    assert clock.spacing is not None
    own, rows, dates = period_of(clock.spacing), np.arange(len(wanted)), wanted
    if period.years < own.years / 1.6:
        _require_divisible(divisible)
        years = gaps_in_days(wanted.insert(0, last)) / DAYS_A_YEAR
        lengths = years * clock.dt / clock.spacing.dt
        return Schedule(clock, last, lengths, rows, wanted, calendar is not None)
    if period != own:
        most = _check_size(int(1.1 * (wanted[-1] - last).days / DAYS_A_YEAR / own.years)) + 5
        dates = coming_dates(last, own, most + len(wanted), calendar, clock.spacing)
        nearest = dates.get_indexer(wanted, method="nearest")
        rows = np.maximum.accumulate(nearest - rows) + rows  # no two share a step
        dates = dates[: rows[-1] + 1]
    lengths = np.zeros(len(dates)) + clock.lengths(dates.insert(0, last))
    return Schedule(clock, last, lengths, rows, dates, calendar is not None)


def _check_size(n_steps: int) -> int:
    if n_steps > MAX_STEPS:
        raise InputError(f"{n_steps:,} steps are past the limit of {MAX_STEPS:,}.")
    return n_steps


def _require_divisible(divisible: bool) -> None:
    if not divisible:
        raise InputError(
            "This model has its parameters per step, so it cannot take steps shorter than those "
            "of its data. Ask for longer ones, fit it to more frequent rates, or use a diffusion."
        )


def check_dates(dates: Any) -> pd.DatetimeIndex:
    """Require dates in one of the forms that the index of a series may have."""
    index = as_dates(pd.Index(dates)) if pd.api.types.is_list_like(dates) else None
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(
            "dates must be a list of dates, with any text in the form '2024-01-31'. Convert others "
            "with pandas.to_datetime."
        )
    return index
