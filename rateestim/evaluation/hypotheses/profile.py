"""Intervals from the profile likelihood, which hold near a unit root."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtri

from rateestim.evaluation.candidates import with_options
from rateestim.evaluation.fitted import fitted_models, likelihood_kind, parameters_of
from rateestim.evaluation.resampling import for_refitting
from rateestim.exceptions import FitError, InputError, ParameterError, RateEstimWarning
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_level

# Near a unit root the ratio's law depends on the length only through kappa times it.
_STEPS, _PATHS = 100, 4_000
_DOUBLINGS = 14


def profile_intervals(
    model: Any, parameters: Sequence[str] | None = None, *, alpha: float = 0.05
) -> pd.DataFrame:
    """The values of each parameter that a likelihood-ratio test does not reject.

    Where reversion is slow, the ratios of ``kappa`` and ``theta`` are far from χ². Their critical
    values come instead from autoregressions simulated at each value tried: a grid bootstrap, after
    Hansen (1999). An end is infinite if the data set no limit, as for ``theta`` when the rate could
    be a random walk. The intervals assume that the model's errors are right.

    Parameters
    ----------
    model : fitted model
    parameters : sequence of str, optional
        By default, all that were estimated.
    alpha : float, default 0.05
        The intervals aim to cover with probability 1 − ``alpha``.

    Returns
    -------
    DataFrame
        A row a parameter: its ``estimate``, ``lower`` and ``upper``.

    Examples
    --------
    >>> from rateestim import Vasicek, load_treasury_bills
    >>> float(profile_intervals(Vasicek().fit(load_treasury_bills())).loc["theta", "lower"])
    -inf
    """
    alpha = check_level("alpha", alpha, 0.05)
    ((label, fitted),) = fitted_models(model).items()
    results = fitted.results_
    if likelihood_kind(fitted) != "maximum":
        raise InputError(f"{label} is not at a maximum of its likelihood, so it has no profile.")
    names = list(results.params.index if parameters is None else np.atleast_1d(parameters))
    results._require_estimated(names)
    ranges = {p.name: (p.lower, p.upper) for p in parameters_of(fitted)}
    rows = []
    for name in names:
        estimate, excess = results.params[name], cache(partial(excess_ratio, fitted, name, alpha))
        size = results.bse[name] if results.bse[name] > 0 else 0.1 * abs(estimate) or 1e-3
        ends = (
            _edge(excess, estimate, step, limit)
            for step, limit in zip((-size, size), ranges[name], strict=True)
        )
        rows.append([estimate, *ends])
    return pd.DataFrame(rows, pd.Index(names, name="parameter"), ["estimate", "lower", "upper"])


def excess_ratio(model: Any, name: str, alpha: float, value: float) -> float:
    """The likelihood ratio of ``name`` = ``value`` less its critical value; positive rejects."""
    results = model.results_
    held = with_options(for_refitting(model), fixed=results.held | {name: value})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RateEstimWarning)
            held.fit(results.training.as_input())
    except (FitError, ParameterError):
        return 1e6
    critical = chdtri(1, alpha)
    if name in ("kappa", "theta") and {"kappa", "theta"} <= set(results.params.index):
        critical = np.quantile(_null_ratios(held._last_step, name), 1 - alpha)
    return float(2 * (results.llf - held.results_.llf) - critical)


def _edge(excess: Callable[[float], float], inside: float, step: float, limit: float) -> float:
    """Where ``excess`` first turns positive, on the way from ``inside`` to ``limit``."""
    for _ in range(_DOUBLINGS):
        outside = inside + step if (limit - inside - step) * step > 0 else (inside + 9 * limit) / 10
        if excess(outside) > 0:
            return float(brentq(excess, inside, outside, xtol=1e-3 * abs(outside - inside)))
        inside, step = outside, 2 * step
    return limit


def _null_ratios(model: Any, name: str) -> Array:
    """The ratios of Gaussian autoregressions that revert and start as ``model`` does."""
    sample = model._sample(model.results_.training, model.clock_, model.tick_)
    persistence, level = model._reversion(model.params_, sample)
    n = min(len(sample), _STEPS)
    pace = len(sample) / n
    rho = min(abs(persistence), 1 + 3 / len(sample)) ** pace
    level = level if math.isfinite(level) else model.params_["theta"]
    start = (sample.rate[0] - level) / math.sqrt(sample.autoregression.variance * pace)
    x = np.full((n + 1, _PATHS), np.clip(start, -1e4, 1e4))
    shocks = _shocks()[:n]
    for t in range(n):
        x[t + 1] = rho * x[t] + shocks[t]
    centred, errors = x[:-1] - x[:-1].mean(axis=0), shocks - shocks.mean(axis=0)
    free = _residual_squares(errors, centred)
    held = (errors**2).sum(axis=0) if name == "kappa" else _residual_squares(shocks, x[:-1])
    return np.asarray(n * np.log(held / free))


def _residual_squares(y: Array, x: Array) -> Array:
    return np.asarray((y * y).sum(axis=0) - (x * y).sum(axis=0) ** 2 / (x * x).sum(axis=0))


@cache
def _shocks() -> Array:
    return np.random.default_rng(0).standard_normal((_STEPS, _PATHS))
