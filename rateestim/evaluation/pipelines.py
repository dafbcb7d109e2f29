"""The scorer for scikit-learn's searches."""

from __future__ import annotations

import warnings
from typing import Any

from rateestim.evaluation.candidates import as_model
from rateestim.exceptions import DataWarning
from rateestim.forecasters.labels import is_curve_model


def log_score(estimator: Any, X: Any, y: Any = None) -> float:
    """The mean log predictive density of ``X`` on its own scale: pass it as ``scoring``.

    A pipeline's own ``score`` is on its last step's scale, so a logarithm or a change of units
    would win or lose a search by the units alone. This adds each step's log Jacobian, and scores
    every row, even if a step drops such rows in training. For a plain model it is ``score``.

    Parameters
    ----------
    estimator : model, Pipeline, or a search over them
        Fitted.
    X : Series, 1-D array, list or single column
        The rates. If their dates follow the training sample, the model carries on from it.
    y : ignored

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
    >>> from sklearn.pipeline import Pipeline
    >>> from rateestim import Log, Rescale, Vasicek, load_treasury_bills
    >>> pipeline = Pipeline([("step", "passthrough"), ("model", Vasicek())])
    >>> grid = {"step": [Rescale(0.01), Log()]}
    >>> search = GridSearchCV(pipeline, grid, scoring=log_score, cv=TimeSeriesSplit(3))
    >>> search.fit(load_treasury_bills()[:"2000"]).best_params_
    {'step': Log()}
    """
    model = as_model(getattr(estimator, "best_estimator_", estimator), "likelihood")
    if is_curve_model(model):
        return float(model.score(X))
    steps = model.one_step(X)
    lost_dates = steps.rates.dates is not None and model.last_.dates is None
    if lost_dates and model._transformers:
        message = (
            f"{model.results_.title} was fitted without dates, so the first new row has no past "
            "and is not scored. If a scikit-learn step dropped them, call its "
            "set_output(transform='pandas')."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    return float(steps.law.logpdf(steps.outcome).mean())
