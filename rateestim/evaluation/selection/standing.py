"""How each model of a comparison stands against the winner."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from rateestim.evaluation.summaries import LEVEL

if TYPE_CHECKING:
    from rateestim.evaluation.selection.ranking import Comparison

# What Vuong's test makes of the winner's lead over a model.
SIGNIFICANT, NOT_SIGNIFICANT, NESTED = "significant", "not significant", "nested"
# A gap in BIC of 10 is odds of about 150 to 1.
CLEAR_GAP = 10.0


class Standings:
    """The winner's rivals: the models whose likelihoods compare with its own, best first.

    Attributes
    ----------
    by_bic : bool
        Whether the ranking is by BIC, and not by marginal likelihood.
    criterion : str
        What the gaps are measured in. The two measures have one scale.
    gaps, leads : Series
        How far each rival is behind, and what Vuong's test makes of that.
    beaten, level, nested : list of str
        The rivals that are significantly behind, that are not, and that cannot be tested.
    close : list of str
        The nested rivals that are less than `CLEAR_GAP` behind.
    """

    def __init__(self, comparison: Comparison) -> None:
        table, best = comparison.table, comparison.best
        is_marginal = table["likelihood"] == "marginal"
        self.by_bic = not is_marginal[best]
        self.criterion = "BIC" if self.by_bic else "twice the log marginal likelihood"
        rivals = table.index[is_marginal == is_marginal[best]][1:]
        rivals = rivals[table.loc[rivals, "delta_bic"].fillna(0) >= 0]  # the rest are flawed
        gaps = table["delta_bic"] if self.by_bic else 2 * (table.loc[best, "llf"] - table["llf"])
        leads = pd.Series(NOT_SIGNIFICANT, table.index)
        is_ahead = comparison.vuong.loc[best] > 0
        leads[is_ahead & (comparison.vuong_pvalues.loc[best] < LEVEL)] = SIGNIFICANT
        leads[comparison.nested.loc[best]] = NESTED
        self.gaps, self.leads = gaps[rivals], leads[rivals]
        self.beaten, self.level, self.nested = (
            rivals[self.leads == lead].tolist() for lead in (SIGNIFICANT, NOT_SIGNIFICANT, NESTED)
        )
        self.close = [label for label in self.nested if gaps[label] < CLEAR_GAP]
