"""Say in plain words what a comparison shows, and what it does not."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rateestim.core.short_rate.review import MANY_UNCHANGED
from rateestim.evaluation.fitted import shortfall_notes
from rateestim.evaluation.selection.standing import CLEAR_GAP, Standings
from rateestim.evaluation.summaries import LEVEL
from rateestim.series.text import listed
from rateestim.series.tick import unchanged_steps

if TYPE_CHECKING:
    from rateestim.evaluation.selection.ranking import Comparison


def ranking_verdict(comparison: Comparison) -> str:
    """The winner, how it stands against the rest, and any reason for doubt."""
    standings = Standings(comparison)
    sentences = [
        *_lead(comparison, standings),
        *_doubts_about_fits(comparison),
        *_doubts_about_ticks(comparison),
    ]
    if apart := comparison.table.index[1:].difference(standings.gaps.index).tolist():
        sentences.append(
            f"Marginal likelihoods do not compare with maximised ones, so the ranking leaves out "
            f"{listed(apart)}."
        )
    return " ".join(sentences)


def _lead(comparison: Comparison, standings: Standings) -> list[str]:
    best, gaps, by_bic = comparison.best, standings.gaps, standings.by_bic
    if gaps.empty:
        return [f"{best} is the only model ranked, so nothing shows that it is a good one."]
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
    table, sentences = comparison.table, []
    stalled = table.index[~table["converged"]].tolist()
    if comparison.best in stalled:
        stalled.remove(comparison.best)
        sentences.append(f"{comparison.best} did not converge, so do not rely on its estimates.")
    if stalled:
        sentences.append(f"{listed(stalled)} did not converge, and may belong higher.")
    sentences += shortfall_notes(comparison.models)
    if comparison.failures:
        sentences.append(f"{listed(comparison.failures)} could not be fitted.")
    return sentences


def _doubts_about_ticks(comparison: Comparison) -> list[str]:
    results = comparison.best_model.results_
    unchanged = unchanged_steps(results.training.values)
    if unchanged <= MANY_UNCHANGED * results.nobs:
        return []
    return [
        f"The rate is unchanged on {unchanged:,} of {results.nobs:,} steps "
        f"({unchanged / results.nobs:.0%}). A model that can put a spike at no change gains from "
        "that by an amount that depends on the tick, so the ranking says more about the quotes "
        "than about the moves; try weekly or monthly rates too."
    ]
