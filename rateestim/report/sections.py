"""What each section of the report holds, in order."""

from __future__ import annotations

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
from rateestim.report.plots import canvas
from rateestim.report.plots.backtest import plot_backtest
from rateestim.report.plots.comparison import plot_ranking, plot_vuong
from rateestim.report.plots.fit import default_states, plot_learning, plot_residuals, plot_states
from rateestim.report.plots.forecast import draw_fan
from rateestim.report.plots.series import plot_pacf, plot_series
from rateestim.report.study import Study

_MOST_MODELS_DRAWN = 8
_LONG_LABEL = 16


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


def build_sections(study: Study, reading: str | None) -> list[Section]:
    """Each section. One that fails keeps what it has so far, and says why it stops."""
    parts = {"Data": _data(study, reading), "Screening": _screening(study)}
    if (comparison := study.comparison.value) is None:
        parts["Ranking"] = _missing("There is no ranking.", study.comparison)
    else:
        parts["Ranking"] = _ranking(comparison)
        parts["Parameters"] = _parameters(comparison)
        parts["States"] = _states(study, comparison)
        parts["Diagnostics"] = _diagnostics(study, comparison)
        parts["Forecast"] = _forecast(study, comparison)
    if study.backtest is not None:
        parts["Backtest"] = _backtest(study, study.backtest)
    sections = [Section(title) for title in parts]
    for section, blocks in zip(sections, parts.values(), strict=True):
        outcome = attempt(section.blocks.extend, blocks)
        section.warnings = outcome.warnings
        if outcome.failure:
            section.blocks += _missing("This section could not be finished.", outcome)
    return [*sections, Section("Warnings", list(_warnings(study, sections)))]


def _data(study: Study, reading: str | None) -> Iterator[Block]:
    if reading:
        yield Block("text", reading)
    if study.rates.dates is None:
        per_step = ", and parameters are per step" if study.settings.dt == "auto" else ""
        yield Block("text", f"The series has no dates, so plots count rows{per_step}.")
    yield from _cautions(study.data_warnings)
    yield from _charts(partial(plot_series, as_input(study.rates)), 4)
    if (description := study.description.value) is None:
        yield from _missing("The series could not be described.", study.description)
        return
    yield Block("table", tables.moments_table(description.table))
    quotes = (
        f"The smallest gap between quotes is {description.tick:g}, and the rate is unchanged on "
        f"{description.unchanged:,} steps ({description.unchanged_share:.1%})."
    )
    yield Block("text", " ".join([quotes, *description.notes]))


def _screening(study: Study) -> Iterator[Block]:
    if (screening := study.screening.value) is None:
        yield from _missing("The series could not be screened.", study.screening)
        return
    yield Block("text", " ".join([screening.verdict, *screening.notes]))
    table = Block("table", tables.screening_table(screening.table))
    yield Block("pair", [table, *_charts(partial(plot_pacf, as_input(study.rates)), height=2.7)])


def _ranking(comparison: Comparison) -> Iterator[Block]:
    yield Block("text", comparison.verdict)
    leaders = comparison.table.index[:_MOST_MODELS_DRAWN]
    if max(map(len, leaders)) > _LONG_LABEL:  # it takes the room of two columns of the heat map
        leaders = leaders[: _MOST_MODELS_DRAWN - 2]
    if (count := len(leaders)) > 1:
        pair = [partial(plot, comparison, count) for plot in (plot_ranking, plot_vuong)]
        height = 1.4 + 0.25 * count
        yield Block("pair", [block for draw in pair for block in _charts(draw, height=height)])
    yield Block("table", tables.ranking_table(comparison))
    yield from _list("Left out", grouped_reasons(comparison.skipped.items()))
    yield from _list("Could not be fitted", grouped_reasons(comparison.failures.items()))


