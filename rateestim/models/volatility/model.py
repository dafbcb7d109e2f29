"""Stochastic volatility with a level effect, and with one regime or two."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rateestim.core.short_rate.dynamics import Filtered, Latent, Reversion, State
from rateestim.core.short_rate.learning import Learning, Priors
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.distributions.base import Distribution
from rateestim.distributions.normal import Normal
from rateestim.exceptions import ParameterError, RateEstimWarning
from rateestim.inference.estimation import Estimate
from rateestim.inference.parameters import Fixed, Parameter, Values
from rateestim.inference.space import SearchSpace
from rateestim.models.linear_drift import REVERTING
from rateestim.models.step_terms import VOLATILITY_TERMS
from rateestim.models.volatility import review, search
from rateestim.models.volatility.grid import (
    LEAST_SIGMA,
    SCORING,
    SEARCHING,
    Grid,
    check_representable,
)
from rateestim.models.volatility.law import GridMixture, expected_variances
from rateestim.models.volatility.likelihood import QuadratureLikelihood
from rateestim.models.volatility.quadrature import (
    Scan,
    centre,
    log_level_effect,
    smoothed,
)
from rateestim.models.volatility.verification import verified
from rateestim.numerics.arrays import Array
from rateestim.numerics.checks import check_choice
from rateestim.numerics.seeds import Seed

if TYPE_CHECKING:
    from rateestim.inference.particle.contract import ParticleModel

_LEAST_SWITCH = 1e-6


class StochasticVolatility(Learning):
    """Δr = ``kappa`` (``theta`` − r) + r^``gamma`` exp(hₜ/2) ε, with a random log variance h.

    hₜ = ``vol_kappa`` (``vol_mean`` + ``vol_shift``·sₜ) + (1 − ``vol_kappa``) hₜ₋₁ +
    ``vol_sigma`` v. With two regimes, sₜ is 0 or 1, and stays so with probability ``stay_low`` or
    ``stay_high``; with one it is 0. Parameters are per step (Zheng and Song 2011).

    Parameters
    ----------
    gamma : float, optional
        The level effect: 0 is Vasicek's, 0.5 CIR's and 1 Brennan and Schwartz's. By default it is
        estimated. Unless it is 0, rates must be positive.
    regimes : {1, 2}, default 1
        How many long-run means the log variance has.
    shortest_regime : float, default 1
        The least expected duration of a regime, in steps, for maximum likelihood. A value such as
        10 rules out the brief regimes that act as jumps in volatility.
    method : {"ml", "particle"}, default "ml"
        Maximum likelihood by a quadrature filter, or Bayesian learning by a particle filter, whose
        ``results_`` are `ParticleResults`.
    n_particles : int, default 50,000
        Rounded up to a multiple of 16. With ``renewal``, a draw of the parameters with its
        exactly filtered states stands for 200 particles.
    discount : float, default 0.99
        Liu and West's δ; lower values stir the particles' parameters more.
    renewal : bool, default True
        Whether the parameters are redrawn from their exact posterior as it moves. Without it this
        is Liu and West's filter, which is quicker but can lose the posterior.
    priors : dict, optional
        90% intervals ``(lower, upper)``, by parameter, in place of those scaled to the data.
    n_jobs : int, default -1
        The particle filter's threads, by default one a core. They do not change the result.
    tick : float or "auto", default "auto"
        The grid of the quotes; tick²/6 is added to the variance, outside the recursion.
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`. ``dt`` only turns steps into years in the summary.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> r = load_treasury_bills()
    >>> StochasticVolatility(gamma=0.5).fit(r).filter(r).columns.tolist()
    ['mean', 'variance', 'log_variance']
    """

    continuous_time = False
    _nesting = VOLATILITY_TERMS
    shortest_regime = 1.0  # also for a pickle from before this option

    def __init__(
        self,
        gamma: float | None = None,
        regimes: int = 1,
        *,
        shortest_regime: float = 1.0,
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
            dt=dt, fixed=fixed, cov_type=cov_type, warm_start=warm_start, random_state=random_state
        )
        self.gamma = gamma
        self.regimes = regimes
        self.shortest_regime = shortest_regime
        self.method = method
        self.n_particles = n_particles
        self.discount = discount
        self.renewal = renewal
        self.priors = priors
        self.n_jobs = n_jobs
        self.tick = tick

    @property
    def requires_positive_rates(self) -> bool:
        """Whether the model is defined for positive rates only."""
        return not self._holds("gamma", 0.0)

    def smooth(self, X: Any) -> pd.DataFrame:
        """The states of `filter`, each given the whole of ``X``.

        They look ahead, so they describe history and must not be used to judge forecasts.

        Returns
        -------
        DataFrame
            The mean ``log_variance`` and, for two regimes, ``high_regime_probability``.
        """
        rates, sample, state = self._steps_of(X, None)
        states, out_of_reach = smoothed(self.params_, sample, SCORING, state)
        for warning in review.reach_warnings(out_of_reach):
            warnings.warn(warning, stacklevel=2)
        columns = pd.DataFrame(states)
        padded = columns.reindex(range(len(sample) - len(rates), len(sample)))
        return padded.set_axis(range(len(rates)) if rates.index is None else rates.output_index)

    def _check_options(self) -> None:
        super()._check_options()
        check_choice("regimes", self.regimes, (1, 2))
        if not (self.gamma is None or (isinstance(self.gamma, Real) and math.isfinite(self.gamma))):
            raise ParameterError(
                f"gamma must be a number, or None to estimate it, not {self.gamma!r}."
            )
        if not (isinstance(self.shortest_regime, Real) and 1 <= self.shortest_regime <= 1e5):
            raise ParameterError(
                f"shortest_regime must be from 1 to 100,000 steps, not {self.shortest_regime!r}."
            )
        # The range of the parameter is that of its product with vol_kappa, which may be free.
        if isinstance(shift := self._held().get("vol_shift"), Real) and shift < 0:
            raise ParameterError(
                f"vol_shift must be 0 or more, not {shift}: regime 1 is the high one."
            )

    def _held_by_options(self) -> Values:
        return {} if self.gamma is None else {"gamma": self.gamma}

    def define_parameters(self, sample: Sample) -> Sequence[Parameter]:
        least = max(1 - 1 / self.shortest_regime, _LEAST_SWITCH)
        stay = Parameter("stay", 0, 1, "logit", floor=least, ceiling=1 - _LEAST_SWITCH)
        regimes = [
            # A step's lift stays identified when brief regimes send the shift far up. Past the
            # ceiling, the low regime's variance is as good as zero.
            Parameter("vol_shift", lower=0, ceiling=40, times="vol_kappa"),
            stay._replace(name="stay_low"),
            stay._replace(name="stay_high"),
        ]
        mean, kappa, sigma = search.limits(sample, self._held().get("gamma"))
        return [
            *REVERTING.parameters,
            Parameter("gamma"),
            Parameter("vol_mean", floor=mean),
            Parameter("vol_kappa", 0, 2, "log", floor=kappa, ceiling=1.99),
            Parameter("vol_sigma", lower=0, search="log", floor=LEAST_SIGMA, ceiling=sigma),
            *(regimes if self.regimes == 2 else []),
        ]

    def next_rate(self, p: Values, step: Step, latent: Latent) -> Distribution:
        if "log_variance" not in latent:  # a simulated path knows its h, and a filter does not
            return GridMixture(centre(p, step), step.rounding, latent)
        variance = np.exp(latent["log_variance"] + log_level_effect(p, step))
        return Normal(centre(p, step), variance + step.rounding)

    # Maximum likelihood

    def starting_values(self, sample: Sample, held: Values) -> Sequence[Values]:
        return search.starts(self.define_parameters(sample), sample, held)

    def _likelihood(self, sample: Sample) -> QuadratureLikelihood:
        names = self._names(sample)
        return QuadratureLikelihood(names, sample, SEARCHING)

    def _estimate(self, sample: Sample, space: SearchSpace) -> Estimate:
        check_representable(space.held)
        estimate = super()._estimate(sample, space)
        is_quadrature = self.method != "particle" and type(self)._likelihood is _OWN_LIKELIHOOD
        return verified(estimate, sample, space) if is_quadrature else estimate

    # Particle learning

    @property
    def _particle_columns(self) -> tuple[str, ...]:
        return ("log_variance", "high_regime_probability")[: self.regimes]

    def _particle_model(self, sample: Sample) -> ParticleModel:
        from rateestim.models.volatility.particles import exact_filter, particle_model

        model = particle_model(sample, self._held().get("gamma"), self._particle_columns)
        return model._replace(
            exact=exact_filter(self.define_parameters(sample), sample, self._held())
        )

    # The filter. An empty state is the start of a series.

    def _filter(self, p: Values, sample: Sample, state: State) -> Filtered:
        scan = _scan(p, sample, state, keep_laws=True)
        return Filtered(scan.predictive, scan.columns, scan.state)

    def _final_state(self, p: Values, sample: Sample, state: State) -> State:
        return _scan(p, sample, state, keep_laws=False).state

    def _means(self, p: Values, sample: Sample, state: State) -> Array:
        return centre(p, sample)

    # Looking ahead

    def _draw_latent(
        self, p: Values, state: State, n_paths: int, rng: np.random.Generator
    ) -> Latent:
        chances, cells = _cells(p, state)
        drawn = rng.choice(len(chances), n_paths, p=chances)
        return _move(p, {name: values[drawn] for name, values in cells.items()}, rng)

    def _draw_step(
        self, p: Values, step: Step, latent: Latent, rng: np.random.Generator
    ) -> tuple[Array, Latent]:
        return self.next_rate(p, step, latent).sample(rng), _move(p, latent, rng)

    def _moments_ahead(self, p: Values, state: State, future: Step) -> tuple[Array, Array] | None:
        if p["gamma"] != 0:
            return None
        chances, cells = _cells(p, state)
        kept, mean, variance, moments = 1 - p["kappa"], float(future.rate[0]), 0.0, []
        for noise in expected_variances(p, chances, cells, len(future.exog)).tolist():
            mean = p["theta"] + kept * (mean - p["theta"])
            variance = kept * kept * variance + noise + future.rounding
            moments.append((mean, variance))
        means, variances = np.array(moments).T
        return means, variances

    # The summary

    def _reversion(self, p: Values, sample: Sample) -> Reversion:
        return Reversion(1 - p["kappa"], p["theta"])

    def _facts(self, p: Values, sample: Sample) -> dict[str, float | str]:
        return review.facts(p)

    def _warnings(self, p: Values, sample: Sample) -> list[RateEstimWarning]:
        return review.regime_warnings(p, sample)


_OWN_LIKELIHOOD = StochasticVolatility._likelihood


def _scan(p: Values, sample: Sample, state: State, keep_laws: bool) -> Scan:
    scan = Scan(p, sample, SCORING, state, keep_laws)
    if found := review.reach_warnings(scan.out_of_reach):
        warnings.warn(found[0], stacklevel=5)
    return scan


def _cells(p: Values, state: State) -> tuple[Array, Latent]:
    """The chance of each cell of the filter's grid, and its log variance and regime."""
    grid = Grid(p, SCORING)
    probabilities = state["probabilities"] if state else grid.start()
    first_node = state["first_node"][0] if state else grid.chain.nodes[0]
    regime, node = np.divmod(np.arange(probabilities.size), probabilities.shape[1])
    cells = {"log_variance": grid.log_variance(first_node + node), "regime": regime.astype(float)}
    return probabilities.ravel() / probabilities.sum(), cells


def _move(p: Values, latent: Latent, rng: np.random.Generator) -> Latent:
    """Each path's regime and log variance, one step on."""
    regime, h = latent["regime"], latent["log_variance"]
    if "vol_shift" in p:
        to_high = np.where(regime, p["stay_high"], 1 - p["stay_low"])
        regime = (rng.random(len(h)) < to_high).astype(float)
    pull = p["vol_kappa"] * (p["vol_mean"] + p.get("vol_shift", 0.0) * regime - h)
    return {
        "log_variance": h + pull + p["vol_sigma"] * rng.standard_normal(len(h)),
        "regime": regime,
    }
