"""The transforms that a right model leaves once its parameters are estimated on the same rows."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from rateestim.core.short_rate.density import DensityModel
from rateestim.core.short_rate.review import MANY_UNCHANGED
from rateestim.evaluation.candidates import with_options
from rateestim.evaluation.resampling import for_refitting, on_each_series, replicate
from rateestim.numerics.arrays import Array
from rateestim.series.tick import infer_tick

_CHEAP_ROWS, _STICKY_ROWS = 1_000, 3_000


def is_cheap_to_refit(model: DensityModel) -> bool:
    """Whether a thousand fits take seconds: those of our own diffusions, on a short series.

    On sticky rates only refitting allows for the rounding, so a longer wait is worth while.
    """
    results = model.results_
    is_diffusion = type(model._last_step).__module__.startswith("rateestim.models.diffusions")
    is_sticky = results.training.n_unchanged > MANY_UNCHANGED * results.nobs
    is_short = results.nobs <= (_STICKY_ROWS if is_sticky else _CHEAP_ROWS)
    has_regressors = model._last_step._regressors() is not None
    return is_diffusion and is_short and not has_regressors and "likelihood" in results.method


def refitted(model: DensityModel, n_series: int, seed: int) -> Array:
    """The transforms and scaled errors of series drawn from the fit, rounded, and fitted anew."""
    training, positive = model.results_.training, model._last_step.requires_positive_rates
    tick = infer_tick(training.values)
    series = replicate(_before_rounding(model, tick), n_series, seed)[0]
    if tick:
        rounded = training.values[0] + tick * np.rint((series - training.values[0]) / tick)
        series = np.where(positive & (rounded < tick / 2), series, rounded)
    return np.array(
        on_each_series(partial(_one, for_refitting(model)), series, training, 1, None)[0]
    )


def _before_rounding(model: DensityModel, tick: float) -> DensityModel:
    """A diffusion's sigma has taken in the variance of rounding, which is about to be added."""
    if model._transformers or hasattr(model, "tick") or "sigma" not in model.params_:
        return model
    rates = model.results_.training.as_input()
    share = 1 - tick**2 / 6 / model.one_step(rates).law.var().mean()
    held = model.params_ | {"sigma": model.params_["sigma"] * max(share, 0.25) ** 0.5}
    quieter: DensityModel = with_options(model, fixed=held).fit(rates)
    return quieter


def _one(model: DensityModel, series: Any) -> Array:
    seed = int(np.asarray(series).view(np.uint64).sum() % 2**32)  # each series has its own
    steps = clone(model).fit(series).one_step(series)
    residuals = (steps.outcome - steps.law.mean()) / np.sqrt(steps.law.var())
    return np.array([steps.transforms(seed), residuals])
