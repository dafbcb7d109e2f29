import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import logsumexp

from benchmarks import volatility_study
from rateestim import compare, load_model, load_treasury_bills, make_model
from rateestim.exceptions import AccuracyWarning, InputError, ParameterError
from tests.shared import overnight_shibor, series

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

PAPER = volatility_study.TRUTH.to_dict()
JUMPS = {
    "kappa": 4.0,
    "theta": 3.0,
    "sigma": 0.5,
    "jump_rate": 25.0,
    "jump_mean": 0.05,
    "jump_std": 0.2,
}


def particle(name, n_particles=2000, **options):
    return make_model(name, method="particle", n_particles=n_particles, **{"n_jobs": 1} | options)


def jump_path(name, p, n_steps):
    return make_model(name, fixed=p, dt=0.004, tick=0).fit([3.0]).simulate(n_steps, 1, 0)[:, 0]


@pytest.mark.parametrize(
    ("name", "changes", "decimals"),
    [
        ("bs-mssv", {}, 4),
        ("bs-mssv", {"vol_sigma": 2.0, "vol_kappa": 0.4, "stay_low": 0.9}, 4),
        ("vasicek-mssv", {"vol_sigma": 5.0, "vol_kappa": 0.5}, 0),
    ],
)
def test_at_held_parameters_it_agrees_with_quadrature_within_its_error(name, changes, decimals):
    rates, p = volatility_study.simulate(0, rows=200)[0].round(decimals), PAPER | changes
    exact = make_model(name, fixed=p).fit(rates)
    runs = [particle(name, 4000, fixed=p, random_state=i).fit(rates).results_ for i in range(12)]
    errors = np.array([run.llf for run in runs]) - exact.results_.llf
    assert 0 < errors.std() < 0.3
    assert abs(errors.mean()) < 3.5 * stats.sem(errors)
    states = sum(run.states for run in runs) / len(runs)
    assert_allclose(states, exact.filter(rates).iloc[1:, 2:], atol=0.05 * p["vol_sigma"])
    assert not runs[0].marginal


def test_a_plain_filter_can_begin_with_one_rate():
    rates = volatility_study.simulate(0, rows=30)[0]
    whole, begun = (particle("bs-mssv", fixed=PAPER, tick=0).fit(x) for x in (rates, rates[:1]))
    assert_array_equal(begun.update(rates[1:]).results_.llobs, whole.results_.llobs)
    assert begun.results_.posterior.empty
    assert "particle filter" in str(begun.results_.summary())


def test_fat_tailed_days_do_not_starve_it():
    rates = overnight_shibor()
    exact = make_model("ckls-sv").fit(rates)
    results = particle("ckls-sv", 4000, fixed=exact.params_).fit(rates).results_
    assert results.ess.min() > 400
    assert results.llf == pytest.approx(exact.results_.llf, abs=1.5)


@pytest.mark.parametrize("name", ["jump-vasicek", "jump-exponential-vasicek"])
def test_with_jumps_and_held_parameters_it_is_exact(name):
    rates, options = load_treasury_bills(), {"fixed": JUMPS | {"kappa": 0.1, "jump_rate": 1.0}}
    exact = make_model(name, dt="calendar", **options).fit(rates)
    results = particle(name, 100, dt="calendar", **options).fit(rates).results_
    assert_allclose(results.llobs, exact.results_.llobs, atol=1e-10)
    assert_allclose(results.states, exact.filter(rates)[["jump_probability"]][1:], atol=1e-10)


def test_posterior_and_marginal_likelihood_equal_direct_integration():
    rates = jump_path("jump-vasicek", JUMPS, 300)
    options = {"dt": 0.004, "tick": 0}
    others = {name: value for name, value in JUMPS.items() if name != "sigma"}
    model = particle("jump-vasicek", 20_000, fixed=others, priors={"sigma": (0.2, 1.8)}, **options)
    results = model.fit(rates).results_
    logs, width = np.linspace(np.log(0.3), np.log(0.8), 150, retstep=True)
    prior = stats.norm.logpdf(logs, np.log(0.6), np.log(3) / stats.norm.ppf(0.95))
    fits = [
        make_model("jump-vasicek", fixed=others | {"sigma": s}, **options) for s in np.exp(logs)
    ]
    joint = prior[:, None] + np.array([fit.fit(rates).results_.llobs for fit in fits]).cumsum(
        axis=1
    )
    assert results.llf == pytest.approx(logsumexp(joint[:, -1]) + np.log(width), abs=0.15)
    for row in (150, -1):
        weights = np.exp(joint[:, row] - logsumexp(joint[:, row]))
        ends = np.interp([0.05, 0.95], weights.cumsum() - weights / 2, np.exp(logs))
        assert_allclose(
            results.learning["sigma"].iloc[row], [weights @ np.exp(logs), *ends], rtol=0.02
        )
    assert_allclose(results.priors.loc["sigma"], [0.2, 1.8])


@pytest.mark.parametrize(
    ("name", "changes"),
    [("jump-vasicek", {}), ("jump-exponential-vasicek", {"theta": 1.1, "sigma": 0.15})],
)
def test_jump_parameters_are_recovered(name, changes):
    p = JUMPS | changes
    results = particle(name, 10_000, dt=0.004).fit(jump_path(name, p, 1500)).results_
    assert ((results.params - pd.Series(p)).abs() < 4 * results.bse).all()
    assert results.params["sigma"] == pytest.approx(p["sigma"], rel=0.1)
    assert not any("lost" in note for note in results.notes)


