"""What is worth saying about any fit: facts for the summary, and warnings."""

import math

from rateestim.core.short_rate.dynamics import Reversion
from rateestim.exceptions import DataWarning, MeanReversionWarning, RateEstimWarning
from rateestim.series.checking import Rates
from rateestim.series.clock import Clock
from rateestim.series.tick import coarse_stretch, unchanged_steps

MANY_UNCHANGED = 0.2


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
    if tick is None:
        return found
    steps, unchanged = len(rates) - 1, unchanged_steps(rates.values)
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
