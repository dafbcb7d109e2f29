"""Transformers that change each rate by an increasing map, and so can be undone."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from rateestim.exceptions import InputError, NonPositiveRateError, ParameterError
from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates, as_dates, check_rates
from rateestim.series.maps import Compounding, Linear, Logarithm, Map
from rateestim.series.transformers.base import RateTransformer, check_positive


class ValueTransformer(RateTransformer, ABC):
    """A transformer that is declared by its map. Missing values pass through."""

    @abstractmethod
    def _map(self, dates: pd.DatetimeIndex | None) -> Map:
        """The map of the rates on ``dates``."""

    def transform(self, X: Any) -> Any:
        """The transformed rates, with their dates."""
        rates = check_rates(X, allow_missing=True)
        by = self._map(rates.dates)
        mapped = self._output(X, apply_map(by, rates, type(self).__name__))
        if hasattr(mapped, "attrs"):  # so that a score on this scale can say that it is
            mapped.attrs["rescaled"] = bool(np.nan_to_num(by.log_slope(rates.values)).any()) or (
                getattr(X, "attrs", {}).get("rescaled", False)
            )
        return mapped

    def inverse_transform(self, X: Any) -> Any:
        """The rates that `transform` would turn into ``X``."""
        rates = check_rates(X, allow_missing=True)
        return self._output(X, replace(rates, values=self._map(rates.dates).inverse(rates.values)))


def apply_map(by: Map, rates: Rates, step: str) -> Rates:
    """Map ``rates``, or say which of them the step named ``step`` cannot take."""
    values = by.forward(rates.values)
    outside = np.flatnonzero(np.isinf(values) & np.isfinite(rates.values))
    if not len(outside):
        return replace(rates, values=values)
    first = f"the first is {rates.values[outside[0]]:g} {rates.place(outside[0])}"
    if isinstance(by, Logarithm):
        raise NonPositiveRateError(
            f"{step} needs positive rates, but {len(outside)} of them are zero or negative; "
            f"{first}. Put a Shift before it, or a larger one."
        )
    raise InputError(f"{step} is not defined for {len(outside)} rates; {first}. Check the units.")


class Rescale(ValueTransformer):
    """Change the units: ``factor``·r.

    Parameters
    ----------
    factor : float, default 0.01
        0.01 turns percent into fractions, and 100 into basis points.

    Examples
    --------
    >>> Rescale(100).fit_transform([2.5, 2.75])
    array([250., 275.])
    """

    def __init__(self, factor: float = 0.01) -> None:
        self.factor = factor

    def _map(self, dates: pd.DatetimeIndex | None) -> Map:
        return Linear(check_positive("factor", self.factor))


class Shift(ValueTransformer):
    """Add a constant, r + ``by``, so that a model of positive rates can take negative ones.

    Parameters
    ----------
    by : float or "auto", default "auto"
        ``"auto"`` lifts the lowest training rate to one standard deviation of the training rates
        above zero, and leaves a series that is higher than that alone.

    Attributes
    ----------
    by_ : float
        The constant in use.

    Examples
    --------
    >>> Shift().fit_transform([-0.5, 0.5])
    array([0.5, 1.5])
    """

    _learned = ("by_",)

    def __init__(self, by: float | str = "auto") -> None:
        self.by = by

    def _learn(self, rates: Rates) -> None:
        known = rates.values[np.isfinite(rates.values)]
        if self.by != "auto":
            self.by_ = self._given()
        elif len(known):
            self.by_ = max(float(known.std() - known.min()), 0.0)
        else:
            raise InputError("Every rate is missing. Check the column and the date range.")

    def _map(self, dates: pd.DatetimeIndex | None) -> Map:
        if self.by != "auto":
            return Linear(offset=self._given())
        check_is_fitted(self)
        return Linear(offset=self.by_)

    def _given(self) -> float:
        if not isinstance(self.by, Real) or not math.isfinite(self.by):
            raise ParameterError(f"by must be a number or 'auto', not {self.by!r}.")
        return float(self.by)


class Log(ValueTransformer):
    """The natural logarithm, log r.

    Examples
    --------
    >>> Log().fit_transform([1.0, 2.0]).round(4)
    array([0.    , 0.6931])
    """

    def _map(self, dates: pd.DatetimeIndex | None) -> Map:
        return Logarithm()


class ContinuousCompounding(ValueTransformer):
    """Turn a simple rate into a continuously compounded one: m·log(1 + r/m), on fractions.

    Parameters
    ----------
    periods : float, default 52
        m, the loan's terms in a year: 52 for a 7-day rate, 4 for a 3-month one.
    unit : float, default 100
        How a rate of 100% is written, in and out: 100 for percent, 1 for fractions.

    Examples
    --------
    >>> ContinuousCompounding(periods=1).fit_transform([10.0]).round(4)
    array([9.531])
    """

    def __init__(self, periods: float = 52, *, unit: float = 100) -> None:
        self.periods = periods
        self.unit = unit

    def _map(self, dates: pd.DatetimeIndex | None) -> Map:
        periods, unit = check_positive("periods", self.periods), check_positive("unit", self.unit)
        return Compounding(periods * unit)


class HolidayAdjustment(ValueTransformer):
    """Undo the effect of a holiday on a repo quote: r·``term``/(actual days), after Li (2012).

    A repo that would mature on a holiday runs to the next trading day. Give either the calendar or
    the days themselves; they are never inferred from later rows, which would be a look ahead.

    Parameters
    ----------
    trading_days : sequence of dates, optional
        The market's calendar, such as ``r.index``. A repo that would mature after its last day
        runs for ``term`` days.
    actual_days : Series, optional
        How long the repo of each date runs. Dates that it leaves out run for ``term`` days.
    term : float, default 7
        The nominal term in days.

    Examples
    --------
    >>> r = pd.Series([3.0, 6.0], pd.to_datetime(["2024-09-23", "2024-09-24"]))
    >>> calendar = ["2024-09-23", "2024-09-24", "2024-09-30", "2024-10-08"]
    >>> HolidayAdjustment(calendar).fit_transform(r).tolist()
    [3.0, 3.0]
    """

    def __init__(
        self, trading_days: Any = None, *, actual_days: pd.Series | None = None, term: float = 7
    ) -> None:
        self.trading_days = trading_days
        self.actual_days = actual_days
        self.term = term

    def _map(self, dates: pd.DatetimeIndex | None) -> Map:
        term = check_positive("term", self.term)
        if (self.trading_days is None) == (self.actual_days is None):
            raise ParameterError(
                "HolidayAdjustment takes either trading_days, such as r.index, or actual_days."
            )
        if dates is None:
            raise InputError(
                "HolidayAdjustment needs dates. Give the rates a DatetimeIndex, and pass dates= to "
                "a forecast or a simulation."
            )
        find = self._from_calendar if self.actual_days is None else self._from_table
        return Linear(term / find(_days(dates), term))

    def _from_calendar(self, days: Any, term: float) -> Array:
        calendar = np.sort(_days(self.trading_days))
        place = np.searchsorted(calendar, days + term)
        known = (place > 0) & (place < len(calendar))
        return np.where(known, np.append(calendar, 0)[place] - days, term)

    def _from_table(self, days: Any, term: float) -> Array:
        given = check_rates(self.actual_days)
        if given.dates is None or given.values.min() <= 0:
            raise ParameterError("actual_days must be a Series of positive numbers, by date.")
        by_day = pd.Series(given.values, _days(given.dates))
        if by_day.index.has_duplicates:
            row = int(by_day.index.duplicated().argmax())
            raise ParameterError(
                f"actual_days has a second row for one day, {given.place(row)}. Keep one a day."
            )
        return np.asarray(by_day.reindex(days, fill_value=term))


def _days(dates: Any) -> Any:
    """Local calendar days as whole numbers."""
    try:
        index = as_dates(pd.Index(dates))
    except TypeError:
        index = None
    if not isinstance(index, pd.DatetimeIndex):
        raise ParameterError("trading_days must be dates, such as r.index.")
    return index.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)
