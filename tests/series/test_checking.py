import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rateestim import Vasicek, load_treasury_bills
from rateestim.exceptions import InputError
from rateestim.series.checking import check_rates
from rateestim.series.files import write_atomically
from rateestim.series.spacing import infer_spacing
from rateestim.series.tick import infer_tick, unchanged_steps

BILLS = load_treasury_bills()


def with_value(value):
    rates = BILLS.copy()
    rates["1970-04-01"] = value
    return rates


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (with_value(np.nan), r"missing \(NaN\).*1970-04-01"),
        (with_value(np.nan).astype("Float64"), r"missing \(NaN\).*1970-04-01"),
        (np.ma.masked_equal([1.0, 2.0, -99.0], -99), "NaN.*position 2"),
        (with_value(-np.inf), r"infinite value \(-inf\) on 1970-04-01"),
        (pd.concat([BILLS, BILLS["1980":"1980"]]), "duplicate dates, first on 1980-01-01"),
        (pd.Series([1.0, 2.0], pd.DatetimeIndex(["2020-01-01", None])), "position 1 is missing"),
        (np.full(50, 2.5), "constant at 2.5"),
        ([0.1 + 0.2, 0.3] * 20, "constant at 0.3"),
        (BILLS[:4], "Too few rows.*at least 6.*has 4"),
        ([], "empty"),
        (pd.DataFrame({"a": BILLS, "b": BILLS}), r"2 columns: \['a', 'b'\]"),
        (np.ones((30, 3)), "3 columns"),
        (["1.5", "ND"], "not a number.*ND"),
        ([[1.0], [1.0, 2.0]], "not one series"),
        ("rates.csv", "read_rates"),
        (BILLS.index.to_series(), "dates, not rates"),
    ],
)
def test_each_kind_of_bad_input_has_its_own_message(X, message):
    with pytest.raises(InputError, match=message):
        Vasicek().fit(X)


@pytest.mark.parametrize(
    "X",
    [
        BILLS[::-1],
        BILLS.sample(frac=1, random_state=0),
        BILLS.to_frame(),
        BILLS.to_period("Q"),
        BILLS.tz_localize("Asia/Shanghai"),
        BILLS.set_axis(BILLS.index.strftime("%Y-%m-%d"))[::-1],
        BILLS.set_axis([datetime.date(d.year, d.month, 1) for d in BILLS.index])[::-1],
    ],
)
def test_every_dated_form_gives_the_same_fit(X):
    assert Vasicek().fit(X).params_ == Vasicek().fit(BILLS).params_


@pytest.mark.parametrize("X", [BILLS.tolist(), BILLS.to_numpy()[:, None], pd.Series(BILLS.array)])
def test_without_dates_a_step_is_one(X):
    model = Vasicek().fit(X)
    assert model.params_["kappa"] == pytest.approx(Vasicek().fit(BILLS).params_["kappa"] / 4)
    assert "per step" in str(model.results_.summary())


def test_the_rates_are_copied():
    values = BILLS.to_numpy().copy()
    rates = check_rates(values)
    values[0] = 99
    assert rates.values[0] == 2.82


@pytest.mark.parametrize(
    ("frequency", "steps_a_year"),
    [("B", 252), ("D", 365), ("W-FRI", 52), ("MS", 12), ("BME", 12), ("QE", 4), ("YS", 1)],
)
def test_the_step_is_read_from_the_dates(frequency, steps_a_year):
    spacing = infer_spacing(pd.date_range("2000-01-01", periods=40, freq=frequency))
    assert spacing.dt == 1 / steps_a_year
    assert spacing.is_even


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.integers(-500, 90_000), min_size=1), st.integers(-8, 2))
def test_the_tick_ignores_floating_point_dust(quotes, exponent):
    tick = 10.0**exponent
    exact = np.array([*quotes, quotes[0] + 1]) * tick
    values = np.column_stack([exact, exact / 3 * 3 + 0.1 * tick - 0.1 * tick]).ravel()
    assert infer_tick(values) == pytest.approx(tick, rel=1e-7)
    assert unchanged_steps(values) >= len(exact)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    target = tmp_path / "model.json"
    write_atomically(target, "old")

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(target, "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
