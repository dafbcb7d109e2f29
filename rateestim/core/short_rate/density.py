"""What follows from a likelihood of one series: scores, simulations and forecasts."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rateestim.core.estimator import Estimator
from rateestim.core.results import RateResults
from rateestim.core.short_rate.dynamics import State
from rateestim.core.short_rate.outlook import Outlook
from rateestim.core.short_rate.steps import Sample
from rateestim.distributions.base import Distribution
from rateestim.exceptions import DataWarning, InputError
from rateestim.inference.parameters import Values
from rateestim.inference.space import SearchSpace
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_count, check_horizons, check_quantiles
from rateestim.numerics.seeds import Seed, make_generator
from rateestim.series.checking import Rates
from rateestim.series.tick import infer_tick
from rateestim.series.timing.clock import Clock
from rateestim.series.timing.schedule import Schedule


class OneStep(NamedTuple):
    """The one-step predictive laws of a series.

    Attributes
    ----------
    law : Distribution
        One row for each of ``outcome``.
    outcome : ndarray
        The rates predicted: all of ``rates`` if they follow on, else all but the first.
    columns : dict of ndarray
        The family's filtered states.
    rates : Rates
        The whole series.
    """

    law: Distribution
    outcome: Array
    columns: dict[str, Array]
    rates: Rates

    def padded(self, values: Array) -> Array:
        """Values of the series' length, with NaN for a first row that has no past."""
        return np.concatenate([np.full(len(self.rates) - len(self.outcome), np.nan), values])

    def like_input(self, values: Array) -> Any:
        """Padded values as a Series if the input was one, else as an array."""
        if self.rates.index is None:
            return self.padded(values)
        return pd.Series(self.padded(values), index=self.rates.output_index, name=self.rates.name)

    def transforms(self, random_state: Seed = 0) -> Array:
        """Each probability transform, drawn evenly from those of the rates that round to it."""
        return rounded_cdf(self.law, self.outcome, infer_tick(self.rates.values), random_state)


def rounded_cdf(law: Distribution, outcome: Array, tick: float, random_state: Seed) -> Array:
    """A uniform draw between F(outcome − tick/2) and F(outcome + tick/2) (Brockwell 2007)."""
    low, high = law.cdf(outcome - tick / 2), law.cdf(outcome + tick / 2)
    return low + make_generator(random_state).spawn(2)[1].random(len(outcome)) * (high - low)


