import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from rateestim import (
    ContinuousCompounding,
    DropGaps,
    DropOutliers,
    HolidayAdjustment,
    Log,
    Resample,
    Rescale,
    Shift,
)
from rateestim.exceptions import InputError, NonPositiveRateError, ParameterError

# China's National Day closed the market from 1 to 7 October 2024.
DAYS = pd.bdate_range("2024-09-16", "2024-10-25").difference(
    pd.date_range("2024-10-01", "2024-10-07")
)
R = pd.Series(2 + np.sin(np.arange(len(DAYS))), DAYS, name="R007")
TWICE_A_DAY = pd.Series(7.0, pd.to_datetime(["2024-09-23 09:00", "2024-09-23 15:00"]))
INVERTIBLE = [
    Rescale(),
    Shift(1.5),
    Shift(),
    Log(),
    ContinuousCompounding(),
    HolidayAdjustment(DAYS),
]


@pytest.mark.parametrize("step", INVERTIBLE, ids=lambda step: type(step).__name__)
def test_dates_are_kept_and_the_step_inverts(step):
    step = clone(step).fit(R)
    pd.testing.assert_series_equal(step.inverse_transform(step.transform(R[::-1])), R, rtol=1e-13)
    pd.testing.assert_frame_equal(step.transform(R.to_frame()), step.transform(R).to_frame())


@pytest.mark.parametrize("step", [Rescale(), Log(), DropGaps(), DropOutliers()])
def test_arrays_keep_their_shape(step):
    assert step.fit_transform(R.to_numpy()).shape == (len(R),)
    assert step.fit_transform(R.to_numpy()[:, None]).shape == (len(R), 1)


def test_continuous_compounding_gives_the_same_growth():
    continuous = ContinuousCompounding(52).fit_transform(R)
    np.testing.assert_allclose(np.exp(continuous / 100 / 52), 1 + R / 100 / 52, rtol=1e-14)
    fractions = ContinuousCompounding(52, unit=1).fit_transform(R / 100)
    np.testing.assert_allclose(fractions, continuous / 100)


def test_a_repo_that_matures_on_a_holiday_runs_longer():
    days = 7 * R / HolidayAdjustment(DAYS).fit_transform(R)
    assert days["2024-09-23":"2024-10-08"].round(9).tolist() == [7, 14, 13, 12, 11, 8, 7]
    assert (days["2024-10-08":].round(9) == 7).all()
    table = days[days > 7.5]
    np.testing.assert_allclose(HolidayAdjustment(actual_days=table).fit_transform(R), R * 7 / days)


def test_a_shift_is_learned_from_training_rates_alone():
    shift = Shift().fit([-0.5, 0.5])
    assert shift.transform([-9.0]).tolist() == [-8.0]
    assert Shift().fit([10, 11]).by_ == 0
    with pytest.raises(NotFittedError):
        Shift().transform(R)


def test_resampling_never_dates_a_rate_before_it_was_known():
    weekly = Resample("W").fit_transform(R)
    assert weekly.equals(R[weekly.index])
    assert weekly.index.day.tolist() == [20, 27, 30, 11, 18, 25]
    means = Resample("ME", how="mean").fit_transform(R)
    assert means["2024-09-30"] == pytest.approx(R["2024-09"].mean())
    assert len(Resample("2W").fit_transform(R)) in (3, 4)


def test_gaps_pass_through_until_they_are_dropped():
    holed = R.mask(R > 2.9)
    steps = make_pipeline(Log(), DropOutliers(), DropGaps()).set_output(transform="pandas")
    pd.testing.assert_series_equal(steps.fit_transform(holed).squeeze(), np.log(holed.dropna()))


def test_outliers_are_dropped_in_training_only():
    r = pd.Series(np.random.default_rng(0).normal(3, 0.01, 200))
    r[50] = 4.0
    step = DropOutliers()
    assert step.fit_transform(r).equals(r.drop([50, 51]))
    assert step.outliers_.index.tolist() == [50, 51]
    assert step.transform(r).equals(r)


@pytest.mark.parametrize(
    ("step", "X", "error", "message"),
    [
        (Log(), R - 2, NonPositiveRateError, "2024-09-16.*Shift"),
        (Rescale(-1), R, ParameterError, "factor must be a positive"),
        (Shift("up"), R, ParameterError, "by must be a number"),
        (Shift(), R * np.nan, InputError, "Every rate is missing"),
        (ContinuousCompounding(1, unit=1), -R, InputError, "Check the units"),
        (HolidayAdjustment(), R, ParameterError, "either trading_days"),
        (HolidayAdjustment([1, 2]), R, ParameterError, "must be dates"),
        (HolidayAdjustment(actual_days=0 * R), R, ParameterError, "positive numbers"),
        (HolidayAdjustment(actual_days=TWICE_A_DAY), R, ParameterError, "second row for one day"),
        (HolidayAdjustment(DAYS), R.to_numpy(), InputError, "needs dates"),
        (Resample(), R.to_numpy(), InputError, "needs dates"),
        (Resample("fortnight"), R, ParameterError, "pandas period"),
        (Resample(how="max"), R, ParameterError, "'last' or 'mean'"),
        (DropOutliers(0), R, ParameterError, "threshold"),
    ],
)
def test_bad_input_is_explained(step, X, error, message):
    with pytest.raises(error, match=message):
        step.fit_transform(X)
