"""JSON, Parquet and Stata files."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from rateestim import read_rates
from rateestim.exceptions import ReadError

DAYS = pd.bdate_range("2024-01-15", periods=8, name="date")
RATES = pd.Series([5.26, 5.1, 4.95, 5.0, -0.25, 4.81, 4.9, 5.33], DAYS, name="rate")
ISO = list(DAYS.strftime("%Y-%m-%d"))
PAIRS = list(zip(ISO, RATES, strict=True))
RECORDS = [{"date": day, "rate": rate} for day, rate in PAIRS]


def check(content, column="rate", **options):
    rates = read_rates(io.BytesIO(content), column, **options)
    assert list(rates.index) == list(DAYS)
    assert list(rates) == list(RATES)


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
@pytest.mark.parametrize("dated_by_index", [False, True])
def test_json_as_pandas_writes_it(orient, dated_by_index):
    frame = RATES.to_frame() if dated_by_index and orient != "records" else RATES.reset_index()
    if orient == "index":
        frame = RATES.to_frame()
    check(frame.to_json(orient=orient, date_format="iso").encode())


@pytest.mark.parametrize(
    "document",
    [
        {"count": 8, "observations": [{**record, "as_of": "2024-04-01"} for record in RECORDS]},
        {"observations": [{"d": day, "rate": {"v": str(rate)}} for day, rate in PAIRS]},
        {"bmx": {"series": [{"id": "x", "datos": RECORDS}]}},
        {"dataset": {"column_names": ["Date", "rate"], "data": PAIRS}},
        {"date": ISO, "rate": list(RATES)},
        [{"page": 1}, RECORDS[::-1]],
        [["date", "rate"], *PAIRS],
        [*RECORDS, {"date": "2024-01-25", "rate": None}],
    ],
)
def test_json_as_servers_write_it(document):
    check(json.dumps(document, indent=1).encode("utf-8-sig"))


def test_json_that_was_pasted():
    check(f"// rates\n```json\n{json.dumps(RECORDS)}\n```\n".encode())


def test_json_lines():
    check("\r\n".join(map(json.dumps, RECORDS)).encode())


def test_two_series_in_json_are_chosen_as_sheets():
    other = [{**record, "rate": 1.0} for record in RECORDS]
    content = json.dumps({"bill": RECORDS, "bond": other}).encode()
    with pytest.raises(ReadError, match=r"\$\.bill.*\$\.bond.*sheet"):
        check(content)
    check(content, sheet="$.bill")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps(RECORDS).encode()[:-30], "JSON is damaged"),
        (b'{"error": "no key"}', "no list of records"),
        (b"[" * 100_000, "nested too deeply"),
        (b"PAR1 and no more", "Parquet file is damaged"),
        (b"<stata_dta><header>", "Stata file is damaged"),
    ],
    ids=range(5),
)
def test_damaged_files(content, message):
    with pytest.raises(ReadError, match=message):
        check(content)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_parquet_and_stata(dtype):
    frame = RATES.astype(dtype).to_frame()
    check(frame.to_parquet())
    check(frame.tz_localize("Asia/Tokyo").reset_index().to_parquet())
    for version in (114, 118):
        file = io.BytesIO()
        frame.to_stata(file, version=version, convert_dates={"date": "td"})
        check(file.getvalue())
