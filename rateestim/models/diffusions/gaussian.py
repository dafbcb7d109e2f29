"""Diffusions whose step is normal, in levels or in logs. Their fit is weighted least squares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rateestim.core.short_rate.dynamics import Latent, State
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.distributions.base import Distribution
from rateestim.distributions.normal import Exponentiated, Normal
from rateestim.exceptions import (
    BoundaryWarning,
    DegenerateFitWarning,
    RateEstimWarning,
)
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Fixed, Parameter, Values
from rateestim.models.linear_drift import LinearDriftModel, Regression
from rateestim.models.step_terms import DIFFUSION_TERMS
from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed

# An exact step keeps exp(b·dt) of a deviation. Below exp(−10) that is no different from none.
FASTEST_DECAY = 10.0


class GaussianDiffusion(LinearDriftModel):
    """A diffusion with a normal step: the exact one, or Euler's with ``transition="euler"``.

    A column ``x`` of ``exog_mean`` adds ``mean_x``·x to the drift's intercept, and one of
    ``exog_volatility`` multiplies the step's standard deviation by exp(``volatility_x``·x).
    """

    _nesting = DIFFUSION_TERMS
    exog_mean = exog_volatility = None  # for a pickle from before these options

    def __init__(
        self,
        *,
        transition: str = "exact",
        exog_mean: Any = None,
        exog_volatility: Any = None,
        dt: float | str = "auto",
        fixed: Fixed = None,
        cov_type: str = "robust",
        warm_start: bool = False,
        random_state: Seed = None,
    ) -> None:
        super().__init__(
            dt=dt, fixed=fixed, cov_type=cov_type, warm_start=warm_start, random_state=random_state
        )
        self.transition = transition
        self.exog_mean = exog_mean
        self.exog_volatility = exog_volatility

    def _check_options(self) -> None:
        check_choice("transition", self.transition, ("exact", "euler"))

    @property
    def _is_exact(self) -> bool:
        return self.transition != "euler"

    @property
    def _in_logs(self) -> bool:
        return self._geometric and self._is_exact

    @property
    def _effects(self) -> list[str]:
        """The regressors' coefficients."""
        return self._exog_names("mean") + self._exog_names("volatility")

    def define_parameters(self, sample: Sample) -> Sequence[Parameter]:
        return [*self._own_parameters(sample), *map(Parameter, self._effects)]

    def _own_parameters(self, sample: Sample) -> Sequence[Parameter]:
        fastest = FASTEST_DECAY / sample.mean_dt if self._is_exact else math.inf
        limits = {"kappa": {"ceiling": fastest}, "beta": {"floor": -fastest}}
        drift = [p._replace(**limits.get(p.name, {})) for p in self._drift.parameters]  # type: ignore[arg-type]
        return [*drift, self._sigma(sample, 1.0 if self._geometric else self._gamma)]

    def next_rate(self, p: Values, step: Step, latent: Latent) -> Distribution:
        mean, variance = self._step_moments(p, step)
        if step.exog.shape[1]:
            per_intercept = (
                self._design(step.rate).first * self._times(self._coefficients(p)[1], step.dt)[0]
            )
            mean = mean + self._exog_effect(p, step, "mean") * per_intercept
            variance = variance * np.exp(2 * self._exog_effect(p, step, "volatility"))
        law = Normal(mean, variance)
        return Exponentiated(law) if self._in_logs else law

    def _law_ahead(self, p: Values, state: State, future: Step) -> Distribution | None:
        if self._coefficients(p)[3] != 0 or self._effects:
            return None
        law = Normal(*self._linear_moments(p, future))
        return Exponentiated(law) if self._in_logs else law

    def _draw_paths(
        self, p: Values, future: Step, n_paths: int, rng: np.random.Generator
    ) -> Array | None:
        intercept, slope, sigma, _ = self._coefficients(p)
        drift_time, noise_time = self._times(slope, future.dt)
        kept = 1 + slope * drift_time
        if self.requires_positive_rates or self._effects or np.abs(kept).max() > 1:
            return None
        rates, last = np.empty((len(kept), n_paths)), future.rate
        steps = zip(rates, kept, intercept * drift_time, sigma * np.sqrt(noise_time), strict=True)
        for row, share, shift, deviation in steps:
            rng.standard_normal(out=row)
            row *= deviation
            row += shift
            row += share * last
            last = row
        return rates

    def _likelihood(self, sample: Sample) -> Likelihood:
        if self._effects:
            return super()._likelihood(sample)
        return _GaussianLikelihood(self._without_fit(), sample)

    def starting_values(self, sample: Sample, held: Values) -> Sequence[Values]:
        return [self._least_squares(sample, held)]

    def _closed_form(self, sample: Sample, held: Values) -> Values | None:
        if held.keys() <= {"gamma"} and isinstance(sample.dt, float) and not self._effects:
            return self._least_squares(sample, held)
        return None

    def _least_squares(self, sample: Sample, held: Values) -> Values:
        """The maximum, if only γ is held and the steps are equal."""
        regression, dt = self._regression(sample), sample.mean_dt
        gamma = self._best_gamma(regression, held)
        log_level = float(regression.log_rate.sum()) / len(sample)
        weights = np.exp(-2 * gamma * (regression.log_rate - log_level))
        intercept, slope, residuals = regression.least_squares(weights, self._drift.has_slope)
        least_slope = math.expm1(-FASTEST_DECAY)
        if self._is_exact and slope < least_slope:
            slope = least_slope
            rest = regression._replace(change=regression.change - slope * regression.second)
            intercept, _, residuals = rest.least_squares(weights, has_slope=False)
        slope = (math.log1p(slope) if self._is_exact else slope) / dt
        drift_time, noise_time = self._times(slope, dt)
        variance = weights @ residuals**2 / len(sample) / noise_time
        sigma = math.sqrt(variance) * math.exp(-gamma * log_level)
        no_effects = dict.fromkeys(self._effects, 0.0)
        return self._values(intercept / drift_time, slope, sigma) | {"gamma": gamma} | no_effects

    def _best_gamma(self, regression: Regression, held: Values) -> float:
        return 0.0 if self._in_logs else 1.0 if self._geometric else self._gamma

    def _warnings(self, p: Values, sample: Sample) -> list[RateEstimWarning]:
        if self.next_rate(p, sample, {}).var().max() < (1e-12 * np.abs(sample.rate).max()) ** 2:
            message = (
                "The model leaves no noise in this series, so its likelihood and standard errors "
                "are rounding error. Check that the rates are quotes, not an interpolation."
            )
            return [DegenerateFitWarning(message)]
        if not (self._is_exact and self._drift.has_slope):
            return []
        if self._coefficients(p)[1] * sample.mean_dt > -2:
            return []
        slope = 1 + self._regression(sample).least_squares(np.ones(len(sample)), True)[1]
        if slope > 0:
            return []
        return [
            BoundaryWarning(
                f"The series has a negative AR(1) slope, {slope:.3g}, which no "
                f"{type(self).__name__} process has: its slope exp(−κ·dt) is positive. The fit "
                "reverts as fast as it can instead. Check that these are levels, not changes, or "
                "use transition='euler'."
            )
        ]


