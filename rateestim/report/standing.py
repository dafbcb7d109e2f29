"""How each model of a comparison stands against the winner."""

from __future__ import annotations

import pandas as pd

from rateestim.evaluation.ranking import Comparison
from rateestim.evaluation.summaries import LEVEL

BEST, LEVEL_WITH, NESTED, BEHIND = "best", "not significant", "nested", "significant"


def standings(comparison: Comparison) -> pd.DataFrame:
    """The models whose likelihoods compare with the winner's, each with its ``gap`` and ``lead``.

    The gap is in BIC or, among marginal likelihoods, in twice their log, which is the same scale.
    The lead says what Vuong's test makes of it.
    """
    table, best = comparison.table, comparison.best
    is_marginal = table["likelihood"] == "marginal"
    table = table[is_marginal == is_marginal.iloc[0]]
    gap = (
        2 * (table["llf"].iloc[0] - table["llf"]) if by_evidence(comparison) else table["delta_bic"]
    )
    lead = pd.Series(LEVEL_WITH, comparison.table.index)
    lead[(comparison.vuong_pvalues.loc[best] < LEVEL) & (comparison.vuong.loc[best] > 0)] = BEHIND
    lead[comparison.nested.loc[best]] = NESTED
    lead[best] = BEST
    return pd.DataFrame({"gap": gap, "lead": lead[table.index]})


def by_evidence(comparison: Comparison) -> bool:
    """Whether the ranking is by marginal likelihood, and not by BIC."""
    return bool(comparison.table["likelihood"].iloc[0] == "marginal")


def criterion(comparison: Comparison) -> str:
    """What the gaps are measured in."""
    return "twice the log marginal likelihood" if by_evidence(comparison) else "BIC"
