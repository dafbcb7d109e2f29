import datetime

import pandas as pd
import pytest

from rateestim.exceptions import DataWarning
from tests.series.reading.files import as_dict, read, refusal, workbook


def table(*dates, heading="date"):
    return f"{heading};rate\n" + "".join(f"{date};{i}.5\n" for i, date in enumerate(dates))


def dates_of(*dates, heading="date", **options):
    return list(as_dict(read(table(*dates, heading=heading), **options)))


FORMS = {
    "2006-01-18": "2006-01-18|2006/1/18|2006.01.18|2006. 1. 18.|20060118|20060118.0|18/01/2006"
    "|1/18/2006|18.01.06|18-1-2006|18 Jan 06|18-JAN-2006|18JAN2006|Jan 18, 2006|Jan. 18 2006"
    "|January 18th, 2006|Wed, 18 Jan 2006|Wednesday, January 18, 2006|18. Januar 2006"
    "|18 janv. 2006|18 de enero de 2006|2006-Jan-18|2006年1月18日|2006년 1월 18일|H18.1.18"
    "|平成18年1月18日|２００６／０１／１８|2006/1/18(水)|38735|1137542400|1137542400000"
    "|2006-01-18T00:00:00Z|2006-01-18 00:00:00-05:00|1/18/2006 12:00:00 AM|18JAN2006:00:00:00",
    "2006-01-18 18:00:00": "2006-01-18 18:00|1/18/2006 6:00 PM|38735.75|2006-01-18T18:00:00.000",
    "2006-01-18 09:30:01.250000": "2006-01-18 09:30:01.25",
    "1975-11-07": "07 Nov 75|S50.11.7",
    "2019-05-01": "R1.5.1|令和元年5月1日|2019年5月|mai/2019",
    "1994-04-01": "1994Apr|1994-04|1994M04|1994m4|199404|04/1994|Apr-94|April 1994|1994 APR"
    "|1994Q2|1994-Q2|1994 Q2|Q2 1994|2Q94|1994年第2季度",
    "1994-07-01": "1994-S2|1994H2",
    "1994-01-01": "1994|1994年|1994Jan|1994Q1",
    "2019-12-30": "2020-W01",
    "2021-01-11": "2021W02",
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [(text, date) for date, texts in FORMS.items() for text in texts.split("|")],
)
def test_forms(text, expected):
    assert dates_of(text) == [expected]


@pytest.mark.parametrize("heading", ["", "Päev"])
@pytest.mark.parametrize("texts", [("20060120", "20060123"), ("38737", "38740")])
def test_numbers_are_dates_without_a_telling_name(texts, heading):
    assert dates_of(*texts, heading=heading) == ["2006-01-20", "2006-01-23"]


def test_volumes_and_row_numbers_are_not_dates():
    assert list(read("rate,volume\n1.5,38737\n1.6,38740\n", "rate").index) == [0, 1]
    assert list(read(",rate\n25000,1.5\n25001,1.6\n").index) == [0, 1]


def test_years_and_quarters_in_two_columns():
    rates = read("year,quarter,rate\n1959.0,4.0,4.33\n1960.0,1.0,3.5\n")
    assert as_dict(rates) == {"1959-10-01": 4.33, "1960-01-01": 3.5}


def test_dates_that_read_both_ways_need_an_order():
    both = ("01/02/2024", "01/03/2024")
    message = refusal(table(*both))
    assert "'01/02/2024' in row 2" in message
    assert "--dayfirst or --monthfirst" in message
    assert dates_of(*both, dayfirst=True) == ["2024-02-01", "2024-03-01"]
    assert dates_of(*both, dayfirst=False) == ["2024-01-02", "2024-01-03"]
    assert dates_of(*both, heading="Date (dd/mm/yyyy)") == ["2024-02-01", "2024-03-01"]


def test_a_row_outside_the_range_still_shows_the_order():
    assert dates_of("12/02/2024", "13/02/2024", end="2024-02-12") == ["2024-02-12"]


