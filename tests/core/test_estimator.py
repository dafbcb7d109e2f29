import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from rateestim import CIR, CKLS, GARCH, JumpVasicek, Vasicek, load_treasury_bills, make_model
from rateestim.exceptions import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    FitError,
    IdentificationWarning,
    InputError,
    MeanReversionWarning,
    ParameterError,
)
from rateestim.inference.covariance import newey_west_lags
from rateestim.inference.optimiser import ascent

BILLS = load_treasury_bills()[:"2007"]


def regression(**options):
    """With gamma 0, Euler's step and dt 1, CKLS is least squares of the change on the level."""
    rates = BILLS.to_numpy()
    return sm.OLS(np.diff(rates), sm.add_constant(rates[:-1])).fit(**options)


@pytest.mark.parametrize(
    ("cov_type", "options", "scale"),
    [
        ("robust", {"cov_type": "HC0"}, 1),
        ("hac", {"cov_type": "HAC", "cov_kwds": {"maxlags": newey_west_lags(195)}}, 1),
        ("hessian", {}, 193 / 195),
    ],
)
def test_covariances_equal_those_of_least_squares(cov_type, options, scale):
    results = CKLS(gamma=0, transition="euler", dt=1, cov_type=cov_type).fit(BILLS).results_
    expected = regression(**options)
    assert_allclose(results.params[:2], expected.params)
    assert_allclose(results.cov_params().iloc[:2, :2], scale * expected.cov_params(), rtol=1e-5)


def test_the_outer_product_covariance():
    results = CKLS(gamma=0, transition="euler", dt=1, cov_type="opg").fit(BILLS).results_
    fit, sigma = regression(), results.params["sigma"]
    z = fit.resid / sigma
    scores = np.c_[fit.model.exog * z[:, None], z**2 - 1] / sigma
    assert_allclose(results.cov_params(), np.linalg.inv(scores.T @ scores))


def test_tests_and_intervals_equal_those_of_least_squares():
    results = CKLS(gamma=0, transition="euler", dt=1).fit(BILLS).results_
    expected = regression(cov_type="HC0")
    assert_allclose(results.conf_int(0.1)[:2], expected.conf_int(0.1), rtol=1e-5)
    joint = expected.wald_test(np.eye(2), scalar=True).pvalue
    assert results.wald_test("alpha = 0, beta = 0").pvalue == pytest.approx(joint, rel=1e-4)


def test_a_pinned_parameter_has_no_error_and_spoils_no_other_test():
    rates = 3 + 0.5 * (-1) ** np.arange(200) + np.random.default_rng(0).normal(0, 0.2, 200)
    with pytest.warns(BoundaryWarning):
        results = Vasicek().fit(rates).results_
    assert results.bse.isna().tolist() == [True, False, False]
    assert "upper bound of kappa" in str(results.summary())
    assert 0.5 < results.t_test("theta = 3").pvalue <= 1
    with pytest.raises(InputError, match="no standard error for kappa"):
        results.t_test("kappa = 1")


def test_a_singular_hessian_names_what_is_not_identified():
    results = JumpVasicek(fixed={"jump_rate": 0}).fit(BILLS).results_
    with pytest.warns(IdentificationWarning, match="jump_mean, jump_std"):
        errors = results.bse
    assert_allclose(errors[:3], Vasicek(transition="euler").fit(BILLS).results_.bse, rtol=1e-3)
    assert "singular" in str(results.summary())


def test_a_fit_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(ascent, "_MAX_EVALUATIONS", 1)
    with pytest.warns(ConvergenceWarning):
        results = JumpVasicek().fit(BILLS).results_
    assert not results.converged
    assert "did not converge" in results.notes[0]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Vasicek(dt=0), "dt must be"),
        (Vasicek(dt="daily"), "dt must be"),
        (Vasicek(cov_type="white"), "cov_type must be one of 'robust'"),
        (Vasicek(transition="milstein"), "transition must be"),
        (Vasicek(fixed={"mu": 1}), "parameters are kappa, theta, sigma"),
        (Vasicek(fixed={"sigma": -1}), "outside its range"),
        (Vasicek(fixed={"sigma": np.nan}), "finite number"),
        (Vasicek(fixed=[1, 2]), "map names to values"),
        (CIR(fixed={"kappa": 1, "theta": -2}), "kappa·theta is held at -2"),
        (CKLS(gamma=1, fixed={"gamma": 2}), "Drop one"),
        (GARCH(fixed={"alpha": 0.5, "beta": 0.6}), r"alpha \+ beta ≤ 1"),
        (GARCH(fixed={"alpha": 1.2}), "no valid value for beta"),
        (GARCH(dt="calendar"), "per step"),
        (GARCH(tick=-1), "tick must be"),
    ],
)
def test_a_bad_option_is_named(model, message):
    with pytest.raises(ParameterError, match=message):
        model.fit(BILLS)


