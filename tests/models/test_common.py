"""What every model of the catalogue must do."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from statsmodels.base.model import LikelihoodModelResults

from rateestim import list_models, make_model
from rateestim.core.registry import model_name
from rateestim.exceptions import NonPositiveRateError
from rateestim.models.catalogue import CATALOGUE
from tests.truth import DT, TRUTH, fitted, simulated, true_model

pytestmark = [
    pytest.mark.parametrize("name", list_models()),
    pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning"),
]


def test_density_integrates_to_one_and_agrees_with_the_rest_of_the_law(name):
    law = fitted(name).forecast_laws([1])[1]
    centre, spread = law.ppf(0.5)[0], np.sqrt(law.var()[0])
    t = np.linspace(-12, 12, 40_001)
    x = centre + 1e-3 * spread * np.sinh(t)
    mass = np.exp(law.logpdf(x[:, None])[:, 0]) * 1e-3 * spread * np.cosh(t) * (t[1] - t[0])
    assert mass.sum() == pytest.approx(1, abs=1e-6)
    assert mass @ x == pytest.approx(law.mean()[0], rel=1e-6)
    assert mass @ (x - law.mean()) ** 2 == pytest.approx(spread**2, rel=1e-3)
    assert_allclose((mass.cumsum() - mass / 2)[::500], law.cdf(x[::500, None])[:, 0], atol=1e-6)
    levels = np.array([[0.001], [0.3], [0.99]])
    assert_allclose(law.cdf(law.ppf(levels)), levels, rtol=1e-8)


def test_simulated_steps_have_uniform_independent_transforms(name):
    model, transforms = true_model(name), []
    for _, path in simulated(name, 2000, 12).items():
        steps = model.one_step(path.to_numpy(), follows=True)
        transforms.append(steps.law.cdf(steps.outcome))
    z = np.concatenate(transforms)
    assert stats.kstest(z, "uniform").pvalue > 1e-3
    for x in (z, np.abs(z - 0.5)):
        assert abs(np.corrcoef(x[1:], x[:-1])[0, 1]) < 3.5 / np.sqrt(len(z))


def test_parameters_are_recovered_and_their_intervals_cover(name):
    paths = simulated(name, 2000, 12 if CATALOGUE[name].family in ("garch", "volatility") else 40)
    truth = pd.Series(TRUTH[name])
    fits = [make_model(name).fit(path).results_ for _, path in paths.items()]
    assert all(fit.converged for fit in fits)
    errors = pd.DataFrame([(fit.params - truth) / fit.bse for fit in fits])[truth.index]
    assert errors.notna().mean().min() >= 0.5  # a weakly identified one may end on its bound
    assert (errors.median().abs() < 1).all()
    assert (errors.abs() < 1.96).sum().sum() / errors.count().sum() > 0.85
    assert errors.abs().stack().median() > 0.4  # nor are the intervals too wide


def test_scores_equal_finite_differences_of_the_density(name):
    model = make_model(name, dt=DT)
    rates = simulated(name)[0][:300].round(3)
    _, _, sample, space = model._prepare(rates)
    values = dict.fromkeys(space.names, 0.1) | TRUTH[name] | space.held  # calendar effects too
    point = np.array([values[parameter] for parameter in space.names])
    likelihood = model._likelihood(sample)
    rows, scores = likelihood.scores(point)
    total, gradient = likelihood.gradient(point)

    def public_rows(held):
        return clone(model).set_params(fixed=held).fit(rates).score_samples(rates).to_numpy()[1:]

    assert_allclose(rows, public_rows(values), atol=1e-4)
    assert total == pytest.approx(rows.sum(), abs=1e-6)
    for parameter in space.free:
        i, step = space.names.index(parameter), 1e-6 * (abs(values[parameter]) or 1)
        shift = step * np.eye(len(point))[i]
        expected = (likelihood.rows(point + shift) - likelihood.rows(point - shift)) / (2 * step)
        size = np.abs(expected).max()
        assert_allclose(scores[i], expected, atol=2e-4 * size, err_msg=parameter)
        assert gradient[i] == pytest.approx(scores[i].sum(), abs=1e-6 * size)


@pytest.mark.parametrize("factor", [0.01, 100])
def test_units_do_not_matter(name, factor):
    rates = simulated(name)[0][:1000].round(3)
    percent, other = make_model(name).fit(rates), make_model(name).fit(rates * factor)
    assert other.results_.llf + 999 * np.log(factor) == pytest.approx(
        percent.results_.llf, abs=1e-4
    )
    assert_allclose(other.pit(rates * factor), percent.pit(rates), atol=2e-4)
    assert_allclose(other.forecast(1) / factor, percent.forecast(1), rtol=1e-3)


def test_no_row_depends_on_a_later_one(name):
    model, rates = fitted(name), simulated(name)[0][200:400]
    changed = rates.copy()
    changed.iloc[120:] *= 1.7
    for method in (model.score_samples, model.pit, model.filter):
        assert_allclose(method(changed)[:120], method(rates)[:120], rtol=1e-13)
        assert not np.allclose(method(changed)[120:122], method(rates)[120:122])
    assert_allclose(model.predict(changed)[:121], model.predict(rates)[:121], rtol=1e-13)


def test_following_rows_carry_on_and_others_stand_alone(name):
    model, rates = fitted(name), simulated(name)[0]
    before = pickle.dumps(model.state_)
    whole = model.score_samples(rates)
    assert whole.isna().tolist() == [True] + [False] * 1499
    assert_allclose(whole[1:1000], model.results_.llobs, atol=1e-4)
    assert_allclose(model.score_samples(rates[1000:]), whole[1000:], atol=1e-9)
    for alone in (rates[1020:], rates[1000:].to_numpy()):
        scores = np.asarray(model.score_samples(alone))
        assert np.isnan(scores[0])
        assert model.score(alone) == pytest.approx(scores[1:].mean())
    assert pickle.dumps(model.state_) == before


def test_update_equals_filtering_the_whole_series(name):
    rates, model = simulated(name)[0], copy.deepcopy(fitted(name))
    whole = model.filter(rates)
    model.update(rates[1000:1001]).update(rates[1001:1400])
    assert model.params_ == fitted(name).params_
    assert_allclose(model.filter(rates[1400:]), whole[1400:], rtol=1e-8, atol=1e-12)
    ahead = model.forecast(1).iloc[0]
    assert_allclose([ahead["mean"], ahead["std"] ** 2], whole.iloc[1400][["mean", "variance"]])


def test_forecasts_agree_with_simulation(name):
    model = fitted(name)
    paths = model.simulate(8, 40_000, random_state=1)
    forecast = model.forecast(8, quantiles=(0.1, 0.5, 0.9))
    assert forecast.columns.tolist() == ["mean", "std", "q0.1", "q0.5", "q0.9"]
    assert_allclose((forecast["mean"] - paths.mean(axis=1)) / forecast["std"], 0, atol=0.05)
    assert_allclose(forecast["std"], paths.std(axis=1), rtol=0.1)
    for level in (0.1, 0.5, 0.9):
        below = (paths < forecast[[f"q{level}"]].to_numpy()).mean(axis=1)
        assert_allclose(below, level, atol=0.025)
    assert model.forecast_laws([8])[8].cdf(np.median(paths[7:], axis=1)) == pytest.approx(
        0.5, abs=0.04
    )


def test_a_seed_repeats(name):
    model = fitted(name)
    assert_array_equal(model.simulate(5, 7, random_state=3), model.simulate(5, 7, random_state=3))
    assert not np.array_equal(model.simulate(5, 7, random_state=3), model.simulate(5, 7, 4))
    assert model.simulate(5, 7).shape == (5, 7)
    assert_array_equal(model.forecast(3), model.forecast(3))


def test_clone_and_pickle(name):
    model, rates = fitted(name), simulated(name)[0][:1000]
    refitted = pickle.loads(pickle.dumps(clone(model).fit(rates[::-1])))
    assert refitted.params_ == model.params_
    assert_array_equal(refitted.results_.bse, model.results_.bse)
    assert_array_equal(refitted.forecast(2), model.forecast(2))
    assert model_name(refitted) == name


def test_any_parameter_can_be_held(name):
    best, rates = fitted(name).results_, simulated(name)[0][:1000]
    for parameter, value in best.params.items():
        held = make_model(name, fixed={parameter: value}).fit(rates).results_
        assert held.params.index.tolist() == best.params.index.drop(parameter).tolist()
        assert held.llf > best.llf - 1e-3, parameter
    everything = make_model(name, fixed=best.params.to_dict()).fit(rates).results_
    assert everything.params.empty
    assert everything.llf == pytest.approx(best.llf, abs=1e-4)
    assert "held" in str(everything.summary())


def test_a_warm_start_reaches_the_same_maximum(name):
    rates = simulated(name)[0][:1020]
    warm = copy.deepcopy(fitted(name)).set_params(warm_start=True).fit(rates)
    assert warm.results_.llf > make_model(name).fit(rates).results_.llf - 1e-3


def test_results_are_statsmodels_results(name):
    results = fitted(name).results_
    assert isinstance(results, LikelihoodModelResults)
    first = results.params.index[0]
    assert float(results.t_test(f"{first} = 0").pvalue) == pytest.approx(results.pvalues[first])
    assert results.wald_test(f"{first} = 0").statistic == pytest.approx(results.tvalues[first] ** 2)
    assert set(results.params.index) >= set(TRUTH[name])
    assert results.bic - results.aic == pytest.approx(len(results.params) * (np.log(999) - 2))
    assert all(parameter in str(results.summary()) for parameter in TRUTH[name])


def test_the_catalogue_knows_which_signs_a_model_takes(name):
    rates = simulated(name)[0][:300]
    rates = rates - rates.median()
    if not CATALOGUE[name].positive_only:
        assert np.isfinite(make_model(name).fit(rates).score(rates))
        return
    first = rates[rates <= 0]
    message = f"{first.iloc[0]:g} on {first.index[0].date()}.*jump-vasicek"
    with pytest.raises(NonPositiveRateError, match=message):
        make_model(name).fit(rates)
    with pytest.raises(NonPositiveRateError):
        fitted(name).score(rates)
