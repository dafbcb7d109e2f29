"""Run the compiled recursion for one model's parameters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rateestim.core.likelihood import Likelihood
from rateestim.core.steps import Sample
from rateestim.models.garch import kernels
from rateestim.models.linear_drift import Regression
from rateestim.series.checking import Array

_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)
# Jumps a step in the long run. Trial steps toward intensity_ar = 1 pass it, and are slow to sum.
_ABSURD_INTENSITY = 100.0


def autoregression(sample: Sample) -> tuple[float, float, Array]:
    """The least-squares ``const`` and ``ar``, and the residuals."""
    ones = np.ones(len(sample))
    regression = Regression(sample.outcome - sample.rate, ones, sample.rate, ones, ones)
    const, slope, residuals = regression.least_squares(ones, has_slope=True)
    return const, 1 + slope, residuals


def backcast(training: Sample) -> float:
    """The variance before the first step, as in ``arch``: a weighted mean of early residuals².

    The unconditional variance would not exist at alpha + beta = 1, where rates usually land.
    """
    if not len(training):
        return 0.0
    residuals = autoregression(training)[2][: len(_BACKCAST_WEIGHTS)]
    weights = _BACKCAST_WEIGHTS[: len(residuals)]
    return float(weights @ residuals**2 / weights.sum())


class Recursion(Likelihood):
    """The recursion over one sample.

    Parameters
    ----------
    names : sequence of str
        The model's parameters; the regressors' coefficients are the last.
    n_in_mean : int
        How many of the regressors are in the mean.
    jumps : int
        The kernel's code for what drives the jumps' size.
    backcast : float
        The training sample's.
    """

    def __init__(
        self, names: Sequence[str], sample: Sample, n_in_mean: int, jumps: int, backcast: float
    ) -> None:
        layout = [*kernels.NAMES, *(name for name in names if name not in kernels.NAMES)]
        self._slots, self._size = np.array([layout.index(name) for name in names]), len(layout)
        self._data = sample.rate, sample.outcome, sample.exog, n_in_mean, sample.rounding, jumps
        self._backcast = backcast
        pair = "intensity_const", "intensity_ar"
        self._intensity = [names.index(name) for name in pair] if pair[1] in names else None

    def run(
        self, point: Array, stride: int, state: tuple[float, float] | None = None
    ) -> tuple[Array, Array, float, float]:
        """The kernel's output, from the given σ² and λ, or else from the start of a series."""
        p = np.zeros(self._size)
        p[self._slots] = point
        if state is None:
            _, _, omega, alpha, beta, base, _, _, decay = p[: kernels.SHOCK].tolist()
            state = first_state(omega, alpha + beta, base, decay, self._backcast)
        return kernels.recursion(p, *self._data, (*state, self._backcast), stride)

    def scores(self, point: Array) -> tuple[Array, Array]:
        """Each row's log density, and its derivatives."""
        states, scores, _, _ = self.run(point, stride=1)
        return states[:, 0].copy(), scores.T[self._slots]

    def gradient(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient, as the optimiser sees them."""
        if self._intensity is not None:
            const, ar = point[self._intensity].tolist()
            if const > _ABSURD_INTENSITY * (1 - ar):
                return -np.inf, np.zeros(len(point))
        states, scores, _, _ = self.run(point, stride=0)
        return float(states[0, 0]), scores[0][self._slots]


def first_state(
    omega: float, persistence: float, intensity_const: float, intensity_ar: float, backcast: float
) -> tuple[float, float]:
    """σ₁² and λ₁."""
    return omega + persistence * backcast, intensity_const / max(1 - intensity_ar, 1e-300)
