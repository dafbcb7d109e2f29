import io

import numpy as np
import pandas as pd
import pytest

from rateestim import read_curves
from rateestim.exceptions import DataWarning, ReadError
from tests.shared import shared_path


def panel(*headings, **options):
    rows = [
        ",".join([f"2024-01-{day}", *(f"{4 + j / 8}" for j in range(len(headings)))])
        for day in (15, 16, 17)
    ]
    header = ",".join(["date", *(f'"{heading}"' for heading in headings)])
    return read_curves(io.StringIO("\n".join([header, *rows])), **options)


@pytest.mark.parametrize(
    ("headings", "years"),
    [
        ("3 Mo|1.5 Month|10 Yr", [0.25, 0.125, 10]),
        ("SVENY05|SVENY01", [5, 1]),
        ("6ヶ月|１年|10年", [0.5, 1, 10]),
        ("RIFLGFCM03_N.B|RIFLGFCY10_N.B", [0.25, 10]),
        ("DGS10|DGS3MO|DGS1", [10, 0.25, 1]),
        ("ZC025YR|ZC1000YR", [0.25, 10]),
        ("SR_1Y6M|2-year 3-month spot rate (SR_2Y3M)", [1.5, 2.25]),
        ("O/N|1W|91 days|0,5 Jahre", [1 / 365, 7 / 365, 91 / 365, 0.5]),
        ("R3M|R7Y|R10", [0.25, 7, 10]),
        ("M3|M6|Y1|Y10", [0.25, 0.5, 1, 10]),
        ("y3|y12|y120", [0.25, 1, 10]),
        ("1|3|6|12|120", [1 / 12, 0.25, 0.5, 1, 10]),
        ("1|2|5|10|30", [1, 2, 5, 10, 30]),
        ("0.25|1|12", [0.25, 1, 12]),
    ],
)
def test_maturities_come_from_the_headings(headings, years):
    first = panel(*headings.split("|")).iloc[0]
    assert list(first.index) == pytest.approx(sorted(years))
    assert list(first) == list(4 + np.argsort(years) / 8)


def test_numbers_that_do_not_show_their_unit_need_it():
    with pytest.raises(ReadError, match="maturity_unit"):
        panel("30", "90", "180")
    assert list(panel("30", "90", maturity_unit="days")) == [30 / 365, 90 / 365]


def test_other_columns_are_named_and_left_out():
    with pytest.warns(DataWarning, match="'10Y-2Y', 'T10Y3M', 'BETA1'"):
        curves = panel("2Y", "10Y", "10Y-2Y", "T10Y3M", "BETA1")
    assert list(curves) == [2, 10]
    assert "'BETA1'" in curves.attrs["reading"]


def test_columns_may_be_chosen_and_given_maturities():
    assert list(panel("2Y", "10Y", "n", columns=["10y"])) == [10]
    assert panel("long", "short", columns={"short": 0.25, "long": 10}).iloc[0, 0] == 4.125
    with pytest.raises(ReadError, match="No maturity can be read from the headings 'long'"):
        panel("long", "short")
    with pytest.raises(ReadError, match="positive number of years"):
        panel("long", columns={"long": "ten"})


@pytest.mark.parametrize("headings", [("12M", "1Y"), ("1Y", "1Y")])
def test_a_repeated_maturity_is_refused(headings):
    with pytest.raises(ReadError, match=r"repeated, in columns .*1Y"):
        panel(*headings)


@pytest.mark.parametrize(("kind", "first"), [("auto", 4.0), ("par", 4.125)])
def test_zero_and_par_yields_side_by_side(kind, first):
    with pytest.warns(DataWarning, match="Left out"):
        assert panel("SVENY01", "SVENPY01", kind=kind).iloc[0].tolist() == [first]


def test_par_yields_are_named_and_bootstrapped():
    assert panel("6M", "1Y").attrs["kind"] == "zero"
    assert panel("DGS6MO", "DGS1").attrs["kind"] == "par"
    with pytest.warns(DataWarning, match="show par yields"):
        panel("DGS6MO", "DGS1", kind="zero")
    with pytest.warns(DataWarning, match="Nothing was bootstrapped"):
        panel("6M", "1Y", bootstrap=True)
    zeros = panel("6M", "1Y", kind="par", bootstrap=True)
    half, coupon = 1 / 1.02, 0.04125 / 2
    whole = (1 - coupon * half) / (1 + coupon)
    assert list(zeros.iloc[0]) == pytest.approx([-200 * np.log(half), -100 * np.log(whole)])
    assert zeros.attrs["kind"] == "zero"


@pytest.mark.filterwarnings("ignore:Left out 'TD'")
@pytest.mark.parametrize(
    ("name", "shape", "longest", "kind"),
    [
        ("curves/us_zero_diebold_li.txt", (372, 18), 10, "zero"),
        ("curves/us_zero_1987_2002.csv", (192, 16), 30, "zero"),
        ("curves/us_zero_gsw_monthly.csv", (682, 9), 10, "zero"),
        ("curves/euro_zero_daily.xlsx", (5505, 8), 10, "zero"),
        ("curves/us_par_2026.csv", (161, 14), 30, "par"),
        ("curves/china_ytm_daily.csv", (3109, 8), 30, "par"),
        ("downloads/treasury_daily_2023.csv", (194, 13), 30, "par"),
        ("downloads/mof_japan_jgb_sjis_head400.csv", (398, 9), 9, "par"),
    ],
)
def test_real_panels(name, shape, longest, kind):
    curves = read_curves(shared_path(name))
    assert (curves.shape, curves.columns[-1], curves.attrs["kind"]) == (shape, longest, kind)


def test_gaps_stay_where_pandas_has_them():
    path = shared_path("curves/us_par_h15.csv")
    expected = pd.read_csv(path, index_col=0, na_values="ND").dropna(how="all")
    np.testing.assert_array_equal(read_curves(path), expected)
