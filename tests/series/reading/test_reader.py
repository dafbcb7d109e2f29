"""Choosing columns and rows, and what the reader says about them."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

from rateestim.exceptions import DataWarning
from rateestim.series.reading import read_columns
from tests.series.reading.files import PLAIN, read, refusal

WIDE = "date,1M,1m,3 Mo\n2024-01-17,1.1,2.1,\n2024-01-16,,,\n2024-01-15,1.2,2.2,3.2\n"
LONG = "date,type,tenor,rate\n" + "".join(
    f"2024-01-{day},{kind},{tenor},{rate}\n"
    for day in (15, 16)
    for kind, tenor, rate in (("SOFR", 1, 5.31), ("EFFR", 1, 5.33), ("SOFR", 30, 5.35))
)


def dated(values, dates=None):
    dates = pd.bdate_range("2020-01-01", periods=len(values)) if dates is None else dates
    return pd.Series(values, pd.DatetimeIndex(dates, name="date"), name="rate").to_csv()


def test_the_series_is_what_pandas_would_build():
    expected = pd.read_csv(io.StringIO(PLAIN), index_col=0, parse_dates=True)["rate"]
    pd.testing.assert_series_equal(read(PLAIN), expected)


def test_the_summary():
    assert read(WIDE, "1M").attrs["reading"] == (
        "Read 2 rates from column '1M', 2024-01-15 to 2024-01-17, business daily; "
        "1 row had no quote."
    )


def test_a_column_is_matched_exactly_and_then_loosely():
    assert [read(WIDE, name).name for name in ("1M", "1m", "3mo")] == ["1M", "1m", "3 Mo"]
    assert "2 columns called '1 M'" in refusal(WIDE, "1 M")
    assert "no column '6M'. Give one of '1M', '1m', '3 Mo' in column=" in refusal(WIDE, "6M")
    assert "holds dates" in refusal(WIDE, "date")
    assert "no quote in any of its 2 rows" in refusal("d,a,b\n2024-01-15,1,\n2024-01-16,1,\n", "b")


def test_a_sparse_second_column_is_not_overlooked():
    frame = pd.DataFrame({"a": 1.5, "b": np.nan}, pd.date_range("2020-01-01", periods=3000))
    frame.iloc[1777, 1] = 2.5
    assert "'a', 'b'" in refusal(frame.to_csv())
    assert list(read(frame.to_csv(), "b")) == [2.5]


def test_several_columns_at_once():
    frame = read_columns(io.StringIO(WIDE), ["3mo", "1M"])
    assert (list(frame.columns), list(frame.index.day)) == (["3 Mo", "1M"], [15, 17])
    np.testing.assert_array_equal(frame, [[3.2, 1.2], [np.nan, 1.1]])
    assert list(read_columns(io.StringIO(WIDE))) == ["1M", "1m", "3 Mo"]


@pytest.mark.parametrize("heading", ["Date", "Trade date"])
def test_series_side_by_side_each_keep_their_own_dates(heading):
    text = f"Date,A,,{heading},B\n2024-01-15,1,,2024-01-16,5\n2024-01-16,2,,2024-01-17,6\n"
    frame = read_columns(io.StringIO(text), ["B", "A"])
    assert list(frame.index.day) == [15, 16, 17]
    np.testing.assert_array_equal(frame, [[np.nan, 1], [5, 2], [6, np.nan]])


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        ("2012", "2012", "2012-01-01", "2012-12-31"),
        (2012, 2012, "2012-01-01", "2012-12-31"),
        ("2012-02", "2012-09", "2012-02-01", "2012-09-30"),
        ("2012Q2", "20120910", "2012-04-01", "2012-09-10"),
        (datetime.date(2012, 3, 1), pd.Timestamp("2012-03-05 12:00"), "2012-03-01", "2012-03-05"),
        (np.datetime64("2012-03-01"), pd.Period("2012-04"), "2012-03-01", "2012-04-30"),
        ("1000", "2999", "2011-12-01", "2013-01-03"),
    ],
)
def test_the_range_covers_whole_periods(start, end, first, last):
    text = dated(np.ones(400), pd.date_range("2011-12-01 11:00", periods=400))
    index = read(text, start=start, end=end).index
    assert (str(index[0].date()), str(index[-1].date())) == (first, last)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"start": "2025"}, "run from 2024-01-15 to 2024-01-17"),
        ({"start": "2025", "end": "2024"}, "Swap them"),
        ({"end": "01/02/2024"}, "end= (--end) must be a date"),
        ({"end": "2024-13-45"}, "end= (--end) must be a date"),
        ({"decimal": ";"}, "decimal= (--decimal) must be"),
        ({"duplicates": "max"}, "duplicates= (--duplicates) must be"),
        ({"separator": "::"}, "separator= (--separator) must be"),
        ({"encoding": 1252}, "encoding= (--encoding) must be text"),
        ({"where": "a=b"}, "where= (--where) must be"),
        ({"date_format": "dd/mm/yyyy"}, "date_format= (--date-format) must be"),
        ({"date_format": "%Y%Q"}, "date_format= (--date-format) must be"),
        ({"date_format": "%Y%m%d"}, "not a date, in row 2"),
        ({"dayfirst": "no"}, "dayfirst=True or False"),
        ({"date_column": "day"}, "no column 'day'"),
    ],
)
def test_bad_options(options, expected):
    assert expected in refusal(PLAIN, **options)


def test_a_range_needs_dates():
    assert "start= (--start) needs dates" in refusal("1.5\n1.6\n", start="2024")


def test_long_format():
    assert "where={'type': 'SOFR'} (--where 'type=SOFR')" in refusal(LONG, "rate")
    assert "Column 'tenor' tells them apart" in refusal(LONG, "rate", where={"type": "SOFR"})
    assert list(read(LONG, where={"Type": "sofr", "tenor": 30.0})) == [5.35, 5.35]
    assert "Give one of 'SOFR', 'EFFR' in where=" in refusal(LONG, where={"type": "SONIA"})
    assert list(read(LONG.replace(",30,", ",-30,"), "rate", where={"tenor": -30.0})) == [5.35, 5.35]


def test_series_that_follow_one_another_in_long_format_are_not_spliced_silently():
    text = "date,type,rate\n" + "".join(
        f"2024-01-{day},{'LIBOR' if day < 18 else 'SOFR'},1.5\n" for day in range(15, 21)
    )
    assert "Column 'type' changes from 'LIBOR' to 'SOFR' in row 5" in read(text).attrs["reading"]


def test_a_label_that_differs_only_in_its_kind_of_space_is_no_splice():
    text = "date,type,rate\n2024-01-15,a\xa0b,1\n2024-01-16,a b,2\n2024-01-17,a b,3\n"
    assert "changes" not in read(text).attrs["reading"]


def test_duplicates():
    same = read(PLAIN + "2024-01-15,3.910\n2024-01-16,.\n")
    assert list(same) == [3.91, -0.25, 4]
    assert "0 rows had no quote. Merged 1 duplicate row" in same.attrs["reading"]
    different = PLAIN + "2024-01-17,5\n"
    assert "2024-01-17 is duplicated with different rates: 4 in row 4 and 5 in row 5" in refusal(
        different
    )
    kept = [read(different, duplicates=how).iloc[-1] for how in ("first", "last", "mean")]
    assert kept == [4, 5, 4.5]


def test_a_long_gap_and_uneven_dates_are_warned_of():
    days = pd.bdate_range("2020-01-01", periods=100)
    with pytest.warns(DataWarning, match="gap of 85 days, from 2020-01-28 to 2020-04-22") as caught:
        read(dated(np.ones(40), days[:20].append(days[80:])))
    assert caught[0].filename.endswith("files.py")  # the caller, not the package
    with pytest.warns(DataWarning, match="unevenly spaced"):
        read(dated(np.ones(6), days[[0, 3, 30, 41, 90, 99]]))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([4.1, 4.2, 4.2, 0.042, 0.043], "from 4.2 to 0.042 on 2020-01-06"),
        ([-0.5, -0.5, -51, -52], "hundredfold"),
        ([4.1, 4.2, 421, 4.2, 4.3], "from 4.2 to 421"),
        ([4.25, 4.26, 4253, 4.24], "from 4.26 to 4253"),
        ([4.1, 4.2, -999, 4.2], "-999 on 2020-01-03.*--missing"),
    ],
)
def test_a_change_of_units_is_warned_of(values, expected):
    with pytest.warns(DataWarning, match=expected):
        assert list(read(dated(values))) == values


def test_rates_near_zero_are_not_a_change_of_units():
    values = [0.08, 0.02, 0.1, 0.001, -0.01, 0, 0, 0.75, 0.75]
    assert list(read(dated(values))) == values


def test_a_change_of_precision_is_noted():
    walk = 3 + np.random.default_rng(0).normal(0, 0.02, 300).cumsum()
    assert "tick" not in read(dated(walk.round(3))).attrs["reading"]
    walk[:100], walk[100] = walk[:100].round(2), walk[99].round(2) + 0.004
    assert (
        read(dated(walk.round(3)))
        .attrs["reading"]
        .endswith(
            "From the rate on 2020-01-01 to that on 2020-05-19, every move is a multiple of 0.01; "
            "tick='auto' takes the 0.001 of the rest."
        )
    )


def test_control_characters_in_a_name_are_escaped():
    assert "\x1b" not in read(PLAIN.replace("rate", "\x1b[31mrate")).attrs["reading"]