class DensityModel(Estimator):
    """A model of one series, or a pipeline that ends in one.

    Where X's dates directly follow the last that the model has seen, it carries on from its last
    rate and state, and every row has a value. Otherwise X stands alone, and its first row is NaN.
    No row's value depends on a later row, and the model does not change.

    Simulations and forecasts start from the last rate and state, of `fit` or the latest `update`.
    """

    results_: RateResults
    params_: Values
    dt_: float
    tick_: float
    state_: State
    initial_state_: State

    def score(self, X: Any, y: Any = None) -> float:
        """The mean log predictive density of ``X``; higher is better."""
        if getattr(X, "attrs", {}).get("rescaled"):
            message = (
                "This score is on the scale of a transformer's output, so a search by it can be "
                "won by the units alone. Pass scoring=rateestim.log_score."
            )
            warnings.warn(message, DataWarning, stacklevel=2)
        law, outcome, _, _ = self.one_step(X)
        return float(law.logpdf(outcome).mean())

    def score_samples(self, X: Any) -> Any:
        """Each row's log density given the earlier ones, log f(rₜ | r₀ … rₜ₋₁)."""
        steps = self.one_step(X)
        return steps.like_input(steps.law.logpdf(steps.outcome))

    def predict(self, X: Any) -> Any:
        """Each row's mean given the earlier ones, E[rₜ | r₀ … rₜ₋₁]."""
        if isinstance(X, Integral) and not isinstance(X, bool):
            raise InputError(f"predict takes rates. For the next {X} steps, call forecast({X}).")
        steps = self.one_step(X)
        return steps.like_input(steps.law.mean())

    def pit(self, X: Any) -> Any:
        """Each row's probability transform F(rₜ | r₀ … rₜ₋₁): uniform if the model is right."""
        steps = self.one_step(X)
        return steps.like_input(steps.law.cdf(steps.outcome))

    def filter(self, X: Any) -> pd.DataFrame:
        """Each row's predictive ``mean`` and ``variance``, and the family's filtered states."""
        steps = self.one_step(X)
        columns = {"mean": steps.law.mean(), "variance": steps.law.var()} | steps.columns
        padded = {name: steps.padded(values) for name, values in columns.items()}
        return pd.DataFrame(padded, index=steps.rates.output_index)

    @abstractmethod
    def one_step(self, X: Any, *, follows: bool | None = None) -> OneStep:
        """The whole predictive law of each row of ``X``.

        Parameters
        ----------
        X : Series, 1-D array, list or single column
            The rates.
        follows : bool, optional
            Whether ``X`` comes directly after the last rate seen. By default the dates decide.

        Returns
        -------
        OneStep
            Its ``law`` has ``logpdf``, ``cdf``, ``ppf``, ``mean`` and ``var``.
        """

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
        limit: bool = False,
        parameter_uncertainty: bool = False,
    ) -> Array:
        """Simulate onward from the last rate and state.

        Parameters
        ----------
        n_steps, n_paths : int
            The size of the simulation: at most 250 million rates in all.
        random_state : int or numpy Generator, optional
            By default the model's own.
        dates : sequence of dates, optional
            The dates of the coming steps. If they are further apart than the training dates, the
            model takes the steps between them too.
        exog : DataFrame, optional
            The regressors' values for each of the model's coming steps, aligned by any dates.
        calendar : str, holidays calendar or sequence of dates, optional
            The days on which the market is closed, such as ``"US"`` or ``"TARGET"``.
        step : str or float, optional
            The time between steps, as ``"W"``, ``"M"``, ``"Q"``, ``"Y"`` or in years; by default
            that of the data.
        limit : bool, default False
            Whether to keep a level effect or a variance feedback from growing far past what the
            fit has seen. A `LimitWarning` says when that acts.
        parameter_uncertainty : bool, default False
            Whether to mix over draws of the parameters, corrected for the bias of the reversion.

        Returns
        -------
        ndarray of shape (n_steps, n_paths)
        """
        schedule = self._schedule(check_count("n_steps", n_steps), dates, calendar, step)
        outlook = self._outlook(schedule, exog, limit, parameter_uncertainty)
        return outlook.paths(n_paths, self._generator(random_state, default=None))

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
        """Forecast each of the next ``horizon`` rates.

        Laws and moments are exact where they are known, as the first step's always are. The rest
        come from ``n_paths`` simulated paths, with the seed 0 unless one is given.

        Parameters
        ----------
        horizon : int
            How many steps ahead.
        quantiles : sequence of float
            Probabilities strictly between 0 and 1.
        n_paths, random_state, dates, exog, calendar, step, limit, parameter_uncertainty
            As for `simulate`, but the limit is on by default.

        Returns
        -------
        DataFrame
            Indexed by horizon, with ``mean``, ``std``, and a column such as ``q0.05`` a quantile;
            given ``calendar``, with ``date`` too. ``attrs["limited_share"]`` is the share of paths
            on which the limit acted.
        """
        schedule = self._schedule(check_count("horizon", horizon), dates, calendar, step)
        levels = check_quantiles(quantiles)
        outlook = self._outlook(schedule, exog, limit, parameter_uncertainty)
        table = schedule.table(
            outlook.table(levels, n_paths, self._generator(random_state)), levels
        )
        table.attrs["limited_share"] = outlook.limited_share
        return table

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
        """The whole predictive law at each of ``horizons``, with one row.

        Where the law is not known, it is the last step's law averaged over simulated paths, so its
        density is smooth and never zero by chance. The other arguments are as for `forecast`.
        """
        wanted = check_horizons(horizons)
        schedule = self._schedule(max(wanted, default=1), dates, calendar, step)
        outlook = self._outlook(schedule, exog, limit, False)
        return outlook.laws(wanted, n_paths, self._generator(random_state))

    @abstractmethod
    def _outlook(self, schedule: Schedule, exog: Any, limit: bool, uncertain: bool) -> Outlook:
        """The steps of ``schedule``, from where the model stands."""

    @abstractmethod
    def _prepare(self, X: Any) -> tuple[Rates, Clock, Sample, SearchSpace]:
        """Check the options and the data, and set out the problem on the model's own scale."""

    @property
    @abstractmethod
    def _last_step(self) -> Any:
        """The `ShortRateModel` that has the parameters."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "density_estimator"
        tags.input_tags.one_d_array = True
        tags.input_tags.positive_only = getattr(self, "requires_positive_rates", False)
        return tags
