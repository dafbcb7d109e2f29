"""Turn plots into SVG that can stand inside a page, whatever the user's matplotlib settings."""

from __future__ import annotations

import io
import re
import threading
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple
from xml.etree import ElementTree

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from rateestim.report.plots.canvas import INK

_HALF_INCHES, _FULL_INCHES = 4.4, 9.1
_POINTS_AN_INCH = 160
_STYLE = {
    "svg.fonttype": "none",  # the browser draws the text, with fonts for any language
    "svg.hashsalt": "rateestim",  # or else ids are random
    "font.size": 10.5,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
}
# The style is the whole process's while it is in force.
_one_at_a_time = threading.Lock()


class Chart(NamedTuple):
    """One panel. A full-width one also has a narrow form, since shrunken text cannot be read."""

    narrow: ElementTree.Element
    wide: ElementTree.Element | None


def draw_charts(
    draw: Callable[..., Any], count: int = 1, height: float = 3.1, wide: bool = False
) -> list[Chart]:
    """Call ``draw(ax=…)`` with each panel in its own figure, so that a page can reflow them."""
    narrow = _render(draw, count, (_HALF_INCHES, height))
    full = _render(draw, count, (_FULL_INCHES, height)) if wide else [None] * count
    return [Chart(*forms) for forms in zip(narrow, full, strict=True)]


def markup(svg: ElementTree.Element, prefix: str) -> str:
    """The SVG as text, with ids that start with ``prefix``: a page has one set of them."""
    for element in svg.iter():
        for name, value in element.items():
            if name == "id":
                element.set(name, prefix + value)
            elif name in ("href", "clip-path"):
                element.set(name, value.replace("#", f"#{prefix}"))
    return ElementTree.tostring(svg, encoding="unicode")


def extremes(values: np.ndarray[Any, Any], n_runs: int) -> np.ndarray[Any, Any]:
    """The positions of the ends, and of the lowest and highest value in each of ``n_runs`` runs.

    Examples
    --------
    >>> extremes(np.array([0, 5, 1, -3, 2, 2, 9, 3.0]), 2).tolist()
    [0, 1, 3, 4, 6, 7]
    """
    kept = {0, len(values) - 1}
    for run in np.array_split(np.flatnonzero(np.isfinite(values)), n_runs):
        if len(run):
            kept |= {run[values[run].argmin()], run[values[run].argmax()]}
    return np.array(sorted(kept))


def _render(
    draw: Callable[..., Any], count: int, size: tuple[float, float]
) -> list[ElementTree.Element]:
    with _one_at_a_time, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figures = [Figure(size) for _ in range(count)]
        axes = [figure.add_subplot() for figure in figures]
        draw(ax=axes[0] if count == 1 else axes)
        for ax in axes:
            _lighten(ax, round(_POINTS_AN_INCH * size[0]))
        _line_up(figures)
        return [_as_svg(figure) for figure in figures]


def _lighten(ax: Axes, most_points: int) -> None:
    """Keep the page small: a chart is too narrow to show every row of a long series."""
    for line in ax.lines:
        points = np.asarray(line.get_xydata())
        if len(points) > most_points:
            line.set_data(*points[extremes(points[:, 1], most_points // 2)].T)
    for area in ax.collections:
        area.set_rasterized(sum(map(len, area.get_paths())) > most_points)


def _line_up(figures: list[Figure]) -> None:
    """Lay each figure out, and give all the same sides, so that stacked dates line up."""
    for figure in figures:
        ConstrainedLayoutEngine().execute(figure)
    boxes = [figure.axes[0].get_position() for figure in figures]
    left, right = max(box.x0 for box in boxes), min(box.x1 for box in boxes)
    for figure, box in zip(figures, boxes, strict=True):
        figure.axes[0].set_position((left, box.y0, right - left, box.height))


def _as_svg(figure: Figure) -> ElementTree.Element:
    buffer = io.BytesIO()
    metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    figure.savefig(buffer, format="svg", dpi=160, transparent=True, metadata=metadata)
    svg = ElementTree.fromstring(buffer.getvalue())
    _trim(svg)
    svg.attrib = {"viewBox": svg.attrib["viewBox"], "role": "img"}
    svg.set("aria-label", figure.axes[0].get_title("left").replace(r"\$", "$"))
    return svg


def _trim(svg: ElementTree.Element) -> None:
    """Drop what a page does not need: namespaces, unused ids, font lists, digits and indents."""
    for element in list(svg.iter()):
        element.tag, element.tail = element.tag.rpartition("}")[2], None
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.items()}
        element[:] = [child for child in element if not child.tag.endswith("}style")]
        if element.tag == "g":
            element.attrib.pop("id", None)
        if element.tag != "text":
            element.text = None
        for name in {"d", "x", "y"} & element.attrib.keys():
            rounded = re.sub(r"\d+\.\d+", lambda n: f"{float(n[0]):.2f}", element.attrib[name])
            element.set(name, re.sub(r"\s*([A-Za-z])\s*", r"\1", rounded))
        if style := element.get("style"):
            element.set("style", re.sub(r"font-family:[^;]*;? ?", "", style))
