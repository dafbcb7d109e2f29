"""Forecasts from many past dates, by which a pool weighs its members."""

from __future__ import annotations

from copy import deepcopy
from typing import Any

import numpy as np

from rateestim.core.short_rate.dynamics import Dynamics
from rateestim.core.short_rate.paths import Limit, Paths
from rateestim.core.short_rate.steps import Step
from rateestim.numerics.arrays import Array, sorted_quantiles
from rateestim.series.checking import Rates

LOSS_LEVELS = (np.arange(20) + 0.5) / 20
_PATHS = 100


def rolling(member: Any, rates: Rates, origins: Any, horizons: list[int], levels: Array) -> Array:
    """The quantiles by horizon, origin and level, from a member that stands at the first origin."""
    if hasattr(member, "_rolling"):
        return np.asarray(member._rolling(rates, origins, horizons, levels))
    if isinstance(member, Dynamics) and type(member)._draw_step is Dynamics._draw_step:
        return _all_origins_at_once(member, rates, origins, horizons, levels)
    return one_origin_at_a_time(member, rates, origins, horizons, levels)


def one_origin_at_a_time(
    member: Any, rates: Rates, origins: Any, horizons: list[int], levels: Array
) -> Array:
    """The same for any forecaster. A target past the end of ``rates`` has NaN."""
    member, seen = deepcopy(member), origins[0]
    found = np.full((len(horizons), len(origins), len(levels)), np.nan)
    for column, origin in enumerate(origins):
        if origin > seen:
            member.update(rates[seen + 1 : origin + 1].as_input())
        seen, wanted = origin, [h for h in horizons if origin + h < len(rates)]
        dates = rates[origin + 1 : origin + 1 + wanted[-1]].dates
        laws = member.forecast_laws(wanted, n_paths=_PATHS, random_state=int(origin), dates=dates)
        for row, horizon in enumerate(wanted):
            found[row, column] = laws[horizon].ppf(levels[:, None])[:, 0]
    return found


def _all_origins_at_once(
    model: Any, rates: Rates, origins: Any, horizons: list[int], levels: Array
) -> Array:
    """One simulation, whose paths start from the filter's states at every origin."""
    sample, p = model._sample(rates[origins[0] :], model.clock_, model.tick_), model.params_
    starts = np.repeat(origins - origins[0], _PATHS)
    latent = {k: v[starts] for k, v in model._filter(p, sample, model.state_).latent.items()}
    rows = np.minimum(starts + np.arange(horizons[-1])[:, None], len(sample) - 1)
    future = Step(
        sample.rate[starts], np.full(len(rows), sample.mean_dt), sample.tick, sample.exog[rows]
    )
    seen, rng = rates.values[: origins[0] + 1], np.random.default_rng(0)
    paths = Paths(
        model, p, latent, future, len(starts), rng, np.abs(seen).max(), Limit.of(seen, model.dt_)
    )
    reached = [paths.advance() for _ in rows]
    ends = np.array([reached[h - 1] for h in horizons]).reshape(len(horizons), len(origins), -1)
    return sorted_quantiles(np.sort(ends), levels)
