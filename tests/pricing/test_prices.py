import json

import mpmath
import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import rateestim as rs
from rateestim.exceptions import DataWarning, InputError, ParameterError
from tests.shared import shared_path

CURVE = rs.ZeroCurve([1, 2, 5, 10, 30], [0.03, 0.033, 0.038, 0.042, 0.045])
G2 = {"a": 0.5, "sigma": 0.012, "b": 0.05, "eta": 0.009, "rho": -0.7}
PRICERS = {
    "vasicek": rs.pricer("vasicek", r0=-0.005, kappa=0.2, theta=0.02, sigma=0.01),
    "cir": rs.pricer("cir", r0=0.01, kappa=0.2, theta=0.02, sigma=0.25),
    "hull-white": rs.pricer("hull-white", curve=CURVE, kappa=0.0, sigma=0.01),
    "g2": rs.pricer("g2", curve=CURVE, **G2),
}


def test_reference_prices():
    for entry in json.loads(shared_path("reference/prices.json").read_text())["models"]:
        curve = {"curve": rs.ZeroCurve(**entry["curve"])} if "curve" in entry else {}
        p = rs.pricer(entry["model"], **entry["params"], **curve)
        for case in entry["cases"]:
            kind, terms = case.pop("kind"), list(case.values())[:-2]
            if kind == "swaption" and entry["params"]["kappa"] < 1e-5:
                continue  # QuantLib's formula cancels here; see the next test
            if kind == "zcb":
                price = case.pop("price")
                assert p.bond(**case) == pytest.approx(price, abs=1e-10), (entry["model"], case)
            for side in list(case)[-2:] if kind != "zcb" else ():
                price = (
                    getattr(p, side)(*terms) if kind == "cap" else getattr(p, kind)(*terms, side)
                )
                assert price == pytest.approx(case[side], abs=1e-7), (entry["model"], case)


def test_a_swaption_keeps_its_digits_as_kappa_nears_zero():
    """With no reversion, log P(5, t) is normal with the deviation sigma·(t − 5)·√5."""
    times = np.arange(6, 11)
    flows = (0.045 + (times == 10)) * CURVE.discount(times) / CURVE.discount(5)
    widths, z = 0.008 * (times - 5) * np.sqrt(5), np.linspace(-9, 9, 400_001)
    gain = np.maximum(1 - np.exp(-np.outer(z, widths) - widths**2 / 2) @ flows, 0)
    expected = CURVE.discount(5) * np.average(gain, weights=np.exp(-z * z / 2))
    for kappa in (0, 1e-9, 1e-7):
        p = rs.pricer("hull-white", curve=CURVE, kappa=kappa, sigma=0.008)
        assert p.swaption(5, 10, 1, 0.045) == pytest.approx(expected, abs=2e-8)


def test_reference_bootstraps():
    for case in json.loads(shared_path("reference/prices.json").read_text())["bootstrap"]:
        curve = rs.ZeroCurve.from_par(case["times"], case["par_yields"])
        assert_allclose(curve.discount(case["at"]), case["discount"], atol=1e-10, rtol=0)
        assert_allclose(curve.par_rate(case["times"]), case["par_yields"], atol=1e-12)


