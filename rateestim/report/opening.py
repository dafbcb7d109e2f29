"""The answer in a few plain sentences, with which the report opens."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rateestim.core.short_rate.review import MANY_UNCHANGED
from rateestim.evaluation.fitted import flaw
from rateestim.evaluation.selection.ranking import Comparison
from rateestim.evaluation.selection.standing import Standings
from rateestim.evaluation.unit_root import looks_like_a_random_walk
from rateestim.exceptions import InputError
from rateestim.report.glossary import in_words
from rateestim.report.study import Forecast, Study
from rateestim.series.checking import Rates
from rateestim.series.spacing import infer_spacing
from rateestim.series.text import listed
from rateestim.series.tick import unchanged_steps
from rateestim.series.units import resolve_units

_STEPS = {
    "business daily": "business day",
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
    "quarterly": "quarter",
    "half-yearly": "half-year",
    "yearly": "year",
}
_SUFFIXES = {"percent": "%", "bp": " bp", "decimal": ""}


@dataclass(frozen=True)
class Style:
    """How rates are written on the page, and the sentence that says so."""

    suffix: str
    decimals: int
    note: str

    @classmethod
    def of(cls, values: Any, units: str, width: float) -> Style:
        """For ``values``, with enough decimals to give an interval of ``width`` two digits."""
        decimals = min(max(1 - math.floor(math.log10(width)), 0), 8) if width > 1e-8 else 2
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                found = resolve_units(values, units)
        except InputError:
            return cls("", decimals, "The units of the rates were not stated.")
        least = {"percent": 2, "bp": 0, "decimal": 4}[found.name]
        return cls(_SUFFIXES[found.name], max(decimals, least), found.note)

    def __call__(self, rate: float) -> str:
        """One rate."""
        return f"{rate:z,.{self.decimals}f}{self.suffix}".replace("-", "−")


class Answer(NamedTuple):
    """The first screen: figures by caption, each with its date, and then sentences."""

    figures: dict[str, tuple[str, str]]
    record: str
    doubt: str

    def sentences(self) -> list[str]:
        """The same for a terminal."""
        lines = [
            f"{caption}: {figure} {when}".strip()
            for caption, (figure, when) in self.figures.items()
        ]
        return ["\n".join(lines), *filter(None, (self.record, self.doubt))]


def style_of(study: Study) -> Style:
    """The units, and the decimals that the forecast needs."""
    forecast = study.forecast.value
    width = (
        0.0 if forecast is None else (forecast.table["q0.95"] - forecast.table["q0.05"]).iloc[-1]
    )
    return Style.of(study.rates.values, study.settings.units, width)


def answer(study: Study) -> Answer:
    """The latest rate, the forecast, how such forecasts did, and the doubt that matters most."""
    rates, forecast, write = study.rates, study.forecast.value, style_of(study)
    figures = {"Latest": (write(rates.values[-1]), on(rates.dates))}
    if forecast is None:
        return Answer(figures, "", f"There is no forecast. {study.forecast.failure}")
    end, ahead = forecast.table.iloc[-1], span(rates, len(forecast.table))
    figures[f"In {ahead}"] = write(end["q0.5"]), on(forecast.dates)
    figures["90% range"] = f"{write(end['q0.05'])} to {write(end['q0.95'])}", ""
    carried = [text for text in study.data_warnings[:1] if "list of changes" in text]
    return Answer(figures, track_record(forecast, rates), (*carried, doubt(forecast, rates))[0])


def best_fit(comparison: Comparison) -> list[str]:
    """Which model fits, in words, and how sure that is."""
    best, standings, model = comparison.best, Standings(comparison), comparison.best_model
    words, count = in_words(model), len(comparison.table)
    lead = (
        f"{best} fits best of {count} models" if count > 1 else f"{best} is the only model fitted"
    )
    sentences = [f"{lead}: {words}." if words else f"{lead}."]
    unsound = [label for label, fit in comparison.models.items() if label != best and flaw(fit)]
    if rivals := standings.level + standings.close:
        sentences.append(f"The data cannot tell it apart from {listed(rivals, most=3)}.")
    elif len(standings.gaps):
        sentences.append(f"It is clearly ahead of the other{' sound ones' if unsound else 's'}.")
    if unsound:
        sentences.append(f"Ranked last, since their fits are unsound: {listed(unsound, most=4)}.")
    if own := flaw(model):
        sentences.append(f"Its fit {own}, so do not rely on its estimates.")
    if comparison.failures:
        sentences.append(f"{listed(comparison.failures, most=4)} could not be fitted.")
    values = model.results_.training.values
    if values.ndim == 1 and "reversion" in words and looks_like_a_random_walk(values):
        sentences.append(
            "Any reversion is so slow that the level cannot be told from a random walk."
        )
    if values.ndim == 1 and (share := unchanged_steps(values) / (len(values) - 1)) > MANY_UNCHANGED:
        sentences.append(
            f"The rate is unchanged on {share:.0%} of steps, so the ranking may say more about how "
            "it is quoted than about how it moves."
        )
    return sentences


def against_no_change(ratio: float) -> str:
    """A forecast's error beside that of no change, for a sentence."""
    if abs(ratio - 1) < 0.025 or not math.isfinite(ratio):
        return "about as much as" if math.isfinite(ratio) else "more than"
    return f"{abs(1 - ratio):.0%} {'less' if ratio < 1 else 'more'} than"


def on(dates: pd.DatetimeIndex | None) -> str:
    """The last of ``dates``, for a sentence."""
    return "" if dates is None else f"on {written(dates[-1])}"


def written(date: pd.Timestamp) -> str:
    """A date in words, with its time only if it has one."""
    return f"{date.day} {date:%b %Y}" + ("" if date == date.normalize() else f" {date:%H:%M}")


def span(rates: Rates, steps: int) -> str:
    """A number of steps in the series' own unit of time."""
    spacing = None if rates.dates is None or len(rates) < 2 else infer_spacing(rates.dates)
    unit = _STEPS.get(spacing.name, "step") if spacing and spacing.is_even else "step"
    return f"{steps:,} {unit}{'s' if steps > 1 else ''}"


def track_record(forecast: Forecast, rates: Rates) -> str:
    """How such forecasts did in the past, beside no change."""
    if (trial := forecast.model.trial_).empty:
        return ""
    row = trial.iloc[-1]
    return (
        f"On {row['forecasts']:.0f} past dates, such a forecast {span(rates, trial.index[-1])} "
        f"ahead missed by {against_no_change(row['error_over_no_change'])} assuming no change did, "
        f"and its 90% range held {row['coverage']:.0%} of the time."
    )


def doubt(forecast: Forecast, rates: Rates) -> str:
    """The doubt about a forecast that matters most, if there is one."""
    trial, recent = forecast.model.trial_, np.abs(np.diff(rates.values[-251:]))
    if trial.empty or trial["forecasts"].iloc[-1] < 2 * len(forecast.table):
        return "The series is too short to show whether so long a forecast can be trusted."
    if trial["coverage"].iloc[-1] < 0.8:
        return "The range has often been too narrow, so treat it as a minimum."
    if recent.max() > 10 * np.quantile(recent, 0.75):
        return (
            "This rate mostly stays put and then jumps. The forecast knows of no policy meeting or "
            "announcement, and one could take the rate outside the range."
        )
    return ""
