"""The transforms that a right model leaves once its parameters are estimated on the same rows."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from rateestim.core.short_rate.density import DensityModel
from rateestim.evaluation.resampling import for_refitting, on_each_series, replicate
from rateestim.numerics.arrays import Array
from rateestim.series.tick import infer_tick

_CHEAP_ROWS = 1_000


def is_cheap_to_refit(model: DensityModel) -> bool:
    """Whether a thousand fits take seconds: those of our own diffusions, on a short series."""
    own = model._last_step
    is_diffusion = type(own).__module__.startswith("rateestim.models.diffusions")
    return (
        is_diffusion
        and model.results_.nobs <= _CHEAP_ROWS
        and "likelihood" in model.results_.method
    )


def refitted(model: DensityModel, n_series: int, seed: int) -> Array:
    """The transforms and scaled errors of series drawn from the fit, rounded, and fitted anew."""
    training, positive = model.results_.training, model._last_step.requires_positive_rates
    series = replicate(model, n_series, seed)[0]
    if tick := infer_tick(training.values):
        rounded = training.values[0] + tick * np.rint((series - training.values[0]) / tick)
        series = np.where(positive & (rounded < tick / 2), series, rounded)
    return np.array(
        on_each_series(partial(_one, for_refitting(model)), series, training, 1, None)[0]
    )


def _one(model: DensityModel, series: Any) -> Array:
    seed = int(np.asarray(series).view(np.uint64).sum() % 2**32)  # each series has its own
    steps = clone(model).fit(series).one_step(series)
    residuals = (steps.outcome - steps.law.mean()) / np.sqrt(steps.law.var())
    return np.array([steps.transforms(seed), residuals])
