"""CKLS against its classic special cases, as in Pan and Shao (2004)."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rateestim.core.short_rate.density import DensityModel
from rateestim.evaluation.hypotheses.likelihood_ratio import (
    COLUMNS,
    LikelihoodRatioTest,
    likelihood_ratio_test,
)
from rateestim.evaluation.summaries import (
    LEVEL,
    Result,
    Summary,
    compose,
    paragraph,
    reasons_block,
    span,
    text_table,
    two_decimals,
)
from rateestim.exceptions import FitError, RateEstimWarning
from rateestim.models.diffusions.ckls import CKLS
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed
from rateestim.series.text import listed

# Pan and Shao's four, then the rest of Chan, Karolyi, Longstaff and Sanders' table.
RESTRICTIONS: dict[str, dict[str, float]] = {
    "vasicek": {"gamma": 0.0},
    "cir": {"gamma": 0.5},
    "brennan-schwartz": {"gamma": 1.0},
    "gamma=1.5": {"gamma": 1.5},
    "merton": {"beta": 0.0, "gamma": 0.0},
    "dothan": {"alpha": 0.0, "beta": 0.0, "gamma": 1.0},
    "gbm": {"alpha": 0.0, "gamma": 1.0},
    "cir-variable-rate": {"alpha": 0.0, "beta": 0.0, "gamma": 1.5},
    "cev": {"alpha": 0.0},
}
_ESTIMATES = ["alpha", "beta", "sigma", "gamma", "llf"]


@dataclass(frozen=True, eq=False, repr=False)
class Restrictions(Result):
    """The result of `ckls_restrictions`.

    Attributes
    ----------
    table : DataFrame
        For ``ckls`` and each restriction: the four parameters, ``llf``, and the test's
        ``statistic``, ``df``, ``pvalue``, ``method`` and ``chi2_pvalue``.
    models, tests : dict
        The fitted models, and each restriction's `LikelihoodRatioTest`.
    """

    table: pd.DataFrame
    models: dict[str, DensityModel]
    tests: dict[str, LikelihoodRatioTest]

    @property
    def estimates(self) -> pd.DataFrame:
        """By model and estimated parameter: the estimate, its standard error, z and interval."""
        fits = {label: model.results_.to_frame() for label, model in self.models.items()}
        return pd.concat(fits, names=["model"])

    @property
    def verdict(self) -> str:
        """Which restrictions stand, in plain words."""
        kept = [label for label, test in self.tests.items() if test.pvalue > LEVEL]
        if not kept:
            return f"Every restriction of CKLS is rejected at {LEVEL:.0%}."
        return f"Not rejected at {LEVEL:.0%}: {listed(kept, most=len(RESTRICTIONS))}."

    def summary(self) -> Summary:
        """The table and the verdict, ready to print."""
        formats = dict.fromkeys(_ESTIMATES, "{:.4g}".format) | {"df": "{:.0f}".format}
        notes = ((label, note) for label, test in self.tests.items() for note in test.notes)
        ratios = self.estimates["z"].unstack().loc[list(self.models), _ESTIMATES[:4]]
        return compose(
            f"Restrictions of CKLS on {span(self.models['ckls'].results_.training)}",
            text_table(
                self.table.drop(columns="chi2_pvalue"),
                formats | dict.fromkeys(["llf", "statistic"], two_decimals),
            ),
            "t statistics\n" + text_table(ratios, dict.fromkeys(ratios, two_decimals)),
            reasons_block("Notes", notes),
            paragraph(self.verdict),
        )


def ckls_restrictions(
    X: Any,
    *,
    dt: float | str = "auto",
    transition: str = "nowman",
    method: str = "auto",
    n_bootstrap: int = 199,
    n_jobs: int | None = None,
    random_state: Seed = 0,
) -> Restrictions:
    """Test dr = (α + βr)dt + σr^γ dW against nine special cases by likelihood ratios.

    They are γ = 0, ½, 1 and 1½; Merton (β = γ = 0); Dothan (α = β = 0, γ = 1); geometric Brownian
    motion (α = 0, γ = 1); CIR's variable rate (α = β = 0, γ = 1½); and constant elasticity of
    variance (α = 0). All take CKLS's normal step. The last five have a unit root, and so a
    bootstrap.

    Parameters
    ----------
    X : Series, 1-D array, list or single column
        Positive rates.
    dt, transition
        As for `CKLS`.
    method, n_bootstrap, n_jobs, random_state
        As for `likelihood_ratio_test`. Or ``method="gmm"``, for the table of Chan, Karolyi,
        Longstaff and Sanders (1992): GMM estimates, and Hansen's J test of each restriction.

    Returns
    -------
    Restrictions

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> table = ckls_restrictions(load_treasury_bills()[:"2007"], n_bootstrap=19).table
    >>> bool(table.loc["cir", "pvalue"] < 0.05 < table.loc["brennan-schwartz", "pvalue"])
    True
    """
    check_choice("method", method, ("auto", "chi2", "bootstrap", "gmm"))
    estimator = partial(
        CKLS, dt=dt, transition=transition, method="gmm" if method == "gmm" else "ml"
    )
    full = estimator().fit(X)
    models: dict[str, DensityModel] = {"ckls": full}
    tests = {}
    test = partial(
        likelihood_ratio_test, n_bootstrap=n_bootstrap, n_jobs=n_jobs, random_state=random_state
    )
    for label, held in RESTRICTIONS.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RateEstimWarning)  # no reversion may be the restriction
            models[label] = estimator(fixed=held).fit(X)
            if j := getattr(models[label].results_, "j_test", None):
                pair = {label: models[label], "ckls": full}
                tests[label] = LikelihoodRatioTest(
                    j.statistic, j.pvalue, j.df, "J", np.empty(0), pair, []
                )
                continue
            try:
                tests[label] = test(models[label], full, method=method)
            except FitError as error:
                fallback = test(models[label], full, method="chi2")
                tests[label] = replace(fallback, notes=[f"{error} χ² stands in, but is not valid."])
    rows = [
        model.params_
        | {"llf": model.results_.llf}
        | {name: getattr(tests.get(label), name, math.nan) for name in COLUMNS}
        for label, model in models.items()
    ]
    return Restrictions(pd.DataFrame(rows, pd.Index(models, name="model")), models, tests)
