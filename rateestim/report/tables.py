"""The report's tables, as text that is ready to set."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import pandas as pd

from rateestim.core.results import RateResults
from rateestim.evaluation.adequacy.diagnosis import Diagnosis
from rateestim.evaluation.backtesting.result import Backtest
from rateestim.evaluation.selection.ranking import Comparison
from rateestim.evaluation.selection.standing import Standings
from rateestim.evaluation.summaries import format_pvalue
from rateestim.numerics.checks import quantile_name
from rateestim.report.opening import decimals_for
from rateestim.report.plots.forecast import FAN_QUANTILES

Format = Callable[[Any], str]

_MOST_HORIZONS = 12


class Row(NamedTuple):
    """A row's name, its cells, and whether it stands out."""

    name: str
    cells: list[str]
    marked: bool


class Table(NamedTuple):
    """A table; ``is_prose`` says which columns after the first are set to the left."""

    headings: list[str]
    is_prose: list[bool]
    rows: list[Row]
    caption: str


def number(value: Any) -> str:
    """Four significant digits, with no exponent for a number of ordinary size.

    Examples
    --------
    >>> number(0.123456), number(27587.3), number("none")
    ('0.1235', '27,587', 'none')
    """
    if isinstance(value, str):
        return value
    text = f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:z.4g}"
    return text.replace("-", "−")


def fixed(decimals: int) -> Format:
    """A format with so many decimals."""
    return lambda value: f"{value:z,.{decimals}f}"


def tabulate(
    frame: pd.DataFrame,
    first: str,
    columns: Mapping[str, tuple[str, Format]],
    marked: Collection[Any] = (),
    caption: str = "",
) -> Table:
    """Those of ``columns`` that the frame has, each with its heading and format."""
    columns = {name: column for name, column in columns.items() if name in frame}
    forms = [form for _, form in columns.values()]
    rows = [
        Row(str(name), [_cell(*pair) for pair in zip(values, forms, strict=True)], name in marked)
        for name, *values in frame[list(columns)].itertuples()
    ]
    headings = [first, *(heading for heading, _ in columns.values())]
    return Table(headings, [form is str for form in forms], rows, caption)


def moments_table(frame: pd.DataFrame) -> Table:
    """The table of `describe`."""
    names = {"min": "Min", "max": "Max", "mean": "Mean", "std": "Std dev"}
    columns: dict[str, tuple[str, Format]] = {"n": ("Count", fixed(0))}
    columns |= {name: (heading, number) for name, heading in names.items()}
    columns |= {"skewness": ("Skewness", fixed(2)), "kurtosis": ("Kurtosis", fixed(2))}
    return tabulate(frame, "Series", columns, caption="A normal has a kurtosis of 3.")


def screening_table(frame: pd.DataFrame) -> Table:
    """The table of `screen`."""
    columns = {"statistic": ("Statistic", fixed(2)), "pvalue": ("p-value", format_pvalue)}
    return tabulate(frame, "Test", columns)


def ranking_table(comparison: Comparison) -> Table:
    """Each model's fit, and Vuong's test of the winner against it."""
    best, standings = comparison.best, Standings(comparison)
    pvalues = comparison.vuong_pvalues.loc[best]
    frame = comparison.table.assign(
        gap=pd.Series({best: 0.0, **standings.gaps}),
        vuong=comparison.vuong.loc[best].where(pvalues.notna()),
        pvalue=pvalues,
        lead=pd.Series({best: "", **standings.leads}),
    )
    columns: dict[str, tuple[str, Format]] = {
        "gap": ("Gap", fixed(1)),
        "k": ("k", fixed(0)),
        "llf": ("Log lik.", fixed(1)),
        "aic": ("AIC", fixed(1)),
        "bic": ("BIC", fixed(1)),
        "vuong": ("Vuong", fixed(2)),
        "pvalue": ("p-value", format_pvalue),
        "lead": ("Winner’s lead", str),
    }
    if not frame["converged"].all():
        columns["converged"] = ("Converged", _yes_or_no)
    if (frame["likelihood"] != "maximum").any():
        columns["likelihood"] = ("Likelihood", str)
    caption = (
        f"The gap to the winner is in {standings.criterion}, and k counts parameters. Vuong’s "
        "statistic sets the winner against each row, and its p-value is Holm-adjusted. The test "
        "does not apply where one model nests the other."
    )
    return tabulate(frame, "Model", columns, [best], caption)


