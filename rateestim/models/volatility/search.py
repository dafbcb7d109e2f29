"""Where a fit starts. With two regimes the likelihood has many maxima, scouted on a coarse grid.

Each model also starts from the best of those that it nests, and so never scores below them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rateestim.core.short_rate.steps import Sample
from rateestim.inference.optimiser.search import maximise
from rateestim.inference.parameters import Parameter, Values
from rateestim.inference.space import SearchSpace
from rateestim.models.volatility.grid import SCOUTING
from rateestim.models.volatility.likelihood import QuadratureLikelihood
from rateestim.numerics.arrays import Array, shortened

_REGIME_NAMES = ("vol_shift", "stay_low", "stay_high")
_NAMED_GAMMAS = (0.0, 0.5, 1.0)
_LOG_CHI_SQUARE_MEAN, _LOG_CHI_SQUARE_VARIANCE = -1.27, 4.93
# Maxima this close on the coarse grid may change places on the fine one.
_NEAR_TIE = 0.3
# Brief regimes of any shape may win on fewer steps, or where one regime needs wilder shocks, as
# it does when most quotes are unchanged.
_SHORT_SAMPLE, _WILD_SIGMA = 700, 3.0
# So many steps pin γ down, and rule out lasting regimes where the shocks are wild.
_LONG_SAMPLE = 10_000
# Past a century of days, the maxima are scouted on stretches of the sample. More may then win.
_STRETCHES, _STRETCH, _TIE_ON_STRETCHES = 10, 4_000, 10.0
# Smaller shocks need so many nodes between the regimes that they are left to the last search.
_LEAST_SCOUTED_SIGMA = 0.08

# The share of unchanged steps from which `limits` apply, and what they are then.
_STICKY, _BELOW_THE_TICK, _STICKY_KAPPA, _STICKY_SIGMA = 1 / 3, 10.0, 0.02, 4.0

# Regimes that last: the shift in standard deviations of h, and the chances of leaving each.
_LASTING = ((1.4, 0.003, 0.003), (1.4, 0.04, 0.04), (1.6, 0.001, 0.004), (1.6, 0.004, 0.001))
# Brief regimes, which act as jumps in h: the jump and the shock left, both in vol_sigma, and the
# chances of leaving each.
_BURST, _DIP = (2.5, 0.65, 0.04, 0.7), (2.0, 0.95, 0.2, 0.005)
_FLICKERS = ((2.0, 0.45, 0.25, 0.6), (1.5, 0.6, 0.9, 0.7))


class _Maximum(NamedTuple):
    llf: float
    values: Values


def log_squares(sample: Sample) -> Array:
    """Each step's log variance, very roughly, from its own change."""
    squares = (sample.outcome - sample.rate) ** 2 + sample.rounding + 1e-8 * sample.scale**2
    return np.asarray(np.log(squares) - _LOG_CHI_SQUARE_MEAN)


def limits(sample: Sample, gamma: float | None) -> tuple[float, float, float]:
    """The least ``vol_mean`` and ``vol_kappa``, and the greatest ``vol_sigma``, to search.

    A variance far below the tick's makes no difference to a quote. On a sticky series the
    likelihood still gains a little from sending h hundreds lower, at great cost, so it is stopped.
    """
    if not sample.rounding or np.mean(sample.outcome == sample.rate) < _STICKY:
        return -math.inf, 1e-5, 20.0
    log_level = 0.0 if gamma == 0 else float(np.log(sample.rate).mean())
    effect = 2 * max(log_level * g for g in (_NAMED_GAMMAS if gamma is None else [gamma]))
    least_mean = shortened(math.log(sample.rounding) - effect - _BELOW_THE_TICK)
    return least_mean, _STICKY_KAPPA, _STICKY_SIGMA


def starts(parameters: Sequence[Parameter], sample: Sample, held: Values) -> list[Values]:
    """Starts for the fine grid."""
    if parameters[-1].name not in _REGIME_NAMES:
        return _one_regime_starts(sample, held)
    is_vast = len(sample) > _STRETCHES * _STRETCH
    maxima = _two_regime_maxima(parameters, _stretches(sample) if is_vast else sample, held)
    least = max(maximum.llf for maximum in maxima) - (_TIE_ON_STRETCHES if is_vast else _NEAR_TIE)
    return [maximum.values for maximum in maxima if maximum.llf > least]


