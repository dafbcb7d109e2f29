"""The compiled recursions, as likelihoods and filters of one sample."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rateestim.core.short_rate.steps import Sample
from rateestim.distributions.student import skewed_t_scores
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Values
from rateestim.models.garch import jump_kernels, kernels
from rateestim.numerics.arrays import Array

_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)
# Jumps a step in the long run. Trial steps toward intensity_ar = 1 pass it, and are slow to sum.
_ABSURD_INTENSITY = 100.0


def backcast(training: Sample) -> float:
    """The variance before the first step, as in ``arch``: a weighted mean of early residuals².

    The unconditional variance would not exist at alpha + beta = 1, where rates usually land.
    """
    if not len(training):
        return 0.0
    (const, ar, _), weights = training.autoregression, _BACKCAST_WEIGHTS[: len(training)]
    residuals = training.outcome[: len(weights)] - const - ar * training.rate[: len(weights)]
    return float(weights @ residuals**2 / weights.sum())


def first_state(p: Values, backcast: float) -> tuple[float, float]:
    """σ₁² and λ₁."""
    intensity = p.get("intensity_const", 0.0) / max(1 - p.get("intensity_ar", 0.0), 1e-300)
    return p["omega"] + (p["alpha"] + p["beta"]) * backcast, intensity


class Recursion(Likelihood):
    """Plain GARCH over one sample.

    Parameters
    ----------
    n_in_mean : int
        How many of the regressors are in the mean.
    backcast : float
        The training sample's. A filter that is given its state does not use it.
    """

    def __init__(self, sample: Sample, n_in_mean: int, backcast: float) -> None:
        design = np.zeros((kernels.EXOG + n_in_mean, len(sample)))
        design[kernels.CONST], design[kernels.AR] = 1.0, sample.rate
        design[kernels.EXOG :] = sample.exog[:, :n_in_mean].T
        self._data = design, sample.outcome, sample.rounding, backcast

    def paths(self, point: Array, variance: float, intensity: float) -> tuple[Array, Array]:
        """Each σ² and λ from the given ones, and those of the coming step."""
        design, outcome, _, _ = self._data
        path = np.empty((2, len(outcome) + 1))
        kernels.variance_path(point, design, outcome, variance, path)
        return path[1], np.zeros(len(outcome) + 1)

    def scores(self, point: Array) -> tuple[Array, Array]:
        """Each row's log density, and its derivatives."""
        return kernels.normal_scores(point, *self._data)

    def gradient(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""
        return kernels.normal_gradient(point, *self._data)


class StudentRecursion(Recursion):
    """GARCH with t errors over one sample. A point ends with ``nu`` and any ``skew``."""

    gradient = Likelihood.gradient

    def scores(self, point: Array) -> tuple[Array, Array]:
        """Each row's log density, and its derivatives."""
        design, outcome, rounding, start = self._data
        (nu, skew, *_), path = (*point[len(design) :], 0.0), np.empty((2, len(outcome) + 1))
        first = point[kernels.OMEGA] + (point[kernels.ALPHA] + point[kernels.BETA]) * start
        kernels.variance_path(point, design, outcome, first, path)
        found = skewed_t_scores(path[0, :-1], path[1, :-1] + rounding, nu, skew)
        rows, by_shock, by_variance = found[:3]
        scores = (
            kernels.variance_slopes(point, design, path, start) * by_variance - design * by_shock
        )
        return rows, np.vstack([scores, found[3:]])[: len(point)]


class JumpRecursion(Recursion):
    """GARCH with jumps over one sample.

    Parameters
    ----------
    names : sequence of str
        The model's parameters; the regressors' coefficients are the last.
    jump_size : str
        The model's option.
    """

    def __init__(
        self, sample: Sample, n_in_mean: int, backcast: float, names: Sequence[str], jump_size: str
    ) -> None:
        super().__init__(sample, n_in_mean, backcast)
        effects = [n for n in names if n not in kernels.VARIANCE_NAMES + jump_kernels.JUMP_NAMES]
        layout = [
            *kernels.VARIANCE_NAMES,
            *effects[:n_in_mean],
            *jump_kernels.JUMP_NAMES,
            *effects[n_in_mean:],
        ]
        self._slots, self._size = np.array([layout.index(name) for name in names]), len(layout)
        self._inputs = self._data[0], sample.exog[:, n_in_mean:].T.copy(), jump_size == "garch"
        self._names, self._backcast = names, backcast

    def paths(self, point: Array, variance: float, intensity: float) -> tuple[Array, Array]:
        """Each σ² and λ from the given ones, and those of the coming step."""
        path = self._run(self._laid_out(point), (variance, intensity))[0]
        return path[jump_kernels.VARIANCES], path[jump_kernels.INTENSITIES]

    def rows(self, point: Array) -> Array:
        """Each row's log density."""
        path = self._run(self._laid_out(point), self._start(point))[0]
        return path[jump_kernels.LOG_DENSITIES, :-1].copy()

    def scores(self, point: Array) -> tuple[Array, Array]:
        """Each row's log density, and its derivatives."""
        p = self._laid_out(point)
        path, effects = self._run(p, self._start(point))
        scores = jump_kernels.scores(p, *self._inputs, self._backcast, path, effects)
        return path[jump_kernels.LOG_DENSITIES, :-1], scores[self._slots]

    def gradient(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient, as the optimiser sees them."""
        p, start = self._laid_out(point), self._start(point)
        if start[1] > _ABSURD_INTENSITY and "intensity_ar" in self._names:
            return -np.inf, np.zeros(len(point))
        llf, slopes = jump_kernels.gradient(p, *self._inputs, self._backcast, *self._run(p, start))
        return llf, slopes[self._slots]

    def _laid_out(self, point: Array) -> Array:
        p = np.zeros(self._size)
        p[self._slots] = point
        return p

    def _start(self, point: Array) -> tuple[float, float]:
        return first_state(dict(zip(self._names, point.tolist(), strict=True)), self._backcast)

    def _run(self, p: Array, start: tuple[float, float]) -> tuple[Array, Array]:
        _, outcome, rounding, _ = self._data
        return jump_kernels.run(p, *self._inputs, outcome, rounding, *start)
