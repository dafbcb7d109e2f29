"""The filter's predictive law: a normal mixture over a window of the grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rateestim.core.short_rate.dynamics import Latent
from rateestim.distributions.base import log_sum
from rateestim.distributions.normal import Mixture, Normal, NormalMixture
from rateestim.inference.parameters import Values
from rateestim.models.volatility.quadrature import ROWS_A_PIECE
from rateestim.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class GridMixture(Mixture):
    """Normals about ``centre``. The windows differ in length, so they lie end to end.

    Attributes
    ----------
    latent : dict of ndarray
        From `Scan.predictive`. It has the log densities of the rates that were filtered, which
        are the ones usually asked for.
    """

    centre: Array
    rounding: float
    latent: Latent

    def components(self) -> tuple[Array, Array, Array]:
        """The weights, means and variances, padded with components of no weight."""
        present = np.arange(self._counts.max(initial=0)) < self._counts[:, None]
        weights, variances = np.zeros(present.shape), np.ones(present.shape)
        weights[present], variances[present] = self._weights, self._variances
        return NormalMixture(weights, self.centre[:, None], variances).components()

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``."""
        if np.array_equal(x, self.latent["outcome"]):
            return self.latent["log_density"].copy()
        if len(self.centre) > ROWS_A_PIECE:
            return self._by_piece(GridMixture.logpdf, x)
        terms = np.log(self._weights) + self._normals.logpdf(self._spread(x))
        top = np.maximum(np.maximum.reduceat(terms, self._starts, axis=-1), np.finfo(float).min)
        with np.errstate(divide="ignore"):
            return np.asarray(top + np.log(self._sum(np.exp(terms - self._spread(top)))))

    def cdf(self, x: Array) -> Array:
        """The probability of ``x`` or less."""
        if len(self.centre) > ROWS_A_PIECE:
            return self._by_piece(GridMixture.cdf, x)
        below = self._sum(self._weights * self._normals.cdf(self._spread(x)))
        return np.asarray(np.minimum(below, 1.0))

    def mean(self) -> Array:
        """Each row's mean."""
        return self.centre

    def var(self) -> Array:
        """Each row's variance."""
        if len(self.centre) > ROWS_A_PIECE:
            return self._by_piece(lambda piece, _: piece.var(), self.centre)
        return self._sum(self._weights * self._variances)

    def take(self, row: int) -> NormalMixture:
        """One row alone."""
        window = slice(self._starts[row], self._starts[row] + self._counts[row])
        return NormalMixture(self._weights[None, window], self.centre[row], self._variances[window])

    def _by_piece(self, method: Callable[[GridMixture, Array], Array], x: Array) -> Array:
        """So that the arrays of components, a hundred to a row, stay small."""
        x, found = np.broadcast_arrays(x, self.centre)[0], []
        edges = np.append(self._starts, len(self.latent["probabilities"]))
        for start in range(0, len(self.centre), ROWS_A_PIECE):
            rows = slice(start, min(start + ROWS_A_PIECE, len(self.centre)))
            nodes = slice(edges[rows.start], edges[rows.stop])
            parts = {"probabilities": nodes, "growth": slice(None)}
            latent = {name: values[parts.get(name, rows)] for name, values in self.latent.items()}
            found.append(
                method(GridMixture(self.centre[rows], self.rounding, latent), x[..., rows])
            )
        return np.concatenate(found, axis=-1)

    @cached_property
    def _counts(self) -> NDArray[np.intp]:
        return self.latent["count"].astype(np.intp)

    @cached_property
    def _starts(self) -> NDArray[np.intp]:
        return np.asarray(self._counts.cumsum() - self._counts)

    @cached_property
    def _weights(self) -> Array:
        """They sum to one exactly; on the grid they do only to about 1e-10."""
        weights = self.latent["probabilities"]
        return np.asarray(weights / self._spread(self._sum(weights)))

    @cached_property
    def _variances(self) -> Array:
        shifts = self.latent["first"].astype(np.intp) - self._starts
        growth = self.latent["growth"][np.arange(self._counts.sum()) + shifts.repeat(self._counts)]
        return np.asarray(self._spread(self.latent["level"]) * growth + self.rounding)

    @cached_property
    def _normals(self) -> Normal:
        return Normal(self._spread(self.centre), self._variances)

    def _spread(self, x: Array) -> Array:
        """Each row's value, once for each of its components."""
        return np.broadcast_arrays(x, self.centre)[0].repeat(self._counts, axis=-1)

    def _sum(self, terms: Array) -> Array:
        return np.asarray(np.add.reduceat(terms, self._starts, axis=-1))


def expected_variances(p: Values, chances: Array, cells: dict[str, Array], n_steps: int) -> Array:
    """E exp(h) at each coming step, from the ``chances`` of today's log variance and regime.

    With φ = 1 − vol_kappa, the kth h is φᵏh₀ plus a sum of pulls and shocks. The mean of the
    exponential of that sum, given today's regime, follows from the one a step shorter.
    """
    low, high = p.get("stay_low", 1.0), p.get("stay_high", 1.0)
    pulls = p["vol_kappa"] * (p["vol_mean"] + np.array([0.0, p.get("vol_shift", 0.0)]))
    regime, weight, added, logs = cells["regime"].astype(np.intp), 1.0, np.zeros(2), []
    with np.errstate(divide="ignore", over="ignore"):
        moves, log_chances = np.log([[low, 1 - low], [1 - high, high]]), np.log(chances)
        for _ in range(n_steps):
            added = log_sum(moves + weight * pulls + added) + (weight * p["vol_sigma"]) ** 2 / 2
            weight *= 1 - p["vol_kappa"]
            logs.append(log_sum(log_chances + weight * cells["log_variance"] + added[regime]))
        return np.exp(np.array(logs))
