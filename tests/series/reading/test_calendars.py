"""Dates that a literal reading gets wrong, and labels and flags beside the rates."""

import io

import pandas as pd
import pytest

from rateestim import read_columns, read_rates
from rateestim.exceptions import DataWarning, ReadError


def read(text, column=None, **options):
    return read_rates(io.StringIO(text), column, **options)


def days(rates):
    return list(rates.index.strftime("%Y-%m-%d"))


@pytest.mark.parametrize("heading", ["Value Date,,", "Year,Month,Day"])
def test_parts_are_filled_down_and_beat_the_publication_date(heading):
    rates = read(
        f"{heading},Publication Date,rate\n2021,Dec,30,31 Dec 2021,1.1\n,,31,03 Jan 2022,1.2\n"
        "2022,Jan,3,04 Jan 2022,1.3\n,,4,05 Jan 2022,1.4\n"
    )
    assert days(rates) == ["2021-12-30", "2021-12-31", "2022-01-03", "2022-01-04"]
    assert "The dates are those of column" in rates.attrs["reading"]


def test_year_and_month_under_one_heading():
    rates = read("End of period,,rate\n2021,Nov,1.1\n,Dec,1.2\n2022,Jan,1.3\n")
    assert days(rates) == ["2021-11-01", "2021-12-01", "2022-01-01"]


@pytest.mark.parametrize("header", ["Date,Value Date", "Last update,DT", "Released,Day of fixing"])
def test_the_value_date_is_taken(header):
    rows = "".join(f"2024-01-{day + 1},2024-01-{day},1.{day}\n" for day in (15, 16, 17))
    assert days(read(f"{header},rate\n{rows}"))[0] == "2024-01-15"


@pytest.mark.filterwarnings("default")
def test_publication_dates_alone_are_not_taken_in_silence():
    with pytest.warns(DataWarning, match="may not be the days on which the rates held"):
        read("Publication Date,rate\n2024-01-15,1.1\n2024-01-16,1.2\n2024-01-17,1.3\n")


def test_year_dot_month():
    rates = read("Date,rate\n1990.09,1.1\n1990.1,1.2\n1990.11,1.3\n1990.12,1.4\n1991.01,1.5\n")
    assert list(rates.index) == list(pd.date_range("1990-09", periods=5, freq="MS"))


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("frequency", ["MS", "QS", "BMS"])
def test_even_spacing_shows_the_order(form, frequency):
    dates = pd.date_range("2021-01-01", periods=18, freq=frequency)
    text = "date,rate\n" + "".join(f"{date:{form}},1.5\n" for date in dates)
    assert list(read(text).index) == list(dates)


def test_twelve_firsts_of_one_year_stay_in_doubt():
    with pytest.raises(ReadError, match="dayfirst"):
        read("date,rate\n" + "".join(f"01/{month:02}/2021,1.5\n" for month in range(1, 13)))


@pytest.mark.parametrize("form", ["{d}/{m}/2567", "2567-{m}-{d}", "2567{m}{d}"])
def test_buddhist_years(form):
    dates = [form.format(d=d, m=m) for d, m in [("28", "02"), ("29", "02"), ("01", "03")]]
    rates = read("date,rate\n" + "".join(f"{date},2.5\n" for date in dates))
    assert days(rates) == ["2024-02-28", "2024-02-29", "2024-03-01"]


@pytest.mark.filterwarnings("default")
def test_fiscal_years():
    with pytest.warns(DataWarning, match="fiscal years"):
        rates = read("Year,rate\n2009-10,3.2\n2010-11,5.9\n2011-12,8.2\n2012-13,8.1\n")
    assert days(rates) == [f"{year}-01-01" for year in range(2009, 2013)]


def test_a_yearly_table_below_a_monthly_one_is_left_out():
    months = "".join(f"2001-{month:02},0.3\n" for month in range(1, 13))
    rates = read(f"date,rate\n{months}\nYearly\ndate,rate\n2001,3.6\n2002,3.7\n")
    assert len(rates) == 12
    assert "Left out another table" in rates.attrs["reading"]


def test_flags_keep_their_rates_but_units_are_no_flags():
    rates = read("date,rate\n2024-01,1.82 e\n2024-02,1.9 (p)\n2024-03,2.0\n2024-04,: c\n")
    assert list(rates) == [1.82, 1.9, 2.0]
    assert "2 rates with a flag" in rates.attrs["reading"]
    with pytest.raises(ReadError, match="not a number"):
        read("date,rate\n2024-01,1.82\n2024-02,25.0 bp\n2024-03,2.0\n")


def test_a_long_table_is_read_by_label():
    rows = "".join(f"2024-0{m},bill,1.{m}\n2024-0{m},bond,2.{m}\n" for m in (1, 2, 3))
    frame = read_columns(io.StringIO("date,name,value\n" + rows), ["bond", "bill"])
    assert frame.to_dict("list") == {"bond": [2.1, 2.2, 2.3], "bill": [1.1, 1.2, 1.3]}
    with pytest.raises(ReadError, match=r"is a label in column 'name'.*where"):
        read("date,name,value,volume\n" + rows.replace("\n", ",7.5\n"), "bill")
