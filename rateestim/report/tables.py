"""The report's tables, as text that is ready to set."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from rateestim.core.curve.layout import Layout
from rateestim.evaluation.adequacy.diagnosis import Diagnosis
from rateestim.evaluation.backtesting.result import Backtest
from rateestim.evaluation.fitted import parameters_of
from rateestim.evaluation.selection.ranking import Comparison
from rateestim.evaluation.selection.standing import Standings
from rateestim.evaluation.summaries import format_pvalue
from rateestim.forecasters.labels import is_curve_model
from rateestim.inference.parameters import Parameter
from rateestim.report.glossary import meaning
from rateestim.report.opening import Style, span, written
from rateestim.report.study import Forecast
from rateestim.series.checking import Rates

Format = Callable[[Any], str]

_MOST_HORIZONS = 5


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
        f"AIC and BIC are information criteria: lower is better. The gap to the winner is in "
        f"{standings.criterion}, and k counts parameters. Vuong’s "
        "statistic sets the winner against each row, and its p-value is Holm-adjusted. The test "
        "does not apply where one model nests the other."
    )
    return tabulate(frame, "Model", columns, [best], caption)


def parameters_table(model: Any) -> Table:
    """The estimates, then the held parameters, each with what it means."""
    results = model.results_
    frame = results.to_frame(0.05)
    for parameter in _declared(model):
        if parameter.name in frame.index and not (parameter.times or results.marginal):
            frame.loc[parameter.name, ["lower", "upper"]] = _within_range(
                frame.loc[parameter.name], parameter
            )
    for name, value in results.held.items():
        frame.loc[f"{name} (held)", "estimate"] = value
    frame["meaning"] = [meaning(model, name) for name in frame.index]
    columns: dict[str, tuple[str, Format]] = {
        "meaning": ("What it says", str),
        "estimate": ("Estimate", number),
        "lower": ("From", number),
        "upper": ("To", number),
        "std_error": ("Std error", number),
    }
    if results.marginal:
        columns |= {"estimate": ("Posterior mean", number), "std_error": ("Std dev", number)}
    caption = "From and To are a 95% interval. An estimate on its bound has none."
    return tabulate(frame, "Parameter", columns, caption=caption)


def _declared(model: Any) -> Sequence[Parameter]:
    if is_curve_model(model):
        return Layout(model._blocks(), model.maturities_).parameters
    return parameters_of(model)


def _within_range(row: pd.Series, parameter: Parameter) -> Any:
    """The interval; if it passes an end of the range, one on the log or the logit scale."""
    low, high, x = parameter.lower, parameter.upper, row["estimate"]
    if not (row["lower"] < low or row["upper"] > high):
        return row["lower"], row["upper"]
    with np.errstate(all="ignore"):
        margins = np.array([row["lower"] - x, row["upper"] - x])
        if math.isinf(high):
            return low + (x - low) * np.exp(margins / (x - low))
        share = (x - low) / (high - low)
        return low + (high - low) * expit(logit(share) + margins / ((x - low) * (1 - share)))


def diagnosis_table(diagnosis: Diagnosis) -> Table:
    """Each test, with those that reject marked."""
    frame = diagnosis.table
    columns: dict[str, tuple[str, Format]] = {
        "rejects": ("Rejects", _yes_or_no),
        "statistic": ("Statistic", fixed(2)),
        "pvalue": ("p-value", format_pvalue),
        "aspect": ("Aspect", str),
    }
    caption = "A test rejects at 5% after an adjustment for the number of tests."
    return tabulate(frame, "Test", columns, frame.index[frame["rejects"]], caption)


def forecast_table(forecast: Forecast, rates: Rates, write: Style) -> Table:
    """The first horizon, the last, and evenly spaced ones between."""
    horizon = len(forecast.table)
    every = math.ceil(horizon / _MOST_HORIZONS)
    shown = sorted({1, *range(every, horizon, every), horizon})
    frame = forecast.table.loc[shown].assign(ahead=[span(rates, steps) for steps in shown])
    columns: dict[str, tuple[str, Format]] = {"q0.5": ("Forecast", write)}
    columns |= {"q0.05": ("Low", write), "q0.95": ("High", write)}
    caption = f"The forecast is the median. Low to high is the 90% range. {write.note}"
    if forecast.dates is None:
        return tabulate(frame.set_index("ahead"), "Ahead", columns, caption=caption)
    frame.index = [written(forecast.dates[steps - 1]) for steps in shown]
    return tabulate(frame, "Date", columns, caption=caption)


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
        "A higher log score is better, and a lower continuous ranked probability score (CRPS) or "
        "root mean squared error (RMSE). DM is the Diebold-Mariano test "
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
