"""Vuong's test between two models that do not nest."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from rateestim.core.short_rate.density import DensityModel
from rateestim.evaluation.candidates import checked_input
from rateestim.evaluation.fitted import (
    as_input,
    fitted_models,
    overlap_notes,
    require_same_rows,
    row_difference,
    shortfall_notes,
)
from rateestim.evaluation.nesting import either_nests
from rateestim.evaluation.selection.vuong_variance import VarianceTest, variance_test
from rateestim.evaluation.summaries import (
    LEVEL,
    Result,
    Summary,
    compose,
    notes_block,
    p_equals,
    paragraph,
    text_table,
)
from rateestim.exceptions import InputError, RateEstimWarning
from rateestim.inference.covariance import long_run_sum, newey_west_lags
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_choice, check_count
from rateestim.series.checking import Rates

LEAST_STEPS = 10
# Two optimisers that reach one maximum leave log densities about this far apart.
_SAME_DENSITY = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class VuongTest(Result):
    """The result of `vuong_test`.

    Attributes
    ----------
    statistic, pvalue : float
        Positive favours the first model. The p-value is two-sided, from the normal.
    models : dict
        The two fitted models, by label.
    nobs : int
        The number of steps compared.
    in_sample : bool
        Whether those are the steps that the models were fitted to.
    nested : bool
        Whether one model is a special case of the other. In sample, the p-value is then not valid.
    correction, lags
        The penalty and the Newey-West lags in use.
    notes : list of str
        Reasons for caution.
    """

    statistic: float
    pvalue: float
    models: dict[str, DensityModel]
    nobs: int
    in_sample: bool
    nested: bool
    correction: str
    lags: int
    notes: list[str]

    @cached_property
    def variance_test(self) -> VarianceTest | None:
        """Whether the models can be told apart at all; None unless both are maxima in sample."""
        return variance_test(*self.models.values()) if self.in_sample else None

    @property
    def preferred(self) -> str | None:
        """The label of the better model, if the 5% level settles it."""
        if self.pvalue >= LEVEL or (self.nested and self.in_sample):
            return None
        return list(self.models)[self.statistic < 0]

    @property
    def table(self) -> pd.DataFrame:
        """The statistic and the p-value of the test, and of the variance test if there is one."""
        rows = {"vuong": (self.statistic, self.pvalue)}
        if self.variance_test is not None:
            rows["variance"] = self.variance_test
        columns = ["statistic", "pvalue"]
        return pd.DataFrame(list(rows.values()), pd.Index(rows, name="test"), columns)

    @property
    def verdict(self) -> str:
        """The conclusion in plain words."""
        if self.nested and self.in_sample:
            return "The models are nested, so this test cannot choose between them."
        variance = self.variance_test
        doubt = "" if variance is None or variance.pvalue < LEVEL else p_equals(variance.pvalue)
        evidence = p_equals(self.pvalue)
        if self.preferred is None and doubt:
            return f"These data cannot tell the models apart at all (variance test, {doubt})."
        if self.preferred is None:
            return f"Neither model is significantly better ({evidence})."
        if doubt:
            return (
                f"{self.preferred} looks better ({evidence}), but that p-value assumes that the "
                f"models differ, and the variance test cannot confirm it ({doubt}). It often "
                "cannot when tails are fat; compare them on new rates too."
            )
        return f"{self.preferred} is significantly better ({evidence})."

    def summary(self) -> Summary:
        """The tests and the verdict, ready to print."""
        setting = (
            f"{self.nobs:,} steps {'in' if self.in_sample else 'out of'} sample; correction: "
            f"{self.correction}; Newey-West lags: {self.lags}. Positive favours the first model."
        )
        return compose(
            f"Vuong test: {' against '.join(self.models)}",
            paragraph(setting),
            text_table(self.table),
            paragraph(self.verdict),
            notes_block(self.notes),
        )


def vuong_test(
    a: Any,
    b: Any,
    X: Any = None,
    *,
    correction: str | None = "bic",
    variance: str = "hac",
    lags: int | None = None,
) -> VuongTest:
    """Test whether two fitted models are equally close to the truth.

    With dₜ the difference of their log densities and ω² its variance, the statistic is
    (Σd − penalty)/√(n·ω²), standard normal if neither is closer.

    Parameters
    ----------
    a, b : fitted models, or their results
        In sample they must have been fitted to the same rows.
    X : Series, 1-D array, list or single column, optional
        New rates on which to compare them. No penalty then applies, and nested models may meet.
    correction : {"bic", "aic", "none"}, default "bic"
        The penalty: (k₁ − k₂)·log(n)/2, k₁ − k₂, or none.
    variance : {"hac", "iid"}, default "hac"
        ω² is Newey-West's long-run variance, or the plain one.
    lags : int, optional
        For ``"hac"``; by default ⌊4(n/100)^(2/9)⌋.

    Returns
    -------
    VuongTest

    Examples
    --------
    >>> from rateestim import CIR, Vasicek, load_treasury_bills
    >>> r = load_treasury_bills()[:"2007"]
    >>> vuong_test(CIR().fit(r), Vasicek().fit(r)).preferred
    'cir'
    """
    correction = check_vuong_options(correction, variance, lags)
    models = fitted_models(a, b, accept="likelihood")
    first, second = models.values()
    rates = None if X is None else checked_input(models.values(), X)
    if rates is not None and not any(
        row_difference(rates, m.results_.training) for m in (first, second)
    ):
        rates = None
    nested = either_nests(first, second)
    if rates is None:
        require_same_rows(models)
        correction = "none" if _are_marginal(models) else correction
        differences = first.results_.llobs - second.results_.llobs
        notes = _in_sample_notes(models, nested)
    else:
        correction = "none"
        differences, notes = _new_differences(models, rates), overlap_notes(models, rates)
    n = len(differences)
    if n < LEAST_STEPS:
        raise InputError(f"Too few rows: Vuong's test takes {LEAST_STEPS} steps or more, not {n}.")
    if are_identical(differences):
        raise InputError(
            f"{' and '.join(models)} are identical: they give every row the same density, so "
            "there is nothing to test. Compare two different models."
        )
    lags = resolve_lags(n, variance, lags)
    extra = first.results_.df_model - second.results_.df_model
    statistic = vuong_statistic(differences, extra, correction, lags)
    for note in notes:
        warnings.warn(note, RateEstimWarning, stacklevel=2)
    pvalue = float(2 * ndtr(-abs(statistic)))
    return VuongTest(statistic, pvalue, models, n, rates is None, nested, correction, lags, notes)


def check_vuong_options(correction: str | None, variance: str, lags: int | None) -> str:
    """Check the options, and return the name of the correction."""
    correction = "none" if correction is None else correction
    check_choice("correction", correction, ("bic", "aic", "none"))
    check_choice("variance", variance, ("hac", "iid"))
    if lags is not None:
        check_count("lags", lags, least=0)
    return correction


def resolve_lags(n: int, variance: str, lags: int | None) -> int:
    """The number of Newey-West lags for ``n`` steps."""
    if variance == "iid":
        return 0
    if lags is not None and lags >= n:
        raise InputError(f"lags must be fewer than the {n} steps, not {lags}.")
    return newey_west_lags(n) if lags is None else lags


def are_identical(differences: Array) -> bool:
    """Whether differences of log densities are only the rounding of two optimisers."""
    return bool(differences.std() < _SAME_DENSITY)


def vuong_statistic(differences: Array, extra_parameters: int, correction: str, lags: int) -> float:
    """The statistic, where the first model has ``extra_parameters`` more than the second."""
    each = {"bic": math.log(len(differences)) / 2, "aic": 1.0, "none": 0.0}[correction]
    spread = long_run_sum(differences - differences.mean(), lags).item()
    return float((differences.sum() - each * extra_parameters) / math.sqrt(spread))


def _are_marginal(models: dict[str, DensityModel]) -> bool:
    marginal = [label for label, model in models.items() if model.results_.marginal]
    if len(marginal) == 1:
        raise InputError(
            f"{marginal[0]} has a marginal likelihood, which does not compare with a maximised "
            "one. Fit both by one method, or pass new rates as X."
        )
    return bool(marginal)


def _in_sample_notes(models: dict[str, DensityModel], nested: bool) -> list[str]:
    notes = []
    if nested:
        notes.append(
            f"{' and '.join(models)} are nested, so the statistic is not normal and its p-value "
            "is not valid. Use likelihood_ratio_test."
        )
    for label, model in models.items():
        if not model.results_.converged:
            notes.append(f"{label} did not converge, so its likelihood may be too low.")
    return notes + shortfall_notes(models)


def _new_differences(models: dict[str, DensityModel], rates: Rates) -> Array:
    """The differences on the rows that both score: one may lack a past for the first."""
    series = as_input(rates)
    scores = np.array([model.score_samples(series) for model in models.values()])
    start = int(np.isnan(scores[:, 0]).any())
    for label, row in zip(models, scores[:, start:], strict=True):
        if not np.isfinite(row).all():
            place = rates.place(start + int(np.argmin(np.isfinite(row))))
            raise InputError(f"{label} has no finite log density {place}. Check that row.")
    return np.asarray(scores[0, start:] - scores[1, start:])
