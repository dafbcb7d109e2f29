"""`read_rates` at 25,000 and 250,000 rows, beside pandas when it is told the layout."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed.measuring import Row, growth, peak_mb, warm
from rateestim import read_rates


def write_file(path: Path, n_rows: int) -> Path:
    steps = np.random.default_rng(0).normal(0, 0.002, (n_rows, 4))
    dates = pd.date_range("1990-01-01", periods=n_rows, freq="h", name="date")
    table = pd.DataFrame((5 + steps.cumsum(axis=0)).round(4), dates, ["1M", "3M", "6M", "1Y"])
    (table.to_csv if path.suffix == ".csv" else table.to_excel)(path)
    np.testing.assert_array_equal(read_rates(path, "3M"), table["3M"])
    return path


def rows() -> Iterator[Row]:
    peers = {
        "csv": partial(pd.read_csv, index_col=0, parse_dates=True),
        "xlsx": partial(pd.read_excel, index_col=0, engine="calamine"),
    }
    with tempfile.TemporaryDirectory() as folder:
        for kind, peer in peers.items():
            files = [write_file(Path(folder, f"{n}.{kind}"), n) for n in (25_000, 250_000)]
            works = [partial(read_rates, file, "3M") for file in files]
            times = warm(works[0]), "pandas, told the layout", warm(partial(peer, files[0]))
            work = f"Reading {kind}, 25,000 rows"
            yield Row(work, *times, peak_mb=peak_mb(works[0]), growth=growth(works))
