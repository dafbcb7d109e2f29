"""Say in plain words what a comparison shows, and what it does not."""

from __future__ import annotations

from typing import TYPE_CHECKING

import rateestim.exceptions as exceptions
from rateestim.core.short_rate.review import MANY_UNCHANGED
from rateestim.evaluation.fitted import flaw, shortfall_notes
from rateestim.evaluation.selection.standing import CLEAR_GAP, Standings
from rateestim.evaluation.summaries import LEVEL
from rateestim.evaluation.unit_root import looks_like_a_random_walk
from rateestim.exceptions import DataWarning
from rateestim.series.text import listed

if TYPE_CHECKING:
    from rateestim.evaluation.selection.ranking import Comparison

_KINDS = {
    exceptions.MeanReversionWarning: "no mean reversion",
    exceptions.BoundaryWarning: "an estimate on its bound",
    exceptions.IdentificationWarning: "a parameter not identified",
    exceptions.AccuracyWarning: "an approximate likelihood",
    exceptions.ConvergenceWarning: "did not converge, so ranked last",
    exceptions.DegenerateFitWarning: "degenerate, so ranked last",
    exceptions.MisfitWarning: "misses the latest rates badly, so ranked last",
}


def ranking_verdict(comparison: Comparison) -> str:
    """The winner, how it stands against the rest, and any reason for doubt."""
    standings = Standings(comparison)
    sentences = [
        *_lead(comparison, standings),
        *_doubts_about_fits(comparison),
        *_doubts_about_ticks(comparison),
    ]
    is_marginal = comparison.table["likelihood"] == "marginal"
    if apart := is_marginal.index[is_marginal != is_marginal.iloc[0]].tolist():
        sentences.append(
            f"Marginal likelihoods do not compare with maximised ones, so the ranking leaves out "
            f"{listed(apart)}."
        )
    return " ".join(sentences)


def headline(comparison: Comparison) -> str:
    """The winner, and the doubt that matters most."""
    standings, best, model = Standings(comparison), comparison.best, comparison.best_model
    lead = f"{best} fits best"
    if own := flaw(model):
        lead += f", but it {own}"
    elif rivals := standings.level + standings.close:
        lead += f", but not clearly better than {listed(rivals, most=2)}"
    if comparison.failures:
        lead += f"; {len(comparison.failures)} model(s) failed and are missing"
    values = model.results_.training.values
    if values.ndim == 1 and looks_like_a_random_walk(values):
        return f"{lead}. The level cannot be told from a random walk."
    return f"{lead}."


def brief_notes(comparison: Comparison) -> list[tuple[str, str]]:
    """Each model with each kind of trouble that it has, in a few words."""
    notes = [(label, "left out") for label in comparison.skipped]
    notes += [(label, f"failed: {reason}") for label, reason in comparison.failures.items()]
    for label, model in comparison.models.items():
        kinds = dict.fromkeys(type(warning) for warning in model.results_.warnings)
        notes += [(label, _KINDS[kind]) for kind in kinds if kind in _KINDS]
    labels: dict[str, list[str]] = {}
    for label, note in notes:
        labels.setdefault(note, []).append(label)
    grouped = [(listed(shared, most=3), note) for note, shared in labels.items()]
    said = comparison.best_model.results_.warnings
    return grouped + [("data", str(w).partition(". ")[0]) for w in said if type(w) is DataWarning]


def _lead(comparison: Comparison, standings: Standings) -> list[str]:
    best, gaps, by_bic = comparison.best, standings.gaps, standings.by_bic
    if gaps.empty:
        return [f"{best} is the only sound fit, so nothing shows that it is a good one."]
    criterion = "BIC" if by_bic else "marginal likelihood"
    level, nested, close = standings.level, standings.nested, standings.close

    def lead_over(rival: str) -> str:
        return f"{gaps[rival]:.1f} in BIC" if by_bic else f"{gaps[rival] / 2:.1f}"

    sentences = [f"{best} fits best by {criterion}{', but not clearly' if level or close else ''}."]
    test = f"Vuong's test at {LEVEL:.0%}, Holm-adjusted"
    if level and comparison.vuong_pvalues.loc[best, level].isna().all():
        sentences.append("There are too few steps for Vuong's test.")
    elif level:
        sentences.append(
            f"It is not significantly ahead of {listed(level)} ({test}), though it leads "
            f"{level[0]} by {lead_over(level[0])}."
        )
    far = [label for label in level if gaps[label] >= CLEAR_GAP]
    if by_bic and far and len(level) > 1:
        sentences.append(
            f"BIC alone, which makes no allowance for chance, puts {len(far)} of those more than "
            f"{CLEAR_GAP:g} behind."
        )
    if standings.beaten:
        named = "" if level else f" ({test})"
        sentences.append(f"It is significantly ahead of {listed(standings.beaten)}{named}.")
    if nested:
        sentences.append(
            f"It is nested with {listed(nested)}, where Vuong's test does not apply: it leads "
            f"{nested[0]} by {'only ' if close else ''}{lead_over(nested[0])}, and a "
            "likelihood-ratio test can settle that."
        )
    return sentences


def _doubts_about_fits(comparison: Comparison) -> list[str]:
    flaws, sentences = {label: flaw(model) for label, model in comparison.models.items()}, []
    if own := flaws.pop(comparison.best):
        sentences.append(f"{comparison.best} {own}, so do not rely on its estimates.")
    for kind in dict.fromkeys(filter(None, flaws.values())):
        labels = [label for label in flaws if flaws[label] == kind]
        sentences.append(f"Ranked last, since each {kind}: {listed(labels)}.")
    sentences += shortfall_notes(comparison.models)
    if comparison.failures:
        sentences.append(f"{listed(comparison.failures)} could not be fitted.")
    return sentences


def _doubts_about_ticks(comparison: Comparison) -> list[str]:
    results = comparison.best_model.results_
    unchanged = results.training.n_unchanged if results.training.values.ndim == 1 else 0
    if unchanged <= MANY_UNCHANGED * results.nobs:
        return []
    return [
        f"The rate is unchanged on {unchanged:,} of {results.nobs:,} steps "
        f"({unchanged / results.nobs:.0%}). A model that can put a spike at no change gains from "
        "that by an amount that depends on the tick, so the ranking says more about the quotes "
        "than about the moves; try weekly or monthly rates too."
    ]
