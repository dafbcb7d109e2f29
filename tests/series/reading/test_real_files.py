"""Real downloads, against their recorded readings, and real series, against pandas."""

import warnings

import numpy as np
import pandas as pd
import pytest

from rateestim.series.reading import read_columns, read_rates
from tests.shared import SHARED, shared_path

DOWNLOADS = [
    row
    for listing in sorted(SHARED.glob("downloads/**/expected.csv"))
    for row in pd.read_csv(listing)
    .assign(folder=listing.parent, layout=lambda table: table.get("layout", ""))
    .itertuples()
]


@pytest.mark.parametrize("expected", DOWNLOADS, ids=[row.file for row in DOWNLOADS])
def test_downloads(expected):
    where = {"Rate Type": "SOFR"} if "long format" in expected.layout else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rates = read_rates(expected.folder / expected.file, expected.column, where=where)
    assert (rates.name, len(rates)) == (expected.column, expected.n)
    assert list(rates.index[[0, -1]].strftime("%Y-%m-%d")) == [
        expected.first_date,
        expected.last_date,
    ]
    assert list(rates.iloc[[0, -1]]) == [expected.first_value, expected.last_value]
    assert len(caught) == ("irregular" in expected.layout or expected.file == "eurostat_flags.tsv")


@pytest.mark.parametrize("path", sorted(SHARED.glob("data/*.csv")), ids=lambda path: path.name)
def test_series(path):
    expected = pd.read_csv(path, dtype=str).rename(columns=str.strip)
    if expected.shape[1] > 1:
        expected.index = pd.to_datetime(expected.pop(expected.columns[0]))
    expected = expected.map(float).sort_index().dropna(how="all")
    frame = read_columns(path)
    assert list(frame.columns) == list(expected.columns)
    np.testing.assert_array_equal(frame.index, expected.index)
    np.testing.assert_array_equal(frame, expected)


def test_eonia_gains_a_decimal_in_september_2007():
    path = shared_path("data/eonia.csv")
    assert "2007-08-31, every move is a multiple of 0.01" in read_rates(path).attrs["reading"]
    assert "tick" not in read_rates(path, start="2007-09").attrs["reading"]
