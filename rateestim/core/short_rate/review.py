"""What is worth saying about any fit or simulation: facts for the summary, and warnings."""

import math

import numpy as np
import pandas as pd

from rateestim.core.short_rate.dynamics import Reversion
from rateestim.core.short_rate.paths import Paths
from rateestim.core.short_rate.steps import Sample
from rateestim.exceptions import (
    DataWarning,
    DegenerateFitWarning,
    ExplosionWarning,
    ExtrapolationWarning,
    LimitWarning,
    MeanReversionWarning,
    MisfitWarning,
    RateEstimWarning,
    SimulationWarning,
)
from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates
from rateestim.series.spacing import DAYS_A_YEAR, Spacing, span_in_days
from rateestim.series.tick import coarse_stretch
from rateestim.series.timing.clock import Clock

MANY_UNCHANGED = 0.2
# Fewer rates than this say nothing of what is plausible.
LEAST_EVIDENCE = 30


def reversion_facts(
    reversion: Reversion | None, years_a_step: float | None
) -> dict[str, float | str]:
    """The long-run mean and the half-life."""
    if reversion is None:
        return {}
    persistence = abs(reversion.persistence)
    if persistence >= 1:
        return {"Long-run mean": "none", "Half-life": "none"}
    steps = math.log(0.5) / math.log(persistence) if persistence else 0.0
    facts: dict[str, float | str] = {
        "Long-run mean": reversion.long_run_mean,
        "Half-life (steps)": steps,
    }
    if years_a_step is not None:
        facts["Half-life (years)"] = steps * years_a_step
    return facts


def reversion_warnings(reversion: Reversion | None) -> list[RateEstimWarning]:
    """A warning if the level does not revert."""
    if reversion is None or abs(reversion.persistence) < 1:
        return []
    return [
        MeanReversionWarning(
            f"No mean reversion: a deviation grows by {abs(reversion.persistence) - 1:.3g} of "
            "itself each step, so the level drifts or explodes and has no long-run mean. Do not "
            "rely on long forecasts; a model without reversion may fit as well."
        )
    ]


def data_warnings(rates: Rates, clock: Clock, tick: float | None) -> list[RateEstimWarning]:
    """Warnings about uneven dates and, for a model with a ``tick``, about unchanged quotes."""
    found: list[RateEstimWarning] = []
    if clock.spacing and not clock.spacing.is_even and not clock.calendar:
        found.append(
            DataWarning(
                f"The dates are uneven: {clock.spacing.uneven_share:.0%} of the gaps are far from "
                f"the usual {clock.spacing.typical_days:g} days, yet each counts as one step. "
                "Resample the series or, for a diffusion, use dt='calendar'."
            )
        )
    elif clock.spacing and rates.dates is not None and not clock.calendar:
        found += _step_warnings(rates.dates, clock.spacing, clock.dt)
    if tick is None:
        return found
    steps, unchanged = len(rates) - 1, rates.n_unchanged
    if unchanged > MANY_UNCHANGED * steps:
        consequence = (
            f"The fit allows for rounding to a tick of {tick:g}, and its likelihood depends on "
            "that tick."
            if tick
            else "With tick=0 a mixture's likelihood then has no maximum: use tick='auto'."
        )
        if stretch := coarse_stretch(rates.values, tick):
            first, last = map(rates.place, stretch)
            consequence += (
                f" From the rate {first} to that {last}, the tick is {10 * tick:g}; consider "
                "fitting that part alone."
            )
        found.append(
            DataWarning(
                f"The rate is unchanged on {unchanged} of {steps} steps ({unchanged / steps:.0%}). "
                + consequence
            )
        )
    return found


def _step_warnings(dates: pd.DatetimeIndex, spacing: Spacing, dt: float) -> list[RateEstimWarning]:
    """A warning if ``dt`` is not the time between the rows. A dt of 1 means per step."""
    pace = span_in_days(dates) / DAYS_A_YEAR / (len(dates) - 1)
    if dt != 1 and not 1 / 1.6 < dt / spacing.dt < 1.6:
        message = (
            f"dt is {dt:.3g} years, but the rates are {spacing.name}. A step is still one row, so "
            "dt only rescales the parameters. For longer steps, pass step= to forecast or simulate."
        )
    elif dt == spacing.dt and len(dates) > LEAST_EVIDENCE and pace > 1.2 * dt:
        message = (
            f"About {1 - dt / pace:.0%} of the {spacing.name} dates are missing, yet each gap "
            "counts as one step. Resample the series or, for a diffusion, use dt='calendar'."
        )
    else:
        return []
    return [DataWarning(message)]


