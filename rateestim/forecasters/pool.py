"""A weighted mean of forecasters' quantiles."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from rateestim.core import storage
from rateestim.distributions.quantiles import quantile_loss
from rateestim.exceptions import FitError, ParameterError, RateEstimWarning
from rateestim.forecasters.base import QuantileForecaster, Request
from rateestim.forecasters.history import History
from rateestim.forecasters.labels import labelled_models
from rateestim.forecasters.trials import LOSS_LEVELS, rolling
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_count
from rateestim.numerics.seeds import Seed
from rateestim.series.checking import Rates, check_rates
from rateestim.series.text import listed
from rateestim.series.timing.clock import Clock

_HORIZONS = (1, 5, 20, 60, 250)
# The trial covers this share of the series, within these rows, from at most this many origins.
_TRIAL_SHARE, _LEAST_ROWS, _MOST_ROWS, _MOST_ORIGINS = 0.4, 8, 1_000, 120
_SCORES = ["forecasts", "crps_over_history", "error_over_no_change", "coverage"]


class Pool(QuantileForecaster):
    """Forecasters combined by a weighted mean of their quantiles, with weights by horizon.

    The weights come from a trial: each member is fitted to the first 60% of the series, and
    forecasts the rest, or its last 1,000 rows. A member's weight is its prior times its CRPS over
    the best member's, to the power −2√n, where n counts the forecasts that do not overlap, with a
    half-life of two years. The members are then fitted to the whole series.

    Parameters
    ----------
    members : list
        Names, models, pipelines or any `Forecaster`; they are cloned. One that fails is left out,
        with a warning.
    horizon : int, default 60
        The furthest step that has weights of its own. Later ones take the last.
    priors : list, optional
        For each member, a weight or a dict of weights by horizon. By default all are equal.
    random_state : int or numpy Generator, optional
        The seed of the members' simulations.

    Attributes
    ----------
    members_ : dict
        The fitted members by label.
    weights_ : DataFrame
        A row a horizon, a column a member. Between rows they are linear in the log horizon.
    trial_ : DataFrame
        By horizon, the pool's ``forecasts`` in the trial: their CRPS over `History`'s, their
        median's mean absolute error over that of no change, and the ``coverage`` of the 90%
        interval. The weights come from the same forecasts, which flatters these a little.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> Pool(["history", "cir"]).fit(load_treasury_bills()).weights_.sum(axis=1).round(9).tolist()
    [1.0, 1.0, 1.0]
    """

    _learned = ("weights_", "trial_")

    def __init__(
        self, members: Any, *, horizon: int = 60, priors: Any = None, random_state: Seed = None
    ) -> None:
        self.members = members
        self.horizon = horizon
        self.priors = priors
        self.random_state = random_state

    def update(self, X: Any) -> Self:
        """Take in the rates that came next, keeping the weights and the members' parameters."""
        self._require_fit()
        twin = super(Pool, self.__copy__()).update(X)
        later = check_rates(X)
        with warnings.catch_warnings():  # what there is to say of the dates has been said
            warnings.simplefilter("ignore", RateEstimWarning)
            twin.members_ = {k: _copy(m).update(later.as_input()) for k, m in self.members_.items()}
        self.__dict__.update(vars(twin))
        return self

    def summary(self) -> str:
        """In two sentences, what the pool uses and how it did in its trial."""
        self._require_fit()
        used = f"This pools {listed(self.members_, most=10)}." if len(self.members_) > 1 else ""
        used = used or f"This is {next(iter(self.members_))} alone."
        if self.trial_.empty:
            return f"{used} The series is too short to try that on."
        ratios = [f"{row.crps_over_history:.2f} at {row.Index}" for row in self.trial_.itertuples()]
        return (
            f"{used} Tried on the later part of the sample, its error (CRPS) over that of past "
            f"changes alone was {listed(ratios)} step(s) ahead; below 1 is better."
        )

    def _candidates(self, rates: Rates, clock: Clock) -> tuple[dict[str, Any], Any]:
        """The members by label, and their priors."""
        return labelled_models(self.members, "any"), self.priors

    def _learn(self, rates: Rates, clock: Clock) -> None:
        members, given = self._candidates(rates, clock)
        first = len(rates) - 1 - min(int(_TRIAL_SHARE * len(rates)), _MOST_ROWS)
        span = len(rates) - 1 - first
        furthest = min(check_count("horizon", self.horizon), max(span // 4, 1))
        horizons = [h for h in _HORIZONS if h < furthest] + [furthest]
        origins = np.arange(first, len(rates) - 1, _stride(span))[: span * (span >= _LEAST_ROWS)]
        priors, tried, self.members_ = _priors(given, members, horizons), {}, {}
        for label, member in members.items():
            wanted = [h for h in horizons if priors.loc[h, label] > 0]
            try:
                self.members_[label], tried[label] = self._try(member, rates, origins, wanted)
            except Exception as error:  # a user's own forecaster may raise anything
                if isinstance(error, ParameterError) or len(members) == 1:
                    raise
                message = f"{label} is left out of the pool: {error}"
                warnings.warn(message, RateEstimWarning, stacklevel=3)
        priors = priors[list(tried)]
        if not priors.sum(axis=1).all():
            raise FitError(
                "No member of the pool could be fitted. Add 'history', which always can."
            )
        self.weights_ = priors.div(priors.sum(axis=1), axis=0)
        self.trial_ = pd.DataFrame(columns=_SCORES, dtype=float).rename_axis("horizon")
        if len(origins):
            self._weigh(tried, rates.values, origins, 2 / clock.dt if clock.spacing else math.inf)

    def _try(
        self, member: Any, rates: Rates, origins: Any, horizons: list[int]
    ) -> tuple[Any, dict[int, Array]]:
        """The member fitted to all the rates, and by horizon its quantiles in the trial."""
        member, found = clone(member), {}
        if "horizon" in member.get_params(deep=False):
            member.set_params(horizon=self.horizon)
        if len(origins) and horizons:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RateEstimWarning)
                early = clone(member).fit(rates[: origins[0] + 1].as_input())
                found = dict(
                    zip(
                        horizons, rolling(early, rates, origins, horizons, LOSS_LEVELS), strict=True
                    )
                )
        return member.fit(rates.as_input()), found

    def _weigh(
        self, tried: dict[str, dict[int, Array]], values: Array, origins: Any, half_life: float
    ) -> None:
        """Move the weights from the priors, and score the pool."""
        horizons, scores = self.weights_.index.tolist(), []
        history = History()._rolling(Rates(values), origins, horizons, LOSS_LEVELS)
        for horizon, plain in zip(horizons, history, strict=True):
            starts = origins[origins + horizon < len(values)]
            outcome, recency = values[starts + horizon], 0.5 ** ((starts[-1] - starts) / half_life)
            labels = [label for label in tried if horizon in tried[label]]
            quantiles = np.array([tried[label][horizon][: len(starts)] for label in labels])
            losses = quantile_loss(quantiles, LOSS_LEVELS, outcome) @ recency + 1e-300
            count = recency.sum() * min((origins[1] - origins[0]) / horizon, 1)
            evidence = (losses.min() / losses) ** (2 * math.sqrt(count))
            weights = self.weights_.loc[horizon, labels].to_numpy() * evidence
            self.weights_.loc[horizon, labels] = weights = weights / weights.sum()
            pooled = np.tensordot(weights, quantiles, 1)
            own, base = (
                quantile_loss(q[: len(starts)], LOSS_LEVELS, outcome) for q in (pooled, plain)
            )
            low, median, high = (pooled[:, [0, 9, 18]] + pooled[:, [1, 10, 19]]).T / 2
            errors = _ratio(np.abs(outcome - median), np.abs(outcome - values[starts]))
            covered = np.mean((low <= outcome) & (outcome <= high))
            scores.append([len(starts), _ratio(own, base), errors, covered])
        self.trial_ = pd.DataFrame(scores, self.weights_.index, _SCORES, dtype=float)

    def _quantiles(self, request: Request, levels: Array) -> Array:
        rows, found = request.schedule.rows, np.zeros((len(request.schedule.rows), len(levels)))
        for label, member in self.members_.items():
            weights = np.interp(np.log(rows + 1), np.log(self.weights_.index), self.weights_[label])
            if len(used := np.flatnonzero(weights)):
                part = request._replace(schedule=request.schedule.reporting((used + 1).tolist()))
                found[used] += weights[used, None] * self._ask(member, part, levels)
        return found

    def _ask(self, member: Any, request: Request, levels: Array) -> Array:
        schedule, n_steps = request.schedule, int(request.schedule.rows[-1]) + 1
        if isinstance(member, QuantileForecaster):
            return member._quantiles(request, levels)
        dates = None if schedule.known_dates is None else schedule.known_dates[:n_steps]
        options = {"n_paths": request.n_paths, "random_state": request.rng, "dates": dates}
        if not hasattr(member, "_outlook"):
            laws = member.forecast_laws((schedule.rows + 1).tolist(), **options)
            return np.array([laws[row + 1].ppf(levels[:, None])[:, 0] for row in schedule.rows])
        if request.exog is not None and _takes_regressors(member):
            options["exog"] = (
                request.exog if hasattr(request.exog, "to_period") else request.exog[:n_steps]
            )
        options |= {"limit": request.limit, "parameter_uncertainty": request.parameter_uncertainty}
        return np.asarray(member.forecast(n_steps, levels, **options))[schedule.rows, 2:]

    @property
    def _has_regressors(self) -> bool:
        return any(map(_takes_regressors, self.members_.values()))

    def _label(self) -> str:
        return "pool" if type(self) is Pool else super()._label()

    def _title(self) -> str:
        return self._label()

    def _record(self) -> storage.Record:
        members = [[label, member._record()] for label, member in self.members_.items()]
        return super()._record() | {"members": members}

    def _restore(self, record: storage.Record) -> None:
        super()._restore(record)
        self.members_ = {label: storage.restore_fitted(saved) for label, saved in record["members"]}


def _stride(span: int) -> int:
    """The rows between origins; never whole weeks, which would try one weekday only."""
    stride = math.ceil(span / _MOST_ORIGINS)
    return stride + (stride in (5, 7))


def _priors(given: Any, members: dict[str, Any], horizons: list[int]) -> pd.DataFrame:
    """Each member's prior weight at each horizon."""
    try:
        by_horizon = [
            dict(sorted(prior.items())) if isinstance(prior, Mapping) else {1: prior}
            for prior in ([1.0] * len(members) if given is None else given)
        ]
        columns = [
            np.interp(np.log(horizons), np.log(list(w)), list(w.values())) for w in by_horizon
        ]
        table = pd.DataFrame(
            np.transpose(columns), pd.Index(horizons, name="horizon"), list(members)
        )
    except (TypeError, ValueError):
        table = pd.DataFrame([np.nan])
    if not ((table >= 0).all(axis=None) and table.sum(axis=1).all()):
        raise ParameterError(
            f"priors needs a weight of 0 or more, or a dict of them by horizon, for each of the "
            f"{len(members)} members, and not all 0; {given!r} will not do."
        )
    return table


def _copy(member: Any) -> Any:
    """Our own estimators never change what a copy shares."""
    return member.__copy__() if hasattr(member, "_record") else deepcopy(member)


def _takes_regressors(member: Any) -> bool:
    options = member.get_params().items()
    return any("exog_" in name and value is not None for name, value in options)


def _ratio(own: Array, base: Array) -> float:
    return float(own.sum() / base.sum()) if base.any() else math.inf if own.any() else 1.0
