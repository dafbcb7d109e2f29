import numpy as np
import pandas as pd
import pytest

from rateestim.exceptions import InputError
from rateestim.series.par_yields import par_to_zero

TIMES = np.array([1 / 12, 0.5, 0.75, 1, 2, 5, 10, 30])


def price(maturity, coupon, times, zeros):
    paid = np.arange(maturity, 1e-9, -0.5)
    discounts = np.exp(-np.interp(paid, [0, *times], [0, *(times * zeros)]))
    return discounts[0] + coupon * np.minimum(paid, 0.5) @ discounts


def test_every_quote_of_a_panel_with_gaps_prices_at_par():
    random = np.random.default_rng(0)
    quotes = random.uniform(-0.01, 0.08, (60, 1)) + random.normal(0, 0.001, (60, TIMES.size))
    quotes[random.random(quotes.shape) < 0.3] = np.nan
    quotes[7], quotes[8], quotes[:, 4] = np.nan, 0.0, np.nan
    zeros = par_to_zero(quotes, TIMES)
    assert (np.isnan(zeros) == np.isnan(quotes)).all()
    for row, zero in zip(quotes, zeros, strict=True):
        known = ~np.isnan(row)
        for maturity, coupon in zip(TIMES[known], row[known], strict=True):
            assert price(maturity, coupon, TIMES[known], zero[known]) == pytest.approx(1, abs=1e-13)


def test_a_flat_curve_keeps_its_labels_order_and_units():
    zeros = par_to_zero(pd.Series(4.0, [10, 0.5, 2]))
    assert list(zeros.index) == [10, 0.5, 2]
    np.testing.assert_allclose(zeros, 200 * np.log(1.02), rtol=1e-13)


def test_a_quote_that_cannot_be_solved_is_named():
    dates = pd.to_datetime(["2020-01-02", "2020-01-03"])
    panel = pd.DataFrame([[2, 2, 2.5], [2, 20, 2.5]], dates, [10, 20, 30])
    with pytest.raises(InputError, match="20-year par yield of 20 on 2020-01-03 cannot"):
        par_to_zero(panel)


@pytest.mark.parametrize("times", [[1, 1], [0, 1], [1, np.nan], ["1Y", "2Y"], [1, 2, 3], None])
def test_bad_maturities_are_refused(times):
    with pytest.raises(InputError, match="aturit"):
        par_to_zero([2.0, 3.0], times)
