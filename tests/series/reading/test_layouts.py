"""Tables among titles, metadata and footers. The values are made up; the layouts are common."""

import pytest

from rateestim.exceptions import DataWarning
from tests.series.reading.files import BODY, EXPECTED, PLAIN, RATES, as_dict, read, refusal


def rows(template, dates=tuple(EXPECTED), decimal="."):
    cells = enumerate(zip(dates, RATES, strict=True))
    return "".join(
        template.format(i=i, d=d, r=str(r).replace(".", decimal)) + "\n" for i, (d, r) in cells
    )


SLASHED = ["15/01/2024", "16/01/2024", "17/01/2024"]
NAMED = ["15 Jan 2024", "16 Jan 2024", "17 Jan 2024"]

# The file, and the name of its only column of rates.
ONE_SERIES = {
    "no header": (BODY, "column 2"),
    "title and no header": ("Overnight rate\n" + BODY, "column 2"),
    "title with a comma": ("Rates, daily\n\n" + PLAIN, "rate"),
    "date as a title": ("2024-05-01\n" + PLAIN, "rate"),
    "export details": ("Exported,2024-05-01\nRows,3\nBy,someone\n" + PLAIN, "rate"),
    "details over unknown words": ("Laatija,Pankki\nAika,Korko\n" + BODY, "Korko"),
    "side table": ("Latest\nAs of,Close,Change\n2024-03-01,9.5,0.1\n\n" + PLAIN, "rate"),
    "side table with no gap": ("As of,Close\n2024-03-01,9.5\n" + PLAIN, "rate"),
    "units below": ("date,rate\n,%\n" + BODY, "rate"),
    "units below with a label": ("Aika,Korko\nUnit,%\n" + BODY, "Korko"),
    "comments": ("# made by a script, v2\n" + PLAIN + "# end, at last\n", "rate"),
    "footers": (PLAIN + "\nSource: a bank, 2024\nMean,2.55\n", "rate"),
    "repeated header": (PLAIN.replace("2024-01-17", "date,rate\n2024-01-17"), "rate"),
    "subheading": (PLAIN.replace("2024-01-17", "\nWeek 3\n,\n2024-01-17"), "rate"),
    "code fence": ("```csv\n" + PLAIN + "```\n", "rate"),
    "dates last": ("rate,date\n" + rows("{r},{d}"), "rate"),
    "pandas index": (",date,rate\n" + rows("{i},{d},{r}"), "rate"),
    "pandas index twice": (",Unnamed: 0,date,rate\n" + rows("{i},{i}0,{d},{r}"), "rate"),
    "pandas series with no name": (",0\n" + BODY, "0"),
    "R row names": ('"date" "rate"\n' + rows('"{i}" {d} {r}'), "rate"),
    "R dates as row names": ('"rate"\n' + rows('"{d}",{r}'), "rate"),
    "trailing separators": ("date,rate\n" + rows("{d},{r},"), "rate"),
    "empty margin": (",,\n,date,rate\n" + rows(",{d},{r}"), "rate"),
    "weekday column": ("Day,Date,Rate\n" + rows("Mon,{d},{r}"), "Rate"),
    "constant second date": ("realtime,date,value\n" + rows("2024-06-01,{d},{r}"), "value"),
    "year beside the date": ("Year,Date,Rate\n" + rows("2024,{d},{r}"), "Rate"),
    "date in parts": ("year,month,day,rate\n" + rows("2024,1,{d},{r}", [15, 16, 17]), "rate"),
    "dates along a row": ("Series,2024-01-15,2024-01-16,2024-01-17\nrate,3.91,-0.25,4\n", "rate"),
    "rates called data": (PLAIN.replace("rate", "data"), "data"),
    "printed by pandas": ("            rate\ndate\n" + rows("{d}  {r}"), "rate"),
    "tabs": (PLAIN.replace(",", "\t"), "rate"),
    "spaces": (PLAIN.replace(",", " "), "rate"),
    "aligned": ("Date         Bank Rate\n" + rows("{d}  {r:>8}", NAMED), "Bank Rate"),
    "spaces and times": ("time rate\n" + rows("{d} 00:00:00 {r}"), "rate"),
    "spaces and commas": ("date rate\n" + rows("{d} {r}", decimal=","), "rate"),
    "numpy header": ("# date rate\n" + rows("{d} {r}"), "rate"),
    "markdown": ("| date | rate |\n|---|---|\n" + rows("| {d} | {r} |"), "rate"),
    "declared separator": ("sep=~\n" + PLAIN.replace(",", "~"), "rate"),
    "old Mac line ends": (PLAIN.replace("\n", "\r"), "rate"),
    "line break in a name": ('date,"Bank\r\nrate"\n' + BODY, "Bank rate"),
    "formulas for text": ("date,rate\n" + rows('="{d}",="{r}"'), "rate"),
    "sections": (
        '"TERMS"\n"https://example.org/terms"\n\n"SERIES"\n"id","label","description"\n'
        '"V1","Target","Target, overnight"\n\n"OBSERVATIONS"\n"date","V1"\n' + rows('"{d}","{r}"'),
        "V1",
    ),
    "German metadata below": (
        '"";BBK.ST;BBK.ST_FLAGS\n"";Geldmarktsätze / Tagesgeld;\nDezimalstellen;2;\n'
        "Einheit;% p.a.;\nStand vom;18.01.2024 09:12:01 Uhr;\n"
        + rows("{d};{r};", decimal=",")
        + '2024-01-18;.;Kein Wert vorhanden\n"";Bemerkung: bis 2019, siehe oben\n',
        "BBK.ST",
    ),
    "Brazilian": (
        "Data;11 - Selic - % a.d.\n" + rows("{d};{r}", SLASHED, ",") + "Fonte;BCB\n",
        "11 - Selic - % a.d.",
    ),
    "terminal": (
        "Security,US0003M Index\nStart Date,15/01/2024\nEnd Date,17/01/2024\nPeriod,D\n,\n"
        "Date,PX_LAST\n" + rows("{d},{r}", SLASHED),
        "PX_LAST",
    ),
    "Chinese metadata": (
        "国家,中国\n指标名称,SHIBOR:隔夜\n频率,日\n单位,%\n指标ID,M0017138\n"
        "时间区间,2024-01-15:2024-01-17\n更新时间,2024-01-18\n" + BODY + "\n数据来源：Wind\n",
        "SHIBOR:隔夜",
    ),
    "units over the dates": ("Data\n,FM.B\n,Euribor\nPeriod\\Unit:,[Percent]\n" + BODY, "FM.B"),
    "statistical codes": (
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE,DECIMALS,TITLE,UNIT_MULT\n"
        + rows('EST.B,B,{d},{r},3,"Euro rate, 1 day",0'),
        "OBS_VALUE",
    ),
}  # fmt: skip

