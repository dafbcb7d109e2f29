"""What each section of the report holds, in order."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from rateestim.evaluation.fitted import as_input
from rateestim.evaluation.parallel import Outcome, attempt
from rateestim.evaluation.selection.ranking import Comparison
from rateestim.evaluation.summaries import grouped_reasons
from rateestim.report import tables
from rateestim.report.charts import draw_charts
from rateestim.report.opening import Answer, answer, best_fit, style_of
from rateestim.report.plots import canvas
from rateestim.report.plots.backtest import plot_backtest
from rateestim.report.plots.comparison import plot_ranking, plot_vuong
from rateestim.report.plots.fit import default_states, plot_learning, plot_residuals, plot_states
from rateestim.report.plots.forecast import draw_fan
from rateestim.report.plots.series import plot_pacf, plot_series
from rateestim.report.study import Study
from rateestim.series.text import listed

_MOST_MODELS_DRAWN = 8
_LONG_LABEL = 16
_FAULTS = {
    "mean": "the direction of moves",
    "variance": "how the size of moves changes",
    "skew": "the balance of rises and falls",
    "tails": "how common large moves are",
    "jump intensity": "the timing of jumps",
}


class Block(NamedTuple):
    """A piece of a section. The template has one way to set each ``kind``."""

    kind: str
    content: Any
    heading: str = ""


@dataclass
class Section:
    """A section, and the warnings that arose in it."""

    title: str
    blocks: list[Block] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Page(NamedTuple):
    """The answer, the chart and table that go with it, the sections, and those of the appendix."""

    answer: Answer
    outlook: list[Block]
    sections: list[Section]
    appendix: list[Section]


def series_page(study: Study, reading: str | None) -> Page:
    """The report on one series."""
    main, tests = {}, {"Data": _data(study, reading)}
    if (comparison := study.comparison.value) is None:
        main["Model"] = missing("There is no ranking.", study.comparison)
    else:
        main |= {"Model": _model(study, comparison), "States": _states(study, comparison)}
        tests |= {"Ranking": ranking(comparison), "Diagnostics": _diagnostics(study, comparison)}
    if study.backtest is not None:
        main["Backtest"] = _backtest(study, study.backtest)
    sections, appendix = filled(main), filled(tests)
    appendix.append(Section("Warnings", list(_warnings(study, sections + appendix))))
    return Page(answer(study), list(_forecast(study)), sections, appendix)


def filled(parts: dict[str, Iterator[Block]]) -> list[Section]:
    """Each section. One that fails keeps what it has so far, and says why it stops."""
    sections = [Section(title) for title in parts]
    for section, blocks in zip(sections, parts.values(), strict=True):
        outcome = attempt(section.blocks.extend, blocks)
        section.warnings = outcome.warnings
        if outcome.failure:
            section.blocks += missing("This section could not be finished.", outcome)
    return sections


def _data(study: Study, reading: str | None) -> Iterator[Block]:
    if reading:
        yield Block("text", reading)
    if study.rates.dates is None:
        per_step = ", and parameters are per step" if study.settings.dt == "auto" else ""
        yield Block("text", f"The series has no dates, so plots count rows{per_step}.")
    yield from _cautions(study.data_warnings)
    yield from charts(partial(plot_series, as_input(study.rates)), 4)
    if (description := study.description.value) is None:
        yield from missing("The series could not be described.", study.description)
        return
    yield Block("table", tables.moments_table(description.table))
    quotes = (
        f"The smallest gap between quotes is {description.tick:g}, and the rate is unchanged on "
        f"{description.unchanged:,} steps ({description.unchanged_share:.1%})."
    )
    yield Block("text", " ".join([quotes, *description.notes]))
    if (screening := study.screening.value) is None:
        yield from missing("The series could not be screened.", study.screening)
        return
    table = Block("table", tables.screening_table(screening.table))
    yield Block("pair", [table, *charts(partial(plot_pacf, as_input(study.rates)), height=2.7)])


def ranking(comparison: Comparison) -> Iterator[Block]:
    """The verdict in full, its charts and its table."""
    yield Block("text", comparison.verdict)
    leaders = comparison.table.index[:_MOST_MODELS_DRAWN]
    if max(map(len, leaders)) > _LONG_LABEL:  # it takes the room of two columns of the heat map
        leaders = leaders[: _MOST_MODELS_DRAWN - 2]
    if (count := len(leaders)) > 1:
        pair = [partial(plot, comparison, count) for plot in (plot_ranking, plot_vuong)]
        height = 1.4 + 0.25 * count
        yield Block("pair", [block for draw in pair for block in charts(draw, height=height)])
    yield Block("table", tables.ranking_table(comparison))
    yield from bullets("Left out", grouped_reasons(comparison.skipped.items()))
    yield from bullets("Could not be fitted", grouped_reasons(comparison.failures.items()))


def _model(study: Study, comparison: Comparison) -> Iterator[Block]:
    sentences = best_fit(comparison)
    if (diagnosis := study.diagnosis.value) is not None:
        faults = listed([_FAULTS[aspect] for aspect in diagnosis.misspecified]) or "everything"
        sentences.append(
            "The tests in the appendix find nothing wrong with it."
            if diagnosis.adequate
            else f"It is still an approximation: tests find that it does not capture {faults}."
        )
    yield Block("text", " ".join(sentences))
    if study.forecast.value is not None:
        pool = listed(study.forecast.value.model.members_)
        yield Block(
            "text",
            "The best description of the past is seldom the best forecaster, so the forecast above "
            f"does not come from this model alone. It is that of auto, which here uses {pool}.",
        )
    yield from parameters(comparison)


def parameters(comparison: Comparison) -> Iterator[Block]:
    """The winner's estimates, and what follows from them."""
    results = comparison.best_model.results_
    yield Block("table", tables.parameters_table(comparison.best_model))
    facts = {
        "Method": results.method,
        "Standard errors": "from the posterior" if results.marginal else results.cov_type,
        "Time step": results.time_step,
        "Converged": "yes" if results.converged else "no",
    }
    yield Block("facts", facts | {k: tables.number(v) for k, v in results.facts.items()})
    yield from _cautions(results.notes)
    if results.marginal and results.df_model:
        yield from charts(
            partial(plot_learning, comparison.best_model), results.df_model, height=2.4
        )


