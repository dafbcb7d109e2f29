"""Run the compiled recursion for one model's parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rateestim.core.likelihood import Likelihood
from rateestim.core.parameters import Values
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


class Pass(NamedTuple):
    """One run over a sample. σ² and λ have one entry more than it: those of the coming step."""

    llf: float
    gradient: Array
    rows: Array
    scores: Array
    variance: Array
    intensity: Array | None = None


class Recursion(Likelihood):
    """The recursion over one sample.

    Parameters
    ----------
    names : sequence of str
        The model's parameters; the regressors' coefficients are the last.
    n_in_mean : int
        How many of the regressors are in the mean.
    jump_size : str or None
        The model's option; None where it has no jumps.
    backcast : float
        The training sample's.
    """

    def __init__(
        self,
        names: Sequence[str],
        sample: Sample,
        n_in_mean: int,
        jump_size: str | None,
        backcast: float,
    ) -> None:
        effects = [n for n in names if n not in kernels.VARIANCE_NAMES + kernels.JUMP_NAMES]
        layout = [
            *kernels.VARIANCE_NAMES,
            *effects[:n_in_mean],
            *kernels.JUMP_NAMES,
            *effects[n_in_mean:],
        ]
        self._slots, self._size = np.array([layout.index(name) for name in names]), len(layout)
        design = np.zeros((kernels.EXOG + n_in_mean, len(sample)))
        design[kernels.CONST], design[kernels.AR] = 1.0, sample.rate
        design[kernels.EXOG :] = sample.exog[:, :n_in_mean].T
        self._data = design, sample.outcome, sample.rounding
        self._intensity_exog = sample.exog[:, n_in_mean:].copy()
        self._names, self._jump_size, self._backcast = names, jump_size, backcast

    def run(self, point: Array, state: tuple[float, float] | None = None) -> Pass:
        """Filter from the given σ² and λ, or else from the start of a series."""
        variance, intensity = state or self._start(point)
        if self._jump_size is None:
            return Pass(*kernels.without_jumps(point, *self._data, variance, self._backcast))
        p = np.zeros(self._size)
        p[self._slots] = point
        jumps = self._intensity_exog, intensity, self._jump_size == "garch"
        return Pass(*kernels.with_jumps(p, *self._data, variance, self._backcast, *jumps))

    def rows(self, point: Array) -> Array:
        """Each row's log density."""
        return self.run(point).rows

    def scores(self, point: Array) -> tuple[Array, Array]:
        """Each row's log density, and its derivatives."""
        run = self.run(point)
        return run.rows, run.scores if self._jump_size is None else run.scores[self._slots]

    def gradient(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient, as the optimiser sees them."""
        start = self._start(point)
        if start[1] > _ABSURD_INTENSITY:
            return -np.inf, np.zeros(len(point))
        run = self.run(point, start)
        return run.llf, run.gradient[self._slots]

    def _start(self, point: Array) -> tuple[float, float]:
        return first_state(dict(zip(self._names, point.tolist(), strict=True)), self._backcast)


def first_state(p: Values, backcast: float) -> tuple[float, float]:
    """σ₁² and λ₁."""
    intensity = p.get("intensity_const", 0.0) / max(1 - p.get("intensity_ar", 0.0), 1e-300)
    return p["omega"] + (p["alpha"] + p["beta"]) * backcast, intensity
