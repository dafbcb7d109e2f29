"""Find what could mislead in a series that was read without error."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates, format_date
from rateestim.series.reading.common.messages import quoted
from rateestim.series.reading.common.options import option
from rateestim.series.spacing import gaps_in_days, infer_spacing
from rateestim.series.tick import coarse_stretch, infer_tick

_PLACEHOLDERS = (99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.99, 99999.0, 999999.0)
_STEADY_ROWS = 4


def series_warnings(rates: Rates) -> Iterator[str]:
    """A warning for uneven dates or a long gap, and one for a change of units."""
    yield from about_dates(rates.dates)
    yield from about_units(rates)


def about_precision(rates: Rates) -> Iterator[str]:
    """A note where the series gains or loses a decimal, so that no one tick describes it."""
    tick = infer_tick(rates.values)
    if stretch := coarse_stretch(rates.values, tick):
        first, last = map(rates.place, stretch)
        yield (
            f"From the rate {first} to that {last}, every move is a multiple of {10 * tick:g}; "
            f"tick='auto' takes the {tick:g} of the rest."
        )


def about_dates(dates: pd.Index | None) -> Iterator[str]:
    """A warning for uneven dates or a long gap."""
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 3:
        return
    spacing, gaps = infer_spacing(dates), gaps_in_days(dates)
    if not spacing.is_even:
        yield (
            f"The dates are unevenly spaced, from {gaps.min():.4g} to {gaps.max():.5g} days apart, "
            "so no one time step dt describes them. If they are the days on which the rate "
            "changed, fill in the days between, as with r.resample('B').last().ffill()."
        )
    elif spacing.longest_days > spacing.holiday_days:
        row, count = int(gaps.argmax()), np.count_nonzero(gaps > spacing.holiday_days)
        yield (
            f"The series has a gap of {gaps[row]:,.0f} days, from {format_date(dates[row])} to "
            f"{format_date(dates[row + 1])}{f', the longest of {count:,}' if count > 1 else ''}. "
            f"A model takes it for one step; {option('start')} or {option('end')} can leave it out."
        )


def about_units(rates: Rates) -> Iterator[str]:
    """A warning for a placeholder such as −999, or a change of units."""
    values, name = rates.values, quoted(rates.name)
    sizes = np.abs(values)
    placeholders = np.isin(sizes, _PLACEHOLDERS) & (sizes / 10 > np.sort(sizes)[len(sizes) // 2])
    if placeholders.any():
        row = int(placeholders.argmax())
        yield (
            f"Column {name} has {values[row]:g} {rates.place(row)}, far from its other rates. If "
            f"that means no quote, give it as {option('missing')}."
        )
    elif (row := _change_of_units(values)) >= 0:
        yield (
            f"Column {name} goes from {values[row]:g} to {values[row + 1]:g} "
            f"{rates.place(row + 1)}, a hundredfold change or more. Check that its units "
            "(percent, fractions, basis points) are the same throughout."
        )


def _change_of_units(values: Array) -> int:
    """The row before the first such change, or -1.

    Near zero, a rate can move a hundredfold in earnest, but it is then unsteady on both sides.
    """
    with np.errstate(all="ignore"):
        ratios = values[1:] / values[:-1]
        factors = np.maximum(ratios, 1 / ratios)
    for row in np.flatnonzero(np.isfinite(factors) & (factors > 60)):
        before = _is_steady(values[max(0, row + 1 - _STEADY_ROWS) : row + 1])
        after = _is_steady(values[row + 1 : row + 1 + _STEADY_ROWS])
        small_side = before if ratios[row] > 1 else after
        hundredfold = 80 < factors[row] < 125
        if (before and after) or (hundredfold and (before or after)):
            return int(row)
        if factors[row] > 700 and small_side:
            return int(row)
    return -1


def _is_steady(values: Array) -> bool:
    one_sign = (values > 0).all() or (values < 0).all()
    return bool(len(values) > 1 and one_sign and abs(values).max() / 1.5 <= abs(values).min())
