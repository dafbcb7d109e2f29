"""Whether a fitted model is adequate, and if not, what about it is wrong."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import kurtosistest
from sklearn.base import clone
from statsmodels.stats.stattools import jarque_bera

from rateestim.core.short_rate.density import DensityModel
from rateestim.core.short_rate.review import MANY_UNCHANGED
from rateestim.evaluation.adequacy.hong_li import ESTIMATION_NOTE, HongLiTest, hong_li_test
from rateestim.evaluation.adequacy.refitting import is_cheap_to_refit, refitted
from rateestim.evaluation.adequacy.residual_tests import (
    shuffled_west_cho,
    symmetry,
    west_cho,
    zero_mean,
)
from rateestim.evaluation.candidates import as_read_by, labelled_models
from rateestim.evaluation.fitted import (
    EXTREME,
    as_input,
    normal_scores,
    overlap_notes,
    require_fitted,
    row_difference,
)
from rateestim.evaluation.resampling import whole_seed
from rateestim.evaluation.selection.ranking import holm
from rateestim.evaluation.summaries import (
    LEVEL,
    Result,
    Summary,
    compose,
    notes_block,
    paragraph,
    span,
    text_table,
    two_decimals,
)
from rateestim.exceptions import FitError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed
from rateestim.series.checking import Rates, check_rates
from rateestim.series.text import listed

ASPECTS = ("mean", "variance", "skew", "tails", "jump intensity")
# What a test's rejection shows, if its statistic is positive and if it is negative.
_FINDINGS = {
    "bias": ("the rate runs above the forecasts", "the rate runs below the forecasts"),
    "West-Cho, transforms": ("past errors predict the next",),
    "scale": ("the forecasts are too narrow", "the forecasts are too wide"),
    "West-Cho, squared transforms": ("large errors cluster",),
    "West-Cho, squared residuals": ("large errors cluster",),
    "skewness": ("large rises are too common", "large falls are too common"),
    "kurtosis": (
        "the data's are fatter than the model's",
        "the data's are thinner than the model's",
    ),
    "West-Cho, intensity residuals": ("unexpected jumps cluster",),
}

Rows = dict[str, tuple[str, float, float]]


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Result):
    """The result of `diagnose`.

    Attributes
    ----------
    table : DataFrame
        Each test's ``aspect``, ``statistic`` and ``pvalue``, and whether it ``rejects`` at 5% after
        an adjustment for the whole table: Westfall and Young's with refits, otherwise Holm's.
    hong_li : HongLiTest
        The Hong-Li tests in full.
    label : str
        The model's name.
    model : estimator
        The fitted model.
    in_sample : bool
        Whether it was tested on the rows that it was fitted to.
    notes : list of str
        Reasons for caution.
    """

    table: pd.DataFrame
    hong_li: HongLiTest
    label: str
    model: DensityModel
    in_sample: bool
    notes: list[str]
    _rates: Rates

    @property
    def statistic(self) -> float:
        """Hong and Li's W, the test of everything at once."""
        return self.hong_li.statistic

    @property
    def pvalue(self) -> float:
        """The simulated p-value of ``statistic``."""
        return self.hong_li.pvalue

    @property
    def adequate(self) -> bool:
        """Whether no test rejects."""
        return not self.table["rejects"].any()

    @property
    def misspecified(self) -> list[str]:
        """Those of mean, variance, skew, tails and jump intensity that a test rejects."""
        rejected = set(self.table.loc[self.table["rejects"], "aspect"])
        return [aspect for aspect in ASPECTS if aspect in rejected]

    @property
    def verdict(self) -> str:
        """What is misspecified, in plain words."""
        if self.adequate:
            return (
                f"No test rejects {self.label} at {LEVEL:.0%}, allowing for their number: its "
                "mean, variance, skew and tails are consistent with these rates."
            )
        rejected, faults = self.table[self.table["rejects"]], []
        for aspect in self.misspecified:
            statistics = rejected.loc[rejected["aspect"] == aspect, "statistic"]
            findings = [_FINDINGS[test][int(value < 0)] for test, value in statistics.items()]
            faults.append(f"the {aspect} ({'; '.join(dict.fromkeys(findings))})")
        if not faults:
            return (
                f"{self.label} is rejected by {listed(rejected.index)}, though no one of the mean, "
                "variance, skew and tails stands out as the cause."
            )
        return f"{self.label} is rejected. It misspecifies {listed(faults)}."

    def summary(self) -> Summary:
        """The table and the verdict, ready to print."""
        where = "in" if self.in_sample else "out of"
        return compose(
            f"Diagnosis of {self.label}, {where} sample: {span(self._rates)}",
            text_table(self.table, {"statistic": two_decimals}),
            notes_block(self.notes),
            paragraph(self.verdict),
        )


