"""How the results of tests and comparisons print."""

from __future__ import annotations

import html
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rateestim.series.checking import Rates, format_date
from rateestim.series.text import latex_table, printable

WIDTH = 88
# The level at which a result's sentences call something significant.
LEVEL = 0.05


class Summary(str):
    """Text that shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


class Result(ABC):
    """A result that shows its summary."""

    @abstractmethod
    def summary(self) -> Summary:
        """The result in words and tables, ready to print."""

    def to_latex(self) -> str:
        """``table`` as a ``booktabs`` tabular, in which users' text stays text."""
        table = self.table.reset_index()  # type: ignore[attr-defined]
        cells = [
            ["-" if _is_missing(v) else _plain(v) for v in row] for row in table.to_numpy(object)
        ]
        return latex_table([list(map(str, table.columns)), *cells], header=True)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def compose(title: str, *blocks: str) -> Summary:
    """A title over the blocks that are not empty. Users' text in them cannot act on a terminal."""
    body = "\n\n".join(block for block in blocks if block)
    return Summary(printable(f"{title}\n{'=' * min(len(title), WIDTH)}\n{body}"))


def paragraph(text: str, indent: str = "", hang: str = "") -> str:
    """Wrapped text, in which no model's name is split at its hyphen."""
    return textwrap.fill(
        text, WIDTH, initial_indent=indent, subsequent_indent=hang, break_on_hyphens=False
    )


def notes_block(notes: Iterable[str]) -> str:
    """One ``Note:`` a note."""
    return "\n".join(paragraph(note, "Note: ", " " * 6) for note in notes)


def reasons_block(heading: str, reasons: Iterable[tuple[str, str]]) -> str:
    """Each reason once, after all the labels that share it."""
    lines = [paragraph(line, "  ", "    ") for line in grouped_reasons(reasons)]
    return "\n".join([heading, *lines]) if lines else ""


def grouped_reasons(reasons: Iterable[tuple[str, str]]) -> list[str]:
    """``label, label: reason`` for each distinct reason."""
    labels: dict[str, list[str]] = {}
    for label, reason in reasons:
        labels.setdefault(reason, []).append(label)
    return [f"{', '.join(shared)}: {reason}" for reason, shared in labels.items()]


def format_pvalue(pvalue: float) -> str:
    """Three decimals, or ``<0.001``."""
    return "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"


def p_equals(pvalue: float) -> str:
    """A p-value for a sentence: ``p = 0.032`` or ``p < 0.001``."""
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"


def two_decimals(value: float) -> str:
    """How likelihoods and most statistics print."""
    return f"{value:.2f}"


def text_table(
    frame: pd.DataFrame, formats: Mapping[str, Callable[[Any], str]] | None = None
) -> str:
    """A frame in aligned columns, with a dash where a number does not exist."""
    columns = [_aligned([frame.index.name or "", *frame.index], str.ljust)]
    for name, values in frame.items():
        is_pvalue = "pvalue" in str(name)
        form: Callable[[Any], str] = (formats or {}).get(
            name, format_pvalue if is_pvalue else _plain
        )
        cells = ["-" if _is_missing(value) else form(value) for value in values]
        is_prose = all(isinstance(value, str) and value[:1].isalpha() for value in values)
        columns.append(_aligned([name, *cells], str.ljust if is_prose else str.rjust))
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def span(rates: Rates) -> str:
    """Which series this is, for a title: its name, length and dates."""
    parts = [] if rates.name is None else [str(rates.name)]
    parts.append(f"{len(rates):,} {'rates' if rates.values.ndim == 1 else 'curves'}")
    if rates.dates is not None:
        parts.append(f"{format_date(rates.dates[0])} to {format_date(rates.dates[-1])}")
    return ", ".join(parts)


def _aligned(cells: list[Any], justify: Callable[[str, int], str]) -> list[str]:
    texts = [printable(cell) for cell in cells]
    width = max(map(len, texts))
    return [justify(text, width) for text in texts]


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _plain(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return f"{value:.5g}" if isinstance(value, float) else str(value)
