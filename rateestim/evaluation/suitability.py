"""Which of the catalogue's models suit a series."""

from __future__ import annotations

import numpy as np

from rateestim.core.registry import Entry
from rateestim.core.short_rate.steps import Sample
from rateestim.models.catalogue import CATALOGUE
from rateestim.series.checking import Rates

# With fewer steps than these, a family's likelihood rewards chance and not structure.
_LEAST_STEPS = {"jump": 30, "garch": 100, "volatility": 100, "score-driven": 200}
_PER_STEP = ("garch", "volatility", "score-driven")


def unsuitable_models(rates: Rates, dt: float | str = "auto") -> dict[str, str]:
    """The names that do not suit ``rates``, each with the reason."""
    x = rates.values
    is_smooth = Sample(x[:-1], 1.0, 0.0, np.empty(0), x[1:]).is_smooth
    reasons = {name: _objection(entry, rates, dt, is_smooth) for name, entry in CATALOGUE.items()}
    return {name: reason for name, reason in reasons.items() if reason}


def _objection(entry: Entry, rates: Rates, dt: float | str, is_smooth: bool) -> str | None:
    if entry.positive_only and rates.values.min() <= 0:
        row = int(np.argmax(rates.values <= 0))
        return f"Needs positive rates, but the rate is {rates.values[row]:g} {rates.place(row)}."
    if entry.family in _LEAST_STEPS and is_smooth:
        return "Needs noise, and the series lies on a smooth curve."
    if dt == "calendar" and entry.family in _PER_STEP:
        return "Has its parameters per step, so dt='calendar' does not apply."
    if len(rates) <= (least := _LEAST_STEPS.get(entry.family, 0)):
        return f"Needs about {least} steps or more, and the series has {len(rates) - 1}."
    return None