def _states(study: Study, comparison: Comparison) -> Iterator[Block]:
    model = comparison.best_model
    count = len(default_states(model.filter(as_input(study.rates))))
    yield from charts(partial(plot_states, model), count, height=2.3, wide=True)


def _diagnostics(study: Study, comparison: Comparison) -> Iterator[Block]:
    if (diagnosis := study.diagnosis.value) is None:
        yield from missing("The tests could not be run.", study.diagnosis)
    else:
        yield Block("text", diagnosis.verdict)
    yield from charts(partial(plot_residuals, comparison.best_model), 2)
    if diagnosis is not None:
        yield Block("table", tables.diagnosis_table(diagnosis))
        yield from bullets("Notes", diagnosis.notes)


def _forecast(study: Study) -> Iterator[Block]:
    if (forecast := study.forecast.value) is None:
        return
    write = style_of(study)

    def fan(ax: Any) -> None:
        draw_fan(canvas.panel(ax), "Forecast", *forecast)
        ax.set_ylabel(
            {"%": "Percent", " bp": "Basis points"}.get(write.suffix, ""), fontsize="small"
        )

    table = Block("table", tables.forecast_table(forecast, study.rates, write))
    yield Block("pair", [*charts(fan, height=3.0), table])


def _backtest(study: Study, outcome: Outcome[Any]) -> Iterator[Block]:
    if (backtest := outcome.value) is None:
        yield from missing("The backtest could not be run.", outcome)
        return
    design = f"One-step forecasts of the second half of the series. {backtest.design}."
    if study.settings.models is None:
        design += (
            " The models are the best two and the best of each family. They were picked on the "
            "whole series, which flatters them a little."
        )
    yield Block("text", design)
    yield from charts(partial(plot_backtest, backtest), 2, height=3.7)
    yield Block("table", tables.backtest_table(backtest))
    failures = backtest.failures.drop_duplicates("model")[["model", "reason"]].to_numpy()
    yield from bullets("First failure of each model", grouped_reasons(failures))
    yield from bullets("Notes", backtest.notes)


def _warnings(study: Study, sections: list[Section]) -> Iterator[Block]:
    groups = {"Data": study.data_warnings + study.description.warnings + study.screening.warnings}
    said = set(groups["Data"])
    if (comparison := study.comparison.value) is not None:
        fits = [(label, text) for label, texts in comparison.warnings.items() for text in texts]
        # Without its figure, this warning is the same for all the models that give it.
        groups["Fits"] = grouped_reasons(
            (label, re.sub(r"grows by \S+ of itself", "grows", text)) for label, text in fits
        )
        said |= {text for _, text in fits}
    groups |= {"Diagnostics": study.diagnosis.warnings, "Forecast": study.forecast.warnings}
    if study.backtest is not None:
        groups["Backtest"] = study.backtest.warnings + _refit_warnings(study.backtest.value)
    for section in sections:
        new = [text for text in section.warnings if text not in said]
        groups[section.title] = list(dict.fromkeys(groups.get(section.title, []) + new))
    if not any(groups.values()):
        yield Block("text", "There were none.")
    for heading, texts in groups.items():
        yield from bullets(heading, texts)


def _refit_warnings(backtest: Any) -> list[str]:
    """Each model's latest: a growing window words the same cause anew each time."""
    if backtest is None:
        return []
    return [
        f"{model}, in {len(warned)} of {len(fits)} fits; the latest: {warned.iloc[-1]}"
        for model, fits in backtest.fits.groupby("model", sort=False)["warnings"]
        if len(warned := fits[fits != ""])
    ]


def charts(draw: Callable[..., Any], count: int = 1, **layout: Any) -> Iterator[Block]:
    """Panels, or why they could not be drawn."""
    outcome = attempt(partial(draw_charts, draw, count, **layout))
    if outcome.value is None:
        yield from missing("The plot could not be drawn.", outcome)
    else:
        yield Block("charts", outcome.value)
    yield from _cautions(outcome.warnings)


def missing(what: str, outcome: Outcome[Any]) -> Iterator[Block]:
    """What is absent, and why."""
    yield Block("missing", f"{what} {outcome.failure}")


def _cautions(texts: Iterable[str]) -> Iterator[Block]:
    return (Block("caution", text) for text in texts)


def bullets(heading: str, texts: list[str]) -> Iterator[Block]:
    """A list under a heading, unless it is empty."""
    if texts:
        yield Block("list", texts, heading)
