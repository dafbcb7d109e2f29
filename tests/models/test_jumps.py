import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp

from rateestim import JumpMerton, JumpVasicek, VarianceGamma, make_model
from rateestim.exceptions import DataWarning
from rateestim.models.poisson import PoissonJumps
from tests.shared import overnight_shibor, series
from tests.truth import DT, TRUTH, true_model

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")


def weekday_fed_funds():
    rates = series("fed_funds_daily.csv", "DFF", "2016", "2022")
    return rates[rates.index.day_of_week < 5]


def test_unchanged_days_give_a_bounded_fit_that_says_so():
    rates = weekday_fed_funds()
    unchanged = int((rates.diff() == 0).sum())
    with pytest.warns(DataWarning, match=rf"unchanged on {unchanged} of 1825 steps \(86%\)"):
        results = JumpVasicek().fit(rates).results_
    assert results.converged
    assert results.llf == pytest.approx(7045, abs=1)
    assert f"{unchanged} of 1825" in str(results.summary())


def test_without_a_tick_the_likelihood_runs_away_and_the_fit_says_so():
    with pytest.warns(DataWarning, match="no maximum"):
        assert JumpVasicek(tick=0).fit(weekday_fed_funds()).results_.llf > 8409


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.floats(-60, 60), st.floats(-8, 1), st.floats(-6, 1.5), st.floats(-0.5, 0.5), st.floats(-2, 1)
)
def test_the_poisson_sum_holds_for_any_move(move, log_variance, log_intensity, mean, log_size):
    variance, intensity, size = 10**log_variance, 10**log_intensity, 10**log_size
    counts = np.arange(1024)
    terms = stats.poisson.logpmf(counts, intensity)
    terms += stats.norm.logpdf(move, counts * mean, np.sqrt(variance + counts * size))
    posterior = np.exp(terms - logsumexp(terms))
    actual = PoissonJumps(np.zeros(1), variance, intensity, mean, size).posterior(np.array([move]))
    expected = [logsumexp(terms), posterior @ counts, posterior[1:].sum()]
    assert_allclose(actual[:, 0], expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", ["jump-merton", "jump-gbm", "jump-vasicek"])
def test_poisson_jumps_are_recovered(name):
    truth = TRUTH[name] | {"jump_rate": 150.0, "jump_mean": 0.0}
    model = make_model(name, jumps="poisson", dt=DT, fixed=truth).fit([3.0])
    rates = model.simulate(5000, random_state=0)[:, 0]
    results = make_model(name, jumps="poisson", dt=DT).fit(rates).results_
    assert (np.abs(results.params - list(truth.values())) < 3.5 * results.bse).all()
    assert stats.kstest(model.pit(rates)[1:], "uniform").pvalue > 0.01


@pytest.mark.parametrize("jumps", ["bernoulli", "poisson"])
def test_jump_merton_has_an_exact_law_at_any_horizon(jumps):
    model = true_model("jump-merton", jumps=jumps, tick=0.05)
    ends = model.simulate(20, 20_000, random_state=0)[-1]
    law = model.forecast_laws([20])[20]
    assert stats.kstest(ends, lambda x: law.cdf(x[:, None])[:, 0]).pvalue > 0.01


def test_large_moves_are_called_jumps():
    rates = overnight_shibor()
    model = JumpMerton(dt=1 / 250).fit(rates)
    chance, size = model.filter(rates)["jump_probability"], rates.diff().abs()
    assert chance[size > 0.1].min() > 0.99
    assert chance[size < 0.005].max() < 0.03
    # At the maximum, the posterior chances average to the prior one.
    assert 250 * chance.mean() == pytest.approx(model.results_.facts["Jumps a year"], rel=1e-5)


def variance_gamma_log_density(x, shape, sigma, skew, tick):
    """With nu = 1. The Bessel form where there is no rounding, else the mixture's integral."""
    if tick == 0:
        c, order = mpmath.sqrt(2 * sigma**2 + skew**2), shape - 0.5
        density = 2 * mpmath.exp(skew * x / sigma**2) * (abs(x) / c) ** order
        density *= mpmath.besselk(order, abs(x) * c / sigma**2)
        return mpmath.log(density / (mpmath.sqrt(2 * mpmath.pi) * sigma * mpmath.gamma(shape)))

    def by_log_time(u):
        g = mpmath.exp(u)
        noise = mpmath.npdf(x, skew * g, mpmath.sqrt(sigma**2 * g + tick**2 / 6))
        return noise * mpmath.exp(shape * u - g) / mpmath.gamma(shape)

    edges = [-2000, -500, -100, -40, *range(-24, 0, 2), *np.arange(0, 6, 0.25)]
    return mpmath.log(mpmath.quad(by_log_time, edges))


@pytest.mark.parametrize("shape", [0.08, 0.5, 3, 120])
@pytest.mark.parametrize(
    ("move", "tick"), [(0, 0.01), (0.004, 0.01), (2, 0.01), (1e-5, 0), (-0.7, 0), (-45, 0), (30, 0)]
)
def test_variance_gamma_equals_mpmath(shape, move, tick):
    fixed = {"mu": 0, "sigma": 0.4, "skew": 0.1, "nu": 1}
    model = VarianceGamma(dt=shape, tick=tick, fixed=fixed).fit([0, move])
    expected = float(variance_gamma_log_density(mpmath.mpf(move), shape, 0.4, 0.1, tick))
    assert model.results_.llf == pytest.approx(expected, abs=1e-6)


def test_a_fit_that_leans_on_the_tick_says_where_the_precision_changes():
    moves = np.random.default_rng(0).choice([-1, 0, 0, 1, 3], 400) * np.repeat([0.01, 0.001], 200)
    rates = (3 + np.append(0, moves.cumsum())).round(3)
    notes = make_model("jump-merton").fit(rates).results_.notes
    assert any("position 0 to that at position 20" in n and "tick is 0.01;" in n for n in notes)