def _stretches(sample: Sample) -> Sample:
    """Stretches from all over the sample, end to end."""
    firsts = np.linspace(0, len(sample) - _STRETCH, _STRETCHES).astype(np.intp)
    rows = np.add.outer(firsts, np.arange(_STRETCH)).ravel()
    return Sample(
        sample.rate[rows], sample.dt, sample.tick, sample.exog[rows], sample.outcome[rows]
    )


def _one_regime_starts(sample: Sample, held: Values) -> list[Values]:
    """A start with almost no drift, as calm days want, and moments of the log squared changes."""
    gamma = held.get("gamma", 0.5)
    logs = log_squares(sample) - (2 * gamma * np.log(sample.rate) if gamma else 0.0)
    kappa = held.get("vol_kappa", 0.1)
    variance = max(logs.var() - _LOG_CHI_SQUARE_VARIANCE, 0.5)
    start = {"kappa": 1e-4, "theta": float(sample.rate.mean()), "gamma": gamma}
    start |= {"vol_mean": float(logs.mean()), "vol_kappa": kappa}
    return [start | {"vol_sigma": math.sqrt(variance * kappa * (2 - kappa))}]


def _two_regime_maxima(
    parameters: Sequence[Parameter], sample: Sample, held: Values
) -> list[_Maximum]:
    single = [parameter for parameter in parameters if parameter.name not in _REGIME_NAMES]
    one = _scout(single, sample, held, _one_regime_starts(sample, held))
    is_long = len(sample) > _LONG_SAMPLE
    lasting = _LASTING[:1] if is_long and one.values["vol_sigma"] > _WILD_SIGMA else _LASTING
    shapes = [_lasting(one.values, *shape) for shape in lasting]
    any_may_win = len(sample) < _SHORT_SAMPLE or one.values["vol_sigma"] > _WILD_SIGMA
    brief = [_BURST, _DIP, *_FLICKERS] if any_may_win else [_BURST]
    shapes += [_brief(one.values, *shape) for shape in brief]
    maxima = []
    if "gamma" not in held:
        nearest = sorted(_NAMED_GAMMAS, key=lambda gamma: abs(gamma - one.values["gamma"]))
        gammas = nearest[:1] if is_long else _NAMED_GAMMAS
        nested = [_two_regime_maxima(parameters, sample, held | {"gamma": g}) for g in gammas]
        maxima = [max(found, key=lambda maximum: maximum.llf) for found in nested]
        shapes += [maximum.values for maximum in maxima]
    scouted = [
        p._replace(floor=_LEAST_SCOUTED_SIGMA) if p.name == "vol_sigma" else p for p in parameters
    ]
    maxima.append(_scout(scouted, sample, held, shapes))
    if not held.get("vol_shift"):
        alike = {"vol_shift": 0.0, "stay_low": 0.99, "stay_high": 0.99}
        maxima.append(_Maximum(one.llf, one.values | alike))
    return maxima


def _scout(
    parameters: Sequence[Parameter], sample: Sample, held: Values, starts: Sequence[Values]
) -> _Maximum:
    names = [parameter.name for parameter in parameters]
    space = SearchSpace(parameters, (), {name: held[name] for name in names if name in held})
    likelihood = QuadratureLikelihood(names, sample, SCOUTING)
    if not space.free:
        point = space.point(np.empty(0))
        return _Maximum(float(likelihood.rows(point).sum()), space.values(point))
    search = maximise(likelihood, space, starts, rough=True)
    return _Maximum(search.llf, space.values(space.point(search.u)))


def _lasting(one: Values, shift: float, leave_low: float, leave_high: float) -> Values:
    kappa = one["vol_kappa"]
    spread = one["vol_sigma"] / math.sqrt(kappa * (2 - kappa))
    return _split(one, shift * spread, leave_low, leave_high) | {"vol_kappa": min(2 * kappa, 1.0)}


def _brief(one: Values, jump: float, shock: float, leave_low: float, leave_high: float) -> Values:
    sigma = one["vol_sigma"]
    shift = jump * sigma / max(one["vol_kappa"], 0.01)
    return _split(one, shift, leave_low, leave_high) | {"vol_sigma": shock * sigma}


def _split(one: Values, shift: float, leave_low: float, leave_high: float) -> Values:
    """Two regimes, whose average is the one regime's mean."""
    low = one["vol_mean"] - shift * leave_low / (leave_low + leave_high)
    return one | {
        "vol_mean": low,
        "vol_shift": shift,
        "stay_low": 1 - leave_low,
        "stay_high": 1 - leave_high,
    }
