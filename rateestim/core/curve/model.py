"""The base class of every state-space model of a panel of yields."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from rateestim.core import storage
from rateestim.core.curve.base import PanelEstimator, par_warnings, record_panel, restore_panel
from rateestim.core.curve.form import Pricing, StateSpaceForm
from rateestim.core.curve.layout import Arrays, Layout
from rateestim.core.curve.outlook import CurveOutlook
from rateestim.core.curve.results import CurveResults, dynamics_warnings
from rateestim.core.curve.search import likelihood_of, search
from rateestim.core.serialising import decode, encode
from rateestim.core.short_rate.outlook import check_paths
from rateestim.core.short_rate.review import data_warnings
from rateestim.distributions.normal import Normal
from rateestim.exceptions import InputError, ParameterError
from rateestim.inference.covariance import COV_TYPES
from rateestim.inference.estimation import Estimate
from rateestim.inference.kalman.system import Filtered, State, System
from rateestim.inference.space import SearchSpace
from rateestim.inference.uncertainty import parameter_draws
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import (
    check_choice,
    check_count,
    check_horizons,
    check_quantiles,
    quantile_name,
)
from rateestim.numerics.linear_sde import exact_step, with_integral
from rateestim.numerics.seeds import Seed
from rateestim.series.panels import Panel
from rateestim.series.timing.clock import Clock
from rateestim.series.timing.schedule import Schedule
from rateestim.series.units import Units

_LEAST_DATES, _PARAMETER_DRAWS = 12, 100


class CurveModel(StateSpaceForm, PanelEstimator):
    """A scikit-learn estimator of zero yields y(τ) = a(τ) + b(τ)·x + error, by a Kalman filter.

    ``X`` has a row a date and a column a maturity in years, as `read_curves` gives; NaN is a
    missing quote. The first date has the factors' stationary law, so every date has a log density.
    Where X's dates directly follow the last one seen, the filter carries on from there.

    Parameters
    ----------
    units : {"auto", "decimal", "percent", "bp"}, default "auto"
        Those of the yields. ``"auto"`` judges by their size, and asks where it could be either.
    dt : float or "auto", default "auto"
        One step in years; by default from the dates.
    fixed : dict, optional
        Parameters to hold, in decimals: whole arrays, or entries as ``results_.params`` names them.
    cov_type, warm_start, random_state
        See `ShortRateModel`.

    Attributes
    ----------
    results_ : CurveResults
        Estimates, standard errors, tests and the summary.
    params_ : dict
        Every parameter as an array, in decimals and years whatever the units of the yields.

    Examples
    --------
    >>> from rateestim import load_example_curves, make_model
    >>> make_model("afns").fit(load_example_curves()).forecast(12, maturities=[2, 10]).shape
    (24, 5)
    """

    continuous_time = True

    def __init__(
        self,
        *,
        units: str = "auto",
        dt: float | str = "auto",
        fixed: Any = None,
        cov_type: str = "robust",
        warm_start: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.units = units
        self.dt = dt
        self.fixed = fixed
        self.cov_type = cov_type
        self.warm_start = warm_start
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the parameters that are not held, and filter the panel."""
        check_choice("cov_type", self.cov_type, COV_TYPES)
        self._check_options()
        panel, units = self._checked(X, len(self._factor_names) + 1)
        self._check_yields(panel)
        clock, layout = self._clock(panel), Layout(self._blocks(), panel.maturities)
        space = SearchSpace(
            layout.parameters, (), layout.held(self.fixed) | self._held_by_options()
        )
        if space.free and len(panel) < _LEAST_DATES:
            raise InputError(
                f"Too few rows: a fit takes {_LEAST_DATES} dates, but the panel has {len(panel)}. "
                "For one date's curve, use fit_nelson_siegel or fit_svensson."
            )
        estimate = self._estimate(
            panel.values * units.scale, panel.maturities, clock.dt, layout, space
        )
        estimate = replace(estimate, llobs=estimate.llobs + _log_jacobian(panel, units))
        self._adopt(estimate, panel, clock, units)
        for warning in self.results_.warnings:
            warnings.warn(warning, stacklevel=2)
        return self

    def update(self, X: Any) -> Self:
        """Take in the dates that came next, keeping the parameters and ``results_``."""
        panel = self._later(X)
        joined = panel.holding(self.clock_.join(self.last_, panel))
        self.state_, self.last_ = self._run(panel, follows=True)[1].last, joined[-1:]
        return self

    def score(self, X: Any, y: Any = None) -> float:
        """The mean over the dates of the log predictive density; higher is better."""
        return float(self.score_samples(X).mean())

    def score_samples(self, X: Any) -> pd.Series:
        """Each date's log density given the earlier ones."""
        panel, run = self._run(X)
        return pd.Series(run.log_densities + _log_jacobian(panel, self.units_), panel.output_index)

    def predict(self, X: Any) -> pd.DataFrame:
        """Each date's mean yields given the earlier dates."""
        panel, run = self._run(X)
        return self._by_maturity(panel, self._curves(run.predicted, self.maturities_), None)

    def filter(self, X: Any = None) -> pd.DataFrame:
        """Each date's factors given that date and earlier ones; by default, the training dates."""
        return self._factors(*self._run(X))

    def smooth(self, X: Any = None) -> pd.DataFrame:
        """The factors given all of ``X``. They look ahead, so they must not judge forecasts."""
        return self._factors(*self._run(X, smooth=True))

    def yields(self, maturities: Any = None, X: Any = None) -> Any:
        """The model's zero yields at any maturities, at each date's filtered factors."""
        panel, run = self._run(X)
        return self._by_maturity(
            panel, self._curves(run.means, self._wanted(maturities)), maturities
        )

    def term_premium(self, maturities: Any = None, X: Any = None) -> Any:
        """The model's yield less the mean of the short rates expected over its life, by date."""
        (panel, run), years, pricing = (
            self._run(X),
            self._wanted(maturities),
            self._arbitrage_free(),
        )
        rates, n = with_integral(*pricing.real_world, pricing.weights), len(pricing.weights)
        mean = exact_step(rates, 0 * rates, years)[0][:, n] / years[:, None]
        expected = pricing.offset + mean[:, -1] + run.means @ mean[:, :n].T
        return self._by_maturity(panel, self._curves(run.means, years) - expected, maturities)

    def forecast(
        self,
        horizon: int = 1,
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        *,
        maturities: Any = None,
        n_paths: int = 10_000,
        random_state: Seed = None,
        dates: Any = None,
        calendar: Any = None,
        step: Any = None,
        parameter_uncertainty: bool = False,
    ) -> pd.DataFrame:
        """Forecast the quotes, with the columns of `ShortRateModel.forecast`.

        The index is the horizon and the maturity. A Gaussian model's forecasts are exact, and so
        are the moments of the others.
        """
        schedule = self._schedule(check_count("horizon", horizon), dates, calendar, step)
        outlook, levels = self._outlook(schedule, maturities), check_quantiles(quantiles)
        law, pricing = outlook.moments(), self._pricing(self.params_)
        columns = [law.centre, np.sqrt(law.variance), *law.ppf(levels[:, None, None])]
        if parameter_uncertainty or (pricing and pricing.square_root):
            rng = self._generator(random_state)
            paths = self._paths(outlook, n_paths, rng, parameter_uncertainty, errors=True)
            columns[2:] = np.quantile(paths, levels, axis=1)
            if parameter_uncertainty:
                columns[:2] = paths.mean(axis=1), paths.std(axis=1)
        names = ["horizon", "maturity"]
        table = pd.DataFrame(
            np.reshape(columns, (len(columns), -1)).T / self.units_.scale,
            pd.MultiIndex.from_product([range(1, horizon + 1), outlook.maturities], names=names),
            ["mean", "std", *map(quantile_name, levels)],
        )
        if schedule.shows_dates and schedule.dates is not None:
            table.insert(0, "date", schedule.dates[schedule.rows].repeat(len(outlook.maturities)))
        return table

    def forecast_laws(self, horizons: Sequence[int], **options: Any) -> dict[int, Normal]:
        """At each horizon, normal laws with the exact moments: a row for each fitted maturity."""
        wanted, scale = check_horizons(horizons) or [1], self.units_.scale
        schedule = self._schedule(wanted[-1], *map(options.get, ("dates", "calendar", "step")))
        law = self._outlook(schedule.reporting(wanted), None).moments()
        laws = map(Normal, law.centre / scale, np.asarray(law.variance) / scale**2)
        return dict(zip(wanted, laws, strict=True))

    def simulate(
        self,
        n_steps: int,
        n_paths: int = 1,
        random_state: Seed = None,
        *,
        maturities: Any = None,
        errors: bool = True,
        dates: Any = None,
        calendar: Any = None,
        step: Any = None,
        parameter_uncertainty: bool = False,
    ) -> Array:
        """Yields by step, path and maturity; without ``errors``, on the model's own curves."""
        schedule = self._schedule(check_count("n_steps", n_steps), dates, calendar, step)
        outlook, rng = self._outlook(schedule, maturities), self._generator(random_state, None)
        return self._paths(outlook, n_paths, rng, parameter_uncertainty, errors) / self.units_.scale

    # Fitting

    def _held_by_options(self) -> dict[str, float]:
        return {}

    def _check_yields(self, panel: Panel) -> None:
        """Refuse yields that the model cannot give."""

    def _clock(self, panel: Panel) -> Clock:
        clock = Clock.from_option(self.dt, panel.dates)
        if clock.calendar:
            raise ParameterError("A curve model takes equal steps. Give dt a number, or 'auto'.")
        if self.continuous_time and self.dt == "auto" and clock.spacing is None:
            raise InputError(
                f"{self._title()} needs the time between rows. Give the panel dates, or set dt in "
                "years, such as 1/12."
            )
        return clock

    def _estimate(
        self, y: Array, maturities: Array, dt: float, layout: Layout, space: SearchSpace
    ) -> Estimate:
        def starts() -> list[dict[str, float]]:
            arrays = layout.arrays(space.held_point)
            whole = [
                b.name
                for b in layout.blocks
                if all(e.name in space.held for e in b.entries.values())
            ]
            held = {name: arrays[name] for name in whole}
            return [layout.entries(start) for start in self._starts(y, maturities, dt, held)]

        likelihood = likelihood_of(self._without_fit(), layout, y, maturities, dt)
        start = (
            self.results_.estimate.values if self.warm_start and hasattr(self, "results_") else None
        )
        return search(likelihood, space, starts, len(self._factor_names), self.cov_type, start)

    def _adopt(self, estimate: Estimate, panel: Panel, clock: Clock, units: Units) -> None:
        self.params_: Arrays = Layout(self._blocks(), panel.maturities).of(estimate.values)
        self.clock_, self.dt_, self.units_, self.last_ = clock, clock.dt, units, panel[-1:]
        self.maturities_, self.n_features_in_ = panel.maturities, len(panel.maturities)
        system, y, years = self._system(), panel.values * units.scale, panel.maturities
        run = self._filter(system, y)
        self.state_ = run.last
        predicted, misses = self._curves(run.predicted, years), self._curves(run.means, years) - y
        facts: dict[str, float | str] = {
            "Maturities": f"{len(years)}, from {years[0]:.3g} to {years[-1]:g} years",
            "Units": f"{units.name}{', by their size' * units.assumed}; parameters in decimals",
            "Fitting error (basis points)": 1e4 * math.sqrt(np.nanmean(misses**2)),
        }
        self.results_: CurveResults = CurveResults(
            estimate,
            panel,
            title=self._title(),
            time_step=clock.describe(per_year=self.continuous_time),
            find_facts=facts.copy,
            find_means=partial(np.divide, predicted, units.scale),
            warnings=estimate.warnings + par_warnings(panel) + data_warnings(panel, clock, None),
        )
        if estimate.free:
            self.results_.warnings += dynamics_warnings(
                system.transition.matrix, predicted - y, misses, np.diff(y, axis=0)
            )
        self._sign_results()

    @property
    def _last_step(self) -> Self:
        return self

    def _problem(self) -> tuple[Any, SearchSpace]:
        """The likelihood of the training panel, and the space that was searched."""
        layout, y = (
            Layout(self._blocks(), self.maturities_),
            self._training.values * self.units_.scale,
        )
        space = SearchSpace(layout.parameters, (), self.results_.held)
        return likelihood_of(self, layout, y, self.maturities_, self.dt_), space

    # Filtering

    @property
    def _training(self) -> Panel:
        return self.results_.training  # type: ignore[return-value]

    def _system(self) -> System:
        p = self.params_
        return System(
            *self._measurement(p, self.maturities_), p["error"] ** 2, self._transition(p, self.dt_)
        )

    def _run(self, X: Any, follows: bool = False, smooth: bool = False) -> tuple[Panel, Filtered]:
        self._require_fit()
        panel, system = self._training if X is None else self._later(X), self._system()
        self._check_yields(panel)
        if follows or (X is not None and self.clock_.follows(self.last_.dates, panel.dates)):
            move = system.transition
            system = system._replace(transition=move._replace(first=move.advance(self.state_)))
        if X is not None and not follows:
            self.clock_.check_spacing(panel.dates, holes=False)
        return panel, self._filter(system, panel.values * self.units_.scale, smooth)

    def _factors(self, panel: Panel, run: Filtered) -> pd.DataFrame:
        return pd.DataFrame(
            run.means / self.units_.scale, panel.output_index, list(self._factor_names)
        )

    def _curves(self, factors: Array, maturities: Array) -> Array:
        a, b = self._measurement(self.params_, maturities)
        return np.asarray(a + factors @ b.T)

    def _latest_yields(self, maturities: Array) -> Array:
        self._require_fit()
        return self._curves(self.state_.mean, maturities)

    def _arbitrage_free(self) -> Pricing:
        self._require_fit()
        if (pricing := self._pricing(self.params_)) is None:
            raise ParameterError(
                f"{self._title()} allows arbitrage, so it has no price of risk. Use 'afns', a "
                "Vasicek or CIR curve model or, for a term premium, 'acm'."
            )
        return pricing

    # Looking ahead

    def _outlook(self, schedule: Schedule, maturities: Any) -> CurveOutlook:
        wanted = self._wanted(maturities)
        return CurveOutlook(self, self.params_, self.state_, schedule, wanted, self.maturities_)

    def _paths(
        self,
        outlook: CurveOutlook,
        n_paths: int,
        rng: np.random.Generator,
        uncertain: bool,
        errors: bool,
    ) -> Array:
        check_paths(n_paths, len(outlook.schedule.rows) * len(outlook.maturities))
        if not uncertain:
            return outlook.paths(n_paths, rng, errors)
        layout, results = Layout(self._blocks(), self.maturities_), self.results_

        def persistence(values: dict[str, float]) -> float:
            matrix = self._transition(layout.of(values), self.dt_).matrix
            return float(np.abs(np.linalg.eigvals(matrix)).max())

        space, count = (
            SearchSpace(layout.parameters, (), results.held),
            min(n_paths, _PARAMETER_DRAWS),
        )
        estimate = results.estimate.values, results.cov_params().to_numpy()
        draws = parameter_draws(space, *estimate, count, rng, persistence, results.nobs)
        # A draw changes how the factors move. What they mean for the curve stays as estimated.
        counts = [(n_paths + i) // len(draws) for i in range(len(draws))]
        groups = [
            outlook.paths(n, rng, errors, layout.of(p)) for n, p in zip(counts, draws, strict=True)
        ]
        return np.concatenate(groups, axis=1)

    # Saving

    def _record(self) -> storage.Record:
        if self.results_.title != self._title():
            raise InputError("The model's options have changed since it was fitted. Fit it again.")
        return storage.record_estimator(self) | {
            "training": record_panel(self._training),
            "clock": storage.record_clock(self.clock_),
            "units": asdict(self.units_),
            "estimate": storage.record_estimate(self.results_.estimate),
            "state": encode(list(self.state_)),
            "last": record_panel(self.last_),
        }

    def _restore(self, record: storage.Record) -> None:
        self._check_options()
        estimate, clock = (
            storage.restore_estimate(record["estimate"]),
            storage.restore_clock(record["clock"]),
        )
        self._adopt(estimate, restore_panel(record["training"]), clock, Units(**record["units"]))
        self.state_, self.last_ = State(*decode(record["state"])), restore_panel(record["last"])


def _log_jacobian(panel: Panel, units: Units) -> Array:
    return np.asarray(np.isfinite(panel.values).sum(axis=1) * math.log(units.scale))
