"""Forecasters without a likelihood: they give their quantiles, and the rest follows."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from rateestim.core import storage
from rateestim.core.estimator import Estimator
from rateestim.core.serialising import decode_each, encode_each
from rateestim.core.short_rate.outlook import check_paths
from rateestim.core.short_rate.review import data_warnings, reach_warnings
from rateestim.distributions.base import Distribution
from rateestim.distributions.quantiles import LEVELS, QuantileLaw, quantile_loss
from rateestim.exceptions import InputError, ParameterError
from rateestim.forecasters.trials import LOSS_LEVELS, one_origin_at_a_time
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_count, check_horizons, check_quantiles
from rateestim.numerics.seeds import Seed
from rateestim.series.checking import Rates, check_rates
from rateestim.series.tick import infer_tick
from rateestim.series.timing.clock import Clock
from rateestim.series.timing.schedule import Schedule

_LEAST_ROWS = 3
# Simulated paths borrow their shape from runs of this many of the latest changes.
_RUN, _RECENT, _LEAST_PATHS = 20, 500, 200


class Request(NamedTuple):
    """What a forecast asks for, beside its levels. Only a model in a pool uses all of it."""

    schedule: Schedule
    n_paths: int
    rng: np.random.Generator
    exog: Any = None
    limit: bool = True
    parameter_uncertainty: bool = False


class QuantileForecaster(Estimator):
    """A forecaster of one series that gives quantiles, and has no likelihood.

    Attributes
    ----------
    rates_ : Rates
        Every rate that it has seen.
    """

    _family: ClassVar[str] = "forecaster"
    # The attributes that a fit leaves, beside the rates, for saved files.
    _learned: ClassVar[tuple[str, ...]] = ()

    rates_: Rates

    @abstractmethod
    def _learn(self, rates: Rates, clock: Clock) -> None:
        """Set the attributes of ``_learned``."""

    @abstractmethod
    def _quantiles(self, request: Request, levels: Array) -> Array:
        """A row for each reported step, and a column for each level."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from the rates ``X``, in any units; with dates, they are put in date order."""
        rates = check_rates(X)
        if len(rates) < _LEAST_ROWS:
            raise InputError(
                f"Too few rows: a forecast takes at least {_LEAST_ROWS}, but the series has "
                f"{len(rates)} sample(s). Use a longer range."
            )
        clock = Clock.from_option("auto", rates.dates)
        self._learn(rates, clock)
        self.clock_, self.rates_, self.last_, self.n_features_in_ = clock, rates, rates[-1:], 1
        self.tick_ = infer_tick(rates.values)
        for warning in data_warnings(rates, clock, None):
            warnings.warn(warning, stacklevel=2)
        return self

    def update(self, X: Any) -> Self:
        """Take in the rates that came next. Forecasts then start from the last of them."""
        self._require_fit()
        joined = self.clock_.join(self.last_, check_rates(X))
        self.rates_, self.last_ = self.rates_.continued(joined), joined[-1:]
        return self

    def forecast(
        self,
        horizon: int = 1,
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        *,
        n_paths: int = 10_000,
        random_state: Seed = None,
        dates: Any = None,
        exog: Any = None,
        calendar: Any = None,
        step: Any = None,
        limit: bool = True,
        parameter_uncertainty: bool = False,
    ) -> pd.DataFrame:
        """Forecast each of the next ``horizon`` rates, as `ShortRateModel.forecast` does."""
        schedule = self._schedule(check_count("horizon", horizon), dates, calendar, step)
        rng, levels = self._generator(random_state), check_quantiles(quantiles)
        request = Request(schedule, n_paths, rng, exog, limit, parameter_uncertainty)
        found = self._answer(request, np.concatenate([LEVELS, levels]))
        law = self._law(found[:, : len(LEVELS)])
        columns = [law.mean(), np.sqrt(law.var()), found[:, len(LEVELS) :]]
        return schedule.table(np.column_stack(columns), levels)

    def forecast_laws(
        self,
        horizons: Sequence[int],
        *,
        n_paths: int = 2_000,
        random_state: Seed = None,
        dates: Any = None,
        exog: Any = None,
        calendar: Any = None,
        step: Any = None,
        limit: bool = True,
    ) -> dict[int, Distribution]:
        """The whole law at each of ``horizons``: its quantiles joined up, with Pareto tails."""
        wanted = check_horizons(horizons) or [1]
        schedule = self._schedule(wanted[-1], dates, calendar, step).reporting(wanted)
        request = Request(schedule, n_paths, self._generator(random_state), exog, limit)
        law = self._law(self._answer(request, LEVELS))
        return {horizon: law.take(row) for row, horizon in enumerate(wanted)}

    def simulate(
        self,
        n_steps: int,
        n_paths: int = 1,
        random_state: Seed = None,
        *,
        dates: Any = None,
        exog: Any = None,
        calendar: Any = None,
        step: Any = None,
        limit: bool = True,
        parameter_uncertainty: bool = False,
    ) -> Array:
        """Paths, a row a step, whose law at each step is that of `forecast`.

        Their shape comes from recent runs of the series: paths are pieced together from those, and
        at each step the kth lowest is moved to the kth lowest of the forecast's quantiles.
        """
        schedule = self._schedule(check_count("n_steps", n_steps), dates, calendar, step)
        count = check_paths(max(check_count("n_paths", n_paths), _LEAST_PATHS), n_steps)
        rng = self._generator(random_state, default=None)
        request = Request(schedule, 2_000, rng, exog, limit, parameter_uncertainty)
        law, changes = (
            self._law(self._answer(request, LEVELS)),
            np.diff(self.rates_.values)[-_RECENT:],
        )
        levels, paths = (np.arange(count) + rng.random(count)) / count, np.empty((n_steps, n_paths))
        walk, done = np.zeros(count), 0
        for t in range(schedule.rows[-1] + 1):
            if t % _RUN == 0:
                places, signs = rng.integers(len(changes), size=count), rng.choice([-1, 1], count)
            walk += signs * changes[(places + t) % len(changes)]
            if t == schedule.rows[done]:
                ranks = np.argsort(np.argsort(walk, kind="stable"))[:n_paths]
                paths[done], done = law.take(done).ppf(levels[ranks]), done + 1
        return paths

    def score(self, X: Any, y: Any = None) -> float:
        """Minus the mean CRPS of one-step forecasts of ``X``, which follows the last rate seen."""
        self._require_fit()
        later, seen = check_rates(X), len(self.rates_)
        rates = self.rates_.continued(self.clock_.join(self.last_, later))
        found = self._rolling(rates, np.arange(seen - 1, len(rates) - 1), [1], LOSS_LEVELS)
        return -float(quantile_loss(found[0], LOSS_LEVELS, later.values).mean())

    def _rolling(self, rates: Rates, origins: Any, horizons: list[int], levels: Array) -> Array:
        """The quantiles from each origin of ``rates``, by horizon, origin and level.

        No origin comes before the last rate seen. A target past the end of ``rates`` is ignored.
        """
        return one_origin_at_a_time(self, rates, origins, horizons, levels)

    def _answer(self, request: Request, levels: Array) -> Array:
        if request.exog is not None and not self._has_regressors:
            raise ParameterError(f"exog was given, but {self._label()} has no regressors.")
        for warning in reach_warnings(self.rates_.values, len(request.schedule.lengths)):
            warnings.warn(warning, stacklevel=3)
        return self._quantiles(request, levels)

    @property
    def _has_regressors(self) -> bool:
        return False

    def _law(self, knots: Array) -> QuantileLaw:
        """A density needs knots that differ; tied ones are spread over the tick."""
        least = max(self.tick_, 1e-9 * (np.abs(knots).max() or 1.0))
        gaps = np.maximum(np.diff(knots), least * np.diff(LEVELS))
        spread = np.column_stack([np.zeros(len(knots)), gaps.cumsum(axis=1)])
        middle = len(LEVELS) // 2
        return QuantileLaw(spread + (knots - spread)[:, middle : middle + 1])

    def _record(self) -> storage.Record:
        return storage.record_estimator(self) | {
            "rates": storage.record_rates(self.rates_),
            "last": storage.record_rates(self.last_),
            "clock": storage.record_clock(self.clock_),
            "learned": encode_each(
                {name: getattr(self, name) for name in (*self._learned, "tick_")}
            ),
        }

    def _restore(self, record: storage.Record) -> None:
        learned = decode_each(record["learned"])
        self.__dict__.update({name: learned[name] for name in (*self._learned, "tick_")})
        self.rates_, self.last_ = map(storage.restore_rates, (record["rates"], record["last"]))
        self.clock_, self.n_features_in_ = storage.restore_clock(record["clock"]), 1
