"""The results of a curve model's fit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rateestim.core.results import RateResults
from rateestim.exceptions import IdentificationWarning, MisfitWarning, RateEstimWarning
from rateestim.numerics.arrays import Array

_NO_MEMORY = 0.05
# The error of a misfit over that of no change; less suffices where a factor has no memory.
_MISFIT, _MISFIT_WITH_NO_MEMORY = 2.0, 1.5


class CurveResults(RateResults):
    """`RateResults` of a panel, with a log density a date and a parameter an entry of an array.

    Parameters are in decimals and years. The likelihood, ``fittedvalues`` and ``resid`` are in the
    units of the yields, and the last two have a column a maturity.

    Examples
    --------
    >>> from rateestim import DynamicNelsonSiegel, load_example_curves
    >>> DynamicNelsonSiegel().fit(load_example_curves()).results_.params.index[:4].tolist()
    ['ar_11', 'ar_22', 'ar_33', 'theta_1']
    """

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """Each date's mean yields given the earlier dates."""
        return self.rates.fillna(0.0) * 0 + self._means

    @property
    def resid(self) -> pd.DataFrame:
        """The yields less ``fittedvalues``."""
        return self.rates - self._means


def dynamics_warnings(
    transition: Array, errors: Array, misses: Array, changes: Array
) -> list[RateEstimWarning]:
    """Warnings about factors that buy a closer fit of each curve with a poor forecast of the next.

    ``errors`` are those of the one-step forecasts, and ``misses`` those of the fitted curves.
    """
    found: list[RateEstimWarning] = []
    if np.abs(np.linalg.eigvals(transition)).min() < _NO_MEMORY:
        found.append(
            IdentificationWarning(
                "A factor has no memory from one date to the next: the fit uses it to bend the "
                "curve. Do not rely on its forecasts or term premia; try a simpler model."
            )
        )
    known, most = ~np.isnan(changes), _MISFIT_WITH_NO_MEMORY if found else _MISFIT
    # A forecast of no change in the factors would err by about this much.
    expected = np.sum(changes[known] ** 2 + misses[1:][known] ** 2)
    if expected and (ratio := np.sqrt(np.sum(errors[1:][known] ** 2) / expected)) > most:
        found.append(
            MisfitWarning(
                f"Its forecasts of the next curve err {ratio:.1f} times as much as no change "
                "would. Try a simpler model."
            )
        )
    return found
