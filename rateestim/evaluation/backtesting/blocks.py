"""One worker's share: fit a model to each window of a block, and score its forecasts."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from rateestim.core.estimator import Estimator
from rateestim.core.short_rate.density import DensityModel
from rateestim.distributions.base import Distribution
from rateestim.distributions.crps import crps_and_quantiles
from rateestim.distributions.normal import Normal
from rateestim.evaluation.backtesting.windows import Window
from rateestim.evaluation.parallel import attempt, reason_for
from rateestim.exceptions import FitError, RateEstimError
from rateestim.numerics.arrays import Array
from rateestim.numerics.seeds import make_generator
from rateestim.series.checking import Rates

# The columns of a block's forecasts, after the origin and the horizon and before the quantiles.
SCORES = ("actual", "mean", "std", "log_score", "crps", "pit")

_NO_LIKELIHOOD = SimpleNamespace(
    llf=math.nan, converged=True, marginal=False, estimate=SimpleNamespace(values={})
)


class Settings(NamedTuple):
    """What every forecast of a backtest shares."""

    horizons: tuple[int, ...]
    quantiles: tuple[float, ...]
    n_paths: int
    seed: int


@dataclass(frozen=True, eq=False)
class Block:
    """A model, its windows, and the ``rates`` that they need, which start at row ``offset``."""

    model: DensityModel
    windows: list[Window]
    rates: Rates
    offset: int
    settings: Settings

    @classmethod
    def cut(
        cls, model: DensityModel, windows: list[Window], rates: Rates, settings: Settings
    ) -> Block:
        """The block of ``windows``, with no more of the series than it needs."""
        start = min(window.start for window in windows)
        stop = windows[-1].last + settings.horizons[-1] + 1
        return cls(model, windows, rates[start:stop], start, settings)

    def rows(self, start: int, stop: int) -> Rates:
        """Rows by their position in the whole series."""
        return self.rates[start - self.offset : stop - self.offset]


@dataclass
class Work:
    """What a block gave, in types that JSON holds. Origins are positions in the whole series.

    Attributes
    ----------
    forecasts : list of ndarray
        Rows of origin, horizon, `SCORES` and quantiles.
    failures : list
        Each has the first and last origin that failed, and why.
    repeatable : bool
        False after an error, such as a lack of memory, that another run might not meet.
    """

    forecasts: list[Array] = field(default_factory=list)
    fits: list[dict[str, Any]] = field(default_factory=list)
    failures: list[tuple[int, int, str]] = field(default_factory=list)
    repeatable: bool = True

    def tried(self, first: int, last: int, action: Callable[..., object], *arguments: Any) -> bool:
        """Whether ``action`` succeeded; if not, the origins ``first`` to ``last`` have failed."""
        try:
            action(*arguments)
        except Exception as error:  # a user's own model may raise anything
            self.failures.append((first, last, reason_for(error)))
            self.repeatable &= isinstance(error, RateEstimError)
            return False
        return True


def run_block(block: Block) -> Work:
    """Fit and forecast each window in turn; one that fails is recorded, and the rest go on."""
    work = Work()
    for window in block.windows:
        done = attempt(work.tried, window.first, window.last, _run, block, window, work)
        if work.fits and work.fits[-1]["origin"] == window.first:
            work.fits[-1]["warnings"] = done.warnings
    return work


def no_change(rates: Rates, windows: list[Window], settings: Settings) -> list[Array]:
    """The baseline's forecasts: a random walk with each window's mean squared change."""
    values = rates.values
    # One maturity of a panel may have gaps, across which its last quote stands.
    latest = values[np.maximum.accumulate(np.arange(len(values)) * np.isfinite(values))]
    squares = np.nan_to_num(np.diff(latest)) ** 2
    origins = np.concatenate([np.arange(w.first, w.last + 1) for w in windows])
    variances = np.repeat(
        [squares[w.start : w.stop - 1].sum() / max(w.stop - 1 - w.start, 1) for w in windows],
        [w.last - w.first + 1 for w in windows],
    )
    forecasts = []
    for horizon in settings.horizons:
        usable = (origins + horizon < len(values)) & (variances > 0)
        usable[usable] = np.isfinite(values[origins[usable] + horizon])
        at = origins[usable]
        law = Normal(latest[at], horizon * variances[usable])
        forecasts.append(_scores(law, at, horizon, values[at + horizon], settings))
    return forecasts


def _run(block: Block, window: Window, work: Work) -> None:
    model = clone(block.model)
    model.fit(block.rows(window.start, window.stop).as_input())
    results = getattr(model, "results_", _NO_LIKELIHOOD)
    work.fits.append(
        {
            "origin": window.first,
            "nobs": getattr(results, "nobs", window.stop - window.start - 1),
            "llf": results.llf,
            "converged": bool(results.converged),
            "params": results.estimate.values,
        }
    )
    if window.stop <= window.first:
        model.update(block.rows(window.stop, window.first + 1).as_input())
    # A model that goes on learning has new parameters at every origin. And if a window fails as a
    # whole, going one origin at a time keeps the forecasts made before the rate that caused it.
    horizons = block.settings.horizons
    is_one_pass = horizons[0] == 1 and hasattr(model, "one_step") and not results.marginal
    if is_one_pass and Work().tried(0, 0, _at_once, block, model, window, work):
        horizons = horizons[1:]
    for origin in range(window.first, window.last + 1) if horizons else ():
        if origin > window.first and not work.tried(
            origin, window.last, model.update, _for(model, block.rows(origin, origin + 1))
        ):
            return
        work.tried(origin, origin, _from_origin, block, model, origin, horizons, work)


def _for(model: Any, rates: Rates) -> Any:
    """Our own estimators take rows that are checked already, which is quicker."""
    return rates if isinstance(model, Estimator) else rates.as_input()


def _at_once(block: Block, model: DensityModel, window: Window, work: Work) -> None:
    law, outcome, _, _ = model.one_step(block.rows(window.first + 1, window.last + 2), follows=True)
    origins = np.arange(window.first, window.last + 1)
    work.forecasts.append(_scores(law, origins, 1, outcome, block.settings))


def _from_origin(
    block: Block, model: DensityModel, origin: int, wanted: tuple[int, ...], work: Work
) -> None:
    settings = block.settings
    coming = block.rows(origin + 1, origin + 1 + settings.horizons[-1])
    if not (horizons := [horizon for horizon in wanted if horizon <= len(coming)]):
        return
    laws = model.forecast_laws(
        horizons,
        n_paths=settings.n_paths,
        random_state=make_generator([settings.seed, origin]),  # type: ignore[arg-type]
        dates=None if coming.dates is None else coming.dates[: horizons[-1]],
    )
    for horizon, law in laws.items():
        actual = coming.values[horizon - 1 : horizon].ravel()  # for a panel, a row a maturity
        known = np.where(np.isnan(actual), law.mean(), actual) if len(actual) > 1 else actual
        table = _scores(law, np.full(len(actual), origin), horizon, known, settings)
        table[:, 2] = actual
        work.forecasts.append(table)


def _scores(
    law: Distribution, origins: Any, horizon: int, actual: Array, settings: Settings
) -> Array:
    loss, quantiles = crps_and_quantiles(law, actual, np.array(settings.quantiles))
    scores = [law.mean(), np.sqrt(law.var()), law.logpdf(actual), loss]
    horizons = np.full(len(origins), horizon)
    table = np.array([origins, horizons, actual, *scores, law.cdf(actual), *quantiles]).T
    if np.isnan(table).any():
        raise FitError("The forecast is not a number. Try a shorter horizon, or a simpler model.")
    return table
