import pytest

from rateestim.exceptions import DataWarning
from tests.series.reading.files import read, refusal, workbook


def table(*cells, separator=";"):
    rows = (f'2024-01-{day}{separator}"{cell}"\n' for day, cell in enumerate(cells, start=15))
    return f"date{separator}rate\n" + "".join(rows)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("4.25%", 4.25), ("4,25 %", 4.25), ("%4,25", 4.25), ("+4.25", 4.25), ("４．２５", 4.25),
        ("−0.5", -0.5), ("–0,5", -0.5), ("- 0.5", -0.5), ("(0.5)", -0.5), ("0,5-", -0.5),
        ("-.5", -0.5), ("5.", 5), ("4.25E-02", 0.0425), ("4,25e2", 425), ("\xa04.25\u200b", 4.25),
        ("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1\u202f234,5", 1234.5), ("1'234.5", 1234.5),
        ("1.933", 1.933), ("1,933", 1.933), ("0.30000000000000004", 0.1 + 0.2),
    ],
)  # fmt: skip
def test_forms(text, value):
    assert list(read(table(text))) == [value]


@pytest.mark.parametrize(
    "mark",
    ["", ".", "..", "-", "—", "ND", "NA", "n/a", "n.d.", "#N/A", "#N/A N/A", "NaN", "null", ":"],
)
def test_marks_for_no_quote_are_counted(mark):
    rates = read(table("1.5", mark, "1.6"))
    assert list(rates) == [1.5, 1.6]
    assert "1 row had no quote" in rates.attrs["reading"]


@pytest.mark.parametrize(
    "text",
    ["closed", "inf", "1e999", "4.5¹", "4.5*", "1_000", "<0.01", "4.5.6", "4-5", "#REF!", "--5"],
)
def test_anything_else_is_named_with_its_row(text):
    message = refusal(table("1.5", text, "1.6"))
    assert f"{text!r} in row 3" in message
    assert "missing= (--missing)" in message
    assert list(read(table("1.5", text, "1.6"), missing=text)) == [1.5, 1.6]


def test_a_number_can_mark_no_quote():
    assert list(read(table("1,5", "-999,00", "Shut", "1,6"), missing=[-999, "shut"])) == [1.5, 1.6]


def test_a_stray_word_outside_the_range_does_no_harm():
    assert list(read(table("1.5", "1.6", "closed"), end="2024-01-16")) == [1.5, 1.6]


@pytest.mark.parametrize(
    "text",
    [
        table("1,234", "1,250", separator=","),
        table("1,234", "999.5"),
        table("4.253", "4.261", "4,25"),
        table("1,020", "950", separator="\t"),
        table("4.25", "4.26", "4,27"),
        "date;rate;other\n2024-01-15;1.234;0,5\n",
    ],
)
def test_an_unclear_mark_is_refused(text):
    assert "decimal= (--decimal)" in refusal(text, "rate")


def test_a_given_mark_settles_thousands():
    text = table("1,234", "1,250", separator=",")
    assert list(read(text, decimal=".")) == [1234, 1250]
    assert list(read(text, decimal=",")) == [1.234, 1.25]
    assert "'0,125' in row 2" in refusal(table("0,125"), decimal=".")


def test_other_cells_prove_the_mark():
    assert list(read(table("1,234", "0,987", separator=","))) == [1.234, 0.987]
    assert list(read("date\ta\tb\n2024-01-15\t1,234\t0,5\n", "a")) == [1.234]


def test_a_likely_decimal_comma_is_read_with_a_warning():
    with pytest.warns(DataWarning, match="'3,125' in row 2 was read as a decimal mark"):
        assert list(read(table("3,125", "3,250", separator="\t"))) == [3.125, 3.25]


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_workbooks_own_numbers_have_no_mark(decimal):
    book = workbook({"Data": [["date", "rate"], ["2024-01-15", 4.253], ["2024-01-16", "4,26"]]})
    assert list(read(book, decimal=decimal)) == [4.253, 4.26]
