"""Which rows each fit sees, and from which origins it forecasts. Rates play no part in that."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rateestim.exceptions import InputError, ParameterError
from rateestim.numerics.checks import check_count
from rateestim.series.checking import Rates

DEFAULT_REFIT = 20

# A block ends at either limit. They are fixed, and counted from the first window, so that a longer
# series finds its earlier blocks in the cache.
_MOST_FITS, _ENOUGH_ORIGINS = 25, 250


class Window(NamedTuple):
    """Fit to the rows from ``start`` to before ``stop``; forecast from ``first`` to ``last``."""

    start: int
    stop: int
    first: int
    last: int


@dataclass(frozen=True)
class Design:
    """The options of `backtest` that lay out its windows."""

    initial: Any
    window: Any
    refit_every: Any
    cv: Any
    max_origins: int | None

    def __post_init__(self) -> None:
        if self.cv is not None:
            if (self.initial, self.window, self.refit_every) != (None, "expanding", "auto"):
                raise ParameterError(
                    "cv sets the windows, with one fit a split. Drop initial, window and "
                    "refit_every, or drop cv."
                )
            if not hasattr(self.cv, "split") or isinstance(self.cv, str):
                raise ParameterError(
                    f"cv must be a splitter such as TimeSeriesSplit(5), not {self.cv!r}."
                )
        if isinstance(self.window, str) and self.window not in ("expanding", "rolling"):
            raise ParameterError(
                f"window must be 'expanding', 'rolling' or a number of rows, not {self.window!r}."
            )
        if not isinstance(self.window, str):
            check_count("window", self.window, 2)
        if self.refit_every not in ("auto", None):
            check_count("refit_every", self.refit_every)
        if self.max_origins is not None:
            check_count("max_origins", self.max_origins)

    def windows(self, rates: Rates, horizons: tuple[int, ...]) -> list[Window]:
        """The windows of one series, in order."""
        if not len(rates):
            raise InputError("The series is empty.")
        windows = self._regular(rates) if self.cv is None else _from_splitter(self.cv, rates)
        if windows[0].first + horizons[-1] >= len(rates):
            raise InputError(
                f"The first window takes {windows[0].first + 1:,} of the {len(rates):,} rows, "
                f"which leaves nothing to forecast at horizon {horizons[-1]}. Shorten the window "
                "or the horizon."
            )
        kept, room = [], self.max_origins or len(rates)
        for window in windows:
            last = min(window.last, len(rates) - 1 - horizons[0], window.first + room - 1)
            if last >= window.first:
                kept.append(window._replace(last=last))
                room -= last - window.first + 1
        return kept

    def describe(self) -> str:
        """The design in words."""
        if self.cv is not None:
            return f"One fit for each split of {type(self.cv).__name__}"
        if self._stride is None:
            return "One fit, to the first window"
        kind = self.window if isinstance(self.window, str) else f"rolling {self.window:,}-row"
        often = "step" if self._stride == 1 else f"{self._stride:,} steps"
        return f"{kind.capitalize()} window, refitted every {often}"

    @property
    def _stride(self) -> Any:
        return DEFAULT_REFIT if self.refit_every == "auto" else self.refit_every

    def _regular(self, rates: Rates) -> list[Window]:
        initial, stride = self._initial_rows(rates), int(self._stride or len(rates))
        longest = {"expanding": len(rates), "rolling": initial}.get(self.window, self.window)
        return [
            Window(max(stop - int(longest), 0), stop, stop - 1, stop - 2 + stride)
            for stop in range(initial, max(len(rates), initial + 1), stride)
        ]

    def _initial_rows(self, rates: Rates) -> int:
        if self.initial is None:
            return max(len(rates) // 2, 2) if isinstance(self.window, str) else int(self.window)
        if not isinstance(self.initial, str | datetime.date | np.datetime64):
            return check_count("initial", self.initial, 2)
        if rates.dates is None:
            raise InputError("initial is a date, but the rates have none. Give a number of rows.")
        try:
            end = self.initial if isinstance(self.initial, str) else pd.Timestamp(self.initial)
            if isinstance(end, pd.Timestamp) and end.tz is None:
                end = end.tz_localize(rates.dates.tz)
            rows = len(rates.to_series().loc[:end])
        except (KeyError, TypeError, ValueError) as error:
            raise ParameterError(
                f"initial must be a number of rows or a date such as '2009-06-03', not "
                f"{self.initial!r}."
            ) from error
        if rows < 2:
            raise InputError(
                f"initial is {self.initial}, but the series starts {rates.place(0)}. Choose a "
                "later date."
            )
        return rows


def in_blocks(windows: list[Window]) -> list[list[Window]]:
    """Runs of windows, each of which one worker fits in turn."""
    blocks: list[list[Window]] = []
    for window in windows:
        if (
            not blocks
            or len(blocks[-1]) == _MOST_FITS
            or window.first - blocks[-1][0].first >= _ENOUGH_ORIGINS
        ):
            blocks.append([])
        blocks[-1].append(window)
    return blocks


def _from_splitter(cv: Any, rates: Rates) -> list[Window]:
    """Every test row is the target of a one-step forecast; a gap is taken in by ``update``."""
    windows: list[Window] = []
    advice = "Use a splitter that keeps time order, such as TimeSeriesSplit."
    try:
        splits = [tuple(map(np.asarray, split)) for split in cv.split(rates.to_series())]
    except ValueError as error:
        raise InputError(f"cv cannot split the series: {error}") from error
    for number, (train, test) in enumerate(splits, 1):
        if not (len(train) and len(test)) or train.max() >= test.min():
            raise ParameterError(f"Split {number} does not train before it tests. {advice}")
        if (np.diff(train) != 1).any() or (np.diff(test) != 1).any():
            raise ParameterError(f"Split {number} skips or shuffles rows. {advice}")
        if windows and test[0] - 1 <= windows[-1].last:
            raise ParameterError(f"Split {number} tests rows that are not new. {advice}")
        windows.append(Window(*map(int, (train[0], train[-1] + 1, test[0] - 1, test[-1] - 1))))
    if not windows:
        raise ParameterError(f"cv gave no splits. {advice}")
    return windows
