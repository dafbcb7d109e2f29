"""The report on a panel of yields."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rateestim.core.estimator import coming_dates
from rateestim.evaluation.backtesting import backtest
from rateestim.evaluation.candidates import labelled_models, with_options
from rateestim.evaluation.parallel import attempt
from rateestim.evaluation.selection.comparison import compare
from rateestim.evaluation.summaries import grouped_reasons
from rateestim.exceptions import ParameterError
from rateestim.forecasters.labels import is_curve_model
from rateestim.numerics.checks import check_count
from rateestim.report import tables
from rateestim.report.opening import Answer, Style, against_no_change, best_fit, on, span
from rateestim.report.plots import curves
from rateestim.report.sections import Block, Page, bullets, charts, filled, parameters, ranking
from rateestim.report.study import Settings, Stage
from rateestim.series.panels import Panel, maturity_label
from rateestim.series.units import resolve_units

DEFAULT_MODELS = ("dns", "afns", "vasicek-2f", "vasicek-3f")
_MOST_MATURITIES, _ORIGINS, _REFITS = 7, 500, 3


def panel_page(
    panel: Panel,
    settings: Settings,
    n_jobs: int | None = None,
    said: list[str] | None = None,
    reading: str | None = None,
    stage: Stage = lambda _: nullcontext(),
) -> Page:
    """Rank curve models, and forecast with the best."""
    horizon, units = (
        check_count("horizon", settings.horizon),
        resolve_units(panel.values, settings.units),
    )
    given = labelled_models(settings.models or DEFAULT_MODELS, "likelihood")
    if not all(map(is_curve_model, given.values())):
        raise ParameterError(
            "A panel takes curve models. For a model of one series, pick a column."
        )
    models = {label: with_options(model, units=units.name) for label, model in given.items()}
    with stage("Fitting") as progress:
        comparison = compare(models, panel, dt=settings.dt, n_jobs=n_jobs, progress=progress)
    best: Any = comparison.best_model
    ahead = (
        best.forecast(horizon, calendar=settings.calendar)
        .loc[horizon]
        .assign(latest=panel.values[-1])
    )
    write = Style.of(panel.values, settings.units, (ahead["q0.95"] - ahead["q0.05"]).min())
    dates = coming_dates(best, horizon, calendar=settings.calendar)
    quoted = ahead.dropna(subset="latest") if ahead["latest"].count() else ahead
    key = quoted.iloc[np.abs(quoted.index - 10).argmin()]
    figures = {
        f"Latest {key.name:.3g}-year yield": (write(key["latest"]), on(panel.dates)),
        f"In {span(panel, horizon)}": (write(key["q0.5"]), on(dates)),
        "90% range": (f"{write(key['q0.05'])} to {write(key['q0.95'])}", ""),
    }
    with stage("Backtesting") as progress:
        record, doubt = attempt(_track_record, best, panel, horizon, n_jobs, progress).value or (
            "",
            "The panel is too short to show whether so long a forecast can be trusted.",
        )
    columns: dict[str, tuple[str, tables.Format]] = {
        "latest": ("Latest", write),
        "q0.5": ("Forecast", write),
    }
    columns |= {"q0.05": ("Low", write), "q0.95": ("High", write)}
    shown = quoted.iloc[np.unique(np.linspace(0, len(quoted) - 1, _MOST_MATURITIES).round())]
    caption = f"The forecast is the median. Low to high is the 90% range. {write.note}"
    table = tables.tabulate(shown.rename(maturity_label), "Maturity", columns, caption=caption)
    fan = charts(partial(curves.plot_curve_forecast, best, horizon), height=3.0)

    def model() -> Iterator[Block]:
        yield Block(
            "text", " ".join([*best_fit(comparison), "The forecast above is this model's."])
        )
        plots = (partial(plot, best) for plot in (curves.plot_curve_fit, curves.plot_factors))
        yield Block("pair", [block for draw in plots for block in charts(draw)])
        yield from parameters(comparison)

    main = {"Model": model()}
    fits: list[Any] = list(comparison.models.values())
    if priced := [fit for fit in fits if fit._pricing(fit.params_)]:
        main["Premium"] = _premium(priced[0])
    warned = grouped_reasons(
        (k, text) for k, texts in comparison.warnings.items() for text in texts
    )
    appendix = {
        "Data": iter(
            [Block("text", reading or f"The panel has {len(panel.maturities)} maturities.")]
        ),
        "Ranking": ranking(comparison),
        "Warnings": bullets("Data and fits", [*(said or []), *warned] or ["There were none."]),
    }
    outlook = [Block("pair", [*fan, Block("table", table)])]
    return Page(Answer(figures, record, doubt), outlook, filled(main), filled(appendix))


def _premium(model: Any) -> Iterator[Block]:
    yield Block(
        "text",
        "The term premium is what a yield pays beyond the short rates expected over its life. It "
        "rests on the model's long-run means, which even decades of data pin down poorly.",
    )
    yield from charts(partial(curves.plot_term_premium, model), wide=True)


def _track_record(
    model: Any, panel: Panel, horizon: int, n_jobs: int | None, progress: Any
) -> tuple[str, str]:
    """How the model's forecasts of the latest dates did, and any doubt that this raises."""
    count = min(len(panel) // 2, _ORIGINS + horizon)
    design = {"initial": len(panel) - count, "refit_every": math.ceil(count / _REFITS)}
    tried = backtest([model], panel, horizon=horizon, n_jobs=n_jobs, progress=progress, **design)  # type: ignore[arg-type]
    ratio, forecasts = float(np.nanmedian(tried.rmse_ratios)), tried.forecasts
    held = pd.Series.between(forecasts["pit"], 0.05, 0.95).mean()
    record = (
        f"On {forecasts['origin'].nunique()} past dates, such a forecast of a typical maturity "
        f"missed by {against_no_change(ratio)} assuming no change did, and its 90% range held "
        f"{held:.0%} of the time."
    )
    if ratio > 1.05:
        return record, "The latest curve has been the better guess, so use this for its range."
    return record, "The range has often been too narrow, so treat it as a minimum." * bool(
        held < 0.8
    )
