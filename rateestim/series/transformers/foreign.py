"""Steps that are not ours, such as ``StandardScaler``: run them, and find out what they do.

A density can be put back on the input's scale only through a known increasing map. So a fitted step
is tried on some made-up rates, and is accepted if it acts on each rate alone and is a line, a
logarithm or a function that comes with its inverse; or if it only drops rows.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rateestim.exceptions import ParameterError
from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates, check_rates
from rateestim.series.maps import Linear, Logarithm, Map

_TYPICAL = 0.4  # a possible rate both in percent and as a fraction
_PROBE = np.array([1.0, 0.02, 700, -0.3, 5, 0.0, 0.001, 40, -900, _TYPICAL, 2.5, -8])
_CALENDAR = pd.bdate_range("2001-01-01", periods=len(_PROBE))


def fit_transform(step: Any, rates: Rates) -> Rates:
    """Fit ``step`` and transform ``rates``, which keep their dates even if it returns an array."""
    output = _call(lambda X: step.fit(X).transform(X), rates)
    if not isinstance(output, pd.Series | pd.DataFrame) and np.size(output) == len(rates):
        output = replace(rates, values=np.ravel(output)).to_series()
    return check_rates(output, allow_missing=True)


def maps_of(step: Any) -> list[Map]:
    """The maps that together do what the fitted ``step`` does to a rate."""
    x = _PROBE
    try:
        y, again = _probe(step, x), _probe(step, x[:5][::-1])[::-1]
    except Exception as error:  # it may fail in any way on rates that it did not expect
        raise _unsupported(step, f"it cannot be applied to new rates ({error})") from error
    if len(y) < len(x) and np.isin(y, x).all():
        return []
    if len(y) != len(x) or len(again) != 5 or not np.allclose(y[:5], again, 1e-9, equal_nan=True):
        raise _unsupported(step, "its value for one rate depends on the others")
    if line := _line_through(x, y):
        return [line]
    if not np.isfinite(y[x <= 0]).any() and (line := _line_through(np.log(x[x > 0]), y[x > 0])):
        return [Logarithm()] if (line.factor, line.offset) == (1, 0) else [Logarithm(), line]
    rising = y[np.argsort(x)]
    if (np.diff(rising[np.isfinite(rising)]) < 0).any():
        raise _unsupported(step, "it does not increase with the rate")
    if getattr(step, "inverse_func", None) is None:
        raise _unsupported(step, "it is not linear or logarithmic, and has no inverse_func")
    forward = partial(step.func, **(step.kw_args or {}))
    function = _Function(forward, partial(step.inverse_func, **(step.inv_kw_args or {})))
    if not function.is_reached(float(y[x == _TYPICAL][0])):
        raise _unsupported(step, "its inverse_func does not undo it")
    return [function]


def _unsupported(step: Any, reason: str) -> ParameterError:
    return ParameterError(
        f"Densities cannot be put back on the input's scale through {step!r}, because {reason}. "
        "Use rateestim's transformers, a linear scaler, or a FunctionTransformer of an increasing "
        "function with its inverse_func."
    )


def _call(method: Callable[[Any], Any], rates: Rates) -> Any:
    """Some steps want a Series, and scikit-learn's own want a column."""
    try:
        return method(rates.to_series())
    except (AttributeError, IndexError, TypeError, ValueError):
        return method(rates.values[:, None].copy())


def _probe(step: Any, x: Array) -> Array:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        output = _call(step.transform, Rates(x.copy(), _CALENDAR[: len(x)]))
    return np.ravel(np.asarray(output, dtype=np.float64))


def _line_through(x: Array, y: Array) -> Linear | None:
    """The rising line through the points, if there is one. Both probes, x and log x, hold a 0."""
    if not np.isfinite(y).all():
        return None
    factor = float((y[x.argmax()] - y[x.argmin()]) / np.ptp(x))
    line = Linear(factor, float(y[x == 0][0]))
    fits = np.allclose(line.forward(x), y, rtol=0, atol=1e-12 * np.abs(y).max())
    return line if fits and factor > 0 else None


class _Function(Map):
    """A user's function. A value that it never takes, as √r never takes −1, counts as its edge."""

    def __init__(self, function: Callable[[Array], Any], inverse: Callable[[Array], Any]) -> None:
        self._function, self._inverse = function, inverse
        self._range = self._edge(-1e12), self._edge(1e12)

    def forward(self, x: Array) -> Array:
        y = _evaluate(self._function, x)
        return np.where(np.isnan(y), np.where(x > _TYPICAL, np.inf, -np.inf), y)

    def inverse(self, y: Array) -> Array:
        return _evaluate(self._inverse, np.clip(y, *self._range))

    def log_slope(self, x: Array) -> Array:
        h = 5e-6 * np.maximum(np.abs(x), 1e-4)
        with np.errstate(all="ignore"):
            return np.asarray(np.log((self.forward(x + h) - self.forward(x - h)) / (2 * h)))

    def is_reached(self, y: float) -> bool:
        back = self.forward(_evaluate(self._inverse, np.array([y])))
        return bool(np.isclose(back[0], y, rtol=1e-6, atol=1e-12))

    def _edge(self, outside: float) -> float:
        inside = float(self.forward(np.array([_TYPICAL]))[0])
        for _ in range(90):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if self.is_reached(middle) else (inside, middle)
        return inside


def _evaluate(function: Callable[[Array], Any], x: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(function(np.ravel(x)), dtype=np.float64).reshape(np.shape(x))
