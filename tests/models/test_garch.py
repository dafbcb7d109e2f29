import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import stats

from rateestim import GARCH, GARCHJump, load_treasury_bills, make_model
from rateestim.exceptions import BoundaryWarning, IdentificationWarning, InputError, ParameterError
from rateestim.models.garch.recursion import Recursion
from tests.shared import overnight_shibor, series
from tests.truth import TRUTH, simulated, true_model

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

FAMILY = ["garch", *(f"garch-jump-{number}" for number in range(1, 5))]


def by_arch(rates):
    return arch_model(rates, mean="AR", lags=1, rescale=False)


@pytest.mark.parametrize("n_rows", [40, 1500])
def test_the_likelihood_is_that_of_arch(n_rows):
    rates = simulated("garch")[0][:n_rows]
    model = GARCH(tick=0, fixed=TRUTH["garch"]).fit(rates)
    theirs = by_arch(rates).fix(list(TRUTH["garch"].values()))
    assert model.results_.llf == pytest.approx(theirs.loglikelihood, abs=1e-8)
    assert_allclose(model.filter(rates)["variance"], theirs.conditional_volatility**2)
    ahead = theirs.forecast(horizon=10)
    expected = np.c_[ahead.mean.iloc[-1], np.sqrt(ahead.variance.iloc[-1])]
    assert_allclose(model.forecast(10)[["mean", "std"]], expected, rtol=1e-4)


@pytest.mark.parametrize(("ours", "theirs"), [("robust", "robust"), ("hessian", "classic")])
def test_standard_errors_are_those_of_arch(ours, theirs):
    rates = 100 * simulated("garch")[0]
    expected = by_arch(rates).fit(disp="off", cov_type=theirs).std_err
    assert_allclose(GARCH(tick=0, cov_type=ours).fit(rates).results_.bse, expected, rtol=0.02)


@pytest.mark.parametrize(
    ("sample", "least"),
    [
        (("shibor.csv", "1M", None, "2012-09-10"), 1262.49),
        (("r007.csv", "R007", None, "2009-06-03"), 3318),
    ],
)
def test_the_highest_of_several_maxima_is_found_and_arch_agrees(sample, least):
    rates = series(*sample)
    results = GARCH(tick=0).fit(rates).results_
    assert results.llf > least
    assert by_arch(rates).fix(results.params).loglikelihood == pytest.approx(results.llf, abs=1e-7)


def test_a_drifting_variance_beside_clustered_jumps_is_found():
    rates = series("fed_funds_daily.csv", "DFF", "1998-01-23", "2003-08-14")
    weekdays = rates[rates.index.day_of_week < 5]
    assert make_model("garch-jump-2").fit(weekdays).results_.llf > 1182.5  # another is 1159.4


@pytest.mark.parametrize("seed", range(3))
def test_the_compiled_search_takes_the_steps_of_the_plain_one(seed, monkeypatch):
    rates = true_model("garch").simulate(300, random_state=seed)
    compiled = GARCH().fit(rates).params_
    monkeypatch.setattr(Recursion, "compiled_ascent", None)
    assert GARCH().fit(rates).params_ == compiled


def test_an_integrated_variance_is_reported_with_errors_along_the_limit():
    with pytest.warns(BoundaryWarning, match=r"alpha \+ beta ≤ 1"):
        results = GARCH().fit(overnight_shibor()).results_
    assert results.converged
    assert results.facts["Persistence, alpha + beta"] == pytest.approx(1, abs=1e-11)
    assert results.bse["alpha"] == pytest.approx(results.bse["beta"])
    assert (results.bse > 0).all()


