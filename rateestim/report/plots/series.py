"""Plots of the rates themselves."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator, StrMethodFormatter
from scipy.special import ndtri
from statsmodels.tsa.stattools import pacf

from rateestim.evaluation.adequacy.description import is_calm, is_constant
from rateestim.exceptions import InputError, NonPositiveRateError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_count
from rateestim.report.plots import canvas
from rateestim.report.plots.canvas import BLUE, MIST, ORANGE, SKY, GivenPanels, Panels
from rateestim.series.checking import Rates, check_rates

_MOST_QQ_POINTS = 300


def plot_series(X: Any, *, log: bool | None = None, ax: GivenPanels = None) -> Panels:
    """Four panels: the level, its changes, and their normal QQ plot and density.

    The density has a log scale, on which a normal is a parabola and fat tails show.

    Parameters
    ----------
    X : Series, 1-D array, list or single column
        The rates.
    log : bool, optional
        Whether changes are log(rₜ/rₜ₋₁). By default they are if all rates are positive.
    ax : four Axes, optional
        By default those of a new figure.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> [ax.get_title("left") for ax in plot_series(load_treasury_bills())[:2]]
    ['tbilrate', 'Log changes']
    """
    rates = check_rates(X)
    changes, name = _changes(rates, log)
    axes = canvas.panels(ax, 4, columns=2, size=(4.8, 3.2))
    when, width = canvas.times(rates), canvas.line_width(len(rates))
    axes[0].plot(when, rates.values, color=BLUE, linewidth=width)
    canvas.label(axes[0], "Level" if rates.name is None else canvas.short(rates.name))
    axes[1].plot(when[1:], changes, color=BLUE, linewidth=0.7 * width)
    canvas.label(axes[1], name)
    for dated in axes[:2]:
        canvas.time_axis(dated, when)
    draw_qq(axes[2], (changes - changes.mean()) / changes.std())
    canvas.label(axes[2], f"{name} against a normal", "Normal quantile", "Standard deviations")
    _draw_density(axes[3], changes, name)
    return axes


def plot_pacf(X: Any, lags: int = 20, *, log: bool | None = None, ax: Axes | None = None) -> Axes:
    """The partial autocorrelations of the changes, with the band ±1.96/√n.

    As in `screen`, changes beyond three standard deviations are left out, and the plot counts them.

    Parameters
    ----------
    X, log
        As for `plot_series`.
    lags : int, default 20
        The last lag; at most half the number of changes is drawn.
    ax : Axes, optional
        By default that of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> plot_pacf(load_treasury_bills()).get_xlabel()
    'Lag (without 1 outlier)'
    """
    changes, name = _changes(check_rates(X), log)
    calm = changes[is_calm(changes)]
    lags = min(check_count("lags", lags), len(calm) // 2)
    values, band = pacf(calm, lags, method="ywm")[1:], 1.96 / math.sqrt(len(calm))

    ax = canvas.panel(ax, (7.0, 3.2))
    chance = ax.axhspan(-band, band, color=MIST, alpha=0.7, linewidth=0)
    ax.bar(np.arange(1, lags + 1), values, 0.5, color=np.where(abs(values) > band, BLUE, SKY))
    ax.axhline(0, color=canvas.GREY, linewidth=0.8)
    ax.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=True))
    ax.set_xlim(0.3, lags + 0.7)
    outliers = len(changes) - len(calm)
    without = f" (without {outliers:,} outlier{'s' * (outliers > 1)})" if outliers else ""
    canvas.label(ax, f"Partial autocorrelation of {name.lower()}", f"Lag{without}")
    canvas.legend(ax, {"95% band if there is none": chance})
    return ax


def draw_qq(ax: Axes, scores: Array) -> None:
    """Scores against normal quantiles. The far tails are all drawn, and the middle is thinned."""
    n = len(scores)
    ranks = np.arange(n)
    if n > _MOST_QQ_POINTS:
        lower = np.geomspace(1, n / 2, _MOST_QQ_POINTS // 2).round().astype(int) - 1
        ranks = np.union1d(lower, n - 1 - lower)
    normal = ndtri((ranks + 0.5) / n)
    ax.plot(normal, np.sort(scores)[ranks], "o", color=BLUE, markersize=3, markeredgewidth=0)
    ax.plot(normal[[0, -1]], normal[[0, -1]], "--", color=ORANGE, linewidth=1.2)


def _changes(rates: Rates, log: bool | None) -> tuple[Array, str]:
    if len(rates) < 5:
        raise InputError(f"Too few rows: the plot takes 5 or more, not {len(rates)}.")
    positive = rates.values > 0
    if log and not positive.all():
        row = int(np.argmin(positive))
        raise NonPositiveRateError(
            f"There are no log changes: the rate is {rates.values[row]:g} {rates.place(row)}. "
            "Use log=False."
        )
    in_logs = positive.all() if log is None else log
    changes = np.diff(np.log(rates.values) if in_logs else rates.values)
    if is_constant(changes):
        raise InputError(
            "The changes are all the same, so they have no distribution to plot. Choose a range "
            "in which the rate varies."
        )
    return changes, "Log changes" if in_logs else "Changes"


def _draw_density(ax: Axes, changes: Array, name: str) -> None:
    n_bins = int(np.clip(2 * math.sqrt(len(changes)), 8, 70))
    heights, edges = np.histogram(changes, n_bins, density=True)
    floor = heights[heights > 0].min() / 3
    observed = ax.stairs(np.maximum(heights, floor), edges, baseline=floor, fill=True, color=SKY)
    x, std = np.linspace(edges[0], edges[-1], 300), changes.std()
    density = np.exp(-0.5 * ((x - changes.mean()) / std) ** 2) / (std * math.sqrt(2 * math.pi))
    (normal,) = ax.plot(x, np.maximum(density, floor / 10), "--", color=ORANGE, linewidth=1.2)
    ax.set_yscale("log")
    ax.set_ylim(floor, 2 * max(heights.max(), density.max()))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.yaxis.set_minor_locator(NullLocator())
    canvas.label(ax, f"Density of {name.lower()}", name[:-1], "Density (log scale)")
    canvas.legend(ax, {"Observed": observed, "Normal": normal})
