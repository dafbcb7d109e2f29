import pandas as pd
import pytest

from rateestim.exceptions import InputError
from rateestim.series.regressors import as_regressors, future_regressors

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
