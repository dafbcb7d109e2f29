"""Vasicek, Hull-White, G2++ and the Gaussian curve models, as one model."""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import exprel, ndtr

from rateestim.core.curve.form import Drift
from rateestim.numerics.arrays import Array, covariance_root
from rateestim.numerics.linear_sde import exact_step, with_integral
from rateestim.pricing.instruments import Exchange, Pricer, break_even
from rateestim.pricing.simulation import Walk
from rateestim.pricing.zero_curve import ZeroCurve


class GaussianPricer(Pricer):
    """r = φ(t) + ``weights``·x, with a linear drift of x and noise of covariance ``noise`` a year.

    φ is ``offset``, unless it is whatever fits ``curve``; x then starts from 0 and reverts to it.
    Nothing is divided by a speed of reversion, so prices keep their digits as one nears 0.
    """

    def __init__(
        self,
        name: str,
        params: dict[str, Any],
        state: Array,
        weights: Array,
        noise: Array,
        drifts: tuple[Drift, Drift | None],
        offset: float = 0.0,
        curve: ZeroCurve | None = None,
    ) -> None:
        super().__init__(name, params)
        self.state, self.curve = state, curve
        self._weights, self._noise, self._offset = weights, noise, offset
        self._drift, self._real_world = drifts
        self._speeds = self._drift.kappa.diagonal()
        self._is_diagonal = np.array_equal(self._drift.kappa, np.diag(self._speeds))

    def _step(self, t: Any, drift: Drift | None = None) -> tuple[Array, Array]:
        """The matrix and the noise of (x, ∫weights·x, 1) over each time ``t``."""
        n, (distinct, rows) = len(self.state), np.unique(t, return_inverse=True)
        noise = np.zeros((n + 2, n + 2))
        noise[:n, :n] = self._noise
        found = exact_step(with_integral(*(drift or self._drift), self._weights), noise, distinct)
        return found[0][rows], found[1][rows]

    def _loadings(self, time: Array) -> Array:
        if self._is_diagonal:
            return np.asarray(
                self._weights * time[..., None] * exprel(-time[..., None] * self._speeds)
            )
        return self._step(time)[0][..., -2, :-2]

    def _covariance(self, t: Array) -> Array:
        if self._is_diagonal:
            t = t[..., None, None]
            return np.asarray(
                self._noise * t * exprel(-t * np.add.outer(self._speeds, self._speeds))
            )
        return self._step(t)[1][..., :-2, :-2]

    def _moments(self, t: Array) -> tuple[Array, Array]:
        """The risk-neutral mean and covariance of (x, ∫weights·x) at ``t``."""
        matrix, noise = self._step(t)
        return (matrix @ np.append(self.state, [0, 1]))[..., :-1], noise[..., :-1, :-1]

    def _log_discount(self, t: Array) -> Array:
        if self.curve is not None:
            return self.curve.log_discount(t)
        mean, covariance = self._moments(t)
        return np.asarray(covariance[..., -1, -1] / 2 - mean[..., -1] - self._offset * t)

    def _bond_terms(self, t: Array, maturity: Array) -> tuple[Array, Array]:
        b, (mean, covariance) = self._loadings(maturity - t), self._moments(t)
        spread = (covariance[..., :-1, :-1] @ b[..., None])[..., 0] / 2 + covariance[..., -1, :-1]
        forward = self._log_discount(maturity) - self._log_discount(t)
        return forward + np.vecdot(b, mean[..., :-1] - spread), b

    def _shift(self, t: Array) -> Array:
        """φ(t)."""
        if self.curve is None:
            return self._offset + 0 * t
        return np.asarray(
            self.curve.forward_rate(t) + self._moments(t)[1][..., -1, :-1] @ self._weights
        )

    def _factors_of(self, state: Array, t: Array) -> Array:
        return state - self._shift(t)[..., None] if self.name == "hull-white" else state

    def _expected_gain(self, right: Exchange) -> Array:
        """Exactly along the direction in which the flows' value moves, and by quadrature across."""
        expiry, times, flows = right
        forwards = flows * np.exp(self._log_discount(times) - self._log_discount(expiry)[:, None])
        b = self._loadings(times - expiry[:, None]) @ covariance_root(self._covariance(expiry))
        if b.shape[-1] > 1:
            main = (np.abs(forwards[..., None]) * b).sum(axis=1)
            axes = np.linalg.svd(main[:, None])[2]  # the first is along the main direction
            b = b @ (axes * np.where(np.vecdot(axes[:, 0], main) < 0, -1, 1)[:, None, None]).mT
        (nodes, weights), along, across = _quadrature(b.shape[-1] - 1), b[:, None, :, 0], b[..., 1:]
        values = forwards[:, None] * np.exp(
            -(nodes @ across.mT) - (across**2).sum(axis=-1)[:, None] / 2
        )
        z = break_even(values * np.exp(-(along**2) / 2), along, reach=40)
        return np.asarray((ndtr(-z) - np.vecdot(values, ndtr(-z[..., None] - along))) @ weights)

    def _walk(self, times: Array, n_paths: int, rng: np.random.Generator, real: bool) -> Walk:
        """Exact steps of x; and, if it is asked for, of its integral given those."""
        matrix, noise = self._step(np.diff(times), self._real_drift() if real else None)
        n, own = len(self.state), np.random.default_rng(rng.integers(2**63))
        root, states = covariance_root(noise[:, :n, :n]), np.empty((len(times), n, n_paths))
        states[0] = self.state[:, None]
        for x, new, move, size in zip(states, states[1:], matrix, root, strict=False):
            shocks = rng.standard_normal((n, n_paths))
            new[:] = move[:n, -1:]
            for j in range(n):  # for so few factors, quicker than a matrix product
                new += move[:n, j : j + 1] * x[j]
                new += size[:, j : j + 1] * shocks[j]

        def integral() -> Array:
            slopes = noise[:, n : n + 1, :n] @ np.linalg.pinv(noise[:, :n, :n], hermitian=True)
            left = np.sqrt(np.abs(noise[:, n, n] - (slopes @ noise[:, :n, n : n + 1])[:, 0, 0]))
            given = matrix[:, n] - (slopes @ matrix[:, :n])[:, 0]
            total = np.zeros((len(times), n_paths))
            for t, (before, after) in enumerate(zip(given, slopes[:, 0], strict=True)):
                step = left[t] * own.standard_normal(n_paths) + before[-1]
                total[t + 1] = total[t] + step + before[:n] @ states[t] + after @ states[t + 1]
            mean, covariance = self._moments(times)
            total += (covariance[:, -1, -1] / 2 - mean[:, -1] - self._log_discount(times))[:, None]
            return total

        return Walk(states.mT, integral)

    def _short_rate(self, times: Array, states: Array) -> Array:
        rates = np.einsum("tpf,f->tp", states, self._weights)
        rates += self._shift(times)[:, None]
        return np.asarray(rates)


@cache
def _quadrature(dimensions: int) -> tuple[Array, Array]:
    """Nodes, a row each, and weights for a standard normal."""
    nodes, weights = hermegauss(8 if dimensions == 1 else 5)
    places = np.array(list(product(range(len(nodes)), repeat=dimensions)), dtype=np.intp)
    return nodes[places], (weights / weights.sum())[places].prod(axis=1)