TITLES_AND_CODES = (
    "F1 MONEY MARKET\nTitle,Target,Cash Rate\nUnits,Per cent,Per cent\n\n\n"
    "Publication date,18-Jan-2024,18-Jan-2024\nSeries ID,FIRT,FIRC\n"
    + rows("{d},4.35,{r}")
    + "2024-01-18\n"
)
SIDE_BY_SIDE = (
    "A Index,,,B Index,\nDate,PX_LAST,,Date,PX_LAST\n"
    + rows("2023-03-2{i},1.5,,{d},{r}")
    + "2023-03-23,1.5,,,\n"
)
# The file, and a column to ask for.
SEVERAL_SERIES = {
    "by title": (TITLES_AND_CODES, "Cash Rate"),
    "by code": (TITLES_AND_CODES, "firc"),
    "three headers": ("Price,Close,Open\nTicker,A,A\nDate,,\n" + rows("{d},{r},1"), "Close"),
    "two tickers": ("Price,Close,Close\nTicker,A,B\nDate,,\n" + rows("{d},1,{r}"), "Close B"),
    "merged groups": (",1M,,3M,\nDate,Bid,Ask,Bid,Ask\n" + rows("{d},1,2,3,{r}"), "Ask 3M"),
    "side by side": (SIDE_BY_SIDE, "PX_LAST B Index"),
    "maturities in words": ("Date,1 Month,1 Year\n" + rows("{d},{i},{r}"), "1 year"),
    "maturities as names": ("Date,0.25,1,10\n" + rows("{d},1.5,{r},2.5"), "1"),
    "maturities and no label": (",0.25,1,10\n" + rows("{d},1.5,{r},2.5"), 1),
    "statistics beside": ("Aika,Korko,,\n" + BODY.replace("3.91", "3.91,Mean,2.55"), "Korko"),
    "by number": (rows("{d},1.5,{r}"), 3),
    "repeated names": ("date,r,r\n" + rows("{d},1.5,{r}"), "r (3)"),
    "stacked tables": ("date,other\n" + BODY.replace("3.91", "9") + "\n" + PLAIN, "rate"),
    "stacked with a new column": (
        "date,rate\n2024-01-15,3.91\ndate,new,rate\n2024-01-16,1,-0.25\n2024-01-17,1,4\n",
        "rate",
    ),
}  # fmt: skip


