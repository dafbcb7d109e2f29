"""scikit-learn's own estimator checks, over the catalogue.

For an estimator of one series scikit-learn makes its data one-dimensional, and then a dozen checks
fail on their own ``X[:, 0]``; for a positive one it shifts the data to touch zero. So the checks
are fed a single, strictly positive column instead, and really run.
"""

import re

import pytest
from sklearn.utils import estimator_checks

import rateestim
from rateestim import list_models, make_model
from tests.truth import TRUTH

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

SEVERAL_COLUMNS = "it passes several columns, which are refused first: a model takes one series"
EXPECTED_FAILURES = {
    "check_methods_sample_order_invariance": "a row's value depends on the rows before it",
    "check_methods_subset_invariance": "a row's value depends on the rows before it",
    "check_fit1d": "a 1-D array is a series, and is accepted",
    "check_fit2d_predict1d": "a 1-D array is a series, and is accepted",
    "check_n_features_in_after_fitting": "it needs a second column to drop",
    "check_estimators_nan_inf": SEVERAL_COLUMNS,
    "check_estimators_empty_data_messages": "it wants scikit-learn's words for zero columns",
    "check_dtype_object": "it wants a TypeError for a dict among the rates; ours is a ValueError",
}


def expected_failures(name, model):
    failures = dict(EXPECTED_FAILURES)
    if len(TRUTH[name]) > 7:
        failures["check_fit2d_1feature"] = "its ten rows are too few for this many parameters"
    if model.requires_positive_rates:
        failures["check_positive_only_tag_during_fit"] = SEVERAL_COLUMNS
    return failures


def one_positive_column(estimator, X, X_test=None, kernel=None):
    columns = [(x - x.min() + 1)[:, :1] for x in (X, X_test) if x is not None]
    return columns[0] if X_test is None else tuple(columns)


@pytest.mark.parametrize("name", list_models())
def test_estimator_checks(name, monkeypatch):
    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_X", one_positive_column)
    model = make_model(name)
    outcomes = estimator_checks.check_estimator(
        model, expected_failed_checks=expected_failures(name, model), on_fail=None, on_skip=None
    )
    by_status = {status: {} for status in ("passed", "failed", "xfail", "skipped")}
    for outcome in outcomes:
        by_status[outcome["status"]][outcome["check_name"]] = outcome["exception"]
    assert not by_status["failed"]
    assert by_status["xfail"].keys() == expected_failures(name, model).keys()
    assert by_status["skipped"].keys() <= {"check_array_api_input"}  # needs an opt-in variable
    assert len(by_status["passed"]) >= 28


@pytest.mark.parametrize(
    "name", ["Rescale", "Shift", "Log", "ContinuousCompounding", "DropGaps", "DropOutliers"]
)
def test_transformer_checks(name, monkeypatch):
    """Resample and HolidayAdjustment need dates, which these checks never give."""
    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_X", one_positive_column)
    transformer = getattr(rateestim, name)()
    outcomes = estimator_checks.check_estimator(transformer, on_fail=None, on_skip=None)
    failed = {outcome["check_name"] for outcome in outcomes if outcome["status"] == "failed"}
    assert failed == {
        check for check in EXPECTED_FAILURES if not re.search("invariance|nan", check)
    }
    framed = transformer.set_output(transform="pandas").fit_transform([1.0, 2.0, 3.0])
    assert list(framed.columns) == list(transformer.get_feature_names_out()) == ["x0"]
