"""The checks that any model must pass, as one call for its author."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Callable
from copy import copy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import kstest
from sklearn.base import clone

from rateestim.core.registry import REGISTRY
from rateestim.core.short_rate.dynamics import Dynamics
from rateestim.core.short_rate.model import ShortRateModel
from rateestim.evaluation.fitted import as_input
from rateestim.exceptions import ParameterError, RateEstimWarning
from rateestim.forecasters.storage import load_model
from rateestim.series.checking import Rates
from rateestim.series.examples import load_treasury_bills


def check_model(model: ShortRateModel, X: Any = None) -> list[str]:
    """Fit a clone of ``model``, and check that all that it says about itself agrees.

    Parameters
    ----------
    model : ShortRateModel
    X : Series, optional
        Rates that suit the model; by default quarterly Treasury bills, 1959 to 2007.

    Returns
    -------
    list of str
        What was checked.

    Raises
    ------
    AssertionError
        Naming every check that failed, and why.

    Examples
    --------
    >>> from rateestim import Vasicek
    >>> check_model(Vasicek())[0]
    'The log-likelihood is the sum of the scores.'
    """
    if not isinstance(model, Dynamics):
        raise ParameterError(f"check_model takes a model, such as Vasicek(), not {model!r}.")
    failures = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RateEstimWarning)
        fitted = clone(model).fit(load_treasury_bills()[:"2007"] if X is None else X)
        for check in _CHECKS:
            try:
                check(fitted, fitted.results_.training)
            except Exception as error:
                failures.append(f"Not so: {check.__doc__}\n{type(error).__name__}: {error}")
    if failures:
        raise AssertionError("\n\n".join(failures))
    return [str(check.__doc__) for check in _CHECKS]


def _likelihood(model: Any, rates: Rates) -> None:
    """The log-likelihood is the sum of the scores."""
    if not model.results_.marginal:
        assert_allclose(model.results_.llobs, np.asarray(model.score_samples(rates))[1:], atol=1e-3)


def _gradient(model: Any, rates: Rates) -> None:
    """The gradient is the slope of the log-likelihood."""
    _, _, sample, space = model._prepare(rates)
    likelihood, point = model._likelihood(sample), space.point(space.coordinates(model.params_))
    scores, gradient = likelihood.scores(point)[1], likelihood.gradient(point)[1]
    for slot in space.free_slots:
        if (size := np.abs(scores[slot]).max()) * abs(point[slot]) > 1e-4:
            shift = min(1e-5 / size, 1e-5 * abs(point[slot])) * np.eye(len(point))[slot]
            slopes = (
                (likelihood.rows(point + shift) - likelihood.rows(point - shift)) / 2 / shift[slot]
            )
            assert_allclose(scores[slot], slopes, atol=1e-2 * size, err_msg=space.names[slot])
            assert_allclose(gradient[slot], scores[slot].sum(), atol=1e-4 * size)


def _density(model: Any, rates: Rates) -> None:
    """The density, the distribution function and the quantiles describe one law."""
    law, levels = model.forecast_laws([1], exog=_exog(model, 1))[1], np.array([[0.1], [0.4], [0.9]])
    x = law.ppf(levels)
    width = 1e-6 * np.ptp(x)
    assert_allclose(law.cdf(x), levels, atol=1e-7)
    slope = (law.cdf(x + width) - law.cdf(x - width)) / (2 * width)
    assert_allclose(np.exp(law.logpdf(x)), slope, rtol=1e-3)


def _no_look_ahead(model: Any, rates: Rates) -> None:
    """No row's law depends on that row, or on a later one."""
    row, values = len(rates) // 2, rates.values.copy()
    values[row:] *= 1.3
    before, after = (model.one_step(r).law for r in (rates, Rates(values, rates.index)))
    assert_allclose(after.cdf(rates.values[1:])[:row], before.cdf(rates.values[1:])[:row])


def _update(model: Any, rates: Rates) -> None:
    """Updating in pieces leads to the state that the fit ended in."""
    if not model.results_.marginal:
        twin, half = copy(model), len(rates) // 2
        twin.last_, twin.state_ = rates[:1], model.initial_state_
        twin.update(rates[1:half]).update(rates[half:])
        ours, theirs = (m.forecast(1, exog=_exog(m, 1)).iloc[:, 2:] for m in (twin, model))
        assert_allclose(ours, theirs, rtol=1e-5)


def _simulation(model: Any, rates: Rates) -> None:
    """Simulated steps follow the laws that the filter gives them."""
    twin, n_steps = copy(model), min(12, len(rates) - 1)
    start = int(np.argmax(np.abs(rates.values[:-n_steps])))  # far from a reflection at zero
    twin.last_, twin.state_ = rates[start : start + 1], model.initial_state_
    index = None if rates.index is None else rates.index[start + 1 : start + 1 + n_steps]
    dates = None if rates.dates is None else index
    transforms = []
    for path in twin.simulate(n_steps, 200, random_state=0, dates=dates).T:
        steps = twin.one_step(Rates(path, index), follows=True)
        transforms.append(steps.law.cdf(steps.outcome))
    for uniform in (np.ravel(transforms), np.abs(2 * np.ravel(transforms) - 1)):
        assert (pvalue := kstest(uniform, "uniform").pvalue) > 1e-4, f"p = {pvalue:.2g}"


def _forecast(model: Any, rates: Rates) -> None:
    """Forecasts agree with simulations."""
    options = {"exog": _exog(model, 4), "limit": False}
    paths = model.simulate(4, 4000, random_state=1, **options)
    table = model.forecast(4, (0.1, 0.5, 0.9), n_paths=4000, **options)
    for level in (0.1, 0.5, 0.9):
        assert_allclose((paths < table[[f"q{level}"]].to_numpy()).mean(axis=1), level, atol=0.05)


def _storage(model: Any, rates: Rates) -> None:
    """It comes back whole from a pickle and, if it is registered, from a saved file."""
    twins = [pickle.loads(pickle.dumps(model))] if _is_importable(type(model)) else []
    if any(entry.is_of(type(model)) for entry in REGISTRY.values()):
        with TemporaryDirectory() as folder:
            model.save(Path(folder) / "model.json")
            twins.append(load_model(Path(folder) / "model.json"))
    for twin in twins:
        assert_allclose(twin.score(as_input(rates)), model.score(as_input(rates)))


def _is_importable(kind: type) -> bool:
    try:
        pickle.dumps(kind)
    except (AttributeError, pickle.PicklingError):
        return False
    return True


def _exog(model: Any, n_steps: int) -> Any:
    """Any regressors, held at their last values."""
    if (known := model._regressors()) is None:
        return None
    return np.tile(known.loc[:, ~known.columns.duplicated()].dropna().iloc[-1], (n_steps, 1))


_CHECKS: list[Callable[[Any, Rates], None]] = [
    *(_likelihood, _gradient, _density, _no_look_ahead),
    *(_update, _simulation, _forecast, _storage),
]
