"""The quadrature filter as a likelihood."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from rateestim.core.short_rate.steps import Sample
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Values
from rateestim.models.volatility.grid import Accuracy, Grid
from rateestim.models.volatility.quadrature import backward_passes, passes, piece_size
from rateestim.numerics.arrays import Array


class QuadratureLikelihood(Likelihood):
    """The likelihood on a grid; its derivatives are exact, the grid's own movement included."""

    def __init__(self, names: Sequence[str], sample: Sample, accuracy: Accuracy) -> None:
        self._names, self._sample, self._accuracy = list(names), sample, accuracy

    @property
    def is_rugged(self) -> bool:  # type: ignore[override]
        """Whether there are two regimes."""
        return "vol_shift" in self._names

    def rows(self, point: Array) -> Array:
        """Each row's log density."""
        sample, densities = self._sample, np.full(len(self._sample), -math.inf)
        if p := self._possible(point):
            for rows, _, run in passes(p, sample, self._accuracy, {}, piece_size(sample)):
                densities[rows] = run.log_densities
        return densities

    def gradient(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient, by the backward pass."""
        llf, gradient = 0.0, np.zeros(len(point))
        if not (p := self._possible(point)):
            return -math.inf, gradient
        for rows, run, out, by_chain, by_start in backward_passes(
            p, self._sample, self._accuracy, {}
        ):
            residual_slopes, level_slopes, chain_slopes = self._slopes(run.grid, rows)
            llf += float(run.log_densities.sum())
            gradient += residual_slopes @ out[0] + level_slopes @ out[1] + chain_slopes @ by_chain
            if not rows.start:
                gradient += np.einsum("krj,rj->k", self._start_slopes(run.grid), by_start)
        return llf, gradient

    def scores(self, point: Array) -> tuple[Array, Array]:
        """Each row's log density, and its derivatives."""
        sample = self._sample
        densities, scores = np.full(len(sample), -math.inf), np.zeros((len(point), len(sample)))
        if p := self._possible(point):
            for rows, _, run in passes(p, sample, self._accuracy, {}, piece_size(sample)):
                if not rows.start:
                    tangents = self._start_slopes(run.grid)
                densities[rows] = run.log_densities
                scores[:, rows] = run.scores(self._slopes(run.grid, rows), tangents)
        return densities, scores

    def _possible(self, point: Array) -> Values | None:
        p = dict(zip(self._names, point.tolist(), strict=True))
        is_valid = math.isfinite(sum(p.values())) and 0 < p["vol_kappa"] < 2 and p["vol_sigma"] > 0
        return p if is_valid else None

    def _slopes(self, grid: Grid, rows: slice) -> tuple[Array, Array, Array]:
        """The derivatives of the residuals, the log levels and the chain, a row a parameter."""
        rate, place, of_chain = self._sample.rate[rows], self._names.index, grid.chain_slopes()
        of_residual, of_level = np.zeros((2, len(self._names), len(rate)))
        of_residual[place("kappa")] = rate - grid.p["theta"]
        of_residual[place("theta")], of_level[place("vol_mean")] = -grid.p["kappa"], 1.0
        if rate.min(initial=1.0) > 0:
            of_level[place("gamma")] = 2 * np.log(rate)
        return of_residual, of_level, np.array([of_chain.get(name, (0.0,) * 6) for name in grid.p])

    def _start_slopes(self, grid: Grid) -> Array:
        tangents = np.zeros((len(self._names), 2, len(grid.chain.nodes)))
        for name, slope in grid.start_slopes().items():
            tangents[self._names.index(name), : grid.chain.regimes] = slope
        return tangents