@pytest.mark.parametrize("kappa", [-0.05, 1e-9, 1e-4, 0.3, 25.0])
@pytest.mark.parametrize("sigma", [1e-4, 0.02])
def test_bonds_keep_their_digits(kappa, sigma):
    theta = np.sign(kappa) * 0.04
    with mpmath.workdps(80):
        k, s, t = map(mpmath.mpf, (kappa, sigma, 20))
        b = -mpmath.expm1(-k * t) / k
        vasicek = mpmath.exp(
            (theta - s**2 / (2 * k**2)) * (b - t) - (s * b) ** 2 / (4 * k) - 0.03 * b
        )
        h = mpmath.sqrt(k**2 + 2 * s**2)
        below = (h + k) * mpmath.expm1(h * t) + 2 * h
        a = (2 * h * mpmath.exp((h + k) * t / 2) / below) ** (2 * k * theta / s**2)
        cir = a * mpmath.exp(-0.06 * mpmath.expm1(h * t) / below)
    for name, expected in (("vasicek", vasicek), ("cir", cir)):
        price = rs.pricer(name, r0=0.03, kappa=kappa, theta=theta, sigma=sigma).bond(20)
        assert price == pytest.approx(float(expected), rel=1e-10), name


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(list(PRICERS)), st.floats(0, 10), st.integers(1, 20), st.floats(-0.02, 0.1))
def test_parities_and_bounds(name, start, n, strike):
    p, times = PRICERS[name], start + 0.5 * np.arange(n + 1)
    bonds, terms = p.bond(times), (start, times[-1], 0.5, strike)
    swap = bonds[0] - bonds[-1] - 0.5 * strike * bonds[1:].sum()
    assert p.cap(*terms) - p.floor(*terms) == pytest.approx(swap, abs=1e-9)
    assert p.swaption(*terms) - p.swaption(*terms, "receiver") == pytest.approx(swap, abs=1e-9)
    assert max(swap, 0) - 1e-9 <= p.swaption(*terms) <= p.cap(*terms) + 1e-9
    call, put = (p.bond_option(start, times[-1], 0.9, kind) for kind in ("call", "put"))
    assert call - put == pytest.approx(bonds[-1] - 0.9 * bonds[0], abs=1e-9)


def quantlib_market(rate):
    today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2024)
    years = ql.SimpleDayCounter()
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, years))
    fixing = ql.Period("1Y"), 0, ql.EURCurrency(), ql.NullCalendar(), ql.Unadjusted, False
    return curve, ql.IborIndex("rate", *fixing, years, curve)


def quantlib_helper(market, expiry, tenor, vol, strike=None):
    curve, index = market
    terms = ql.Period(expiry, ql.Years), ql.Period(tenor, ql.Years), ql.makeQuoteHandle(vol), index
    legs = ql.Period("1Y"), index.dayCounter(), index.dayCounter(), curve
    error = ql.BlackCalibrationHelper.RelativePriceError
    return ql.SwaptionHelper(*terms, *legs, error, strike or ql.nullDouble(), 1.0, ql.Normal)


@pytest.mark.parametrize(
    "params", [G2, G2 | {"a": 0.8, "b": 0.01, "rho": -0.99}, G2 | {"rho": 0.6}]
)
def test_g2_swaptions_agree_with_quantlib(params):
    market, ours = quantlib_market(0.03), rs.pricer("g2", curve=rs.ZeroCurve([1], [0.03]), **params)
    engine = ql.G2SwaptionEngine(ql.G2(market[0], *params.values()), 10, 2000)
    for expiry, tenor, strike in [(1, 5, 0.035), (5, 10, 0.04), (10, 20, 0.06), (2, 2, 0.031)]:
        helper = quantlib_helper(market, expiry, tenor, 0.01, strike)
        helper.setPricingEngine(engine)
        price = ours.swaption(expiry, expiry + tenor, 1, strike)
        assert price == pytest.approx(helper.modelValue(), abs=1e-8)


def test_arguments_broadcast():
    for p in PRICERS.values():
        grid = p.swaption([[1], [2]], [4, 7.3, 12], 0.5, 0.03)
        assert grid[1, 1] == pytest.approx(p.swaption(2, 7.3, 0.5, 0.03), abs=1e-14)
        assert p.cap([[1], [2]], [4, 7.3], 0.5, 0.03)[0, 1] == pytest.approx(
            p.cap(1, 7.3, 0.5, 0.03)
        )
    assert PRICERS["hull-white"].bond([[5], [6]], 2, [[0.01], [0.02], [0.03]]).shape == (2, 3)


def test_duration_and_convexity_are_derivatives():
    def derivatives(price):
        down, middle, up = (price(shift).coupon_bond(7.3, 0.04) for shift in (-1e-4, 0, 1e-4))
        return (down - up) / 2e-4 / middle, (down - 2 * middle + up) / 1e-8 / middle

    def parallel(shift):
        return rs.pricer("g2", curve=rs.ZeroCurve(CURVE.times, CURVE.zero_rates + shift), **G2)

    def short(shift):
        return rs.pricer("cir", r0=0.03 + shift, kappa=0.2, theta=0.02, sigma=0.25)

    for price, to in ((parallel, "curve"), (short, "short-rate")):
        found = price(0).duration(7.3, 0.04, to=to), price(0).convexity(7.3, 0.04, to=to)
        assert_allclose(found, derivatives(price), rtol=1e-5)


