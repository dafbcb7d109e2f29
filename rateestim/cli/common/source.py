"""The options that say which series to read."""

from __future__ import annotations

import io
import os
import warnings
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from rateestim.cli.common.command import print_note
from rateestim.cli.common.options import parse_pairs
from rateestim.exceptions import ParameterError

if TYPE_CHECKING:
    import pandas as pd


def _text(metavar: str, help: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help)


@dataclass
class Source:
    """A file, and how to read it; the options of `read_rates`, and then what to do first."""

    file: Annotated[
        str | None,
        Argument(metavar="FILE", help="CSV, Excel, JSON and more; - reads standard input."),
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
    resample: Annotated[
        str | None, _text("PERIOD", "One rate each B, D, W, M, Q or Y, carried through any gap.")
    ] = None
    business_days: Annotated[bool, Option("--business-days", help="Drop weekends.")] = False
    shift: Annotated[float, _text("NUMBER", "Add this to every rate.")] = 0.0

    def read(self) -> pd.Series:
        """Read the series and say how; that sentence is also its ``attrs["reading"]``."""
        from rateestim.series.examples import load_treasury_bills
        from rateestim.series.reading import read_rates

        options, file = self._reading_options(), self.file
        if file is None:
            rates = read_rates(io.StringIO(load_treasury_bills().to_csv()), **options)
            rates.attrs["reading"] = (
                "No file was given, so this is the 3-month US Treasury bill rate that statsmodels "
                f"ships. {rates.attrs['reading']}"
            )
        else:
            with warnings.catch_warnings():
                if self.resample:
                    warnings.filterwarnings("ignore", "The dates are unevenly spaced")
                rates = read_rates(file, **options)
        return self._prepared(rates)

    def read_panel(self, **options: Any) -> pd.DataFrame:
        """As `read`, for yields at several maturities; ``--column`` may list some, with commas."""
        from rateestim.series.reading import read_curves

        if self.file is not None:
            options |= self._reading_options()
            columns = options.pop("column")
            return self._prepared(read_curves(self.file, columns and columns.split(","), **options))
        from rateestim.models.curves.example import load_example_curves

        panel = load_example_curves().loc[self.start : self.end]
        panel.attrs["reading"] = "No file was given, so these are simulated monthly yields."
        return self._prepared(panel)

    def is_saved_model(self) -> bool:
        """Whether FILE names a saved model, and not rates in JSON."""
        if self.file is None or not self.file.lower().endswith(".json"):
            return False
        try:
            with open(os.path.expanduser(self.file), "rb") as file:
                return b'"rateestim-model"' in file.read()
        except OSError:
            return True

    def _reading_options(self) -> dict[str, Any]:
        others = ("file", "resample", "business_days", "shift")
        options = {name: value for name, value in asdict(self).items() if name not in others}
        return options | {"where": parse_pairs(self.where, "--where")}

    def _prepared(self, rates: Any) -> Any:
        said = dict(rates.attrs)
        if (self.business_days or self.resample) and rates.index.dtype.kind != "M":
            raise ParameterError("--resample and --business-days need a column of dates.")
        if self.business_days:
            rates = rates[rates.index.day_of_week < 5]
            said["reading"] += f" Weekends were dropped, leaving {len(rates):,}."
        if self.resample:
            from rateestim.series.transformers import Resample

            rows = rates.index.to_series().rank() - 1
            kept = Resample(self.resample.upper(), carry=True).transform(rows)
            rates = rates.iloc[kept.to_numpy(int)].set_axis(kept.index)
            said["reading"] += (
                f" Resampling gave {len(kept):,}, with {kept.duplicated().sum():,} carried forward."
            )
        if self.shift:
            rates = rates + self.shift
            said["reading"] += f" {self.shift:g} was added to every rate, and is in every result."
        rates.attrs = said
        print_note(said["reading"])
        return rates

    def refuse_to_replace(self, destination: str, option: str) -> None:
        """Stop if writing to ``destination``, given as ``option``, would destroy the rates."""
        paths = [os.path.expanduser(name) for name in (self.file or "", destination)]
        if self.file != "-" and all(map(os.path.exists, paths)) and os.path.samefile(*paths):
            raise ParameterError(
                f"{option} would replace the rates in {self.file}. Give it another name."
            )
