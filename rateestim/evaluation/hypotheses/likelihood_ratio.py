"""The likelihood-ratio test between a model and a special case of it."""

from __future__ import annotations

import warnings
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc
from sklearn.base import clone

from rateestim.core.short_rate.density import DensityModel
from rateestim.evaluation.candidates import with_options
from rateestim.evaluation.fitted import (
    as_input,
    fitted_models,
    last_step,
    likelihood_kind,
    require_same_rows,
)
from rateestim.evaluation.nesting import embed, is_nested, why_not_chi2
from rateestim.evaluation.parallel import Progress
from rateestim.evaluation.resampling import (
    LEAST_BOOTSTRAP,
    MOST_DRAWS,
    for_refitting,
    on_each_series,
    replicate,
    simulated_pvalue,
)
from rateestim.evaluation.summaries import (
    LEVEL,
    Result,
    Summary,
    compose,
    notes_block,
    p_equals,
    paragraph,
    text_table,
)
from rateestim.exceptions import FitError, InputError, RateEstimWarning
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_choice, check_count
from rateestim.numerics.seeds import Seed

COLUMNS = ("statistic", "df", "pvalue", "method", "chi2_pvalue")
# A smaller difference of log-likelihoods is the optimiser's tolerance.
_TIE = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodRatioTest(Result):
    """The result of `likelihood_ratio_test`.

    Attributes
    ----------
    statistic, pvalue : float
        Twice the gain in log-likelihood, and its p-value.
    df : int
        The number of parameters that the full model adds.
    method : {"chi2", "bootstrap"}
        Where the p-value comes from.
    draws : ndarray
        The statistic on each simulated series; empty for χ².
    models : dict
        The restricted and the full model by label; the second is a refit if it had scored lower.
    notes : list of str
        Why the method was chosen, and reasons for caution.
    """

    statistic: float
    pvalue: float
    df: int
    method: str
    draws: Array
    models: dict[str, DensityModel]
    notes: list[str]

    @property
    def chi2_pvalue(self) -> float:
        """The p-value that χ² gives, valid or not, as most papers print it."""
        return float(chdtrc(self.df, self.statistic))

    @property
    def table(self) -> pd.DataFrame:
        """The test as one row, indexed by the restricted model."""
        index = pd.Index(list(self.models)[:1], name="model")
        return pd.DataFrame({name: getattr(self, name) for name in COLUMNS}, index)

    @property
    def verdict(self) -> str:
        """The conclusion in plain words."""
        restricted, full = self.models
        evidence = p_equals(self.pvalue)
        if len(self.draws) and self.statistic > self.draws.max():
            evidence += f", the least that {len(self.draws)} simulations can give"
        if self.pvalue <= LEVEL:
            return f"{restricted} is rejected in favour of {full} ({evidence})."
        return (
            f"{restricted} is not rejected: {full} fits no better than chance would ({evidence})."
        )

    def summary(self) -> Summary:
        """The test and the verdict, ready to print."""
        return compose(
            f"Likelihood-ratio test: {' within '.join(self.models)}",
            text_table(self.table),
            notes_block(self.notes),
            paragraph(self.verdict),
        )


def likelihood_ratio_test(
    restricted: Any,
    full: Any,
    *,
    method: str = "auto",
    n_bootstrap: int = 199,
    n_jobs: int | None = None,
    random_state: Seed = 0,
    progress: Progress = None,
) -> LikelihoodRatioTest:
    """Test a model against a more general one, by 2·(llf of ``full`` − llf of ``restricted``).

    The p-value is from χ² where that is the limit. On a boundary (no jumps, one regime, constant
    intensity) or at a unit root it is from a parametric bootstrap, which fits both models to
    series simulated from ``restricted``.

    Parameters
    ----------
    restricted, full : fitted models
        Maximum-likelihood fits to the same rows. The first must be a special case of the second.
    method : {"auto", "chi2", "bootstrap"}, default "auto"
        Overrides the choice.
    n_bootstrap : int, default 199
        The number of simulated series.
    n_jobs : int, optional
        The number of workers, or -1 for all. The numbers do not depend on it.
    random_state : int or numpy Generator, default 0
        The seed of the bootstrap.
    progress : callable, optional
        Called with the number of series done and their total.

    Returns
    -------
    LikelihoodRatioTest

    Examples
    --------
    >>> from rateestim import CKLS, load_treasury_bills
    >>> r = load_treasury_bills()[:"2007"]
    >>> test = likelihood_ratio_test(CKLS(gamma=1).fit(r), CKLS().fit(r))
    >>> test.method, test.df, test.pvalue > 0.05
    ('chi2', 1, True)
    """
    check_choice("method", method, ("auto", "chi2", "bootstrap"))
    check_count("n_bootstrap", n_bootstrap, LEAST_BOOTSTRAP, MOST_DRAWS)
    models = fitted_models(restricted, full)
    _require_nested_maxima(models)
    (_, small), (label, given) = models.items()
    models[label] = large = _at_least_as_good(small, given)
    statistic, df = _statistic(small, large), large.results_.df_model - small.results_.df_model
    notes = _cautions(models, refitted=large is not given)
    obstacle = why_not_chi2(small, large)
    if method == "chi2" and obstacle:
        notes.append(f"χ² is not valid here, because {obstacle}. Use method='auto'.")
    for note in notes:
        warnings.warn(note, RateEstimWarning, stacklevel=2)
    if method == "chi2" or (method == "auto" and not obstacle):
        pvalue = float(chdtrc(df, statistic))
        return LikelihoodRatioTest(statistic, pvalue, df, "chi2", np.empty(0), models, notes)

    positive = large.requires_positive_rates
    series, lost = replicate(small, n_bootstrap, random_state, positive=positive)
    refit = partial(_refitted_statistic, for_refitting(small), for_refitting(large))
    quoted = _as_quoted(series, small, large)
    values, failed = on_each_series(refit, quoted, small.results_.training, n_jobs, progress)
    notes += [f"χ² is not valid here, because {obstacle}."] if obstacle else []
    draws = np.array(values)
    pvalue = simulated_pvalue(statistic, draws)
    return LikelihoodRatioTest(
        statistic, pvalue, df, "bootstrap", draws, models, notes + lost + failed
    )


