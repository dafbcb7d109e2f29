"""What `backtest` returns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rateestim.evaluation.backtesting.contest import LOSSES, Contest
from rateestim.evaluation.backtesting.frames import BASELINE
from rateestim.evaluation.summaries import (
    LEVEL,
    Result,
    Summary,
    compose,
    notes_block,
    p_equals,
    paragraph,
    reasons_block,
    text_table,
)
from rateestim.exceptions import InputError
from rateestim.numerics.checks import check_choice, check_level, check_quantiles
from rateestim.series.checking import format_date
from rateestim.series.panels import maturity_label
from rateestim.series.text import listed

_MOST_FAILURES_SHOWN = 8
_SCORE_COLUMNS = ["log_score", "crps", "rmse", "mae", "baseline_pvalue", "mcs_pvalue"]
_CALIBRATION_COLUMNS = ["coverage", "kupiec_pvalue", "christoffersen_pvalue", "hong_li_pvalue"]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """The result of `backtest`. With several series, each frame also has a ``series`` column.

    Attributes
    ----------
    forecasts : DataFrame
        One row a forecast: ``model``, ``origin`` (the last date seen), ``target``, ``horizon``,
        ``actual``, ``mean``, ``std``, ``log_score``, ``crps``, ``pit`` and the quantiles.
    baseline : DataFrame
        The same for ``"no-change"``: the last rate, with a random walk's normal error.
    fits : DataFrame
        One row a fit: ``model``, its first ``origin``, ``nobs``, ``llf``, ``converged``, any
        ``warnings``, and the parameters.
    failures : DataFrame
        ``model``, the ``origin`` to ``last_origin`` that gave no forecast, ``n_origins`` and the
        ``reason``.
    design : str
        The windows, in words.
    coverage : float
        The probability of the central interval that ``table`` tests.
    seed : int
        The seed of the bootstrap and of simulated p-values.
    """

    forecasts: pd.DataFrame
    baseline: pd.DataFrame
    fits: pd.DataFrame
    failures: pd.DataFrame
    design: str
    coverage: float
    seed: int

    @cached_property
    def table(self) -> pd.DataFrame:
        """The models and the baseline on their shared targets, indexed by model, best first.

        With several series or horizons there is one such ranking after another.
        """
        return pd.concat([contest.table(self.coverage, self.seed) for contest in self._contests])

    @property
    def best(self) -> str:
        """The model with the best log score at the shortest horizon, the baseline aside."""
        if "series" in self.forecasts:
            raise InputError("Each series has its own best model: see b.table.query('rank == 1').")
        return str(self._contests[0].best)

    def diebold_mariano(self, loss: str = "log_score") -> pd.DataFrame:
        """Test each pair of models for equal accuracy.

        Parameters
        ----------
        loss : {"log_score", "crps", "squared_error", "absolute_error"}

        Returns
        -------
        DataFrame
            Indexed by ``model`` and ``against``, with the first's mean ``advantage``, the
            ``statistic`` (positive favours the first) and its two-sided ``pvalue``.
        """
        check_choice("loss", loss, LOSSES)
        pairs = pd.concat([contest.pairs(loss) for contest in self._contests])
        return pairs.set_index(["model", "against"]).sort_index(kind="stable")

    def confidence_set(self, loss: str = "log_score", alpha: float = 0.1) -> pd.DataFrame:
        """The models that hold the best one with probability 1 − ``alpha``.

        Returns
        -------
        DataFrame
            Indexed by model, with its ``pvalue`` and whether it is ``included``. With too few
            targets to tell, all are.
        """
        check_choice("loss", loss, LOSSES)
        alpha = check_level("alpha", alpha, 0.1)
        sets = pd.concat(
            pd.DataFrame(
                [contest.keys | {"pvalue": p} for p in contest.confidence_set(loss, self.seed)],
                pd.Index(contest.forecasts, name="model"),
            )
            for contest in self._contests
        )
        return sets.assign(included=~(sets["pvalue"] < alpha))

    def value_at_risk(self, quantiles: Sequence[float] | None = None) -> pd.DataFrame:
        """Test the breaches of each quantile, one tail at a time.

        A quantile below the median is breached by a lower rate, and one above it by a higher rate.
        Past one step, only forecasts that do not overlap are counted.

        Parameters
        ----------
        quantiles : sequence of float, optional
            By default 1%, 5%, 95%, 99% and any others of ``forecasts`` but the median.

        Returns
        -------
        DataFrame
            Indexed by model and quantile: the ``breaches`` and those ``expected``, the p-values of
            Kupiec's test of their number and of Christoffersen's, which adds their clustering, and
            the ``zone`` of the Basel traffic light.
        """
        own = {float(name[1:]) for name in self.forecasts.filter(regex=r"^q\d")} - {0.5}
        levels = check_quantiles(
            sorted(own | {0.01, 0.05, 0.95, 0.99}) if quantiles is None else quantiles
        )
        rows = [c.value_at_risk(m, level) for c in self._contests for m in c for level in levels]
        return pd.DataFrame(rows).set_index(["model", "quantile"])

    @cached_property
    def rmse_ratios(self) -> pd.DataFrame:
        """RMSE over that of no change: a column a model, a row a series and horizon."""
        rows = [
            contest.keys
            | {m: math.sqrt(contest.losses(m, "squared_error").mean()) for m in contest}
            for contest in self._contests
        ]
        errors = pd.DataFrame(rows).set_index(list(self._contests[0].keys))
        models = errors.columns.intersection(self.forecasts["model"].unique())
        return errors[models].div(errors.get(BASELINE, math.nan), axis=0)

    @cached_property
    def notes(self) -> list[str]:
        """What a reader of ``table`` should know. The warnings that they count are in ``fits``."""
        notes = [note for contest in self._contests for note in _contest_notes(contest)]
        for what, which in {
            "did not converge, and were used as they stood": ~self.fits["converged"],
            "gave warnings": self.fits["warnings"] != "",
        }.items():
            if len(counts := self.fits.loc[which, "model"].value_counts(sort=False)):
                each = listed(f"{count:,} of {model}" for model, count in counts.items())
                notes.append(f"Some fits {what}: {each}.")
        return notes

    def summary(self) -> Summary:
        """The rankings, the verdicts and any failures, ready to print."""
        blocks, row, is_panel = [], 0, "maturity" in self.forecasts
        for steps, ratios in self.rmse_ratios.groupby("horizon") if is_panel else ():
            ratios = ratios.droplevel("horizon").rename(maturity_label).rename_axis("maturity")
            blocks += [
                f"{steps} step(s) ahead",
                text_table(ratios, dict.fromkeys(ratios, "{:.3f}".format)),
            ]
        for contest in () if is_panel else self._contests:
            table = self.table.iloc[row : row + len(contest.forecasts)]
            row += len(table)
            targets = next(iter(contest.forecasts.values()))["target"]
            span = f"{len(targets):,} targets, {_span(targets.iloc[0], targets.iloc[-1])}"
            blocks += [
                f"{_heading(contest)}: {span}",
                text_table(table[_SCORE_COLUMNS]),
                text_table(table[_CALIBRATION_COLUMNS], {"coverage": "{:.1%}".format}),
                text_table(_breaches(contest)),
                paragraph(_verdict(contest, table)),
            ]
        guide = (
            f"{self.design}. A higher log score is better, and a lower CRPS. Coverage is that of "
            f"the central {100 * self.coverage:g}% interval, and a p-value beside it below "
            f"{LEVEL:g} says that the forecasts are not calibrated. The last table counts breaches "
            "of the value at risk in each tail, with the Basel traffic light."
        )
        if is_panel:
            guide = f"{self.design}. RMSE over that of a random walk; below 1 is better."
        title = f"Backtest of {listed(self.forecasts['model'].unique(), most=4)}"
        failed = reasons_block("Failed:", self._failure_lines())
        return compose(title, paragraph(guide), *blocks, failed, notes_block(self.notes))

    @cached_property
    def _contests(self) -> list[Contest]:
        rows = pd.concat([self.forecasts, self.baseline], ignore_index=True)
        series = rows.groupby("series", sort=False) if "series" in rows else [(None, rows)]
        return [
            Contest.among(({"series": name} if "series" in rows else {}) | {"horizon": steps}, part)
            for name, own in series
            for steps, part in own.groupby("horizon")
        ]

    def _failure_lines(self) -> Iterator[tuple[str, str]]:
        """Each model's first failure; a rolling window would word the same cause anew each time."""
        owners = self.failures.columns.intersection(["series", "model"]).tolist()
        groups = list(self.failures.groupby(owners, sort=False))
        for owner, rows in groups[:_MOST_FAILURES_SHOWN]:
            label, count = " ".join(map(str, owner)), int(rows["n_origins"].sum())
            span = _span(rows["origin"].iloc[0], rows["last_origin"].iloc[-1]) if count else ""
            yield f"{label} ({count:,} origins, {span})" if count else label, rows["reason"].iloc[0]
        if len(groups) > _MOST_FAILURES_SHOWN:
            yield f"{len(groups) - _MOST_FAILURES_SHOWN} more", "see failures."


