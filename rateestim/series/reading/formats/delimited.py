"""Split text into rows and cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rateestim.exceptions import ReadError
from rateestim.series.reading.cells.grid import Grid, Row, kind_of
from rateestim.series.reading.cells.shapes import Kind
from rateestim.series.reading.common import limits
from rateestim.series.reading.common.options import Options, option
from rateestim.series.reading.formats.source import other_format

SPACES = " "
_ONE_COLUMN = "\0"
_SEPARATORS = ("\t", ";", "|", ",", "，", SPACES, _ONE_COLUMN)
_SPACED_CELL = re.compile(
    r'"([^"]*)"|((?:\d\d? [A-Za-z]{3,9} \d{2,4}(?!\S)|[A-Za-z]{3,9} (?:\d\d?, )?\d{4}(?!\S)'
    r"|\d{4} (?:Q\d|[A-Z][a-z]{2})(?!\S)|\S+)(?: \d\d?:\d\d\S*(?: [AP]M)?| %(?!\S))?)"
)
_OTHER_FORMATS = {
    r"<(!doctype|html|head|body|table|meta|div|\?xml)": "a web page or XML, whatever its name",
}


def split_text(text: str, options: Options) -> Grid:
    """The cells of a CSV, TSV or space-separated text."""
    text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    for start, kind in _OTHER_FORMATS.items():
        if re.match(start, text[:1000].lstrip(), re.IGNORECASE):
            raise other_format(kind)
    limits.check_extent(rows=text.count("\n"))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ReadError(f"Row {line} holds zero bytes: the file is damaged. Download it again.")
    lines = text.split("\n")
    separator = options.separator
    if declared := re.fullmatch(r'"?sep=([^"])"?[,;\t ]*', lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    separator = separator or _find_separator(lines, options.decimal)
    if separator != SPACES:
        limits.check_extent(cells=text.count(separator))

    rows: list[Row] = []
    numbers, cells = [], 0
    for number, row in _records(lines, separator):
        if "".join(row).strip():
            # Unlike lists, tuples of text drop out of the garbage collector's rounds.
            rows.append(tuple(row))
            numbers.append(number)
            cells += len(row)
            if len(row) > limits.MAX_COLUMNS or cells > limits.MAX_CELLS:
                limits.check_extent(columns=len(row), cells=cells)
    return Grid(rows, np.array(numbers, dtype=np.int64), separator=separator)


def _records(lines: Sequence[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the number of its first line."""
    if separator == SPACES:
        yield from enumerate(map(_split_at_spaces, lines), start=1)
        return
    reader = _csv_reader((line + "\n" for line in lines), separator)
    number = 1
    try:
        for row in reader:
            last = reader.line_num  # type: ignore[attr-defined]
            if last > number and _holds_data(lines[number:last], separator):
                raise csv.Error
            yield number, row
            number = last + 1
    except csv.Error as error:
        raise ReadError(
            f"Row {number} has a quotation mark that is not closed, or an enormous cell. Correct "
            "that row."
        ) from error


def _csv_reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _holds_data(lines: Sequence[str], separator: str) -> bool:
    """Whether lines inside one quoted cell are really rows that a stray quote has swallowed."""
    for line in lines:
        kinds = [kind_of(cell.strip('"')) for cell in line.split(separator)]
        if Kind.NUMBER in kinds and (Kind.DATE in kinds or Kind.WORD not in kinds):
            return True
    return False


def _split_at_spaces(line: str) -> list[str]:
    line = re.sub(r"^\s*#\s+(?=[^\W\d])", "", line)  # a header written as a comment
    if len(pieces := line.split(maxsplit=limits.MAX_COLUMNS)) > limits.MAX_COLUMNS:
        return pieces  # enough to be refused
    aligned = re.split(r"\s{2,}|\t", line.strip())
    cells = [inner or bare for inner, bare in _SPACED_CELL.findall(line)]
    # Wide gaps between columns let a heading such as "3 Mo" keep its single space.
    is_heading = len(cells) > len(aligned) > 1 and all(kind_of(c) is Kind.WORD for c in aligned)
    return aligned if is_heading and not _holds_data([" ".join(cells)], SPACES) else cells


def _split_line(line: str, separator: str) -> list[str]:
    return _split_at_spaces(line) if separator == SPACES else next(_csv_reader([line], separator))


def _find_separator(lines: Sequence[str], decimal: str | None) -> str:
    """The separator that cuts the most lines into dates and numbers."""
    chosen = [*lines[:60], *lines[60 :: len(lines) // 60 + 1]]
    chosen = [line[:2000] for line in chosen if line.strip()]
    dated, clean = {}, {}
    for separator in _SEPARATORS:
        rows = [
            list(map(kind_of, _split_line(line, separator)))
            for line in chosen
            if separator in line or separator == _ONE_COLUMN
        ]
        dated[separator] = sum(Kind.DATE in row and len(row) > 1 for row in rows)
        clean[separator] = sum(
            1 - row.count(Kind.WORD) / len(row)
            for row in rows
            if Kind.NUMBER in row and (len(row) > 1 or separator == _ONE_COLUMN)
        )
    # A few dates in the notes must not decide, nor a time of day that spaces would cut off.
    scores = {s: clean[s] + dated[s] * (clean[s] > 0) for s in _SEPARATORS}
    enough = 0.8 * max(scores.values())
    best = next(s for s in _SEPARATORS if scores[s] >= enough) if enough else ","
    if best == "," and not dated[best] and clean[_ONE_COLUMN] >= clean[best] > 0:
        return _comma_or_one_column(chosen, decimal)
    return best


def _comma_or_one_column(lines: Sequence[str], decimal: str | None) -> str:
    """Settle lines like ``4,25``, which are one number or two."""
    if decimal is not None:
        return _ONE_COLUMN if decimal == "," else ","
    first = next(i for i, line in enumerate(lines) if kind_of(line.strip('"')) is Kind.NUMBER)
    if first > 0:
        return "," if len(_split_line(lines[first - 1], ",")) > 1 else _ONE_COLUMN
    if re.match(r"\d{4}", lines[0]):  # a date, such as 20060108
        return ","
    raise ReadError(
        f"Rows such as {lines[0]!r} hold either one number with a decimal comma or two numbers. "
        f"Give {option('decimal')} for the first, or {option('separator')} for the second."
    )
