"""Plots of a comparison: the ranking, and the matrix of Vuong tests."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from rateestim.evaluation.selection.ranking import Comparison
from rateestim.evaluation.selection.standing import NESTED, NOT_SIGNIFICANT, SIGNIFICANT, Standings
from rateestim.evaluation.summaries import LEVEL
from rateestim.exceptions import InputError
from rateestim.numerics.checks import check_count
from rateestim.report.plots import canvas
from rateestim.report.plots.canvas import BLUE, GREY, INK, SKY

_BARS: dict[str, dict[str, Any]] = {
    SIGNIFICANT: {"facecolor": BLUE, "edgecolor": BLUE},
    NOT_SIGNIFICANT: {"facecolor": SKY, "edgecolor": SKY},
    NESTED: {"facecolor": "white", "edgecolor": GREY},
}
_HEAT = LinearSegmentedColormap.from_list("vuong", ["#eda56c", "white", "#78a7d2"])
_HOTTEST = 6.0
_LONGEST_LABEL = 26


def plot_ranking(comparison: Comparison, top: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Each model's BIC behind the best, shaded by what Vuong's test makes of that gap.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare`.
    top : int, optional
        Show only this many of the best.
    ax : Axes, optional
        By default that of a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from rateestim import compare, load_treasury_bills
    >>> ax = plot_ranking(compare(["vasicek", "cir"], load_treasury_bills()))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['cir', 'vasicek']
    """
    standings = Standings(_checked(comparison))
    rivals = slice(None if top is None else check_count("top", top) - 1)
    gaps, leads = standings.gaps.iloc[rivals], standings.leads.iloc[rivals]
    labels = [comparison.best, *gaps.index]
    ax = canvas.panel(ax, (6.5, 1.4 + 0.24 * len(labels)))
    ax.bar_label(ax.barh(0, 0), ["best"], padding=3, fontsize="small")
    for row, (gap, lead) in enumerate(zip(gaps, leads, strict=True), 1):
        bar = ax.barh(row, gap, 0.66, linewidth=0.8, **_BARS[lead])
        ax.bar_label(bar, [f"{gap:,.1f}"], padding=3, fontsize="small")
    _name_rows(ax, labels)
    ax.set_xlim(0, 1.18 * max([1, *gaps]))
    ax.grid(False)
    scope = _scope(len(labels), comparison)
    canvas.label(ax, f"Gap to the winner{scope}", f"Difference in {standings.criterion}")
    kinds: dict[str, Artist] = {
        lead.capitalize(): Patch(linewidth=0.8, **style)
        for lead, style in _BARS.items()
        if lead in set(leads)
    }
    if kinds:
        canvas.legend(ax, kinds)
    return ax


def plot_vuong(comparison: Comparison, top: int | None = 10, *, ax: Axes | None = None) -> Axes:
    """Vuong's statistic for each pair, as a heat map. Positive, in blue, favours the row.

    A star marks significance at 5% after Holm's adjustment. A nested pair, where the test does not
    apply, is grey and marked n.

    Parameters
    ----------
    comparison, ax
        As for `plot_ranking`.
    top : int or None, default 10
        Show only this many of the best; None shows all.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from rateestim import compare, load_treasury_bills
    >>> ax = plot_vuong(compare(["vasicek", "cir"], load_treasury_bills()))
    >>> ax.get_title("left")
    'Vuong statistics'
    """
    labels = _checked(comparison).table.index
    labels = labels if top is None else labels[: check_count("top", top)]
    if len(labels) < 2:
        raise InputError("Vuong's test takes two models or more. Compare several.")
    statistics, pvalues, nested = (
        frame.loc[labels, labels].to_numpy()
        for frame in (comparison.vuong, comparison.vuong_pvalues, comparison.nested)
    )
    count = len(labels)
    itself = np.eye(count, dtype=bool)
    tested = ~(itself | nested | np.isnan(statistics))

    ax = canvas.panel(ax, (3.2 + 0.45 * count, 1.3 + 0.33 * count))
    edges = np.arange(count + 1) - 0.5
    colours = _HEAT(np.where(tested, statistics, 0) / (2 * _HOTTEST) + 0.5)
    colours[~tested] = 0.94, 0.94, 0.95, 1
    ax.pcolormesh(edges, edges, colours, edgecolors="white", linewidth=1)
    for row, column in np.argwhere(~itself):
        value, text = statistics[row, column], "n" if nested[row, column] else "–"
        if tested[row, column]:
            text = f"{value:z.{int(abs(value) < 9.95)}f}".replace("-", "−")
            text += "*" if pvalues[row, column] < LEVEL else ""
        colour = INK if tested[row, column] else GREY
        ax.text(column, row, text, ha="center", va="center", fontsize="x-small", color=colour)
    _name_rows(ax, list(labels), numbered=True)
    ax.set_xticks(range(count), [str(place + 1) for place in range(count)])
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    key = "Positive favours the row. * significant; n nested"
    canvas.label(ax, "Vuong" + (_scope(count, comparison) or " statistics"))
    ax.set_xlabel(key, fontsize="small", loc="right")  # long names leave it room only to the left
    return ax


def _checked(comparison: Any) -> Comparison:
    if not isinstance(comparison, Comparison):
        raise InputError(f"This plot takes the result of compare, not {type(comparison).__name__}.")
    return comparison


def _scope(shown: int, comparison: Comparison) -> str:
    total = len(comparison.table)
    return f", best {shown} of {total}" if shown < total else ""


def _name_rows(ax: Axes, labels: list[str], numbered: bool = False) -> None:
    names = [canvas.literal(canvas.short(label, _LONGEST_LABEL)) for label in labels]
    if numbered:
        names = [f"{name} ({place})" for place, name in enumerate(names, 1)]
    ax.set_yticks(range(len(names)), names, family=canvas.fonts())
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(names) - 0.5, -0.5)
