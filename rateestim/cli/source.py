"""The options that say which series to read."""

from __future__ import annotations

import io
import os
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from rateestim.cli.command import remark
from rateestim.cli.options import parse_pairs
from rateestim.exceptions import ParameterError

if TYPE_CHECKING:
    import pandas as pd


def _text(metavar: str, help: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help)


@dataclass
class Source:
    """A file, and how to read it; the fields are the options of `read_rates`."""

    file: Annotated[
        str | None, Argument(metavar="FILE", help="CSV, text or Excel; - reads standard input.")
    ] = None
    column: Annotated[str | None, _text("NAME", "The column of rates.", "--column", "-c")] = None
    start: Annotated[str | None, _text("DATE", "The first date to use.")] = None
    end: Annotated[str | None, _text("DATE", "The last date to use.")] = None
    where: Annotated[list[str] | None, _text("COLUMN=VALUE", "Keep only these rows.")] = None
    date_column: Annotated[str | None, _text("NAME", "The column of dates.")] = None
    date_format: Annotated[str | None, _text("PATTERN", "Such as %d/%m/%Y.")] = None
    dayfirst: Annotated[
        bool | None, Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.")
    ] = None
    sheet: Annotated[list[str] | None, _text("NAME", "A workbook's sheet.")] = None
    encoding: Annotated[str | None, _text("NAME", "Such as gbk or cp1252.")] = None
    separator: Annotated[str | None, _text("CHAR", "Between cells; also tab or space.")] = None
    decimal: Annotated[str | None, _text("CHAR", "The decimal mark: a point or a comma.")] = None
    missing: Annotated[list[str] | None, _text("MARK", "Another mark for no quote.")] = None
    duplicates: Annotated[
        str, _text("RULE", "For a repeated date: error, first, last or mean.")
    ] = "error"

    def read(self) -> pd.Series:
        """Read the series and say how; that sentence is also its ``attrs["reading"]``."""
        from rateestim.series.examples import load_treasury_bills
        from rateestim.series.reading import read_rates

        options = asdict(self)
        options["where"] = parse_pairs(self.where, "--where")
        file = options.pop("file")
        if file is None:
            rates = read_rates(io.StringIO(load_treasury_bills().to_csv()), **options)
            rates.attrs["reading"] = (
                "No file was given, so this is the 3-month US Treasury bill rate that statsmodels "
                f"ships. {rates.attrs['reading']}"
            )
        else:
            rates = read_rates(file, **options)
        remark(rates.attrs["reading"])
        return rates

    def refuse_to_replace(self, destination: str, option: str) -> None:
        """Stop if writing to ``destination``, given as ``option``, would destroy the rates."""
        paths = [os.path.expanduser(name) for name in (self.file or "", destination)]
        if self.file != "-" and all(map(os.path.exists, paths)) and os.path.samefile(*paths):
            raise ParameterError(
                f"{option} would replace the rates in {self.file}. Give it another name."
            )