def diagnose(
    model: Any,
    X: Any = None,
    *,
    lags: int = 10,
    n_simulations: int = 999,
    random_state: Seed = 0,
    refit: bool | str = "auto",
) -> Diagnosis:
    """Test whether a model's one-step forecasts are right, and say what is wrong if not.

    Normality is tested on Φ⁻¹ of the probability transforms, which is normal for any right model,
    with jumps or without. The West-Cho p-values of squared residuals and of intensity residuals
    come from shuffling them, since χ² would reject far too often.

    Parameters
    ----------
    model : estimator or name
        A fitted model. Any other is cloned and fitted to ``X``.
    X : Series, 1-D array, list or single column, optional
        The rates to test it on; by default those that it was fitted to.
    lags : int, default 10
        The lags of W and of the West-Cho tests.
    n_simulations, random_state
        As for `hong_li_test`.
    refit : bool or "auto", default "auto"
        In sample, whether every p-value allows for the estimation, by fitting the model to series
        simulated from it. ``"auto"`` does so for a diffusion on up to 1,000 rates, or 3,000 if
        over a fifth are unchanged.

    Returns
    -------
    Diagnosis

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> diagnose("vasicek", load_treasury_bills()).misspecified
    ['mean', 'variance', 'tails']
    """
    ((label, fitted),) = labelled_models([model]).items()
    if X is not None and not hasattr(fitted, "results_"):
        fitted = clone(fitted).fit(X)
    require_fitted({label: fitted}, "Pass the rates as X, or fit it first.")
    training = fitted.results_.training
    rates = training if X is None else check_rates(as_read_by([fitted], X))
    in_sample = row_difference(rates, training) is None

    check_choice("refit", refit, ("auto", True, False))
    steps, seed = fitted.one_step(as_input(rates)), whole_seed(random_state)
    states, residuals = steps.columns, (steps.outcome - steps.law.mean()) / np.sqrt(steps.law.var())
    hong_li = hong_li_test(
        steps.transforms(seed), lags, n_simulations=n_simulations, random_state=seed
    )
    null = None
    if (
        in_sample
        and fitted.results_.df_model
        and (is_cheap_to_refit(fitted) if refit == "auto" else refit)
    ):
        with suppress(*[FitError] * (refit == "auto")):  # its series may explode; a note says so
            null = refitted(fitted, n_simulations, seed)
            hong_li = replace(hong_li, n_simulations=len(null), _refitted=null[:, 0])
    rows = _omnibus_rows(hong_li) | _residual_rows(hong_li, residuals)
    if (surprises := states.get("intensity_residual")) is not None:
        rows["West-Cho, intensity residuals"] = ("jump intensity", *_shuffled(surprises, hong_li))
    table = pd.DataFrame(
        list(rows.values()), pd.Index(rows, name="test"), ["aspect", "statistic", "pvalue"]
    )
    table["rejects"] = holm(table["pvalue"].to_numpy()) <= LEVEL
    if null is not None:
        _allow_for_estimation(table, hong_li, np.concatenate([[[hong_li.z, residuals]], null]))
    notes = [] if in_sample else overlap_notes({label: fitted}, rates)
    notes += _notes(fitted, rates, hong_li, in_sample, len(table))
    return Diagnosis(table, hong_li, label, fitted, in_sample, notes, rates)


def _omnibus_rows(hong_li: HongLiTest) -> Rows:
    """M(m, l) on raw powers answers to any dependence, so it is not taken to name a cause."""
    return {
        f"Hong-Li {test}": ("dynamics" if test[0] == "M" else "overall", statistic, pvalue)
        for test, statistic, _, pvalue in hong_li.table.itertuples()
        if test[0] != "Q" or test == "Q(1)"
    }


