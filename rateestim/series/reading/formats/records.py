"""Read the formats that hold records under named fields: JSON, Parquet and Stata."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rateestim.exceptions import ReadError
from rateestim.series.reading.cells.grid import Grid, Row, kind_of
from rateestim.series.reading.cells.shapes import Kind
from rateestim.series.reading.common import limits
from rateestim.series.reading.common.options import Name
from rateestim.series.reading.formats.workbook import find_sheet

_PARQUET = b"PAR1"
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00")
# Comments and the fence of a pasted block may come first.
_JSON = re.compile(r'\ufeff?(?:\s*+(?:```|//|#).*+)*+\s*+((?:\[\s*+)*(?:\{\s*"|\[\s*\[))')
_COLUMN_LISTS = ("columns", "column_names", "fields", "headers")


def is_frame(content: bytes) -> bool:
    """Whether content is a Parquet or a Stata file."""
    return content.startswith(_PARQUET) or bool(_STATA.match(content))


def read_frame(content: bytes) -> Grid:
    """The table of a Parquet or a Stata file."""
    parquet = content.startswith(_PARQUET)
    try:
        frame = _parquet(content) if parquet else pd.read_stata(io.BytesIO(content))
    except ReadError:
        raise
    except Exception as error:  # the parsers raise many kinds
        raise ReadError(
            f"The {'Parquet' if parquet else 'Stata'} file is damaged or cut short ({error}). "
            "Download or save it again."
        ) from error
    limits.check_extent(rows=len(frame), columns=frame.shape[1], cells=frame.size)
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) or any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [_cells(column) for _, column in frame.items()]
    return _grid([list(map(str, frame.columns)), *zip(*columns, strict=True)])


def _parquet(content: bytes) -> pd.DataFrame:
    try:
        import pyarrow.parquet
    except ImportError:
        raise ReadError(
            "The file is Parquet, which needs pyarrow: pip install 'rateestim[parquet]'."
        ) from None
    file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
    rows, columns = file.metadata.num_rows, file.metadata.num_columns
    limits.check_extent(rows=rows, columns=columns, cells=rows * columns)
    return file.read(use_pandas_metadata=True).to_pandas()


def _cells(column: pd.Series) -> list[object]:
    if column.dtype == np.float32:  # by way of its shortest text, 5.26 stays 5.26
        column = pd.Series(column.to_numpy().astype(str).astype(float))
    cells: list[object] = column.astype(object).where(column.notna(), "").tolist()
    return cells


def is_json(text: str) -> bool:
    """Whether text is JSON that could hold a table."""
    return bool(_JSON.match(text))


def read_json(text: str, wanted: Sequence[Name]) -> list[Grid]:
    """The tables of a JSON document; where there are several, their paths serve as sheets."""
    start = _JSON.match(text)
    assert start is not None
    try:
        tables = dict(_tables(_parsed(text[start.start(1) :].rstrip("` \r\n")), "$"))
    except RecursionError:
        raise ReadError("The JSON is nested too deeply. Export the table as CSV.") from None
    if not tables:
        raise ReadError(
            "The file is JSON, but holds no list of records. Check that it is the data, and not "
            "a message from the server."
        )
    paths = [find_sheet(name, list(tables)) for name in wanted] or list(tables)
    return [_grid(tables[path], path if len(tables) > 1 else None) for path in paths]


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError as error:
        try:  # JSON Lines
            return json.loads("[" + ",".join(filter(str.strip, text.split("\n"))) + "]")
        except ValueError:
            raise ReadError(
                f"The JSON is damaged or cut short ({error}). Download or save it again."
            ) from error


def _tables(node: Any, path: str) -> Iterator[tuple[str, list[Row]]]:
    """Each table in a part of the document, with its header, and the path to it."""
    if not isinstance(node, dict | list) or not node:
        return
    rows = _keyed_table(node) if isinstance(node, dict) else _listed_table(node)
    if rows is not None:
        yield path, rows
        return
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield from _tables(child, f"{path}.{key}")


def _listed_table(items: list[Any]) -> list[Row] | None:
    if all(isinstance(item, dict) and not _holds_table(item) for item in items):
        return _from_records(items)
    return [list(map(_cell, item)) for item in items] if all(map(_is_row, items)) else None


def _keyed_table(node: dict[str, Any]) -> list[Row] | None:
    """A table by date, by column, or as rows beside a list of the columns' names."""
    if _by_date(node):
        return _from_records(
            [
                {"date": date, **(value if isinstance(value, dict) else {"value": value})}
                for date, value in node.items()
            ]
        )
    if all(
        isinstance(column, dict) and all(map(_is_cell, column.values())) for column in node.values()
    ):
        keys = dict.fromkeys(key for column in node.values() for key in column)
        if _by_date(keys) or all(map(str.isdigit, keys)):
            rows = [[key, *(_cell(column.get(key)) for column in node.values())] for key in keys]
            return [["date" if _by_date(keys) else "index", *node], *rows]
    names = next((node[key] for key in _COLUMN_LISTS if _is_row(node.get(key))), None)
    if names and isinstance(data := node.get("data"), list) and all(map(_is_row, data)):
        if _is_row(index := node.get("index", [])) and len(index) == len(data):
            names = ["date" if _by_date(list(map(str, index))) else "index", *names]
            data = [[key, *row] for key, row in zip(index, data, strict=True)]
        return [list(map(_cell, row)) for row in (names, *data)]
    columns = {key: list(map(_cell, value)) for key, value in node.items() if _is_row(value)}
    if len(columns) > 1 and len(set(map(len, columns.values()))) == 1 and not _holds_records(node):
        return [list(columns), *zip(*columns.values(), strict=True)]
    return None


def _by_date(keys: Any) -> bool:
    first = str(next(iter(keys), ""))
    return kind_of(first) is Kind.DATE or (first.lstrip("-").isdigit() and len(first) >= 4)


def _is_cell(node: Any) -> bool:
    return not isinstance(node, dict | list)


def _is_row(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(map(_is_cell, node))


def _holds_records(record: dict[str, Any]) -> bool:
    return any(isinstance(v, list) and len(v) > 1 and not _is_row(v) for v in record.values())


def _holds_table(record: dict[str, Any]) -> bool:
    lists = sum(_is_row(value) and len(value) > 2 for value in record.values())
    nested = any(_holds_table(value) for value in record.values() if isinstance(value, dict))
    return lists > 1 or nested or _holds_records(record)


def _from_records(records: list[dict[str, Any]]) -> list[Row]:
    flat = [dict(_fields(record)) for record in records]
    names = list(dict.fromkeys(name for record in flat for name in record))
    limits.check_extent(rows=len(flat), columns=len(names), cells=len(flat) * len(names))
    return [names, *([record.get(name, "") for name in names] for record in flat)]


def _fields(record: dict[str, Any]) -> Iterator[tuple[str, object]]:
    """A record's cells. ``{"rate": {"v": 1}}`` is ``rate``; with more fields it is ``rate.v``."""
    for name, value in record.items():
        if isinstance(value, dict):
            for inner, cell in _fields(value):
                yield (name if len(value) == 1 and inner in value else f"{name}.{inner}"), cell
        else:
            yield name, _cell(value)


def _cell(value: Any) -> object:
    return "" if value is None else value


def _grid(rows: list[Row], sheet: str | None = None) -> Grid:
    limits.check_extent(rows=len(rows), columns=len(rows[0]), cells=len(rows) * len(rows[0]))
    return Grid(rows, np.arange(len(rows)), sheet, axis="record")
