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

from rateestim.evaluation.backtesting.contest import Contest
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
    contests = backtest._contests
    if "series" in backtest.forecasts:
        contests = _only("series", series, contests)
    horizon = contests[0].horizon if horizon is None else horizon
    forecasts = _only("horizon", horizon, contests)[0].forecasts
    known = [label for label in forecasts if label != BASELINE]
    labels = canvas.chosen(models, known[: len(_LINES)], known, "model")
    reference = BASELINE if BASELINE in forecasts else known[0]
    pit, scores = (
        pd.DataFrame({label: rows[column].to_numpy() for label, rows in forecasts.items()})
        for column in ("pit", "log_score")
    )
    when = pd.Index(forecasts[reference]["target"])
    if isinstance(when, pd.DatetimeIndex):
        when = when.tz_localize(None)
    elif not (when.dtype.kind in "iuf" and when.is_monotonic_increasing):
        when = pd.RangeIndex(len(when))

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
        name = canvas.short(label) + low
        while name in lines:  # two long labels may start alike
            name += "′"
        (lines[name],) = ax.plot(
            curves.index, curve.to_numpy(), color=colour, linestyle=dashes, linewidth=1.3
        )
    ax.axhline(0, color=GREY, linewidth=0.8)
    longest = max(map(len, lines))
    canvas.legend(ax, lines, columns=1 if longest > 24 else 2 if longest > 11 else 3)


def _only(key: str, value: Any, contests: list[Contest]) -> list[Contest]:
    choices = list(dict.fromkeys(contest.keys[key] for contest in contests))
    if value not in choices:
        raise ParameterError(f"Choose a {key} of the backtest: {key}= takes one of {choices}.")
    return [contest for contest in contests if contest.keys[key] == value]