def _breaches(contest: Contest) -> pd.DataFrame:
    def cell(model: str, level: float) -> str:
        found = contest.value_at_risk(model, level)
        return f"{found['zone']}, {found['breaches']} for {found['expected']:.1f}"

    tails = {"below 1%": 0.01, "above 99%": 0.99}
    cells = {name: [cell(model, level) for model in contest] for name, level in tails.items()}
    return pd.DataFrame(cells, pd.Index(contest.forecasts, name="model"))


def _heading(contest: Contest) -> str:
    ahead = "1 step ahead" if contest.horizon == 1 else f"{contest.horizon} steps ahead"
    return f"{contest.keys['series']}, {ahead}" if "series" in contest.keys else ahead


def _span(first: Any, last: Any) -> str:
    if isinstance(first, pd.Timestamp):
        return f"{format_date(first)} to {format_date(last)}"
    return f"rows {first} to {last}"


def _verdict(contest: Contest, table: pd.DataFrame) -> str:
    if contest.best is None:
        return "No model gave a forecast."
    best, sentences = table.loc[contest.best], []
    if best["rank"] > 1:
        sentences.append(f"No model scores as well as {BASELINE}; {contest.best} comes closest")
    elif BASELINE in table.index:
        sentences.append(f"{contest.best} has the best log score, ahead of {BASELINE}")
    else:
        sentences.append(f"{contest.best} has the best log score")
    if not np.isnan(best["baseline_pvalue"]):
        sentences[0] += f" (Diebold-Mariano {p_equals(best['baseline_pvalue'])})"
    if table["mcs_pvalue"].isna().all():
        sentences.append("There are too few targets to test that")
    else:
        members = table.index[table["mcs_pvalue"] >= 0.1]
        alone = " alone" if len(members) == 1 else ""
        sentences.append(f"The 90% model confidence set holds {listed(members)}{alone}")
        beaten = table.loc[table["mcs_pvalue"] < 0.1, "rank"].min()
        if erratic := [model for model in members if table.loc[model, "rank"] > beaten]:
            sentences.append(
                f"That includes {listed(erratic)}, whose scores are below those of a model left "
                "out, but too erratic for the test to be sure"
            )
    return ". ".join(sentences) + "."


def _contest_notes(contest: Contest) -> Iterator[str]:
    where = _heading(contest)
    if contest.n_shared < contest.n_targets:
        yield (
            f"{where}: because of failures, the models are compared on the {contest.n_shared:,} of "
            f"{contest.n_targets:,} targets that they share. To use all, drop the ones that failed."
        )
    if contest.left_out:
        yield f"{where}: no target is shared with {listed(contest.left_out)}, left unranked."
    ruled_out = [m for m, rows in contest.forecasts.items() if np.isinf(rows["log_score"]).any()]
    if ruled_out:
        yield (
            f"{where}: the log score is -inf for {listed(ruled_out)}, under which a rate that "
            "occurred was impossible, as a negative one is for a model of positive rates."
        )
