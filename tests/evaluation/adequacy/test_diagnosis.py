import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import chi2
from sklearn.pipeline import make_pipeline
from statsmodels.stats.diagnostic import acorr_ljungbox

from rateestim import Log, Merton, Vasicek, diagnose, list_models, load_treasury_bills
from rateestim.evaluation.adequacy.residual_tests import shuffled_west_cho, west_cho
from rateestim.exceptions import InputError
from tests.truth import simulated, true_model

N = 600
RNG = np.random.default_rng(0)
NORMAL = RNG.standard_normal(N)
SHOCKS = {
    "mean": lfilter([1], [1, -0.3], NORMAL),
    "variance": NORMAL * np.repeat([1.0, 2.0] * 5, N // 10),
    "skew": RNG.gamma(6, size=N),
    "tails": RNG.laplace(size=N),
}


@pytest.mark.parametrize("aspect", SHOCKS)
def test_it_names_what_is_wrong(aspect):
    rates = np.cumsum(np.append(0, SHOCKS[aspect]))
    diagnosis = diagnose("merton", rates, refit=False)
    assert diagnosis.misspecified[0] == aspect
    assert f"the {aspect} (" in diagnosis.verdict
    assert not diagnosis.adequate


def test_it_still_names_the_skew_when_it_allows_for_estimation():
    assert "skew" in diagnose("merton", np.cumsum(SHOCKS["skew"][:300])).misspecified


def test_it_says_which_way_new_rates_are_missed():
    model = Merton(fixed={"mu": 0, "sigma": 2}).fit([0.0])
    diagnosis = diagnose(model, np.cumsum(np.append(0, NORMAL + 0.5)))
    assert not diagnosis.in_sample
    assert "runs above the forecasts" in diagnosis.verdict
    assert "too wide" in diagnosis.verdict


def test_every_true_model_passes_but_for_chance():
    diagnoses = {n: diagnose(true_model(n), simulated(n)[0][: N + 1]) for n in list_models()}
    assert sum(not diagnosis.adequate for diagnosis in diagnoses.values()) <= 3
    assert all(diagnosis.table.notna().all(axis=None) for diagnosis in diagnoses.values())
    assert "West-Cho, intensity residuals" in diagnoses["garch-jump-2"].table.index


def test_in_sample_by_default_and_for_pipelines():
    rates = load_treasury_bills()[:"2007"]
    piped = diagnose(make_pipeline(Log(), Vasicek()).fit(rates))
    assert piped.in_sample
    assert piped.statistic == pytest.approx(diagnose("exponential-vasicek", rates).statistic)
    with pytest.raises(InputError, match="not fitted"):
        diagnose("vasicek")
    with pytest.raises(InputError, match="Too few rows"):
        diagnose(Vasicek().fit(rates[:-5]), rates[-5:])


def test_west_cho_is_ljung_box_where_the_variance_is_constant():
    signs = np.random.default_rng(0).permutation(np.repeat([-1.0, 1.0], 5000))
    expected = acorr_ljungbox(signs, [10]).iloc[0].tolist()
    assert west_cho(signs, 10) == pytest.approx(expected, rel=5e-3)


def test_shuffling_keeps_the_size_on_squares_where_chi2_loses_it():
    squares = np.random.default_rng(0).standard_t(3, (1500, 300)) ** 2
    shuffled = [shuffled_west_cho(x, 10, 19, seed)[1] for seed, x in enumerate(squares)]
    assert 0.03 <= np.mean(np.array(shuffled) <= 0.05) <= 0.07
    assert np.mean([west_cho(x, 10)[1] < 0.05 for x in squares]) > 0.2


def test_west_cho_keeps_its_size_where_ljung_box_loses_it():
    series = np.random.default_rng(0).standard_normal((400, 500)) * np.repeat([1, 1, 1, 1, 5], 100)
    assert 0.03 <= np.mean([west_cho(x, 5)[1] < 0.05 for x in series]) <= 0.07
    plain = [acorr_ljungbox(x, [5])["lb_stat"].item() for x in series[:100]]
    assert np.mean(plain > chi2.isf(0.05, 5)) > 0.3


def test_rows_that_the_fit_has_seen_are_not_passed_off_as_new():
    rates = load_treasury_bills()
    model = Vasicek().fit(rates[:150])
    assert "fitted to 149 of these steps" in diagnose(model, rates, n_simulations=19).notes[0]
    assert "fitted to" not in " ".join(diagnose(model, rates[150:], n_simulations=19).notes)


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")
def test_rounding_alone_does_not_reject_a_true_model():
    rates = (simulated("vasicek")[0][:1200] / 10).round(2)
    assert diagnose("vasicek", rates).adequate
