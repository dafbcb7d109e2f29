"""The base of everything that is fitted: short-rate models, curve models and forecasters."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Any, ClassVar, Protocol, Self, runtime_checkable

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from rateestim.core.registry import model_name
from rateestim.core.storage import FilePath, Record, write_record
from rateestim.distributions.base import Distribution
from rateestim.exceptions import InputError, RateEstimWarning
from rateestim.moved import forwarding
from rateestim.numerics.checks import check_count
from rateestim.numerics.seeds import Seed, make_generator
from rateestim.series.timing.clock import Clock
from rateestim.series.timing.schedule import Schedule, plan


@runtime_checkable
class Forecaster(Protocol):
    """All that a backtest or a fan chart asks of a scikit-learn estimator.

    Examples
    --------
    >>> from rateestim import Vasicek
    >>> isinstance(Vasicek(), Forecaster)
    True
    """

    def fit(self, X: Any, y: Any = None) -> Any:
        """Learn from the rates so far."""

    def update(self, X: Any) -> Any:
        """Take in the rates that came next."""

    def forecast_laws(self, horizons: Sequence[int], **options: Any) -> dict[int, Distribution]:
        """The law at each horizon. Options are ``n_paths``, ``random_state`` and ``dates``."""


class Estimator(BaseEstimator, ABC):
    """A scikit-learn estimator that stands at a date, has a name, and can be saved.

    Attributes
    ----------
    clock_ : Clock
        The length and the spacing of its steps.
    last_ : object
        The last row that it has seen, whose ``dates`` are one date or None.
    """

    # What `register_model` files a subclass under: also "curve" or "forecaster".
    _family: ClassVar[str] = "registered"
    # Whether parameters are per year, so that a step may have any length, or per step.
    continuous_time: ClassVar[bool] = False

    clock_: Clock
    last_: Any

    def forecast_dates(
        self, horizon: int = 1, *, calendar: Any = None, step: Any = None
    ) -> pd.DatetimeIndex:
        """The dates of the rows of ``forecast``, with the same arguments.

        Examples
        --------
        >>> from rateestim import Vasicek, load_treasury_bills
        >>> Vasicek().fit(load_treasury_bills()).forecast_dates(2, step="Y").year.tolist()
        [2010, 2011]
        """
        schedule = self._schedule(check_count("horizon", horizon), None, calendar, step)
        if schedule.dates is None:
            raise InputError("The model's last rate has no date, so its forecasts have none.")
        return schedule.dates[schedule.rows]

    def save(self, path: FilePath) -> None:
        """Write the fit, and the state after any `update`, as JSON that `load_model` reads.

        The file holds the training series too. It is written whole or not at all.
        """
        self._require_fit()
        write_record(self._record(), path)

    @abstractmethod
    def _record(self) -> Record:
        """The fitted estimator as JSON: `record_estimator`, and whatever `_restore` needs."""

    @abstractmethod
    def _restore(self, record: Record) -> None:
        """Take on the fit in ``record``, without estimating."""

    def _title(self) -> str:
        name, kind = model_name(self), type(self).__name__
        same = name.partition("(")[0] == kind or name.replace("-", "") == kind.lower()
        return kind if same else f"{kind} ({name})"

    def _label(self) -> str:
        """Its name in a table of several."""
        return model_name(self)

    @property
    def _transformers(self) -> list[Any]:
        """The steps through which the input passes first."""
        return []

    def _generator(self, given: Seed, default: Seed = 0) -> np.random.Generator:
        seeds = given, getattr(self, "random_state", None)
        return make_generator(next((seed for seed in seeds if seed is not None), default))

    def _schedule(self, n_steps: int, dates: Any, calendar: Any, step: Any) -> Schedule:
        self._require_fit()
        last = None if self.last_.dates is None else self.last_.dates[-1]
        when = {"dates": dates, "calendar": calendar, "step": step}
        return plan(self.clock_, last, n_steps, **when, divisible=self.continuous_time)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "last_")

    def _require_fit(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")

    def _sign_results(self) -> None:
        """Let ``results_`` stand for the model. The copy lacks them, so that there is no cycle."""
        twin = copy(self)
        twin.__dict__.pop("results_")._model = twin

    def _without_fit(self) -> Self:
        """The options as they are now, safe from a later ``set_params``."""
        twin = copy(self)
        twin.__dict__ = {name: value for name, value in vars(self).items() if name[-1] != "_"}
        return twin

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin


def coming_dates(model: Estimator, horizon: int, **when: Any) -> pd.DatetimeIndex | None:
    """``forecast_dates``, or None for a series whose dates do not say when the next will be."""
    spacing, dates = model.clock_.spacing, model.last_.dates
    if dates is None or spacing is None or not spacing.is_even:
        return None
    is_far = dates[-1].year + horizon * spacing.dt > 2250  # where dates in nanoseconds end
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RateEstimWarning)  # the forecast itself says as much
        return None if is_far else model.forecast_dates(horizon, **when)


__getattr__ = forwarding(__name__, "core.short_rate.model")