@pytest.mark.parametrize(
    "sample",
    [("pribor_3m.csv", "rate", "1999", "2004"), ("fed_funds_daily.csv", "DFF", "2019", "2022")],
)
def test_unchanged_days_give_bounded_fits_in_the_order_of_nesting(sample):
    rates = series(*sample)
    fits = [make_model(name).fit(rates) for name in FAMILY]
    llf = [fit.results_.llf for fit in fits]
    foresight = (len(rates) - 1) * stats.norm.logpdf(0, scale=fits[0].tick_ / np.sqrt(6))
    assert llf[0] <= llf[1] <= llf[2] <= min(llf[3:]) <= max(llf[3:]) < foresight


def test_jumps_never_lower_the_likelihood_of_a_series_without_any():
    llf = [make_model(name).fit(simulated("garch")[0][:500]).results_.llf for name in FAMILY]
    assert np.diff(llf[:4]).min() > -1e-6
    assert llf[4] > llf[2] - 1e-6


def test_the_filter_follows_the_formulas():
    p, rates = TRUTH["garch-jump-4"], simulated("garch-jump-4")[0][:200].copy()
    rates.iloc[100:] += 40  # a move of hundreds of standard deviations
    states = true_model("garch-jump-4", tick=0.01).filter(rates)[1:]
    r, rounding = rates.to_numpy()[:-1], 0.01**2 / 6
    shocks = rates.to_numpy()[1:] - p["const"] - p["ar"] * r
    variance, intensity = states["garch_variance"].to_numpy(), states["intensity"].to_numpy()
    mean = p["jump_mean"] + p["jump_mean_slope"] * r
    size = p["jump_std"] ** 2 + p["jump_var_slope"] * variance
    j = np.arange(1000)[:, None]
    terms = stats.poisson.logpmf(j, intensity)
    terms += stats.norm.logpdf(shocks, j * mean, np.sqrt(variance + rounding + j * size))
    posterior = np.exp(terms - terms.max(axis=0))
    posterior /= posterior.sum(axis=0)
    surprise = (j * posterior).sum(axis=0) - intensity
    assert states["expected_jumps"].max() > 20
    assert_allclose(states["intensity_residual"], surprise, atol=1e-8)
    assert_allclose(states["jump_probability"], 1 - posterior[0], atol=1e-9)
    following = (
        p["intensity_const"] + p["intensity_ar"] * intensity + p["intensity_shock"] * surprise
    )
    assert_allclose(intensity[1:], following[:-1])
    assert_allclose(variance[1:], (p["omega"] + p["alpha"] * shocks**2 + p["beta"] * variance)[:-1])
    assert_allclose(states["mean"], p["const"] + p["ar"] * r + mean * intensity)
    assert_allclose(states["jump_variance"], (size + mean**2) * intensity)
    assert_allclose(states["variance"], variance + rounding + states["jump_variance"])


