"""Plots of a backtest."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from rateestim.evaluation.backtesting.frames import BASELINE
from rateestim.evaluation.backtesting.result import Backtest
from rateestim.exceptions import InputError, ParameterError
from rateestim.report.plots import canvas
from rateestim.report.plots.canvas import BLUE, GREY, INK, ORANGE, GivenPanels, Panels

_LINES = (
    (BLUE, "-"),
    (ORANGE, "--"),
    ("#17836b", "-."),
    ("#8a4b9e", ":"),
    (INK, (0, (6, 1.5, 1, 1.5, 1, 1.5))),
    ("#c9a227", "-"),
)
_LEVELS = np.linspace(0, 1, 21)
_DEEPEST = 2.0


def plot_backtest(
    backtest: Backtest,
    models: str | Sequence[str] | None = None,
    *,
    horizon: int | None = None,
    series: Any = None,
    ax: GivenPanels = None,
) -> Panels:
    """Two panels: each model's running total of log score over no-change, and its coverage.

    The first shows when a lead was won. The second is the share of outcomes inside each central
    interval, less its probability: above zero, intervals are too wide. Both use the targets of the
    backtest's ``table``.

    Parameters
    ----------
    backtest : Backtest
        The result of `backtest`.
    models : str or list of str, optional
        By default the best six.
    horizon : int, optional
        By default the shortest.
    series : hashable, optional
        Which series, if there are several.
    ax : two Axes, optional
        By default those of a new figure.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> from rateestim import backtest, load_treasury_bills
    >>> plot_backtest(backtest(["vasicek", "cir"], load_treasury_bills()))[1].get_title("left")
    'Coverage, 1 step ahead'
    """
    if not isinstance(backtest, Backtest):
        raise InputError(f"This plot takes the result of backtest, not {type(backtest).__name__}.")
    rows, table = pd.concat([backtest.forecasts, backtest.baseline]), backtest.table
    if "series" in rows:
        rows, table = _only("series", series, rows, table)
    horizon = int(rows["horizon"].min()) if horizon is None else horizon
    rows, table = _only("horizon", horizon, rows, table)
    known = [label for label in table.index if label != BASELINE]
    labels = canvas.chosen(models, known[: len(_LINES)], known, "model")
    pit = rows.pivot(index="target", columns="model", values="pit")[table.index].dropna()
    scores = rows.pivot(index="target", columns="model", values="log_score").loc[pit.index]
    reference = BASELINE if BASELINE in table.index else known[0]
    when = pit.index.tz_localize(None) if isinstance(pit.index, pd.DatetimeIndex) else pit.index

    axes = gains, coverage = canvas.panels(ax, 2, columns=2, size=(5.4, 3.9))
    totals = scores[labels].sub(scores[reference], axis=0).cumsum(skipna=False)
    canvas.label(gains, f"Log score gained over {canvas.short(reference)}", y="Running total")
    _draw_gains(gains, totals.set_axis(when))
    title = f"Coverage, {horizon} step{'s' * (horizon > 1)} ahead"
    canvas.label(coverage, title, "Nominal coverage", "Actual minus nominal")
    _draw_coverage(coverage, pit[labels])
    return axes


def _draw_gains(ax: Axes, totals: pd.DataFrame) -> None:
    """One model's collapse would flatten the rest, so it leaves the plot and the legend says so."""
    spans = totals.abs().replace(np.inf, np.nan).max()
    floor = -_DEEPEST * max(spans.iloc[0], spans.median())
    _draw_lines(ax, totals, {m: low for m, low in totals.min().items() if low < floor})
    if ax.get_ylim()[0] < floor < 0:
        ax.set_ylim(floor, max(totals.replace(np.inf, np.nan).max().max(), 0) - 0.05 * floor)
    canvas.time_axis(ax, totals.index)


def _draw_coverage(ax: Axes, pit: pd.DataFrame) -> None:
    distances = 2 * (pit - 0.5).abs()
    excess = [(distances <= level).mean() - level for level in _LEVELS]
    _draw_lines(ax, pd.DataFrame(excess, _LEVELS), {})
    ax.set_xlim(0, 1)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))


def _draw_lines(ax: Axes, curves: pd.DataFrame, lows: dict[str, float]) -> None:
    lines: dict[str, Artist] = {}
    for (label, curve), (colour, dashes) in zip(curves.items(), cycle(_LINES)):
        low = f" (to −{-lows[label]:,.0f})".replace("inf", "∞") if label in lows else ""
        (lines[canvas.short(label) + low],) = ax.plot(
            curves.index, curve.to_numpy(), color=colour, linestyle=dashes, linewidth=1.3
        )
    ax.axhline(0, color=GREY, linewidth=0.8)
    canvas.legend(ax, lines, columns=2 if max(map(len, lines)) > 11 else 3)


def _only(
    key: str, value: Any, rows: pd.DataFrame, table: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    choices = table[key].unique().tolist()
    if value not in choices:
        raise ParameterError(f"Choose a {key} of the backtest: {key}= takes one of {choices}.")
    return rows[rows[key] == value], table[table[key] == value]