def parameters_table(results: RateResults) -> Table:
    """The estimates, then the held parameters."""
    frame = results.to_frame(0.05)
    for name, value in results.held.items():
        frame.loc[f"{name} (held)", "estimate"] = value
    columns: dict[str, tuple[str, Format]] = {
        "estimate": ("Estimate", number),
        "std_error": ("Std error", number),
        "z": ("z", fixed(2)),
        "pvalue": ("p-value", format_pvalue),
        "lower": ("2.5%", number),
        "upper": ("97.5%", number),
    }
    if results.marginal:
        del columns["z"], columns["pvalue"]
        columns |= {"estimate": ("Posterior mean", number), "std_error": ("Std dev", number)}
    return tabulate(frame, "Parameter", columns)


def diagnosis_table(diagnosis: Diagnosis) -> Table:
    """Each test, with those that reject marked."""
    frame = diagnosis.table
    columns: dict[str, tuple[str, Format]] = {
        "rejects": ("Rejects", _yes_or_no),
        "statistic": ("Statistic", fixed(2)),
        "pvalue": ("p-value", format_pvalue),
        "aspect": ("Aspect", str),
    }
    caption = "A test rejects at 5% after Holm’s adjustment for the whole table."
    return tabulate(frame, "Test", columns, frame.index[frame["rejects"]], caption)


def forecast_table(forecast: pd.DataFrame, with_moments: bool) -> Table:
    """The first horizon, the last, and evenly spaced ones between."""
    horizon, form = len(forecast), fixed(decimals_for(forecast))
    every = math.ceil(horizon / _MOST_HORIZONS)
    shown = sorted({1, *range(every, horizon, every), horizon})
    columns = {
        quantile_name(level): ("Median" if level == 0.5 else f"{level:.0%}", form)
        for level in FAN_QUANTILES
        if level not in (0.15, 0.85)
    }
    if with_moments:
        columns |= {"mean": ("Mean", form), "std": ("Std dev", form)}
    caption = "The intervals take the parameters as known, so the true ones are wider."
    return tabulate(forecast.loc[shown], "Steps ahead", columns, caption=caption)


def backtest_table(backtest: Backtest) -> Table:
    """Accuracy, then calibration."""
    columns: dict[str, tuple[str, Format]] = {
        "log_score": ("Log score", fixed(3)),
        "crps": ("CRPS", number),
        "rmse": ("RMSE", number),
        "baseline_pvalue": ("DM p", format_pvalue),
        "mcs_pvalue": ("MCS p", format_pvalue),
        "coverage": (f"In {backtest.coverage:.0%}", "{:.1%}".format),
        "kupiec_pvalue": ("Kupiec p", format_pvalue),
        "hong_li_pvalue": ("Hong-Li p", format_pvalue),
    }
    caption = (
        "A higher log score is better, and a lower CRPS or RMSE. DM is the Diebold-Mariano test "
        "against no-change. An MCS p-value of 0.1 or more keeps a model in the 90% confidence set. "
        "A small Kupiec or Hong-Li p-value says that the forecasts are not calibrated."
    )
    return tabulate(backtest.table, "Model", columns, backtest.table.index[:1], caption)


def _yes_or_no(value: Any) -> str:
    return "yes" if value else "no"


def _cell(value: Any, form: Format) -> str:
    if pd.isna(value):
        return "–"
    return form(value) if isinstance(value, str) else form(value).replace("-", "−")
