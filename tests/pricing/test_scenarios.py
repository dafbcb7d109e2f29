import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rateestim as rs
from rateestim.exceptions import AssumptionWarning, InputError, ParameterError
from rateestim.pricing import scenario_sets
from tests.pricing.test_prices import CURVE, PRICERS

BILLS = rs.load_treasury_bills()[:"2007"]
pytestmark = pytest.mark.filterwarnings("ignore::rateestim.exceptions.RateEstimWarning")


def from_curves(name):
    model = rs.make_model(name).fit(rs.load_example_curves())
    return model, rs.pricer(model)


@pytest.mark.parametrize("name", [*PRICERS, "afns", "vasicek-2f", "cir-2f"])
def test_simulation_agrees_with_the_formulas(name):
    p = PRICERS.get(name) or from_curves(name)[1]
    s = rs.scenarios(p, 30, 8000, step="Y", maturities=[1, 2, 3, 4, 5])
    test = s.martingale_test()
    assert test["passed"].all()
    assert test.loc[(30, 0), "today"] == pytest.approx(p.bond(30))
    bonds = np.exp(-s.yields[5] * s.maturities)
    strike = (p.bond(5) - p.bond(10)) / p.bond(np.arange(6, 11)).sum()
    payer = rs.Price.of(
        s.discount[5] * np.maximum(1 - bonds[:, -1] - strike * bonds.sum(axis=1), 0)
    )
    assert abs(payer.value - p.swaption(5, 10, 1, strike)) < 3.5 * payer.standard_error


def test_the_martingale_test_can_fail():
    s = rs.scenarios(PRICERS["g2"], 10, 2000)
    s.discount *= np.exp(-0.002 * s.times)[:, None]
    assert not s.martingale_test()["passed"].all()


@pytest.mark.parametrize("name", ["afns", "vasicek-2f", "cir-1f"])
def test_a_curve_model_prices_its_own_curve_and_moves_as_it_forecasts(name):
    model, p = from_curves(name)
    times = np.array([0.5, 3, 25])
    assert_allclose(-100 * np.log(p.bond(times)) / times, model.yields(times).iloc[-1], atol=1e-9)
    assert_allclose(rs.ZeroCurve.from_model(model).discount(times), p.bond(times))
    s = rs.scenarios(model, 5, 4000, maturities=[10], measure="real-world")
    expected = model.forecast(60, maturities=10).iloc[-1]
    assert 100 * s.yields[-1].mean() == pytest.approx(expected["mean"], abs=0.06 * expected["std"])


@pytest.mark.parametrize("kind", [rs.Vasicek, rs.CIR, rs.Merton])
def test_units_and_steps_cannot_change_a_price(kind):
    fits = kind().fit(BILLS), kind().fit(BILLS / 100), kind(dt=1).fit(BILLS * 100)
    prices = [rs.pricer(fit, price_of_risk=-0.1).bond(10) for fit in fits]
    undated = kind().fit(BILLS.to_numpy())
    assert_allclose(prices, rs.pricer(undated, price_of_risk=-0.1, dt=0.25).bond(10), rtol=1e-5)
    with pytest.raises(InputError, match="per step"):
        rs.pricer(undated)


@pytest.mark.parametrize(("kind", "price"), [(rs.Vasicek, -0.2), (rs.CIR, 0)])
def test_a_fitted_model_simulates_to_its_formula(kind, price):
    model = kind().fit(BILLS)
    exact, drawn = (rs.pricer(model, price_of_risk=price, method=m) for m in ("auto", "simulation"))
    for ours, theirs in [
        (drawn.bond([0.4, 10]), exact.bond([0.4, 10])),
        (drawn.coupon_bond(5, 0.04), exact.coupon_bond(5, 0.04)),
        (exact.payoff(lambda r: 1.0, 7), exact.bond(7)),
    ]:
        assert np.all(np.abs(ours.value - theirs) < 3.5 * ours.standard_error + 2e-5)


def test_the_price_of_risk_is_stated_inferred_or_owned_up_to():
    model = rs.Vasicek().fit(BILLS)
    with pytest.warns(AssumptionWarning, match="assumed to be zero"):
        assert "assumed to be zero" in repr(rs.pricer(model))
    times = np.array([1, 2, 5, 10])
    curve = rs.ZeroCurve(times, -np.log(rs.pricer(model, price_of_risk=-0.3).bond(times)) / times)
    assert rs.pricer(model, curve=curve).params["price_of_risk"] == pytest.approx(-0.3, abs=1e-6)
    drawn = rs.pricer(model, curve=curve, method="simulation")
    assert drawn.params["price_of_risk"] == pytest.approx(-0.3, abs=0.04)


@pytest.mark.parametrize("name", ["jump-vasicek", "garch", "cir-sv", "score-driven"])
def test_models_without_a_formula(name):
    p = rs.pricer(rs.make_model(name).fit(BILLS), price_of_risk=0, n_paths=2000)
    assert -100 * np.log(float(p.bond(0.25))) / 0.25 == pytest.approx(BILLS.iloc[-1], abs=0.5)
    assert rs.scenarios(p, 2, 5, step="Q").to_frame().shape == (45, 4)
    with pytest.raises(ParameterError, match="no formula"):
        p.swaption(1, 5, 1, 0.04)


def test_real_world_paths_need_a_price_of_risk():
    with pytest.raises(ParameterError, match="price_of_risk"):
        rs.scenarios(PRICERS["hull-white"], measure="real-world")
    p = rs.pricer("hull-white", curve=CURVE, kappa=0.0, sigma=0.01, price_of_risk=-0.2)
    real, neutral = (rs.scenarios(p, 5, 9, measure=m) for m in ("real-world", "risk-neutral"))
    assert_allclose(real.short_rate[-1] - neutral.short_rate[-1], -0.2 * 0.01 * 5)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_file_holds_the_same_paths(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(scenario_sets, "_STEPS_A_BATCH", 100)
    path, s = tmp_path / f"set.{suffix}", rs.scenarios(PRICERS["g2"], 2, 11, random_state=4)
    test = rs.write_scenarios(PRICERS["g2"], path, 2, 11, random_state=4)
    assert_allclose(getattr(pd, f"read_{suffix}")(path), s.to_frame(), rtol=1e-9)
    assert_allclose(test["z"], s.martingale_test()["z"])
    before = path.read_bytes()
    with pytest.raises(ZeroDivisionError):
        rs.write_scenarios(PRICERS["g2"], path, 2, 11, progress=lambda *_: 1 / 0)
    assert_array_equal([file.read_bytes() for file in tmp_path.iterdir()], [before])
