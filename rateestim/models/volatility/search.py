"""Find the maximum: scout the hills on a coarse grid, then climb the best on a fine one."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from rateestim.core.optimiser import maximise
from rateestim.core.parameters import Parameter, Values
from rateestim.core.space import SearchSpace
from rateestim.core.steps import Sample
from rateestim.models.volatility.grid import SCOUTING
from rateestim.models.volatility.quadrature import QuadratureLikelihood
from rateestim.series.checking import Array

REGIME_NAMES = ("vol_shift", "stay_low", "stay_high")


def log_squares(sample: Sample) -> Array:
    """Each step's log variance, very roughly: its log squared change, less the mean of log χ²."""
    squares = (sample.outcome - sample.rate) ** 2 + sample.rounding + 1e-8 * sample.scale**2
    return np.log(squares) + 1.27


def starts(parameters: Sequence[Parameter], sample: Sample, held: Values) -> list[Values]:
    """Starts."""
    single = [p for p in parameters if p.name not in REGIME_NAMES]
    gamma = held.get("gamma", 0.5)
    squares = (sample.outcome - sample.rate) ** 2 + sample.rounding + 1e-8 * sample.scale**2
    logs = np.log(squares / np.abs(sample.rate) ** (2 * gamma))
    start = {"kappa": 1e-4, "theta": float(sample.rate.mean()), "gamma": gamma}
    start |= {"vol_mean": logs.mean() + 1.27, "vol_kappa": 0.1}
    start["vol_sigma"] = math.sqrt(0.19 * max(logs.var() - 4.9, 0.5))
    if len(single) == len(parameters):
        return [start]
    space = SearchSpace(single, (), {k: v for k, v in held.items() if k not in REGIME_NAMES})
    one = start | held
    if space.free:
        u = maximise(
            QuadratureLikelihood(space.names, sample, SCOUTING), space, [start], rough=True
        ).u
        one = space.values(space.point(u))
    spread = one["vol_sigma"] / math.sqrt(one["vol_kappa"] * (2 - one["vol_kappa"]))
    found = [one | {"vol_shift": 0.0, "stay_low": 0.99, "stay_high": 0.99}]
    for stay in (0.997, 0.95):
        found.append(
            one
            | {
                "vol_shift": 1.4 * spread,
                "vol_mean": one["vol_mean"] - 0.7 * spread,
                "vol_kappa": min(2 * one["vol_kappa"], 1),
                "stay_low": stay,
                "stay_high": stay,
            }
        )
    return found
