"""The part of an estimator that looks ahead: simulations and forecasts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rateestim.core.short_rate.fitting import Fitting
from rateestim.core.short_rate.paths import Paths
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.distributions.base import Distribution
from rateestim.distributions.pooled import Pooled
from rateestim.exceptions import InputError, ParameterError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_count, check_quantiles, quantile_name
from rateestim.numerics.seeds import Seed, make_generator
from rateestim.series.checking import Rates
from rateestim.series.regressors import future_regressors, regressors_on
from rateestim.series.schedule import check_dates

MAX_STEPS = 1_000_000
MAX_PATHS = 10_000_000
MAX_SIMULATED_RATES = 250_000_000  # 2 GB


class Forecasting(Fitting):
    """Everything here starts from the last rate and state, of `fit` or of the latest `update`."""

    def simulate(
        self,
        n_steps: int,
        n_paths: int = 1,
        random_state: Seed = None,
        *,
        dates: Any = None,
        exog: Any = None,
    ) -> Array:
        """Simulate onward from the last rate and state.

        Parameters
        ----------
        n_steps, n_paths : int
            The size of the simulation: at most 250 million rates in all.
        random_state : int or numpy Generator, optional
            By default the model's own.
        dates : sequence of dates, optional
            The dates of the coming steps. They give each step's length under ``dt="calendar"``,
            which is otherwise the average one, and select the values of any regressors.
        exog : DataFrame, optional
            The regressors' values, one row a coming step.

        Returns
        -------
        ndarray of shape (n_steps, n_paths)
        """
        future = self._future(check_count("n_steps", n_steps), dates, exog)
        paths = self._paths(future, n_paths, self._seed(random_state, default=None))
        rates = paths.walk()
        paths.report()
        return rates

    def forecast(
        self,
        horizon: int = 1,
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        *,
        n_paths: int = 10_000,
        random_state: Seed = None,
        dates: Any = None,
        exog: Any = None,
    ) -> pd.DataFrame:
        """Forecast each of the next ``horizon`` rates.

        The first step is always exact. Later ones are exact where the law is known, and otherwise
        come from ``n_paths`` simulated paths, with the seed 0 unless one is given.

        Parameters
        ----------
        horizon : int
            How many steps ahead.
        quantiles : sequence of float
            Probabilities strictly between 0 and 1.
        n_paths, random_state, dates, exog
            As for `simulate`.

        Returns
        -------
        DataFrame
            Indexed by horizon, with ``mean``, ``std``, and a column such as ``q0.05`` a quantile.
        """
        future = self._future(check_count("horizon", horizon), dates, exog)
        levels = check_quantiles(quantiles)
        law = self._law_ahead(self.params_, self.state_, future)
        if law is not None:
            table = _describe(law, levels)
        else:
            table = np.empty((horizon, 2 + len(levels)))
            table[0] = _describe(self._first_law(future), levels)
            if horizon > 1:
                paths = self._paths(future, n_paths, self._seed(random_state, default=0))
                paths.advance()
                for row in range(1, horizon):
                    rates = paths.advance()
                    table[row] = rates.mean(), rates.std(), *np.quantile(rates, levels)
                paths.report()
            if (moments := self._moments_ahead(self.params_, self.state_, future)) is not None:
                table[:, 0], table[:, 1] = moments[0], np.sqrt(moments[1])
        return pd.DataFrame(
            table,
            index=pd.RangeIndex(1, horizon + 1, name="horizon"),
            columns=["mean", "std", *(quantile_name(level) for level in levels)],
        )

    def forecast_laws(
        self,
        horizons: Sequence[int],
        *,
        n_paths: int = 2_000,
        random_state: Seed = None,
        dates: Any = None,
        exog: Any = None,
    ) -> dict[int, Distribution]:
        """The whole predictive law at each of ``horizons``, with one row.

        Where the law is not known, it is the last step's law averaged over simulated paths, so its
        density is smooth and never zero by chance. The other arguments are as for `forecast`.
        """
        if not isinstance(horizons, Iterable):
            raise ParameterError(f"horizons must be a list, such as [1, 5], not {horizons!r}.")
        wanted = sorted({check_count("horizon", horizon) for horizon in horizons})
        future = self._future(max(wanted, default=1), dates, exog)
        exact = self._law_ahead(self.params_, self.state_, future)
        if exact is not None:
            return {horizon: exact.take(horizon - 1) for horizon in wanted}
        laws = {1: self._first_law(future)} if 1 in wanted else {}
        if len(laws) < len(wanted):
            paths = self._paths(future, n_paths, self._seed(random_state, default=0))
            for horizon in range(2, wanted[-1] + 1):
                paths.advance()
                if horizon in wanted:
                    laws[horizon] = Pooled(paths.law())
            paths.report()
        return laws

    def _seed(self, given: Seed, default: Seed) -> Seed:
        return next((seed for seed in (given, self.random_state) if seed is not None), default)

    def _future(self, n_steps: int, dates: Any, exog: Any) -> Step:
        """The last rate, with the length and the regressors of each coming step."""
        self._require_fit()
        if n_steps > MAX_STEPS:
            raise InputError(f"{n_steps:,} steps are past the limit of {MAX_STEPS:,}.")
        lengths = np.full(n_steps, self.dt_)
        if dates is not None:
            dates = check_dates(dates)
            if len(dates) != n_steps or not (dates.is_monotonic_increasing and dates.is_unique):
                raise InputError(f"dates must be the {n_steps} coming dates, in order.")
            lengths[:] = self.clock_.lengths(
                self.clock_.join(self.last_, Rates(lengths, dates)).dates
            )
        regressors = self._regressors()
        if regressors is None:
            if exog is not None:
                raise InputError("exog was given, but the model has no regressors.")
            values = np.empty((n_steps, 0))
        elif exog is not None:
            values = future_regressors(regressors.columns, exog, n_steps)
        elif dates is not None:
            values = regressors_on(regressors, dates)
        else:
            names = list(regressors.columns.unique())
            raise InputError(
                f"The model needs future values of its regressors {names}. "
                "Pass exog= with one row a coming step, or dates= if the regressors cover them."
            )
        return Step(self.last_.values, lengths, self.tick_, values)

    def _first_law(self, future: Step) -> Distribution:
        """The exact law of the next rate: the filter's, which never looks at the outcome."""
        dt = float(np.asarray(future.dt)[0])
        step = Sample(future.rate, dt, future.tick, future.exog[:1], outcome=future.rate)
        latent = self._filter(self.params_, step, self.state_).latent
        return self.next_rate(self.params_, step, latent)

    def _paths(self, future: Step, n_paths: int, seed: Seed) -> Paths:
        n_steps = len(future.exog)
        if check_count("n_paths", n_paths) > MAX_PATHS or n_steps * n_paths > MAX_SIMULATED_RATES:
            raise InputError(
                f"{n_paths:,} paths of {n_steps:,} steps are past the limit of {MAX_PATHS:,} paths "
                f"and {MAX_SIMULATED_RATES:,} rates in all. Simulate in batches, each with a seed."
            )
        size = max(np.abs(self.results_.training.values).max(), abs(future.rate[0]))
        return Paths(self, self.params_, self.state_, future, n_paths, make_generator(seed), size)


def _describe(law: Distribution, levels: Array) -> Array:
    return np.column_stack([law.mean(), np.sqrt(law.var()), *law.ppf(levels[:, None])])
