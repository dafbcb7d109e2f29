"""The options that say which series to read."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from rateestim.cli.command import remark
from rateestim.cli.options import parse_pairs

if TYPE_CHECKING:
    import pandas as pd


def _text(metavar: str, help: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help)


@dataclass
class Source:
    """A file, and how to read it; the fields are the options of `read_rates`."""

    file: Annotated[
        str | None,
        Argument(metavar="[FILE]", help="CSV, text or Excel; - reads standard input."),
    ] = None
    column: Annotated[str | None, _text("NAME", "The column of rates.", "--column", "-c")] = None
    start: Annotated[str | None, _text("DATE", "The first date to use.", "--start")] = None
    end: Annotated[str | None, _text("DATE", "The last date to use.", "--end")] = None
    where: Annotated[
        list[str] | None, _text("COLUMN=VALUE", "Keep only these rows.", "--where")
    ] = None
    date_column: Annotated[str | None, _text("NAME", "The column of dates.", "--date-column")] = (
        None
    )
    date_format: Annotated[str | None, _text("PATTERN", "Such as %d/%m/%Y.", "--date-format")] = (
        None
    )
    dayfirst: Annotated[
        bool | None, Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.")
    ] = None
    sheet: Annotated[list[str] | None, _text("NAME", "A workbook's sheet.", "--sheet")] = None
    encoding: Annotated[str | None, _text("NAME", "Such as gbk or cp1252.", "--encoding")] = None
    separator: Annotated[str | None, _text("CHAR", "Or tab, or space.", "--separator")] = None
    decimal: Annotated[str | None, _text("CHAR", "A point or a comma.", "--decimal")] = None
    missing: Annotated[
        list[str] | None, _text("MARK", "Another mark for no quote.", "--missing")
    ] = None
    duplicates: Annotated[
        str, _text("RULE", "For a repeated date: error, first, last or mean.", "--duplicates")
    ] = "error"

    def read(self) -> pd.Series:
        """Read the series and say how; that sentence is also its ``attrs["reading"]``."""
        from rateestim.series.reading import read_rates

        rates = read_rates(self._source(), self.column, **self.reading_options())
        if self.file is None:
            rates.attrs["reading"] = (
                "No file was given, so this is the 3-month US Treasury bill rate that statsmodels "
                f"ships. {rates.attrs['reading']}"
            )
        remark(rates.attrs["reading"])
        return rates

    def reading_options(self) -> dict[str, Any]:
        """The keyword arguments of `read_rates` and `read_columns`."""
        options = {field.name: getattr(self, field.name) for field in fields(self)[2:]}
        return options | {"where": parse_pairs(self.where, "--where") or None}

    def _source(self) -> Any:
        if self.file is not None:
            return self.file
        import io

        from rateestim.series.examples import load_treasury_bills

        return io.StringIO(load_treasury_bills().to_csv())
