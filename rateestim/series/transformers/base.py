"""What every transformer shares."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from rateestim.exceptions import InputError, ParameterError
from rateestim.numerics.checks import check_choice
from rateestim.series.checking import Rates, check_rates, is_other_frame


class RateTransformer(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A transformer of one series. It returns what it was given: a Series, a column or an array.

    Attributes
    ----------
    training_ : Rates
        What `fit` saw. A pipeline's model is scored on these rows, whichever of them reached it.
    """

    # The fitted attributes that `transform` needs, and that are therefore saved.
    _learned: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **options: Any) -> None:
        # scikit-learn's own wrapping would give the output the input's rows, which some drop.
        super().__init_subclass__(**options | {"auto_wrap_output_keys": None})

    def fit(self, X: Any, y: Any = None) -> Self:
        """Remember the series, and learn from it whatever the options leave open."""
        rates = check_rates(X, allow_missing=True)
        self._learn(rates)
        self.training_, self.n_features_in_ = rates, 1
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The name of the one column: that of the input, or ``"x0"``."""
        check_is_fitted(self)
        if input_features is not None and len(input_features) != 1:
            raise InputError(
                f"input_features should have length equal to 1, not {len(input_features)}."
            )
        own = "x0" if self.training_.name is None else str(self.training_.name)
        return np.array([own] if input_features is None else input_features, dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the output: ``"pandas"`` or ``"polars"`` for a frame, or ``"default"``."""
        if transform is not None:
            check_choice("transform", transform, ("default", "pandas", "polars"))
            self._sklearn_output_config = {"transform": transform}  # the name that clone keeps
        return self

    def _output(self, X: Any, rates: Rates) -> Any:
        """``rates`` as the kind of object that ``X`` is, unless `set_output` says otherwise."""
        kind = getattr(self, "_sklearn_output_config", {}).get(
            "transform", get_config()["transform_output"]
        )
        if kind == "default" and not (rates.dates is not None and is_other_frame(X)):
            if isinstance(X, pd.DataFrame):
                return rates.as_given().to_frame(X.columns[0] if X.shape[1] == 1 else rates.name)
            if rates.index is not None:
                return rates.as_given()
            return rates.values[:, None] if np.asarray(X).ndim == 2 else rates.values
        frame = rates.as_given().to_frame("x0" if rates.name is None else rates.name)
        if kind != "polars":
            return frame
        import polars  # it has no index, so any dates become a column

        return polars.from_pandas(frame, include_index=rates.dates is not None)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = tags.input_tags.allow_nan = True
        return tags

    def _learn(self, rates: Rates) -> None:
        pass


def check_positive(name: str, value: Any) -> float:
    """Require an option to be a positive number."""
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ParameterError(f"{name} must be a positive number, not {value!r}.")
    return float(value)
