"""The results of particle learning."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rateestim.core.results import RateResults
from rateestim.inference.particle.inference import posterior_draws
from rateestim.inference.particle.priors import CENTRE, DEVIATION, LEVEL, TAILS, TILT, constrained
from rateestim.numerics.checks import check_level

if TYPE_CHECKING:
    from rateestim.core.summary import FitSummary

_ALPHA = round(1 - LEVEL, 12)


class ParticleResults(RateResults):
    """The ``results_`` of ``method="particle"``, which `update` extends.

    ``params`` are posterior means, ``bse`` posterior standard deviations, and intervals posterior
    quantiles, by default 90%. ``llf`` is the marginal log-likelihood, Σ log p(rₜ | earlier rates)
    with the parameters integrated out, so there is no ``aic`` or ``bic``.

    Examples
    --------
    >>> from rateestim import JumpVasicek, load_treasury_bills
    >>> model = JumpVasicek(method="particle", n_particles=5000).fit(load_treasury_bills())
    >>> model.results_.learning["sigma"].columns.tolist()
    ['mean', 'lower', 'upper']
    """

    def __init__(self, *arguments: Any, columns: tuple[str, ...], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._columns = columns

    @property
    def posterior(self) -> pd.DataFrame:
        """One row a parameter: its ``mean``, ``std``, and 90% interval, ``lower`` to ``upper``."""
        interval = self.conf_int()
        table = {"mean": self.params, "std": self.bse, "lower": interval[0], "upper": interval[1]}
        return pd.DataFrame(table).rename_axis("parameter")

    @property
    def priors(self) -> pd.DataFrame:
        """Each prior's 90% interval, ``lower`` to ``upper``."""
        table = self.estimate.details["priors"]
        margins = np.outer(ndtri(TAILS), np.hypot(table[:, DEVIATION], table[:, TILT]))
        ends = constrained(table, table[:, CENTRE] + margins).T
        return pd.DataFrame(ends, self._names, ["lower", "upper"]).rename_axis("parameter")

    @property
    def learning(self) -> pd.DataFrame:
        """The posterior after each step: ``mean``, ``lower`` and ``upper`` for each parameter."""
        paths, parts = self.estimate.details["paths"].copy(), ["mean", "lower", "upper"]
        paths[-1:] = self.posterior[parts]  # the earlier intervals come from some particles only
        columns = pd.MultiIndex.from_product([self._names, parts], names=["parameter", None])
        return pd.DataFrame(paths.reshape(self.nobs, len(columns)), self._steps, columns)

    @property
    def states(self) -> pd.DataFrame:
        """The states after each step, given the rates so far and with the parameters unknown."""
        return pd.DataFrame(self.estimate.details["states"], self._steps, self._columns, copy=True)

    @property
    def ess(self) -> pd.Series:
        """The effective sample size after each step, (Σw)²/Σw²."""
        return pd.Series(self.estimate.details["ess"], self._steps, name="ess", copy=True)

    @property
    def aic(self) -> float:
        """NaN for a marginal likelihood, which has paid for its parameters already."""
        return math.nan if self.marginal else super().aic

    @property
    def bic(self) -> float:
        """NaN for a marginal likelihood, which has paid for its parameters already."""
        return math.nan if self.marginal else super().bic

    @cached_property
    def facts(self) -> dict[str, float | str]:
        """Derived quantities by label, at the posterior means."""
        details = self.estimate.details
        facts = self._find_facts() | {"Particles": f"{details['cloud'].shape[1]:,}"}
        if self.nobs:
            sizes = f"least {details['ess'].min():,.0f}, median {np.median(details['ess']):,.0f}"
            facts["Effective sample size"] = sizes
        return facts

    def conf_int(self, alpha: float = _ALPHA, cols: Any = None) -> pd.DataFrame:
        """Intervals with ``alpha``/2 of the posterior beyond each end: columns 0 and 1."""
        alpha = check_level("alpha", alpha, 0.1)
        draws, weights = posterior_draws(self.estimate.details)
        levels = [alpha / 2, 1 - alpha / 2]
        ends = [np.quantile(row, levels, weights=weights, method="inverted_cdf") for row in draws]
        table = pd.DataFrame(np.reshape(ends, (-1, 2)), index=self._names)
        return table if cols is None else table.iloc[self._places(cols)]

    def to_frame(self, alpha: float = _ALPHA) -> pd.DataFrame:
        """The table of any fit, filled from the posterior."""
        return super().to_frame(alpha)

    def summary(self, alpha: float = _ALPHA) -> FitSummary:
        """The fit, its parameters, derived quantities and notes, ready to print."""
        return super().summary(alpha)

    @property
    def _steps(self) -> pd.Index:
        return self.rates.index[1:]
