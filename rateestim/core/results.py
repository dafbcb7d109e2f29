"""The results of a fit."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from statsmodels.base.model import LikelihoodModelResults

from rateestim.exceptions import IdentificationWarning, InputError, RateEstimWarning
from rateestim.inference.estimation import Estimate
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_level
from rateestim.series.checking import Rates

if TYPE_CHECKING:
    from rateestim.core.summary import FitSummary


class RateResults(LikelihoodModelResults):
    """Estimates, standard errors and tests, as a fitted model's ``results_``.

    Standard errors are found when first asked for, so comparisons and backtests skip their cost.

    Attributes
    ----------
    params, bse, tvalues, pvalues : pandas.Series
        The estimated parameters, with their standard errors, z statistics and p-values.
    held : dict
        The parameters that were held.
    llf : float
        The log-likelihood: the sum of ``llobs``, one log density for each of ``nobs`` steps.
    aic, bic : float
        2k − 2·llf and k·log(nobs) − 2·llf, for ``k = df_model`` estimated parameters.
    converged : bool
        Whether the optimiser reached a maximum.
    facts : dict
        Derived quantities by label, such as the long-run mean and the half-life.
    notes : list of str
        Every warning about the fit.
    rates : pandas.Series
        The training series.

    Examples
    --------
    >>> from rateestim import Vasicek, load_treasury_bills
    >>> results = Vasicek().fit(load_treasury_bills()).results_
    >>> float(results.t_test("theta = 5").pvalue) > 0.05
    True
    """

    # The base class would store what here is computed on demand, so its __init__ is not called.
    scale = 1.0
    _use_t = False

    def __init__(
        self,
        estimate: Estimate,
        training: Rates,
        *,
        title: str,
        time_step: str,
        find_facts: Callable[[], dict[str, float | str]],
        warnings: list[RateEstimWarning],
    ) -> None:
        self.estimate, self.training = estimate, training
        self.title, self.time_step = title, time_step
        self._find_facts, self.warnings = find_facts, warnings
        self.model = SimpleNamespace(
            data=SimpleNamespace(cov_names=estimate.free, param_names=estimate.free),
            exog_names=estimate.free,
        )
        self.held = {k: v for k, v in estimate.values.items() if k not in estimate.free}
        self.llobs, self.nobs = estimate.llobs, len(estimate.llobs)
        self.converged, self.method = estimate.converged, estimate.method
        self.cov_type, self.marginal = estimate.cov_type, estimate.marginal
        self.df_model = len(estimate.free)
        self.df_resid = self.nobs - self.df_model

    @cached_property
    def params(self) -> pd.Series:
        """The estimated parameters."""
        return self._by_name([self.estimate.values[name] for name in self.estimate.free])

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return float(self.llobs.sum())

    @property
    def aic(self) -> float:
        """Akaike's information criterion; lower is better."""
        return 2 * self.df_model - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's information criterion; lower is better."""
        return self.df_model * math.log(max(self.nobs, 1)) - 2 * self.llf

    @property
    def rates(self) -> pd.Series:
        """The training series."""
        return self.training.to_series()

    @cached_property
    def facts(self) -> dict[str, float | str]:
        """Derived quantities by label."""
        return self._find_facts()

    @property
    def notes(self) -> list[str]:
        """Every warning about the fit, those about its standard errors included."""
        return [str(warning) for warning in self.warnings + self._covariance[1]]

    @property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates."""
        names = self.params.index
        return pd.DataFrame(self._covariance[0], index=names, columns=names)

    @property
    def bse(self) -> pd.Series:
        """Standard errors; NaN for a parameter that is on its bound or not identified."""
        return self._by_name(np.sqrt(self._covariance[0].diagonal()))

    @property
    def tvalues(self) -> pd.Series:
        """Each estimate over its standard error."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided normal p-values of ``tvalues``."""
        return 2 * ndtr(-self.tvalues.abs())

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Normal intervals that cover with probability 1 − ``alpha``: columns 0 and 1."""
        alpha = check_level("alpha", alpha, 0.05)
        margin = ndtri(1 - alpha / 2) * self.bse
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    def cov_params(self, *args: Any, **kwargs: Any) -> Any:
        """The covariance of the estimates as a frame; with arguments, as in statsmodels."""
        if args or kwargs:
            return self._as_arrays(self._covariance[0]).cov_params(*args, **kwargs)
        return self.normalized_cov_params

    def t_test(self, r_matrix: Any, *args: Any, **kwargs: Any) -> Any:
        """Test linear hypotheses one at a time, such as ``"kappa = 0"``."""
        return self._for_testing(r_matrix).t_test(r_matrix, *args, **kwargs)

    def wald_test(self, r_matrix: Any, *args: Any, scalar: bool = True, **kwargs: Any) -> Any:
        """Test linear hypotheses jointly, such as ``"alpha = 0, beta = 0"``."""
        return self._for_testing(r_matrix).wald_test(r_matrix, *args, scalar=scalar, **kwargs)

    def predict(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not here: predictions need the filtered state, which the model keeps."""
        raise NotImplementedError("Call predict or forecast on the model, not on its results_.")

    def remove_data(self) -> NoReturn:
        """Not here: the standard errors and the comparisons need the series."""
        raise NotImplementedError("These results need their series. To keep them, use model.save.")

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """One row a parameter: estimate, std_error, z, pvalue, and the interval's ends."""
        interval = self.conf_int(alpha)
        return pd.DataFrame(
            {
                "estimate": self.params,
                "std_error": self.bse,
                "z": self.tvalues,
                "pvalue": self.pvalues,
                "lower": interval[0],
                "upper": interval[1],
            }
        ).rename_axis("parameter")

    def summary(self, alpha: float = 0.05) -> FitSummary:
        """The fit, its parameters, derived quantities and notes, ready to print."""
        from rateestim.core.summary import FitSummary

        return FitSummary(self, alpha)

    @cached_property
    def _covariance(self) -> tuple[Array, list[RateEstimWarning]]:
        if not self.estimate.free:
            return np.empty((0, 0)), []
        matrix, unidentified = self.estimate.covariance()
        if not unidentified:
            return matrix, []
        warning = IdentificationWarning(
            f"The Hessian is singular: the data do not identify {', '.join(unidentified)}, so "
            "there is no standard error. Hold a parameter with fixed=, or try a simpler model."
        )
        warnings.warn(warning, stacklevel=4)
        return matrix, [warning]

    def _by_name(self, values: Any) -> pd.Series:
        return pd.Series(np.array(values, dtype=np.float64), index=self._names, copy=False)

    @cached_property
    def _names(self) -> pd.Index:
        return _as_index(tuple(self.estimate.free)).view()

    def _as_arrays(self, covariance: Array) -> LikelihoodModelResults:
        """These results without labels, which the tests of statsmodels require."""
        plain = LikelihoodModelResults(self.model, self.params.to_numpy(), covariance)
        plain.df_resid = self.df_resid
        return plain

    def _for_testing(self, hypotheses: Any) -> LikelihoodModelResults:
        """Results whose NaNs cannot spoil a test of the other parameters."""
        unknown = self.bse.isna()
        if unknown.any() and np.any(self._as_arrays(np.diag(1.0 * unknown)).t_test(hypotheses).sd):
            raise InputError(
                f"There is no standard error for {', '.join(self._names[unknown])}; the summary "
                "says why. Use likelihood_ratio_test."
            )
        return self._as_arrays(np.nan_to_num(self._covariance[0]))


@lru_cache
def _as_index(names: tuple[str, ...]) -> pd.Index:
    """Making an index of strings takes as long as a closed-form fit."""
    return pd.Index(names)
