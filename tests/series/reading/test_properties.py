"""A series survives any layout, and no content raises an error that is not ours."""

import contextlib
import csv
import gzip
import io
import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rateestim.exceptions import ReadError
from tests.series.reading.files import PLAIN, read, workbook

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.DataWarning")

DATE_FORMS = [
    "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %y", "%d-%b-%Y",
    "%b %d, %Y", "%Y年%m月%d日", "%Y-%m-%d %H:%M:%S", "serial",
]  # fmt: skip
ABOVE = [
    ["Money market rates"],
    ["Source:", "A bank, 2024"],
    ["Rows", "40"],
    ["Updated", "2024-05-01"],
    [],
]
BELOW_HEADER = [["Unit", "%", "%"], ["Decimals", "2", "2"], []]
FOOTERS = [[], ["Source: a bank"], ["Note", "Provisional; may change"], ["数据来源：Wind"]]


def random_file(rng):
    """A file in a random layout, the column to ask for, and the series that it holds."""
    size = rng.randint(25, 60)
    dates = pd.bdate_range(f"{rng.randint(1975, 2023)}-{rng.randint(1, 12)}-01", periods=size)
    places = rng.choice([2, 3, 4])
    values = [round(rng.uniform(-1, 12), places) for _ in dates]
    values[0], values[-1] = 0.5, -0.5  # three decimals alone do not prove a decimal comma
    absent = set(rng.sample(range(1, size - 1), 3))
    form, decimal, suffix = rng.choice(DATE_FORMS), rng.choice(".,"), rng.choice(["", "", "%"])
    minus, mark = rng.choice("-－"), rng.choice([".", "-", "ND", "#N/A", ""])

    def number(value):
        return f"{value:.{places}f}{suffix}".replace(".", decimal).replace("-", minus)

    rows = [
        [
            str(date.toordinal() - 693_594) if form == "serial" else date.strftime(form),
            mark if i in absent else number(value),
            number(rng.uniform(0, 9)),
        ]
        for i, (date, value) in enumerate(zip(dates, values, strict=True))
    ][:: rng.choice([1, -1])]
    width, has_header = rng.choice([2, 3]), rng.random() < 0.8
    name = rng.choice(["rate", "3 Mo", "利率", "Rate (%)"])
    head = [[rng.choice(["Date", "日期", "", "Aika"]), name, "other"]] if has_header else []
    head += rng.sample(BELOW_HEADER, rng.randint(0, 2)) if has_header else []
    head, rows = ([row[:width] for row in part] for part in (head, rows))
    if indexed := rng.random() < 0.3:
        head = [["", *row] for row in head]
        rows = [[str(i), *row] for i, row in enumerate(rows)]
    rows.insert(rng.randrange(size), [])
    above = rng.sample(ABOVE, rng.randint(0, 3)) if has_header else []
    rows = above + head + rows + rng.sample(FOOTERS, rng.randint(0, 3))

    if rng.random() < 0.15:
        content = workbook({"Notes": ABOVE[:2], "Data": rows})
    else:
        text = io.StringIO()
        csv.writer(
            text,
            delimiter=rng.choice(",;\t|"),
            lineterminator=rng.choice(["\n", "\r\n", "\r"]),
            quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        ).writerows(rows)
        content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "gbk"]))
    column = None if width == 2 and rng.random() < 0.5 else name if has_header else 2 + indexed
    return content, column, pd.Series(values, dates).drop(dates[list(absent)])


@pytest.mark.parametrize("seed", range(10))
def test_a_series_in_a_random_layout_reads_back(seed):
    rng = random.Random(seed)
    for _ in range(30):
        content, column, expected = random_file(rng)
        rates = read(content, column)
        np.testing.assert_array_equal(rates.index, expected.index)
        np.testing.assert_array_equal(rates, expected)
        assert "3 rows had no quote" in rates.attrs["reading"]


def reads_or_refuses(content, column=None):
    with contextlib.suppress(ReadError):
        rates = read(content, column)
        assert len(rates)
        assert np.isfinite(rates).all()
        assert rates.index.is_unique
        assert rates.index.is_monotonic_increasing


STARTS = [
    b"",
    b"\xff\xfe",
    b"\xef\xbb\xbf",
    b"PK\x03\x04",
    b"\xd0\xcf\x11\xe0",
    b"\x1f\x8b",
    PLAIN.encode(),
]
PIECES = [
    *"\n\n\n,,,;\t\" -.%0", "date", "year", "month", "rate", "2024", "2024-01-15", "2024-01-16",
    "13/01/24", "Jan-94", "1994Q1", "20240115", "45306", "4.5", "1,234", "1e308", "ND", "10:30",
    "²",
]  # fmt: skip


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(STARTS), st.binary(max_size=200))
def test_arbitrary_bytes_raise_only_our_errors(start, rest):
    reads_or_refuses(start + rest)


@pytest.mark.parametrize("seed", range(4))
def test_jumbled_cells_raise_only_our_errors(seed):
    rng = random.Random(seed)
    for _ in range(250):
        glue = rng.choice(["", ",", ";", " "])
        lines = [
            glue.join(rng.choices(PIECES, k=rng.randint(1, 4))) for _ in range(rng.randint(1, 8))
        ]
        reads_or_refuses("\n".join(lines), rng.choice([None, "rate", 2]))


@pytest.mark.parametrize("seed", range(4))
def test_damaged_files_raise_only_our_errors(seed):
    rng = random.Random(seed)
    for _ in range(15):
        content, column, _ = random_file(rng)
        content = gzip.compress(content, mtime=0) if rng.random() < 0.1 else content
        for _ in range(5):
            damaged = bytearray(content)
            for _ in range(rng.randint(1, 4)):
                at = rng.randrange(len(damaged))
                damaged[at : at + rng.randint(0, 2)] = rng.randbytes(rng.randint(0, 2))
            reads_or_refuses(bytes(damaged), column)
