"""Stream scenarios to a file, in bounded memory."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import pandas as pd

from rateestim.exceptions import InputError, ParameterError
from rateestim.numerics.seeds import Seed
from rateestim.pricing.scenario_sets import Plan, Scenarios
from rateestim.series.files import as_path, replacing

_ROWS_AT_ONCE = 50_000


def write_scenarios(
    source: Any,
    path: str | os.PathLike[str],
    horizon: float = 30.0,
    n_paths: int = 1_000,
    *,
    step: Any = "M",
    maturities: Any = None,
    measure: str = "risk-neutral",
    random_state: Seed = 0,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame | None:
    """Write what `scenarios` gives, as `Scenarios.to_frame` lays it out, whole or not at all.

    ``path`` ends in ``.csv``, which keeps ten digits, or in ``.parquet``. ``progress`` is called
    with the paths done and their total.

    Returns
    -------
    DataFrame or None
        The martingale test of all the paths, where there is one.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from rateestim import pricer
    >>> p = pricer("cir", r0=0.03, kappa=0.4, theta=0.05, sigma=0.1)
    >>> with TemporaryDirectory() as folder:
    ...     bool(write_scenarios(p, f"{folder}/set.csv", horizon=2)["passed"].all())
    True
    """
    writer = {".csv": _csv_writer, ".parquet": _parquet_writer}.get(as_path(path).suffix.lower())
    if writer is None:
        raise ParameterError(f"The file's name must end in .csv or .parquet, unlike {path}.")
    plan, done, sums = Plan.of(source, horizon, n_paths, step, maturities, measure), 0, 0.0
    with replacing(path) as file, writer(file) as write:
        for walk in plan.walks(random_state):
            batch = Scenarios(plan, [walk])
            write(batch.to_frame(first_path=done + 1))
            done += walk.states.shape[1]
            if plan.is_testable:
                sums = sums + plan.deflated_sums(walk.states, batch.discount)  # type: ignore[assignment]
            if progress:
                progress(done, n_paths)
    return plan.martingale_test(sums) if plan.is_testable else None  # type: ignore[arg-type]


@contextmanager
def _csv_writer(file: IO[bytes]) -> Iterator[Callable[[pd.DataFrame], None]]:
    def write(frame: pd.DataFrame) -> None:
        if not file.tell():
            file.write((",".join(frame) + "\n").encode())
        line, values = b",".join([b"%.10g"] * frame.shape[1]) + b"\n", frame.to_numpy()
        for first in range(0, len(values), _ROWS_AT_ONCE):  # several times as fast as to_csv
            rows = values[first : first + _ROWS_AT_ONCE]
            file.write(line * len(rows) % tuple(rows.ravel().tolist()))

    yield write


@contextmanager
def _parquet_writer(file: IO[bytes]) -> Iterator[Callable[[pd.DataFrame], None]]:
    try:
        from pyarrow import Table, parquet
    except ImportError as error:
        raise InputError("Parquet needs pyarrow: pip install 'rateestim[parquet]'.") from error
    writers: list[Any] = []

    def write(frame: pd.DataFrame) -> None:
        table = Table.from_pandas(frame, preserve_index=False)
        if not writers:
            writers.append(parquet.ParquetWriter(file, table.schema, use_dictionary=["time"]))
        writers[0].write_table(table)

    try:
        yield write
    finally:
        for writer in writers:
            writer.close()
