"""Transformers that choose the rows to which a model is fitted. They cannot be undone."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rateestim.exceptions import InputError, ParameterError
from rateestim.series.checking import Rates, check_rates
from rateestim.series.transformers.base import RateTransformer, check_positive


class DropGaps(RateTransformer):
    """Drop the rows that have no quote (NaN); a model counts what is left as consecutive steps.

    Examples
    --------
    >>> DropGaps().fit_transform([2.5, np.nan, 2.75])
    array([2.5 , 2.75])
    """

    def transform(self, X: Any) -> Any:
        """The rows that have a rate."""
        return self._output(X, without_gaps(check_rates(X, allow_missing=True)))


class DropOutliers(RateTransformer):
    """Keep a model from being fitted to the largest changes, after Zhou, Qin and Yang (2009).

    `fit_transform` drops each row whose change lies more than ``threshold`` standard deviations
    from the mean change. `transform` drops nothing, so new rates are all scored, hard days
    included. A spike disappears; a lasting move remains, one row later.

    Parameters
    ----------
    threshold : float, default 3
        How many standard deviations make an outlier.

    Attributes
    ----------
    outliers_ : Series
        The training rows that were dropped.

    Examples
    --------
    >>> r = [2.0, 2.1] * 20 + [9.0] + [2.0, 2.1] * 20
    >>> step = DropOutliers()
    >>> float(step.fit_transform(r).max()), float(step.transform(r).max())
    (2.1, 9.0)
    """

    def __init__(self, threshold: float = 3.0) -> None:
        self.threshold = threshold

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """The training rows, less the outliers."""
        rates = self.fit(X).training_
        return self._output(X, _select(rates, ~self._is_outlier(rates)))

    def transform(self, X: Any) -> Any:
        """Every row of ``X``."""
        return self._output(X, check_rates(X, allow_missing=True))

    def _learn(self, rates: Rates) -> None:
        self.outliers_ = rates.to_series()[self._is_outlier(rates)]

    def _is_outlier(self, rates: Rates) -> Any:
        threshold = check_positive("threshold", self.threshold)
        known = np.flatnonzero(np.isfinite(rates.values))
        changes, flags = np.diff(rates.values[known]), np.zeros(len(rates), dtype=bool)
        if len(changes) > 1:
            flags[known[1:]] = np.abs(changes - changes.mean()) > threshold * changes.std(ddof=1)
        return flags


class Resample(RateTransformer):
    """Keep one rate a period, under the date of the period's last quote.

    Parameters
    ----------
    period : str, default "W"
        A pandas period: ``"W"``, ``"W-WED"`` for weeks that end on Wednesday, ``"M"``, ``"Q"``…
    how : {"last", "mean"}, default "last"
        The period's last quote, or the mean of its quotes. Means are smoother than the rate, so
        a model fitted to them understates its volatility.
    carry : bool, default False
        Whether to date each period by its last day, and carry the rate forward through those that
        have no quote. That suits a list of changes, such as a policy rate. ``"B"`` is weekdays.

    Examples
    --------
    >>> r = pd.Series(np.arange(8.0), pd.bdate_range("2024-01-01", periods=8))
    >>> Resample("W").fit_transform(r)
    2024-01-05    4.0
    2024-01-10    7.0
    ...
    """

    carry = False  # for pickles of the first release

    def __init__(self, period: str = "W", *, how: str = "last", carry: bool = False) -> None:
        self.period = period
        self.how = how
        self.carry = carry

    def transform(self, X: Any) -> Any:
        """One row for each period that has a quote."""
        if self.how not in ("last", "mean"):
            raise ParameterError(f"how must be 'last' or 'mean', not {self.how!r}.")
        rates = without_gaps(check_rates(X, allow_missing=True))
        if rates.dates is None:
            raise InputError("Resample needs dates. Give the rates a DatetimeIndex.")
        periods = self._periods(rates.dates)
        last = _select(rates, np.diff(periods, append=np.inf) != 0)
        if self.how == "mean":
            means = pd.Series(rates.values).groupby(periods).mean()
            last = Rates(means.to_numpy(), last.index, last.name)
        return self._output(X, self._carried(last) if self.carry and len(last) else last)

    def _carried(self, quoted: Rates) -> Rates:
        """The rate in force on the last day of each period; the last has the last quote's date."""
        assert quoted.dates is not None
        days = quoted.dates.tz_localize(None).normalize()
        calendar = pd.date_range(days[0], days[-1], name=days.name)
        if self.period == "B":
            calendar = calendar[(calendar.day_of_week < 5) | (calendar == days[-1])]
        ends = calendar[np.diff(self._periods(calendar), append=np.inf) != 0]
        return Rates(quoted.values[days.searchsorted(ends, side="right") - 1], ends, quoted.name)

    def _periods(self, dates: pd.DatetimeIndex) -> Any:
        name = {"ME": "M", "QE": "Q", "YE": "Y", "B": "D"}.get(self.period, self.period)
        try:
            periods = dates.tz_localize(None).to_period(name)
        except (AttributeError, TypeError, ValueError) as error:
            raise ParameterError(
                f"period must be a pandas period such as 'W', 'W-WED' or 'M', not {self.period!r}."
            ) from error
        return periods.asi8 // periods.freq.n


def drops_gaps(steps: list[Any]) -> bool:
    """Whether one of ``steps`` drops missing values, so that the input may have them."""
    return any(isinstance(step, DropGaps | Resample) for step in steps)


def without_gaps(rates: Rates) -> Rates:
    """The rows that are not NaN."""
    return _select(rates, ~np.isnan(rates.values))


def _select(rates: Rates, keep: Any) -> Rates:
    return rates[keep]
