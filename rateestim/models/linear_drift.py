"""What the diffusions and the jump diffusions share: a drift that is linear in two coefficients.

Each is  dr = (a + b·r)dt + σr^γ dW  or, if *geometric*,  dr = r(a + b·log r)dt + σr dW.
A geometric model may be stepped in logs, where its drift is a − σ²/2 + b·log r.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import exprel

from rateestim.core.short_rate.dynamics import Reversion
from rateestim.core.short_rate.model import ShortRateModel
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.inference.parameters import Parameter, Values
from rateestim.numerics.arrays import Array


class Drift(NamedTuple):
    """How a model names the drift's intercept a and slope b."""

    parameters: tuple[Parameter, ...]
    coefficients: Callable[[Mapping[str, Any]], tuple[Any, Any]]
    values: Callable[[float, float], Values]

    @property
    def has_slope(self) -> bool:
        """Whether b is a parameter; otherwise it is zero."""
        return len(self.parameters) == 2


CONSTANT = Drift((Parameter("mu"),), lambda p: (p["mu"], 0.0), lambda a, b: {"mu": a})
REVERTING = Drift(
    (Parameter("kappa"), Parameter("theta", times="kappa")),
    lambda p: (p["kappa"] * p["theta"], -p["kappa"]),
    lambda a, b: {"kappa": -(b or 1e-10), "theta": -a / (b or 1e-10)},
)
LINEAR = Drift(
    (Parameter("alpha"), Parameter("beta")),
    lambda p: (p["alpha"], p["beta"]),
    lambda a, b: {"alpha": a, "beta": b},
)


class Design(NamedTuple):
    """A step as a regression: y′ − y has the drift a·``first`` + b·``second``."""

    start: Array
    first: Array
    second: Array


class Regression(NamedTuple):
    """A sample's `Design`, with the outcomes on the same scale."""

    change: Array
    first: Array
    second: Array
    log_rate: Array  # zero where the model's volatility ignores the level
    log_jacobian: Array

    def least_squares(self, weights: Array, has_slope: bool) -> tuple[float, float, Array]:
        """The weighted fit's two coefficients, and its residuals."""
        weighted = weights * self.first
        norm = weighted @ self.first
        intercept = weighted @ self.change / norm
        residuals = self.change - intercept * self.first
        if not has_slope:
            return float(intercept), 0.0, residuals
        centre = weighted @ self.second / norm
        second = self.second - centre * self.first
        weighted = weights * second
        spread = weighted @ second
        slope = weighted @ residuals / spread if spread > 1e-24 * centre**2 * norm else 0.0
        return float(intercept - slope * centre), float(slope), residuals - slope * second


def growth(slope: float, dt: float | Array) -> Any:
    """(exp(slope·dt) − 1)/slope: what takes the place of dt in an exact step."""
    if isinstance(dt, float) and 1e-100 < abs(slope * dt) < 700:  # a ufunc is slow on one number
        return np.float64(math.expm1(slope * dt) / slope)
    return dt * exprel(slope * dt)


