"""The curve models against the reference, statsmodels, published figures and simulations."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import rateestim as rs
from tests.shared import SHARED, shared_path

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

_REFERENCE = SHARED / "reference/curves.json"
PANELS = json.loads(_REFERENCE.read_text()) if _REFERENCE.exists() else []
ENTRIES = [(panel, fit) for panel in PANELS for fit in panel["fits"]]
YIELDS = rs.load_example_curves()


def read(file):
    return rs.read_curves(shared_path(f"curves/{file}"))


@pytest.mark.parametrize(("panel", "fit"), ENTRIES, ids=[f["model"] for _, f in ENTRIES])
def test_the_reference(panel, fit):
    yields = read(panel["file"]).loc[panel["start"] : panel["end"], panel["maturities"][0] :] / 100
    held = rs.make_model(fit["model"], fixed=fit["params"]).fit(yields)
    assert held.results_.llf == pytest.approx(fit["llf"], abs=1e-3)
    assert rs.make_model(fit["model"]).fit(yields).results_.llf > fit["llf"] - 0.1


def test_the_filter_and_the_smoother_equal_statsmodels_with_gaps():
    gaps = np.random.default_rng(0).random(YIELDS.shape) < 0.3
    gaps[17] = True
    yields = (YIELDS / 100).mask(gaps)
    model = rs.make_model("dns-correlated").fit(yields)
    p, x = model.params_, model.params_["decay"] * yields.columns.to_numpy()
    noise, slope = p["sigma"] @ p["sigma"].T, -np.expm1(-x) / x
    peer = KalmanSmoother(k_endog=len(x), k_states=3, tolerance=0)
    peer.bind(np.ascontiguousarray(yields))
    peer["design"] = np.column_stack([np.ones_like(x), slope, slope - np.exp(-x)])
    peer["obs_cov"], peer["selection"], peer["state_cov"] = (
        np.diag(p["error"] ** 2),
        np.eye(3),
        noise,
    )
    peer["transition"], peer["state_intercept"] = p["ar"], p["theta"] - p["ar"] @ p["theta"]
    peer.initialize_known(p["theta"], solve_discrete_lyapunov(p["ar"], noise))
    found = peer.smooth()
    assert model.results_.llf == pytest.approx(found.llf, abs=1e-6)
    assert_allclose(model.filter(yields), found.filtered_state.T, atol=1e-10)
    assert_allclose(model.smooth(yields), found.smoothed_state.T, atol=1e-10)


ERRORS = {"error": np.full(5, 5e-4)}
TRUTH = {
    "afns": {"kappa": np.diag([0.6, 0.9, 1.5]), "theta": [0.06, -0.02, -0.01], "decay": 0.6}
    | {"sigma": np.diag([0.006, 0.011, 0.025])},
    "vasicek-1f": {"kappa": [[0.8]], "theta": [-0.01], "sigma": [[0.012]], "kappa_q": [0.2]}
    | {"theta_q": 0.06},
    "cir-1f": {"kappa": [0.8], "theta": [0.05], "sigma": [0.06], "kappa_q": [0.55]},
}


@pytest.mark.parametrize("name", TRUTH)
def test_parameters_are_recovered_and_their_intervals_cover(name):
    start = YIELDS.iloc[:, ::2] / 100
    model = rs.make_model(name, fixed=TRUTH[name] | ERRORS).fit(start)
    truth, paths = pd.Series(model.results_.held), model.simulate(450, 20, random_state=0)[50:]
    fits = [
        rs.make_model(name, dt=1 / 12).fit(pd.DataFrame(path, columns=start.columns)).results_
        for path in paths.swapaxes(0, 1)
    ]
    errors = pd.DataFrame([(fit.params - truth) / fit.bse for fit in fits])[fits[0].params.index]
    assert (errors.median().abs() < 1).all()
    assert 0.88 < (errors.abs() < 1.96).to_numpy().mean() < 0.995


def test_diebold_and_lis_forecasts():
    yields, shown = read("us_zero_diebold_li.txt").loc["1985":, 0.25:], [0.25, 1, 3, 5, 10]
    model = rs.DynamicNelsonSiegel(method="two-step")
    run = rs.backtest([model], yields, initial=len(yields) - 95, horizon=12, refit_every=1)
    for frame, published in (
        (run.forecasts, [0.833, 0.915, 0.969, 1.013, 0.995]),
        (run.baseline, [1.013, 1.190, 1.230, 1.184, 1.045]),
    ):
        squares = ((frame["mean"] - frame["actual"]) ** 2).groupby(frame["series"])
        assert set(squares.size()) == {84}
        assert_allclose(np.sqrt(squares.mean()[shown]), published, atol=5e-4)


def test_acm_follows_the_new_york_fed():
    ours = rs.ACM().fit(read("us_zero_gsw_monthly.csv")).term_premium(10).to_period("M")
    theirs = rs.read_rates(shared_path("curves/acm_term_premium.csv"), "ACMTP10").to_period("M")
    assert ours.corr(theirs) > 0.999
    assert np.sqrt(((ours - theirs) ** 2).mean()) < 0.15


@pytest.mark.parametrize("scale", [1, 0.01])
def test_one_dates_curve_is_recovered_in_any_units(scale):
    t = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])

    def loadings(decay):
        slope = -np.expm1(-decay * t) / (decay * t)
        return slope, slope - np.exp(-decay * t)

    plain = pd.Series(scale * (5 + np.dot([-2, 3], loadings(2.4))), t)
    assert_allclose(
        rs.fit_nelson_siegel(plain).params, [5 * scale, -2 * scale, 3 * scale, 2.4], 1e-4
    )
    humped = plain - 2 * scale * loadings(0.15)[1]
    assert_allclose(rs.fit_svensson(humped).yields(t), humped, atol=1e-5 * scale)


def test_a_fit_that_gives_up_forecasting_is_never_the_best():
    ranking = rs.compare(["dns", "vasicek-3f"], read("us_par_2023.csv"))
    assert ranking.table["llf"].idxmax() == "vasicek-3f"
    assert ranking.best == "dns"
