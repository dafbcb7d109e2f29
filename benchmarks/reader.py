"""Time and peak memory of `read_rates` at 25,000 and 250,000 rows, beside pandas.

Each file has a column of dates and four of rates. pandas is told the layout, while `read_rates`
has to find it. Every reading runs in a new process, so that its peak memory is its own: the figure
is the rise in peak resident memory, which counts what calamine holds too. It needs Linux.

    python benchmarks/reader.py
"""

import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from rateestim.series.reading import read_rates

SIZES = (25_000, 250_000)
REPEATS = 3


def write_file(path, n_rows):
    steps = np.random.default_rng(0).normal(0, 0.002, (n_rows, 4))
    dates = pd.date_range("1990-01-01", periods=n_rows, freq="h", name="date")
    table = pd.DataFrame((5 + steps.cumsum(axis=0)).round(4), dates, ["1M", "3M", "6M", "1Y"])
    if path.suffix == ".csv":
        table.to_csv(path)
    else:
        table.to_excel(path)
    return table["3M"].to_numpy()


def with_rateestim(path):
    return read_rates(path, "3M")


def with_pandas(path):
    if path.suffix == ".csv":
        return pd.read_csv(path, index_col=0, parse_dates=True)["3M"]
    return pd.read_excel(path, index_col=0, engine="calamine")["3M"]


def peak_megabytes():
    # Unlike getrusage, this does not inherit the peak of the parent process.
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def measure(read, path):
    """The least CPU time of a few readings, the memory of the first, and the rates."""
    before, seconds, memory = peak_megabytes(), [], None
    for _ in range(REPEATS):
        start = time.process_time()
        rates = read(path)
        seconds.append(time.process_time() - start)
        memory = memory or peak_megabytes() - before
    return min(seconds), memory, rates.to_numpy()


def in_new_process(read, path):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(measure, read, path).result()


def main():
    print("format      rows  file MB  seconds  peak MB  time / pandas  memory / pandas")
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("csv", "xlsx"):
            costs = []
            for n_rows in SIZES:
                path = Path(folder, f"{n_rows}.{kind}")
                written = write_file(path, n_rows)
                seconds, memory, rates = in_new_process(with_rateestim, path)
                peer_seconds, peer_memory, _ = in_new_process(with_pandas, path)
                np.testing.assert_array_equal(rates, written)
                costs.append(np.array([seconds, memory]))
                print(
                    f"{kind:6} {n_rows:9,} {path.stat().st_size / 1e6:8.1f} {seconds:8.3f} "
                    f"{memory:8.0f} {seconds / peer_seconds:14.1f} {memory / peer_memory:16.1f}"
                )
            slower, larger = costs[1] / costs[0]
            print(
                f"{kind}: {SIZES[1] // SIZES[0]} times the rows take {slower:.1f} times the time "
                f"and {larger:.1f} times the memory"
            )


if __name__ == "__main__":
    main()
