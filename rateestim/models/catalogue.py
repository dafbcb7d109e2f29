"""The models by name. A family's module is imported only when one of its models is made."""

from __future__ import annotations

from typing import Any

from rateestim.core.registry import (
    ALIASES,
    REGISTRY,
    Entry,
    canonical_name,
    default_options,
    short_rate_models,
)
from rateestim.exceptions import ParameterError
from rateestim.moved import forwarding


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
    "garch-t": Entry("GARCH", {"errors": "t"}, "garch", False, "garch with Student's t errors"),
    "garch-jump-1": _garch_jump("constant", "constant", "constant intensity"),
    "garch-jump-2": _garch_jump("autoregressive", "constant", "autoregressive intensity"),
    "garch-jump-3": _garch_jump("autoregressive", "level", "as 2, size grows with the level"),
    "garch-jump-4": _garch_jump("autoregressive", "garch", "as 2, size grows with the variance"),
    "score-driven": Entry(
        "ScoreDriven", {}, "score-driven", False, "heavy tails, a moving anchor, calendar effects"
    ),
    **{
        f"{prefix}-{suffix}": _volatility(gamma, regimes)
        for suffix, regimes in (("sv", 1), ("mssv", 2))
        for prefix, gamma in (("vasicek", 0.0), ("cir", 0.5), ("bs", 1.0), ("ckls", None))
    },
}
_FORECASTERS = {
    "history": ("History", "the last rate plus past changes, each with both signs"),
    "direct": ("Direct", "a median regression for each horizon"),
    "auto": ("AutoForecaster", "the pool of forecasters that suits the series"),
}
_CURVES: dict[str, tuple[str, dict[str, Any], str]] = {
    "dns": ("DynamicNelsonSiegel", {}, "level, slope and curvature, each AR(1)"),
    "dns-correlated": ("DynamicNelsonSiegel", {"correlated": True}, "dns with linked factors"),
    "afns": ("ArbitrageFreeNelsonSiegel", {}, "Nelson-Siegel, free of arbitrage"),
    "afns-correlated": (
        "ArbitrageFreeNelsonSiegel",
        {"correlated": True},
        "afns with linked factors",
    ),
    **{f"vasicek-{n}f": ("VasicekCurve", {"factors": n}, f"{n}-factor Vasicek") for n in (1, 2, 3)},
    **{f"cir-{n}f": ("CIRCurve", {"factors": n}, f"{n}-factor CIR") for n in (1, 2)},
    "acm": ("ACM", {}, "term premia by Adrian, Crump and Moench's regressions"),
}

REGISTRY.update(CATALOGUE)
for _name, (_home, _text) in _FORECASTERS.items():
    REGISTRY[_name] = Entry(_home, {}, "forecaster", False, _text)
for _name, (_home, _options, _text) in _CURVES.items():
    REGISTRY[_name] = Entry(_home, _options, "curve", _home == "CIRCurve", _text)
ALIASES["mrjd"] = "jump-vasicek"


def list_models(kind: str = "short-rate") -> list[str]:
    """The names that `make_model`, `compare` and the commands take.

    Parameters
    ----------
    kind : {"short-rate", "forecaster", "curve"}, default "short-rate"
        Likelihood models of one series; forecasters of one, with no likelihood; or models of a
        panel of yields.

    Examples
    --------
    >>> list_models()[:4]
    ['merton', 'gbm', 'vasicek', 'cir']
    """
    from rateestim.numerics.checks import check_choice  # --help imports this module, not numpy

    check_choice("kind", kind, ("short-rate", "forecaster", "curve"))
    names = list(short_rate_models())
    return names if kind == "short-rate" else [n for n, e in REGISTRY.items() if e.family == kind]


def make_model(name: str, **options: Any) -> Any:
    """Make an unfitted model from its name.

    Parameters
    ----------
    name : str
        One of `list_models`, of any kind, or ``"mrjd"`` for ``"jump-vasicek"``.
    **options
        Passed to the model's class.

    Examples
    --------
    >>> make_model("brennan-schwartz", dt=0.25)
    CKLS(dt=0.25, gamma=1.0)
    """
    entry = REGISTRY[canonical_name(name)]
    kind = entry.kind
    if unknown := sorted(options.keys() - default_options(kind).keys()):
        raise ParameterError(
            f"{name} has no option {unknown[0]!r}. Its options are "
            f"{', '.join(default_options(kind))}; to hold a parameter, use fixed."
        )
    return kind(**{**entry.options, **options})


__getattr__ = forwarding(__name__, "core.registry")
