"""Write any model's step in common terms, so that models of different families can be matched.

Nearly every model is a special case of one step::

    Δr = const + slope·r + curve·r·log r + √noise·r^gamma·ε + jumps

or of the same in log r, with GARCH, a latent volatility or a gamma clock acting on the noise. Terms
are per step, so an exact step and Euler's meet. A term that is absent is zero, and one that has no
effect, such as the size of jumps that never occur, is left out.
"""

from __future__ import annotations

import math
from typing import Any

from scipy.special import exprel

from rateestim.core.short_rate.dynamics import Nesting
from rateestim.inference.parameters import Values

Terms = dict[str, float]

# kappa, where a drift has an intercept κθ and no slope.
_VANISHING = 1e-200
_VOLATILITY = ("vol_kappa", "vol_sigma", "vol_shift", "stay_low", "stay_high")


def _drift_terms(model: Any) -> tuple[str, str]:
    """The terms that the drift's intercept and slope multiply."""
    is_geometric = model._geometric and not model._in_logs
    return ("slope", "curve") if is_geometric else ("const", "slope")


def _time(model: Any, slope: float) -> float:
    """What takes the place of dt, for a drift with this slope."""
    return float(model.dt_ * (exprel(slope * model.dt_) if model._is_exact else 1.0))


def _reverting(intercept: float, slope: float) -> Values:
    kappa = -slope or _VANISHING
    return {"kappa": kappa, "theta": intercept / kappa}


def _jump_term(model: Any) -> str:
    return "intensity_const" if getattr(model, "jumps", None) == "poisson" else "jump_chance"


def _diffusion_terms(model: Any, p: Values) -> Terms:
    if "kappa" in p:
        intercept, slope = p["kappa"] * p["theta"], -p["kappa"]
    else:
        intercept, slope = (p["mu"], 0.0) if "mu" in p else (p["alpha"], p["beta"])
    if model._in_logs:
        terms, intercept = {"in_logs": 1.0}, intercept - p["sigma"] ** 2 / 2
    else:
        terms = {"gamma": model._coefficients(p)[3]}
    first, second = _drift_terms(model)
    terms |= {first: intercept * _time(model, slope), second: slope * _time(model, slope)}
    terms["noise"] = p["sigma"] ** 2 * _time(model, 2 * slope)
    terms |= {name: p[name] * _time(model, slope) for name in model._exog_names("mean")}
    terms |= {name: p[name] for name in model._exog_names("volatility")}
    if model.clock_.calendar:  # over uneven steps an exact step is no Euler step
        terms |= {"calendar": 1.0, "exact_slope": slope if model._is_exact else 0.0}
    if p.get("jump_rate"):
        terms[_jump_term(model)] = p["jump_rate"] * model.dt_
        terms |= {"jump_mean": p["jump_mean"], "jump_std": p["jump_std"]}
    return terms


def _diffusion_values(model: Any, terms: Terms) -> Values:
    intercept, slope = (terms.get(name, 0.0) for name in _drift_terms(model))
    slope = (math.log1p(max(slope, 1e-9 - 1)) if model._is_exact else slope) / model.dt_
    sigma = math.sqrt(terms.get("noise", 0.0) / _time(model, 2 * slope))
    intercept = intercept / _time(model, slope) + (sigma**2 / 2 if model._in_logs else 0.0)
    sizes = {name: value for name, value in terms.items() if name in ("jump_mean", "jump_std")}
    effects = {name: terms.get(name, 0.0) for name in model._exog_names("volatility")}
    effects |= {
        name: terms.get(name, 0.0) / _time(model, slope) for name in model._exog_names("mean")
    }
    return (
        _reverting(intercept, slope)
        | effects
        | sizes
        | {
            "mu": intercept,
            "alpha": intercept,
            "beta": slope,
            "sigma": sigma,
            "gamma": terms.get("gamma", 0.0),
            "jump_rate": terms.get(_jump_term(model), 0.0) / model.dt_,
        }
    )


def _variance_gamma_terms(model: Any, p: Values) -> Terms:
    dt = model.dt_
    terms = {"const": (p["mu"] + p["skew"]) * dt, "noise": p["sigma"] ** 2 * dt}
    terms["calendar"] = float(model.clock_.calendar)
    return terms | ({"nu": p["nu"] / dt, "skew": p["skew"] * dt} if p["nu"] else {})


def _variance_gamma_values(model: Any, terms: Terms) -> Values:
    dt = model.dt_
    skew = terms.get("skew", model.results_.held.get("skew", 0.0) * dt) / dt
    return {
        "mu": terms.get("const", 0.0) / dt - skew,
        "sigma": math.sqrt(terms.get("noise", 0.0) / dt),
        "skew": skew,
        "nu": terms.get("nu", 0.0) * dt,
    }


def _jump_driver(model: Any) -> str:
    return f"jump_var_by_{getattr(model, 'jump_size', 'constant')}"


def _garch_terms(model: Any, p: Values) -> Terms:
    terms = dict(p)
    terms["slope"], terms["noise"] = terms.pop("ar") - 1, terms.pop("omega")
    terms[_jump_driver(model)] = terms.pop("jump_var_slope", 0.0)
    terms["tail"], terms["tail_skew"] = 1 / terms.pop("nu", math.inf), terms.pop("skew", 0.0)
    if p.get("intensity_const"):
        return terms
    return {name: terms[name] for name in terms if not name.startswith(("jump_", "intensity_"))}


def _garch_values(model: Any, terms: Terms) -> Values:
    values = {name: terms.get(name, 0.0) for name in model.params_}
    if "jump_std" not in terms:
        values.pop("jump_std", None)
    return values | {
        "ar": 1 + terms.get("slope", 0.0),
        "omega": terms.get("noise", 0.0),
        "nu": 1 / terms["tail"] if terms.get("tail") else math.inf,
        "skew": terms.get("tail_skew", 0.0),
        "jump_var_slope": terms.get(_jump_driver(model), 0.0),
    }


def _volatility_terms(model: Any, p: Values) -> Terms:
    terms = {"const": p["kappa"] * p["theta"], "slope": -p["kappa"], "gamma": p["gamma"]}
    terms["noise"] = math.exp(p["vol_mean"])
    moving = _VOLATILITY if p.get("vol_shift") else _VOLATILITY[:2] if p["vol_sigma"] else ()
    return terms | {name: p[name] for name in moving}


def _volatility_values(model: Any, terms: Terms) -> Values:
    values = _reverting(terms.get("const", 0.0), terms.get("slope", 0.0))
    values |= {"vol_mean": math.log(terms.get("noise") or _VANISHING), "gamma": 0.0}
    values |= {"vol_sigma": 0.0, "vol_shift": 0.0}
    return values | {name: terms[name] for name in (*_VOLATILITY, "gamma") if name in terms}


DIFFUSION_TERMS = Nesting(_diffusion_terms, _diffusion_values)
GARCH_TERMS = Nesting(_garch_terms, _garch_values)
VARIANCE_GAMMA_TERMS = Nesting(_variance_gamma_terms, _variance_gamma_values)
VOLATILITY_TERMS = Nesting(_volatility_terms, _volatility_values)
