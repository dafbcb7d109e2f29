"""One Euler step plus normal jumps: what the four jump diffusions share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from rateestim.core.short_rate.dynamics import Filtered, Latent, Reversion, State
from rateestim.core.short_rate.learning import Learning, Priors
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.distributions.base import Distribution
from rateestim.distributions.normal import Exponentiated, Normal, NormalMixture
from rateestim.exceptions import ParameterError
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Fixed, Parameter, Values
from rateestim.models import poisson_kernels as poisson
from rateestim.models.jumps.kernels import at_most_one_jump
from rateestim.models.jumps.one_jump import OneJump
from rateestim.models.linear_drift import REVERTING, LinearDriftModel
from rateestim.models.poisson import PoissonJumps
from rateestim.models.step_terms import DIFFUSION_TERMS
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed

if TYPE_CHECKING:
    from rateestim.inference.particle.contract import ParticleModel

_STARTING_SHARES = (0.01, 0.1, 0.35, 0.7)
_MOST_JUMPS_A_STEP = 20.0


class JumpDiffusion(LinearDriftModel):
    """A diffusion with jumps N(``jump_mean``, ``jump_std``²) at ``jump_rate`` a year."""

    _nesting = DIFFUSION_TERMS

    def __init__(
        self,
        *,
        jumps: str = "bernoulli",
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
        self.jumps = jumps
        self.tick = tick

    def _check_options(self) -> None:
        check_choice("jumps", self.jumps, ("bernoulli", "poisson"))

    def define_parameters(self, sample: Sample) -> Sequence[Parameter]:
        sigma = self._sigma(sample, 1.0 if self._geometric else 0.0)
        shortest = float(np.min(sample.dt))
        most = (_MOST_JUMPS_A_STEP if self.jumps == "poisson" else 1 - 1e-6) / shortest
        least_jump = sigma.floor * math.sqrt(shortest) if self._in_logs else 1e-8 * sample.scale
        return [
            *self._drift.parameters,
            sigma,
            Parameter("jump_rate", lower=0, search="log", floor=1e-8 / shortest, ceiling=most),
            Parameter("jump_mean"),
            Parameter("jump_std", lower=0, search="log", floor=least_jump),
        ]

    def next_rate(self, p: Values, step: Step, latent: Latent) -> Distribution:
        law = self._mixture(p, step)
        return Exponentiated(law) if self._in_logs else law

    def _mixture(self, p: Values, step: Step) -> NormalMixture | PoissonJumps:
        """The law of the stepped variable, r or log r."""
        centre, variance = self._step_moments(p, step)
        variance = variance + self._rounding(step)
        chance = p["jump_rate"] * step.dt
        if self.jumps == "poisson":
            return PoissonJumps(centre, variance, chance, p["jump_mean"], p["jump_std"] ** 2)
        return OneJump.of(centre, variance, np.minimum(chance, 1.0), p["jump_mean"], p["jump_std"])

    def _rounding(self, step: Step) -> float | Array:
        return step.rounding / step.rate**2 if self._in_logs else step.rounding

    def _filter(self, p: Values, sample: Sample, state: State) -> Filtered:
        law, outcome = self._mixture(p, sample), self._design(sample.outcome).start
        if isinstance(law, PoissonJumps):
            jumped = law.posterior(outcome)[2]
        else:
            weights, means, variances = law.components()
            with np.errstate(divide="ignore"):
                terms = np.log(weights) + Normal(means, variances).logpdf(outcome[:, None])
            jumped = expit(terms[:, 1] - terms[:, 0])
        share = self._jump_moments(p, sample.dt)[1] / law.var()
        return Filtered({}, {"jump_share": share, "jump_probability": jumped}, state)

    def _jump_moments(self, p: Values, dt: float | Array) -> tuple[Array, Array]:
        """The mean and variance of a step's jumps."""
        count = np.asarray(p["jump_rate"] * dt)
        count_variance = count
        if self.jumps != "poisson":
            count = np.minimum(count, 1.0)
            count_variance = count * (1 - count)
        mean = p["jump_mean"]
        return count * mean, count * p["jump_std"] ** 2 + count_variance * mean**2

    def _moments_ahead(self, p: Values, state: State, future: Step) -> tuple[Array, Array] | None:
        if self._geometric:
            return None
        mean, variance = self._jump_moments(p, future.dt)
        return self._linear_moments(p, future, mean, variance + future.rounding)

    def _likelihood(self, sample: Sample) -> Likelihood:
        return _JumpLikelihood(self._without_fit(), sample)

    def starting_values(self, sample: Sample, held: Values) -> Sequence[Values]:
        """For each share of jumps, call the largest moves jumps and fit the rest as a diffusion."""
        regression, dt = self._regression(sample), sample.mean_dt
        weights = np.exp(-2 * regression.log_rate)
        size = np.abs(regression.change) * np.sqrt(weights)
        order, typical = np.argsort(size, kind="stable"), math.sqrt(np.mean(size**2))
        starts = []
        for share in _STARTING_SHARES:
            n_jumps = max(1, min(round(share * len(sample)), len(sample) - 3))
            calm, jumps = order[:-n_jumps], order[-n_jumps:]
            calm_weights = np.zeros(len(sample))
            calm_weights[calm] = weights[calm]
            a, b, residuals = regression.least_squares(calm_weights, self._drift.has_slope)
            deviation = max(math.sqrt(calm_weights @ residuals**2 / len(calm)), 3e-3 * typical)
            start = self._values(a / dt, b / dt, deviation / math.sqrt(dt))
            start["jump_rate"] = share / dt
            start["jump_mean"] = float(residuals[jumps].mean()) / 2
            start["jump_std"] = math.sqrt(np.mean(residuals[jumps] ** 2))
            starts.append(start)
        return starts

    def _reversion(self, p: Values, sample: Sample) -> Reversion | None:
        return self._reversion_with(p, sample, p["jump_rate"] * p["jump_mean"])

    def _facts(self, p: Values, sample: Sample) -> dict[str, float | str]:
        share = self._filter(p, sample, {}).columns["jump_share"]
        facts: dict[str, float | str] = {"Jumps a year": p["jump_rate"]}
        return facts | ({"Jumps' share of variance": float(share.mean())} if len(share) else {})


