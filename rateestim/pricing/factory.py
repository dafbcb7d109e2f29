"""Make a pricer from a model's name and parameters, or from a fitted model."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from sklearn.pipeline import Pipeline

import rateestim
from rateestim.core.curve.base import par_warnings
from rateestim.core.curve.form import Drift
from rateestim.core.curve.model import CurveModel
from rateestim.core.short_rate.density import DensityModel
from rateestim.exceptions import AssumptionWarning, InputError, ParameterError, RateEstimWarning
from rateestim.forecasters.pipeline import PipelineModel
from rateestim.models.diffusions.classic import Merton, Vasicek
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed
from rateestim.pricing.checks import decimal, finite
from rateestim.pricing.fitted import SimulatedPricer
from rateestim.pricing.gaussian import GaussianPricer
from rateestim.pricing.square_root import SquareRootPricer
from rateestim.pricing.zero_curve import ZeroCurve
from rateestim.series.units import resolve_units

# A normal volatility above this, 5% a year, is more likely one in percent.
USUAL_VOLATILITY = 0.05
# To infer a price of risk by simulation takes many runs, so each is kept short.
_INFERENCE_PATHS, _INFERENCE_YEARS = 2_000, 10.0


def pricer(model: Any, **options: Any) -> Any:
    """A `Pricer`, from risk-neutral parameters or from a fitted model.

    ===============  ==============================================================
    ``model``        Options
    ===============  ==============================================================
    "vasicek"        ``r0 kappa theta sigma``: dr = κ(θ − r)dt + σ dW
    "cir"            the same, with σ√r dW
    "hull-white"     ``curve kappa sigma``: dr = (θ(t) − κr)dt + σ dW
    "g2"             ``curve a sigma b eta rho``: r = x + y + φ(t)
    a curve model    none: it has its own price of risk, and starts from its last date
    a short rate's   ``price_of_risk`` or ``curve``; ``units``, ``dt``, ``method``,
                     ``n_paths``, ``random_state``
    ===============  ==============================================================

    Parameters are in decimals and years. The price of risk λ lowers the drift by λσ, or under CIR
    by λr, so a negative one raises yields. With a name, it is needed only for real-world scenarios.
    A fitted short-rate model takes it as given, infers it from ``curve``, or assumes 0 and warns.
    Merton, Vasicek and CIR have formulas, unless ``method="simulation"``. The others price bonds
    and payoffs by simulation, as a `Price`. ``notes`` says what was assumed.

    Examples
    --------
    >>> curve = ZeroCurve([1, 2, 5, 10], [0.03, 0.033, 0.038, 0.042])
    >>> round(pricer("hull-white", curve=curve, kappa=0.1, sigma=0.01).swaption(1, 6, 1, 0.042), 6)
    0.013249
    """
    build: Any = _of_curve_model if isinstance(model, CurveModel) else _of_short_rate_model
    if isinstance(model, str):
        name = model.strip().lower().replace("_", "-").rstrip("+")
        check_choice("model", name, tuple(BY_NAME))
        build, given = BY_NAME[name], []
    else:
        given = [PipelineModel.of(model) if isinstance(model, Pipeline) else model]
        if not isinstance(given[0], CurveModel | DensityModel):
            raise ParameterError(
                f"pricer takes one of {', '.join(BY_NAME)}, or a fitted model with a likelihood, "
                f"not {model!r}."
            )
        given[0]._require_fit()
    try:
        inspect.signature(build).bind(*given, **options)
    except TypeError as error:
        wanted = list(inspect.signature(build).parameters)[len(given) :]
        raise ParameterError(
            f"This pricer takes {', '.join(wanted) or 'no options'}: {error}."
        ) from error
    return build(*given, **options)


def _number(name: str, value: Any, check: Callable[..., Any], *limits: Any) -> float:
    if np.ndim(value):
        raise ParameterError(f"{name} must be one number, not {value!r}.")
    return float(check(name, value, *limits))


def _speed(name: str, value: Any) -> float:
    return _number(f"{name}, per year,", value, finite, -2, 1e4)


def _volatility(name: str, value: Any) -> float:
    return _number(name, value, decimal, USUAL_VOLATILITY, 0)


def _drifts(
    constant: Any, speeds: Any, sigma: Any, price_of_risk: Any
) -> tuple[Drift, Drift | None]:
    neutral = Drift(np.array(constant), np.diag(speeds))
    if price_of_risk is None:
        return neutral, None
    return neutral, neutral._replace(
        constant=constant + finite("price_of_risk", price_of_risk) * sigma
    )


def _one_factor(name: str, r0: float, pull: float, kappa: float, sigma: float, price: Any) -> Any:
    """Vasicek or CIR, with the risk-neutral drift pull − kappa·r."""
    params = {
        "r0": r0,
        "kappa": kappa,
        "theta": pull / kappa if kappa else math.nan,
        "sigma": sigma,
    }
    drifts, one = _drifts([pull], [kappa], sigma, price), np.ones(1)
    if name != "cir":
        return GaussianPricer(name, params, r0 * one, one, sigma**2 * np.eye(1), drifts)
    real = None if price is None else drifts[0]._replace(kappa=drifts[0].kappa - price)
    return SquareRootPricer(name, params, r0 * one, sigma * one, (drifts[0], real))


def _vasicek(r0: float, kappa: float, theta: float, sigma: float, price_of_risk: Any = None) -> Any:
    kappa = _speed("kappa", kappa)
    # As kappa nears 0, only its product with theta need look like a rate.
    _number("theta", _number("theta", theta, finite) * min(abs(20 * kappa), 1), decimal)
    terms = _number("r0", r0, decimal), kappa * theta, kappa, _volatility("sigma", sigma)
    return _one_factor("vasicek", *terms, price_of_risk)


def _cir(r0: float, kappa: float, theta: float, sigma: float, price_of_risk: Any = None) -> Any:
    kappa = _speed("kappa", kappa)
    _number("theta", _number("theta", theta, finite) * min(abs(20 * kappa), 1), decimal)
    pull = _number("kappa·theta", kappa * theta, finite, 0)
    terms = (
        _number("r0", r0, decimal, 0.25, 0),
        pull,
        kappa,
        _number("sigma", sigma, finite, 1e-4, 5),
    )
    return _one_factor("cir", *terms, price_of_risk)


def _on_curve(
    name: str, params: dict[str, Any], curve: Any, speeds: Any, sigma: Any, price: Any
) -> Any:
    if not isinstance(curve, ZeroCurve):
        raise ParameterError(f"curve must be a ZeroCurve, not a {type(curve).__name__}.")
    zeros, rho = np.zeros(len(speeds)), params.get("rho", 1.0)
    noise = np.outer(sigma, sigma) * (rho + (1 - rho) * np.eye(len(speeds)))
    drifts = _drifts(zeros, speeds, np.array(sigma), price)
    found = GaussianPricer(name, params, zeros, zeros + 1, noise, drifts, curve=curve)
    found.notes += [curve.units.note] * curve.units.assumed
    return found


def _hull_white(curve: ZeroCurve, kappa: float, sigma: float, price_of_risk: Any = None) -> Any:
    p = {"kappa": _speed("kappa", kappa), "sigma": _volatility("sigma", sigma)}
    return _on_curve("hull-white", p, curve, [p["kappa"]], [p["sigma"]], price_of_risk)


def _g2(
    curve: ZeroCurve,
    a: float,
    sigma: float,
    b: float,
    eta: float,
    rho: float,
    price_of_risk: Any = None,
) -> Any:
    p = {"a": _speed("a", a), "sigma": _volatility("sigma", sigma), "b": _speed("b", b)}
    p |= {"eta": _volatility("eta", eta), "rho": _number("rho", rho, finite, -1, 1)}
    return _on_curve("g2", p, curve, [p["a"], p["b"]], [p["sigma"], p["eta"]], price_of_risk)


BY_NAME: dict[str, Callable[..., Any]] = {
    "vasicek": _vasicek,
    "cir": _cir,
    "hull-white": _hull_white,
    "g2": _g2,
}


def _of_curve_model(model: CurveModel) -> Any:
    offset, weights, sigma, real, neutral, is_square_root = model._arbitrage_free()
    name, x, params = model._label(), model.state_.mean, dict(model.params_)
    notes = [model.units_.note, "The price of risk is the model's own."]
    notes += [str(warning) for warning in par_warnings(model._training)]
    found: Any
    if is_square_root:
        found = SquareRootPricer(name, params, np.maximum(x, 0), sigma.diagonal(), (neutral, real))
        notes += [f"A filtered factor of {x.min():.3g} was raised to 0."] * bool(x.min() < 0)
    else:
        found = GaussianPricer(name, params, x, weights, sigma @ sigma.T, (neutral, real), offset)
    for note in notes[2:]:
        warnings.warn(note, AssumptionWarning, stacklevel=3)
    found.notes = notes
    return found


def _of_short_rate_model(
    model: DensityModel,
    price_of_risk: float | None = None,
    curve: ZeroCurve | None = None,
    units: str = "auto",
    dt: float | None = None,
    method: str = "auto",
    n_paths: int = 10_000,
    random_state: Seed = 0,
) -> Any:
    check_choice("method", method, ("auto", "simulation"))
    if price_of_risk is not None and curve is not None:
        raise ParameterError(
            "price_of_risk and curve both settle the price of risk. Give only one."
        )
    found_units, step = (
        resolve_units(model.results_.training.values, units),
        _years_a_step(model, dt),
    )
    scale, pace, p = found_units.scale, model.dt_ / step, model.params_
    is_cir = type(model).__name__ == "CIR" and type(model) is rateestim.CIR  # which loads numba
    has_formula = method == "auto" and (is_cir or type(model) in (Merton, Vasicek))
    has_formula &= model._last_step._regressors() is None

    def build(price: float, n_paths: int = n_paths) -> Any:
        if not has_formula:
            return SimulatedPricer(model, scale, step, price, n_paths, random_state)
        r0, kappa = scale * float(model.last_.values[0]), pace * p.get("kappa", 0.0)
        pull = scale * (kappa * p["theta"] if "theta" in p else pace * p["mu"])
        sigma = p["sigma"] * math.sqrt(pace * (scale if is_cir else scale**2))
        if is_cir:
            return _one_factor("cir", r0, pull, kappa + price, sigma, price)
        return _one_factor("vasicek", r0, pull - price * sigma, kappa, sigma, price)

    if curve is not None:
        price, note = _inferred(build, curve, has_formula)
    elif price_of_risk is not None:
        price = _number("price_of_risk", price_of_risk, finite, -50, 50)
        note = f"The price of risk is {price:g}, as stated."
    else:
        price, note = (
            0.0,
            (
                "The price of risk is assumed to be zero, so prices have no term premium. Pass "
                "price_of_risk=, or curve= to infer it."
            ),
        )
        warnings.warn(note, AssumptionWarning, stacklevel=3)
    found = build(price)
    found.params["price_of_risk"] = price
    found.notes = [found_units.note, f"A step of the data is {step:.4g} years.", note]
    return found


def _years_a_step(model: DensityModel, dt: float | None) -> float:
    """The model's own dt, if that is in years: the dates overrule one that is far from them."""
    spacing = model.clock_.spacing
    if dt is not None:
        return _number("dt, in years,", dt, finite, 1e-6, 10)
    if spacing is not None:
        return model.dt_ if 1 / 1.5 < model.dt_ / spacing.dt < 1.5 else spacing.dt
    if model.dt_ == 1:
        raise InputError(
            "The model was fitted without dates, so its parameters are per step, and prices need "
            "years. Give pricer the length of a step, such as dt=1/252."
        )
    return model.dt_