@pytest.mark.parametrize(("text", "name"), ONE_SERIES.values(), ids=ONE_SERIES)
def test_the_only_series_is_found(text, name):
    rates = read(text)
    assert (as_dict(rates), rates.name) == (EXPECTED, name)


@pytest.mark.parametrize(("text", "column"), SEVERAL_SERIES.values(), ids=SEVERAL_SERIES)
def test_one_of_several_series_must_be_named(text, column):
    assert as_dict(read(text, column)) == EXPECTED
    assert "column= (--column)" in refusal(text)


@pytest.mark.parametrize(
    "text",
    [
        "3.91\n-0.25\n4\n",
        "rate\n  3.91\nNA\n\n-0.25\n4\n",
        "Overnight rate, percent\n\nrate\n3.91\n-0.25\n4\nSource: a bank\n",
        "id,data\n1,3.91\n2,-0.25\n3,4\n",
        "Zins\n3,91\n-0,25\n4\n",
        '"3,91"\n"-0,25"\n"4"\n',
        ",rate\n0,3.91\n1,-0.25\n2,4\n",
        ",0\n0,3.91\n1,-0.25\n2,4\n",
        "1 3.91\n2 -0.25\n3 4\n",
        "time,rate\n0,3.91\n0.004,-0.25\n0.008,4\n",
        "name;rate\na;3,91\nb;-0,25\nc;4\n",
    ],
)
def test_a_file_with_no_dates_keeps_its_order(text):
    rates = read(text)
    assert (list(rates.index), list(rates)) == ([0, 1, 2], RATES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (PLAIN.replace("2024-01-15", "2024-01-1x"), "'2024-01-1x', which is not a date, in row 2"),
        (PLAIN.replace("2024-01-16", "2024-02-30"), "'2024-02-30', which is not a date, in row 3"),
        (PLAIN.replace("2024-01-17", "2024-0117"), "'2024-0117', which is not a date, in row 4"),
        (PLAIN.replace("2024-01-16", ""), "no date in row 3"),
        (PLAIN.replace("2024-01-16", "Mean"), "'Mean', which is not a date, in row 3"),
        (PLAIN.replace("2024-01-16,-0.25", "lost,line"), "row 3"),
        (PLAIN.replace("-0.25", "-0,25"), "3 cells in row 3, not 2"),
        ("date,rate\n" + rows("{d},{r}", decimal=","), "3 cells in row 2, not 2"),
        ("date,rate,note\n" + rows("{d},{r},ok").replace("-0.25", "0,25"), "4 cells in row 3"),
        (PLAIN.replace(",", "\t").replace("-0.25", "\t-0.25"), "3 cells in row 3"),
        ("date a b\n2024-01-15 1 2\n2024-01-16   2\n", "2 cells in row 3, not 3"),
        ("date,rate,note\n" + rows('{d},{r},"ok'), "Row 2 has a quotation mark"),
        (PLAIN.replace("16,", "16;"), "row 3 are not laid out like the others"),
        (PLAIN + "2024-01-18\t4.1\n", "row 5"),
        (PLAIN.replace("2024-01-16", ",,2024-01-16"), "row 3 are not laid out like the others"),
        ("rate\n3.91\nclosed\n4\n", "'closed' in row 3"),
        ("rate\n3.91\n4\nclosed\n", "'closed' in row 4"),
        ("3,91\n4,25\n", "decimal= (--decimal)"),
        ("date,rate\n", "no rows of rates"),
        ("date,rate\n2024-01-15,.\n2024-01-16,.\n", "no rows of rates"),
        (",date,rate\n0,2024-01-15,x\n1,2024-01-16,y\n", "None of the columns"),
    ],
)
def test_a_spoilt_row_is_named(text, expected):
    assert expected in refusal(text)


