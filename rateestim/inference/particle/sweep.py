"""Carry a cloud of particles through some steps, on several threads."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from rateestim.exceptions import FitError
from rateestim.inference.particle import kernels
from rateestim.inference.particle.contract import STREAM, ParticleModel, draws_of
from rateestim.inference.particle.kernels import BLOCK, MEANS, SQUARES, TOP
from rateestim.inference.particle.priors import constrained
from rateestim.inference.particle.renewal import Renewal
from rateestim.numerics.arrays import Array
from rateestim.numerics.simd import WIDTH, aligned

# With fewer blocks a thread would spend longer waiting than working.
_LEAST_BLOCKS_A_THREAD = 8
# The blocks that the calling thread gets through while the others wake. It then never sleeps.
_HEAD_START = 8


class Sweep:
    """The filter's working arrays, whose size depends on the particles alone.

    Parameters
    ----------
    cloud : ndarray
        The particles, laid out as `kernels` describes. It is not changed.
    point : ndarray
        Every parameter; only the held ones are read.
    priors : ndarray
        The free ones' table.
    shrinkage : float
        Liu and West's a.
    key : int
        The seed.
    renewal : Renewal or None
        What redraws the particles, if the model allows it.
    """

    def __init__(
        self,
        model: ParticleModel,
        cloud: Array,
        point: Array,
        priors: Array,
        shrinkage: float,
        key: int,
        renewal: Renewal | None,
    ) -> None:
        self._renewal = renewal
        self._model, self._priors, self._shrinkage, self._key = model, priors, shrinkage, key
        n_free, size = len(priors), cloud.shape[1]
        self.cloud, self._old = aligned(*cloud.shape), aligned(*cloud.shape)
        self.cloud[:] = cloud
        overwritten = {len(cloud) - 2, *(n_free + row for row in model.unread_states)}
        self._inherited = np.array([row for row in range(len(cloud)) if row not in overwritten])
        self._draws = draws_of(point, priors, size)
        self._ahead, self._parents = aligned(size), np.empty(size, dtype=np.uint32)
        self._ahead[:] = 0.0
        self._weights, self._old_weights = aligned(2, size), aligned(2, size)
        self._moments_at = MEANS + len(model.columns) + n_free
        self._pooled = np.empty(self._moments_at + n_free * (n_free + 3) // 2)
        self._sums = np.empty((math.ceil(size / BLOCK), len(self._pooled)))
        self._plan, self._jitter = np.empty((len(self._sums), 3)), np.zeros((n_free, n_free + 1))
        self._bins, self._offset = np.empty(kernels.BINS), 0.0

    def run(self, earlier: Array, n_threads: int) -> dict[str, Array]:
        """Filter the steps after those with the log densities ``earlier``, and report on each."""
        first_step, renewal = len(earlier), self._renewal
        steps, n_free, n_blocks = self._model.steps, len(self._priors), len(self._sums)
        n_threads = max(min(n_threads, n_blocks // _LEAST_BLOCKS_A_THREAD), 1)
        size = self.cloud.shape[1]
        shared = n_blocks - _HEAD_START
        cuts = (_HEAD_START + shared * (i + 1) // n_threads for i in range(n_threads))
        edges = [0, *(min(BLOCK * cut, size) for cut in cuts)]
        shares = [(start, stop, aligned(n_free + 1, BLOCK)) for start, stop in pairwise(edges)]
        found = np.empty((len(steps) - first_step, self._moments_at))
        ends = np.empty((len(found), 2, n_free))
        with ThreadPoolExecutor(n_threads) as threads:

            def on_every_share(work: Callable[..., None], t: int) -> None:
                others = [threads.submit(work, t, *share) for share in shares[1:]]
                work(t, *shares[0])
                for other in others:
                    other.result()
                self._pool(t)

            if len(found):
                on_every_share(self._resume, first_step - 1)
            moments = self._pooled[self._moments_at :]
            for row, t in enumerate(range(first_step, len(steps))):
                self.cloud, self._old = self._old, self.cloud
                self._weights, self._old_weights = self._old_weights, self._weights
                on_every_share(self._advance, t)
                mean, effective_share = moments[:n_free], 1 / (size * self._pooled[SQUARES])
                if renewal and renewal.is_due(t + 1, mean, effective_share):
                    points, marginal = renewal.draw(steps[: t + 1], mean)
                    self.cloud[:n_free] = points[:, np.arange(size) % renewal.n_draws]
                    on_every_share(self._restart, t)
                    # This step takes up the error of the earlier ones, so that it never builds up.
                    self._pooled[TOP] += marginal - earlier.sum() - found[:row, TOP].sum()
                    self._pooled[SQUARES] = 1 / renewal.n_draws  # copies add nothing
                found[row] = self._pooled[: self._moments_at]
                found[row, TOP] -= math.log(size)
                weighted = self._weights, self._plan, moments
                kernels.intervals(self.cloud, self._priors, *weighted, self._bins, ends[row])
        states, means = np.hsplit(found[:, MEANS:], [len(self._model.columns)])
        ends = constrained(self._priors, ends)
        return {
            "log_densities": found[:, TOP],
            "ess": 1 / found[:, SQUARES],
            "states": states,
            "paths": np.stack([means, ends[:, 0], ends[:, 1]], axis=-1),
        }

    def _counter(self, t: int, purpose: int) -> int:
        """Where the random numbers begin for step t's resampling, parameters or states."""
        return self._key + (3 * t + purpose) * STREAM * (len(self._parents) // WIDTH)

    def _resume(self, t: int, start: int, stop: int, scratch: Array) -> None:
        kernels.constrain(self.cloud, self._priors, self._draws.values, start, stop)
        self._weigh(t, start, stop, scratch)

    def _advance(self, t: int, start: int, stop: int, scratch: Array) -> None:
        cloud, parents, share = self.cloud, self._parents, (start, stop)
        kernels.choose_parents(
            self._old_weights, self._plan, self._offset, parents, self._old[-1], scratch, *share
        )
        moves = self._inherited, self._shrinkage, self._jitter
        kernels.inherit(self._old, parents, *moves, cloud, scratch, *share, self._counter(t, 1))
        self._move(t, start, stop)
        self._weigh(t, start, stop, scratch)

    def _restart(self, t: int, start: int, stop: int, scratch: Array) -> None:
        """Give renewed particles their states at step t, and equal weights."""
        self._move(t, start, stop)
        self.cloud[-2, start:stop], self.cloud[-1, start:stop] = 0.0, 1.0
        self._weigh(t, start, stop, scratch)

    def _move(self, t: int, start: int, stop: int) -> None:
        cloud, share = self.cloud, (start, stop)
        kernels.constrain(cloud, self._priors, self._draws.values, *share)
        states, step = cloud[len(self._priors) : -2], self._model.steps[t]
        self._model.move(self._draws, states, step, cloud[-2:], *share, self._counter(t, 2))

    def _weigh(self, t: int, start: int, stop: int, scratch: Array) -> None:
        """Weigh the particles of step t, looking ahead to the next in the same sitting."""
        model, cloud, share = self._model, self.cloud, (start, stop)
        if t + 1 < len(model.steps):
            states = cloud[len(self._priors) : -2]
            model.look_ahead(self._draws, states, model.steps[t + 1], self._ahead, *share)
        reported = self._draws.values, self._priors, len(model.columns)
        kernels.weigh(cloud, self._ahead, *reported, self._weights, self._sums, scratch, *share)

    def _pool(self, t: int) -> None:
        kernels.pool(self._sums, self._plan, self._pooled)
        if not math.isfinite(sum(self._pooled.tolist() + self._plan[-1].tolist())):
            raise FitError(
                f"The particles have no finite weights near step {t + 2} of the series. Check that "
                "row, any held parameters and the priors."
            )
        kernels.liu_west(self._pooled[self._moments_at :], self._shrinkage, self._jitter)
        self._offset = kernels.draw_offset(self._counter(t + 1, 0), self._bins)


def weights_of(cloud: Array) -> Array:
    """The particles' weights, which sum to one."""
    weights = np.exp(cloud[-2] - cloud[-2].max()) * cloud[-1]
    return np.asarray(weights / weights.sum())
