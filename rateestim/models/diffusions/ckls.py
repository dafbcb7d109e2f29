"""The model of Chan, Karolyi, Longstaff and Sanders."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from rateestim.core.results import RateResults
from rateestim.core.short_rate.inheritance import changes_the_step
from rateestim.core.short_rate.steps import Sample
from rateestim.exceptions import ParameterError
from rateestim.inference.estimation import Estimate
from rateestim.inference.parameters import Fixed, Parameter, Values
from rateestim.inference.space import SearchSpace
from rateestim.models.diffusions.gaussian import FASTEST_DECAY, GaussianDiffusion
from rateestim.models.diffusions.gmm import GMMResults, gmm
from rateestim.models.linear_drift import LINEAR, Regression
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed

_GAMMAS = (-25.0, -6.0, -1.0, 1.0, 3.0, 8.0, 25.0)


class CKLS(GaussianDiffusion):
    """dr = (``alpha`` + ``beta`` r)dt + ``sigma`` r^``gamma`` dW, for any power of the level.

    Nowman's step is normal, with mean exp(β dt)r + α(exp(β dt) − 1)/β and variance
    σ²r^2γ(exp(2β dt) − 1)/2β. Given γ the fit is weighted least squares.

    Parameters
    ----------
    gamma : float, optional
        Hold γ: 1 is the Brennan-Schwartz model. By default it is estimated, with either sign.
    transition : {"nowman", "euler"}, default "nowman"
        The step above, or Euler's. ``"exact"`` is another name for the first, whose drift is.
    method : {"ml", "gmm"}, default "ml"
        Maximum likelihood, or the GMM of Chan, Karolyi, Longstaff and Sanders. GMM always takes
        Euler's step and Newey-West standard errors; ``results_.j_test`` tests what is held.
    exog_mean, exog_volatility : Series or DataFrame, optional
        Dated regressors. A column ``x`` adds ``mean_x``·x to the drift's intercept, or multiplies
        σ by exp(``volatility_x``·x).
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> round(CKLS().fit(load_treasury_bills()[:"2007"]).params_["gamma"], 1)
    1.0
    """

    _drift = LINEAR
    _likelihood = GaussianDiffusion._likelihood

    def __init__(
        self,
        gamma: float | None = None,
        *,
        transition: str = "nowman",
        method: str = "ml",
        exog_mean: Any = None,
        exog_volatility: Any = None,
        dt: float | str = "auto",
        fixed: Fixed = None,
        cov_type: str = "robust",
        warm_start: bool = False,
        random_state: Seed = None,
    ) -> None:
        super().__init__(
            transition=transition,
            exog_mean=exog_mean,
            exog_volatility=exog_volatility,
            dt=dt,
            fixed=fixed,
            cov_type=cov_type,
            warm_start=warm_start,
            random_state=random_state,
        )
        self.gamma = gamma
        self.method = method

    @property
    def requires_positive_rates(self) -> bool:
        """Whether the model is defined for positive rates only: unless γ is held at zero."""
        return not self._holds("gamma", 0)

    def _check_options(self) -> None:
        check_choice("transition", self.transition, ("nowman", "exact", "euler"))
        check_choice("method", self.method, ("ml", "gmm"))
        if self.method == "gmm" and (self._effects or changes_the_step(type(self), CKLS)):
            raise ParameterError(
                "GMM knows the moments of CKLS's own step, without regressors. Use method='ml'."
            )

    @property
    def _is_exact(self) -> bool:
        return super()._is_exact and self.method != "gmm"

    def _estimate(self, sample: Sample, space: SearchSpace) -> Estimate:
        estimate = super()._estimate(sample, space)
        if self.method != "gmm":
            return estimate
        return gmm(self._likelihood(sample), sample, space, estimate.values)

    def _results_class(self) -> type[RateResults]:
        return GMMResults if self.method == "gmm" else RateResults

    def _held_by_options(self) -> Values:
        return {} if self.gamma is None else {"gamma": self.gamma}

    def _own_parameters(self, sample: Sample) -> Sequence[Parameter]:
        *drift, sigma = super()._own_parameters(sample)
        gamma = Parameter("gamma", floor=_GAMMAS[0], ceiling=_GAMMAS[-1])
        # The size of σ depends on γ and on the units, so no floor near it suits every case.
        return [*drift, sigma._replace(floor=1e-150), gamma]

    def _closed_form(self, sample: Sample, held: Values) -> Values | None:
        solution = super()._closed_form(sample, held)
        if solution is None or "gamma" in held or not self._is_exact:
            return solution
        # The search for γ ignores the floor under β, so at that floor the optimiser must go on.
        return solution if solution["beta"] * sample.mean_dt > -0.999 * FASTEST_DECAY else None

    def _best_gamma(self, regression: Regression, held: Values) -> float:
        if "gamma" in held:
            return held["gamma"]
        centred = regression.log_rate - regression.log_rate.mean()
        minus_twice = -2 * centred

        @cache
        def profile(gamma: float) -> tuple[float, float]:
            """The weighted sum of squares, and a number with the sign of the likelihood's slope."""
            weights = np.exp(gamma * minus_twice)
            squares = regression.least_squares(weights, True)[2] ** 2
            total = float(weights @ squares)
            return total, float((weights * squares) @ centred) / total if total > 0 else 0.0

        with np.errstate(over="ignore", invalid="ignore"):
            totals, slopes = np.array([profile(gamma) for gamma in _GAMMAS]).T
            peaks = [
                brentq(lambda gamma: profile(gamma)[1], _GAMMAS[i], _GAMMAS[i + 1], xtol=1e-8)
                for i in np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
            ]
            candidates = [(profile(gamma)[0], gamma) for gamma in peaks]
        candidates += [pair for pair in zip(totals, _GAMMAS, strict=True) if np.isfinite(pair[0])]
        return float(min(candidates, key=lambda pair: (pair[0], abs(pair[1])))[1])
