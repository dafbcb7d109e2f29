"""The answer in a few plain sentences, with which the report opens."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from rateestim.core.short_rate.paths import EXPLOSION
from rateestim.core.short_rate.review import MANY_UNCHANGED
from rateestim.evaluation.backtesting.frames import BASELINE
from rateestim.evaluation.backtesting.result import Backtest
from rateestim.evaluation.selection.ranking import Comparison
from rateestim.evaluation.selection.standing import Standings
from rateestim.evaluation.summaries import LEVEL, p_equals
from rateestim.models.catalogue import CATALOGUE
from rateestim.report.study import Study
from rateestim.series.checking import Rates
from rateestim.series.spacing import infer_spacing
from rateestim.series.text import listed
from rateestim.series.tick import unchanged_steps

_UNITS = {
    "business daily": "business day",
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
    "quarterly": "quarter",
    "half-yearly": "half-year",
    "yearly": "year",
}


class Finding(NamedTuple):
    """One part of the answer: its topic, the gist in a few words, and the sentences."""

    topic: str
    gist: str
    text: str
    doubtful: bool
    aside: str = ""


def findings(study: Study) -> list[Finding]:
    """Which model, whether it passes its checks, its forecast, and how it did out of sample."""
    comparison = study.comparison.value
    if comparison is None:
        return [Finding("Best fit", "None", str(study.comparison.failure), True)]
    found = [_best_fit(comparison, study.rates), _checks(study), _forecast(study)]
    if study.backtest is not None:
        if study.backtest.value is None:
            text = f"The backtest could not be run. {study.backtest.failure}"
            found.append(Finding("Backtest", "Not run", text, True))
        else:
            found.append(_out_of_sample(study.backtest.value, comparison.best))
    return found


def decimals_for(forecast: pd.DataFrame) -> int:
    """Enough decimals to give the narrowest 90% interval three digits."""
    width = float((forecast["q0.95"] - forecast["q0.05"]).min())
    return min(max(2 - math.floor(math.log10(width)), 0), 12) if width > 0 else 4


def _best_fit(comparison: Comparison, rates: Rates) -> Finding:
    best, standings = comparison.best, Standings(comparison)
    gaps, level, close = standings.gaps, standings.level, standings.close
    if gaps.empty:
        sentences = [f"{best} is the only model ranked, so nothing shows that it is a good one."]
    else:
        sentences = [
            f"{best} fits best of {len(gaps) + 1} models, ahead of {gaps.index[0]} by "
            f"{gaps.iloc[0]:,.1f} in {standings.criterion}."
        ]
    doubts = []
    if level:
        doubts.append(f"It is not significantly ahead of {listed(level, most=4)}.")
    elif standings.beaten:
        sentences.append("It is significantly ahead of every model that is not nested with it.")
    if close:
        doubts.append(f"Its lead over {listed(close, most=4)}, nested with it, is small.")
    gist = f"{best}, but not clearly" if doubts else best
    if not comparison.table.loc[best, "converged"]:
        doubts.append("Its fit did not converge, so do not rely on its estimates.")
    if count := len(comparison.warnings.get(best, [])):
        sentences.append(f"Its fit gave {count} warning{'s' * (count > 1)}.")
    if comparison.failures:
        sentences.append(f"{listed(comparison.failures, most=4)} could not be fitted.")
    if (share := unchanged_steps(rates.values) / (len(rates) - 1)) > MANY_UNCHANGED:
        doubts.append(
            f"The rate is unchanged on {share:.0%} of steps, so the ranking may say more about how "
            "it is quoted than about how it moves."
        )
    what = CATALOGUE[best].description if best in CATALOGUE else ""
    text = " ".join(sentences + doubts)
    return Finding("Best fit", gist, text, bool(doubts) or gaps.empty, what)


def _checks(study: Study) -> Finding:
    diagnosis = study.diagnosis.value
    if diagnosis is None:
        text = f"The model could not be checked. {study.diagnosis.failure}"
        return Finding("Checks", "Not checked", text, True)
    if diagnosis.adequate:
        text = f"{diagnosis.verdict} The tests are in sample, which favours the model."
        return Finding("Checks", "It passes", text, False)
    text = f"{diagnosis.verdict} So take its forecast intervals as a rough guide."
    return Finding("Checks", "It fails", text, True)


def _forecast(study: Study) -> Finding:
    forecast, rates = study.forecast.value, study.rates
    if forecast is None:
        return Finding("Forecast", "None", f"There is no forecast. {study.forecast.failure}", True)
    end, ahead = forecast.iloc[-1], _span(rates, len(forecast))
    digits = decimals_for(forecast.tail(1))
    if end[["q0.05", "q0.95"]].abs().max() >= EXPLOSION * max(np.abs(rates.values).max(), 1):
        text = (
            f"So many simulated paths exploded within {ahead} that neither the mean nor the 90% "
            "interval means anything. Use a shorter horizon."
        )
        return Finding("Forecast", "It explodes", text, True)
    low, median, high, mean = (
        f"{end[name]:z,.{digits}f}".replace("-", "−") for name in ("q0.05", "q0.5", "q0.95", "mean")
    )
    when = "" if rates.dates is None else f" {rates.place(-1)}"
    sentences = [
        f"From {f'{rates.values[-1]:g}'.replace('-', '−')}{when}, its median forecast {ahead} "
        f"ahead is {median}, with a 90% interval of {low} to {high}."
    ]
    if study.paths_exploded:
        sentences.append(
            "Some simulated paths exploded, so the mean forecast means nothing; these quantiles "
            "still hold."
        )
    elif not end["q0.05"] <= end["mean"] <= end["q0.95"]:
        sentences.append(f"Rare, large moves pull the mean to {mean}, so go by the quantiles.")
    else:
        sentences += [f"Note: {text}" for text in study.forecast.warnings]
    return Finding("Forecast", f"{median} in {ahead}", " ".join(sentences), len(sentences) > 1)


def _out_of_sample(backtest: Backtest, winner: str) -> Finding:
    table, best = backtest.table, backtest.best
    row = table.loc[best]
    pvalue = row["baseline_pvalue"]
    wins = row["rank"] == 1 and pvalue < LEVEL
    if row["rank"] > 1:
        gist, against = "No model outscores no change", "yet it trails a forecast of no change"
    elif BASELINE not in table.index or math.isnan(pvalue):
        gist, against = f"{best} leads", "but that lead could not be tested"
    else:
        gist = f"{best} outscores no change" if wins else f"{best} leads, but not clearly"
        degree = "significantly" if wins else "but is not significantly"
        against = f"{degree} ahead of a forecast of no change ({p_equals(pvalue)})"
    sentences = [
        f"On {row['n']:,.0f} one-step forecasts out of sample, {best} has the best log score of "
        f"the models tried, {against}."
    ]
    if BASELINE in table.index and (no_change := table.loc[BASELINE, "rmse"]) > 0:
        sentences.append(f"Its RMSE is {row['rmse'] / no_change:.0%} of no change’s.")
    if winner not in table.index:
        sentences.append(f"{winner} could not be ranked.")
    else:
        own = table.loc[winner]
        who = "It" if winner == best else f"{winner} ranks {own['rank']:.0f} of {len(table)}, and"
        sentences.append(
            f"{who} had {own['coverage']:.0%} of outcomes inside its "
            f"{backtest.coverage:.0%} intervals."
        )
    return Finding("Backtest", gist, " ".join(sentences), not wins or winner != best)


def _span(rates: Rates, steps: int) -> str:
    spacing = None if rates.dates is None else infer_spacing(rates.dates)
    unit = _UNITS.get(spacing.name, "step") if spacing and spacing.is_even else "step"
    return f"{steps:,} {unit}{'s' * (steps > 1)}"