def misfit_warnings(sample: Sample, predicted: Array) -> list[RateEstimWarning]:
    """A warning if ``predicted``, the means of the last few steps, lose badly to no change."""
    outcome, rate = sample.outcome[-len(predicted) :], sample.rate[-len(predicted) :]
    own, naive = (
        math.hypot(*(outcome - guess).tolist()) / math.sqrt(len(rate))
        for guess in (predicted, rate)
    )
    if not own > 2 * max(naive, sample.scale):
        return []
    return [
        MisfitWarning(
            f"The fit misses the last {len(predicted)} rates by {own:.3g} on average, and no "
            f"change misses them by {naive:.3g}: it pulls toward a level that the rate has left. "
            "Do not forecast with it; use 'auto', or fit a later range."
        )
    ]


def spike_warnings(sample: Sample, log_densities: Array | None) -> list[RateEstimWarning]:
    """A warning if the series has no noise, or a density is a millionth as wide as a change."""
    highest = -math.inf if log_densities is None else log_densities.max()
    if not (sample.is_smooth or highest > math.log(1e6 / sample.scale)):
        return []
    return [
        DegenerateFitWarning(
            "The fit is degenerate: it puts a spike on some rates, so its likelihood could be "
            "anything. Check that the rates are quotes, not an interpolation, and give their tick."
        )
    ]


def path_warnings(groups: list[Paths]) -> list[RateEstimWarning]:
    """Warnings about simulated paths that were reflected, stopped or limited."""
    n_paths = sum(len(paths.rates) for paths in groups)
    found: list[RateEstimWarning] = []
    if count := sum(np.count_nonzero(paths.reflected) for paths in groups):
        message = (
            f"{count} of {n_paths} simulated paths fell below zero, where the model is not "
            "defined, and were reflected. If that is many, use a model that allows any sign."
        )
        found.append(SimulationWarning(message))
    if count := sum(np.count_nonzero(paths.exploded) for paths in groups):
        message = (
            f"{count} of {n_paths} simulated paths exploded and were stopped at "
            f"±{groups[0].ceiling:g}. Means and standard deviations then say nothing; use "
            "quantiles, a shorter horizon, or limit=True."
        )
        found.append(ExplosionWarning(message))
    if 1000 * (count := sum(np.count_nonzero(paths.limited) for paths in groups)) >= n_paths:
        message = (
            f"On {count} of {n_paths} simulated paths, the model's steps grew far larger than any "
            "in the data, and were limited. limit=False gives the raw model."
        )
        found.append(LimitWarning(message))
    return found


def reach_warnings(seen: Array, n_steps: int, ends: Array | None = None) -> list[RateEstimWarning]:
    """Warnings if a horizon outruns the rates ``seen``, or paths end implausibly far from them."""
    found: list[RateEstimWarning] = []
    if len(seen) < LEAST_EVIDENCE:
        return found
    if n_steps > len(seen):
        message = (
            f"The horizon of {n_steps:,} steps is longer than the sample of {len(seen) - 1:,} "
            "rates, which cannot vouch for it. parameter_uncertainty=True shows part of the doubt."
        )
        found.append(ExtrapolationWarning(message))
    if ends is not None:
        reach = 5 * np.abs(seen).max()
        if 100 * (count := np.count_nonzero(np.abs(ends) > reach)) >= len(ends):
            message = (
                f"{count} of {len(ends)} paths end beyond ±{reach:.3g}, five times any rate in the "
                f"data; they run from {ends.min():.3g} to {ends.max():.3g}. Use limit=True, a "
                "shorter horizon, or a model that reverts."
            )
            found.append(ExtrapolationWarning(message))
    return found
