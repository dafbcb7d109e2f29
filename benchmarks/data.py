"""The real series, which live outside the repository."""

import os
import sys
from pathlib import Path

import pandas as pd

from rateestim import read_rates

DATA = Path(os.environ.get("RATEESTIM_SHARED", Path(__file__).parents[2] / "shared")) / "data"


def series(
    file: str, column: str | None = None, start: str | None = None, end: str | None = None
) -> pd.Series:
    if not (DATA / file).is_file():
        sys.exit(f"This study needs {file}, which is not in {DATA}.")
    return read_rates(DATA / file, column=column, start=start, end=end)


def span(rates: pd.Series) -> str:
    return f"{rates.index[0]:%Y-%m-%d} to {rates.index[-1]:%Y-%m-%d}"


def overnight_shibor() -> pd.Series:
    """The 1,486 rates of the SHIBOR paper."""
    return series("shibor.csv", "1D", end="2012-09-10")