def _parameters(comparison: Comparison) -> Iterator[Block]:
    best, results = comparison.best, comparison.best_model.results_
    yield Block("text", f"The parameters, states, diagnostics and forecast are those of {best}.")
    yield Block("table", tables.parameters_table(results))
    facts = {
        "Method": results.method,
        "Standard errors": "from the posterior" if results.marginal else results.cov_type,
        "Time step": results.time_step,
        "Converged": "yes" if results.converged else "no",
    }
    yield Block("facts", facts | {k: tables.number(v) for k, v in results.facts.items()})
    yield from _cautions(results.notes)
    if results.marginal and results.df_model:
        yield from _charts(
            partial(plot_learning, comparison.best_model), results.df_model, height=2.4
        )


def _states(study: Study, comparison: Comparison) -> Iterator[Block]:
    model = comparison.best_model
    count = len(default_states(model.filter(as_input(study.rates))))
    yield from _charts(partial(plot_states, model), count, height=2.3, wide=True)


def _diagnostics(study: Study, comparison: Comparison) -> Iterator[Block]:
    if (diagnosis := study.diagnosis.value) is None:
        yield from _missing("The tests could not be run.", study.diagnosis)
    else:
        yield Block("text", diagnosis.verdict)
    yield from _charts(partial(plot_residuals, comparison.best_model), 2)
    if diagnosis is not None:
        yield Block("table", tables.diagnosis_table(diagnosis))
        yield from _list("Notes", diagnosis.notes)


def _forecast(study: Study, comparison: Comparison) -> Iterator[Block]:
    if (forecast := study.forecast.value) is None:
        yield from _missing("There is no forecast.", study.forecast)
        return

    def fan(ax: Any) -> None:
        draw_fan(canvas.panel(ax), comparison.best, comparison.best_model, forecast)

    yield from _charts(fan, height=3.5, wide=True)
    yield from _cautions(study.forecast.warnings)
    yield Block("table", tables.forecast_table(forecast, with_moments=not study.paths_exploded))


def _backtest(study: Study, outcome: Outcome[Any]) -> Iterator[Block]:
    if (backtest := outcome.value) is None:
        yield from _missing("The backtest could not be run.", outcome)
        return
    design = f"One-step forecasts of the second half of the series. {backtest.design}."
    if study.settings.models is None:
        design += (
            " The models are the best two and the best of each family. They were picked on the "
            "whole series, which flatters them a little."
        )
    yield Block("text", design)
    yield from _charts(partial(plot_backtest, backtest), 2, height=3.7)
    yield Block("table", tables.backtest_table(backtest))
    failures = backtest.failures.drop_duplicates("model")[["model", "reason"]].to_numpy()
    yield from _list("First failure of each model", grouped_reasons(failures))
    yield from _list("Notes", backtest.notes)


def _warnings(study: Study, sections: list[Section]) -> Iterator[Block]:
    groups = {"Data": study.data_warnings + study.description.warnings + study.screening.warnings}
    said = set(groups["Data"])
    if (comparison := study.comparison.value) is not None:
        fits = [(label, text) for label, texts in comparison.warnings.items() for text in texts]
        groups["Fits"] = grouped_reasons(fits)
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
        yield from _list(heading, texts)


def _refit_warnings(backtest: Any) -> list[str]:
    """Each model's latest: a growing window words the same cause anew each time."""
    if backtest is None:
        return []
    return [
        f"{model}, in {len(warned)} of {len(fits)} fits; the latest: {warned.iloc[-1]}"
        for model, fits in backtest.fits.groupby("model", sort=False)["warnings"]
        if len(warned := fits[fits != ""])
    ]


def _charts(draw: Callable[..., Any], count: int = 1, **layout: Any) -> Iterator[Block]:
    outcome = attempt(partial(draw_charts, draw, count, **layout))
    if outcome.value is None:
        yield from _missing("The plot could not be drawn.", outcome)
    else:
        yield Block("charts", outcome.value)
    yield from _cautions(outcome.warnings)


def _missing(what: str, outcome: Outcome[Any]) -> Iterator[Block]:
    yield Block("missing", f"{what} {outcome.failure}")


def _cautions(texts: Iterable[str]) -> Iterator[Block]:
    return (Block("caution", text) for text in texts)


def _list(heading: str, texts: list[str]) -> Iterator[Block]:
    if texts:
        yield Block("list", texts, heading)