def test_the_papers_parameters_and_regimes_are_recovered():
    rates, regimes = volatility_study.simulate(0)
    results = particle("bs-mssv", 10_000).fit(rates).results_
    volatility = ["vol_mean", "vol_kappa", "vol_sigma", "vol_shift"]
    assert_allclose(results.params[volatility], volatility_study.TRUTH[volatility], rtol=0.35)
    known = make_model("bs-mssv", fixed=PAPER).fit(rates).filter(rates)[1:]
    learned_right, known_right = (
        ((states["high_regime_probability"] > 0.5) == regimes).mean()
        for states in (results.states, known)
    )
    assert learned_right > known_right - 0.05 > 0.75


@pytest.mark.parametrize("name", ["ckls-mssv", "jump-vasicek"])
def test_a_seed_gives_one_result_on_any_number_of_threads(name):
    rates = load_treasury_bills()[:40]
    one, *others = (particle(name, 17_000, n_jobs=n).fit(rates).results_ for n in (1, 2, 3, 4))
    for other in others:
        assert_array_equal(other.llobs, one.llobs)
        assert_array_equal(other.learning, one.learning)
    assert particle(name, 17_000, random_state=1).fit(rates).results_.llf != one.llf


@pytest.mark.parametrize("name", ["cir-mssv", "jump-vasicek"])
def test_update_goes_on_learning_as_if_it_had_never_stopped(name, tmp_path):
    rates = load_treasury_bills()
    early = particle(name, tick=0.01).fit(rates[:100])
    priors = {key: tuple(ends) for key, ends in early.results_.priors.iterrows()}
    whole = particle(name, tick=0.01, priors=priors).fit(rates)
    early.save(tmp_path / "model.json")
    before = early.results_.learning
    for model in (load_model(tmp_path / "model.json"), pickle.loads(pickle.dumps(early))):
        model.update(rates[100:101]).update(rates[101:])
        pd.testing.assert_frame_equal(model.results_.learning, whole.results_.learning, rtol=1e-5)
        assert model.results_.llf == pytest.approx(whole.results_.llf)
        assert_allclose(model.forecast(3), whole.forecast(3), rtol=1e-5)
    old = early.results_
    early.update(rates[100:].to_numpy())
    assert early.results_.nobs == len(rates) - 1
    pd.testing.assert_frame_equal(old.learning, before)


def test_on_a_calendar_it_refuses_new_rates_without_dates():
    model = particle("jump-vasicek", 100, dt="calendar").fit(load_treasury_bills()[:20])
    with pytest.raises(InputError, match="need dates"):
        model.update([3.0])


@pytest.mark.parametrize("name", ["ckls-sv", "jump-exponential-vasicek"])
def test_units_do_not_matter(name):
    rates = load_treasury_bills()[:80]
    percent, points = (particle(name).fit(rates * factor) for factor in (1, 100))
    assert points.results_.llf + 79 * np.log(100) == pytest.approx(percent.results_.llf, abs=1e-6)
    assert_allclose(points.forecast(1) / 100, percent.forecast(1), rtol=1e-6)


def test_memory_does_not_grow_with_particles_times_rows():
    rates, peaks = jump_path("jump-vasicek", JUMPS, 500), []
    for n_rows in (20, 50, 500):
        tracemalloc.start()
        particle("jump-vasicek", 10_000).fit(rates[:n_rows])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_a_posterior_that_outruns_the_particles_is_announced():
    with pytest.warns(AccuracyWarning, match="lost the posterior"):
        particle("bs-sv", renewal=False).fit(series("r007.csv", "R007", end="2008-12-31"))


def test_a_collapse_is_announced():
    rates = volatility_study.simulate(0, rows=60)[0]
    rates[40:] += 100
    with pytest.warns(AccuracyWarning, match="At step 40 the 2,000 particles"):
        results = particle("bs-mssv", fixed=PAPER | {"vol_sigma": 0.05}).fit(rates).results_
    assert np.isfinite(results.llf)


def test_a_marginal_likelihood_is_labelled_and_kept_apart():
    rates = load_treasury_bills()
    model = particle("cir-sv").fit(rates)
    text = str(model.results_.summary())
    assert "Marginal log-likelihood" in text
    assert "AIC" not in text
    table = compare(["vasicek", particle("cir-sv")], rates).table
    assert table["likelihood"].tolist() == ["maximum", "marginal"]
    assert table["bic"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bayes"}, "method must be one of"),
        ({"n_particles": 10}, "100 or more"),
        ({"n_particles": 10**9}, "past the limit"),
        ({"discount": 1.5}, "discount must lie"),
        ({"n_jobs": 0}, "number of workers"),
        ({"priors": {"sigma": (0, 1)}}, "0 < lower < upper"),
        ({"priors": {"theta": 3}}, "its 90% interval"),
        ({"priors": {"mu": (0, 1)}}, "parameters to learn are kappa"),
        ({"priors": {"theta": (0, 1)}, "method": "ml"}, "Only method='particle'"),
        ({"jumps": "poisson"}, "one jump a step"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ParameterError, match=message):
        make_model("jump-vasicek", **{"method": "particle"} | options).fit(load_treasury_bills())


def test_maximum_likelihood_loads_no_particle_code():
    script = (
        "import sys, rateestim\n"
        "for name in ('jump-vasicek', 'cir-sv'):\n"
        "    rateestim.make_model(name).fit(rateestim.load_treasury_bills())\n"
        "print([name for name in sys.modules if 'particle' in name])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
