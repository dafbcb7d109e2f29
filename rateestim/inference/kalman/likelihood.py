"""The likelihood of a state-space system, with derivatives that are exact to rounding."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from rateestim.inference.kalman import kernels
from rateestim.inference.kalman.system import System, filter_flat, flatten
from rateestim.inference.likelihood import Likelihood
from rateestim.numerics.arrays import Array

# f(x + ih) = f(x) + ih·f′(x) to the last digit for so small an h, and nothing is subtracted.
_IMAGINARY_STEP = 1e-40


class KalmanLikelihood(Likelihood):
    """A point is the parameters of a system, then the standard deviation of each series' error.

    The kernels differentiate the filter by the system's entries. The entries' derivatives by the
    parameters come from one call of ``build`` on complex numbers, so a model writes none.

    Parameters
    ----------
    build : callable
        From parameters, a row for each of several systems, to a `System`, whose variances are
        ignored. It must be analytic: no ``abs``, and comparisons only of real parts.
    y : ndarray
        The observations, a row a date.
    """

    def __init__(self, build: Callable[[Any], System], y: Array) -> None:
        self._build, self._y = build, np.array(y, dtype=np.float64, order="C")
        self._variances = slice(kernels.SERIES + kernels.VARIANCE, None, kernels.SERIES_SIZE)

    def rows(self, point: Array) -> Array:
        """Each date's log density."""
        return filter_flat(self._linearise(point)[0], self._y)[1]

    def gradient(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient, by one pass each way."""
        flat, jacobian = self._linearise(point)
        trace, rows = filter_flat(flat, self._y)
        by_entry = np.zeros(len(flat))
        kernels.run_adjoint(flat, self._y, trace, by_entry)
        by_error = 2 * point[len(jacobian) :] * by_entry[self._variances]
        return float(rows.sum()), np.concatenate([jacobian @ by_entry, by_error])

    def scores(self, point: Array) -> tuple[Array, Array]:
        """Each date's log density and its derivatives, by one pass a parameter."""
        flat, jacobian = self._linearise(point)
        trace, rows = filter_flat(flat, self._y)
        changes, k = np.zeros((len(point), len(flat))), len(jacobian)
        changes[:k], changes[k:, self._variances] = jacobian, np.diag(2 * point[k:])
        scores = np.empty((len(point), len(rows)))
        for change, row in zip(changes, scores, strict=True):
            kernels.run_tangent(flat, self._y, trace, change, row)
        return rows, scores

    def _linearise(self, point: Array) -> tuple[Array, Array]:
        """The flat system, and its derivative by each parameter but the errors."""
        k = len(point) - self._y.shape[1]
        nudged = np.empty((k, k), np.complex128)
        nudged[:] = point[:k]
        nudged.reshape(-1)[:: k + 1] += 1j * _IMAGINARY_STEP
        systems = flatten(self._build(nudged), k, np.complex128)
        flat = systems[0].real.copy()
        flat[self._variances] = point[k:] ** 2
        return flat, systems.imag / _IMAGINARY_STEP
