"""What the simulated tests share: seeds, series drawn from a fit, refits and p-values."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from rateestim.core.short_rate.density import DensityModel
from rateestim.core.short_rate.outlook import MAX_SIMULATED_RATES
from rateestim.core.short_rate.paths import EXPLOSION
from rateestim.evaluation.candidates import with_options
from rateestim.evaluation.fitted import as_input, rewound
from rateestim.evaluation.parallel import Progress, run_all
from rateestim.exceptions import FitError, RateEstimWarning
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_count
from rateestim.numerics.seeds import Seed, make_generator
from rateestim.series.checking import Rates

Value = TypeVar("Value")

LEAST_BOOTSTRAP = 19  # with fewer, no p-value could reach 5%
MOST_DRAWS = 1_000_000
_MOST_ROUNDS = 30


def whole_seed(random_state: Seed) -> int:
    """A number as it is, else one drawn. A generator's draws would depend on the order of work."""
    generator = make_generator(random_state)
    if isinstance(random_state, int | np.integer):
        return int(random_state)
    return int(generator.integers(2**32))


def simulated_pvalue(statistic: float, draws: Array) -> float:
    """The share of draws as large, counting the statistic itself, so that it is never zero."""
    return float((1 + np.count_nonzero(draws >= statistic)) / (1 + len(draws)))


def for_refitting(model: DensityModel) -> DensityModel:
    """An unfitted clone that keeps the fit's tick, which simulated rates would not show."""
    return with_options(model, **({"tick": model.tick_} if hasattr(model, "tick_") else {}))


def replicate(
    model: DensityModel, n_series: int, seed: Seed, *, positive: bool = False
) -> tuple[Array, list[str]]:
    """Series that the fit could have given in place of its sample, a row each, and any notes.

    They start from the sample's first rate. The sample did not explode, so one that does is drawn
    again; and so, if they must be ``positive``, is one that is not.
    """
    training, generator = model.results_.training, make_generator(whole_seed(seed))
    check_count("n_bootstrap", n_series, most=MAX_SIMULATED_RATES // len(training))
    start = rewound(model)
    dates = None if training.dates is None else training.dates[1:]
    ceiling = EXPLOSION * max(np.abs(training.values).max(), 1.0)
    floor, fault = (0.0, "exploded or fell to zero") if positive else (-ceiling, "exploded")
    kept, drawn = np.empty((0, len(training) - 1)), 0
    while len(kept) < n_series and drawn < _MOST_ROUNDS * n_series:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RateEstimWarning)
            paths = start.simulate(len(training) - 1, n_series, generator, dates=dates).T
        kept = np.vstack([kept, paths[(paths.min(axis=1) > floor) & (paths.max(axis=1) < ceiling)]])
        drawn += n_series
    loss = f"{1 - len(kept) / drawn:.1%} of the simulated series {fault}"
    if len(kept) < LEAST_BOOTSTRAP:
        raise FitError(f"The bootstrap failed: {loss}, so the fit hardly describes these rates.")
    notes = [f"{loss}, and were drawn again."] if len(kept) < drawn else []
    return np.insert(kept[:n_series], 0, training.values[0], axis=1), notes


def on_each_series(
    function: Callable[[Any], Value],
    series: Array,
    training: Rates,
    n_jobs: int | None,
    progress: Progress,
) -> tuple[list[Value], list[str]]:
    """``function`` of each row of ``series``, dated as ``training`` is, and a note of failures."""
    tasks = [(as_input(Rates(values, training.dates)),) for values in series]
    outcomes = run_all(function, tasks, n_jobs, progress)
    values = [outcome.value for outcome in outcomes if outcome.value is not None]
    failures = Counter(outcome.failure for outcome in outcomes if outcome.failure is not None)
    reason = failures.most_common(1)[0][0] if failures else ""
    if len(values) < len(series) / 2:
        raise FitError(
            f"The bootstrap failed: only {len(values)} simulated series could be fitted. {reason}"
        )
    note = f"{failures.total()} simulated series could not be fitted and were left out. {reason}"
    return values, [note] if failures else []
