"""The results of a fit."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable, Iterable
from copy import copy
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit
from statsmodels.base.model import LikelihoodModelResults

from rateestim.exceptions import IdentificationWarning, InputError, RateEstimWarning
from rateestim.inference.estimation import Estimate
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_level
from rateestim.series.checking import Rates
from rateestim.series.text import printable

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
    fittedvalues, resid : pandas.Series
        The one-step means of the training rates, and their errors.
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
    _model: Any = None

    def __init__(
        self,
        estimate: Estimate,
        training: Rates,
        *,
        title: str,
        time_step: str,
        find_facts: Callable[[], dict[str, float | str]],
        warnings: list[RateEstimWarning],
        find_means: Callable[[], Array] | None = None,
    ) -> None:
        self.estimate, self.training = estimate, training
        self.title, self.time_step = title, time_step
        self._find_facts, self._find_means, self.warnings = find_facts, find_means, warnings
        self.held = {k: v for k, v in estimate.values.items() if k not in estimate.free}
        self.llobs, self.nobs = estimate.llobs, len(estimate.llobs)
        self.converged, self.method = estimate.converged, estimate.method
        self.cov_type, self.marginal = estimate.cov_type, estimate.marginal
        self.df_model = len(estimate.free)
        self.df_resid = self.nobs - self.df_model

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return printable(
            f"<{type(self).__name__} of {self.title}: llf={self.llf:.2f}, {estimates}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        """Plain data: what is found on demand, and not the means of finding it."""
        found = {"facts": self.facts} | ({"_means": self._means} if self._find_means else {})
        return vars(self) | found | dict.fromkeys(("_find_facts", "_find_means", "_model"))

    def __setstate__(self, state: dict[str, Any]) -> None:
        today = {"warnings" if name == "concerns" else name: state[name] for name in state}
        today.pop("model", None)
        self.__dict__.update({"_find_means": None} | today)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    @property
    def model(self) -> Any:
        """The names that statsmodels' tools look for."""
        free, name = self.estimate.free, str(self.training.name or "rate")
        data = SimpleNamespace(cov_names=free, param_names=free, xnames=free)
        return SimpleNamespace(data=data, exog_names=free, endog_names=name)

    @property
    def concerns(self) -> list[RateEstimWarning]:
        """The first release's name for ``warnings``."""
        return self.warnings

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
        """Two-sided p-values of ``tvalues``: normal, unless ``use_t`` is set."""
        size = -self.tvalues.abs()
        return 2 * (stdtr(self.df_resid, size) if self.use_t else ndtr(size))

    @property
    def fittedvalues(self) -> pd.Series:
        """Each training rate's mean given the earlier ones; the first rate has none."""
        return self.rates.set_axis(self._row_labels).iloc[1:] * 0 + self._means

    @property
    def resid(self) -> pd.Series:
        """Each training rate but the first, less its ``fittedvalues``."""
        return self.training.values[1:] - self.fittedvalues

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> pd.DataFrame:
        """Intervals that cover with probability 1 − ``alpha``: columns 0 and 1.

        ``cols`` selects parameters, by name or by place.
        """
        level = 1 - check_level("alpha", alpha, 0.05) / 2
        margin = (stdtrit(self.df_resid, level) if self.use_t else ndtri(level)) * self.bse
        table = pd.DataFrame({0: self.params - margin, 1: self.params + margin})
        return table if cols is None else table.iloc[self._places(cols)]

    def cov_params(
        self, r_matrix: Any = None, column: Any = None, *args: Any, **kwargs: Any
    ) -> Any:
        """The covariance of the estimates as a frame; with arguments, as in statsmodels."""
        if r_matrix is None and column is None and not (args or kwargs):
            return self.normalized_cov_params
        places = None if column is None else np.reshape(self._places(column), np.shape(column))
        return self._as_arrays(self._covariance[0]).cov_params(r_matrix, places, *args, **kwargs)

    def t_test(self, r_matrix: Any, *args: Any, **kwargs: Any) -> Any:
        """Test linear hypotheses one at a time, such as ``"kappa = 0"``."""
        return self._for_testing(r_matrix).t_test(r_matrix, *args, **kwargs)

    def wald_test(self, r_matrix: Any, *args: Any, scalar: bool = True, **kwargs: Any) -> Any:
        """Test linear hypotheses jointly, such as ``"alpha = 0, beta = 0"``."""
        return self._for_testing(r_matrix).wald_test(r_matrix, *args, scalar=scalar, **kwargs)

    def wald_test_terms(self, *args: Any, scalar: bool = True, **kwargs: Any) -> Any:
        """Test each parameter against zero."""
        plain = self._for_testing(np.eye(self.df_model))
        return plain.wald_test_terms(*args, scalar=scalar, **kwargs)

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not here: there are no factors whose levels could be compared."""
        raise NotImplementedError("The model has no categorical terms. Use t_test('a = b').")

    def initialize(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not here: only a fit makes these results."""
        raise NotImplementedError("Results come from the model's fit. To set values, use fixed=.")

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

    def summary2(self, alpha: float = 0.05) -> Any:
        """The parameters in statsmodels' second style of summary."""
        from statsmodels.iolib.summary2 import Summary

        summary = Summary()
        summary.add_title(self.title)
        summary.add_dict({"Log-likelihood:": f"{self.llf:.2f}", "Steps:": str(self.nobs)})
        summary.add_df(self.to_frame(alpha).rename_axis(None))
        return summary

    def _owner(self) -> Any:
        """The model as its fit left it, for a test that is given the results in its place."""
        if self._model is None:
            raise InputError("These results have left their model behind. Pass the fitted model.")
        model = copy(self._model)
        model.results_ = self
        return model

    @cached_property
    def _means(self) -> Array:
        if self._find_means is None:
            raise NotImplementedError("These results lack their means. Call the model's predict.")
        return self._find_means()

    @property
    def _row_labels(self) -> pd.Index:
        index = self.training.output_index
        return pd.RangeIndex(len(self.training)) if index is None else index

    def _places(self, parameters: Any) -> list[int]:
        """Where parameters, given by name or by place, are among the estimates."""
        given = np.ravel(np.array(parameters, dtype=object)).tolist()
        self._require_estimated(name for name in given if isinstance(name, str))
        return [self.estimate.free.index(p) if isinstance(p, str) else int(p) for p in given]

    def _require_estimated(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.estimate.free:
                fact = "was held" if name in self.held else "is not a parameter"
                raise InputError(
                    f"{name} {fact}, so it has no standard error. The estimates are "
                    f"{', '.join(self.estimate.free) or 'none'}."
                )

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
        plain.df_resid, plain.use_t = self.df_resid, self.use_t
        return plain

    def _for_testing(self, hypotheses: Any) -> LikelihoodModelResults:
        """Results whose NaNs cannot spoil a test of the other parameters."""
        if isinstance(hypotheses, str):
            words = re.findall(r"[^\W\d]\w*", hypotheses)
            self._require_estimated(word for word in words if word in self.held)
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
