"""The four jump diffusions. Each jump is N(``jump_mean``, ``jump_std``²)."""

from __future__ import annotations

import numpy as np
from scipy.stats import binom

from rateestim.core.short_rate.dynamics import State
from rateestim.core.short_rate.steps import Step
from rateestim.distributions.base import Distribution
from rateestim.distributions.normal import NormalMixture
from rateestim.inference.parameters import Values
from rateestim.models.jumps.jump_diffusion import JumpDiffusion, RevertingJumpDiffusion
from rateestim.models.linear_drift import CONSTANT
from rateestim.models.poisson import PoissonJumps

# Further ahead the exact mixture has too many components to be quicker than a simulation.
_EXACT_HORIZON = 500


class JumpMerton(JumpDiffusion):
    """dr = ``mu`` dt + ``sigma`` dW + J dN, by Euler's step.

    Parameters
    ----------
    jumps : {"bernoulli", "poisson"}, default "bernoulli"
        At most one jump a step, with probability ``jump_rate``·dt, or a Poisson number of them.
    tick : float or "auto", default "auto"
        The grid of the quotes; tick²/6 is added to each component's variance.
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> JumpMerton().fit(load_treasury_bills()).results_.params.index.tolist()
    ['mu', 'sigma', 'jump_rate', 'jump_mean', 'jump_std']
    """

    _drift = CONSTANT

    def _law_ahead(self, p: Values, state: State, future: Step) -> Distribution | None:
        dt, mean, variance = np.asarray(future.dt), p["jump_mean"], p["jump_std"] ** 2
        if len(dt) > _EXACT_HORIZON or p["jump_rate"] * dt.sum() > _EXACT_HORIZON:
            return None
        centre, diffusion = self._linear_moments(p, future, added_variance=future.rounding)
        if self.jumps == "poisson":
            return PoissonJumps(centre, diffusion, p["jump_rate"] * dt.cumsum(), mean, variance)
        if np.ptp(dt):
            return None
        counts = np.arange(len(dt) + 1)
        return NormalMixture(
            binom.pmf(counts, counts[1:, None], min(p["jump_rate"] * dt[0], 1.0)),
            np.add.outer(centre, counts * mean),
            np.add.outer(diffusion, counts * variance),
        )


class JumpGBM(JumpDiffusion):
    """d log r = (``mu`` − ``sigma``²/2)dt + ``sigma`` dW + J dN.

    The jump is in logs, and so the tick is tick/r.

    Parameters
    ----------
    jumps : {"bernoulli", "poisson"}, default "bernoulli"
        At most one jump a step, with probability ``jump_rate``·dt, or a Poisson number of them.
    tick : float or "auto", default "auto"
        The grid of the quotes; tick²/6 is added to each component's variance.
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> r = load_treasury_bills()
    >>> bool(JumpGBM().fit(r).filter(r).loc["2008-10-01", "jump_probability"] > 0.99)
    True
    """

    _drift = CONSTANT
    _geometric = True

    @property
    def _in_logs(self) -> bool:
        return True


class JumpVasicek(RevertingJumpDiffusion):
    """dr = ``kappa`` (``theta`` − r)dt + ``sigma`` dW + J dN, by Euler's step.

    Also called the mean-reverting jump diffusion, ``"mrjd"``.

    Parameters
    ----------
    jumps : {"bernoulli", "poisson"}, default "bernoulli"
        At most one jump a step, with probability ``jump_rate``·dt, or a Poisson number of them.
    method : {"ml", "particle"}, default "ml"
        Maximum likelihood, or Bayesian learning by a particle filter.
    n_particles, discount, renewal, priors, n_jobs
        For ``method="particle"``; see `StochasticVolatility`.
    tick : float or "auto", default "auto"
        The grid of the quotes; tick²/6 is added to each component's variance.
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`.

    Examples
    --------
    >>> from rateestim import Vasicek, load_treasury_bills
    >>> r = load_treasury_bills()
    >>> JumpVasicek().fit(r).score(r) > Vasicek().fit(r).score(r)
    True
    """


class JumpExponentialVasicek(RevertingJumpDiffusion):
    """dr = ``kappa`` r(``theta`` − log r)dt + ``sigma`` r dW + J dN, by Euler's step.

    The jump is in levels.

    Parameters
    ----------
    jumps : {"bernoulli", "poisson"}, default "bernoulli"
        At most one jump a step, with probability ``jump_rate``·dt, or a Poisson number of them.
    method : {"ml", "particle"}, default "ml"
        Maximum likelihood, or Bayesian learning by a particle filter.
    n_particles, discount, renewal, priors, n_jobs
        For ``method="particle"``; see `StochasticVolatility`.
    tick : float or "auto", default "auto"
        The grid of the quotes; tick²/6 is added to each component's variance.
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`.

    Examples
    --------
    >>> from rateestim import load_treasury_bills
    >>> JumpExponentialVasicek().fit(load_treasury_bills()).results_.converged
    True
    """

    _geometric = True
