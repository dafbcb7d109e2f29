"""GARCH with jumps whose intensity and size move."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from rateestim.core.short_rate.dynamics import Filtered, Latent, State, rough_fit
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.exceptions import FitError, IdentificationWarning, ParameterError, RateEstimWarning
from rateestim.inference.estimation import Estimate, known
from rateestim.inference.parameters import Constraint, Fixed, Parameter, Values
from rateestim.inference.space import SearchSpace
from rateestim.models.garch import starts
from rateestim.models.garch.jump_kernels import JUMP_NAMES
from rateestim.models.garch.jump_recursion import JumpRecursion
from rateestim.models.garch.plain import GARCH
from rateestim.models.poisson import PoissonJumps
from rateestim.numerics.arrays import Array, shortened
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed

_MOST_JUMPS_A_STEP = 10.0
_LARGEST_SHIFT = 650.0
# A jump's standard deviation over its mean; and an intensity_const that is as good as zero.
_ONE_SIZE, _NO_JUMPS = 0.05, 1e-9


class GARCHJump(GARCH):
    """GARCH plus Nₜ ~ Poisson(λₜ) jumps, each N(θₜ, δₜ²), after Li (2012).

    ::

        r′ = const + ar·r + σₜz + jumps,        εₜ = r′ − const − ar·r
        σ²ₜ₊₁ = omega + alpha·εₜ² + beta·σₜ²
        λₜ₊₁ = intensity_const + intensity_ar·λₜ + intensity_shock·ξₜ,   ξₜ = E[Nₜ | r′] − λₜ
        θₜ = jump_mean + jump_mean_slope·r
        δₜ² = jump_std² + jump_var_slope·(r² or σₜ²)

    Parameters
    ----------
    intensity : {"autoregressive", "constant"}, default "autoregressive"
        Whether λ follows its recursion or stays at ``intensity_const``.
    jump_size : {"constant", "level", "garch"}, default "constant"
        Whether the two slopes are zero, or δ² grows with r², or with σ².
    least_jump_std : float, default 0
        A floor under an estimated ``jump_std``, in root-mean-square changes of the rate. A value
        such as 0.5 rules out the maxima of short samples at which all jumps have one size.
    exog_mean, exog_intensity : Series or DataFrame, optional
        Dated regressors; the row of a date explains the step to that date. A column ``x`` adds
        ``mean_x``·x to the mean, or multiplies that step's intensity by exp(``intensity_x``·x).
    tick : float or "auto", default "auto"
        The grid of the quotes; tick²/6 is added to each component's variance.
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`. ``dt`` only turns steps into years in the summary.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> r = load_treasury_bills()
    >>> states = GARCHJump(intensity="constant").fit(r).filter(r).dropna()
    >>> bool(states["jump_probability"].between(0, 1).all())
    True
    """

    _nesting = GARCH._nesting
    _likelihood = GARCH._likelihood
    _final_state = GARCH._final_state
    least_jump_std = 0.0  # also for a pickle from before this option

    def __init__(
        self,
        intensity: str = "autoregressive",
        jump_size: str = "constant",
        *,
        least_jump_std: float = 0.0,
        exog_mean: Any = None,
        exog_intensity: Any = None,
        tick: float | str = "auto",
        dt: float | str = "auto",
        fixed: Fixed = None,
        cov_type: str = "robust",
        warm_start: bool = False,
        random_state: Seed = None,
    ) -> None:
        super().__init__(
            exog_mean=exog_mean,
            tick=tick,
            dt=dt,
            fixed=fixed,
            cov_type=cov_type,
            warm_start=warm_start,
            random_state=random_state,
        )
        self.intensity = intensity
        self.jump_size = jump_size
        self.least_jump_std = least_jump_std
        self.exog_intensity = exog_intensity

    def _check_options(self) -> None:
        check_choice("intensity", self.intensity, ("autoregressive", "constant"))
        check_choice("jump_size", self.jump_size, ("constant", "level", "garch"))
        if not (isinstance(least := self.least_jump_std, Real) and 0 <= float(least) <= 100):
            raise ParameterError(
                f"least_jump_std must be from 0 to 100 typical changes, not {least!r}."
            )
        if taken := set(self._exog_names("intensity")) & set(JUMP_NAMES):
            raise ParameterError(f"{taken.pop()} is a parameter already. Rename that regressor.")

    def _jump_parameters(self, sample: Sample) -> Sequence[Parameter]:
        least_std = shortened(max(self.least_jump_std, 1e-8) * sample.scale)
        parameters = [
            Parameter("intensity_const", lower=0, floor=1e-10, ceiling=_MOST_JUMPS_A_STEP),
            Parameter("jump_mean"),
            Parameter("jump_std", lower=0, search="square", floor=least_std),
        ]
        if self.intensity == "autoregressive":
            parameters.append(Parameter("intensity_ar", 0, 1 - 1e-12, ceiling=1 - 1e-6))
            parameters.append(Parameter("intensity_shock", lower=0))
        if self.jump_size != "constant":
            most = starts.MOST_JUMP_TO_GARCH if self.jump_size == "garch" else math.inf
            parameters.append(Parameter("jump_mean_slope"))
            parameters.append(Parameter("jump_var_slope", lower=0, ceiling=most))
        return parameters

    def define_constraints(self) -> Sequence[Constraint]:
        if self.intensity == "constant":
            return super().define_constraints()
        weights = {"intensity_shock": 1, "intensity_ar": -1}
        return [
            *super().define_constraints(),
            Constraint(weights, 0, "intensity_shock ≤ intensity_ar"),
        ]

    def starting_values(self, sample: Sample, held: Values) -> Sequence[Values]:
        """Each model starts from the one that it nests too, and so never scores below it."""
        if self.jump_size != "constant":
            simpler = self._without_fit().set_params(jump_size="constant")
            # Beside a slope, the constant part of the size means something else.
            nested = rough_fit(simpler, sample, _without(held, "jump_mean", "jump_std"))
            latent = simpler._filter(nested, sample, simpler.initial_state(nested, sample)).latent
            driver = latent["variance"] if self.jump_size == "garch" else sample.rate**2
            level = float(latent["intensity"].mean())
            return starts.jump_size_starts(sample, nested, float(driver.mean()), level)
        if self.intensity != "constant":
            simpler = self._without_fit().set_params(intensity="constant")
            return starts.intensity_starts(
                rough_fit(simpler, sample, _without(held, "intensity_const"))
            )
        garch = rough_fit(GARCH(exog_mean=self.exog_mean), sample, held)
        no_effects = dict.fromkeys(self._exog_names("intensity"), 0.0)
        return starts.constant_jump_starts(sample, garch | no_effects)

    def _variations(self, sample: Sample, best: Values) -> Sequence[Values]:
        spiked = starts.spike_starts(sample, best) if self.jump_size == "garch" else []
        return [*super()._variations(sample, best), *spiked]

    def _estimate(self, sample: Sample, space: SearchSpace) -> Estimate:
        """Centre any regressor of the intensity that keeps away from zero, such as the year."""
        names, centres = self._exog_names("intensity"), np.zeros(sample.exog.shape[1])
        if names and "intensity_const" in space.free:
            x = sample.exog[:, -len(names) :]
            centres[-len(names) :] = x.mean(axis=0) * (x.min(axis=0) * x.max(axis=0) > 0)
        if not centres.any():
            return super()._estimate(sample, space)
        estimate = super()._estimate(replace(sample, exog=sample.exog - centres), space)
        return _uncentred(estimate, dict(zip(names, centres[-len(names) :].tolist(), strict=True)))

    def next_rate(self, p: Values, step: Step, latent: Latent) -> PoissonJumps:
        return self._jump_law(p, step, latent)

    def next_state(self, p: Values, step: Step, state: State, outcome: Array) -> State:
        following = super().next_state(p, step, state, outcome)
        if self.intensity == "constant":
            return following
        # The intensity learns from the move, even on a path whose jumps were drawn.
        expected = self._jump_law(p, step, state).posterior(outcome)[1] / self._boost(p, step)
        base, surprise = state["intensity"], expected - state["intensity"]
        base = p["intensity_const"] + p["intensity_ar"] * base + p["intensity_shock"] * surprise
        return following | {"intensity": base}

    def _jump_law(self, p: Values, step: Step, latent: Latent) -> PoissonJumps:
        driver = latent["variance"] if self.jump_size == "garch" else step.rate**2
        return PoissonJumps(
            self._centre(p, step),
            latent["variance"] + step.rounding,
            latent["intensity"] * self._boost(p, step),
            p["jump_mean"] + p.get("jump_mean_slope", 0.0) * step.rate,
            p["jump_std"] ** 2 + p.get("jump_var_slope", 0.0) * driver,
        )

    def _boost(self, p: Values, step: Step) -> Array:
        """What the regressors multiply the intensity by."""
        return np.exp(self._exog_effect(p, step, "intensity"))

    def _recursion(self, sample: Sample, backcast: float) -> JumpRecursion:
        n_in_mean, names = len(self._exog_names("mean")), self._kernel_names(sample)
        return JumpRecursion(sample, n_in_mean, backcast, names, self.jump_size)

    def _filter(self, p: Values, sample: Sample, state: State) -> Filtered:
        latent, columns, state = super()._filter(p, sample, state)
        law = self._jump_law(p, sample, latent)
        _, expected, jumped = law.posterior(sample.outcome)
        jump_variance = np.asarray(law.intensity * (law.jump_variance + law.jump_mean**2))
        columns |= {
            "jump_variance": jump_variance,
            "jump_share": jump_variance / law.var(),
            "intensity": np.asarray(law.intensity),
            "intensity_residual": expected - law.intensity,
            "expected_jumps": expected,
            "jump_probability": jumped,
        }
        return Filtered(latent, columns, state)

    def _facts(self, p: Values, sample: Sample) -> dict[str, float | str]:
        facts, start = super()._facts(p, sample), self.initial_state(p, sample)
        facts["Jumps a year"] = float(start["intensity"][0]) / sample.mean_dt
        shares = self._filter(p, sample, start).columns.get("jump_share") if len(sample) else None
        if shares is not None:
            facts["Jumps' share of variance"] = float(shares.mean())
        return facts

    def _warnings(self, p: Values, sample: Sample) -> list[RateEstimWarning]:
        if self.least_jump_std or "jump_std" in self._held() or p["intensity_const"] < _NO_JUMPS:
            return []
        typical = {"variance": np.array([sample.scale**2]), "intensity": np.ones(1)}
        law = self._jump_law(p, sample, typical)
        if np.mean(law.jump_variance) >= _ONE_SIZE**2 * np.mean(law.jump_mean**2):
            return []
        return [
            IdentificationWarning(
                "The jumps are degenerate: they have no spread of sizes, and so fit a few moves of "
                "this sample. To rule that out, set least_jump_std=0.5; or use a simpler model."
            )
        ]


def _uncentred(estimate: Estimate, centres: Values) -> Estimate:
    """The same fit for the regressors as they were given: only ``intensity_const`` differs."""
    shift = sum(estimate.values[name] * centre for name, centre in centres.items())
    if abs(shift) > _LARGEST_SHIFT:
        raise FitError(
            f"At zero, exog_intensity would scale the intensity by exp({-shift:.0f}), which no "
            "float holds. Subtract a typical value from it."
        )
    constant = estimate.values["intensity_const"] * math.exp(-shift)
    row = [-constant * centres.get(name, 0.0) for name in estimate.free]
    row[place := estimate.free.index("intensity_const")] = math.exp(-shift)
    covariance, vague = estimate.covariance()
    finite = np.isfinite(covariance)
    jacobian = np.eye(len(row))
    jacobian[place] = row
    moved = np.where(finite, jacobian @ np.where(finite, covariance, 0.0) @ jacobian.T, np.nan)
    values = estimate.values | {"intensity_const": constant}
    return replace(estimate, values=values, covariance=partial(known, moved, vague))


def _without(values: Values, *names: str) -> Values:
    return {name: value for name, value in values.items() if name not in names}
