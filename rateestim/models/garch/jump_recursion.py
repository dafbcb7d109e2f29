"""The compiled recursions of GARCH with jumps, as the likelihood and the filter of one sample."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rateestim.core.short_rate.steps import Sample
from rateestim.models import poisson_kernels as poisson
from rateestim.models.garch import jump_kernels, kernels
from rateestim.models.garch.jump_kernels import BASE, BOOST, DECAY, JUMP_NAMES, VAR_SLOPE
from rateestim.models.garch.kernels import VARIANCE_NAMES, VARIANCES
from rateestim.models.garch.recursion import Recursion, first_intensity
from rateestim.numerics.arrays import Array

# Jumps a step in the long run. Trial steps toward intensity_ar = 1 pass it, and are slow to sum.
_ABSURD_INTENSITY = 100.0


class JumpRecursion(Recursion):
    """GARCH with jumps over one sample.

    Parameters
    ----------
    names : sequence of str
        The model's parameters; the regressors' coefficients are the last.
    jump_size : str
        The model's option.
    """

    is_rugged = True

    def __init__(
        self, sample: Sample, n_in_mean: int, backcast: float, names: Sequence[str], jump_size: str
    ) -> None:
        super().__init__(sample, n_in_mean, backcast)
        effects = [name for name in names if name not in VARIANCE_NAMES + JUMP_NAMES]
        layout = [*VARIANCE_NAMES, *effects[:n_in_mean], *JUMP_NAMES, *effects[n_in_mean:]]
        self._slots, self._size = np.array([layout.index(name) for name in names]), len(layout)
        self._exog = sample.exog[:, n_in_mean:].T.copy()
        self._squares = None if jump_size == "garch" else sample.rate**2
        self._has_memory = "intensity_ar" in names
        self._sample, self._names = sample, names

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only release 0.1 pickled a likelihood."""
        super().__setstate__(state)
        self._slots, self._size, self._has_memory = state["_slots"], state["_size"], False
        design, self._exog, size_follows_variance = state["_inputs"]
        self._squares = None if size_follows_variance else design[kernels.AR] ** 2

    @cached_property
    def least_curvature(self) -> Array:
        """Where a single step is a jump, its score by the jump's mean vanishes at the maximum.

        The search would leap, and would round that slope more finely than its rounding error.
        """
        least, rate = 0.1 / self._sample.scale**2, self._sample.rate
        by_name = {"jump_mean": least, "jump_mean_slope": least * (rate @ rate / len(rate))}
        return np.array([by_name.get(name, 0.0) for name in self._names])

    def paths(self, point: Array, variance: float, intensity: float) -> tuple[Array, Array]:
        """Each σ² and λ from the given ones, and those of the coming step."""
        path, table = self._run(*self._laid_out(point), variance, intensity)
        return path[VARIANCES], table[poisson.BASE, : path.shape[1]].copy()

    def rows(self, point: Array) -> Array:
        """Each row's log density."""
        return self._rows(self._run(*self._laid_out(point))[1]).copy()

    def scores(self, point: Array) -> tuple[Array, Array]:
        """Each row's log density, and its derivatives."""
        p, q = self._laid_out(point)
        (path, table), (k, n) = self._run(p, q), self._design.shape
        scores, of_next = np.empty((2, len(p), n))
        kernels.variance_slopes(p, self._design, path, self._backcast, scores)
        of_next[:k] = scores[:k]
        for out, weight in ((scores, 1.0), (of_next, 0.0)):
            self._by_parameter(q, path, table, weight, np.full(n, 1 - weight), out[k:])
            kernels.chain_scores(self._design, path, out)
        jump_kernels.carry(q, table, np.zeros(len(p)), scores, of_next)
        return self._rows(table), scores[self._slots]

    def gradient(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient, by a recursion backward for what λ is worth."""
        p, q = self._laid_out(point)
        if self._has_memory and first_intensity(q[BASE], q[DECAY]) > _ABSURD_INTENSITY:
            return -np.inf, np.zeros(len(point))
        (path, table), (k, n) = self._run(p, q), self._design.shape
        next_is_worth, terms, gradient = np.empty(n), np.empty((len(q), n)), np.empty(len(p))
        first_is_worth = jump_kernels.look_back(q, table, next_is_worth)
        self._by_parameter(q, path, table, 1.0, next_is_worth, terms)
        kernels.chain_gradient(p, self._design, path, self._backcast, gradient)
        llf = jump_kernels.add_up(q, table, terms, first_is_worth, gradient[k:])
        return llf, gradient[self._slots]

    def _laid_out(self, point: Array) -> tuple[Array, Array]:
        """All the parameters as the kernels take them, and those of the jumps alone."""
        p = np.zeros(self._size)
        p[self._slots] = point
        return p, p[len(self._design) :]

    def _run(
        self, p: Array, q: Array, variance: float | None = None, intensity: float | None = None
    ) -> tuple[Array, Array]:
        path, table = self._path(p, variance), poisson.new_table(n := len(self._outcome))
        jump_kernels.fill_arguments(
            q, self._design, path, self._driver(path), self._rounding, table
        )
        has_boost = len(self._exog)
        table[poisson.BOOST, :n] = (
            np.exp((q[BOOST:] @ self._exog).clip(-700, 700)) if has_boost else 1.0
        )
        base, _, _, decay, shock, *_ = q.tolist()
        first = first_intensity(base, decay) if intensity is None else intensity
        poisson.solve(table, first, base, decay, shock)
        return path, table

    def _rows(self, table: Array) -> Array:
        return table[poisson.LOG_DENSITY, : len(self._outcome)]

    def _driver(self, path: Array) -> Array:
        """What a jump's variance grows with."""
        return path[VARIANCES] if self._squares is None else self._squares

    def _by_parameter(
        self, q: Array, path: Array, table: Array, weight: float, next_weights: Array, out: Array
    ) -> None:
        passed_on = q[VAR_SLOPE] if self._squares is None else 0.0
        inputs = q, self._design, self._exog, self._driver(path), passed_on, table
        jump_kernels.by_parameter(*inputs, weight, next_weights, path, out)
