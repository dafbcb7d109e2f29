import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks import volatility_study
from rateestim import StochasticVolatility, load_treasury_bills, make_model
from rateestim.exceptions import IdentificationWarning, NonPositiveRateError, ParameterError
from tests.shared import series
from tests.truth import simulated, true_model

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

PAPER = volatility_study.TRUTH.to_dict()


def test_pound_dollar_estimates_are_durbin_and_koopmans():
    returns = series("pound_dollar_returns.csv", "pdx").to_numpy()
    levels = np.r_[0, np.cumsum(returns - returns.mean())]
    results = make_model("vasicek-sv", fixed={"kappa": 0, "theta": 0}).fit(levels).results_
    mean, kappa, sigma = results.params
    assert_allclose([1 - kappa, sigma, np.exp(mean / 2)], [0.9731, 0.1726, 0.6338], atol=0.003)
    assert results.llf == pytest.approx(-918.65, abs=0.01)


@pytest.mark.parametrize(
    "source",
    [
        ("shibor.csv", "3M", "2009", "2011"),
        ("r007.csv", "R007", "2012", "2013"),
        ("pribor_3m.csv", "rate", "2003", "2005"),
    ],
)
def test_no_model_scores_below_one_that_it_nests(source):
    rates = series(*source)
    llf = np.array(
        [
            [StochasticVolatility(gamma, regimes).fit(rates).results_.llf for regimes in (1, 2)]
            for gamma in (0, 0.5, 1, 1.5, None)
        ]
    )
    assert (llf[-1] >= llf - 1e-3).all()
    assert (llf[:, 1] >= llf[:, 0] - 1e-3).all()


def test_the_papers_parameters_and_regimes_are_recovered_and_one_regime_overstates_persistence():
    trials = [volatility_study.trial(seed) for seed in range(5)]
    estimates, covered, others = (pd.DataFrame(part) for part in zip(*trials, strict=True))
    volatility = ["vol_mean", "vol_kappa", "vol_sigma", "vol_shift"]
    assert_allclose(estimates[volatility].median(), volatility_study.TRUTH[volatility], rtol=0.15)
    assert covered.to_numpy().mean() > 0.75
    assert others["share of regimes right, smoothed"].median() > 0.93
    assert (others["persistence with one"] > others["persistence with two regimes"]).all()


def test_jumps_in_volatility_are_found_and_called_degenerate():
    rates = series("shibor.csv", "1Y", end="2012-09-10")
    with pytest.warns(IdentificationWarning, match="the high one lasts 1.1 steps"):
        two = make_model("vasicek-mssv").fit(rates)
    lasting = make_model("vasicek-mssv", fixed={"stay_low": 0.99, "stay_high": 0.99}).fit(rates)
    assert two.results_.llf > lasting.results_.llf + 40


def test_a_regime_that_adds_nothing_is_announced():
    p = {k: v for k, v in PAPER.items() if k not in ("vol_shift", "stay_low", "stay_high")}
    one = make_model("bs-sv", fixed=p, tick=0).fit([5.0])
    rates = one.simulate(1000, random_state=0)[:, 0]
    with pytest.warns(IdentificationWarning, match="regimes are degenerate"):
        two = make_model("bs-mssv", fixed=p | {"stay_low": 0.5}).fit(rates)
    assert two.results_.llf >= one.set_params(tick="auto").fit(rates).results_.llf - 1e-3


def test_mostly_unchanged_quotes_give_a_bounded_fit():
    rates = series("fed_funds_daily.csv", "DFF", "2017", "2018")
    model = make_model("vasicek-sv").fit(rates)
    assert model.results_.converged
    assert model.results_.llobs.max() <= -np.log(2 * np.pi * model.tick_**2 / 6) / 2 + 1e-6


def test_simulations_start_from_the_filtered_regime_and_switch():
    p = PAPER | {"kappa": 0.0, "vol_mean": -9.0, "vol_kappa": 1.0, "vol_sigma": 0.05}
    p |= {"vol_shift": 12.0, "stay_low": 0.9, "stay_high": 0.7}
    model = make_model("vasicek-mssv", fixed=p, tick=0).fit([0.0, 0.01, 5.0])
    changes = np.diff(model.simulate(6, 40_000, random_state=0), axis=0, prepend=5.0)
    in_high = 0.25 + 0.75 * 0.6 ** np.arange(1, 7)
    assert_allclose((np.abs(changes) > 0.06).mean(axis=1), in_high, atol=0.015)
    facts = model.results_.facts
    assert facts["Expected low regime (steps)"] == pytest.approx(10)
    assert facts["Long-run share of high regime"] == pytest.approx(0.25)


