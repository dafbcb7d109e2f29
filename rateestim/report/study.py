"""Everything that the report computes. A step that fails keeps its reason, and the rest go on."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from rateestim.core.short_rate.density import DensityModel
from rateestim.evaluation.adequacy.description import Description, describe
from rateestim.evaluation.adequacy.diagnosis import Diagnosis, diagnose
from rateestim.evaluation.adequacy.screening import Screening, screen
from rateestim.evaluation.backtesting import backtest
from rateestim.evaluation.backtesting.result import Backtest
from rateestim.evaluation.fitted import as_input
from rateestim.evaluation.parallel import Outcome, Progress, attempt
from rateestim.evaluation.selection.comparison import compare
from rateestim.evaluation.selection.ranking import Comparison
from rateestim.exceptions import ExplosionWarning, FitError
from rateestim.models.catalogue import CATALOGUE
from rateestim.numerics.checks import check_count
from rateestim.report.plots.forecast import FAN_QUANTILES
from rateestim.series.checking import Rates, check_rates
from rateestim.series.reading.plausibility import series_warnings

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
    forecast: Outcome[pd.DataFrame]
    backtest: Outcome[Backtest] | None

    @property
    def paths_exploded(self) -> bool:
        """Whether the forecast's mean and standard deviation mean nothing."""
        return ExplosionWarning in self.forecast.warning_types


def run_study(
    X: Any,
    settings: Settings,
    n_jobs: int | None = None,
    data_warnings: Sequence[str] = (),
    stage: Stage = lambda _: nullcontext(),
) -> Study:
    """Describe, rank, diagnose, forecast and backtest. Only bad rates or a bad option raise."""
    rates, seed = check_rates(X), settings.random_state
    horizon = check_count("horizon", settings.horizon)
    series = as_input(rates)
    options: dict[str, Any] = {"dt": settings.dt, "n_jobs": n_jobs, "random_state": seed}
    comparison: Outcome[Comparison]
    try:
        with stage("Fitting") as progress:
            ranking = compare(settings.models, series, progress=progress, **options)
        comparison = Outcome(ranking, None, [])
    except FitError as error:
        comparison = Outcome(None, str(error), [])

    no_model: Outcome[Any] = Outcome(None, "No model could be fitted.", [])
    diagnosis, forecast, tested = no_model, no_model, no_model if settings.backtest else None
    if comparison.value is not None:
        winner = ranking.best_model
        diagnosis = attempt(partial(diagnose, winner, random_state=seed))
        forecast = attempt(partial(winner.forecast, horizon, FAN_QUANTILES, random_state=seed))
        if settings.backtest:
            entrants = _finalists(ranking) if settings.models is None else ranking.models
            every = max(_LEAST_STEPS_BETWEEN_FITS, math.ceil(len(rates) / (2 * _MOST_REFITS)))
            with stage("Backtesting") as progress:
                run = partial(backtest, refit_every=every, progress=progress, **options)
                tested = attempt(run, entrants, series)
    return Study(
        rates,
        settings,
        list(dict.fromkeys([*data_warnings, *series_warnings(rates)])),
        attempt(describe, series),
        attempt(screen, series),
        comparison,
        diagnosis,
        forecast,
        tested,
    )


def _finalists(comparison: Comparison) -> dict[str, DensityModel]:
    """The best two, and the best of each family: refitting the whole catalogue takes too long."""
    labels = list(comparison.table.index)
    leaders = {CATALOGUE[label].family: label for label in reversed(labels)}
    chosen = {*labels[:2], *leaders.values()}
    return {label: comparison.models[label] for label in labels if label in chosen}