@pytest.mark.parametrize(
    ("texts", "options", "expected"),
    [
        (("13/01/2024", "01/14/2024"), {}, "row 2 has its day first, but '01/14/2024' in row 3"),
        (("12/01/2024", "13/01/2024"), {"dayfirst": False}, "not a date, in row 3"),
        (("24/01/15", "24/01/16", "24/01/17"), {}, "may begin or end with the year"),
        (("24-Jan-15", "24-Jan-16"), {}, "may begin or end with the year"),
        (("Jan-05", "Jan-06", "Jan-07"), {}, "a day but no year"),
        (("2023-11", "2023-12", "2023"), {}, "'2023' in row 4"),
        (("2023-11", "2023Q4"), {}, "mix periods"),
        (("2023Q4", "2023Q5"), {}, "not a date, in row 3"),
        (("2024-01-15 10:00", "2024-01-15 25:00"), {}, "not a date, in row 3"),
        (("15012024", "16012024"), {}, "date_format= (--date-format)"),
        (("113/01/16", "113/01/15"), {}, "date_format= (--date-format)"),
        (("1994.083", "1994.167"), {}, "date_format= (--date-format)"),
    ],
)
def test_unsafe_dates_are_refused(texts, options, expected):
    assert expected in refusal(table(*texts), **options)


def test_unknown_dates_under_an_unknown_name_are_not_taken_for_none():
    assert "seems to hold dates" in refusal(
        table("16 tammik. 2024", "15 tammik. 2024", heading="x")
    )


def test_day_numbers_from_another_epoch_are_refused():
    days = (pd.bdate_range("2020-01-01", periods=30) - pd.Timestamp("1970-01-01")).days
    assert "not Excel's" in refusal(table(*days))


@pytest.mark.parametrize(
    ("text", "pattern", "expected"),
    [
        ("15012024", "%d%m%Y", "2024-01-15"),
        ("24/01/15", "%y/%m/%d", "2024-01-15"),
        ("540701", "%y%m%d", "1954-07-01"),
        ("1994.10", "%Y.%m", "1994-10-01"),
        ("15_01_2024 +0900", "%d_%m_%Y %z", "2024-01-15"),
    ],
)
def test_a_given_format(text, pattern, expected):
    assert dates_of(text, date_format=pattern) == [expected]


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.DataWarning")
def test_short_years_are_in_the_past_unless_they_run_on_from_now():
    now = datetime.date.today().year
    for years in (range(now - 90, now - 1), range(now - 2, now + 6)):
        texts = [f"{1 + year % 28} Mar {year % 100:02}" for year in years]
        assert [int(date[:4]) for date in dates_of(*texts, dayfirst=True)] == list(years)


def test_offsets_keep_the_local_day_but_order_the_hours():
    assert dates_of("2024-03-08 00:00-05:00", "2024-03-11 00:00-04:00") == [
        "2024-03-08",
        "2024-03-11",
    ]
    hours = dates_of("2024-11-03 01:30-04:00", "2024-11-03 01:00-05:00")
    assert hours == ["2024-11-03 05:30:00", "2024-11-03 06:00:00"]


def test_days_and_months_swapped_by_a_spreadsheet_are_restored():
    dates = [datetime.date(2024, 11, 3), datetime.date(2024, 12, 3), "13/03/2024", "14/03/2024"]
    book = workbook({"Data": [["date", "rate"], *([date, 1.5] for date in dates)]})
    with pytest.warns(DataWarning, match="swapped day and month"):
        assert list(read(book).index) == list(pd.date_range("2024-03-11", periods=4))


def test_two_columns_of_dates():
    text = "{},{},rate\n2024-01-15,2024-01-17,1.5\n2024-01-16,2024-01-18,1.6\n"
    unclear = text.format("Trade date", "Value date")
    assert "'Trade date', 'Value date'. Choose one with date_column=" in refusal(unclear)
    assert read(unclear, date_column="value date").index[0].day == 17
    assert read(text.format("Maturity", "Date")).index[0].day == 17
    periods = "PERIOD,END,rate\n2024Jan,2024-01-31,1.5\n2024Feb,2024-02-29,1.6\n"
    assert list(read(periods).index.day) == [31, 29]


def test_daily_quotes_keep_their_local_day_though_the_latest_has_a_time():
    texts = "2024-03-29 00:00+01:00", "2024-04-02 00:00+02:00", "2024-04-03 09:30+02:00"
    with pytest.warns(DataWarning, match="unevenly"):
        assert dates_of(*texts) == ["2024-03-29", "2024-04-02", "2024-04-03 09:30:00"]


def test_only_a_long_year_has_a_week_53():
    assert dates_of("2020-W53") == [str(datetime.date.fromisocalendar(2020, 53, 1))]
    for week in ("2021-W53", "2021-W00"):
        assert f"{week!r}, which is not a date" in refusal(table("2021-W52", week))
