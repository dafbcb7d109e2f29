"""What every transformer shares."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin

from rateestim.exceptions import ParameterError
from rateestim.series.checking import Rates, check_rates


class RateTransformer(TransformerMixin, BaseEstimator):
    """A transformer of one series. It returns what it was given: a Series, a column or an array.

    Attributes
    ----------
    training_ : Rates
        What `fit` saw. A pipeline's model is scored on these rows, whichever of them reached it.
    """

    # The fitted attributes that `transform` needs, and that are therefore saved.
    _learned: ClassVar[tuple[str, ...]] = ()

    def fit(self, X: Any, y: Any = None) -> Self:
        """Remember the series, and learn from it whatever the options leave open."""
        rates = check_rates(X, allow_missing=True)
        self._learn(rates)
        self.training_, self.n_features_in_ = rates, 1
        return self

    def set_output(self, *, transform: str | None = None) -> Self:
        """Change nothing: pandas input always gives pandas output."""
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = tags.input_tags.allow_nan = True
        return tags

    def _learn(self, rates: Rates) -> None:
        pass


def shaped_like(X: Any, rates: Rates) -> Any:
    """``rates`` as the kind of object that ``X`` is."""
    if isinstance(X, pd.DataFrame):
        return rates.to_series().to_frame(X.columns[0])
    if rates.index is not None:
        return rates.to_series()
    return rates.values[:, None] if np.ndim(X) == 2 else rates.values


def check_positive(name: str, value: Any) -> float:
    """Require an option to be a positive number."""
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ParameterError(f"{name} must be a positive number, not {value!r}.")
    return float(value)