def test_unknown_names_get_a_hint():
    with pytest.raises(ParameterError, match="Did you mean 'vasicek'"):
        make_model("vasicheck")
    with pytest.raises(ParameterError, match=r"no option 'kappa'.*use fixed"):
        make_model("cir", kappa=1)


def test_theta_is_held_too_when_kappa_is_zero():
    with pytest.warns(MeanReversionWarning):
        results = Vasicek(fixed={"kappa": 0}).fit(BILLS).results_
    assert results.params.to_dict() == {
        "sigma": pytest.approx(2 * np.sqrt((BILLS.diff() ** 2).mean()))
    }


def test_a_failed_fit_leaves_the_last_one():
    model = Vasicek().fit(BILLS)
    before = model.forecast(2)
    with pytest.raises(FitError, match="likelihood is zero"):
        model.set_params(fixed={"sigma": 0}).fit(BILLS[:50])
    assert model.forecast(2).equals(before)


def test_results_outlive_a_change_of_options():
    model = Vasicek().fit(BILLS)
    model.set_params(transition="euler", cov_type="opg")
    assert str(model.results_.summary()) == str(Vasicek().fit(BILLS).results_.summary())


def test_update_refuses_old_dates_and_warns_of_a_gap():
    model = Vasicek().fit(BILLS[:"1999"])
    with pytest.raises(InputError, match="must come after 1999-10-01"):
        model.update(BILLS["1999-10":])
    with pytest.warns(DataWarning, match="long after"):
        model.update(BILLS["2003":])


def test_a_holiday_like_those_in_training_does_not_break_the_series():
    dates = pd.bdate_range("2020-01-01", "2021-12-31")
    dates = dates[~((dates.month == 10) & (dates.day <= 7))]
    rates = pd.Series(np.random.default_rng(0).normal(size=len(dates)).cumsum(), dates)
    model = make_model("merton").fit(rates[:"2021-09"])
    assert model.score_samples(rates["2021-10":]).notna().all()
    assert np.isnan(model.score_samples(rates["2021-11":]).iloc[0])


def test_uneven_dates_are_pointed_out():
    with pytest.warns(DataWarning, match="uneven"):
        Vasicek().fit(BILLS.sample(90, random_state=0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.simulate(0), "n_steps must be"),
        (lambda m: m.simulate(2.5), "n_steps must be"),
        (lambda m: m.simulate(5, random_state=-1), "random_state must be"),
        (lambda m: m.simulate(10**5, 10**5), "past the limit"),
        (lambda m: m.forecast(10**12), "past the limit"),
        (lambda m: m.forecast(5, [5, 95]), "between 0 and 1"),
        (lambda m: m.forecast(5, exog=[1] * 5), "no regressors"),
        (lambda m: m.score([3.0]), "One row"),
    ],
)
def test_a_bad_request_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(Vasicek().fit(BILLS))
    with pytest.raises((NotFittedError, InputError)):
        call(Vasicek())


def test_the_name_of_a_series_stays_text_in_the_summary():
    summary = Vasicek().fit(BILLS.rename("<script>\x1b[2J")).results_.summary()
    assert "&lt;script&gt;" in summary._repr_html_()
    assert "\x1b" not in str(summary)


def test_update_takes_a_single_number():
    assert (
        Vasicek()
        .fit(BILLS)
        .update(3.0)
        .forecast(2)
        .equals(Vasicek().fit(BILLS).update([3.0]).forecast(2))
    )
