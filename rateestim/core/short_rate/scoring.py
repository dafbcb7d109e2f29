"""The part of an estimator that judges data: one-step densities and what follows from them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rateestim.core.short_rate.dynamics import State
from rateestim.core.short_rate.fitting import Fitting
from rateestim.core.short_rate.steps import Sample
from rateestim.distributions.base import Distribution
from rateestim.exceptions import InputError
from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates


class OneStep(NamedTuple):
    """The one-step predictive laws of a series.

    Attributes
    ----------
    law : Distribution
        One row for each of ``outcome``.
    outcome : ndarray
        The rates predicted: all of ``rates`` if they follow on, else all but the first.
    columns : dict of ndarray
        The family's filtered states.
    rates : Rates
        The whole series.
    """

    law: Distribution
    outcome: Array
    columns: dict[str, Array]
    rates: Rates

    def padded(self, values: Array) -> Array:
        """Values of the series' length, with NaN for a first row that has no past."""
        return np.concatenate([np.full(len(self.rates) - len(self.outcome), np.nan), values])

    def like_input(self, values: Array) -> Any:
        """Padded values as a Series if the input was one, else as an array."""
        if self.rates.index is None:
            return self.padded(values)
        return pd.Series(self.padded(values), index=self.rates.output_index, name=self.rates.name)


class Scoring(Fitting):
    """Per-row outputs.

    Where X's dates directly follow the last that the model has seen, it carries on from its last
    rate and state, and every row has a value. Otherwise X stands alone, and its first row is NaN.
    No row's value depends on a later row, and the model does not change.
    """

    def score(self, X: Any, y: Any = None) -> float:
        """The mean log predictive density of ``X``; higher is better."""
        law, outcome, _, _ = self.one_step(X)
        return float(law.logpdf(outcome).mean())

    def score_samples(self, X: Any) -> Any:
        """Each row's log density given the earlier ones, log f(rₜ | r₀ … rₜ₋₁)."""
        steps = self.one_step(X)
        return steps.like_input(steps.law.logpdf(steps.outcome))

    def predict(self, X: Any) -> Any:
        """Each row's mean given the earlier ones, E[rₜ | r₀ … rₜ₋₁]."""
        steps = self.one_step(X)
        return steps.like_input(steps.law.mean())

    def pit(self, X: Any) -> Any:
        """Each row's probability transform F(rₜ | r₀ … rₜ₋₁): uniform if the model is right."""
        steps = self.one_step(X)
        return steps.like_input(steps.law.cdf(steps.outcome))

    def filter(self, X: Any) -> pd.DataFrame:
        """Each row's predictive ``mean`` and ``variance``, and the family's filtered states."""
        steps = self.one_step(X)
        columns = {"mean": steps.law.mean(), "variance": steps.law.var()} | steps.columns
        padded = {name: steps.padded(values) for name, values in columns.items()}
        return pd.DataFrame(padded, index=steps.rates.output_index)

    def one_step(self, X: Any, *, follows: bool | None = None) -> OneStep:
        """The whole predictive law of each row of ``X``.

        Parameters
        ----------
        X : Series, 1-D array, list or single column
            The rates.
        follows : bool, optional
            Whether ``X`` comes directly after the last rate seen. By default the dates decide.

        Returns
        -------
        OneStep
            Its ``law`` has ``logpdf``, ``cdf``, ``ppf``, ``mean`` and ``var``.
        """
        rates, sample, state = self._steps_of(X, follows)
        latent, columns, _ = self._filter(self.params_, sample, state)
        law = self.next_rate(self.params_, sample, latent)
        return OneStep(law, sample.outcome, columns, rates)

    def _steps_of(self, X: Any, follows: bool | None) -> tuple[Rates, Sample, State]:
        """The rates, their steps, and the state before the first step."""
        rates = self._new_rates(X)
        if self._is_followed_by(rates) if follows is None else follows:
            path, state = self.clock_.join(self.last_, rates), self.state_
        elif len(rates) > 1:
            path, state = rates, self.initial_state_
        else:
            raise InputError(
                "One row cannot be scored alone. Pass the rate before it too, or date it directly "
                "after the training sample."
            )
        return rates, self._sample(path, self.clock_, self.tick_), state

    def _is_followed_by(self, rates: Rates) -> bool:
        last, dates = self.last_.dates, rates.dates
        if last is None or dates is None or (last.tz is None) != (dates.tz is None):
            return False
        return self.clock_.is_one_step(last[0], dates[0])
