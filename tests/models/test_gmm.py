import pickle

import numpy as np
import pytest
from statsmodels.sandbox.regression.gmm import GMM

from benchmarks.gmm_study import study
from rateestim import CKLS, load_model, load_treasury_bills
from rateestim.exceptions import FitError, ParameterError
from tests.shared import series

BILLS = load_treasury_bills()[:"2007"]


class Peer(GMM):
    gamma = None

    def momcond(self, params):
        alpha, beta, sigma, gamma = params if self.gamma is None else (*params, self.gamma)
        rate = self.exog.ravel()
        errors = self.endog - (alpha + beta * rate) / 4
        excess = errors**2 - sigma**2 * rate ** (2 * gamma) / 4
        return np.column_stack([errors, errors * rate, excess, excess * rate])


def peer_at(results, gamma):
    """The moments, their Newey-West covariance and their slopes, as statsmodels finds them."""
    rates, params = BILLS.to_numpy(), results.params.to_numpy()
    peer = Peer(np.diff(rates), rates[:-1], None, k_moms=4, k_params=len(params))
    peer.gamma = gamma
    moments = peer.momcond(params)
    spread = peer.calc_weightmatrix(moments, "hac", {"maxlag": 4, "centered": False})
    return moments.mean(axis=0), spread, peer.gradient_momcond(params, 1e-7)


def test_reference_estimates():
    rates = series("irates.csv", "r1", "1964-07", "1989-04")
    results = CKLS(method="gmm").fit(rates).results_
    assert results.params.tolist() == pytest.approx([3.6267, -0.50758, 0.11272, 1.5287], rel=1e-4)
    assert results.j_test is None


@pytest.mark.parametrize("gamma", [None, 1.0])
def test_standard_errors_and_j_agree_with_statsmodels(gamma):
    results = CKLS(gamma, method="gmm").fit(BILLS).results_
    mean, spread, slopes = peer_at(results, gamma)
    covariance = np.linalg.inv(slopes.T @ np.linalg.solve(spread, slopes)) / results.nobs
    np.testing.assert_allclose(results.bse, np.sqrt(covariance.diagonal()), rtol=0.02)
    j = results.nobs * mean @ np.linalg.solve(spread, mean)
    assert j == pytest.approx(results.j_test.statistic if gamma else 0, rel=0.02, abs=1e-10)


@pytest.mark.filterwarnings("ignore:No mean reversion")
@pytest.mark.parametrize("fixed", [{"gamma": 0.5}, {"beta": 0, "gamma": 0}, {"alpha": 0}])
def test_units_do_not_matter(fixed):
    tests = [CKLS(method="gmm", fixed=fixed).fit(BILLS * k).results_.j_test for k in (1, 0.01, 100)]
    assert [test.statistic for test in tests] == pytest.approx([tests[0].statistic] * 3, rel=1e-5)
    assert tests[0].df == len(fixed)


def test_its_likelihood_is_eulers_and_below_the_maximum():
    model = CKLS(method="gmm").fit(BILLS)
    euler = CKLS(transition="euler", fixed=model.params_).fit(BILLS)
    assert model.results_.llf == pytest.approx(euler.results_.llf)
    assert model.results_.llf < CKLS().fit(BILLS).results_.llf
    assert "no maximum" in str(model.results_.summary())


def test_the_j_test_survives_saving_and_pickling(tmp_path):
    model = CKLS(gamma=0, method="gmm").fit(BILLS - 5)
    model.save(tmp_path / "gmm.json")
    for twin in (load_model(tmp_path / "gmm.json"), pickle.loads(pickle.dumps(model))):
        assert twin.results_.j_test == model.results_.j_test
        assert str(twin.results_.summary()) == str(model.results_.summary())


@pytest.mark.filterwarnings("error")
def test_with_everything_held_it_can_begin_with_one_rate():
    held = {"alpha": 0.4, "beta": -0.1, "sigma": 0.2, "gamma": 0.5}
    model = CKLS(method="gmm", fixed=held).fit([3.0])
    assert model.forecast()["mean"][1] == pytest.approx(3.1)
    assert "GMM, every parameter held" in str(model.results_.summary())


def test_refusals():
    with pytest.raises(ParameterError, match="method"):
        CKLS(method="ols").fit(BILLS)
    with pytest.raises(FitError, match="collinear"):
        CKLS(method="gmm", gamma=1).fit([1.0] * 20 + [2.0])


def test_likelihood_estimates_gamma_better():
    errors = study(300, n_series=100).loc["gamma"]
    assert errors["ml", "rmse"] < errors["gmm", "rmse"]
