"""How far the rates lie from the mean of a model's simulated paths."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rateestim.core.short_rate.density import DensityModel
from rateestim.core.short_rate.outlook import MAX_PATHS
from rateestim.evaluation.candidates import as_read_by, labelled_models
from rateestim.evaluation.fitted import require_fitted, rewound
from rateestim.evaluation.resampling import whole_seed
from rateestim.exceptions import InputError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_count
from rateestim.numerics.seeds import Seed, make_generator
from rateestim.series.checking import Rates, check_rates

_WITHIN = {"within_1.5%": 0.015, "within_5%": 0.05}
_RATES_AT_ONCE = 5_000_000


def simulation_errors(
    models: Any, X: Any = None, *, n_paths: int = 10_000, random_state: Seed = 0
) -> pd.DataFrame:
    """The relative errors of Zhou, Qin and Yang (2009): eₜ = (rₜ − r̄ₜ)/rₜ.

    r̄ₜ is the mean of paths that all start from one rate and never see another. So these errors
    judge the drift over a long stretch, and say little of the rest of a model; `backtest` does.

    Parameters
    ----------
    models : model, list or mapping
        Fitted models or pipelines.
    X : Series, 1-D array, list or single column, optional
        The rates that came next; paths start from the last rate that the model has seen. By
        default the errors are in sample, and paths start from the first training rate.
    n_paths : int, default 10000
    random_state : int or numpy Generator, default 0

    Returns
    -------
    DataFrame
        One row a model: ``n``, the ``mean_squared``, ``mean_absolute`` and ``largest`` error, and
        the shares of errors ``within_1.5%`` and ``within_5%``.

    Examples
    --------
    >>> from rateestim import Vasicek, load_treasury_bills
    >>> r = load_treasury_bills()
    >>> errors = simulation_errors(Vasicek().fit(r[:"1995"]), r["1996":"1998"])
    >>> bool(errors.loc["vasicek", "mean_absolute"] < 0.2)
    True
    """
    fits = labelled_models(models)
    require_fitted(fits, "Call its fit method first.")
    n_paths, seed = check_count("n_paths", n_paths, most=MAX_PATHS), whole_seed(random_state)
    later = None if X is None else check_rates(as_read_by(fits.values(), X))
    rows = []
    for model in fits.values():
        start = rewound(model) if later is None else model
        actual = model.results_.training[1:] if later is None else later
        if len(zeros := np.flatnonzero(actual.values == 0)):
            raise InputError(
                f"The rate is 0 {actual.place(zeros[0])}, where a relative error does not exist. "
                "Use another range, or the RMSE and MAE of backtest."
            )
        sizes = np.abs(1 - _mean_path(start, actual, n_paths, seed) / actual.values)
        row = {"mean_squared": np.mean(sizes**2), "mean_absolute": sizes.mean()}
        shares = {name: np.mean(sizes < limit) for name, limit in _WITHIN.items()}
        rows.append({"n": len(sizes), **row, "largest": sizes.max(), **shares})
    return pd.DataFrame(rows, pd.Index(list(fits), name="model"))


def _mean_path(model: DensityModel, actual: Rates, n_paths: int, seed: int) -> Array:
    """In batches, so that memory does not grow with the number of paths."""
    generator, total = make_generator(seed), np.zeros(len(actual))
    batch = max(_RATES_AT_ONCE // len(actual), 1)
    for done in range(0, n_paths, batch):
        size = min(batch, n_paths - done)
        total += model.simulate(len(actual), size, generator, dates=actual.dates).sum(axis=1)
    return total / n_paths
