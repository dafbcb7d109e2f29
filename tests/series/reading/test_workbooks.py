import datetime

import pandas as pd
import pytest

from rateestim.exceptions import DataWarning
from tests.series.reading.files import (
    EXPECTED,
    PLAIN,
    as_dict,
    old_workbook,
    read,
    refusal,
    workbook,
)

HEADER = ["date", "rate"]
ROWS = [[datetime.date.fromisoformat(day), rate] for day, rate in EXPECTED.items()]
OTHER = [[day, rate + 1] for day, rate in ROWS]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Data": [HEADER, *ROWS]},
        {"Data": [[], [None, "Title"], [None, *HEADER], *([None, *row] for row in ROWS)]},
        {"Data": [HEADER, *([f" {day}", f"{rate} "] for day, rate in ROWS)]},
        {"Data": [HEADER, [45306, 3.91], ROWS[1], ["2024/1/17", "4"], ["2024/1/18", "#N/A"]]},
        {"Notes": [["Rows", 3], ["Version", 2]], "Empty": [], "Data": [HEADER, *ROWS]},
        {"Cover": [["Updated", "Version"], [ROWS[0][0], 2]], "Data": [HEADER, *ROWS]},
        {"2024": [HEADER, *ROWS[1:]], "2023": [["RATE", "Day"], ROWS[0][::-1]]},
        {"Sheet1": [HEADER, *ROWS[:2]], "Sheet2": [HEADER, *ROWS[1:]]},
    ],
)
def test_the_table_is_found(sheets):
    assert as_dict(read(workbook(sheets))) == EXPECTED


def test_an_xls_file_sound_and_damaged():
    rows = [HEADER, *EXPECTED.items()]
    cells = {(i, j): value for i, row in enumerate(rows) for j, value in enumerate(row)}
    assert as_dict(read(old_workbook(cells))) == EXPECTED
    for far in ((4, 300), (65_000, 65_000)):
        assert "damaged" in refusal(old_workbook(cells | {far: 1.0}))


def test_sheets_of_different_series_need_a_choice():
    book = workbook({"USD": [HEADER, *OTHER], "EUR": [HEADER, *ROWS]})
    assert "'USD', 'EUR'. Choose one, or several to join, with sheet= (--sheet)" in refusal(book)
    for sheet in ("EUR", "eur", 1):
        assert as_dict(read(book, sheet=sheet)) == EXPECTED
    assert "no sheet 'GBP'. Give one of 'USD', 'EUR'" in refusal(book, sheet="GBP")


def test_sheets_that_are_not_years_join_only_when_asked():
    book = workbook({"old": [HEADER, ROWS[0]], "new": [HEADER, *ROWS[1:]]})
    assert "--sheet" in refusal(book)
    assert as_dict(read(book, sheet=["old", "new"])) == EXPECTED


def test_a_conflict_names_both_sheets():
    message = refusal(workbook({"Sheet1": [HEADER, *ROWS], "Sheet2": [[], HEADER, *OTHER]}))
    assert "row 2 of sheet 'Sheet1' and 4.91 in row 3 of sheet 'Sheet2'. Choose a sheet" in message


def test_the_column_chooses_the_sheet():
    rates = read(workbook({"A": [["date", "other"], *OTHER], "B": [HEADER, *ROWS]}), "rate")
    assert as_dict(rates) == EXPECTED
    assert "sheet 'B'" in rates.attrs["reading"]


def test_a_year_without_the_column_is_not_dropped_silently():
    book = workbook({"2023": [["date", "O/N"], ["2023-12-29", 1.5]], "2024": [HEADER, *ROWS]})
    with pytest.warns(DataWarning, match="1 row from row 2 of sheet '2023'"):
        assert as_dict(read(book, "rate")) == EXPECTED
    assert as_dict(read(book, sheet=2024)) == EXPECTED


def test_a_hidden_sheet_is_read_only_by_name():
    book = workbook({"Data": [HEADER, *OTHER], "Old": [HEADER, *ROWS]}, hidden=["Old"])
    assert read(book).iloc[0] == 4.91
    assert as_dict(read(book, sheet="Old")) == EXPECTED


def test_true_dates_ignore_the_format_and_keep_their_time():
    rows = [HEADER, [datetime.datetime(2024, 1, 15, 11), 1.5], ["16012024", 1.6]]
    rates = read(workbook({"Data": rows}), date_format="%d%m%Y")
    assert list(rates.index) == [pd.Timestamp("2024-01-15 11:00"), pd.Timestamp("2024-01-16")]


def test_a_truth_value_is_not_a_rate():
    assert "'True' in row 5" in refusal(workbook({"Data": [HEADER, *ROWS, ["2024-01-18", True]]}))


def test_text_has_no_sheets():
    assert "has no sheets" in refusal(PLAIN, sheet="Data")
