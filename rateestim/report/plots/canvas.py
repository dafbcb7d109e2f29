"""What all plots share: colours, axes, dates and users' text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.font_manager import fontManager
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from rateestim.exceptions import ParameterError
from rateestim.series.checking import Rates
from rateestim.series.text import printable

# An array of Axes, and anything that `ax` may be for a plot of several panels.
Panels = NDArray[Any]
GivenPanels = Axes | Sequence[Axes] | Panels | None

# They differ in lightness as well as hue, for print and for colour-blind readers.
INK, GREY, MIST = "#1c2733", "#6b7683", "#dde2e8"
BLUE, SKY, ORANGE = "#1f5c99", "#9cc0e0", "#d1620f"

_CJK_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Source Han Sans SC", "WenQuanYi Micro Hei"),
    *("Microsoft YaHei", "SimHei", "Yu Gothic", "Malgun Gothic"),
    *("PingFang SC", "Hiragino Sans GB", "Arial Unicode MS"),
)
_LONGEST_NAME = 40


def panels(
    ax: GivenPanels, count: int, columns: int = 1, size: tuple[float, float] = (7.0, 3.8)
) -> Panels:
    """``count`` styled Axes in a flat array: the given ones, or new ones of ``size`` inches."""
    if ax is None:
        from matplotlib import pyplot

        columns = min(columns, count)
        rows = math.ceil(count / columns)
        figure = pyplot.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
        ax = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    axes = np.array(ax, dtype=object).reshape(-1)
    if len(axes) != count or not all(isinstance(one, Axes) for one in axes):
        raise ParameterError(
            f"This plot has {count} panel(s), so ax must be {count} matplotlib Axes, as from "
            f"plt.subplots({count})[1]. Leave ax out for a new figure."
        )
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.spines[["left", "bottom"]].set_color(GREY)
        one.tick_params(color=GREY, labelsize="small", length=3)
        one.grid(axis="y", color=MIST, linewidth=0.6)
        one.set_axisbelow(True)
    return axes


def panel(ax: Axes | None, size: tuple[float, float] = (7.0, 3.8)) -> Axes:
    """One styled Axes."""
    only: Axes = panels(ax, 1, size=size)[0]
    return only


def chosen(
    wanted: str | Sequence[str] | None, default: Sequence[str], known: Sequence[str], kind: str
) -> list[str]:
    """The names that a user asked for, or else the default ones."""
    names = list(default if wanted is None else [wanted] if isinstance(wanted, str) else wanted)
    unknown = [name for name in names if name not in known]
    if unknown or not names:
        cause = f"There is no {kind} {unknown[0]!r}" if unknown else f"No {kind} was named"
        raise ParameterError(f"{cause}. Choose from {', '.join(known)}.")
    return names


def literal(text: object) -> str:
    r"""Users' text on one line, in a form that matplotlib does not read as a formula.

    Examples
    --------
    >>> print(literal("$x$"))
    \$x\$
    """
    return printable(text).replace("\n", " ").replace("$", r"\$")


def short(name: object, most: int = _LONGEST_NAME) -> str:
    """A name that leaves room for the plot."""
    text = str(name)
    return text if len(text) <= most else f"{text[: most - 1].rstrip()}…"


def fonts() -> list[str]:
    """The user's fonts, then any installed one that has Chinese, Japanese or Korean."""
    installed = {font.name for font in fontManager.ttflist}
    return [*matplotlib.rcParams["font.family"], *(f for f in _CJK_FONTS if f in installed)]


def label(ax: Axes, title: str, x: str | None = None, y: str | None = None) -> None:
    """Give a panel its title and the names of its axes."""
    ax.set_title(literal(title), loc="left", fontsize="medium", weight="bold", family=fonts())
    for name, set_name in ((x, ax.set_xlabel), (y, ax.set_ylabel)):
        if name is not None:
            set_name(literal(name), fontsize="small", family=fonts())


def legend(ax: Axes, entries: dict[str, Artist], columns: int | None = None) -> None:
    """A legend between the title and the data, where it hides neither."""
    columns = columns or len(entries)
    box = ax.legend(
        list(entries.values()),
        [""] * len(entries),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        prop={"family": fonts(), "size": "small"},
        frameon=False,
        borderpad=0,
        borderaxespad=0.3,
        handlelength=1.8,
        handletextpad=0.5,
        columnspacing=1.2,
        labelspacing=0.3,
    )
    for text, name in zip(box.get_texts(), entries, strict=True):
        text.set_text(literal(name))  # given earlier, a leading underscore would hide the entry
    height = 1.35 * box.get_texts()[0].get_fontproperties().get_size_in_points()
    pad = 6 + height * math.ceil(len(entries) / columns)
    title = ax.get_title("left")
    ax.set_title(title, loc="left", fontsize="medium", weight="bold", family=fonts(), pad=pad)


def times(rates: Rates) -> pd.Index:
    """Where each rate goes on the x axis: its date, or else its position."""
    return pd.RangeIndex(len(rates)) if rates.dates is None else rates.dates.tz_localize(None)


def time_axis(ax: Axes, when: pd.Index, undated: str = "Row") -> None:
    """Tick the x axis with dates, or with whole numbers."""
    if isinstance(when, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        formatter = ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        formatter.formats[2] = formatter.zero_formats[2] = "%d %b"
        formatter.offset_formats = ["", "%Y", "%Y", *["%d %b %Y"] * 2, "%d %b %Y %H:%M"]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(formatter)
        ax.xaxis.get_offset_text().set_fontsize("small")
    else:
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        ax.set_xlabel(undated, fontsize="small")
    ax.margins(x=0.01)


def line_width(n_points: int) -> float:
    """Thinner for a longer series."""
    return 1.3 if n_points <= 600 else 0.8
