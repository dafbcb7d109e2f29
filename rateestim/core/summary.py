"""The printed summary of a fit."""

from __future__ import annotations

import csv
import html
import io
import math
import re
import textwrap
from typing import TYPE_CHECKING

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from rateestim.series.checking import format_date
from rateestim.series.text import latex_table, printable, spreadsheet_safe

if TYPE_CHECKING:
    from rateestim.core.results import RateResults

_WIDTH = 78
_NEGATIVE_OR_DASH = re.compile(r"-[\d.]*(e[-+]\d+)?")


class FitSummary(Summary):
    """A statsmodels summary: the fit, the parameters, derived quantities, then notes."""

    def __init__(self, results: RateResults, alpha: float) -> None:
        super().__init__()
        self.title = printable(results.title)
        self.tables = [
            _labelled(_overview(results)),
            _parameter_table(results, alpha),
            _labelled(results.facts),
        ]
        self._notes = [printable(note) for note in results.notes]
        self.extra_txt = "\n".join(
            textwrap.fill(note, _WIDTH, initial_indent="Note: ", subsequent_indent=" " * 6)
            for note in self._notes
        )

    def as_text(self) -> str:
        """The summary as plain text."""
        lines = [[line.rstrip() for line in table.as_text().splitlines()] for table in self.tables]
        blocks = ["\n".join(table) for table in lines]
        rule = "=" * _WIDTH
        body = f"\n{'-' * _WIDTH}\n".join(blocks)
        return "\n".join([self.title, rule, body, rule, self.extra_txt]).rstrip()

    def as_html(self) -> str:
        """The summary for a notebook, escaped, since the series' name is the user's text."""
        return f"<pre>{html.escape(self.as_text())}</pre>"

    def as_csv(self) -> str:
        """The tables and notes as CSV, in which commas are quoted and no text is a formula."""
        rows = [[cell.strip() for cell in row] for table in self.tables for row in table.data]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            [cell if _NEGATIVE_OR_DASH.fullmatch(cell) else spreadsheet_safe(cell) for cell in row]
            for row in rows + [["Note", note] for note in self._notes]
        )
        return text.getvalue()

    def as_latex(self) -> str:
        """The tables as LaTeX, in which the user's text stays text."""
        tables = [[[cell.strip() for cell in row] for row in table.data] for table in self.tables]
        return "\n".join(latex_table(rows) for rows in tables if rows)

    def __repr__(self) -> str:
        return self.as_text()


def _format(value: float | str) -> str:
    """Five significant digits, with a dash for a number that does not exist."""
    if isinstance(value, str):
        return printable(value)
    return "-" if math.isnan(value) else f"{value:.5g}"


def _overview(results: RateResults) -> dict[str, float | str]:
    rates = results.training
    sample = f"{results.nobs} steps"
    if rates.dates is not None:
        sample += f", {format_date(rates.dates[0])} to {format_date(rates.dates[-1])}"
    named: dict[str, float | str] = {} if rates.name is None else {"Series": str(rates.name)}
    named |= {"Sample": sample, "Time step": results.time_step}
    if results.marginal:
        return named | {
            "Method": f"{results.method}, posterior means",
            "Marginal log-likelihood": f"{results.llf:.2f}",
        }
    errors = f"{results.cov_type} standard errors" if results.df_model else "every parameter held"
    return named | {
        "Method": f"{results.method}, {errors}",
        "Converged": "yes" if results.converged else "NO",
        "Log-likelihood": f"{results.llf:.2f}",
        "AIC, BIC": f"{results.aic:.2f}, {results.bic:.2f}",
    }


def _labelled(facts: dict[str, float | str]) -> SimpleTable:
    rows = [[f"{label:<34}", _format(value)] for label, value in facts.items()]
    return SimpleTable(rows, txt_fmt=_plain("ll"))


def _parameter_table(results: RateResults, alpha: float) -> SimpleTable:
    rows = [["", "estimate", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    for name, estimate, error, z, pvalue, *interval in results.to_frame(alpha).itertuples():
        test = ["-", "-"] if math.isnan(z) else [f"{z:.2f}", f"{pvalue:.3f}"]
        numbers = [_format(value) for value in (estimate, error, *interval)]
        rows.append([printable(name), *numbers[:2], *test, *numbers[2:]])
    for name, value in results.held.items():
        rows.append([printable(name), _format(value), "held", "", "", "", ""])
    return SimpleTable(rows, txt_fmt=_plain("lrrrrrr") | {"colwidths": [15, 11, 11, 7, 6, 11, 11]})


def _plain(aligns: str) -> dict[str, object]:
    return {"table_dec_above": "", "table_dec_below": "", "data_aligns": aligns}
