"""A linear state-space system, and the filter and the smoother on one."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rateestim.inference.kalman import kernels
from rateestim.numerics.arrays import Array

MAX_STATES = 3


class State(NamedTuple):
    """The mean and the covariance of the state on one date."""

    mean: Array
    covariance: Array


class Transition(NamedTuple):
    """The next state has mean c + Ax and covariance Q + diag(q·max(x, 0)).

    Attributes
    ----------
    constant, matrix, noise : ndarray
        c, A and Q.
    first : State
        The law of the first state.
    noise_slope : ndarray or 0
        q. Unless it is 0 the filter is a quasi-likelihood: it puts the filtered state in for x.
    """

    constant: Array
    matrix: Array
    noise: Array
    first: State
    noise_slope: Array | float = 0.0

    def advance(self, state: State) -> State:
        """The law of the state one step after ``state``."""
        noise = self.noise + np.diag(self.noise_slope * np.maximum(state.mean, 0))
        spread = self.matrix @ state.covariance @ self.matrix.T
        return State(self.constant + self.matrix @ state.mean, spread + noise)


class System(NamedTuple):
    """Observations a + bx + error, with independent errors, of a state x that follows a transition.

    Any array may have one more axis in front, for several systems at once.
    """

    intercepts: Array
    loadings: Array
    variances: Array | float
    transition: Transition


class Filtered(NamedTuple):
    """A row a date: its log density, the state's mean before it, and the state's law after it."""

    log_densities: Array
    predicted: Array
    means: Array
    covariances: Array

    @property
    def last(self) -> State:
        """The state on the last date."""
        return State(self.means[-1].copy(), self.covariances[-1].copy())


def kalman_filter(system: System, y: Array, *, smooth: bool = False) -> Filtered:
    """Filter ``y``, which has a row a date and NaN for what is missing.

    With ``smooth``, the means and covariances are given every date, not only those so far.
    """
    flat, n = flatten(system, 1, np.float64)[0], system.loadings.shape[-1]
    trace, log_densities = filter_flat(flat, np.array(y, dtype=np.float64, order="C"))
    if smooth:
        kernels.run_smoother(flat, trace)
    rows = trace.reshape(len(y), kernels.TRACE_SIZE)
    return Filtered(
        log_densities,
        rows[:, kernels.PREDICTED :][:, :n],
        rows[:, kernels.MEAN :][:, :n],
        rows[:, kernels.COVARIANCE :].reshape(-1, MAX_STATES, MAX_STATES)[:, :n, :n],
    )


def filter_flat(flat: Array, y: Array) -> tuple[Array, Array]:
    """The kernels' trace, and each date's log density."""
    trace, log_densities = np.empty(len(y) * kernels.TRACE_SIZE), np.empty(len(y))
    kernels.run_filter(flat, y, trace, log_densities)
    return trace, log_densities


def flatten(system: System, count: int, dtype: Any) -> Any:
    """``count`` systems in the kernels' layout, a row each.

    Spare states are white noise that nothing observes, so that one compilation serves all sizes.
    """
    transition, (n_series, n) = system.transition, system.loadings.shape[-2:]
    flat = np.zeros((count, kernels.SERIES + kernels.SERIES_SIZE * n_series), dtype)
    rows = flat[:, : kernels.SERIES].reshape(count, -1, MAX_STATES)
    for at, vector in (
        (kernels.CONSTANT, transition.constant),
        (kernels.NOISE_SLOPE, transition.noise_slope),
        (kernels.FIRST_MEAN, transition.first.mean),
    ):
        flat[:, at : at + n] = vector
    for at, matrix in (
        (kernels.MATRIX, transition.matrix),
        (kernels.NOISE, transition.noise),
        (kernels.FIRST_COVARIANCE, transition.first.covariance),
    ):
        rows[:, at // MAX_STATES : at // MAX_STATES + n, :n] = matrix
    for spare in range(n, MAX_STATES):
        diagonal = spare * (MAX_STATES + 1)
        flat[:, kernels.NOISE + diagonal] = flat[:, kernels.FIRST_COVARIANCE + diagonal] = 1
    series = flat[:, kernels.SERIES :].reshape(count, n_series, kernels.SERIES_SIZE)
    series[..., kernels.INTERCEPT] = system.intercepts
    series[..., kernels.VARIANCE] = system.variances
    series[..., kernels.LOADINGS : kernels.LOADINGS + n] = system.loadings
    return flat
