"""The results of a curve model's fit."""

from __future__ import annotations

import pandas as pd

from rateestim.core.results import RateResults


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
