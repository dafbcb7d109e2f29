import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from rateestim import CIR, CKLS, GBM, ExponentialVasicek, Vasicek, load_treasury_bills, make_model
from rateestim.exceptions import (
    BoundaryWarning,
    DataWarning,
    MeanReversionWarning,
    NonPositiveRateError,
    SimulationWarning,
)
from rateestim.models.diffusions.cir import NoncentralGamma
from tests.shared import series
from tests.truth import TRUTH

BILLS = load_treasury_bills()[:"2007"]


def cir(kappa, theta, sigma, dt):
    return CIR(dt=dt, fixed={"kappa": kappa, "theta": theta, "sigma": sigma})


@pytest.mark.parametrize(
    ("rates", "dt", "parameters", "expected"),
    [  # from mpmath at 50 digits; scipy gives −inf for the second and third
        ((3, 3.01), 1 / 250, (0.5, 3, 0.05), 2.619497083187),
        ((3, 3.2), 1 / 12, (20, 3, 0.12), -15.959100592973),
        ((5, 5.05), 1 / 4, (30, 5, 0.1), 1.126072068262),
        ((0.01, 0.0001), 1 / 250, (0.2, 0.5, 0.9), 2.016524537619),
        ((2, 9), 1 / 250, (1, 2, 0.3), -14013.485771083),
    ],
)
def test_cir_density_in_the_tails(rates, dt, parameters, expected):
    model = cir(*parameters, dt).fit(rates)
    assert model.results_.llf == pytest.approx(expected, rel=1e-11)
    assert model.score(rates) == pytest.approx(expected, rel=1e-11)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.floats(-4, 3), st.floats(-5, 3.3), st.floats(-5, 3.3))
def test_cir_density_equals_mpmath(log_shape, log_u, log_v):
    shape, u, v = 10**log_shape, 10**log_u, 10**log_v
    with mpmath.workdps(40):
        q, u_, v_ = mpmath.mpf(shape) - 1, mpmath.mpf(u), mpmath.mpf(v)
        bessel = mpmath.besseli(q, 2 * mpmath.sqrt(u_ * v_), maxterms=10**6)
        expected = float(-u_ - v_ + q / 2 * mpmath.log(v_ / u_) + mpmath.log(bessel))
    actual = NoncentralGamma(shape, np.array([u]), 1.0).logpdf(np.array([v]))[0]
    assert actual == pytest.approx(expected, rel=1e-11, abs=1e-10)


def test_cir_distribution_function_where_it_is_nearly_normal():
    law = NoncentralGamma(30.0, np.array([6e5]), 1.0)
    x = law.mean() + np.sqrt(law.var()) * np.array([-4, -1, 0, 2])
    assert_allclose(law.cdf(x), stats.ncx2.cdf(2 * x, 60, 1.2e6), atol=1e-8)


def test_cir_paths_stay_positive_when_the_feller_condition_fails():
    model = cir(0.5, 1, 2, 1 / 12).fit([0.05])
    paths = model.simulate(24, 5000, random_state=0)
    assert paths.min() >= 0
    assert stats.kstest(paths[-1], model.forecast_laws([24])[24].cdf).pvalue > 0.01
    assert "fails" in model.results_.facts["Feller condition"]


@pytest.mark.parametrize("model", [CIR(), GBM(), CKLS()])
def test_a_negative_rate_is_named_with_the_models_that_would_work(model):
    message = r"-0.004 on 2014-08-28.*merton, vasicek, jump-merton, jump-vasicek"
    with pytest.raises(NonPositiveRateError, match=message):
        model.fit(series("eonia.csv", "rate"))


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")
@pytest.mark.parametrize("model", [Vasicek(), make_model("mrjd"), CKLS(gamma=0)])
def test_negative_rates_suit_the_gaussian_models(model):
    results = model.fit(series("eonia.csv", "rate")).results_
    assert results.converged
    assert np.isfinite(results.bse).all()


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")
@pytest.mark.parametrize("name", ["vasicek", "cir", "jump-vasicek"])
def test_a_series_that_grows_ever_faster_does_not_revert(name):
    rates = 1.01 ** np.arange(300) + 0.002 * np.random.default_rng(0).standard_normal(300)
    with pytest.warns(MeanReversionWarning):
        model = make_model(name).fit(rates)
    assert model.params_["kappa"] == pytest.approx(-0.01, rel=0.05)
    assert "No mean reversion" in str(model.results_.summary())


@pytest.mark.parametrize("name", ["vasicek", "cir", "exponential-vasicek", "ckls"])
def test_a_negative_autoregressive_slope_is_named(name):
    rates = 3 + 0.5 * (-1) ** np.arange(200) + np.random.default_rng(0).normal(0, 0.2, 200)
    with pytest.warns(BoundaryWarning) as caught:
        model = make_model(name).fit(rates)
    assert any("negative AR(1) slope, -0.8" in str(warning.message) for warning in caught)
    assert np.isfinite([*model.params_.values(), model.score(rates)]).all()
    assert Vasicek(transition="euler").fit(rates).params_["kappa"] > 1.8


