"""Redraw the particles from the exact posterior, for a model whose likelihood is cheap.

Liu and West's updates remember the earlier rows only through the cloud, which says nothing of
places where it has no particles. Once the posterior has moved a few standard deviations, that
memory is wrong, and the cloud narrows in the wrong place. So it is redrawn before it gets that far.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from rateestim.inference.particle import kernels
from rateestim.inference.particle.annealing import Student, anneal, spread_of
from rateestim.inference.particle.contract import LogLikelihood, draws_of
from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.simd import WIDTH, aligned

_FARTHEST = 2.0  # standard deviations that the mean may move between renewals
_GROWTH, _FEWEST_NEW_ROWS, _LEAST_EFFECTIVE_SHARE = 1.2, 10, 0.1
_PARTICLES_A_DRAW, _FEWEST_DRAWS, _SCOUTS = 48, 512, 256
_CLEAR_LEAD = 1.0  # about the error of the scouts' marginal log-likelihood


class Renewal:
    """Says when a cloud of ``size`` particles needs redrawing, and makes the draws.

    Attributes
    ----------
    anchor : ndarray
        The last renewal: its number of rows, and the mean and covariance of its draws.
    """

    def __init__(
        self,
        log_likelihood: LogLikelihood,
        point: Array,
        priors: Array,
        size: int,
        key: int,
        anchor: Array | None,
    ) -> None:
        self._log_likelihood, self._priors, self._key = log_likelihood, priors, key
        self.n_draws = min(size, max(size // (_PARTICLES_A_DRAW * WIDTH) * WIDTH, _FEWEST_DRAWS))
        self._draws, self._out = draws_of(point, priors, self.n_draws), aligned(self.n_draws)
        n = len(priors)
        if anchor is None:
            self._settle(0, np.zeros(n), np.eye(n))
        else:
            self._settle(int(anchor[0]), anchor[1 : n + 1], anchor[n + 1 :].reshape(n, n))

    def is_due(self, n_rows: int, mean: Array, effective_share: float) -> bool:
        """Whether a cloud with this ``mean`` after ``n_rows`` can no longer be trusted."""
        return bool(
            n_rows >= _GROWTH * self._n_rows + _FEWEST_NEW_ROWS
            or effective_share < _LEAST_EFFECTIVE_SHARE
            or self._law.squared_distance(mean[:, None])[0] > _FARTHEST**2
        )

    def draw(self, steps: Array, mean: Array) -> tuple[Array, float]:
        """Draws from the posterior given ``steps``, and the marginal log-likelihood of them all."""
        log_joint = partial(self._log_joint, steps)
        rng = np.random.default_rng([self._key, len(steps)])
        # The cloud's own spread may have collapsed, so the guess keeps that of the last renewal.
        points, marginal = anneal(log_joint, Student(mean, self._law.root), self.n_draws, rng)
        # A distant mode may have overtaken this one, so a few scouts set out from the prior.
        prior = Student(np.zeros(len(mean)), np.eye(len(mean)))
        scouts, promise = anneal(log_joint, prior, min(_SCOUTS, self.n_draws), rng)
        if promise > marginal + _CLEAR_LEAD:
            rival = anneal(log_joint, Student.about(*spread_of(scouts)), self.n_draws, rng)
            if rival[1] > marginal:
                points, marginal = rival
        self._settle(len(steps), *spread_of(points))
        return points, marginal

    def _log_joint(self, steps: Array, points: Array) -> Array:
        points, size = np.ascontiguousarray(points), points.shape[1]
        kernels.constrain(points, self._priors, self._draws.values, 0, size)
        self._log_likelihood(self._draws, steps, self._out, 0, size)
        return np.asarray(self._out[:size] - 0.5 * (points * points + LOG_2PI).sum(axis=0))

    def _settle(self, n_rows: int, mean: Array, covariance: Array) -> None:
        self._n_rows, self._law = n_rows, Student.about(mean, covariance)
        self.anchor = np.concatenate([[n_rows], mean, covariance.ravel()])
