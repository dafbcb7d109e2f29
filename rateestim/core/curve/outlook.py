"""The coming yields of a fitted curve model, in decimals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from rateestim.core.curve.form import StateSpaceForm, normal_draws
from rateestim.core.curve.layout import Arrays
from rateestim.distributions.normal import Normal
from rateestim.inference.kalman.system import State
from rateestim.numerics.arrays import Array
from rateestim.series.timing.schedule import Schedule


@dataclass(frozen=True, eq=False)
class CurveOutlook:
    """A model at one set of parameters and a state, facing a schedule.

    Attributes
    ----------
    maturities, fitted_maturities : ndarray
        Those wanted, and those that have an error of their own, between which it is interpolated.
    """

    form: StateSpaceForm
    p: Arrays
    state: State
    schedule: Schedule
    maturities: Array
    fitted_maturities: Array

    @property
    def errors(self) -> Array:
        """The standard deviation of each quote about the model's curve."""
        return np.asarray(np.interp(self.maturities, self.fitted_maturities, self.p["error"]))

    def moments(self) -> Normal:
        """The exact mean and variance of the quotes: a row a reported step, a column a maturity."""
        over, state, states = cache(partial(self.form._transition, self.p)), self.state, []
        for lengths in self._legs():
            for dt in lengths:
                state = over(dt).advance(state)
            states.append(state)
        means, covariances = map(np.array, zip(*states, strict=True))
        a, b = self.form._measurement(self.p, self.maturities)
        return Normal(a + means @ b.T, ((b @ covariances) * b).sum(axis=-1) + self.errors**2)

    def paths(
        self, n_paths: int, rng: np.random.Generator, errors: bool, moving: Arrays | None = None
    ) -> Array:
        """Quotes by reported step, path and maturity; the factors move by any ``moving``."""
        x = self.state.mean + normal_draws(self.state.covariance, n_paths, rng)
        a, b = self.form._measurement(self.p, self.maturities)
        found = np.empty((len(self.schedule.rows), n_paths, len(b)))
        for row, lengths in zip(found, self._legs(), strict=True):
            for dt in lengths:
                x = self.form._draw_factors(moving or self.p, x, dt, rng)
            row[:] = a + x @ b.T
        if errors:
            found += self.errors * rng.standard_normal(found.shape)
        return found

    def _legs(self) -> Iterator[list[float]]:
        """The lengths of the steps to each reported one from the one before."""
        for leg in np.split(self.schedule.lengths, self.schedule.rows + 1)[:-1]:
            yield leg.tolist()
