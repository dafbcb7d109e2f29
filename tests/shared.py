"""Real series and reference answers, which live outside the repository."""

import json
import os
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

SHARED = Path(os.environ.get("RATEESTIM_SHARED", Path(__file__).parents[2] / "shared"))


def shared_path(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"{name} is absent: set RATEESTIM_SHARED to the folder of shared data")
    return path


@cache
def _table(file):
    table = pd.read_csv(shared_path(f"data/{file}"), index_col=0, parse_dates=True)
    return table.rename(columns=str.strip).sort_index()


def series(file, column, start=None, end=None):
    """One dated column, read by pandas so that model tests do not lean on our reader."""
    return _table(file)[column].loc[start:end].dropna()


def overnight_shibor():
    return series("shibor.csv", "1D", end="2012-09-10")


def reference_fits():
    """Each (sample, fit) of the reference file; none where the folder is absent."""
    path = SHARED / "reference/fits.json"
    samples = json.loads(path.read_text()) if path.exists() else []
    return [(sample, fit) for sample in samples for fit in sample["fits"]]
