"""A regression of its own for each horizon."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import stdtrit

from rateestim.distributions.quantiles import LEVELS, QuantileLaw
from rateestim.forecasters.base import QuantileForecaster, Request
from rateestim.forecasters.signals import Signals, seasons_of
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_count
from rateestim.numerics.threads import one_thread
from rateestim.series.checking import Rates
from rateestim.series.tick import infer_tick
from rateestim.series.timing.clock import Clock

_HORIZONS = (1, 2, 3, 5, 10, 20, 40, 60, 120, 250)
# In rows. Past the first two, a rate's weight in a forecast, or in a fit, is below 1%.
_STATE_MEMORY, _FIT_MEMORY, _HALF_LIFE = 2_000, 6_000, 800
# Ridge penalties, in non-overlapping forecasts: on the centre, the width, and each side's width.
_CENTRE_PENALTY, _WIDTH_PENALTY, _SIDE_PENALTY = 30.0, 20.0, 60.0
# The errors' own quantiles count half beside these, of a t with three degrees, at this many.
_USUAL_ERRORS, _ENOUGH_ERRORS = 0.82 * stdtrit(3, LEVELS), 40
_REACH = 3.0  # no quantile lies further out than so many times the largest such change so far
_STANDSTILL = 0.2  # of the usual scale


class Direct(QuantileForecaster):
    """For each horizon, a median regression of the change, and a regression of its error's size.

    The change is regressed on the last two changes, the gaps to a short, a medium and a long
    median, and those medians' trends. Daily rates add how the target's weekday, and its place in
    the fortnight, month and quarter, lately stood beside the origin's. Both sides are divided by
    the recent size of such changes. Errors above and below the median each have a log-linear
    width, and their quantiles are the residuals', shrunk toward a t's. Every regression has a ridge
    penalty that grows with the horizon, and weights that halve every 800 rows.

    Parameters
    ----------
    horizon : int, default 60
        The furthest step to fit; at most a fifth of the series. Further on, the centre stays and
        the width grows with the square root of the horizon.

    Attributes
    ----------
    horizons_ : ndarray
        The horizons that were fitted. One between them blends its two neighbours.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> Direct().fit(load_treasury_bills()).horizons_.tolist()
    [1, 2, 3, 5, 10, 20, 40]
    """

    _learned = ("horizons_", "centres_", "widths_", "errors_")

    def __init__(self, horizon: int = 60) -> None:
        self.horizon = horizon

    def _learn(self, rates: Rates, clock: Clock) -> None:
        rates = rates[-_FIT_MEMORY:]
        signals = Signals(rates, clock, infer_tick(rates.values))
        furthest = min(check_count("horizon", self.horizon), max(len(rates) // 5, 1))
        self.horizons_ = np.array([h for h in _HORIZONS if h < furthest] + [furthest])
        with one_thread():
            fits = [_regress(signals, rates.values, horizon) for horizon in self.horizons_.tolist()]
        self.centres_, self.widths_, self.errors_ = map(np.array, zip(*fits, strict=True))

    def _quantiles(self, request: Request, levels: Array) -> Array:
        rates, schedule = self.rates_[-_STATE_MEMORY:], request.schedule
        signals, steps = Signals(rates, self.clock_, self.tick_), schedule.rows + 1
        targets = None if schedule.dates is None else seasons_of(schedule.dates[schedule.rows])
        origins = np.full(len(steps), len(rates) - 1)
        return np.asarray(
            rates.values[-1] + self._changes(signals, origins, steps, targets, levels)
        )

    def _rolling(self, rates: Rates, origins: Any, horizons: list[int], levels: Array) -> Array:
        skipped = max(origins[0] + 1 - _STATE_MEMORY, 0)
        rates, starts = rates[skipped:], np.tile(origins - skipped, len(horizons))
        signals, steps = Signals(rates, self.clock_, self.tick_), np.repeat(horizons, len(origins))
        ends = np.minimum(starts + steps, len(rates) - 1)
        targets = None if signals.seasons is None else signals.seasons[:, ends]
        found = rates.values[starts, None] + self._changes(signals, starts, steps, targets, levels)
        return np.asarray(found.reshape(len(horizons), len(origins), -1))

    def _changes(
        self, signals: Signals, origins: Any, steps: Any, targets: Any, levels: Array
    ) -> Array:
        """The quantiles of the change over ``steps`` from each origin."""
        found = np.zeros((len(origins), len(levels)))
        growth = np.sqrt(np.maximum(steps / self.horizons_[-1], 1))[:, None]
        quantiles = QuantileLaw(self.errors_).ppf(levels[:, None]).T
        fits = zip(self.horizons_.tolist(), self.centres_, self.widths_, quantiles, strict=True)
        for horizon, slopes, gains, errors in fits:
            share = np.interp(steps, self.horizons_, self.horizons_ == horizon)
            if share.any():
                scale = signals.scale(horizon)[origins]
                centre, width = signals.at(origins, targets, scale)
                widths = growth * _widths(width, gains)[:, 1 * (errors > 0)]
                changes = scale[:, None] * ((centre @ slopes)[:, None] + widths * errors)
                most = _REACH * growth * signals.largest(horizon)[origins, None]
                found += share[:, None] * changes / (1 + (changes / most) ** 4) ** 0.25
        return found


def _widths(regressors: Array, gains: Array) -> Array:
    """The widths below and above the median: a column each."""
    return np.asarray(np.exp(np.clip(gains[:, 0] + regressors @ gains[:, 1:].T, -3, 3)))


def _regress(signals: Signals, values: Array, horizon: int) -> tuple[Array, Array, Array]:
    """The coefficients of the centre and of the log widths, and the quantiles of what is left."""
    origins = np.arange(min(2 * horizon + 5, len(values) // 3), len(values) - horizon)
    scale = signals.scale(horizon)[origins]
    targets = None if signals.seasons is None else signals.seasons[:, origins + horizon]
    centre, width = signals.at(origins, targets, scale)
    change = (values[origins + horizon] - values[origins]) / scale
    recency = 0.5 ** ((origins[-1] - origins) / _HALF_LIFE)
    # Halfway between counting every date alike and counting errors in the rates' own units.
    weights = recency * np.sqrt(scale / np.average(scale, weights=recency)) / horizon
    slopes = _median_regression(centre, change, weights)
    errors, mean = change - centre @ slopes, np.average(width, axis=0, weights=weights)
    design = np.column_stack([np.ones(len(origins)), width - mean])
    penalty = np.array([1e-6, *[_WIDTH_PENALTY] * len(mean)])
    both = _size_regression(design, np.abs(errors), weights, 0 * penalty, penalty)
    sides = (weights * (errors <= 0), weights * (errors > 0))
    gains = np.array(
        [_size_regression(design, np.abs(errors), w, both, _SIDE_PENALTY) for w in sides]
    )
    gains[:, 0] = -gains[:, 1:] @ mean  # the errors' own quantiles carry the overall size
    sizes = np.abs(errors) / _widths(width, gains)[np.arange(len(errors)), 1 * (errors > 0)]
    # The first move after a standstill is huge beside its scale, and says little of other moves.
    counts = recency * np.minimum(scale / (_STANDSTILL * np.average(scale, weights=recency)), 1)
    own = np.quantile(sizes, np.abs(2 * LEVELS - 1), weights=counts, method="inverted_cdf")
    trust = len(origins) / (len(origins) + horizon * _ENOUGH_ERRORS)
    return (
        slopes,
        gains,
        trust * np.sign(_USUAL_ERRORS.round(9)) * own + (1 - trust) * _USUAL_ERRORS,
    )


def _median_regression(design: Array, outcome: Array, weights: Array) -> Array:
    """Least absolute errors with a ridge penalty, by reweighted least squares."""
    ridge = np.diag(_CENTRE_PENALTY * (np.average(np.abs(design), 0, weights) ** 2 + 1e-6))
    errors = outcome
    for _ in range(8):
        weighted = design.T * (weights / np.maximum(np.abs(errors), 0.1))
        slopes = np.linalg.solve(weighted @ design + ridge, weighted @ outcome)
        errors = outcome - design @ slopes
    return np.asarray(slopes)


def _size_regression(
    design: Array, sizes: Array, weights: Array, prior: Array, penalty: float | Array
) -> Array:
    """A gamma regression with a log link, shrunk toward ``prior``. An outlier's pull is bounded."""
    weighted, gains = design.T * weights, prior.copy()
    inverse = np.linalg.inv(weighted @ design + penalty * np.eye(len(prior)))
    for _ in range(5):
        relative = np.minimum(sizes * np.exp(-design @ gains), 8)
        gains += 0.8 * inverse @ (weighted @ (relative - 1) - penalty * (gains - prior))
    return gains
