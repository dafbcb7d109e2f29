"""Models and their parameters in plain words."""

from __future__ import annotations

from typing import Any

_REVERTS = "mean reversion"
_CLASSES = {
    "Merton": "a random walk with a drift",
    "GBM": "a random walk whose moves are in proportion to the rate",
    "Vasicek": f"{_REVERTS}, with moves of a steady size",
    "CIR": f"{_REVERTS}, with moves that grow with the square root of the rate",
    "ExponentialVasicek": f"{_REVERTS}, with moves in proportion to the rate",
    "CKLS": f"{_REVERTS}, with moves whose size depends on the rate",
    "JumpMerton": "a random walk with sudden jumps",
    "JumpGBM": "a random walk with sudden jumps, in proportion to the rate",
    "JumpVasicek": f"{_REVERTS}, with sudden jumps",
    "JumpExponentialVasicek": f"{_REVERTS}, with moves in proportion to the rate, and sudden jumps",
    "VarianceGamma": "a random walk with many tiny moves and a few large ones",
    "GARCH": f"{_REVERTS}, with large moves that follow large moves",
    "GARCHJump": f"{_REVERTS}, with sudden jumps, and large moves that follow large moves",
    "StochasticVolatility": f"{_REVERTS}, with a volatility that wanders",
    "ScoreDriven": "spikes that fade and moves that last, with a volatility that follows the data",
    "DynamicNelsonSiegel": "a level, a slope and a curvature, each returning slowly to its mean",
    "ArbitrageFreeNelsonSiegel": "a level, a slope and a curvature, priced without arbitrage",
    "VasicekCurve": "a short rate made of mean-reverting factors, priced without arbitrage",
    "CIRCurve": "a short rate made of positive, mean-reverting factors, priced without arbitrage",
}
_PARAMETERS = {
    "mu": "The drift",
    "sigma": "The size of ordinary moves",
    "kappa": "How fast a deviation fades",
    "theta": "The level that it returns to",
    "alpha": "The drift at a rate of zero",
    "beta": "How the drift changes with the rate",
    "gamma": "The power of the rate in the size of moves",
    "jump_rate": "How often jumps come",
    "jump_mean": "The mean jump",
    "jump_std": "How much jumps vary",
    "jump_mean_slope": "How the mean jump changes with the rate",
    "jump_var_slope": "How jumps grow with the rate or its variance",
    "skew": "Above 0, rises are larger than falls",
    "nu": "The lower, the more common extreme moves are",
    "const": "The drift at a rate of zero",
    "ar": "The share of a deviation left after a step",
    "omega": "The variance that is always there",
    "intensity_const": "The base chance of a jump",
    "intensity_ar": "How long a high chance of jumps lasts",
    "intensity_shock": "How much a jump raises the chance of more",
    "vol_mean": "The usual log variance",
    "vol_kappa": "How fast volatility returns to normal",
    "vol_sigma": "How much volatility itself varies",
    "vol_shift": "The extra log variance in turbulent periods",
    "stay_low": "The chance that calm lasts another step",
    "stay_high": "The chance that turbulence lasts another step",
    "drift": "The drift, in units of the scale",
    "ar1": "The share of the last change that repeats",
    "ar2": "The same for the change before",
    "pull": "The share of a gap to the anchor closed in a step",
    "pull_far": "The extra share for a spike",
    "anchor": "How fast the anchor follows the rate",
    "vol_far": "How much a spike widens the next move",
    "skew_gap": "How a gap to the anchor tilts the next move",
    "fast_ar": "How long a burst of volatility lasts",
    "fast_gain": "How much a surprise adds to that burst",
    "leverage": "How much more a rise adds than a fall",
    "slow_ar": "How long the underlying volatility lasts",
    "slow_gain": "How much a surprise adds to that",
    "decay": "The higher, the shorter the maturity of the hump",
    "kappa_q": "How fast prices expect a deviation to fade",
    "theta_q": "The short rate that prices expect in the long run",
    "error": "The typical miss at this maturity",
    "mean": "The effect of {} on the next rate",
    "volatility": "The effect of {} on the size of the move",
    "intensity": "The effect of {} on the chance of a jump",
}
_OF_GARCH = {"alpha": "How much a move raises the variance", "beta": "How long that lasts"}
_OF_LOGS = {"theta": "The log of the level that it returns to"}
_BY_CLASS = {
    "GARCH": _OF_GARCH,
    "GARCHJump": _OF_GARCH,
    "VarianceGamma": {"nu": "The higher, the more common extreme moves are"},
    "ScoreDriven": {"omega": "The usual log size of a move"},
    "ExponentialVasicek": _OF_LOGS,
    "JumpExponentialVasicek": _OF_LOGS,
}


def in_words(model: Any) -> str:
    """What a fitted model says about the rate; empty for a model that is not one of ours."""
    own = model._last_step
    words = _CLASSES.get(type(own).__name__, "")
    if getattr(own, "regimes", 1) == 2:
        words = f"{_REVERTS}, with calm and turbulent periods"
    if getattr(own, "errors", "normal") != "normal":
        words += ", and heavy tails"
    if own.results_.facts.get("Long-run mean") == "none":
        words = words.replace(_REVERTS, "a drifting level")
    return words


def meaning(model: Any, parameter: str) -> str:
    """What a parameter, or an entry of one, does."""
    known = _PARAMETERS | _BY_CLASS.get(type(model._last_step).__name__, {})
    name = parameter.removesuffix(" (held)")
    stem, _, place = name.rpartition("_")
    if place.isdecimal() and len(set(place)) > 1:
        return "A link between two factors"
    part, _, regressor = name.partition("_")
    text = known.get(name) or known.get(stem) or known.get(part, "")
    return text.format(regressor.replace("_", " "))
