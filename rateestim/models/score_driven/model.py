"""A model whose scale follows the score of its own heavy-tailed density."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaln, digamma

from rateestim.core.short_rate.dynamics import Filtered, Latent, State
from rateestim.core.short_rate.model import RECENT_STEPS, ShortRateModel
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.distributions.student import SplitT
from rateestim.exceptions import ParameterError
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Fixed, Parameter, Values
from rateestim.models.score_driven import kernels
from rateestim.numerics.arrays import Array
from rateestim.numerics.seeds import Seed
from rateestim.series.timing.clock import Clock
from rateestim.series.timing.seasons import MARKS, calendar_marks, is_daily

# A mark that the sample shows less often than this could have a scale of zero, and has no effect.
_LEAST_MARKED_DAYS = 8
# Short of these limits the recursion forgets its start, so the likelihood is smooth.
_DYNAMICS = [
    Parameter("drift"),
    Parameter("ar1", floor=-1, ceiling=1),
    Parameter("ar2", floor=-1, ceiling=1),
    Parameter("pull", floor=-0.5, ceiling=1),
    Parameter("pull_far", 0, 1),
    Parameter("anchor", 0, 1, floor=0.005, ceiling=0.7),
    Parameter("vol_far", floor=-3, ceiling=5),
    Parameter("nu", lower=1, search="log", floor=2.1, ceiling=200),
    Parameter("skew", floor=-1.5, ceiling=1.5),
    Parameter("skew_gap", floor=-2, ceiling=2),
    Parameter("fast_ar", 0, 1, ceiling=0.97),
    Parameter("fast_gain", lower=0, ceiling=0.8),
    Parameter("leverage", floor=-1, ceiling=1),
    Parameter("slow_ar", 0, 1, floor=0.9),
    Parameter("slow_gain", lower=0, ceiling=0.25),
]


class ScoreDriven(ShortRateModel):
    """A split t whose location and scale move, after Creal, Koopman and Lucas (2013).

    The state is the last two changes d₁ and d₂, the gap g to a moving anchor, and a fast and a slow
    log scale, l₁ and l₂. With S = exp(``omega`` + l₂), a = g/√(100S² + g²) and regressors x::

        location = r + S(drift + c·x) + ar1·d₁ + ar2·d₂ − (pull + (1 − pull)·pull_far·a²)g
        s = S·exp(l₁ + c′·x + vol_far·a²),    v = s² + tick²/6
        r′ = location + √v·e,    e a split t with nu and ξ = exp(skew + skew_gap·a)

        w = (e/ξ)² if e > 0, else (eξ)²,    u = ((nu + 1)w/(nu + w) − 1)s²/v
        l₁ ← fast_ar·l₁ + fast_gain·u + leverage·e/√(1 + e²),    l₂ ← slow_ar·l₂ + slow_gain·u
        g ← (1 − anchor)(g + Δr),    d₂ ← d₁,    d₁ ← Δr/√(1 + Δr²/25v)

    The score u is bounded, so a spike cannot blow up the scale. A spike is pulled back, while a
    lasting move drags the anchor along. Parameters are per step.

    Parameters
    ----------
    calendar_effects : bool, default True
        For daily rates, whether x marks the last day, the first day and the last week of a month,
        and of a quarter. A mark needs eight such days in the sample.
    exog_mean, exog_volatility : Series or DataFrame, optional
        Dated regressors, such as policy meetings, in the location and in the scale. A column
        ``x`` has the coefficient ``mean_x`` or ``volatility_x``.
    tick : float or "auto", default "auto"
        The grid of the quotes.
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`. ``dt`` only turns steps into years in the summary.

    Examples
    --------
    >>> from rateestim import GARCH, load_treasury_bills
    >>> r = load_treasury_bills()
    >>> bool(ScoreDriven().fit(r).results_.llf > GARCH().fit(r).results_.llf)
    True
    """

    continuous_time = False

    def __init__(
        self,
        *,
        calendar_effects: bool = True,
        exog_mean: Any = None,
        exog_volatility: Any = None,
        tick: float | str = "auto",
        dt: float | str = "auto",
        fixed: Fixed = None,
        cov_type: str = "robust",
        warm_start: bool = False,
        random_state: Seed = None,
    ) -> None:
        super().__init__(
            dt=dt, fixed=fixed, cov_type=cov_type, warm_start=warm_start, random_state=random_state
        )
        self.calendar_effects = calendar_effects
        self.exog_mean = exog_mean
        self.exog_volatility = exog_volatility
        self.tick = tick

    def _check_options(self) -> None:
        if self.calendar_effects not in (True, False):
            raise ParameterError(
                f"calendar_effects is True or False, not {self.calendar_effects!r}."
            )
        given = self._exog_names("mean") + self._exog_names("volatility")
        if taken := [name for name in given if name.partition("_")[2] in MARKS]:
            raise ParameterError(f"{taken[0]} is a calendar effect already. Rename that regressor.")

    def define_parameters(self, sample: Sample) -> Sequence[Parameter]:
        given = self._exog_names("mean") + self._exog_names("volatility")
        counts = zip(MARKS, sample.exog[:, len(given) :].sum(axis=0), strict=False)
        held = self.fixed if hasattr(self.fixed, "keys") else {}
        marked = [
            Parameter(name, floor=-limit, ceiling=limit)
            for mark, count in counts
            for name, limit in ((f"mean_{mark}", 100), (f"volatility_{mark}", 4))
            if count >= _LEAST_MARKED_DAYS or name in held  # type: ignore[operator]
        ]
        size = math.log(sample.scale)
        omega = Parameter("omega", floor=size - 12, ceiling=size + 3)
        return [omega, *_DYNAMICS, *map(Parameter, given), *marked]

    def starting_values(self, sample: Sample, held: Values) -> Sequence[Values]:
        typical = max(float(np.median(np.abs(sample.outcome - sample.rate))), 0.1 * sample.scale)
        start = dict.fromkeys(self._names(sample), 0.0) | {"omega": math.log(typical), "nu": 3.0}
        start |= {"fast_ar": 0.6, "fast_gain": 0.15, "slow_ar": 0.995, "slow_gain": 0.04}
        return [
            start | {"anchor": 0.05, "pull": 0.01, "pull_far": 0.02},
            start | {"anchor": 0.3, "pull": 0.1, "pull_far": 0.3, "vol_far": 0.5},
        ]

    def initial_state(self, p: Values, training: Sample) -> State:
        return {name: np.zeros(1) for name in kernels.STATES}

    def next_rate(self, p: Values, step: Step, latent: Latent) -> SplitT:
        return self._law(p, step, latent)

    def next_state(self, p: Values, step: Step, state: State, outcome: Array) -> State:
        law, move = self._law(p, step, state), outcome - step.rate
        e, variance = (outcome - law.mode) / law.scale, law.scale**2
        w = np.where(e > 0, e / law.xi, e * law.xi) ** 2
        u = ((p["nu"] + 1) * w / (p["nu"] + w) - 1) * (1 - step.rounding / variance)
        news = p["fast_gain"] * u + p["leverage"] * e / np.sqrt(1 + e**2)
        return state | {
            "last_change": move / np.sqrt(1 + move**2 / (25 * variance)),
            "earlier_change": state["last_change"],
            "gap": (1 - p["anchor"]) * (state["gap"] + move),
            "fast_scale": p["fast_ar"] * state["fast_scale"] + news,
            "slow_scale": p["slow_ar"] * state["slow_scale"] + p["slow_gain"] * u,
        }

    def _law(self, p: Values, step: Step, state: State) -> SplitT:
        in_mean, in_scale = (
            step.exog @ [p.get(name, 0.0) for name in names] for names in self._effects(step)
        )
        slow, gap = np.exp(p["omega"] + state["slow_scale"]), state["gap"]
        tilt = gap / np.sqrt(100 * slow**2 + gap**2)
        pull = p["pull"] + (1 - p["pull"]) * p["pull_far"] * tilt**2
        momentum = p["ar1"] * state["last_change"] + p["ar2"] * state["earlier_change"]
        scale = slow * np.exp(state["fast_scale"] + in_scale + p["vol_far"] * tilt**2)
        return SplitT(
            step.rate + slow * (p["drift"] + in_mean) + momentum - pull * gap,
            np.sqrt(scale**2 + step.rounding),
            p["nu"],
            np.exp(p["skew"] + p["skew_gap"] * tilt),
        )

    def _date_columns(self, dates: pd.DatetimeIndex | None, n_steps: int, clock: Clock) -> Array:
        if not (self.calendar_effects and is_daily(clock)):
            return np.empty((n_steps, 0))
        return np.zeros((n_steps, len(MARKS))) if dates is None else calendar_marks(dates)

    def _effects(self, step: Step) -> tuple[list[str], list[str]]:
        """The coefficient of each column of ``step.exog`` in the location, and in the scale."""
        mean, volatility = self._exog_names("mean"), self._exog_names("volatility")
        marks = MARKS[: step.exog.shape[1] - len(mean) - len(volatility)]
        return (
            [*mean, *[""] * len(volatility), *(f"mean_{mark}" for mark in marks)],
            [*[""] * len(mean), *volatility, *(f"volatility_{mark}" for mark in marks)],
        )

    def _layout(self, sample: Sample) -> list[str]:
        """The names of the kernel's point."""
        return [*kernels.NAMES, *(name for names in self._effects(sample) for name in names)]

    def _filter(self, p: Values, sample: Sample, state: State) -> Filtered:
        point = np.array([p.get(name, 0.0) for name in self._layout(sample)])
        start = np.concatenate([state[name] for name in kernels.STATES])
        change, exog = sample.outcome - sample.rate, np.ascontiguousarray(sample.exog)
        paths = kernels.run(point, change, exog, sample.rounding, start, 0)[2].T
        latent = dict(zip(kernels.STATES, paths[:, :-1], strict=True))
        columns = {
            "anchor": sample.rate - latent["gap"],
            "scale": self._law(p, sample, latent).scale,
        }
        return Filtered(
            latent, columns, dict(zip(kernels.STATES, paths[:, -1:].copy(), strict=True))
        )

    def _likelihood(self, sample: Sample) -> Likelihood:
        return _Likelihood(self._names(sample), self._layout(sample), sample)

    def _recent_means(self, p: Values, sample: Sample, state: State) -> Array:
        latent = self._filter(p, sample, self.initial_state(p, sample)).latent
        return self._law(p, sample, latent).mode[-RECENT_STEPS:]

    def _facts(self, p: Values, sample: Sample) -> dict[str, float | str]:
        if not 0 < p["anchor"] < 1:
            return {}
        return {"Anchor's half-life (steps)": math.log(0.5) / math.log1p(-p["anchor"])}


class _Likelihood(Likelihood):
    def __init__(self, names: list[str], layout: list[str], sample: Sample) -> None:
        self._slots, self._size = np.array([layout.index(name) for name in names]), len(layout)
        self._data = (
            sample.outcome - sample.rate,
            np.ascontiguousarray(sample.exog),
            sample.rounding,
        )

    def rows(self, point: Array) -> Array:
        return self._run(point, 0)[0]

    def scores(self, point: Array) -> tuple[Array, Array]:
        rows, scores, peak_slope = self._run(point, self._size)
        scores[:, kernels.NU] += peak_slope
        return rows, scores.T[self._slots]

    def gradient(self, point: Array) -> tuple[float, Array]:
        rows, scores, peak_slope = self._run(point, self._size)
        slopes = np.einsum("tj->j", scores)
        slopes[kernels.NU] += len(rows) * peak_slope
        return float(rows.sum()), slopes[self._slots]

    def _run(self, point: Array, n_slopes: int) -> tuple[Array, Array, float]:
        """The log densities, their scores but for the t's constant, and that constant's."""
        p, nu = np.zeros(self._size), point[kernels.NU]
        p[self._slots] = point
        rows, scores, _ = kernels.run(p, *self._data, np.zeros(len(kernels.STATES)), n_slopes)
        peak_slope = (digamma((nu + 1) / 2) - digamma(nu / 2) - 1 / nu) / 2
        return rows - betaln(nu / 2, 0.5) - np.log(nu) / 2, scores, peak_slope