class _GaussianLikelihood(Likelihood):
    def __init__(self, model: GaussianDiffusion, sample: Sample) -> None:
        self._model, self._dt = model, sample.dt
        self._names, self._regression = model._names(sample), model._regression(sample)

    def rows(self, point: Array) -> Array:
        return self._evaluate(dict(zip(self._names, point.tolist(), strict=True)))[0]

    def scores(self, point: Array) -> tuple[Array, Array]:
        model, dt, (_, first, second, log_rate, _) = self._model, self._dt, self._regression
        p = dict(zip(self._names, point.tolist(), strict=True))
        rows, move, by_mean, surprise = self._evaluate(p)
        _, slope, sigma, _ = model._coefficients(p)
        by_drift, by_log_deviation = by_mean * model._times(slope, dt)[0], surprise - 1
        by_slope = by_drift * second
        if model._is_exact:
            by_slope += by_mean * move * (dt * _log_exprel_slopes(slope * dt))
            by_slope += by_log_deviation * (dt * _log_exprel_slopes(2 * slope * dt))
        scores = [by_drift * first, by_slope, by_log_deviation / sigma, by_log_deviation * log_rate]
        return rows, model._coefficient_jacobian(p) @ np.array(scores)

    def _evaluate(self, p: Values) -> tuple[Array, Array, Array, Array]:
        """Each log density, expected move, residual over variance, and squared residual over it."""
        change, first, second, log_rate, log_jacobian = self._regression
        intercept, slope, sigma, gamma = self._model._coefficients(p)
        drift_time, noise_time = self._model._times(slope, self._dt)
        move = intercept * drift_time * first + slope * drift_time * second
        residuals = change - move
        log_precision = -np.log(sigma * sigma * noise_time)
        if gamma:
            log_precision = log_precision - 2 * gamma * log_rate
        by_mean = residuals * np.exp(log_precision)
        surprise = by_mean * residuals
        return log_jacobian + 0.5 * (log_precision - surprise - LOG_2PI), move, by_mean, surprise


def _log_exprel_slopes(x: float | Array) -> float | Array:
    if not isinstance(x, np.ndarray):
        return log_exprel_slope(x)
    distinct, rows = np.unique(x, return_inverse=True)
    return np.array([log_exprel_slope(value) for value in distinct.tolist()])[rows]


def log_exprel_slope(x: float) -> float:
    """The derivative of log((eˣ − 1)/x); its series near zero, where the formula cancels."""
    if abs(x) < 0.02:
        return 0.5 + x / 12 - x * x * x / 720
    return -1 / math.expm1(700.0 if x < -700 else -x) - 1 / x
