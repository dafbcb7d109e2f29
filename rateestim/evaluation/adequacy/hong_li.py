"""Hong and Li's tests of whether probability transforms are independent and uniform."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from sklearn.pipeline import Pipeline

from rateestim.evaluation.adequacy.hong_li_statistics import m_statistic, q_statistics
from rateestim.evaluation.adequacy.refitting import refitted
from rateestim.evaluation.fitted import fitted_models
from rateestim.evaluation.resampling import MOST_DRAWS, simulated_pvalue, whole_seed
from rateestim.evaluation.summaries import (
    LEVEL,
    Result,
    Summary,
    compose,
    notes_block,
    p_equals,
    paragraph,
    text_table,
    two_decimals,
)
from rateestim.exceptions import InputError
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_count
from rateestim.numerics.seeds import Seed, make_generator
from rateestim.numerics.threads import one_thread
from rateestim.series.checking import check_rates

LEAST_TRANSFORMS = 30
MOMENT_PAIRS = ((1, 1), (2, 2), (3, 3), (4, 4), (2, 1), (1, 2))
ESTIMATION_NOTE = (
    "Simulated p-values come from independent uniforms, so they do not allow for estimated "
    "parameters. In sample that tends to make them too large; "
    "diagnose(refit=True) allows for it."
)
_TRUNCATION = 20
# Past this many rows, and 100 a lag, the law of Q depends on them only through the bandwidth, and
# that of M not at all. So a longer series is tested against series of this length.
_ENOUGH_ROWS = 3_000


class Statistic(float):
    """A number that is large under the alternative, with its p-values."""

    _draws: Callable[[], Array]

    @property
    def pvalue(self) -> float:
        """The share of simulated uniform series that score as high."""
        return simulated_pvalue(self, self._draws())

    @property
    def normal_pvalue(self) -> float:
        """The p-value of the normal limit, which rejects too often."""
        return float(ndtr(-self))


@dataclass(frozen=True, eq=False, repr=False)
class HongLiTest(Result):
    """The result of `hong_li_test`. The simulation runs when a ``pvalue`` is first asked for.

    Attributes
    ----------
    q : Series
        Q(j), by lag from 1.
    z : ndarray
        The transforms.
    n_simulations, seed : int
        The size and the seed of the simulation.
    """

    q: pd.Series
    z: Array
    n_simulations: int
    seed: int
    _refitted: Array | None = None

    @property
    def statistic(self) -> float:
        """W over all the lags of ``q``."""
        return float(self.w())

    @property
    def pvalue(self) -> float:
        """The simulated p-value of ``statistic``."""
        return self.w().pvalue

    def w(self, p: int | None = None) -> Statistic:
        """W(p) = Σ Q(j)/√p over ``p`` lags: a float with ``pvalue`` and ``normal_pvalue``."""
        p = len(self.q) if p is None else _check_lags("p", p, len(self.z))
        q = self.q.to_numpy() if p <= len(self.q) else q_statistics(self.z, p)
        weights = (np.arange(len(q)) < p) / math.sqrt(p)
        return _statistic(float(q @ weights), partial(self._weighted_q_draws, weights))

    def m(self, m: int, l: int, p: int = _TRUNCATION) -> Statistic:  # noqa: E741
        """M(m, l): whether Zₜᵐ is correlated with earlier Zˡ, within ``p`` lags.

        Equal powers of 1 to 4 point to the dynamics of the mean, variance, skew and tails. The
        result is a float with ``pvalue`` and ``normal_pvalue``.
        """
        powers = check_count("m", m), check_count("l", l)
        options = *powers, _check_lags("p", p, len(self.z), least=2)
        draws = partial(self._simulate, m_statistic, options, p)
        return _statistic(m_statistic(self.z, *options), draws)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each Q, two W and six M, with ``statistic``, ``normal_pvalue`` and ``pvalue``."""
        return pd.DataFrame(
            [(float(row), row.normal_pvalue, row.pvalue) for row in self._statistics.values()],
            pd.Index(self._statistics, name="test"),
            ["statistic", "normal_pvalue", "pvalue"],
        )

    @property
    def _statistics(self) -> dict[str, Statistic]:
        lags = len(self.q)
        rows = {
            f"Q({lag})": _statistic(q, partial(self._weighted_q_draws, np.eye(lags)[lag - 1]))
            for lag, q in self.q.items()
        }
        rows |= {f"W({p})": self.w(p) for p in (min(5, lags), lags)}
        truncation = min(_TRUNCATION, len(self.z) // 2)
        return rows | {f"M({a},{b})": self.m(a, b, truncation) for a, b in MOMENT_PAIRS}

    def summary(self) -> Summary:
        """The table and the verdict, ready to print."""
        finding = "are not" if self.pvalue <= LEVEL else "could be"
        notes = [ESTIMATION_NOTE] if self._refitted is None else []
        verdict = (
            f"The transforms {finding} independent and uniform (W({len(self.q)}), simulated "
            f"{p_equals(self.pvalue)} from {self.n_simulations:,} series)."
        )
        return compose(
            f"Hong-Li tests on {len(self.z):,} probability transforms",
            text_table(self.table, {"statistic": two_decimals}),
            paragraph(verdict),
            notes_block(["Rely on pvalue: normal p-values reject too often.", *notes]),
        )

    @cached_property
    def _found(self) -> dict[Any, Array]:
        return {}

    def _weighted_q_draws(self, weights: Array) -> Array:
        lags = len(weights)
        return self._simulate(q_statistics, (lags, len(self.z)), lags) @ weights

    def _simulate(self, function: Callable[..., Any], options: tuple[int, ...], lags: int) -> Array:
        if self._refitted is not None:
            if (key := (function, options)) not in self._found:
                self._found[key] = np.array([function(z, *options) for z in self._refitted])
            return self._found[key]
        rows = min(len(self.z), max(_ENOUGH_ROWS, 100 * lags))
        return _draws(function, options, rows, self.n_simulations, self.seed)


def hong_li_test(
    z: Any, lags: int = 10, *, n_simulations: int = 999, random_state: Seed = 0
) -> HongLiTest:
    """Test whether probability transforms are independent and uniform, as a right model's are.

    With ĝⱼ the kernel density of (Zₜ, Zₜ₋ⱼ) at bandwidth h, Q(j) = h·[(n − j)∬(ĝⱼ − 1)² − A]/√V.

    Parameters
    ----------
    z : Series, 1-D array or list
        The transforms, as a model's ``pit`` gives them. A first value of NaN is dropped. Or a
        fitted model, to test it in sample: the p-values then allow for its estimation, by fitting
        it to each simulated series.
    lags : int, default 10
        The lags of ``q``.
    n_simulations : int, default 999
        How many uniform series lie behind the simulated p-values.
    random_state : int or numpy Generator, default 0
        Their seed.

    Returns
    -------
    HongLiTest

    Examples
    --------
    >>> from rateestim import Vasicek, load_treasury_bills
    >>> r = load_treasury_bills()
    >>> test = hong_li_test(Vasicek().fit(r).pit(r))
    >>> bool(test.q[1] > 10), test.w(5).pvalue
    (True, 0.001)
    """
    n_simulations = check_count("n_simulations", n_simulations, most=MOST_DRAWS)
    seed, model = whole_seed(random_state), None
    if hasattr(z, "pit") or isinstance(z, Pipeline):
        [model] = fitted_models(z).values()
        z = model.one_step(model.results_.training.as_input()).transforms(seed)
    values = _check_transforms(z)
    lags = _check_lags("lags", lags, len(values))
    q = pd.Series(q_statistics(values, lags), pd.RangeIndex(1, lags + 1, name="lag"), name="Q")
    null = None if model is None else refitted(model, n_simulations, seed)[:, 0]
    return HongLiTest(q, values, n_simulations if null is None else len(null), seed, null)


def _statistic(value: float, draws: Callable[[], Array]) -> Statistic:
    statistic = Statistic(value)
    statistic._draws = draws
    return statistic


@lru_cache(maxsize=64)
def _draws(
    function: Callable[..., Any], options: tuple[int, ...], n: int, n_simulations: int, seed: int
) -> Array:
    """A statistic of uniform series. It depends on no data, so all models of a series share it."""
    generator = make_generator(seed).spawn(1)[0]  # not the stream that a user's own seed gives
    with one_thread():
        return np.array([function(generator.random(n), *options) for _ in range(n_simulations)])


def _check_transforms(z: Any) -> Array:
    if isinstance(z, pd.Series | pd.DataFrame):
        z = z.iloc[1:] if z.iloc[:1].isna().to_numpy().all() else z
    elif np.iterable(z) and (items := list(z)) and np.all(pd.isna(items[0])):
        z = items[1:]
    transforms = check_rates(z)
    values = transforms.values
    if len(outside := np.flatnonzero((values < 0) | (values > 1))):
        raise InputError(
            f"Probability transforms lie in [0, 1], but {len(outside)} of these do not; the first "
            f"is {values[outside[0]]:g} {transforms.place(outside[0])}. Pass model.pit(X), not "
            "rates or residuals."
        )
    if len(values) < LEAST_TRANSFORMS:
        raise InputError(
            f"Too few rows: the Hong-Li tests take {LEAST_TRANSFORMS} transforms or more, not "
            f"{len(values)}. Use a longer range."
        )
    if values.std() < 1e-9:
        raise InputError(
            f"The transforms are all {values[0]:g}, so they are plainly not uniform and have no "
            "density to test. Check that the rates are in the model's units."
        )
    return values


def _check_lags(name: str, lags: int, n: int, least: int = 1) -> int:
    if check_count(name, lags, least) > n // 2:
        raise InputError(f"Too few rows for {name}={lags}: {n} transforms allow up to {n // 2}.")
    return int(lags)
