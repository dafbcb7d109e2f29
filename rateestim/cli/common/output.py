"""Print tables, CSV and JSON. A user's text is never markup, a formula or a control code."""

from __future__ import annotations

import json
import math
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from rateestim.cli.common.options import Format
from rateestim.series.text import printable, spreadsheet_safe

if TYPE_CHECKING:
    import pandas as pd


def attributes(result: object, names: str) -> dict[str, Any]:
    """The attributes of a result that ``names`` lists, with spaces between them, for JSON."""
    return {name: getattr(result, name) for name in names.split()}


def print_text(text: object) -> None:
    """Print text that is laid out already, such as a summary."""
    typer.echo(printable(text))


def print_paragraph(text: str) -> None:
    """Print sentences after a blank line, wrapped if they go to a terminal."""
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else sys.maxsize
    lines = [textwrap.fill(line, width, break_on_hyphens=False) for line in text.splitlines()]
    print_text("\n" + "\n".join(lines))


def print_csv(frame: pd.DataFrame) -> None:
    """Print a frame, with its index, as CSV."""

    def safe(cell: object) -> object:
        return spreadsheet_safe(printable(cell)) if isinstance(cell, str) else cell

    frame = frame.reset_index()
    for name in frame.select_dtypes(exclude=["number", "bool", "datetime"]):
        frame[name] = frame[name].map(safe)
    frame.rename(columns=safe).to_csv(sys.stdout, index=False, lineterminator="\n")


def print_json(document: Any) -> None:
    """Print strict JSON: a frame becomes a list of rows, and NaN becomes null."""
    typer.echo(json.dumps(_plain(document), indent=2, allow_nan=False))


def print_frame(frame: pd.DataFrame, output: Format, title: str | None = None) -> None:
    """Print one frame in the format asked for."""
    if output is Format.csv:
        print_csv(frame)
    elif output is Format.json:
        print_json(frame)
    else:
        if title:
            print_paragraph(title)
        _print_table(frame)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None] | None]:
    """A ``progress`` callback that draws a bar on a terminal; elsewhere None."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    columns = (
        *Progress.get_default_columns()[:2],
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _print_table(frame: pd.DataFrame) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    frame = frame.reset_index()
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, dtype in frame.dtypes.items():
        table.add_column(Text(printable(name)), justify="right" if dtype.kind in "fiu" else "left")
    for row in frame.itertuples(index=False):
        table.add_row(*(Text(_cell(value)) for value in row))
    Console(width=10_000_000).print(table)  # so wide that no cell is ever cut short


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.5g}"
    return printable(_plain(value))


def _plain(value: Any) -> Any:
    import numpy as np
    import pandas as pd

    from rateestim.series.checking import format_date

    if isinstance(value, pd.DataFrame):
        return _plain(value.reset_index().to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, pd.Timestamp):
        return format_date(value)
    if value is pd.NA or value is pd.NaT or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value
