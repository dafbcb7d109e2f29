"""An autoregressive level with GARCH variance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from rateestim.core.short_rate.dynamics import Filtered, Latent, Reversion, State
from rateestim.core.short_rate.model import ShortRateModel
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.distributions.base import Distribution
from rateestim.distributions.normal import Normal
from rateestim.distributions.student import SkewedT
from rateestim.inference.parameters import Constraint, Fixed, Parameter, Values
from rateestim.models.garch.kernels import VARIANCE_NAMES
from rateestim.models.garch.recursion import Recursion, StudentRecursion, backcast, first_state
from rateestim.models.garch.starts import variance_starts, variations
from rateestim.models.step_terms import GARCH_TERMS
from rateestim.numerics.arrays import Array, shortened
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed

_MEAN = Parameter("const"), Parameter("ar")
_PERSISTENCE = Parameter("alpha", lower=0), Parameter("beta", lower=0)
_NU = Parameter("nu", lower=2, search="log", floor=2.05, ceiling=500)
_SKEW = Parameter("skew", -1, 1, floor=-0.995, ceiling=0.995)
_SHAPES: dict[str, list[Parameter]] = {"normal": [], "t": [_NU], "skew-t": [_NU, _SKEW]}


class GARCH(ShortRateModel):
    """r′ = ``const`` + ``ar``·r + ε, with σ²ₜ₊₁ = ``omega`` + ``alpha``·εₜ² + ``beta``·σₜ².

    Parameters are per step, and alpha + beta ≤ 1. With ``tick=0`` the likelihood is that of the
    ``arch`` package's AR(1)-GARCH(1,1).

    Parameters
    ----------
    exog_mean : Series or DataFrame, optional
        Dated regressors in the mean. The row of a date explains the step to that date, and a
        column ``x`` has the coefficient ``mean_x``.
    errors : {"normal", "t", "skew-t"}, default "normal"
        The law of ε/σ: normal, Student's t with ``nu`` degrees of freedom, or Hansen's skewed t,
        which adds ``skew``.
    tick : float or "auto", default "auto"
        The grid of the quotes; tick²/6 is added to the variance, outside the recursion.
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`. ``dt`` only turns steps into years in the summary.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> r = load_treasury_bills()
    >>> GARCH().fit(r).filter(r).columns.tolist()
    ['mean', 'variance', 'garch_variance']
    """

    continuous_time = False
    errors = "normal"
    _nesting = GARCH_TERMS

    def __init__(
        self,
        *,
        errors: str = "normal",
        exog_mean: Any = None,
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
        self.errors = errors
        self.exog_mean = exog_mean
        self.tick = tick

    def _check_options(self) -> None:
        check_choice("errors", self.errors, tuple(_SHAPES))

    def define_parameters(self, sample: Sample) -> Sequence[Parameter]:
        omega = Parameter("omega", lower=0, search="log", floor=shortened(1e-14 * sample.scale**2))
        return [*_MEAN, omega, *_PERSISTENCE, *self._further_parameters(sample)]

    def _further_parameters(self, sample: Sample) -> list[Parameter]:
        effects = map(Parameter, self._exog_names("mean") + self._exog_names("intensity"))
        return [*self._jump_parameters(sample), *effects, *_SHAPES[self.errors]]

    def _jump_parameters(self, sample: Sample) -> Sequence[Parameter]:
        return []

    def define_constraints(self) -> Sequence[Constraint]:
        return [Constraint({"alpha": 1, "beta": 1}, 1, "alpha + beta ≤ 1")]

    def starting_values(self, sample: Sample, held: Values) -> Sequence[Values]:
        no_effects = dict.fromkeys(self._exog_names("mean"), 0.0)
        return [start | no_effects | {"nu": 5.0, "skew": 0.0} for start in variance_starts(sample)]

    def _variations(self, sample: Sample, best: Values) -> Sequence[Values]:
        return variations(sample, best)

    def next_rate(self, p: Values, step: Step, latent: Latent) -> Distribution:
        centre, variance = self._centre(p, step), latent["variance"] + step.rounding
        if self.errors == "normal":
            return Normal(centre, variance)
        return SkewedT(centre, variance, p["nu"], p.get("skew", 0.0))

    def next_state(self, p: Values, step: Step, state: State, outcome: Array) -> State:
        shocks = outcome - self._centre(p, step)
        variance = p["omega"] + p["alpha"] * shocks**2 + p["beta"] * state["variance"]
        return state | {"variance": variance}

    def _centre(self, p: Values, step: Step) -> Array:
        """The mean without the jumps."""
        return p["const"] + p["ar"] * step.rate + self._exog_effect(p, step, "mean")

    # The filter

    def _kernel_names(self, sample: Sample) -> list[str]:
        """The parameters that the recursion knows, whatever a subclass adds."""
        return [*VARIANCE_NAMES, *(extra.name for extra in self._further_parameters(sample))]

    def _recursion(self, sample: Sample, backcast: float) -> Recursion:
        kind = Recursion if self.errors == "normal" else StudentRecursion
        return kind(sample, len(self._exog_names("mean")), backcast)

    def _likelihood(self, sample: Sample) -> Recursion:
        return self._recursion(sample, backcast(sample))

    def initial_state(self, p: Values, training: Sample) -> State:
        variance, intensity = first_state(p, backcast(training))
        return {"variance": np.array([variance]), "intensity": np.array([intensity])}

    def _run(self, p: Values, sample: Sample, state: State) -> tuple[Latent, State]:
        point = np.array([p[name] for name in self._kernel_names(sample)])
        start = float(state["variance"][0]), float(state["intensity"][0])
        variance, intensity = self._recursion(sample, 0.0).paths(point, *start)
        paths = {"variance": variance, "intensity": intensity}
        latent = {name: path[:-1] for name, path in paths.items()}
        return latent, {name: path[-1:].copy() for name, path in paths.items()}

    def _filter(self, p: Values, sample: Sample, state: State) -> Filtered:
        latent, state = self._run(p, sample, state)
        return Filtered(latent, {"garch_variance": latent["variance"]}, state)

    def _final_state(self, p: Values, sample: Sample, state: State) -> State:
        return self._run(p, sample, state)[1]

    # Looking ahead

    def _moments_ahead(self, p: Values, state: State, future: Step) -> tuple[Array, Array] | None:
        shifts = self._centre(p, future) - p["ar"] * future.rate
        mean, spread, variance = float(future.rate[0]), 0.0, float(state["variance"][0])
        moments = []
        for shift in shifts.tolist():
            noise = variance + future.rounding
            mean, spread = shift + p["ar"] * mean, p["ar"] ** 2 * spread + noise
            variance = p["omega"] + p["alpha"] * noise + p["beta"] * variance
            moments.append((mean, spread))
        means, variances = np.array(moments).T
        return means, variances

    # The summary

    def _reversion(self, p: Values, sample: Sample) -> Reversion:
        intensity = first_state(p, 0.0)[1]
        persistence = p["ar"] + intensity * p.get("jump_mean_slope", 0.0)
        pull = p["const"] + intensity * p.get("jump_mean", 0.0)
        return Reversion(persistence, pull / (1 - persistence) if persistence < 1 else np.nan)

    def _facts(self, p: Values, sample: Sample) -> dict[str, float | str]:
        return {"Persistence, alpha + beta": p["alpha"] + p["beta"]}