def _shuffled(x: Array, settings: HongLiTest) -> tuple[float, float]:
    return shuffled_west_cho(x, len(settings.q), settings.n_simulations, settings.seed)


def _residual_rows(hong_li: HongLiTest, residuals: Array) -> Rows:
    z, lags = hong_li.z, len(hong_li.q)
    scores, _ = normal_scores(z)
    return {
        "bias": ("mean", *zero_mean(scores)),
        "West-Cho, transforms": ("mean", *west_cho(z, lags)),
        "scale": ("variance", *zero_mean((scores - scores.mean()) ** 2 - 1)),
        # Transforms are bounded, so this keeps its power where outliers blind the next.
        "West-Cho, squared transforms": ("variance", *west_cho((z - z.mean()) ** 2, lags)),
        "West-Cho, squared residuals": ("variance", *_shuffled(residuals**2, hong_li)),
        "Jarque-Bera": ("normality", *jarque_bera(scores)[:2]),
        "skewness": ("skew", *symmetry(scores)),
        "kurtosis": ("tails", *kurtosistest(scores)),
    }


def _allow_for_estimation(table: pd.DataFrame, hong_li: HongLiTest, series: Array) -> None:
    """Rank each statistic among those of refitted series. The sample's own comes first.

    The fit all but fixes the bias and the scale, so what is left of them would name no cause.
    """
    lags, (z, residuals) = len(hong_li.q), series.swapaxes(0, 1)
    scores = normal_scores(z)[0]
    centred = scores - scores.mean(axis=1, keepdims=True)
    two_sided = {
        "skewness": [symmetry(row)[0] for row in scores],
        "kurtosis": (centred**4).mean(axis=1) / scores.var(axis=1) ** 2,
    }
    one_sided = {
        "West-Cho, transforms": [west_cho(row, lags)[0] for row in z],
        "West-Cho, squared transforms": [west_cho((row - row.mean()) ** 2, lags)[0] for row in z],
        "West-Cho, squared residuals": [west_cho(row**2, lags)[0] for row in residuals],
        "Jarque-Bera": jarque_bera(scores, axis=1)[0],
    } | {f"Hong-Li {test}": np.append(s, s._draws()) for test, s in hong_li._statistics.items()}
    upper = pd.DataFrame(one_sided | two_sided).rank(method="max", ascending=False) / len(z)
    lower = pd.DataFrame(two_sided).rank(method="max") / len(z)
    pvalues = upper.assign(**(2 * np.minimum(upper[lower.columns], lower)).clip(upper=1))
    pvalues = pvalues[table.index.intersection(pvalues.columns)]
    own, least = pvalues.iloc[0], pvalues.min(axis=1).to_numpy()
    table.loc[own.index, "pvalue"] = own
    table.loc[["bias", "scale"], "rejects"] = False
    # Many series share the least p-value. Counting them all would reject too seldom.
    overall = np.log(pvalues.to_numpy()).sum(axis=1)
    is_worse = np.where(
        least[:, None] == own.to_numpy(),
        overall[:, None] <= overall[0],
        least[:, None] < own.to_numpy(),
    )
    table.loc[own.index, "rejects"] = is_worse.mean(axis=0) <= LEVEL


def _notes(
    model: DensityModel, rates: Rates, hong_li: HongLiTest, in_sample: bool, n_tests: int
) -> list[str]:
    notes = [ESTIMATION_NOTE] * bool(
        in_sample and model.results_.df_model and hong_li._refitted is None
    )
    if not model.results_.converged:
        notes.append("The fit did not converge, so a better one might pass.")
    if n_tests / (hong_li.n_simulations + 1) > LEVEL:
        notes.append("The simulations are too few for a simulated test to reject on its own.")
    if extreme := normal_scores(hong_li.z)[1]:
        notes.append(
            f"{extreme} move(s) had a chance below {EXTREME:g}. The tests of moments count "
            "each as that rare, and no rarer."
        )
    share = rates.n_unchanged / (len(rates) - 1)
    if share > MANY_UNCHANGED:
        notes.append(
            f"The rate is unchanged on {share:.0%} of steps. The transforms are drawn at random "
            "within the tick, but so many can reject any model of a continuous rate."
        )
    return notes
