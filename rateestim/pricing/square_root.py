"""The CIR model, with one factor or two."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import exprel
from scipy.stats import ncx2

from rateestim.core.curve.form import Drift
from rateestim.numerics.arrays import Array
from rateestim.numerics.square_root import bond_terms, draw_square_root
from rateestim.pricing.instruments import Exchange, Pricer, break_even
from rateestim.pricing.simulation import Walk

# Over a step this long, the trapezoid rule misses a bond's price by about 1e-5 in 30 years.
_LONGEST_STEP = 1 / 12
# Probabilities and weights. The map 3u² − 2u³, applied twice, crowds them into both tails.
_LEVELS, _WEIGHTS = (leggauss(48)[0] + 1) / 2, leggauss(48)[1] / 2
for _ in range(2):
    _LEVELS, _WEIGHTS = _LEVELS**2 * (3 - 2 * _LEVELS), _WEIGHTS * 6 * _LEVELS * (1 - _LEVELS)


class SquareRootPricer(Pricer):
    """r = Σx, for independent factors with a linear drift and the noise ``sigma`` √x dW."""

    def __init__(
        self,
        name: str,
        params: dict[str, Any],
        state: Array,
        sigma: Array,
        drifts: tuple[Drift, Drift | None],
    ) -> None:
        super().__init__(name, params)
        self.state, self._sigma = state, sigma
        self._drift, self._real_world = drifts

    def _bond_terms(self, t: Array, maturity: Array) -> tuple[Array, Array]:
        pull, kappa = self._drift
        log_a, b = bond_terms(pull, kappa.diagonal(), self._sigma, (maturity - t)[..., None])
        return log_a.sum(axis=-1), b

    def _log_discount(self, t: Array) -> Array:
        log_a, b = self._bond_terms(0 * t, t)
        return np.asarray(log_a - b @ self.state)

    def _expected_gain(self, right: Exchange) -> Array:
        """Under the forward measure, 2·rate·x is noncentral χ², and stays so if tilted by a bond.

        The factor that matters more is done exactly, and any other by quadrature.
        """
        expiry, (pull, kappa), variance = right.expiry[:, None], self._drift, self._sigma**2
        log_a, b = self._bond_terms(expiry, right.times)
        is_known = right.expiry == 0  # any law will do for these, which are put right below
        h, t = np.sqrt(kappa.diagonal() ** 2 + 2 * variance), expiry + is_known[:, None]
        rho = 2 / (variance * t * exprel(h * t))
        rate = rho + (kappa.diagonal() + h) / variance
        centrality = 4 * self.state * (rho / rate) / (variance * t * exprel(-h * t))
        freedom = np.maximum(4 * pull / variance, 1e-12)
        *others, main = np.argsort(
            (b[:, -1] ** 2 * (freedom + 2 * centrality) / rate**2).sum(axis=0)
        )
        values, weights = (right.flows * np.exp(log_a))[:, None], np.ones(1)
        now = np.maximum(1 - np.vecdot(values[:, 0], np.exp(-b @ self.state)), 0)
        for i in others:
            x = ncx2.ppf(_LEVELS, freedom[i], centrality[:, i, None]) / (2 * rate[:, i, None])
            values, weights = values * np.exp(-x[..., None] * b[:, None, :, i]), _WEIGHTS
        slopes, rate, centrality = (
            b[:, None, :, main],
            rate[:, main, None, None],
            centrality[:, main, None, None],
        )
        critical, kept = (
            2 * break_even(values, slopes, reach=100)[..., None],
            rate / (rate + slopes),
        )
        tilt = kept ** (freedom[main] / 2) * np.exp(centrality * (kept - 1) / 2)
        paid = values * tilt * ncx2.sf(critical * (rate + slopes), freedom[main], centrality * kept)
        received = ncx2.sf(critical * rate, freedom[main], centrality)[..., 0]
        return np.asarray(np.where(is_known, now, (received - paid.sum(axis=-1)) @ weights))

    def _walk(self, times: Array, n_paths: int, rng: np.random.Generator, real: bool) -> Walk:
        pull, kappa = self._real_drift() if real else self._drift
        states, total = np.empty((len(times), n_paths, len(pull))), np.zeros((len(times), n_paths))
        x = states[0] = np.tile(self.state, (n_paths, 1))
        for t, length in enumerate(np.diff(times).tolist(), 1):
            count, total[t] = math.ceil(length / _LONGEST_STEP - 1e-9), total[t - 1]
            for _ in range(count):
                x, before = (
                    draw_square_root(x, pull, kappa.diagonal(), self._sigma, length / count, rng),
                    x,
                )
                total[t] += (x + before).sum(axis=1) * (length / count / 2)
            states[t] = x
        return Walk(states, lambda: total)

    def _short_rate(self, times: Array, states: Array) -> Array:
        return np.asarray(states.sum(axis=-1))
