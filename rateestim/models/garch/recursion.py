"""The compiled recursion of the variance, as the likelihood and the filter of one sample."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from rateestim.core.short_rate.steps import Sample
from rateestim.distributions.student import skewed_t_scores
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Values
from rateestim.models.garch import kernels
from rateestim.models.garch.kernels import BY_MEAN, BY_VARIANCE, SHOCKS, VARIANCES
from rateestim.models.garch.normal_gradient import Stretches, ascend_on, fill_gradient, lay_out
from rateestim.moved import forwarding
from rateestim.numerics.arrays import Array

_BACKCAST_DECAY = 0.94
_BACKCAST_WEIGHTS = (1 - _BACKCAST_DECAY) * _BACKCAST_DECAY ** np.arange(75)


def backcast(training: Sample) -> float:
    """The variance before the first step, as in ``arch``: a weighted mean of early residuals².

    The unconditional variance would not exist at alpha + beta = 1, where rates usually land.
    """
    if not len(training):
        return 0.0
    (const, ar, _), n = training.autoregression, min(len(training), len(_BACKCAST_WEIGHTS))
    residuals = training.outcome[:n] - const - ar * training.rate[:n]
    return float(_BACKCAST_WEIGHTS[:n].dot(residuals * residuals)) / (1 - _BACKCAST_DECAY**n)


def first_state(p: Values, backcast: float) -> tuple[float, float]:
    """σ₁² and λ₁."""
    intensity = first_intensity(p.get("intensity_const", 0.0), p.get("intensity_ar", 0.0))
    return p["omega"] + (p["alpha"] + p["beta"]) * backcast, intensity


def first_intensity(const: float, ar: float) -> float:
    """λ₁, which is its long-run mean."""
    return const / max(1 - ar, 1e-300)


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
        self._design, self._outcome = design, sample.outcome
        self._rounding, self._backcast = sample.rounding, backcast

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only release 0.1 pickled a likelihood."""
        self._design, self._outcome, self._rounding, self._backcast = state["_data"]

    def paths(self, point: Array, variance: float, intensity: float) -> tuple[Array, Array]:
        """Each σ² and λ from the given ones, and those of the coming step."""
        return self._path(point, variance)[VARIANCES], np.zeros(len(self._outcome) + 1)

    def rows(self, point: Array) -> Array:
        """Each row's log density."""
        return self._steps(point, self._path(point))

    def scores(self, point: Array) -> tuple[Array, Array]:
        """Each row's log density, and its derivatives."""
        path, scores = self._path(point), np.empty((len(point), len(self._outcome)))
        rows = self._steps(point, path, scores[len(self._design) :])
        kernels.variance_slopes(point, self._design, path, self._backcast, scores)
        kernels.chain_scores(self._design, path, scores)
        return rows, scores

    def gradient(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""
        gradient = np.empty(len(point))
        return fill_gradient(self._stretches, point, gradient), gradient

    @property
    def compiled_ascent(self) -> Callable[..., Any] | None:
        """The search's steps on `gradient`, unless a subclass has another."""
        is_normal = type(self).gradient is Recursion.gradient
        return partial(ascend_on, self._stretches) if is_normal else None

    @cached_property
    def _stretches(self) -> Stretches:
        return lay_out(self._design, self._outcome, self._rounding, self._backcast)

    def _path(self, p: Array, first: float | None = None) -> Array:
        if first is None:
            _, _, omega, alpha, beta, *_ = p.tolist()
            first = omega + (alpha + beta) * self._backcast
        path = np.empty((BY_VARIANCE + 1, len(self._outcome) + 1))
        kernels.variance_path(p, self._design, self._outcome, first, path)
        return path

    def _steps(self, point: Array, path: Array, by_shape: Array | None = None) -> Array:
        """The log densities. It fills in the path's derivatives, and the error law's scores."""
        rows = np.empty(len(self._outcome))
        kernels.normal_steps(path, self._rounding, rows)
        return rows


class StudentRecursion(Recursion):
    """GARCH with t errors over one sample. A point ends with ``nu`` and any ``skew``."""

    def gradient(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""
        path, gradient = self._path(point), np.empty(len(point))
        by_shape = np.empty((len(point) - len(self._design), len(self._outcome)))
        rows = self._steps(point, path, by_shape)
        gradient[len(self._design) :] = by_shape.sum(axis=1)
        kernels.chain_gradient(point, self._design, path, self._backcast, gradient)
        return float(rows.sum()), gradient

    def _steps(self, point: Array, path: Array, by_shape: Array | None = None) -> Array:
        nu, skew, *_ = *(shape := point[len(self._design) :]), 0.0
        found = skewed_t_scores(path[SHOCKS, :-1], path[VARIANCES, :-1] + self._rounding, nu, skew)
        path[BY_MEAN, :-1], path[BY_VARIANCE, :-1] = -found[1], found[2]
        if by_shape is not None:
            by_shape[:] = found[3 : 3 + len(shape)]
        return np.asarray(found[0])


__getattr__ = forwarding(__name__, "models.garch.jump_recursion")