@pytest.mark.parametrize(
    "model",
    [CKLS(), CKLS(transition="euler"), ExponentialVasicek(), CIR(transition="euler")],
    ids=repr,
)
def test_the_closed_form_is_where_the_optimiser_ends(model, monkeypatch):
    expected = model.fit(BILLS).params_
    monkeypatch.setattr(type(model), "_closed_form", lambda *_: None)
    monkeypatch.setattr(
        type(model), "starting_values", lambda *_: [{k: 1.3 * v for k, v in expected.items()}]
    )
    assert model.fit(BILLS).params_ == pytest.approx(expected, rel=1e-4)


def test_vasicek_forecasts_in_closed_form():
    model = Vasicek(dt=0.25, fixed={"kappa": 0.5, "theta": 4, "sigma": 1.2}).fit([7.0])
    kept = np.exp(-0.5 * 0.25 * np.arange(1, 41))
    law = stats.norm(4 + 3 * kept, 1.2 * np.sqrt(1 - kept**2))
    assert_allclose(model.forecast(40, [0.01]), np.c_[law.mean(), law.std(), law.ppf(0.01)])
    assert model.results_.facts["Half-life (years)"] == pytest.approx(np.log(2) / 0.5)
    assert model.results_.facts["Long-run mean"] == pytest.approx(4)


def test_the_long_run_mean_of_exponential_vasicek_is_where_forecasts_end():
    model = ExponentialVasicek().fit(BILLS)
    expected = model.forecast(1000)["mean"].iloc[-1]
    assert model.results_.facts["Long-run mean"] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")
@pytest.mark.parametrize(
    "name", ["vasicek", "cir", "ckls", "gbm", "jump-vasicek", "variance-gamma"]
)
def test_calendar_time_gives_each_step_its_own_length(name):
    days = np.random.default_rng(0).choice([1, 1, 2, 5], 3000).cumsum()
    dates = pd.Timestamp("1990-01-01") + pd.to_timedelta(days, "D")
    start = pd.Series(3.0, pd.date_range(end="1990-01-01", periods=2))
    truth = make_model(name, dt="calendar", fixed=TRUTH[name]).fit(start)
    rates = pd.Series(truth.simulate(3000, random_state=0, dates=dates)[:, 0], dates)
    model = make_model(name, dt="calendar").fit(rates)
    results = model.results_
    assert results.converged
    assert ((results.params - pd.Series(TRUTH[name])).abs() < 3.5 * results.bse).all()
    assert model.score(rates) > make_model(name).fit(rates).score(rates) + 0.01
    assert model.score(rates) * 2999 == pytest.approx(results.llf)


def test_paths_that_leave_the_model_are_reported():
    wild = {"alpha": 0, "beta": 0, "sigma": 0.5, "gamma": 2.5}
    with pytest.warns(SimulationWarning) as caught:
        paths = CKLS(fixed=wild).fit([1.0]).simulate(100, 500, random_state=0)
    assert "reflected" in str(caught[0].message)
    assert "exploded" in str(caught[1].message)
    assert paths.min() > 0
    assert paths.max() == 1e6


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.MeanReversionWarning")
def test_a_straight_line_is_not_passed_off_as_a_fit():
    with pytest.warns(DataWarning, match="no noise"):
        CKLS(gamma=1).fit(1 + 0.01 * np.arange(100))


def test_whole_paths_equal_those_drawn_step_by_step(monkeypatch):
    model = Vasicek().fit(BILLS)
    at_once = model.simulate(30, 7, random_state=0)
    monkeypatch.setattr(Vasicek, "_draw_paths", lambda *_: None)
    assert_allclose(at_once, model.simulate(30, 7, random_state=0), atol=1e-12)


@pytest.mark.parametrize("sigma", [0.3, 8.0])  # the expansion, and mostly the series
def test_cir_scores_keep_their_rows_when_steps_differ_in_length(sigma):
    rng = np.random.default_rng(0)
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(1, 40, 60).cumsum(), "D")
    rates, point = pd.Series(rng.uniform(2, 3, 60), dates), np.array([0.7, 2.5, sigma])

    def densities(at):
        fixed = dict(zip(["kappa", "theta", "sigma"], at, strict=True))
        return CIR(dt="calendar", fixed=fixed).fit(rates).score_samples(rates).to_numpy()[1:]

    model = CIR(dt="calendar")
    rows, scores = model._likelihood(model._prepare(rates)[2]).scores(point)
    expected = [(densities(point + h) - densities(point - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    np.testing.assert_allclose(rows, densities(point), rtol=1e-11)
    np.testing.assert_allclose(scores, expected, rtol=1e-6, atol=1e-7)
