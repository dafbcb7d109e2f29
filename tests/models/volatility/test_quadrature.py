import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rateestim import StochasticVolatility
from rateestim.exceptions import AccuracyWarning
from rateestim.models.volatility import verification
from tests.models.volatility.dense import dense_filter

ONE = {"kappa": 0.02, "theta": 3.0, "gamma": 0.5, "vol_mean": -7.0}
ONE |= {"vol_kappa": 0.2, "vol_sigma": 0.6}
TWO = ONE | {"vol_shift": 2.5, "stay_low": 0.9, "stay_high": 0.8}


def held(p, **options):
    return StochasticVolatility(regimes=2 if "vol_shift" in p else 1, fixed=p, **options)


def path(p, n_steps, seed=0):
    return np.r_[3.0, held(p, tick=0).fit([3.0]).simulate(n_steps, random_state=seed)[:, 0]]


@pytest.mark.parametrize(
    ("p", "nodes", "tick"),
    [
        (ONE, (-16, 2, 120), 0.0),
        (TWO, (-16, 5, 120), 0.01),
        (TWO | {"vol_kappa": 1.0}, (-13, 1, 100), 0.0),
        (TWO | {"vol_kappa": 1.7}, (-28, 16, 200), 0.0),
        (ONE | {"vol_sigma": 0.02}, (-7.6, -6.4, 150), 0.0),
        (TWO | {"vol_sigma": 0.02, "vol_shift": 1.0}, (-7.4, -5.6, 150), 0.0),
        (ONE | {"vol_sigma": 7.0, "vol_kappa": 0.6}, (-70, 50, 350), 0.001),
        (ONE | {"vol_kappa": 1e-9}, (-30, 35, 250), 0.0),
        (ONE | {"gamma": -1.0}, (-16, 3, 120), 0.0),
    ],
)
def test_densities_and_states_equal_a_dense_filter(p, nodes, tick):
    rates = path(ONE | {"gamma": p["gamma"]}, 30).round(3)
    model = held(p, tick=tick).fit(rates)
    densities, filtered, smoothed = dense_filter(p, rates, np.linspace(*nodes), tick)
    assert model.results_.notes == []
    assert_allclose(model.results_.llobs, densities, atol=2e-4)
    for frame, expected in (
        (model.filter(rates).iloc[:, 2:], filtered),
        (model.smooth(rates), smoothed),
    ):
        assert (
            frame.columns.tolist() == ["log_variance", "high_regime_probability"][: model.regimes]
        )
        assert frame.iloc[0].isna().all()
        assert_allclose(frame[1:], expected[:, : model.regimes], atol=2e-3)


@pytest.mark.parametrize(
    ("kappa", "sigma", "nodes"),
    [(0.02, 0.02, (-8, -4.3, 370)), (1.0, 0.15, (-9, -1, 200)), (0.2, 0.6, (-15, 6, 200))],
)
def test_a_move_of_fifty_deviations_is_right(kappa, sigma, nodes):
    p = ONE | {"gamma": 0.0, "kappa": 0.0, "vol_kappa": kappa, "vol_sigma": sigma}
    rates = path(p, 30)
    model = held(p, tick=0).fit(rates)
    rates[20:] += 50 * np.sqrt(model.filter(rates)["variance"][20])
    densities, _, smoothed = dense_filter(p, rates, np.linspace(*nodes))
    assert_allclose(model.score_samples(rates)[1:], densities, atol=2e-3)
    assert_allclose(model.smooth(rates)["log_variance"][1:], smoothed[:, 0], atol=2e-3)
    assert model.fit(rates).results_.llf == pytest.approx(densities.sum(), abs=2e-3)


@pytest.mark.filterwarnings("error::rateestim.exceptions.AccuracyWarning")
def test_a_fit_with_a_huge_move_ends_at_the_true_maximum():
    p = ONE | {"gamma": 0.0, "vol_sigma": 0.1}
    rates = path(p, 1500)
    rates[700:] += 50 * np.diff(rates).std()
    model = StochasticVolatility(0, fixed={"vol_sigma": 0.1}, tick=0).fit(rates)
    for name in ("vol_mean", "vol_kappa"):
        for factor in (0.99, 1.01):
            nearby = model.params_ | {name: factor * model.params_[name]}
            assert held(nearby, tick=0).fit(rates).results_.llf < model.results_.llf


def test_a_move_beyond_floating_point_is_finite_and_announced():
    p = ONE | {"vol_sigma": 0.02}
    rates = path(p, 30)
    model = held(p, tick=0).fit(rates)
    rates[20:] += 1000
    with pytest.warns(AccuracyWarning, match="at step 20 is beyond"):
        scores, smoothed = model.score_samples(rates), model.smooth(rates)
    assert np.isfinite(scores[1:]).all()
    assert np.isfinite(smoothed[1:]).all(axis=None)


def test_a_grid_that_is_too_coarse_is_announced(monkeypatch):
    for name in ("SCORING", "SEARCHING"):
        coarse = getattr(verification, name)._replace(coarseness=3.0)
        monkeypatch.setattr(verification, name, coarse)
    with pytest.warns(AccuracyWarning, match="finer grid"):
        held(ONE).fit(path(ONE, 500))


def test_with_almost_no_shocks_the_law_is_normal():
    p, rates = ONE | {"vol_sigma": 1e-7}, path(ONE, 50)
    before = rates[:-1]
    law = stats.norm(before + 0.02 * (3 - before), np.sqrt(before * np.exp(-7)))
    model = held(p, tick=0).fit(rates)
    assert_allclose(model.results_.llobs, law.logpdf(rates[1:]), atol=1e-7)
    assert_allclose(model.pit(rates)[1:], law.cdf(rates[1:]), atol=1e-9)


def test_the_law_gives_the_filters_own_densities_by_every_route():
    rates = path(TWO, 40)
    law, outcome, _, _ = held(TWO).fit(rates).one_step(rates)
    densities = law.logpdf(outcome)
    assert_allclose(law.logpdf(outcome[None])[0], densities, atol=1e-8)
    assert law.take(-1).logpdf(outcome[-1:]) == pytest.approx(densities[-1], abs=1e-8)
    weights, means, variances = law.components()
    summed = (weights * stats.norm.pdf(outcome[:, None], means, np.sqrt(variances))).sum(axis=1)
    assert_allclose(np.log(summed), densities, atol=1e-8)


@pytest.mark.parametrize(
    "p",
    [
        ONE | {"vol_kappa": 1e-4},
        TWO | {"vol_kappa": 1.4},
        TWO | {"vol_sigma": 0.03},
        TWO | {"vol_sigma": 7.0},
    ],
)
def test_derivatives_are_exact(p):
    model = StochasticVolatility(regimes=2 if "vol_shift" in p else 1)
    likelihood = model._likelihood(model._prepare(path(TWO, 100).round(3))[2])
    point = np.array(list(p.values()))
    expected = np.array(
        [
            (likelihood.rows(point + shift) - likelihood.rows(point - shift)) / (2 * shift.sum())
            for shift in np.diag(1e-6 * point)
        ]
    )
    size = np.abs(expected).max(axis=1)
    assert_allclose((likelihood.scores(point)[1] - expected) / size[:, None], 0, atol=1e-4)
    assert_allclose((likelihood.gradient(point)[1] - expected.sum(axis=1)) / size, 0, atol=1e-4)
