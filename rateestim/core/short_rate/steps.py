"""The transitions that a model sees."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rateestim.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Step:
    """What is known before a step: one row a date when filtering, one a path when simulating.

    Attributes
    ----------
    rate : ndarray
        The last rate.
    dt : float or ndarray
        The length of the step.
    tick : float
        The grid on which rates are quoted.
    exog : ndarray
        Regressors, one column each; usually there are no columns.
    """

    rate: Array
    dt: float | Array
    tick: float
    exog: Array

    @property
    def rounding(self) -> float:
        """The variance of a difference of two rounding errors."""
        return self.tick**2 / 6


class Autoregression(NamedTuple):
    """r′ = const + ar·r + a residual, and the mean of the squared residuals."""

    const: float
    ar: float
    variance: float


@dataclass(frozen=True, eq=False)
class Sample(Step):
    """Observed steps: each also has its ``outcome``, the next rate."""

    outcome: Array

    def __len__(self) -> int:
        return len(self.outcome)

    def row(self, t: int) -> Step:
        """One step alone."""
        dt = self.dt if isinstance(self.dt, float) else self.dt[t : t + 1]
        return Step(self.rate[t : t + 1], dt, self.tick, self.exog[t : t + 1])

    def rows(self, start: int, stop: int) -> Sample:
        """A stretch of the steps."""
        part = slice(start, stop)
        dt = self.dt if isinstance(self.dt, float) else self.dt[part]
        return Sample(self.rate[part], dt, self.tick, self.exog[part], self.outcome[part])

    @cached_property
    def scale(self) -> float:
        """The size of a typical change, which keeps starts and limits free of the units."""
        change = self.outcome - self.rate
        return math.sqrt(float(change.dot(change)) / max(len(change), 1)) or 1.0

    @cached_property
    def autoregression(self) -> Autoregression:
        """The least-squares line of each outcome on its rate; a random walk's if they are level."""
        n = len(self)
        level, change = float(self.rate.sum()) / n, self.outcome - self.rate
        drift, centred = float(change.sum()) / n, self.rate - level
        spread = float(centred.dot(centred))
        slope = float(centred.dot(change)) / spread if spread > 1e-24 * level * level * n else 0.0
        change -= drift + slope * centred
        return Autoregression(drift - slope * level, 1 + slope, float(change.dot(change)) / n)

    @property
    def is_smooth(self) -> bool:
        """Whether the rates lie on a line or an exponential curve, as an interpolation does."""
        return len(self) > 2 and self.autoregression.variance < (1e-6 * self.scale) ** 2

    @property
    def mean_dt(self) -> float:
        """The average length of a step."""
        return self.dt if isinstance(self.dt, float) else float(self.dt.mean())
