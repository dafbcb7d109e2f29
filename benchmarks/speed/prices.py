"""Hull-White paths, swaptions and a calibration beside QuantLib, construction included."""

import itertools
import sys
from collections.abc import Iterator

import numpy as np
import QuantLib as ql

import rateestim as rs
from benchmarks.speed.measuring import Row, side_by_side

RATE, KAPPA, SIGMA = 0.04, 0.1, 0.01
TODAY, DAY_COUNT = ql.Date(15, 1, 2024), ql.SimpleDayCounter()
GRID = list(itertools.product(range(1, 11), range(1, 11), np.linspace(0.03, 0.05, 10)))
QUOTES = [(e, n, 0.0095 - 0.0002 * e - 0.0001 * n) for e in (1, 2, 3, 5, 7) for n in (1, 2, 5, 10)]


def our_pricer() -> rs.Pricer:
    return rs.pricer("hull-white", curve=rs.ZeroCurve([30], [RATE]), kappa=KAPPA, sigma=SIGMA)


def their_market() -> tuple[ql.YieldTermStructureHandle, ql.IborIndex]:
    ql.Settings.instance().evaluationDate = TODAY
    curve = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, RATE, DAY_COUNT))
    terms = ql.Period("1Y"), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False
    return curve, ql.IborIndex("yearly", *terms, DAY_COUNT, curve)


def our_paths() -> np.ndarray:
    return rs.scenarios(our_pricer(), 30, 10_000, maturities=[]).short_rate


def their_paths() -> np.ndarray:
    process = ql.HullWhiteProcess(their_market()[0], KAPPA, SIGMA)
    uniforms = ql.UniformRandomSequenceGenerator(360, ql.UniformRandomGenerator(1))
    paths = ql.GaussianPathGenerator(
        process, 30, 360, ql.GaussianRandomSequenceGenerator(uniforms), False
    )
    return np.array([paths.next().value().back() for _ in range(10_000)])


def our_swaptions() -> np.ndarray:
    expiry, tenor, strike = np.array(GRID).T
    return our_pricer().swaption(expiry, expiry + tenor, 1, strike)


def their_swaptions() -> list[float]:
    (curve, index), prices = their_market(), []
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(curve, KAPPA, SIGMA))
    for expiry, tenor, strike in GRID:
        start, end = (TODAY + ql.Period(years, ql.Years) for years in (expiry, expiry + tenor))
        dates = ql.MakeSchedule(start, end, ql.Period("1Y"), convention=ql.Unadjusted)
        swap = ql.VanillaSwap(
            ql.Swap.Payer, 1, dates, strike, DAY_COUNT, dates, index, 0, DAY_COUNT
        )
        option = ql.Swaption(swap, ql.EuropeanExercise(start))
        option.setPricingEngine(engine)
        prices.append(option.NPV())
    return prices


def our_calibration() -> float:
    """The root mean squared relative error in price."""
    expiry, tenor, volatility = np.array(QUOTES).T
    quotes = {"expiry": expiry, "end": expiry + tenor, "normal_vol": volatility}
    table = rs.calibrate("hull-white", rs.ZeroCurve([30], [RATE]), quotes).table
    return float(np.sqrt(((table["error"] / table["price"]) ** 2).mean()))


def their_calibration() -> float:
    curve, index = their_market()
    model, helpers = ql.HullWhite(curve), []
    for expiry, tenor, volatility in QUOTES:
        periods, quote = (
            (ql.Period(f"{n}Y") for n in (expiry, tenor)),
            ql.makeQuoteHandle(volatility),
        )
        terms = index, ql.Period("1Y"), DAY_COUNT, DAY_COUNT, curve
        kind = ql.BlackCalibrationHelper.RelativePriceError, ql.nullDouble(), 1.0, ql.Normal
        helpers.append(ql.SwaptionHelper(*periods, quote, *terms, *kind))
        helpers[-1].setPricingEngine(ql.JamshidianSwaptionEngine(model))
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(1000, 100, 1e-8, 1e-8, 1e-8))
    return float(np.sqrt(np.mean([helper.calibrationError() ** 2 for helper in helpers])))


def rows() -> Iterator[Row]:
    print(
        f"Swaptions differ by {np.abs(our_swaptions() - their_swaptions()).max():.1e}",
        file=sys.stderr,
    )
    print(
        f"Calibration errors: {our_calibration():.6f}, {their_calibration():.6f}", file=sys.stderr
    )
    for work, ours, theirs, floor in (
        ("10,000 Hull-White paths of 360 steps", our_paths, their_paths, 15),
        ("1,000 Hull-White swaptions", our_swaptions, their_swaptions, 1),
        ("Calibration to 20 swaptions", our_calibration, their_calibration, 1),
    ):
        our_time, peer_time = side_by_side(ours, theirs, rounds=3)
        yield Row(work, our_time, "QuantLib", peer_time, floor)
