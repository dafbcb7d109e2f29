"""The result of a comparison: the ranked table and the matrix of Vuong tests."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from rateestim.core.short_rate.density import DensityModel
from rateestim.evaluation.fitted import flaw, likelihood_kind
from rateestim.evaluation.nesting import either_nests
from rateestim.evaluation.selection import vuong
from rateestim.evaluation.selection.verdict import brief_notes, headline, ranking_verdict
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
from rateestim.numerics.arrays import Array

_WIDEST_MATRIX = 8


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """The result of `compare`. Frames are indexed by label, best first.

    Attributes
    ----------
    table : DataFrame
        ``k``, ``llf``, ``aic``, ``bic``, ``delta_bic`` (behind the best), ``converged``, and what
        the ``likelihood`` is. Marginal likelihoods come last, by ``llf``, with no AIC or BIC. A
        fit that is degenerate, unconverged or plainly misfitting comes after the sound ones.
    vuong : DataFrame
        Vuong's statistic for each pair; positive favours the row. It is NaN for a nested pair.
    vuong_pvalues : DataFrame
        Two-sided p-values, Holm-adjusted over all the pairs tested. They are NaN for a pair that
        is nested, or that sets a marginal likelihood against a maximised one.
    nested : DataFrame
        Whether either of a pair is a special case of the other, but for the form of the step.
    models : dict
        The fitted models.
    failures, skipped : dict
        Why each model that failed did so, and why each that was left out does not suit the data.
    warnings : dict
        The list of warnings of each fit that gave any.
    """

    table: pd.DataFrame
    vuong: pd.DataFrame
    vuong_pvalues: pd.DataFrame
    nested: pd.DataFrame
    models: dict[str, DensityModel]
    failures: dict[str, str]
    skipped: dict[str, str]
    warnings: dict[str, list[str]]

    @property
    def best(self) -> str:
        """The winner's label."""
        return str(self.table.index[0])

    @property
    def best_model(self) -> DensityModel:
        """The winner, fitted."""
        return self.models[self.best]

    @property
    def verdict(self) -> str:
        """Which model wins, and how far that can be trusted, in plain words."""
        return ranking_verdict(self)

    @property
    def headline(self) -> str:
        """The verdict in a line or two."""
        return headline(self)

    def summary(self, verbose: bool = True) -> Summary:
        """The table and the verdict; if ``verbose``, with Vuong's tests and every warning."""
        table = self.table
        if (table["likelihood"] == "maximum").all():
            table = table.drop(columns="likelihood")
        title = f"Comparison on {span(self.best_model.results_.training)}"
        ranking = text_table(table, dict.fromkeys(["llf", "aic", "bic", "delta_bic"], two_decimals))
        if not verbose:
            return compose(
                title, ranking, reasons_block("Notes", brief_notes(self)), paragraph(self.headline)
            )
        said = ((label, text) for label, texts in self.warnings.items() for text in texts)
        return compose(
            title,
            ranking,
            self._matrix() if len(table) > 1 else "",
            reasons_block("Left out", self.skipped.items()),
            reasons_block("Failed", self.failures.items()),
            reasons_block("Warnings", said),
            paragraph(self.verdict),
        )

    def _matrix(self) -> str:
        labels = self.table.index[:_WIDEST_MATRIX]
        cells = pd.DataFrame(
            [[self._cell(row, column) for column in labels] for row in labels],
            index=[f"{place} {label}" for place, label in enumerate(labels, 1)],
            columns=[f"{place} " for place in range(1, len(labels) + 1)],
        )
        scope = f" of the best {len(labels)}" if len(labels) < len(self.table) else ""
        return (
            f"Vuong statistics{scope}; positive favours the row\n{text_table(cells)}\n"
            f"* significant at {LEVEL:.0%} after Holm's adjustment; n nested, so not tested"
        )

    def _cell(self, row: str, column: str) -> str:
        statistic = self.vuong.loc[row, column]
        if self.nested.loc[row, column]:
            return "n "
        if row == column or math.isnan(statistic):
            return "- "
        return f"{statistic:.2f}{'*' if self.vuong_pvalues.loc[row, column] < LEVEL else ' '}"


def rank(
    models: dict[str, DensityModel],
    failures: dict[str, str],
    skipped: dict[str, str],
    warnings: dict[str, list[str]],
    correction: str,
    variance: str,
    lags: int | None,
) -> Comparison:
    """Rank models that were fitted to the same rows."""
    table = _table(models)
    models = {label: models[label] for label in table.index}
    lags = vuong.resolve_lags(models[table.index[0]].results_.nobs, variance, lags)
    matrices = _pairs(list(models.values()), correction, lags)
    statistics, pvalues, nested = (
        pd.DataFrame(matrix, table.index, table.index.rename(None)) for matrix in matrices
    )
    warnings = {label: warnings[label] for label in models if warnings[label]}
    return Comparison(table, statistics, pvalues, nested, models, failures, skipped, warnings)


def holm(pvalues: Array) -> Array:
    """P-values adjusted so that the chance of any false rejection is at most the level.

    Examples
    --------
    >>> holm(np.array([0.04, 0.01, 0.03]))
    array([0.06, 0.03, 0.06])
    """
    order = np.argsort(pvalues)
    adjusted = np.empty(len(pvalues))
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(pvalues), 0, -1))
    return np.minimum(adjusted, 1.0)


def _table(models: dict[str, DensityModel]) -> pd.DataFrame:
    rows = [
        {
            "k": (results := model.results_).df_model,
            "llf": results.llf,
            "aic": math.nan if results.marginal else results.aic,
            "bic": math.nan if results.marginal else results.bic,
            "converged": bool(results.converged),
            "likelihood": likelihood_kind(model),
        }
        for model in models.values()
    ]
    table = pd.DataFrame(rows, pd.Index(list(models), name="model"))
    table = table.sort_values(["bic", "llf"], ascending=[True, False], na_position="last")
    order = sorted(table.index, key=lambda m: (models[m].results_.marginal, bool(flaw(models[m]))))
    table.insert(4, "delta_bic", table["bic"] - table.loc[order[0], "bic"])
    return table.loc[order]


def _pairs(models: list[DensityModel], correction: str, lags: int) -> tuple[NDArray[Any], ...]:
    """The statistics, the adjusted p-values, and which pairs nest."""
    shape = len(models), len(models)
    statistics, pvalues, nested = np.zeros(shape), np.full(shape, np.nan), np.zeros(shape, bool)
    for i, j in combinations(range(len(models)), 2):
        a, b = models[i].results_, models[j].results_
        nested[i, j] = either_nests(models[i], models[j])
        differences = a.llobs - b.llobs
        if nested[i, j] or a.marginal != b.marginal or a.nobs < vuong.LEAST_STEPS:
            statistics[i, j] = np.nan
        elif not vuong.are_identical(differences):
            extra = 0 if a.marginal else a.df_model - b.df_model
            statistics[i, j] = vuong.vuong_statistic(differences, extra, correction, lags)
        pvalues[i, j] = 2 * ndtr(-abs(statistics[i, j]))
    tested = ~np.isnan(pvalues)
    pvalues[tested] = holm(pvalues[tested])
    return statistics - statistics.T, np.fmin(pvalues, pvalues.T), nested | nested.T
