"""`backtest` itself: check the request, spread its blocks over the workers, and gather them."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rateestim.core.estimator import Forecaster
from rateestim.core.short_rate.density import DensityModel
from rateestim.core.short_rate.outlook import check_paths
from rateestim.evaluation.backtesting.blocks import Block, Settings, Work, no_change, run_block
from rateestim.evaluation.backtesting.cache import Cache, block_key, model_key
from rateestim.evaluation.backtesting.frames import BASELINE, Ledger, columns_of
from rateestim.evaluation.backtesting.result import Backtest
from rateestim.evaluation.backtesting.windows import Design, in_blocks
from rateestim.evaluation.candidates import (
    checked_input,
    effort,
    labelled_models,
    looks_like_rates,
    unfitted,
)
from rateestim.evaluation.parallel import Progress, as_finished
from rateestim.evaluation.resampling import whole_seed
from rateestim.evaluation.suitability import unsuitable_models
from rateestim.evaluation.summaries import grouped_reasons
from rateestim.exceptions import DataWarning, FitError, InputError, ParameterError, RateEstimWarning
from rateestim.forecasters.direct import Direct
from rateestim.forecasters.labels import is_curve_model
from rateestim.forecasters.pool import Pool
from rateestim.models.catalogue import CATALOGUE
from rateestim.numerics.checks import check_count, check_level, check_quantiles, quantile_name
from rateestim.numerics.seeds import Seed
from rateestim.series.checking import Rates, check_rates
from rateestim.series.panels import Panel
from rateestim.series.text import listed
from rateestim.series.timing.clock import Clock
from rateestim.series.units import resolve_units


def backtest(
    models: Any,
    X: Any,
    *,
    initial: Any = None,
    horizon: int | Sequence[int] = 1,
    refit_every: int | str | None = "auto",
    window: int | str = "expanding",
    cv: Any = None,
    max_origins: int | None = None,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    coverage: float = 0.9,
    n_paths: int = 2_000,
    dt: float | str = "auto",
    random_state: Seed = 0,
    cache: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Backtest:
    """Forecast from each date with what was known on it, and rank the models by how they did.

    Parameters
    ----------
    models : list or mapping
        Names, models, pipelines or any `Forecaster`, or a mapping of labels to them; they are
        cloned. None takes every short-rate model that suits the data, ``auto`` and ``history``.
    X : Series, 1-D array, list or DataFrame
        The rates. Each column of a frame is a series of its own; for curve models, the frame is
        one panel, whose maturities are scored as series.
    initial : int or date, optional
        The rows of the first window, or its last date. By default ``window`` if that is a
        number, and otherwise half the series.
    horizon : int or sequence of int, default 1
        How many steps ahead: ``5`` is the fifth step alone, and ``[1, 5]`` is two horizons.
    refit_every : int, "auto" or None, default "auto"
        The steps between fits: ``"auto"`` is 20, or one fit a split of ``cv``, and None is one
        fit only. Between fits a model takes in each new rate with `update`.
    window : "expanding", "rolling" or int, default "expanding"
        Fit to all rows so far, or to the latest: as many as in the first window, or this many.
    cv : scikit-learn splitter, optional
        In place of ``initial``, ``refit_every`` and ``window``: one fit a split, and a forecast
        from the row before each test row. It must keep time order.
    max_origins : int, optional
        Stop after this many origins.
    quantiles : sequence of float
        The quantiles in ``forecasts``.
    coverage : float, default 0.9
        The probability of the central interval that ``table`` tests.
    n_paths : int, default 2000
        Simulated paths, past one step, for a model with no exact law.
    dt : float, "auto" or "calendar"
        For each model that does not set its own.
    random_state : int, default 0
        The seed of the paths, the bootstrap, and any model that has none.
    cache : path, optional
        A folder for finished work, from which a stopped or extended run resumes.
    n_jobs : int, optional
        The number of workers, or -1 for all. The numbers do not depend on it. Inside
        ``joblib.parallel_config(backend="dask")`` the workers are the cluster's.
    progress : callable, optional
        Called with the number of blocks done and their total.

    Returns
    -------
    Backtest
        A window that fails is in its ``failures``, and the rest go on.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> b = backtest(["vasicek", "cir"], load_treasury_bills()[:"2007"], initial=120)
    >>> b.best, len(b.forecasts)
    ('cir', 152)
    """
    if looks_like_rates(models):
        raise InputError("backtest takes the models and then the rates: backtest(['cir'], r).")
    design = Design(initial, window, refit_every, cv, max_origins)
    settings = _settings(horizon, quantiles, n_paths, random_state)
    coverage = check_level("coverage", coverage, 0.9)
    given = {} if models is None else labelled_models(models, "any")
    if BASELINE in given:
        raise ParameterError(f"The label {BASELINE!r} is the baseline's. Choose another.")
    for label, model in given.items():
        if not isinstance(model, Forecaster):
            raise ParameterError(f"{label} makes no forecasts, so it cannot be backtested.")
    series = _each_series(X, given.values())
    ledger = Ledger(series, [quantile_name(level) for level in settings.quantiles])
    owners, blocks = [], []
    for name, rates in series.items():
        Clock.from_option(dt, rates.dates)  # one error for a bad dt, and not one a window
        try:
            windows = design.windows(rates, settings.horizons)
        except InputError as error:
            if len(series) == 1 or isinstance(error, ParameterError):
                raise
            ledger.add_unusable(name, list(given or [BASELINE]), str(error))
            continue
        for key, column in columns_of(name, rates).items():
            ledger.add_baseline(key, no_change(column, windows, settings))
        for label, model in (given or _suitable(rates[: windows[0].stop], dt)).items():
            twin = unfitted(model, dt, settings.seed)
            if isinstance(twin, Direct | Pool) and twin.horizon == 60:  # its default
                twin.set_params(horizon=settings.horizons[-1])
            if isinstance(rates, Panel) and twin.units == "auto":  # a window alone may not tell
                twin.set_params(units=resolve_units(rates.values).name)
            for run in in_blocks(windows):
                owners.append((name, label))
                blocks.append(Block.cut(twin, run, rates, settings))
    for owner, work in zip(owners, _work(blocks, cache, n_jobs, progress), strict=True):
        ledger.add(*owner, work)
    result = Backtest(*ledger.frames(), design.describe(), coverage, settings.seed)
    if result.forecasts.empty:
        reasons = result.failures.drop_duplicates("model")[["model", "reason"]].to_numpy()
        raise FitError(f"No window gave a forecast. {' '.join(grouped_reasons(reasons))}")
    return result


def _settings(horizon: Any, quantiles: Any, n_paths: int, random_state: Seed) -> Settings:
    several = isinstance(horizon, Iterable) and not isinstance(horizon, str)
    horizons = {check_count("horizon", steps) for steps in (horizon if several else [horizon])}
    if not horizons:
        raise ParameterError("horizon is empty. Give a number of steps, or several.")
    levels = tuple(dict.fromkeys(check_quantiles(quantiles).tolist()))
    paths = check_paths(n_paths, max(horizons))
    return Settings(tuple(sorted(horizons)), levels, paths, whole_seed(random_state))


def _each_series(X: Any, models: Collection[Any]) -> dict[Any, Rates]:
    """The columns of a frame rarely share all their dates, so each loses its own blanks."""
    if not isinstance(X, pd.DataFrame) or X.shape[1] < 2 or any(map(is_curve_model, models)):
        rates = checked_input(models, X)
        return {rates.name: rates}
    if X.columns.has_duplicates:
        raise InputError("The frame repeats a column name. Give each series its own.")
    series, gaps = {}, []
    for name, column in X.items():
        try:
            series[name] = check_rates(column.dropna()) if column.count() else Rates(np.empty(0))
        except InputError as error:
            raise InputError(f"Column {name!r}: {error}") from error
        if count := int(np.count_nonzero(np.diff(np.flatnonzero(column.notna())) > 1)):
            gaps.append(f"{count} in {name!r}")
    if gaps:
        message = f"Runs of missing rates were dropped, and count as one step: {listed(gaps)}."
        warnings.warn(message, DataWarning, stacklevel=3)
    return series


def _suitable(first_window: Rates, dt: float | str) -> dict[str, DensityModel]:
    unsuitable = unsuitable_models(first_window, dt)
    return labelled_models(
        [*(n for n in CATALOGUE if n not in unsuitable), "auto", "history"], "any"
    )


def _work(blocks: list[Block], folder: Any, n_jobs: int | None, progress: Progress) -> list[Work]:
    """Each block's work, from the cache or else from a worker."""
    cache = None if folder is None else Cache(folder)
    keys = _keys(blocks) if cache else {}
    done = {n: work for n, key in keys.items() if cache and (work := cache.read(key))}
    waiting = [n for n in range(len(blocks)) if n not in done]
    waiting.sort(key=lambda n: -effort(blocks[n].model))
    if progress:
        progress(len(done), len(blocks))
    with as_finished(run_block, [(blocks[n],) for n in waiting], n_jobs) as finished:
        for position, outcome in finished:
            n = waiting[position]
            failure = blocks[n].windows[0].first, blocks[n].windows[-1].last, str(outcome.failure)
            done[n] = outcome.value or Work(failures=[failure], repeatable=False)
            if cache and n in keys and done[n].repeatable:
                cache.write(keys[n], done[n])
            if progress:
                progress(len(done), len(blocks))
    return [done[n] for n in range(len(blocks))]


def _keys(blocks: list[Block]) -> dict[int, str]:
    models = {id(block.model): block.model for block in blocks}
    digests = {identity: model_key(model) for identity, model in models.items()}
    if None in digests.values():
        message = "A model is not cached, because one of its options cannot be pickled."
        warnings.warn(message, RateEstimWarning, stacklevel=4)
    return {
        n: block_key(block, digest)
        for n, block in enumerate(blocks)
        if (digest := digests[id(block.model)])
    }
