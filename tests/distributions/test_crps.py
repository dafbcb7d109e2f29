from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from rateestim.distributions.crps import condensed, crps, crps_and_quantiles
from rateestim.distributions.normal import Exponentiated, Normal, NormalMixture
from rateestim.distributions.pooled import Pooled
from rateestim.distributions.transformed import pulled_back
from rateestim.series.maps import Compounding, Linear, Logarithm
from tests.truth import simulated, true_model


def by_quadpack(cdf, outcome, centre, smallest, largest):
    """The definition, on panels that grow geometrically away from the centre."""
    steps = np.geomspace(smallest, largest, 14)
    edges = np.unique([*(centre - steps), *(centre + steps), outcome])
    return sum(
        quad(lambda x, a=a: (cdf(x) - (a >= outcome)) ** 2, a, b, epsabs=1e-13, epsrel=1e-9)[0]
        for a, b in pairwise(edges)
    )


def of_law(law, outcome):
    deviation = float(np.sqrt(law.var()[0]))
    return by_quadpack(
        lambda x: law.cdf(np.array([x]))[0], outcome, law.mean()[0], deviation / 30, 40 * deviation
    )


@pytest.mark.parametrize("outcome", [-1.0, 0.0, 2.9, 3.0, 40.0])
def test_closed_forms_equal_the_definition(outcome):
    normal, lognormal = stats.norm(3, 0.5), stats.lognorm(0.5, scale=np.e)
    for law, outside in [
        (Normal(np.array([3.0]), 0.25), normal),
        (Exponentiated(Normal(np.array([1.0]), 0.25)), lognormal),
    ]:
        expected = by_quadpack(outside.cdf, outcome, 3, 0.1, 100)
        assert crps(law, np.array([outcome])) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("weight", [0.01, 0.5, 0.99])
@pytest.mark.parametrize("outcome", [1.0, 1.00005, 1.7])
@pytest.mark.parametrize("in_logs", [False, True])
def test_scales_may_differ_ten_thousandfold(weight, outcome, in_logs):
    centre = 0.0 if in_logs else 1.0
    weights, means, deviations = [weight, 1 - weight], [centre, centre + 0.2], [5e-5, 0.5]
    law = NormalMixture(np.array(weights), np.array([means]), np.array(deviations) ** 2)
    law = Exponentiated(law) if in_logs else law
    expected = by_quadpack(lambda x: law.cdf(np.array([x]))[0], outcome, 1.0, 1e-5, 100)
    assert crps(law, np.array([outcome])) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "name", ["cir", "jump-gbm", "variance-gamma", "garch-jump-3", "bs-sv", "cir-mssv"]
)
def test_each_family_one_step(name):
    law, outcome, _, _ = true_model(name).one_step(simulated(name)[0][:4])
    assert crps(law, outcome)[2] == pytest.approx(of_law(law.take(2), outcome[2]), rel=1e-6)


@pytest.mark.parametrize("name", ["ckls", "jump-gbm", "jump-vasicek", "garch-jump-2", "bs-sv"])
def test_pooled_paths(name):
    law = true_model(name).forecast_laws([5], n_paths=300)[5]
    assert crps(law, np.array([3.02])) == pytest.approx(of_law(law, 3.02), rel=1e-4)
    levels = np.array([[0.01], [0.5], [0.9]])
    np.testing.assert_allclose(law.cdf(condensed(law).ppf(levels)), levels, atol=1e-4)


def test_condensing_keeps_the_moments_and_sheds_components():
    rng = np.random.default_rng(0)
    law = Pooled(Normal(rng.normal(size=5000), rng.uniform(1, 2, 5000)))
    brief = condensed(law)
    assert brief.components()[0].size < 500
    assert (brief.mean(), brief.var()) == (pytest.approx(law.mean()), pytest.approx(law.var()))


@pytest.mark.parametrize("name", ["cir", "jump-gbm", "bs-sv"])
def test_no_row_depends_on_another(name):
    r, model = simulated(name)[0][:12], true_model(name)
    wild = r.copy()
    wild.iloc[6:] *= 3
    calm, shaken = (crps(*model.one_step(rates)[:2]) for rates in (r, wild))
    np.testing.assert_array_equal(calm[:5], shaken[:5])


@pytest.mark.parametrize("by", [Linear(0.01, 2.0), Logarithm(), Compounding(4.0)])
@pytest.mark.parametrize("name", ["vasicek", "cir", "jump-vasicek", "jump-gbm"])
def test_a_transformed_law_is_consistent(name, by):
    law = pulled_back(true_model(name).forecast_laws([1])[1], by)
    low, middle, high = law.ppf(np.array([[1e-10], [0.4], [1 - 1e-10]]))[:, 0]
    x = np.linspace(low, high, 20_001)
    density = np.exp(law.logpdf(x[:, None])[:, 0])
    mean = np.trapezoid(x * density, x)
    assert np.trapezoid(density, x) == pytest.approx(1, rel=1e-7)
    assert law.cdf(np.array([middle])) == pytest.approx(0.4)
    assert law.mean() == pytest.approx(mean, rel=1e-7)
    assert law.var() == pytest.approx(np.trapezoid((x - mean) ** 2 * density, x), rel=1e-5)
    assert crps(law, np.array([middle])) == pytest.approx(of_law(law, middle), rel=1e-6)


@pytest.mark.parametrize("outcome", [-3.0, 0.02, 0.4])
def test_the_table_of_pooled_mixtures_agrees_with_their_exact_law(outcome):
    rng, levels = np.random.default_rng(0), np.array([0.01, 0.05, 0.5, 0.99])
    means = rng.standard_t(3, (1500, 1)) * 0.1 + [0, 0.3, 0.6]
    variances = np.exp(rng.normal(-7, 1.5, (1500, 1))) + np.array([0, 0.2, 0.4])
    law = Pooled(NormalMixture(np.array([0.9, 0.099, 0.001]), means, variances))
    weights, means, variances = (part.ravel() for part in law.paths.components())
    exact = NormalMixture(weights[None] / 1500, means[None], variances[None])
    loss, quantiles = crps_and_quantiles(law, np.array([outcome]), levels)
    assert loss == pytest.approx(crps(exact, np.array([outcome])), rel=1e-3)
    assert exact.cdf(quantiles)[:, 0] == pytest.approx(levels, abs=1e-4)
