"""Draws from a posterior whose density can be computed, and its normalising constant.

Draws from a guess are carried to the posterior through the laws guess^(1 − β)·posterior^β, with β
rising from 0 to 1. Each rise reweighs and resamples them, and Metropolis moves spread them out
again (Del Moral, Doucet and Jasra 2006). Points are columns.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, logsumexp

from rateestim.numerics.arrays import Array

Density = Callable[[Array], Array]  # the log density of each point

_DEGREES = 5
_KEPT_SHARE = 0.5  # of the effective sample size, at each rise of β
_MOST_RISES = 200
# The draws move until they have, on average, taken this many proposals each.
_ACCEPTED, _MOST_MOVES = 1.5, 12
_IMPOSSIBLE = -1e200


class Student(NamedTuple):
    """A multivariate t law, whose scale matrix is ``root @ root.T``."""

    mean: Array
    root: Array

    @classmethod
    def about(cls, mean: Array, covariance: Array) -> Student:
        """The law with this centre and scale, which may be singular."""
        ridge = 1e-9 * np.diag(covariance) + 1e-14 * (1 + mean**2)
        return cls(mean, np.linalg.cholesky(covariance + np.diag(ridge)).astype(float))

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """``size`` points."""
        z = rng.standard_normal((len(self.mean), size))
        z /= np.sqrt(rng.chisquare(_DEGREES, size) / _DEGREES)
        return np.asarray(self.mean[:, None] + np.einsum("jk,ki->ji", self.root, z))

    def squared_distance(self, points: Array) -> Array:
        """Mahalanobis's, from the centre."""
        z = np.einsum("jk,ki->ji", np.linalg.inv(self.root), points - self.mean[:, None])
        return np.asarray((z * z).sum(axis=0))

    def log_density(self, points: Array) -> Array:
        """At each point."""
        n, power = len(self.mean), (_DEGREES + len(self.mean)) / 2
        constant = gammaln(power) - gammaln(_DEGREES / 2) - n / 2 * math.log(_DEGREES * math.pi)
        constant -= np.log(np.diag(self.root)).sum()
        return np.asarray(constant - power * np.log1p(self.squared_distance(points) / _DEGREES))


def spread_of(points: Array) -> tuple[Array, Array]:
    """The mean and covariance."""
    mean = points.mean(axis=1)
    centred = points - mean[:, None]
    return mean, np.einsum("ji,ki->jk", centred, centred) / points.shape[1]


def anneal(
    log_joint: Density, guess: Student, size: int, rng: np.random.Generator
) -> tuple[Array, float]:
    """``size`` draws from the law proportional to exp(``log_joint``), and its log integral."""

    def excess_at(points: Array) -> Array:
        return np.asarray(np.fmax(log_joint(points), _IMPOSSIBLE) - guess.log_density(points))

    points = guess.draw(size, rng)
    excess, left, log_integral = excess_at(points), 1.0, 0.0
    for rises_left in reversed(range(_MOST_RISES)):
        rise = _rise(excess, left) if rises_left else left
        left -= rise
        log_mass = float(logsumexp(rise * excess))
        log_integral += log_mass - math.log(size)
        parents = _resampled(np.exp(rise * excess - log_mass), rng)
        points, excess = _moved(
            excess_at, guess.log_density, 1 - left, points[:, parents], excess[parents], rng
        )
        if not left:
            break
    return points, log_integral


def renewed(
    log_joint: Density, points: Array, weights: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """As `anneal`, from ``points`` that have the law already once they are weighted.

    The integral is by importance sampling, from a law fitted to the moved points.
    """
    kept, parents = np.unique(_resampled(weights, rng), return_inverse=True)
    heights = log_joint(points[:, kept])[parents]
    points, _ = _moved(log_joint, _flat, 1.0, points[:, kept[parents]], heights, rng)
    law = Student.about(*spread_of(points))
    draws = law.draw(len(weights), rng)
    return points, float(logsumexp(log_joint(draws) - law.log_density(draws), b=1 / len(weights)))


def _flat(points: Array) -> Array:
    return np.zeros(points.shape[1])


def _moved(
    excess_at: Density,
    base: Density,
    power: float,
    points: Array,
    excess: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Metropolis moves that keep the law exp(``base`` + ``power``·excess)."""
    accepted = 0.0
    for move in range(_MOST_MOVES):
        proposed, log_odds = (_nearby if move % 2 else _afresh)(points, rng)
        proposed_excess = excess_at(proposed)
        log_odds += base(proposed) - base(points)
        log_odds += power * (proposed_excess - excess)
        taken = log_odds > -rng.standard_exponential(len(excess))
        points[:, taken], excess[taken] = proposed[:, taken], proposed_excess[taken]
        accepted += taken.mean()
        if accepted >= _ACCEPTED:
            break
    return points, excess


def _rise(excess: Array, most: float) -> float:
    """A rise of β, within a fifth of the largest that leaves enough effective draws."""
    rise, below_top = most, excess - excess.max()
    while rise > 1e-12:
        weights = np.exp(rise * below_top)
        if weights.sum() ** 2 >= _KEPT_SHARE * len(weights) * (weights**2).sum():
            break
        rise *= 0.8
    return rise


def _resampled(weights: Array, rng: np.random.Generator) -> NDArray[np.intp]:
    places = (np.arange(len(weights)) + rng.random()) / len(weights)
    return np.searchsorted(weights.cumsum()[:-1], places)


def _afresh(points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Proposals from a law fitted to all the points, and Hastings's correction."""
    law = Student.about(*spread_of(points))
    proposed = law.draw(points.shape[1], rng)
    return proposed, law.log_density(points) - law.log_density(proposed)


def _nearby(points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Steps along the gap between two other points; the short ones can follow a curved ridge."""
    size = points.shape[1]
    one, another = rng.integers(size, size=(2, size))
    lengths = np.exp(rng.uniform(math.log(0.1), 0.0, size))
    return points + lengths * (points[:, one] - points[:, another]), np.zeros(size)
