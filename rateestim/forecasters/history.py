"""The forecast that is hard to beat: the last rate, and the changes of the recent past."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rateestim.forecasters.base import QuantileForecaster, Request
from rateestim.numerics.arrays import Array, sorted_quantiles
from rateestim.numerics.checks import check_count
from rateestim.series.checking import Rates
from rateestim.series.timing.clock import Clock


class History(QuantileForecaster):
    """The last rate plus the last ``window`` changes over the same horizon, each with both signs.

    Past half the length of the series there are too few such changes, so the spread then grows with
    the square root of the horizon.

    Parameters
    ----------
    window : int, default 250
        How many changes.

    Examples
    --------
    >>> History().fit([3.0, 3.2, 3.1, 3.4]).forecast(1, quantiles=[0.5])["q0.5"].tolist()
    [3.4]
    """

    def __init__(self, window: int = 250) -> None:
        self.window = window

    def _learn(self, rates: Rates, clock: Clock) -> None:
        check_count("window", self.window)

    def _quantiles(self, request: Request, levels: Array) -> Array:
        steps = (request.schedule.rows + 1).tolist()
        return np.array([self._from(self.rates_.values, horizon, levels) for horizon in steps])

    def _rolling(self, rates: Rates, origins: Any, horizons: list[int], levels: Array) -> Array:
        pasts = [rates.values[: origin + 1] for origin in origins]
        return np.array([[self._from(past, h, levels) for past in pasts] for h in horizons])

    def _from(self, past: Array, horizon: int, levels: Array) -> Array:
        span = min(horizon, len(past) // 2)
        recent = past[-self.window - span :]
        sizes = np.sort(np.abs(recent[span:] - recent[:-span])) * math.sqrt(horizon / span)
        return np.asarray(
            past[-1] + sorted_quantiles(np.concatenate([-sizes[::-1], sizes]), levels)
        )
