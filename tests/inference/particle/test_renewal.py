import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, logit, logsumexp

from rateestim import make_model
from rateestim.exceptions import AccuracyWarning
from rateestim.inference.particle.annealing import Student, anneal
from tests.shared import series

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")


def learned(name, rates, seed=0, **options):
    model = make_model(name, method="particle", n_particles=2000, random_state=seed, **options)
    return model.fit(rates).results_


def test_annealing_finds_a_narrow_distant_law_and_its_integral():
    law = stats.multivariate_normal([8.0, -5.0], [[0.01, 0.009], [0.009, 0.01]])
    guess, rng = Student(np.zeros(2), np.eye(2)), np.random.default_rng(0)
    points, log_integral = anneal(lambda x: law.logpdf(x.T) + 7, guess, 4096, rng)
    assert log_integral == pytest.approx(7, abs=0.3)
    assert_allclose(points.mean(axis=1), law.mean, atol=0.01)
    assert_allclose(np.cov(points), law.cov, rtol=0.1)


def test_annealing_leaves_out_points_without_a_density():
    def half_normal(x):
        return np.where(x[0] > 0, stats.norm.logpdf(x[0]), np.nan)

    guess, rng = Student(np.ones(1), np.eye(1)), np.random.default_rng(0)
    points, log_integral = anneal(half_normal, guess, 4096, rng)
    assert points.min() > 0
    assert log_integral == pytest.approx(np.log(0.5), abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_after_a_break_in_volatility_it_equals_direct_integration(seed):
    changes = np.random.default_rng(1).standard_normal(500) * np.repeat([0.002, 0.05], [60, 440])
    held = {"kappa": 0.0, "theta": 0.0, "jump_mean": 0.0, "jump_std": 0.3}
    priors = {"sigma": (0.001, 0.1), "jump_rate": (0.01, 0.5)}
    rates = np.cumsum([3.0, *changes])
    results = learned("jump-vasicek", rates, seed, fixed=held, priors=priors, dt=1, tick=0)

    def axis(ends, grid):
        deviation = np.ptp(ends) / (2 * stats.norm.ppf(0.95))
        return stats.norm.logpdf(grid, np.mean(ends), deviation) + np.log(grid[1] - grid[0])

    logs, logits = np.linspace(-8, -2, 400), np.linspace(-10, 4, 60)
    sigma, chance = np.exp(logs)[:, None], expit(logits)
    joint = axis(np.log(priors["sigma"]), logs)[:, None] + axis(logit(priors["jump_rate"]), logits)
    for change in changes:
        calm, jump = (stats.norm.pdf(change, 0, s) for s in (sigma, np.hypot(sigma, 0.3)))
        joint += np.log((1 - chance) * calm + chance * jump)
    weights = np.exp(joint - logsumexp(joint))
    mean = (weights * sigma).sum()
    std = np.sqrt((weights * (sigma - mean) ** 2).sum())
    assert results.llf == pytest.approx(logsumexp(joint), abs=0.4)
    assert results.params["sigma"] == pytest.approx(mean, abs=0.3 * std)
    assert results.bse["sigma"] == pytest.approx(std, rel=0.2)


@pytest.mark.parametrize("name", ["jump-vasicek", "jump-exponential-vasicek"])
@pytest.mark.parametrize(
    ("file", "column", "end"),
    [
        ("shibor.csv", "1D", "2012-09-10"),
        ("shibor.csv", "3M", "2007-10-08"),
        ("r007.csv", "R007", "2001-12-31"),  # a distant mode overtakes the first
    ],
)
def test_the_jump_models_keep_the_posterior_of_real_rates(name, file, column, end):
    rates = series(file, column, end=end)
    maximum = make_model(name).fit(rates).results_.llf
    one, another = (learned(name, rates, seed) for seed in (0, 1))
    assert maximum - 35 < one.llf < maximum
    assert another.llf == pytest.approx(one.llf, abs=1.5)
    assert not any(isinstance(warning, AccuracyWarning) for warning in one.warnings)


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")
def test_volatility_that_breaks_is_learned_as_direct_integration_has_it():
    rates = np.cumsum(np.random.default_rng(0).normal(size=240) * np.repeat([0.01, 0.2], 120))
    held = {"kappa": 0.0, "theta": 0.0, "vol_mean": -6.5, "vol_kappa": 0.05}
    results = make_model("vasicek-sv", method="particle", fixed=held).fit(rates).results_
    low, high = np.log(results.priors.loc["vol_sigma"])
    u = np.linspace(-2, 0.5, 51)
    fits = [make_model("vasicek-sv", fixed=held | {"vol_sigma": x}).fit(rates) for x in np.exp(u)]
    prior = stats.norm.pdf(u, (low + high) / 2, (high - low) / (2 * stats.norm.ppf(0.95)))
    mass = np.exp([fit.results_.llf - results.llf for fit in fits]) * prior * (u[1] - u[0])
    assert np.log(mass.sum()) == pytest.approx(0, abs=0.2)
    mean = mass @ np.exp(u) / mass.sum()
    deviation = np.sqrt(mass @ (np.exp(u) - mean) ** 2 / mass.sum())
    assert results.params["vol_sigma"] == pytest.approx(mean, abs=0.3 * deviation)
    assert results.bse["vol_sigma"] == pytest.approx(deviation, rel=0.2)