class TestRegressors:
    dates = pd.bdate_range("2000-01-03", periods=4011)
    friday = pd.Series(dates.day_of_week == 4, dates, name="friday")
    truth = TRUTH["garch-jump-2"] | {"mean_friday": 0.02, "intensity_friday": 1.0}

    def model(self, **options):
        # Shuffled, to show that the dates align them and not the order.
        shuffled = self.friday.sample(frac=1, random_state=0)
        return GARCHJump(exog_mean=shuffled, exog_intensity=shuffled, **options)

    @pytest.fixture
    def rates(self):
        start = self.model(fixed=self.truth).fit(pd.Series(3.0, self.dates[:1]))
        path = start.simulate(4000, random_state=0, dates=self.dates[1:4001])
        return pd.Series(path[:, 0], self.dates[1:4001])

    def test_their_effects_are_recovered(self, rates):
        results = self.model().fit(rates).results_
        assert ((results.params - pd.Series(self.truth)).abs() < 3.5 * results.bse).all()
        assert results.tvalues[["mean_friday", "intensity_friday"]].min() > 5

    def test_their_scores_equal_finite_differences(self, rates):
        model = self.model()
        _, _, sample, space = model._prepare(rates[:300])
        likelihood, point = (
            model._likelihood(sample),
            np.array([self.truth[n] for n in space.names]),
        )
        expected = [
            (likelihood.gradient(point + shift)[0] - likelihood.gradient(point - shift)[0])
            / (2 * shift.sum())
            for shift in np.diag(1e-6 * point)
        ]
        assert_allclose(likelihood.gradient(point)[1], expected, rtol=1e-4)
        assert_allclose(likelihood.scores(point)[1].sum(axis=1), expected, rtol=1e-4)

    def test_a_forecast_needs_their_future_values(self, rates):
        model, coming = self.model(fixed=self.truth).fit(rates), self.dates[4001:4006]
        with pytest.raises(InputError, match=r"future values of its regressors \['friday'\]"):
            model.forecast(5)
        with pytest.raises(InputError, match="no row for the step on 2015-05-08"):
            model.forecast(5, exog=self.friday[coming][:3])
        assert_allclose(
            model.forecast(5, dates=coming), model.forecast(5, exog=self.friday[coming])
        )
        on, off = (model.forecast(1, exog={"friday": [value]}).iloc[0] for value in (1, 0))
        assert on["mean"] > off["mean"] + 0.02
        assert on["std"] > off["std"]

    def test_a_missing_date_is_named(self, rates):
        with pytest.raises(InputError, match="'friday' has no finite value on 2000-01-10"):
            GARCH(exog_mean=self.friday.drop(pd.Timestamp("2000-01-10"))).fit(rates)
        with pytest.raises(InputError, match="aligned by date"):
            GARCH(exog_mean=self.friday).fit(rates.to_numpy())
        with pytest.raises(ParameterError, match="Rename"):
            GARCHJump(exog_intensity=self.friday.rename("const")).fit(rates)


@pytest.mark.parametrize("n_steps", [*range(1, 10), 16, 2001, 20_000])
@pytest.mark.parametrize("beta", [0.0, 0.7, 0.999])
def test_the_backward_gradient_is_the_sum_of_the_forward_scores(n_steps, beta):
    rates = 3 + np.random.default_rng(n_steps).normal(0, 0.1, n_steps + 1).cumsum()
    fixed = {"const": 0.05, "ar": 0.98, "omega": 0.002, "alpha": 1 - max(beta, 0.7), "beta": beta}
    model = GARCH(fixed=fixed, tick=0.01)
    likelihood = model._likelihood(model._prepare(rates)[2])
    rows, scores = likelihood.scores(np.array(list(fixed.values())))
    llf, gradient = likelihood.gradient(np.array(list(fixed.values())))
    assert llf == pytest.approx(rows.sum(), rel=1e-12)
    assert_allclose(gradient, scores.sum(axis=1), rtol=1e-9)


@pytest.mark.parametrize("unit", [1e-60, 1.0, 1e60])
def test_the_gradient_with_regressors_holds_in_any_units(unit):
    rng, dates = np.random.default_rng(0), pd.bdate_range("2020", periods=203)
    rates = pd.Series(unit * (3 + rng.normal(0, 0.1, 203).cumsum()), dates)
    model = GARCH(exog_mean=pd.DataFrame(rng.normal(size=(203, 2)), dates, ["a", "b"]), tick=0)
    likelihood = model._likelihood(model._prepare(rates)[2])
    point = np.array([0.05 * unit, 0.98, 0.002 * unit**2, 0.3, 0.6, 0.01 * unit, -0.02 * unit])
    (rows, scores), (llf, gradient) = likelihood.scores(point), likelihood.gradient(point)
    assert llf == pytest.approx(rows.sum(), rel=1e-12)
    assert_allclose(gradient, scores.sum(axis=1), rtol=1e-9)
    for omega in (0.0, -point[2], np.inf, np.nan):
        point[2:5] = omega, 0.0, 0.0
        assert not likelihood.gradient(point)[0] > -np.inf