def test_percent_is_never_taken_for_decimals_in_silence():
    assert rs.ZeroCurve([1, 5], [3.0, 3.8]).zero_rate(5) == pytest.approx(0.038)
    with pytest.raises(InputError, match="Say which"):
        rs.ZeroCurve([1, 5], [0.3, 0.8])
    for wrong in ({"r0": 3}, {"theta": 5}, {"sigma": 1.5}):
        with pytest.raises(ParameterError, match="decimals"):
            rs.pricer("vasicek", **{"r0": 0.03, "kappa": 0.3, "theta": 0.05, "sigma": 0.01} | wrong)
    with pytest.raises(ParameterError, match="decimals"):
        PRICERS["g2"].cap(1, 5, 1, 4.0)
    with pytest.warns(DataWarning, match="decimals"):
        PRICERS["g2"].cap(1, 5, 1, 0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rs.pricer("hull-white", kappa=0.1, sigma=0.01), "takes curve, kappa"),
        (lambda: PRICERS["cir"].bond(5, t=1), "state="),
        (lambda: PRICERS["cir"].bond_option(5, 2, 0.9), "before expiry"),
        (lambda: PRICERS["g2"].bond(5, 1, [0.01]), "2 factors"),
        (lambda: PRICERS["g2"].swaption([1, 2], [3, 4, 5], 1, 0.03), "broadcast"),
        (lambda: rs.ZeroCurve.from_par([1, 20, 30], [0.01, 0.01, 0.24]), "30-year par yield"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


QUOTES = [(expiry, tenor) for expiry in (1, 2, 5, 10) for tenor in (1, 2, 5, 10, 20)]


@pytest.mark.parametrize(
    ("name", "truth"), [("hull-white", {"kappa": 0.12, "sigma": 0.011}), ("g2", G2)]
)
def test_calibration_recovers_parameters(name, truth):
    p = rs.pricer(name, curve=CURVE, **truth)
    rows = [
        ("receiver", e, e + n, 0.04, p.swaption(e, e + n, 1, 0.04, "receiver")) for e, n in QUOTES
    ]
    rows += [("cap", 0.5, end, 0.045, p.cap(0.5, end, 1, 0.045)) for end in (3, 7.5)]
    names = "kind", "expiry", "end", "strike", "price"
    found = rs.calibrate(name, CURVE, [dict(zip(names, row, strict=True)) for row in rows])
    assert found.params == pytest.approx(truth, rel=1e-3)
    again = rs.calibrate(name, CURVE, found.table.drop(columns="price"), objective="volatility")
    assert again.table["error_bp"].abs().max() < 1e-3


def test_calibration_fits_as_well_as_quantlib():
    market = quantlib_market(0.03)
    vols = [0.011 - 0.0002 * e - 0.0001 * n + 0.0003 * np.sin(e * n) for e, n in QUOTES]
    helpers = [
        quantlib_helper(market, *terms, vol) for terms, vol in zip(QUOTES, vols, strict=True)
    ]
    theirs = ql.HullWhite(market[0])
    for helper in helpers:
        helper.setPricingEngine(ql.JamshidianSwaptionEngine(theirs))
    theirs.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(1000, 100, 1e-9, 1e-9, 1e-9))
    quotes = {"expiry": [e for e, _ in QUOTES], "end": list(map(sum, QUOTES))}
    quotes["price"] = [helper.marketValue() for helper in helpers]
    table = rs.calibrate("hull-white", rs.ZeroCurve([1], [0.03]), quotes).table
    days = np.array([ql.Date(15, 1, 2024 + e) - ql.Date(15, 1, 2024) for e, _ in QUOTES])
    assert_allclose(table["normal_vol"], vols * np.sqrt(days / 365 / table["expiry"]))  # its clock
    their_loss = sum(helper.calibrationError() ** 2 for helper in helpers)
    assert ((table["error"] / table["price"]) ** 2).sum() <= their_loss * (1 + 1e-5)
