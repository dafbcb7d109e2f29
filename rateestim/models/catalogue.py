"""The models by name. A family's module is imported only when one of its models is made."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Mapping
from functools import cache
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

import rateestim
from rateestim.exceptions import ParameterError

if TYPE_CHECKING:
    from rateestim.core.short_rate.model import ShortRateModel


class Entry(NamedTuple):
    """One model of the catalogue: a public class, and the options that make it this model."""

    class_name: str
    options: Mapping[str, Any]
    family: str
    positive_only: bool
    description: str


def _garch_jump(intensity: str, jump_size: str, description: str) -> Entry:
    options = {"intensity": intensity, "jump_size": jump_size}
    return Entry("GARCHJump", options, "garch", False, f"GARCH with jumps: {description}")


def _volatility(gamma: float | None, regimes: int) -> Entry:
    level = {0: "", 0.5: " times √r", 1: " times r", None: " times a power of r"}[gamma]
    description = f"stochastic volatility{level}{', two regimes' if regimes == 2 else ''}"
    options = {"gamma": gamma, "regimes": regimes}
    return Entry("StochasticVolatility", options, "volatility", gamma != 0, description)


CATALOGUE: dict[str, Entry] = {
    "merton": Entry("Merton", {}, "diffusion", False, "dr = μ dt + σ dW"),
    "gbm": Entry("GBM", {}, "diffusion", True, "dr = μr dt + σr dW"),
    "vasicek": Entry("Vasicek", {}, "diffusion", False, "dr = κ(θ − r)dt + σ dW"),
    "cir": Entry("CIR", {}, "diffusion", True, "dr = κ(θ − r)dt + σ√r dW"),
    "exponential-vasicek": Entry(
        "ExponentialVasicek", {}, "diffusion", True, "dr = κr(θ − log r)dt + σr dW"
    ),
    "ckls": Entry("CKLS", {}, "diffusion", True, "dr = (α + βr)dt + σr^γ dW"),
    "brennan-schwartz": Entry("CKLS", {"gamma": 1.0}, "diffusion", True, "dr = (α + βr)dt + σr dW"),
    "jump-merton": Entry("JumpMerton", {}, "jump", False, "merton with normal jumps"),
    "jump-gbm": Entry("JumpGBM", {}, "jump", True, "gbm with normal jumps in log r"),
    "jump-vasicek": Entry("JumpVasicek", {}, "jump", False, "vasicek with normal jumps (mrjd)"),
    "jump-exponential-vasicek": Entry(
        "JumpExponentialVasicek", {}, "jump", True, "exponential-vasicek with normal jumps"
    ),
    "variance-gamma": Entry("VarianceGamma", {}, "jump", False, "merton on a gamma clock"),
    "garch": Entry("GARCH", {}, "garch", False, "AR(1) level with GARCH(1,1) variance"),
    "garch-jump-1": _garch_jump("constant", "constant", "constant intensity"),
    "garch-jump-2": _garch_jump("autoregressive", "constant", "autoregressive intensity"),
    "garch-jump-3": _garch_jump("autoregressive", "level", "as 2, size grows with the level"),
    "garch-jump-4": _garch_jump("autoregressive", "garch", "as 2, size grows with the variance"),
    **{
        f"{prefix}-{suffix}": _volatility(gamma, regimes)
        for suffix, regimes in (("sv", 1), ("mssv", 2))
        for prefix, gamma in (("vasicek", 0.0), ("cir", 0.5), ("bs", 1.0), ("ckls", None))
    },
}
_ALIASES = {"mrjd": "jump-vasicek"}

# Options that change how a model is fitted or run, but not which model it is.
_INCIDENTAL = {"dt", "cov_type", "warm_start", "random_state", "n_jobs"}


def list_models() -> list[str]:
    """The names that `make_model`, `compare` and the commands take.

    Examples
    --------
    >>> list_models()[:4]
    ['merton', 'gbm', 'vasicek', 'cir']
    """
    return list(CATALOGUE)


def names_for_any_sign() -> list[str]:
    """The models that allow zero and negative rates."""
    return [name for name, entry in CATALOGUE.items() if not entry.positive_only]


def canonical_name(name: str) -> str:
    """The catalogue's spelling of a name or an alias."""
    key = str(name).strip().lower().replace("_", "-")
    key = _ALIASES.get(key, key)
    if key not in CATALOGUE:
        close = difflib.get_close_matches(key, CATALOGUE, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ParameterError(
            f"There is no model {name!r}.{hint} Choose from {', '.join(CATALOGUE)}."
        )
    return key


def make_model(name: str, **options: Any) -> ShortRateModel:
    """Make an unfitted model from its name.

    Parameters
    ----------
    name : str
        One of `list_models`, or ``"mrjd"`` for ``"jump-vasicek"``.
    **options
        Passed to the model's class.

    Examples
    --------
    >>> make_model("brennan-schwartz", dt=0.25)
    CKLS(dt=0.25, gamma=1.0)
    """
    entry = CATALOGUE[canonical_name(name)]
    kind = getattr(rateestim, entry.class_name)
    if unknown := sorted(options.keys() - _defaults(kind).keys()):
        raise ParameterError(
            f"{name} has no option {unknown[0]!r}. Its options are {', '.join(_defaults(kind))}; "
            "to hold a parameter, use fixed."
        )
    model: ShortRateModel = kind(**{**entry.options, **options})
    return model


def model_name(model: Any) -> str:
    """A model's name in the catalogue, followed by any options that set it apart.

    Examples
    --------
    >>> from rateestim import CKLS
    >>> model_name(CKLS(gamma=1)), model_name(CKLS(gamma=1.5))
    ('brennan-schwartz', 'ckls(gamma=1.5)')
    """
    kind: type = type(model)
    defaults = {k: v for k, v in _defaults(kind).items() if k not in _INCIDENTAL}
    options = {option: _brief(getattr(model, option)) for option in defaults}
    variants = {
        name: defaults | dict(entry.options)
        for name, entry in CATALOGUE.items()
        if entry.class_name == kind.__name__
    }
    differences = {
        name: [f"{k}={v}" for k, v in options.items() if v != _brief(settings[k])]
        for name, settings in (variants or {kind.__name__: defaults}).items()
    }
    nearest = min(differences, key=lambda name: len(differences[name]))
    return f"{nearest}({', '.join(differences[nearest])})" if differences[nearest] else nearest


@cache
def _defaults(kind: type) -> dict[str, Any]:
    return {name: option.default for name, option in inspect.signature(kind).parameters.items()}


def _brief(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{k}: {_brief(v)}" for k, v in value.items())
        return f"{{{pairs}}}" if pairs else "None"
    if isinstance(value, str | Integral | None):
        return str(value)
    return f"{float(value):g}" if isinstance(value, Real) else "…"
