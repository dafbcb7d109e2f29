"""The report on a panel of yields."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rateestim.evaluation.candidates import labelled_models, with_options
from rateestim.evaluation.fitted import flaw
from rateestim.evaluation.parallel import run_all
from rateestim.evaluation.selection.comparison import compare
from rateestim.evaluation.summaries import grouped_reasons
from rateestim.exceptions import ParameterError
from rateestim.forecasters.labels import is_curve_model
from rateestim.numerics.checks import check_count
from rateestim.report import tables
from rateestim.report.opening import (
    Answer,
    Style,
    best_fit,
    doubt,
    on,
    span,
    track_record,
    written,
)
from rateestim.report.plots import curves
from rateestim.report.sections import Block, Page, bullets, charts, filled, parameters, ranking
from rateestim.report.study import FITTING, Settings, Stage, forecast_by_auto
from rateestim.series.checking import check_rates
from rateestim.series.panels import Panel, maturity_label
from rateestim.series.units import resolve_units

DEFAULT_MODELS = ("dns", "afns", "vasicek-2f", "vasicek-3f")
_MOST_FORECASTS, _MOST_ROWS = 16, 7


def panel_page(
    panel: Panel,
    settings: Settings,
    n_jobs: int | None = None,
    said: list[str] | None = None,
    reading: str | None = None,
    stage: Stage = lambda _: nullcontext(),
) -> Page:
    """Forecast each maturity, and rank curve models."""
    check_count("horizon", settings.horizon)
    units = resolve_units(panel.values, settings.units)
    given = labelled_models(settings.models or DEFAULT_MODELS, "likelihood")
    if not all(map(is_curve_model, given.values())):
        raise ParameterError(
            "A panel takes curve models. For a model of one series, pick a column."
        )
    models = {label: with_options(model, units=units.name) for label, model in given.items()}
    with stage(FITTING) as progress:
        comparison = compare(models, panel, dt=settings.dt, n_jobs=n_jobs, progress=progress)
    best: Any = comparison.best_model
    with stage("Forecasting") as progress:
        answer, outlook = _outlook(panel, settings, units.name, n_jobs, progress)

    def model() -> Iterator[Block]:
        yield Block("text", " ".join(best_fit(comparison)))
        yield Block(
            "text",
            "Curve models seldom forecast as well as no change, so the forecast above is that of "
            "auto, for each maturity by itself.",
        )
        plots = (partial(plot, best) for plot in (curves.plot_curve_fit, curves.plot_factors))
        yield Block("pair", [block for draw in plots for block in charts(draw)])
        yield from parameters(comparison)

    main = {"Model": model()}
    fits: list[Any] = list(comparison.models.values())
    if priced := [fit for fit in fits if fit._pricing(fit.params_) and not flaw(fit)]:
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
    return Page(answer, outlook, filled(main), filled(appendix))


def _premium(model: Any) -> Iterator[Block]:
    yield Block(
        "text",
        "The term premium is what a yield pays beyond the short rates expected over its life. It "
        "rests on the model's long-run means, which even decades of data pin down poorly.",
    )
    yield from charts(partial(curves.plot_term_premium, model), wide=True)


def _outlook(
    panel: Panel, settings: Settings, units: str, n_jobs: int | None, progress: Any
) -> tuple[Answer, list[Block]]:
    """The first screen. It leads with the maturity nearest ten years."""
    yields = panel.to_series()
    latest = yields.iloc[-1].dropna()
    years = latest.index[
        np.unique(np.linspace(0, len(latest) - 1, _MOST_FORECASTS).round().astype(int))
    ]
    tasks = [(yields[maturity].dropna(), settings) for maturity in years]
    outcomes = dict(zip(years, run_all(forecast_by_auto, tasks, n_jobs, progress), strict=True))
    found = {maturity: done.value for maturity, done in outcomes.items() if done.value}
    if not found:
        reason = next((done.failure for done in outcomes.values()), "The last date has no quote.")
        return Answer({}, "", f"There is no forecast. {reason}"), []
    ahead = pd.DataFrame({maturity: each.table.iloc[-1] for maturity, each in found.items()}).T
    ahead["latest"], key = latest, min(found, key=lambda maturity: abs(maturity - 10))
    write = Style.of(panel.values, settings.units, (ahead["q0.95"] - ahead["q0.05"]).median())
    end, dates, rates = ahead.loc[key], found[key].dates, check_rates(yields[key].dropna())
    figures = {
        f"Latest {key:.3g}-year yield": (write(end["latest"]), on(panel.dates)),
        f"In {span(rates, settings.horizon)}": (write(end["q0.5"]), on(dates)),
        "90% range": (f"{write(end['q0.05'])} to {write(end['q0.95'])}", ""),
    }
    headings = {"latest": "Latest", "q0.5": "Forecast", "q0.05": "Low", "q0.95": "High"}
    shown = ahead.iloc[np.unique(np.linspace(0, len(ahead) - 1, _MOST_ROWS).round())]
    table = tables.tabulate(
        shown.rename(maturity_label),
        "Maturity",
        {name: (heading, write) for name, heading in headings.items()},
        caption=f"The forecast is the median. Low to high is the 90% range. {write.note}",
    )
    when = f"step {settings.horizon}" if dates is None else written(dates[-1])
    fan = charts(partial(curves.plot_band, panel, ahead, when, units), height=3.0)
    answer = Answer(figures, track_record(found[key], rates), doubt(found[key], rates))
    return answer, [Block("pair", [*fan, Block("table", table)])]