def test_smoothing_carries_on_and_ends_at_the_filtered_state():
    rates = load_treasury_bills()
    model = make_model("cir-sv").fit(rates[:150])
    later = model.smooth(rates[150:])
    pd.testing.assert_frame_equal(later, model.smooth(rates)[150:])
    assert later["log_variance"].iloc[-1] == pytest.approx(
        model.filter(rates)["log_variance"].iloc[-1]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regimes": 3}, "regimes must be one of 1, 2"),
        ({"gamma": "free"}, "None to estimate"),
        ({"gamma": 1, "fixed": {"gamma": 0.5}}, "Drop one"),
        ({"fixed": {"vol_kappa": 0}}, "long-run law"),
        ({"fixed": {"vol_sigma": 0}}, "long-run law"),
        ({"regimes": 2, "fixed": {"stay_low": 1, "stay_high": 1}}, "long-run odds"),
        ({"regimes": 2, "fixed": {"vol_shift": -1}}, "vol_shift"),
        ({"regimes": 2, "fixed": {"vol_sigma": 1e-6, "vol_shift": 3}}, "No grid spans"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ParameterError, match=message):
        StochasticVolatility(**options).fit(load_treasury_bills())


def test_only_a_gamma_of_zero_allows_negative_rates():
    rates = load_treasury_bills() - 5
    assert StochasticVolatility(fixed={"gamma": 0}).fit(rates).results_.converged
    with pytest.raises(NonPositiveRateError, match="vasicek-sv"):
        StochasticVolatility().fit(rates)


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")
def test_brief_regimes_can_be_ruled_out():
    rates = series("r007.csv", "R007", end="2008-12-31")
    free, bound = (make_model("cir-mssv", shortest_regime=n).fit(rates) for n in (1, 10))
    assert free.params_["stay_high"] < 0.5
    assert min(bound.params_["stay_low"], bound.params_["stay_high"]) >= 0.9 - 1e-9
    assert bound.results_.llf > make_model("cir-sv").fit(rates).results_.llf + 10


def test_rounding_does_not_choose_among_the_maxima_of_two_regimes():
    rates = series("shibor.csv", "1M", "2014-08-07", "2016-12-30")
    fits = [make_model("ckls-mssv").fit(rates * (1 + k * 1e-14)) for k in range(3)]
    assert np.ptp([fit.results_.llf for fit in fits]) < 0.01


def test_a_long_series_in_pieces_equals_it_whole(monkeypatch):
    model, rates = true_model("cir-mssv"), simulated("cir-mssv")[0][:200]

    def everything():
        other = model.one_step(rates).law.logpdf(rates.to_numpy()[1:] + 0.01)
        smoothed = model.smooth(rates).add_prefix("smoothed")
        return model.filter(rates)[1:].assign(pit=model.pit(rates), other=other, **smoothed)

    whole = everything()
    for module in ("quadrature", "law"):
        monkeypatch.setattr(f"rateestim.models.volatility.{module}.ROWS_A_PIECE", 27)
    np.testing.assert_allclose(everything(), whole, rtol=1e-10)


@pytest.mark.parametrize("room", [0, 3e5, 1e9])
@pytest.mark.parametrize("name", ["ckls-sv", "ckls-mssv"])
def test_the_derivatives_of_a_long_series_in_pieces_equal_those_of_it_whole(
    name, room, monkeypatch
):
    model = make_model(name, fixed=true_model(name).params_).fit(simulated(name)[0][:200])
    likelihood, space = model._problem()

    def everything():
        methods = likelihood.scores, likelihood.gradient
        return np.hstack(
            [np.ravel(part) for method in methods for part in method(space.held_point)]
        )

    whole = everything()
    monkeypatch.setattr("rateestim.models.volatility.quadrature.ROWS_A_PIECE", 27)
    monkeypatch.setattr("rateestim.models.volatility.quadrature._KEPT_BYTES", room)
    np.testing.assert_allclose(everything(), whole, rtol=1e-8, atol=1e-9)


def test_a_vast_sample_scouted_on_stretches_reaches_the_same_maximum(monkeypatch):
    rates = simulated("cir-mssv")[0]
    whole = make_model("cir-mssv").fit(rates).results_.llf
    monkeypatch.setattr("rateestim.models.volatility.search._STRETCH", len(rates) // 20)
    assert make_model("cir-mssv").fit(rates).results_.llf == pytest.approx(whole, abs=1e-3)