def test_a_series_keeps_the_label_that_it_was_asked_for_by():
    assert [read(TITLES_AND_CODES, name).name for name in ("firc", "cash rate")] == [
        "FIRC",
        "Cash Rate",
    ]


def test_without_dates_a_word_under_the_header_is_not_passed_over():
    assert "'closed'" in refusal("rate\nclosed\n3.91\n4\n", "rate")


def test_a_lone_column_of_commas_is_settled_by_an_option():
    assert list(read("3,91\n4,25\n", decimal=",")) == [3.91, 4.25]
    assert list(read("3,91\n4,25\n", 2, separator=",")) == [91, 25]


def test_numbers_left_out_are_mentioned():
    assert "Left out row 5, 'Total'" in read(PLAIN + "Total,7.66\n").attrs["reading"]
    with pytest.warns(DataWarning, match="row 5 has no date"):
        assert as_dict(read(PLAIN + ",7.66\n")) == EXPECTED
    with pytest.warns(DataWarning, match="row 2 has no date \\('Latest'\\)"):
        assert as_dict(read("date,rate\nLatest,4.1\n" + BODY)) == EXPECTED
    with pytest.warns(DataWarning, match="Left out 1 row from row 7 on"):
        assert as_dict(read(PLAIN + "\ndate,forecast\n2024-01-18,5\n")) == EXPECTED


def test_a_list_of_series_above_the_table_does_not_label_its_columns():
    text = "id,label,about\nA,first,x\nB,second,y\ndate,A,B\n" + rows("{d},1,{r}")
    assert "no column 'second'" in refusal(text, "second")


@pytest.mark.parametrize(
    "text",
    [
        "Period,,,rate\n2024,Jan,15,{}\n,,16,{}\n,,17,{}\n",
        "rate,,,Period\n{},15,Jan,2024\n{},16,,\n{},17,,\n",
        "Period,,,rate\n,,-,%\n2024,Jan,15,{}\n,,16,{}\n,,17,{}\n",
        "Period,,,rate\n2024,Jan,1.5E+01,{}\n,,16E+00,{}\n,,１７,{}\n",
        "2024-01-15,2024-01-16,2024-01-17,series\n{},{},{},rate\n",
        "date,rate,Remarks\n2024-01-15,{},x\n\ndate,rate,Notes\n2024-01-16,{},x\n2024-01-17,{},x\n",
        "date,ra te\n2024-01-15,{}\n\ndate,ra-te\n2024-01-16,{}\n2024-01-17,{}\n",
        "date,id,value\n2024-01-15,Rate.,{}\n2024-01-15,b,9\n2024-01-16,rate,{}\n2024-01-17,rate,{}\n",
    ],
)
def test_a_layout_that_is_a_little_off_is_read_whole(text):
    assert as_dict(read(text.format(*RATES), column="rate")) == EXPECTED


def test_labels_that_differ_in_case_stay_apart_if_they_share_dates():
    text = "date,id,value\n" + rows("{d},m,{r}") + rows("{d},M,9")
    assert as_dict(read(text, column="m")) == EXPECTED


def test_a_spoilt_label_is_not_left_out_in_silence():
    text = "date,id,value\n2024-01-12,<b>rate</b>,9\n" + rows("{d},rate,{r}")
    with pytest.warns(DataWarning, match="'<b>rate</b>' in row 2 was left out"):
        assert as_dict(read(text, column="rate")) == EXPECTED
