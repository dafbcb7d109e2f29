"""Choose a class of models by whether the level reverts and whether the tails are fat."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import kurtosistest
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import pacf

from rateestim.evaluation.adequacy.description import is_calm, is_constant, is_usual
from rateestim.evaluation.suitability import unsuitable_models
from rateestim.evaluation.summaries import (
    Result,
    Summary,
    compose,
    notes_block,
    p_equals,
    paragraph,
    reasons_block,
    span,
    text_table,
)
from rateestim.evaluation.unit_root import dickey_fuller
from rateestim.exceptions import InputError, RateEstimWarning
from rateestim.models.catalogue import CATALOGUE, make_model
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_level
from rateestim.series.checking import Rates, check_rates
from rateestim.series.text import listed

LEAST_ROWS = 30
_PACF_LAGS = 10
_FILTERED = [name for name, entry in CATALOGUE.items() if entry.family in ("garch", "volatility")]
# By whether the level reverts, and whether the tails are fat.
_CLASSES = {
    (False, False): ["merton", "gbm"],
    (False, True): ["jump-merton", "jump-gbm", "variance-gamma", "garch"],
    (True, False): ["vasicek", "cir", "exponential-vasicek", "ckls"],
    (True, True): ["jump-vasicek", "jump-exponential-vasicek", *_FILTERED],
}
_LEVEL_ADF, _SCALED = "ADF, level", "kurtosis, scaled by level"


@dataclass(frozen=True, eq=False, repr=False)
class Screening(Result):
    """The result of `screen`.

    Attributes
    ----------
    models : list of str
        The class's models that suit the data, ready for `compare`.
    mean_reverting, fat_tails : bool
        The two answers.
    table : DataFrame
        The evidence: each test's ``statistic`` and ``pvalue``.
    tail_index : float
        The moment estimate, above zero for fat tails.
    pacf : Series
        The partial autocorrelations of the changes, by lag.
    outliers : int
        How many changes were left out of ADF and PACF.
    skipped : dict
        The class's other models, each with why it does not suit.
    notes : list of str
        Reasons for caution.
    """

    models: list[str]
    mean_reverting: bool
    fat_tails: bool
    table: pd.DataFrame
    tail_index: float
    pacf: pd.Series
    outliers: int
    skipped: dict[str, str]
    notes: list[str]
    _rates: Rates

    @property
    def verdict(self) -> str:
        """The class, in plain words."""
        reversion = "reverts to a mean" if self.mean_reverting else "shows no mean reversion"
        return (
            f"The level {reversion} (ADF, {p_equals(self.table.loc[_LEVEL_ADF, 'pvalue'])}) and "
            f"its changes have {'fat' if self.fat_tails else 'thin'} tails. Try "
            f"{listed(self.models, most=len(CATALOGUE))}."
        )

    def summary(self) -> Summary:
        """The evidence and the class, ready to print."""
        band = 1.96 / math.sqrt(len(self._rates) - 1 - self.outliers)
        lags = [str(lag) for lag, value in self.pacf.items() if abs(value) > band]
        evidence = (
            f"ADF and PACF leave out {self.outliers:,} change(s) beyond three standard deviations. "
            f"Lags at which the changes' PACF is significant: {', '.join(lags) or 'none'}."
        )
        return compose(
            f"Screening of {span(self._rates)}",
            text_table(self.table),
            paragraph(evidence),
            reasons_block("Left out", self.skipped.items()),
            notes_block(self.notes),
            paragraph(self.verdict),
        )


def screen(X: Any, *, alpha: float = 0.05) -> Screening:
    """Pick a class of models by the procedure of Zhou, Qin and Yang (2009).

    The level reverts if ADF rejects a unit root in it, once moves beyond three standard deviations
    are dropped. The tails are fat if Jarque-Bera, with a kurtosis above 3, or the moment tail index
    says so, and if a volatility that grows with the level does not explain that. Changes are in
    logs where all rates are positive.

    Parameters
    ----------
    X : Series, 1-D array, list or single column
        The rates.
    alpha : float, default 0.05
        The level of each test.

    Returns
    -------
    Screening

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> screen(load_treasury_bills()).models
    ['jump-merton', 'jump-gbm', 'variance-gamma', 'garch']
    """
    alpha = check_level("alpha", alpha, 0.05)
    rates = check_rates(X)
    if len(rates) <= LEAST_ROWS:
        raise InputError(f"Too few rows: screen takes more than {LEAST_ROWS}, not {len(rates)}.")
    values = rates.values
    in_logs = bool(values.min() > 0)
    changes, name = (
        (np.diff(np.log(values)), "log changes") if in_logs else (np.diff(values), "changes")
    )
    if is_constant(changes) or is_constant(np.diff(values)):
        raise InputError(
            "The series is constant, or moves by the same amount at every step, so there is "
            "nothing to screen. Choose a range in which the rate varies."
        )
    notes = [] if in_logs else ["Some rates are zero or negative, so changes are not in logs."]
    calm = is_calm(changes)
    if calm.all() and not is_usual(changes).all():
        notes.append("Every move is beyond three standard deviations, so none is left out.")
    index, n_largest = tail_index(changes)
    if math.isnan(index):
        notes.append("The largest changes are too few or too alike to give a tail index.")
    normality, normality_pvalue, _, kurtosis = jarque_bera(changes)
    index_pvalue = float(ndtr(-math.sqrt(n_largest) * index))
    rows = {
        _LEVEL_ADF: dickey_fuller(values[np.append(True, calm)]),
        f"ADF, {name}": dickey_fuller(changes[calm]),
        f"Jarque-Bera, {name}": (normality, normality_pvalue),
        f"tail index, {name}": (index, index_pvalue),
    }
    fat_tails = bool((normality_pvalue < alpha and kurtosis > 3) or index_pvalue < alpha)
    if in_logs:
        rows[_SCALED] = _scaled_kurtosis(values)
        if fat_tails and rows[_SCALED][1] >= alpha:
            fat_tails = False
            notes.append(
                "The log changes look fat-tailed only because volatility follows the level."
            )
    reverts = bool(rows[_LEVEL_ADF][1] < alpha)
    if not reverts:
        notes.append("ADF often misses slow reversion, so a reverting model may still fit better.")
    chosen, unsuitable = _CLASSES[reverts, fat_tails], unsuitable_models(rates)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # statsmodels', of changes that are nearly all zero
        partial_correlations = pacf(changes[calm], _PACF_LAGS, method="ywm")[1:]
    lags = pd.RangeIndex(1, _PACF_LAGS + 1, name="lag")
    return Screening(
        models=[model for model in chosen if model not in unsuitable],
        mean_reverting=reverts,
        fat_tails=fat_tails,
        table=pd.DataFrame(
            list(rows.values()), pd.Index(rows, name="test"), ["statistic", "pvalue"]
        ),
        tail_index=index,
        pacf=pd.Series(partial_correlations, lags, name="pacf"),
        outliers=int(np.count_nonzero(~calm)),
        skipped={model: unsuitable[model] for model in chosen if model in unsuitable},
        notes=notes,
        _rates=rates,
    )


def tail_index(changes: Array) -> tuple[float, int]:
    """The moment estimate M₁ + 1 − ½/(1 − M₁²/M₂), and the number m of changes behind it.

    Mⱼ is the mean j-th power of the log excess of the m = ⌊n/10⌋ largest sizes over the next. Where
    that next one is zero, n counts only the changes that are not.
    """
    sizes = np.sort(np.abs(changes))[::-1]
    moves = np.count_nonzero(sizes > 1e-9 * sizes[0])
    m = len(sizes) // 10 if moves > len(sizes) // 10 else int(moves) // 10
    excess = np.log(sizes[:m] / sizes[m])
    if m < 3 or np.ptp(excess) < 1e-9:
        return math.nan, m
    first, second = excess.mean(), np.mean(excess**2)
    return float(first + 1 - 0.5 / (1 - first**2 / second)), m


def _scaled_kurtosis(values: Array) -> tuple[float, float]:
    """The kurtosis of CKLS's residuals, and the p-value of its being no more than the normal's."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RateEstimWarning)
        steps = make_model("ckls", transition="euler").fit(values).one_step(values)
    residuals = (steps.outcome - steps.law.mean()) / np.sqrt(steps.law.var())
    pvalue = kurtosistest(residuals, alternative="greater").pvalue
    return float(jarque_bera(residuals)[3]), float(pvalue)