class RevertingJumpDiffusion(Learning, JumpDiffusion):
    """A jump diffusion that reverts to a level; particles can learn these too."""

    _drift = REVERTING

    def __init__(
        self,
        *,
        jumps: str = "bernoulli",
        method: str = "ml",
        n_particles: int = 50_000,
        discount: float = 0.99,
        renewal: bool = True,
        priors: Priors = None,
        n_jobs: int | None = -1,
        tick: float | str = "auto",
        dt: float | str = "auto",
        fixed: Fixed = None,
        cov_type: str = "robust",
        warm_start: bool = False,
        random_state: Seed = None,
    ) -> None:
        super().__init__(
            jumps=jumps,
            tick=tick,
            dt=dt,
            fixed=fixed,
            cov_type=cov_type,
            warm_start=warm_start,
            random_state=random_state,
        )
        self.method = method
        self.n_particles = n_particles
        self.discount = discount
        self.renewal = renewal
        self.priors = priors
        self.n_jobs = n_jobs

    def _check_options(self) -> None:
        super()._check_options()
        if self.method == "particle" and self.jumps == "poisson":
            raise ParameterError(
                "method='particle' allows one jump a step. Use jumps='bernoulli', or method='ml'."
            )

    @property
    def _particle_columns(self) -> tuple[str, ...]:
        return ("jump_probability",)

    def _particle_model(self, sample: Sample) -> ParticleModel:
        from rateestim.models.jumps.particles import particle_model

        return particle_model(sample, self._geometric, self._particle_columns)


class _JumpLikelihood(Likelihood):
    def __init__(self, model: JumpDiffusion, sample: Sample) -> None:
        change, first, second, log_rate, self._log_jacobian = model._regression(sample)
        dt = sample.dt
        columns = change, first * dt, second * dt, np.exp(2 * log_rate) * dt
        self._steps = np.array(np.broadcast_arrays(*columns, model._rounding(sample), dt)).T
        self._model, self._names = model, model._names(sample)[:-3]

    def scores(self, point: Array) -> tuple[Array, Array]:
        model, n = self._model, len(self._steps)
        change, first, second, exposure, rounding, dt = self._steps.T
        *own, rate, jump_mean, jump_std = point.tolist()
        p, table = dict(zip(self._names, own, strict=True)), poisson.new_table(n)
        intercept, slope, sigma, _ = model._coefficients(p)
        table[poisson.RESIDUAL, :n] = change - intercept * first - slope * second
        table[poisson.VARIANCE, :n] = sigma * sigma * exposure + rounding
        table[poisson.INTENSITY, :n] = rate * dt
        table[poisson.JUMP_MEAN], table[poisson.JUMP_VARIANCE] = jump_mean, jump_std * jump_std
        if model.jumps == "poisson":
            poisson.solve(table)
        else:
            at_most_one_jump(table, n)
        by = table[poisson.BY : poisson.COUNT_BY, :n]
        by[poisson.INTENSITY] *= dt
        by[poisson.JUMP_VARIANCE] *= 2 * jump_std
        by_residual, by_variance = by[: poisson.INTENSITY]
        by_coefficient = by_residual * first, by_residual * second, by_variance * exposure
        jacobian = model._coefficient_jacobian(p)[:, :3] * (-1, -1, 2 * sigma)
        scores = np.concatenate([jacobian @ by_coefficient, by[poisson.INTENSITY :]])
        return table[poisson.LOG_DENSITY, :n] + self._log_jacobian, scores
