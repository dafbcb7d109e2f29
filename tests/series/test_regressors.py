import pandas as pd
import pytest

from rateestim.exceptions import InputError
from rateestim.series.regressors import as_regressors, future_regressors, regressors_on

DATES = pd.bdate_range("2024-01-15", periods=2)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.Series(DATES, DATES), "holds dates"),
        (pd.DataFrame({"date": DATES, "meeting": [0, 1]}), "holds dates"),
        (pd.Series(["yes", "no"], DATES), "numbers or booleans"),
        (pd.Series([0, 1], ["2024-01-15", "2024-01-32"]), "^The index looks like dates"),
    ],
)
def test_bad_regressors_are_explained(table, message):
    with pytest.raises(InputError, match=message):
        as_regressors(table)


def test_future_values_need_a_row_a_step():
    names = pd.Index(["meeting"])
    assert future_regressors(names, [0, 1], 2).tolist() == [[0], [1]]
    for given in (1, [1]):
        with pytest.raises(InputError, match="for each coming step"):
            future_regressors(names, given, 2)


DAYS = pd.bdate_range("2024-01-01", periods=60)
COUNT = pd.Series(range(60), DAYS)


def coming(exog, dates=DAYS[10:13], **options):
    return future_regressors(pd.Index(["x"]), exog, 3, dates, DAYS[9], **options).ravel().tolist()


def test_dated_future_values_are_aligned():
    assert coming(COUNT) == coming(COUNT[::-1]) == coming(COUNT, None) == [10, 11, 12]
    assert coming(COUNT.tz_localize("Asia/Tokyo")) == [10, 11, 12]
    assert coming(COUNT.drop(DAYS[11])) == [10, 12, 13]  # a holiday that the steps did not know


@pytest.mark.parametrize(
    ("exog", "options"),
    [
        (COUNT[:3], {}),
        (COUNT[:3], {"dates": None}),
        (COUNT[9:12], {}),
        (COUNT[20:23], {}),
        (COUNT[10::5], {}),
        (COUNT[11:14], {"exact": True}),
    ],
)
def test_future_values_for_other_dates_are_refused(exog, options):
    with pytest.raises(InputError, match="exog is dated"):
        coming(exog, **options)


@pytest.mark.parametrize("own", [None, "UTC", "America/New_York"])
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize("hour", [0, 17])
def test_regressors_match_by_local_date(own, zone, hour):
    dates = (DAYS[5:8] + pd.Timedelta(hours=hour)).tz_localize(zone)
    assert regressors_on(as_regressors(COUNT.tz_localize(own)), dates).ravel().tolist() == [5, 6, 7]


def test_regressors_are_copied():
    given = COUNT.astype(float)
    frame = as_regressors(given)
    given.iloc[1] = -1
    assert frame.iloc[1, 0] == 1