def _require_nested_maxima(models: dict[str, DensityModel]) -> None:
    require_same_rows(models)
    for label, model in models.items():
        if (kind := likelihood_kind(model)) != "maximum":
            raise InputError(
                f"The likelihood of {label} is not a maximum: it is {kind}. Fit it by maximum "
                "likelihood; for GMM, results_.j_test tests the held parameters."
            )
    (first, small), (second, large) = models.items()
    inside, outside = is_nested(small, large), is_nested(large, small)
    if inside and (outside or small.results_.df_model >= large.results_.df_model):
        raise InputError(
            f"{first} and {second} are identical as models, so there is no restriction to test. "
            "Hold a parameter of the first with fixed=."
        )
    if outside:
        raise InputError(f"{second} is a special case of {first}. Pass the restricted model first.")
    if not inside:
        raise InputError(
            f"{first} is not nested in {second}, so a likelihood ratio does not apply. Use "
            f"vuong_test, Vuong's test for such models.{_near_miss(small, large)}"
        )


def _near_miss(restricted: DensityModel, full: DensityModel) -> str:
    """Advice for a pair whose equations nest, though their steps do not."""
    for option, value in (("transition", "euler"), ("jumps", "poisson")):
        if hasattr(restricted, option):
            twin = copy(restricted).set_params(**{option: value})
            if is_nested(twin, full):
                return f" With {option}={value!r} the first would nest."
    return ""


def _at_least_as_good(restricted: DensityModel, full: DensityModel) -> DensityModel:
    """``full``, or a refit from the restricted point if ``full`` stopped on a lower peak."""
    if full.results_.llf > restricted.results_.llf - _TIE:
        return full
    twin = with_options(full, warm_start=True)
    start = embed(restricted, full, restricted.params_)
    twin.params_ = {name: min(value, 1e300) for name, value in start.items()}  # nu may be infinite
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RateEstimWarning)
        try:
            twin.fit(as_input(full.results_.training))
        except FitError:
            return full
    return twin if twin.results_.llf > full.results_.llf + _TIE else full


def _statistic(restricted: DensityModel, full: DensityModel) -> float:
    gain = full.results_.llf - restricted.results_.llf
    return float(2 * gain) if gain > _TIE else 0.0


def _refitted_statistic(restricted: DensityModel, full: DensityModel, series: Any) -> float:
    small = clone(restricted).fit(series)
    return _statistic(small, _at_least_as_good(small, clone(full).fit(series)))


def _as_quoted(series: Array, restricted: DensityModel, full: DensityModel) -> Array:
    """Round a tick-less model's series, since a mixture gains from rounding alone."""
    tick = full.tick_
    if restricted.tick_ or not tick or last_step(full) is not full:
        return series
    rounded = series[:, :1] + tick * np.round((series - series[:, :1]) / tick)
    return np.where(rounded * series > 0, rounded, series)  # no rate is rounded to or past zero


def _cautions(models: dict[str, DensityModel], refitted: bool) -> list[str]:
    (first, small), (second, large) = models.items()
    notes = [
        f"{label} did not converge, so the statistic may be off."
        for label, model in models.items()
        if not model.results_.converged
    ]
    if refitted:
        notes.append(f"{second} had scored below {first}, and was refitted from its estimates.")
    if (shortfall := small.results_.llf - large.results_.llf) > 100 * _TIE:
        cause = "its rounding term" if small.tick_ != large.tick_ else "the limits of its search"
        notes.append(
            f"{second} scores {shortfall:.3g} below {first} because of {cause}, so the statistic "
            "is zero."
        )
    return notes