def _inferred(build: Callable[..., Any], curve: ZeroCurve, has_formula: bool) -> tuple[float, str]:
    """The price of risk whose zero rates are nearest the curve's, by least squares."""
    if not isinstance(curve, ZeroCurve):
        raise ParameterError(f"curve must be a ZeroCurve, not a {type(curve).__name__}.")
    times = curve.times if has_formula else np.unique(np.minimum(curve.times, _INFERENCE_YEARS))

    def misses(price: Any) -> Any:
        bonds = build(float(price[0]) - 1, _INFERENCE_PATHS).bond(times)
        return -1e4 * (
            np.log(np.maximum(bonds if has_formula else bonds.value, 1e-300)) / times
            + curve.zero_rate(times)
        )

    with warnings.catch_warnings(), np.errstate(over="ignore"):
        warnings.simplefilter("ignore", RateEstimWarning)
        rough = {} if has_formula else {"diff_step": 0.02, "xtol": 1e-3, "max_nfev": 8}
        fit = least_squares(misses, [1.0], **rough)  # offset by 1, since its steps are relative
    price, error = float(fit.x[0]) - 1, math.sqrt(np.mean(fit.fun**2))
    return price, (
        f"The price of risk, {price:.4g}, was inferred from the curve, whose zero rates it misses "
        f"by {error:.1f} basis points on average."
    )
