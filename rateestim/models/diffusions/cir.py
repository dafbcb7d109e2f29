"""The model of Cox, Ingersoll and Ross."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from rateestim.core.short_rate.dynamics import Latent, Nesting, State
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.distributions.base import Distribution
from rateestim.exceptions import FitError
from rateestim.inference.estimation import Estimate
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Parameter, Values
from rateestim.inference.space import SearchSpace
from rateestim.models.diffusions import cir_kernels as kernels
from rateestim.models.diffusions.gaussian import GaussianDiffusion
from rateestim.models.linear_drift import REVERTING, growth
from rateestim.numerics.arrays import Array

# Past this, scipy's series for the distribution function is slow and Sankaran's error is < 1e-8.
_NEARLY_NORMAL = 1e6
# Past this, a few of Newton's steps from the normal quantile are quicker than scipy's search.
_QUICK_QUANTILES = 2e3


class CIR(GaussianDiffusion):
    """The square-root process: dr = ``kappa`` (``theta`` − r)dt + ``sigma`` √r dW, with κθ > 0.

    With c = 2κ/σ²(1 − exp(−κ dt)), 2c times the next rate is noncentral χ², with 4κθ/σ² degrees of
    freedom and noncentrality 2cr·exp(−κ dt). The density is worked out in logs, so it is right far
    into the tails. The Feller condition, 2κθ ≥ σ², is reported and not imposed.

    Parameters
    ----------
    transition : {"exact", "euler"}, default "exact"
        The step above, or Euler's normal one, which a model with regressors always takes.
    exog_mean, exog_volatility : Series or DataFrame, optional
        Dated regressors. A column ``x`` adds ``mean_x``·x to the drift's intercept, or multiplies
        σ by exp(``volatility_x``·x).
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`.

    Examples
    --------
    >>> model = CIR(dt=0.25, fixed={"kappa": 30, "theta": 5, "sigma": 0.1}).fit([5, 5.05])
    >>> round(model.results_.llf, 6)
    1.126072
    """

    _drift = REVERTING
    _gamma = 0.5

    @property
    def _nesting(self) -> Nesting | None:  # type: ignore[override]
        return None if self._is_exact else GaussianDiffusion._nesting

    @property
    def _is_exact(self) -> bool:
        return super()._is_exact and not self._effects

    def _own_parameters(self, sample: Sample) -> Sequence[Parameter]:
        kappa, theta, sigma = super()._own_parameters(sample)
        least = 1e-9 * sample.scale / sample.mean_dt
        return [kappa, theta._replace(lower=0, floor=least), sigma]

    def next_rate(self, p: Values, step: Step, latent: Latent) -> Distribution:
        if not self._is_exact:
            return super().next_rate(p, step, latent)
        return _exact_law(p["kappa"], p["theta"], p["sigma"], step.rate, step.dt)

    def _law_ahead(self, p: Values, state: State, future: Step) -> Distribution | None:
        if not self._is_exact:
            return None
        return _exact_law(p["kappa"], p["theta"], p["sigma"], future.rate, np.cumsum(future.dt))

    def _likelihood(self, sample: Sample) -> Likelihood:
        return _ExactLikelihood(sample) if self._is_exact else super()._likelihood(sample)

    def starting_values(self, sample: Sample, held: Values) -> Sequence[Values]:
        start = self._least_squares(sample, held)
        if start["kappa"] * start["theta"] > 0:
            return [start]
        return [start, start | {"kappa": abs(start["kappa"]), "theta": float(sample.rate.mean())}]

    def _closed_form(self, sample: Sample, held: Values) -> Values | None:
        solution = None if self._is_exact else super()._closed_form(sample, held)
        return solution if solution and solution["kappa"] * solution["theta"] > 0 else None

    def _estimate(self, sample: Sample, space: SearchSpace) -> Estimate:
        if "sigma" in space.free and sample.is_smooth:
            raise FitError(
                "The series lies on a smooth curve, with no noise for CIR to fit. Check that the "
                "rates are quotes, not an interpolation."
            )
        return super()._estimate(sample, space)

    def _facts(self, p: Values, sample: Sample) -> dict[str, float | str]:
        ratio = 2 * p["kappa"] * p["theta"] / p["sigma"] ** 2
        verdict = "holds" if ratio >= 1 else "fails, so the rate can touch zero"
        return {"Feller condition": f"{verdict} (2κθ/σ² = {ratio:.4g})"}


@dataclass(frozen=True, eq=False)
class NoncentralGamma(Distribution):
    """The CIR step: ``rate`` times the next rate is gamma with shape ``shape`` + Poisson(``pull``).

    Twice that is noncentral χ², with 2·``shape`` degrees of freedom and noncentrality 2·``pull``.
    """

    shape: float
    pull: Array
    rate: float | Array

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``."""
        pull, scaled = np.broadcast_arrays(self.pull, self.rate * x)
        polynomials, table = kernels.workspace(n := pull.size)
        table[kernels.U, :n], table[kernels.V, :n] = pull.ravel(), scaled.ravel()
        kernels.log_densities(0, n, float(self.shape), np.nan, polynomials, table)
        return np.asarray(table[kernels.VALUE, :n].reshape(pull.shape) + np.log(self.rate))

    def cdf(self, x: Array) -> Array:
        """The probability of ``x`` or less."""
        x, noncentrality = np.broadcast_arrays(2 * self.rate * np.maximum(x, 0), 2 * self.pull)
        degrees = max(2 * self.shape, 1e-300)
        exact = degrees + noncentrality < _NEARLY_NORMAL
        below = np.empty(x.shape) if exact.all() else _sankaran_cdf(x, degrees, noncentrality)
        below[exact] = stats.ncx2.cdf(x[exact], degrees, noncentrality[exact])
        return below

    def _first_guess(self, q: Array, normal_quantiles: Array) -> Array:
        is_quick = (self.shape > 0.1) & (self.shape + self.pull < _QUICK_QUANTILES)
        pull = np.where(is_quick, self.pull, np.nan)
        found = stats.ncx2.ppf(q, 2 * self.shape, 2 * pull) / (2 * self.rate)
        return np.where(np.isfinite(found), found, normal_quantiles)

    def mean(self) -> Array:
        """Each row's mean."""
        return (self.shape + self.pull) / self.rate

    def var(self) -> Array:
        """Each row's variance."""
        return (self.shape + 2 * self.pull) / self.rate**2

    def sample(self, rng: np.random.Generator) -> Array:
        """One draw a row."""
        degrees = max(2 * self.shape, 1e-300)
        return rng.noncentral_chisquare(degrees, 2 * self.pull) / (2 * self.rate)


def _exact_law(
    kappa: float, theta: float, sigma: float, start: Array, time: float | Array
) -> NoncentralGamma:
    rate = 2 / (sigma**2 * growth(-kappa, time))
    return NoncentralGamma(2 * kappa * theta / sigma**2, rate * np.exp(-kappa * time) * start, rate)


def _sankaran_cdf(x: Array, degrees: float, noncentrality: Array) -> Array:
    """Sankaran's (1963) normal approximation to a power of the noncentral χ²."""
    mean, half_variance = degrees + noncentrality, degrees + 2 * noncentrality
    with np.errstate(all="ignore"):  # the rows on which it fails use the exact series
        h = 1 - 2 / 3 * mean * (degrees + 3 * noncentrality) / half_variance**2
        p, m = half_variance / mean**2, (h - 1) * (1 - 3 * h)
        centre = 1 + h * p * (h - 1 - (2 - h) * m * p / 2)
        z = ((x / mean) ** h - centre) / (h * np.sqrt(2 * p) * (1 + m * p / 2))
    return np.asarray(special.ndtr(z))


class _ExactLikelihood(Likelihood):
    """The steps are put in order of length, since those of one length share their constants."""

    def __init__(self, sample: Sample) -> None:
        self._order: slice | NDArray[np.intp] = slice(None)
        if isinstance(sample.dt, float):
            lengths, ends = np.array([sample.dt]), np.array([len(sample)])
        else:
            lengths, counts = np.unique(sample.dt, return_counts=True)
            self._order, ends = np.argsort(sample.dt, kind="stable"), counts.cumsum()
        self._steps = sample.rate[self._order], sample.outcome[self._order], lengths, ends

    def scores(self, point: Array) -> tuple[Array, Array]:
        out = np.empty((4, len(self._steps[0])))
        out[:, self._order] = self._evaluate(point)
        return out[0], out[1:]

    def gradient(self, point: Array) -> tuple[float, Array]:
        sums = np.add.reduce(self._evaluate(point), axis=1)
        return float(sums[0]), sums[1:]

    def _evaluate(self, point: Array) -> Array:
        kappa, theta, sigma = point.tolist()
        digamma = special.digamma(2 * kappa * theta / (sigma * sigma or math.nan) + 1)
        polynomials, table = kernels.workspace(n := len(self._steps[0]))
        kernels.scores(point, *self._steps, digamma, polynomials, table)
        return table[:4, :n]
