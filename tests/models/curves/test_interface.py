"""Curve models in the tools that they share with the short-rate models."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import rateestim as rs
from rateestim.exceptions import InputError, ParameterError, RateEstimWarning

pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")

YIELDS = rs.load_example_curves()
NAMES = ["dns", "afns", "dns-correlated", "afns-correlated", "vasicek-2f", "cir-2f"]


@pytest.fixture(scope="module", params=NAMES)
def model(request):
    return rs.make_model(request.param).fit(YIELDS[:200])


def test_scores_add_up_and_carry_on(model):
    assert model.score_samples(YIELDS[:200]).sum() == pytest.approx(model.results_.llf)
    assert_allclose(model.score_samples(YIELDS[200:]), model.score_samples(YIELDS)[200:])


def test_forecasts_agree_with_simulations(model):
    table = model.forecast(6, maturities=[1, 12.5]).loc[6]
    paths = model.simulate(6, 20_000, random_state=1, maturities=[1, 12.5])[-1]
    assert_allclose(paths.mean(axis=0), table["mean"], atol=0.03)
    assert_allclose(paths.std(axis=0), table["std"], rtol=0.03)


def test_saved_and_pickled_models_go_on(model, tmp_path):
    model.save(tmp_path / "model.json")
    twins = rs.load_model(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))
    for twin in twins:
        pd.testing.assert_frame_equal(twin.results_.to_frame(), model.results_.to_frame())
        mean = twin.update(YIELDS[200:-1]).forecast(1)["mean"]
        assert_allclose(mean, model.predict(YIELDS).iloc[-1])


def test_units_change_only_the_jacobian():
    percent, decimal = (rs.make_model("afns").fit(YIELDS * scale) for scale in (1, 0.01))
    assert decimal.results_.llf - percent.results_.llf == pytest.approx(YIELDS.size * np.log(100))
    assert_allclose(100 * decimal.term_premium(10), percent.term_premium(10), atol=1e-4)


def test_with_no_price_of_risk_the_premium_is_the_convexity():
    held = {"kappa": [[0.3]], "kappa_q": [0.3], "theta": [0.0], "theta_q": 0.05, "sigma": [[0.02]]}
    t = np.linspace(0, 10, 20_001)
    convexity = np.trapezoid((0.02 * np.expm1(-0.3 * t) / 0.3) ** 2, t) / 20
    assert_allclose(
        rs.VasicekCurve(fixed=held).fit(YIELDS).term_premium(10), -100 * convexity, 1e-6
    )


def test_the_true_model_wins_comparisons_and_searches():
    ranking = rs.compare(["vasicek-1f", "afns", "vasicek-2f"], YIELDS)
    assert list(ranking.table.index) == ["afns", "vasicek-2f", "vasicek-1f"]
    assert rs.vuong_test(ranking.models["afns"], ranking.models["vasicek-1f"]).statistic > 5
    search = GridSearchCV(rs.VasicekCurve(), {"factors": [1, 3]}, cv=TimeSeriesSplit(2))
    assert search.fit(YIELDS).best_params_ == {"factors": 3}
    assert "afns" not in rs.list_models()


def test_a_backtest_does_not_look_ahead():
    later = YIELDS.add(np.arange(240) >= 230, axis=0)
    a, b = (rs.backtest(["dns"], y, initial=220, horizon=[1, 6]).forecasts for y in (YIELDS, later))
    early = a["origin"] < YIELDS.index[230]
    assert_allclose(a["mean"][early], b["mean"][early])
    assert (a["mean"][~early] != b["mean"][~early]).all()


@pytest.mark.parametrize(
    ("name", "yields", "message"),
    [
        ("dns", YIELDS.iloc[:, :2], "maturities"),
        ("dns", YIELDS.set_axis([1, 1, *range(2, 9)], axis=1), "twice|repeat|more than once"),
        ("cir-1f", YIELDS - 6, "negative"),
        ("afns", YIELDS / 20, "units"),
    ],
)
def test_bad_panels_are_named(name, yields, message):
    with pytest.raises((InputError, ParameterError), match=message):
        rs.make_model(name).fit(yields)


def test_par_yields_are_noticed():
    par = YIELDS.copy()
    par.attrs["kind"] = "par"
    with pytest.warns(RateEstimWarning, match="par yields"):
        rs.make_model("dns").fit(par)


@pytest.mark.parametrize("plot", ["curve_fit", "factors", "curve_forecast", "term_premium"])
def test_plots_draw_lines(plot):
    from matplotlib.figure import Figure

    ax = Figure().subplots()
    getattr(rs, f"plot_{plot}")(rs.make_model("afns").fit(YIELDS), ax=ax)
    assert all(np.isfinite(line.get_ydata()).all() for line in ax.lines)
    assert ax.lines
