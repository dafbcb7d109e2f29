"""Everything that the report computes. A step that fails keeps its reason, and the rest go on."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from rateestim.core.estimator import coming_dates
from rateestim.core.short_rate.density import DensityModel
from rateestim.evaluation.adequacy.description import Description, describe
from rateestim.evaluation.adequacy.diagnosis import Diagnosis, diagnose
from rateestim.evaluation.adequacy.screening import Screening, screen
from rateestim.evaluation.backtesting.result import Backtest
from rateestim.evaluation.backtesting.run import backtest
from rateestim.evaluation.candidates import as_read_by, labelled_models
from rateestim.evaluation.fitted import as_input
from rateestim.evaluation.parallel import Outcome, Progress, attempt
from rateestim.evaluation.selection.comparison import compare
from rateestim.evaluation.selection.ranking import Comparison
from rateestim.exceptions import FitError
from rateestim.forecasters.auto import AutoForecaster
from rateestim.models.catalogue import CATALOGUE
from rateestim.numerics.checks import check_choice, check_count
from rateestim.report.plots.forecast import FAN_QUANTILES
from rateestim.series.checking import Rates, check_rates
from rateestim.series.reading.plausibility import series_warnings
from rateestim.series.spacing import infer_spacing
from rateestim.series.timing.calendars import closed_days
from rateestim.series.transformers import Resample
from rateestim.series.units import SCALES

FITTING = "Fitting"
# Opens a progress bar with the given caption.
Stage = Callable[[str], AbstractContextManager[Progress]]

_MOST_REFITS = 10
_LEAST_STEPS_BETWEEN_FITS = 20


@dataclass(frozen=True)
class Settings:
    """The options of `write_report` that bear on the page."""

    models: Any = None
    dt: float | str = "auto"
    horizon: int = 10
    backtest: bool = False
    random_state: int = 0
    title: str | None = None
    units: str = "auto"
    calendar: Any = None


class Forecast(NamedTuple):
    """The fitted forecaster, its table, and the dates of the table's rows if it has any."""

    model: AutoForecaster
    table: pd.DataFrame
    dates: pd.DatetimeIndex | None


@dataclass(frozen=True, eq=False)
class Study:
    """The results for one series; ``backtest`` is None if none was asked for."""

    rates: Rates
    settings: Settings
    data_warnings: list[str]
    description: Outcome[Description]
    screening: Outcome[Screening]
    comparison: Outcome[Comparison]
    diagnosis: Outcome[Diagnosis]
    forecast: Outcome[Forecast]
    backtest: Outcome[Backtest] | None


def run_study(
    X: Any,
    settings: Settings,
    n_jobs: int | None = None,
    data_warnings: Sequence[str] = (),
    stage: Stage = lambda _: nullcontext(),
) -> Study:
    """Describe, rank, diagnose, forecast and backtest. Only bad rates or a bad option raise."""
    seed, drops = settings.random_state, _given(settings.models)
    rates, carried = _on_a_calendar(check_rates(as_read_by(drops, X)), settings.dt)
    check_count("horizon", settings.horizon)
    check_choice("units", settings.units, ("auto", *SCALES))
    closed_days(settings.calendar, range(2000, 2001))
    series = as_input(rates)
    options: dict[str, Any] = {"dt": settings.dt, "n_jobs": n_jobs, "random_state": seed}
    comparison: Outcome[Comparison]
    try:
        with stage(FITTING) as progress:
            ranking = compare(settings.models, series, progress=progress, **options)
        comparison = Outcome(ranking, None, [])
    except FitError as error:
        comparison = Outcome(None, str(error), [])

    no_model: Outcome[Any] = Outcome(None, "No model could be fitted.", [])
    diagnosis, tested = no_model, no_model if settings.backtest else None
    if comparison.value is not None:
        winner = ranking.best_model
        diagnosis = attempt(partial(diagnose, winner, random_state=seed))
        if settings.backtest:
            entrants = _finalists(ranking) if settings.models is None else ranking.models
            entrants = {"auto": "auto"} | entrants  # type: ignore[assignment]
            every = max(_LEAST_STEPS_BETWEEN_FITS, math.ceil(len(rates) / (2 * _MOST_REFITS)))
            with stage("Backtesting") as progress:
                run = partial(backtest, refit_every=every, progress=progress, **options)
                tested = attempt(run, entrants, series)
    return Study(
        rates,
        settings,
        list(dict.fromkeys([*carried, *data_warnings, *series_warnings(rates)])),
        attempt(describe, series),
        attempt(screen, series),
        comparison,
        diagnosis,
        attempt(forecast_by_auto, series, settings),
        tested,
    )


def _given(models: Any) -> Any:
    return [] if models is None else labelled_models(models).values()


def _on_a_calendar(rates: Rates, dt: float | str) -> tuple[Rates, list[str]]:
    """A list of changes, as of a policy rate, has no step to forecast by. Give it months."""
    if rates.dates is None or len(rates) < 3 or dt == "calendar":
        return rates, []
    spacing = infer_spacing(rates.dates)
    if spacing.is_even or spacing.typical_days < 7:
        return rates, []
    note = (
        f"The {len(rates):,} dates are uneven, as in a list of changes, so this page uses the rate "
        "in force at each month's end, up to the last date."
    )
    return check_rates(Resample("M", carry=True).transform(rates.to_series())), [note]


def forecast_by_auto(series: Any, settings: Settings) -> Forecast:
    """The default forecast of one series."""
    horizon, calendar = settings.horizon, settings.calendar
    model = AutoForecaster(horizon, random_state=settings.random_state).fit(series)
    table = model.forecast(horizon, FAN_QUANTILES, calendar=calendar)
    return Forecast(model, table, coming_dates(model, horizon, calendar=calendar))


def _finalists(comparison: Comparison) -> dict[str, DensityModel]:
    """The best two, and the best of each family: refitting the whole catalogue takes too long."""
    labels = list(comparison.table.index)
    leaders = {CATALOGUE[label].family: label for label in reversed(labels)}
    chosen = {*labels[:2], *leaders.values()}
    return {label: comparison.models[label] for label in labels if label in chosen}
