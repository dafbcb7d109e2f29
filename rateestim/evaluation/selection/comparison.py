"""Fit several models to one series and rank them."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from rateestim.core.short_rate.density import DensityModel
from rateestim.evaluation.candidates import (
    checked_input,
    effort,
    labelled_models,
    looks_like_rates,
    unfitted,
)
from rateestim.evaluation.fitted import as_input, require_fitted, require_same_rows, row_difference
from rateestim.evaluation.parallel import Progress, run_all
from rateestim.evaluation.resampling import whole_seed
from rateestim.evaluation.selection.ranking import Comparison, rank
from rateestim.evaluation.selection.vuong import check_vuong_options
from rateestim.evaluation.suitability import unsuitable_models
from rateestim.evaluation.summaries import grouped_reasons
from rateestim.exceptions import FitError, InputError
from rateestim.models.catalogue import CATALOGUE
from rateestim.numerics.seeds import Seed
from rateestim.series.checking import Rates
from rateestim.series.timing.clock import Clock


def compare(
    models: Any = None,
    X: Any = None,
    *,
    dt: float | str = "auto",
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = None,
    correction: str | None = "bic",
    variance: str = "hac",
    lags: int | None = None,
) -> Comparison:
    """Fit models to one series, rank them by BIC, and test each pair.

    Parameters
    ----------
    models : list or mapping, optional
        Names or estimators, or a mapping of labels to them. Estimators are cloned. By default,
        every model of the catalogue that suits the data.
    X : Series, 1-D array, list or single column, optional
        The rates. Without them, ``models`` must already be fitted, all to the same rows. They
        may have missing values if a pipeline drops those. Curve models take a panel.
    dt, random_state
        For each model that does not set its own.
    n_jobs : int, optional
        The number of workers, or -1 for all. The numbers do not depend on it.
    progress : callable, optional
        Called with the number of fits done and their total.
    correction, variance, lags
        As for `vuong_test`.

    Returns
    -------
    Comparison
        A model that fails is in its ``failures``, and the rest go on.

    Examples
    --------
    >>> from rateestim import CKLS, load_treasury_bills
    >>> c = compare(["merton", "vasicek", CKLS(gamma=1.5)], load_treasury_bills()[:"2007"])
    >>> c.table.index.tolist()
    ['ckls(gamma=1.5)', 'merton', 'vasicek']
    """
    correction = check_vuong_options(correction, variance, lags)
    if looks_like_rates(models) or (models is None and X is None):
        raise InputError(
            "compare takes the models and then the rates, as in compare(['vasicek', 'cir'], r). "
            "For every model that suits them, use compare(X=r)."
        )
    if X is None:
        fits = _already_fitted(models)
        said = {label: [str(c) for c in fit.results_.warnings] for label, fit in fits.items()}
        return rank(fits, {}, {}, said, correction, variance, lags)

    given = {} if models is None else labelled_models(models, "likelihood")
    rates = checked_input(given.values(), X)
    Clock.from_option(dt, rates.dates)  # one error for a bad dt, and not one a model
    skipped = {} if given else unsuitable_models(rates, dt)
    candidates = given or labelled_models([name for name in CATALOGUE if name not in skipped])
    seed = None if random_state is None else whole_seed(random_state)
    queue = sorted(candidates, key=lambda label: -effort(candidates[label]))
    tasks = [(unfitted(candidates[label], dt, seed), rates) for label in queue]
    with nullcontext() if given else _compiling_ahead():
        by_label = dict(zip(queue, run_all(_fit, tasks, n_jobs, progress), strict=True))
    outcomes = {label: by_label[label] for label in candidates}

    fits = {label: done.value for label, done in outcomes.items() if done.value is not None}
    failures = {label: done.failure for label, done in outcomes.items() if done.failure is not None}
    if not fits:
        raise FitError(f"No model could be fitted. {' '.join(grouped_reasons(failures.items()))}")
    said = {label: outcomes[label].warnings for label in fits}
    return rank(fits, failures, skipped, said, correction, variance, lags)


def _compiling_ahead() -> AbstractContextManager[None]:
    from rateestim.models.precompiling import compiling_ahead  # which loads numba

    return compiling_ahead()


def _already_fitted(models: Any) -> dict[str, DensityModel]:
    fits = labelled_models(models, "likelihood")
    require_fitted(fits, "Pass the rates as X, or fit every model first.")
    require_same_rows(fits)
    return fits


def _fit(model: DensityModel, rates: Rates) -> DensityModel:
    model.fit(as_input(rates))
    if difference := row_difference(model.results_.training, rates):
        raise InputError(f"It scores different rows from those given ({difference}).")
    return model
