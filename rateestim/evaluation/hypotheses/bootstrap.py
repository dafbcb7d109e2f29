"""Bootstrap intervals and bias correction for any model."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import trim_mean
from sklearn.base import clone

from rateestim.core.short_rate.density import DensityModel
from rateestim.evaluation.candidates import with_options
from rateestim.evaluation.fitted import as_input, fitted_models, parameters_of
from rateestim.evaluation.parallel import Progress
from rateestim.evaluation.resampling import (
    LEAST_BOOTSTRAP,
    MOST_DRAWS,
    for_refitting,
    on_each_series,
    replicate,
)
from rateestim.evaluation.summaries import Result, Summary, compose, notes_block, text_table
from rateestim.exceptions import FitError, InputError, ParameterError, RateEstimWarning
from rateestim.inference.parameters import Values
from rateestim.numerics.checks import check_count, check_level
from rateestim.numerics.seeds import Seed
from rateestim.series.text import listed

# The share of draws at each end that the bias leaves out, so that a few wild refits cannot set it.
_TRIMMED = 0.025
_SHARES_OF_BIAS = np.linspace(1, 0.05, 20).tolist()


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Result):
    """The result of `bootstrap_parameters`.

    Attributes
    ----------
    table : DataFrame
        For each estimated parameter: ``estimate``, ``bias``, ``corrected``, ``std_error``, and the
        interval from ``lower`` to ``upper``.
    draws : DataFrame
        The estimates on each simulated series.
    corrected_model : estimator
        The model held at the corrected values, ready to forecast from the end of the sample.
    alpha : float
        The intervals aim to cover with probability 1 − ``alpha``.
    notes : list of str
        Reasons for caution.
    """

    table: pd.DataFrame
    draws: pd.DataFrame
    corrected_model: DensityModel
    alpha: float
    notes: list[str]
    _label: str

    def summary(self) -> Summary:
        """The table, ready to print."""
        title = f"Bootstrap of {self._label}: {len(self.draws):,} series"
        return compose(
            f"{title}, {100 * (1 - self.alpha):g}% intervals",
            text_table(self.table),
            notes_block(self.notes),
        )


def bootstrap_parameters(
    model: Any,
    *,
    n_bootstrap: int = 499,
    alpha: float = 0.05,
    n_jobs: int | None = None,
    random_state: Seed = 0,
    progress: Progress = None,
) -> Bootstrap:
    """Measure the estimates' bias and spread, by refitting series simulated from the fit.

    With p̂ an estimate and p* its draws, the bias is mean(p*) − p̂ and the corrected value p̂ − bias.
    The interval is 2p̂ less the quantiles of p*, which allows for the bias too. In T years of data
    ``kappa`` is too high by about 4/T, however often the rate is seen. Where reversion is slow,
    the interval for ``theta`` is too narrow: use `profile_intervals`.

    Parameters
    ----------
    model : fitted model
    n_bootstrap : int, default 499
        The number of simulated series.
    alpha : float, default 0.05
        The intervals aim to cover with probability 1 − ``alpha``.
    n_jobs, random_state, progress
        As for `likelihood_ratio_test`.

    Returns
    -------
    Bootstrap

    Examples
    --------
    >>> from rateestim import Vasicek, load_treasury_bills
    >>> kappa = bootstrap_parameters(Vasicek().fit(load_treasury_bills())).table.loc["kappa"]
    >>> round(float(kappa["estimate"]), 2), round(float(kappa["corrected"]), 1)
    (0.17, 0.1)
    """
    check_count("n_bootstrap", n_bootstrap, LEAST_BOOTSTRAP, MOST_DRAWS)
    alpha = check_level("alpha", alpha, 0.05)
    ((label, fitted),) = fitted_models(model).items()
    results = fitted.results_
    if not results.df_model:
        raise InputError(f"{label} holds every parameter, so there is nothing to bootstrap.")
    series, lost = replicate(fitted, n_bootstrap, random_state)
    refit = partial(_estimates, for_refitting(fitted))
    refits, failed = on_each_series(refit, series, results.training, n_jobs, progress)
    estimate = results.params
    draws = pd.DataFrame([values for values, _ in refits], columns=estimate.index)
    bias = _centres(fitted, draws) - estimate
    corrected, limited = _corrected_model(fitted, bias)
    table = pd.DataFrame(
        {
            "estimate": estimate,
            "bias": bias,
            "corrected": [corrected.params_[name] for name in estimate.index],
            "std_error": draws.std(),
            "lower": _within_range(fitted, 2 * estimate - draws.quantile(1 - alpha / 2)),
            "upper": _within_range(fitted, 2 * estimate - draws.quantile(alpha / 2)),
        }
    ).rename_axis("parameter")
    notes = lost + failed + [str(warning) for warning in results.warnings]
    if stalled := sum(not converged for _, converged in refits):
        notes.append(f"{stalled} of the refits did not converge; they are kept.")
    if limited:
        notes.append(f"The correction of {listed(limited)} stops short, to keep the model valid.")
    if "kappa" in table.index and table.loc["kappa", "corrected"] <= 0 < estimate["kappa"]:
        notes.append("The corrected kappa is not positive: bias alone could explain the reversion.")
    return Bootstrap(table, draws, corrected, alpha, notes, label)


def _estimates(model: DensityModel, series: Any) -> tuple[list[float], bool]:
    results = clone(model).fit(series).results_
    return results.params.tolist(), results.converged


def _centres(model: DensityModel, draws: pd.DataFrame) -> pd.Series:
    """Each parameter's mean, or its median if it is a ratio, as theta is, and so has no mean."""
    is_ratio = draws.columns.isin([p.name for p in parameters_of(model) if p.times])
    return draws.median().where(is_ratio, trim_mean(draws, _TRIMMED))


def _within_range(model: DensityModel, ends: pd.Series) -> pd.Series:
    """An interval's ends, less any part that the parameter cannot reach."""
    ranges = {p.name: (p.lower, p.upper) for p in parameters_of(model) if not p.times}
    return pd.Series(
        {name: np.clip(end, *ranges.get(name, (-np.inf, np.inf))) for name, end in ends.items()}
    )


def _corrected_model(model: DensityModel, bias: pd.Series) -> tuple[DensityModel, list[str]]:
    """The model with as much bias removed as leaves it valid, and the parameters that keep some."""
    estimates, series = model.params_, as_input(model.results_.training)

    def held_at(values: Values) -> DensityModel:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RateEstimWarning)
            held: DensityModel = with_options(model, fixed=values).fit(series)
        return held

    with suppress(ParameterError, FitError):
        return held_at({k: value - float(bias.get(k, 0.0)) for k, value in estimates.items()}), []
    corrected, limited = held_at(dict(estimates)), list(bias.index)
    for name, excess in bias.items():
        for share in _SHARES_OF_BIAS:
            with suppress(ParameterError, FitError):
                corrected = held_at(corrected.params_ | {name: estimates[name] - share * excess})
                if share == 1:
                    limited.remove(name)
                break
    return corrected, limited
