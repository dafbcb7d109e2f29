"""Laws that are known by their quantiles alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_expit, logit

from rateestim.distributions.base import Distribution
from rateestim.numerics.arrays import Array

# Few enough that the density between two is not noise; the outer ones are 1 in 400.
_KNOTS = 6 * np.sinh(np.linspace(-1.5, 1.5, 19)) / np.sinh(1.5)
LEVELS = expit(_KNOTS)
# The index of the Pareto tails: those of a t with four degrees of freedom.
_TAIL = 0.25
_NODES = np.linspace(-40, 40, 801)
_WEIGHTS = expit(_NODES) * expit(-_NODES) / (expit(_NODES) * expit(-_NODES)).sum()


@dataclass(frozen=True, eq=False)
class QuantileLaw(Distribution):
    """Laws with increasing quantiles ``knots`` at `LEVELS`: a row a law, a column a level.

    Between knots, the rate is linear in the log odds. Beyond them the tails are Pareto's.

    Examples
    --------
    >>> QuantileLaw(3 + logit(LEVELS)[None]).cdf(np.array([4.0])).round(6)  # the logistic law
    array([0.731059])
    """

    knots: Array

    def ppf(self, q: float | Array) -> Array:
        """The quantiles at probabilities ``q``."""
        return self._at(np.asarray(logit(q)))

    def cdf(self, x: Array) -> Array:
        """The probability of ``x`` or less."""
        return np.asarray(expit(self._log_odds(x)[0]))

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``."""
        odds, slope = self._log_odds(x)
        return np.asarray(log_expit(odds) + log_expit(-odds) - np.log(slope))

    def mean(self) -> Array:
        """Each row's mean."""
        return np.asarray(self.knots @ _BASIS @ _WEIGHTS)

    def var(self) -> Array:
        """Each row's variance."""
        return np.asarray(((self.knots - self.mean()[:, None]) @ _BASIS) ** 2 @ _WEIGHTS)

    def sample(self, rng: np.random.Generator) -> Array:
        """One draw a row."""
        return self._at(rng.logistic(size=len(self.knots)))

    def crps(self, outcome: Array) -> Array:
        """Each row's CRPS, as twice the mean pinball loss over all levels."""
        miss = outcome[:, None] - self.knots @ _BASIS
        return np.asarray(2 * ((expit(_NODES) - (miss < 0)) * miss) @ _WEIGHTS)

    def _at(self, odds: Array) -> Array:
        inside = np.clip(odds, _KNOTS[0], _KNOTS[-1])
        piece = np.clip(np.searchsorted(_KNOTS, inside) - 1, 0, len(_KNOTS) - 2)
        beyond = np.sign(odds) * np.expm1(_TAIL * np.abs(odds - inside)) / _TAIL
        first, slope = self._line(piece)
        return np.asarray(first + slope * (inside - _KNOTS[piece] + beyond))

    def _log_odds(self, x: Array) -> tuple[Array, Array]:
        """The log odds of ``x`` or less, and the derivative of ``x`` by them."""
        piece = (x[..., None] > self.knots[:, 1:-1]).sum(axis=-1)
        first, slope = self._line(piece)
        straight = _KNOTS[piece] + (x - first) / slope
        inside = np.clip(straight, _KNOTS[0], _KNOTS[-1])
        growth = 1 + _TAIL * np.abs(straight - inside)
        return inside + np.sign(straight) * np.log(growth) / _TAIL, slope * growth

    def _line(self, piece: NDArray[np.intp]) -> tuple[Array, Array]:
        rows = np.arange(len(self.knots))
        first = self.knots[rows, piece]
        return first, (self.knots[rows, piece + 1] - first) / np.diff(_KNOTS)[piece]


# Each quantile at the nodes is a weighted sum of the knots.
_BASIS = QuantileLaw(np.eye(len(_KNOTS)))._at(_NODES[:, None]).T


def quantile_loss(quantiles: Array, levels: Array, outcome: Array) -> Array:
    """Twice the mean pinball loss over the last axis: the CRPS, if ``levels`` are spread evenly."""
    miss = outcome[..., None] - quantiles
    return np.asarray(2 * ((levels - (miss < 0)) * miss).mean(axis=-1))
