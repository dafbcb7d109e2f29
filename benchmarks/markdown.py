"""Markdown tables, whose cells give our figure and then the printed one in brackets."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """A caption, a header and rows; the first ``labels`` columns are text."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1

    def __str__(self) -> str:
        rule = ["---" if place < self.labels else "--:" for place in range(len(self.header))]
        lines = (f"| {' | '.join(row)} |" for row in (self.header, rule, *self.rows))
        return "\n".join((f"**{self.caption}**", "", *lines))

    def placed_in(self, page: str) -> str:
        """The page, with this table in place of the one that has its caption."""
        old = re.search(rf"^\*\*{re.escape(self.caption)}\*\*\n(\n\|.*)+", page, re.MULTILINE)
        if old is None:
            raise SystemExit(f"The page has no table with the caption {self.caption!r}.")
        return page[: old.start()] + str(self) + page[old.end() :]


def number(value: float, form: str) -> str:
    return "n/a" if math.isnan(value) else format(value, f"z{form}").replace("-", "−")


def beside(ours: float, printed: float | None, form: str) -> str:
    """Our figure, and the paper's if it has one, to the same precision."""
    if printed is None:
        return number(ours, form)
    return f"{number(ours, form)} [{number(printed, form)}]"


def pvalue(value: float) -> str:
    return "<0.001" if value < 0.001 else number(value, ".3f")