class LinearDriftModel(ShortRateModel):
    """A model that is declared by its drift and the power of the level in its volatility."""

    _drift: ClassVar[Drift]
    _geometric: ClassVar[bool] = False
    _gamma: ClassVar[float] = 0.0

    @property
    def requires_positive_rates(self) -> bool:
        """Whether the model is defined for positive rates only."""
        return self._geometric or self._gamma != 0

    @property
    def _in_logs(self) -> bool:
        return False

    @property
    def _is_exact(self) -> bool:
        """Whether a step integrates the drift; otherwise it is Euler's."""
        return False

    def _coefficients(self, p: Mapping[str, Any]) -> tuple[Any, Any, Any, Any]:
        """The a, b, σ and γ of the variable that is stepped, r or log r."""
        intercept, slope = self._drift.coefficients(p)
        if self._in_logs:
            return intercept - p["sigma"] * p["sigma"] / 2, slope, p["sigma"], 0.0
        return intercept, slope, p["sigma"], 1.0 if self._geometric else p.get("gamma", self._gamma)

    def _coefficient_jacobian(self, p: Values) -> Array:
        """The derivative of `_coefficients`, a row a parameter, exactly, by a complex step."""
        nudged = [self._coefficients({**p, name: value + 1e-30j}) for name, value in p.items()]
        return np.asarray(np.array(nudged).imag * 1e30)

    def _values(self, intercept: float, slope: float, sigma: float) -> Values:
        """The inverse of `_coefficients`."""
        ito = sigma**2 / 2 if self._in_logs else 0.0
        return self._drift.values(intercept + ito, slope) | {"sigma": sigma}

    def _design(self, rate: Array) -> Design:
        if self._in_logs:
            log_rate = np.log(rate)
            return Design(log_rate, np.ones_like(rate), log_rate)
        if self._geometric:
            return Design(rate, rate, rate * np.log(rate))
        return Design(rate, np.ones_like(rate), rate)

    def _regression(self, sample: Sample) -> Regression:
        start, first, second = self._design(sample.rate)
        zeros = np.zeros(len(sample))
        if self._in_logs:
            outcome = np.log(sample.outcome)
            return Regression(outcome - start, first, second, zeros, -outcome)
        log_rate = np.log(sample.rate) if self.requires_positive_rates else zeros
        return Regression(sample.outcome - start, first, second, log_rate, zeros)

    def _step_moments(self, p: Values, step: Step) -> tuple[Array, float | Array]:
        """The mean and variance of the stepped variable, without jumps or rounding."""
        intercept, slope, sigma, gamma = self._coefficients(p)
        drift_time, noise_time = self._times(slope, step.dt)
        if self._geometric:
            start, first, second = self._design(step.rate)
            mean = start + (intercept * first + slope * second) * drift_time
        else:  # in as few passes as can be: this is the inner loop of a simulation
            mean = step.rate * (1 + slope * drift_time)
            mean += intercept * drift_time
        variance = sigma**2 * noise_time
        return mean, variance * step.rate ** (2 * gamma) if gamma else variance

    def _times(self, slope: float, dt: float | Array) -> tuple[Any, Any]:
        """What multiplies the drift, and what multiplies the variance."""
        return (growth(slope, dt), growth(2 * slope, dt)) if self._is_exact else (dt, dt)

    def _linear_moments(
        self, p: Values, future: Step, added_mean: Any = 0.0, added_variance: Any = 0.0
    ) -> tuple[Array, Array]:
        """The stepped variable's mean and variance at each horizon, where its γ is zero."""
        intercept, slope, sigma, _ = self._coefficients(p)
        drift_time, noise_time = self._times(slope, future.dt)
        mean, variance, moments = float(self._design(future.rate).start[0]), 0.0, []
        for kept, shift, noise in zip(
            (1 + slope * drift_time).tolist(),
            (intercept * drift_time + added_mean).tolist(),
            (sigma**2 * noise_time + added_variance).tolist(),
            strict=True,
        ):
            mean, variance = kept * mean + shift, kept * kept * variance + noise
            moments.append((mean, variance))
        means, variances = np.array(moments).T
        return means, variances

    def _sigma(self, sample: Sample, gamma: float) -> Parameter:
        """σ, with a floor far below the size that the data suggest."""
        level = float(np.abs(sample.rate).max(initial=0.0)) or 1.0
        typical = sample.scale / math.sqrt(sample.mean_dt) / level**gamma
        return Parameter("sigma", lower=0, search="log", floor=1e-8 * typical)

    def _reversion(self, p: Values, sample: Sample) -> Reversion | None:
        return self._reversion_with(p, sample, 0.0)

    def _reversion_with(self, p: Values, sample: Sample, added_drift: float) -> Reversion | None:
        if not self._drift.has_slope:
            return None
        (intercept, slope), dt = self._drift.coefficients(p), sample.mean_dt
        persistence = math.exp(min(slope * dt, 700)) if self._is_exact else 1 + slope * dt
        if slope >= 0:
            return Reversion(persistence, math.nan)
        if not self._geometric:
            return Reversion(persistence, -(intercept + added_drift) / slope)
        # log r is normal about θ − σ²/2κ with variance σ²/2κ; jumps in the level are left out.
        return Reversion(persistence, math.exp(min((p["sigma"] ** 2 / 4 - intercept) / slope, 700)))
