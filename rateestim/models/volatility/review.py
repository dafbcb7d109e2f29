"""What is worth saying about a fit of stochastic volatility: facts, and warnings."""

from __future__ import annotations

import math

from rateestim.core.short_rate.steps import Sample
from rateestim.exceptions import AccuracyWarning, IdentificationWarning, RateEstimWarning
from rateestim.inference.parameters import Values
from rateestim.models.volatility.grid import SEARCHING, long_run_high
from rateestim.models.volatility.quadrature import smoothed

_SHORTEST_REGIME = 2.0  # steps
_FEWEST_VISITS = 3.0  # steps of the sample
_LEAST_SHIFT = 0.05


def facts(p: Values) -> dict[str, float | str]:
    """The persistence of volatility, and how long the regimes last."""
    found: dict[str, float | str] = {"Persistence, 1 - vol_kappa": 1 - p["vol_kappa"]}
    if "vol_shift" in p:
        for regime in ("low", "high"):
            found[f"Expected {regime} regime (steps)"] = _duration(p, regime)
        found["Long-run share of high regime"] = long_run_high(p)
    return found


def regime_warnings(p: Values, sample: Sample) -> list[RateEstimWarning]:
    """A warning if the two regimes are not really two."""
    if "vol_shift" not in p or not (fault := _degeneracy(p, sample)):
        return []
    return [
        IdentificationWarning(
            f"The regimes are degenerate: {fault}. Do not read them as lasting states. To look "
            "for those, set shortest_regime=10; or use regimes=1."
        )
    ]


def reach_warnings(steps: list[int]) -> list[RateEstimWarning]:
    """A warning if moves, at ``steps``, lie beyond the tails that floating point can hold."""
    if not steps:
        return []
    return [
        AccuracyWarning(
            f"The move at step {steps[0] + 1} is beyond the "
            "reach of the filter's grid at these parameters, so its log density, already very low, "
            "may be understated. Check that row, and any held parameters."
        )
    ]


def _duration(p: Values, regime: str) -> float:
    leave = 1 - p[f"stay_{regime}"]
    return 1 / leave if leave else math.inf


def _degeneracy(p: Values, sample: Sample) -> str | None:
    if p["vol_shift"] < _LEAST_SHIFT:
        return f"the two differ by only {p['vol_shift']:.2g} in log variance"
    in_high = smoothed(p, sample, SEARCHING, {})[0]["high_regime_probability"].sum()
    for regime, visits in (("low", len(sample) - in_high), ("high", in_high)):
        if visits < _FEWEST_VISITS:
            return f"the {regime} one covers only about {visits:.0f} of {len(sample)} steps"
        if (duration := _duration(p, regime)) < _SHORTEST_REGIME:
            return f"the {regime} one lasts {duration:.1f} steps on average, like a jump"
    return None
