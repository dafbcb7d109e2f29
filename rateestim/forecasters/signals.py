"""What a series shows at each date that may foretell its changes, and their size."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from scipy.signal import lfilter

from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates
from rateestim.series.timing.clock import Clock
from rateestim.series.timing.seasons import is_daily, local_days, place_in_month

# How many of its own occurrences each of `seasons_of` remembers.
_SEASON_MEMORIES = (20, 14, 10, 6)
_MOST_SEASONS = 14


def trailing_median(values: Array, window: int) -> Array:
    """The median of each value and those before it; ``window`` is odd."""
    padded = np.concatenate([np.full(window, values[0]), values])
    return np.asarray(median_filter(padded, window, origin=window // 2)[window:])


def trailing_mean(values: Array, half_life: float) -> Array:
    """The mean of each value and those before it, with weights that halve at that age."""
    decay = 0.5 ** (1 / half_life)
    weight = (1 - decay ** np.arange(1, len(values) + 1)) / (1 - decay)
    return np.asarray(lfilter([1.0], [1.0, -decay], values) / weight)


def change_over(values: Array, lag: int) -> Array:
    """Each value less the one ``lag`` rows earlier, or less the first if there is none."""
    return np.asarray(values - values[np.maximum(np.arange(len(values)) - lag, 0)])


def seasons_of(dates: pd.DatetimeIndex) -> Any:
    """Four rows: each date's weekday, day of a fortnight, and place in its month and quarter.

    The fortnight is there for reserve periods of two weeks.
    """
    days = local_days(dates)
    before, after, month = place_in_month(days)
    place = np.where(after < 2, after, 2 + np.minimum((before + 4) // 3, 7) * (before > 0))
    quarter = np.where((month % 3 == 2) & (after < 8), 1 + (after > 0) + (after > 3), 0)
    return np.array([days.astype(np.intp) % 7, days.astype(np.intp) % 14, place, quarter])


class Signals:
    """The regressors of a direct forecast. Each row uses only that rate and earlier ones.

    Attributes
    ----------
    seasons : ndarray or None
        The `seasons_of` the series' own dates, if it is daily.
    """

    def __init__(self, rates: Rates, clock: Clock, tick: float) -> None:
        x = self._values = rates.values
        is_frequent = clock.spacing is None or clock.spacing.typical_days < 3
        short, medium, long = (5, 21, 121) if is_frequent else (3, 7, 25)
        self._pace = 1.0 if is_frequent else 0.25
        self._least = 0.1 * (tick or 1e-9 * (abs(x[0]) or 1.0))
        near, middle, far = (trailing_median(x, window) for window in (short, medium, long))
        change, gap = change_over(x, 1), x - middle
        trends = change_over(near, short), change_over(middle, medium), change_over(middle, long)
        earlier = change_over(x, 2) - change
        self._moves = np.column_stack([change, x - near, gap, earlier, x - far, *trends])
        latest, recent, usual = (trailing_mean(np.abs(change), n) for n in (2, 10, 60 * self._pace))
        usual += self._least
        self._sizes = np.column_stack([latest, recent, usual, np.abs(gap) + usual])
        self._is_seasonal, self.seasons = is_daily(clock), None
        if self._is_seasonal and rates.dates is not None:
            self.seasons = seasons_of(rates.dates)
            unusual = np.clip(gap - trailing_median(gap, medium) / 2, -18 * usual, 18 * usual)
            unrest = np.abs(x - near) / (trailing_mean(np.abs(x - near), 60) + self._least)
            facts = np.array([unusual, unusual / usual, np.minimum(unrest, 10) - 1])
            self._by_season = np.array(
                [
                    _by_season(facts, *pair)
                    for pair in zip(self.seasons, _SEASON_MEMORIES, strict=True)
                ]
            )

    def scale(self, horizon: int) -> Array:
        """At each row, the recent size of changes over ``horizon`` steps."""
        sizes = np.abs(change_over(self._values, horizon))
        slow = trailing_mean(sizes, 250 * self._pace + horizon)
        fast = trailing_mean(sizes, 12 * self._pace + horizon / 2)
        return np.asarray(0.35 * slow + 0.65 * fast + self._least)

    def largest(self, horizon: int) -> Array:
        """At each row, the size of the largest change over ``horizon`` steps so far."""
        return np.maximum.accumulate(np.abs(change_over(self._values, horizon))) + 10 * self._least

    def at(self, origins: Any, targets: Any, scale: Array) -> tuple[Array, Array]:
        """The regressors of the centre, in units of ``scale``, and those of the log width.

        ``targets`` are the seasons of the dates to forecast, or None.
        """
        moves, sizes = self._moves[origins] / scale[:, None], self._sizes[origins] / scale[:, None]
        # A spike above the usual level fades faster than a dip, and a large move than a small one.
        centre = [moves, np.maximum(moves[:, :3], 0), np.tanh(moves)]
        lean = np.tanh(moves[:, [1, 2, 6, 7]] / 2)
        width = [np.log(sizes + 0.05 * sizes[:, 2:3]), lean, np.abs(lean[:, 2:])]
        if self._is_seasonal:
            own = target = np.zeros((len(_SEASON_MEMORIES), len(origins), 3))
            if self.seasons is not None and targets is not None:
                kinds = np.arange(len(targets))[:, None]
                own = self._by_season[kinds, self.seasons[:, origins], :, origins]
                target = self._by_season[kinds, targets, :, origins]
            lift, relative_lift, _ = (target - own).T
            centre += [lift / scale[:, None], relative_lift * sizes[:, 1:2]]
            width.append(np.log(1.1 + target[1:, :, 2].T))
        return np.hstack(centre), np.hstack(width)


def _by_season(facts: Array, season: Any, memory: float) -> Array:
    """By season, fact and row: the fact's recent mean in that season, which starts from 0."""
    table, decay = np.zeros((_MOST_SEASONS, *facts.shape)), 1 - 1 / memory
    for which in np.unique(season):
        rows = season == which
        means = lfilter([1 - decay], [1.0, -decay], facts[:, rows])
        table[which] = np.hstack([np.zeros((len(facts), 1)), means])[:, np.cumsum(rows)]
    return table