@pytest.mark.parametrize("n_steps", [1, 2, 300])
@pytest.mark.parametrize("name", FAMILY[1:])
def test_with_jumps_too_the_gradient_is_the_sum_of_the_scores(name, n_steps):
    rates = true_model(name).simulate(n_steps + 1, random_state=0)
    model = make_model(name, fixed=TRUTH[name])
    _, _, sample, space = model._prepare(rates)
    rows, scores = model._likelihood(sample).scores(space.held_point)
    llf, gradient = model._likelihood(sample).gradient(space.held_point)
    assert llf == pytest.approx(rows.sum(), rel=1e-12)
    assert_allclose(gradient, scores.sum(axis=1), rtol=1e-8, atol=1e-10)


def test_a_start_a_rounding_error_from_a_bound_ends_on_it():
    sizes = np.tile([0.02, 0.1], 150)  # a large move follows a small one, so alpha would be < 0
    rates = 3 + (sizes * np.random.default_rng(3).normal(size=300)).cumsum()
    model = GARCH(fixed={"beta": 0.0}).fit(rates)
    assert model.params_["alpha"] == 0
    model.params_["alpha"] = 1e-20
    results = model.set_params(warm_start=True).fit(rates).results_
    assert results.params["alpha"] == 0
    assert results.bse.isna().tolist() == [False, False, False, True]


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")
def test_rounding_does_not_choose_the_maximum_on_sticky_rates():
    rates = series("fed_funds_daily.csv", "DFF", "1990", "1994")
    found = [
        make_model("garch-jump-4").fit(rates * (1 + e)).results_.llf for e in (0, 1e-13, 3e-13)
    ]
    assert np.ptp(found) < 0.01


@pytest.mark.parametrize("months", [("1994-03", "2005-01"), ("1994-09", "2005-03")])
def test_rounding_does_not_choose_the_maximum_where_one_step_is_the_only_jump(months):
    rates = series("pribor_3m.csv", "rate", *months).resample("ME").last()
    fits = [make_model("garch-jump-4").fit(rates * (1 + k * 1e-14)) for k in range(5)]
    assert np.ptp([fit.results_.llf for fit in fits]) < 0.01


@pytest.mark.parametrize("rows", [slice(None), slice(-120, None)])
def test_rounding_does_not_choose_among_the_maxima_of_jumps_that_follow_the_variance(rows):
    bills = load_treasury_bills()[rows]
    fits = [GARCHJump(jump_size="garch").fit(bills * (1 + k * 1e-14)) for k in range(4)]
    assert np.ptp([fit.results_.llf for fit in fits]) < 0.05


@pytest.mark.filterwarnings("ignore::rateestim.exceptions.BoundaryWarning")
@pytest.mark.parametrize("name", FAMILY[1:])
def test_jumps_of_one_size_are_named_and_can_be_ruled_out(name):
    rng = np.random.default_rng(4)
    rates = 3 + (rng.normal(0, 0.02, 150) + 0.25 * (np.arange(150) == 70)).cumsum()
    with pytest.warns(IdentificationWarning, match="least_jump_std=0.5"):
        free = make_model(name).fit(rates)
    bound = make_model(name, least_jump_std=0.5).fit(rates)
    typical = np.sqrt(np.mean(np.diff(rates) ** 2))
    assert free.params_["jump_std"] < 0.01 * typical
    assert bound.params_["jump_std"] >= 0.5 * typical * (1 - 1e-7)


def test_a_floor_under_the_jumps_spread_leaves_a_sound_fit_alone():
    rates = simulated("garch-jump-1")
    free, bound = (make_model("garch-jump-1", least_jump_std=x).fit(rates) for x in (0, 0.5))
    assert bound.results_.llf == pytest.approx(free.results_.llf, abs=1e-6)
    assert not any("degenerate" in str(warning) for warning in free.results_.warnings)
    with pytest.raises(ParameterError, match="least_jump_std must be from 0"):
        GARCHJump(least_jump_std=-1).fit(rates)
