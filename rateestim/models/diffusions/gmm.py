"""The generalised method of moments of Chan, Karolyi, Longstaff and Sanders.

With e = Δr − (α + βr)dt, the four moments are e and e² − σ²r^2γ·dt, each times 1 and r.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import chdtrc

from rateestim.core.results import RateResults
from rateestim.core.short_rate.steps import Sample
from rateestim.exceptions import FitError
from rateestim.inference.covariance import long_run_sum, newey_west_lags
from rateestim.inference.estimation import Estimate, estimate_at
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Values
from rateestim.inference.space import SearchSpace
from rateestim.numerics.arrays import Array

_N_MOMENTS = 4


@dataclass(frozen=True)
class JTest:
    """Hansen's test of whether the held parameters agree with the moments.

    Attributes
    ----------
    statistic : float
        The minimum of the GMM criterion, χ² under the null.
    df : int
        The number of parameters held.
    """

    statistic: float
    df: int

    @property
    def pvalue(self) -> float:
        """The chance of a statistic as large, if the held values are right."""
        return float(chdtrc(self.df, self.statistic))

    @property
    def table(self) -> pd.DataFrame:
        """The test as one row."""
        row = {"statistic": self.statistic, "df": self.df, "pvalue": self.pvalue}
        return pd.DataFrame(row, pd.Index(["J"], name="test"))

    def summary(self) -> str:
        """The test in one line."""
        return f"J = {self.statistic:.3f}, χ²({self.df}), p = {self.pvalue:.3f}"


class GMMResults(RateResults):
    """The results of ``CKLS(method="gmm")``. ``llf`` is Euler's at the estimates, not a maximum."""

    @property
    def j_test(self) -> JTest | None:
        """The J test; None if nothing is held, since four parameters then meet four moments."""
        statistic = self.estimate.details.get("j")
        return None if statistic is None else JTest(float(statistic[0]), len(self.held))

    @cached_property
    def facts(self) -> dict[str, float | str]:
        """Derived quantities by label."""
        test = "none" if self.j_test is None else self.j_test.summary()
        about = {"J test": test, "Likelihood": "Euler's at these estimates; no maximum"}
        return about | self._find_facts()


def gmm(likelihood: Likelihood, sample: Sample, space: SearchSpace, start: Values) -> Estimate:
    """Two-step GMM with Newey-West weights, from the consistent estimates ``start``."""
    u = space.coordinates(start)
    if not space.free and len(sample) <= 2 * _N_MOMENTS:  # too short to test, but it can filter
        return replace(estimate_at(likelihood, space, u, "hac"), method="GMM")
    moments = _Moments(sample, space)
    u, converged = moments.minimise(moments.whitener(u), u)
    whitener = moments.whitener(u)
    u, settled = moments.minimise(whitener, u)
    details = {"j": np.array([np.sum((whitener @ moments.total(u)) ** 2)])} if space.held else {}
    to_free = space.jacobian(space.point(u))[space.free_slots]
    spread = to_free @ _scaled_inverse(whitener @ moments.slopes(u))
    return replace(
        estimate_at(likelihood, space, u, "hac", converged=converged and settled),
        covariance=partial(_identified, spread @ spread.T),
        method="GMM",
        details=details,
    )


class _Moments:
    """The moments' sums as a function of the search coordinates."""

    def __init__(self, sample: Sample, space: SearchSpace) -> None:
        self._sample, self._space = sample, space
        rate = sample.rate
        # The centred rate spans what r does, and keeps the weights well conditioned.
        self._instruments = np.array([np.ones(len(rate)), rate - rate.mean()])
        self._log_rate = np.log(rate) if space.held.get("gamma") != 0 else np.zeros(len(rate))

    def rows(self, u: Array) -> Array:
        errors, variances = self._errors_and_variances(u)
        return np.vstack([errors * self._instruments, (errors**2 - variances) * self._instruments])

    def total(self, u: Array) -> Array:
        return np.asarray(self.rows(u).sum(axis=1))

    def slopes(self, u: Array) -> Array:
        """The derivative of `total`, a column a coordinate."""
        errors, variances = self._errors_and_variances(u)
        point, zeros = self._space.point(u), np.zeros(len(errors))
        by_alpha, sigma = zeros - self._sample.dt, point[2]
        of_errors = np.array([by_alpha, by_alpha * self._sample.rate, zeros, zeros])
        of_variances = 2 * np.array([zeros, zeros, variances / sigma, variances * self._log_rate])
        blocks = of_errors, 2 * errors * of_errors - of_variances
        slopes = np.vstack([self._instruments @ block.T for block in blocks])
        return np.asarray(slopes @ self._space.jacobian(point))

    def whitener(self, u: Array) -> Array:
        """The matrix that makes the sums' long-run covariance the identity."""
        rows = self.rows(u)
        spread = long_run_sum(rows.T, newey_west_lags(rows.shape[1]))
        size = np.sqrt(spread.diagonal())
        if np.all(size > 0) and math.isfinite(size.sum()):
            eigenvalues, eigenvectors = np.linalg.eigh(spread / np.outer(size, size))
            if eigenvalues[0] > 1e-12:
                return np.asarray((eigenvectors / np.sqrt(eigenvalues)).T / size)
        raise FitError(
            "The moments are collinear on this series, so GMM has no weights. Use more rows, or "
            "method='ml'."
        )

    def minimise(self, whitener: Array, start: Array) -> tuple[Array, bool]:
        """The coordinates that bring the whitened sums nearest zero, and whether it got there."""
        if not len(start):
            return start, True
        # Moves are counted in rough standard errors, so that the tolerances know no units.
        scale = 1 / np.linalg.norm(whitener @ self.slopes(start), axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            found = least_squares(
                lambda move: whitener @ self.total(start + move * scale),
                np.zeros(len(start)),
                lambda move: whitener @ self.slopes(start + move * scale) * scale,
                method="lm",
                ftol=1e-13,
                xtol=1e-13,
            )
        return start + found.x * scale, bool(found.success)

    def _errors_and_variances(self, u: Array) -> tuple[Array, Array]:
        alpha, beta, sigma, gamma = self._space.point(u)
        rate, dt = self._sample.rate, self._sample.dt
        errors = self._sample.outcome - rate - (alpha + beta * rate) * dt
        return errors, sigma**2 * np.exp(2 * gamma * self._log_rate) * dt


def _scaled_inverse(matrix: Array) -> Array:
    """The pseudo-inverse, whatever the sizes of the columns."""
    size = np.linalg.norm(matrix, axis=0)
    return np.asarray(np.linalg.pinv(matrix / size) / size[:, None])


def _identified(covariance: Array) -> tuple[Array, list[str]]:
    return covariance, []
