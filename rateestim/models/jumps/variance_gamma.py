"""Brownian motion on a gamma clock."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma, expit, gammaln

from rateestim.core.short_rate.dynamics import Latent, State
from rateestim.core.short_rate.model import ShortRateModel
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.distributions.base import Distribution
from rateestim.distributions.normal import Mixture, Normal, NormalMixture
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Fixed, Parameter, Values
from rateestim.models.jumps.kernels import clock_posterior
from rateestim.models.step_terms import VARIANCE_GAMMA_TERMS
from rateestim.numerics.arrays import Array
from rateestim.numerics.seeds import Seed

_SPACING = 0.25  # of the clock's nodes; it gives the density to about 1e-8
_MOST_NODES = 20_000


class VarianceGamma(ShortRateModel):
    """Δr = ``mu`` dt + ``skew``·G + ``sigma`` √G·Z, with G gamma of mean dt and variance ``nu``·dt.

    Parameters
    ----------
    tick : float or "auto", default "auto"
        The grid of the quotes. Adding tick²/6 to the variance keeps the density's peak finite
        when dt/``nu`` ≤ ½.
    dt, fixed, cov_type, warm_start, random_state
        See `ShortRateModel`.

    Examples
    --------
    >>> from rateestim import Merton, load_treasury_bills
    >>> r = load_treasury_bills()
    >>> VarianceGamma().fit(r).score(r) > Merton().fit(r).score(r)
    True
    """

    _nesting = VARIANCE_GAMMA_TERMS

    def __init__(
        self,
        *,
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
        self.tick = tick

    def define_parameters(self, sample: Sample) -> Sequence[Parameter]:
        dt = sample.mean_dt
        return [
            Parameter("mu"),
            Parameter("sigma", lower=0, search="log", floor=0.02 * sample.scale / math.sqrt(dt)),
            Parameter("skew"),
            Parameter("nu", lower=1e-300, search="log", floor=1e-3 * dt, ceiling=1e4 * dt),
        ]

    def starting_values(self, sample: Sample, held: Values) -> Sequence[Values]:
        change, dt = sample.outcome - sample.rate, sample.mean_dt
        sigma = sample.scale / math.sqrt(dt)
        centres = [(float(change.mean()), 0.3), *((c, 3.0) for c in _crowded(change, sample))]
        return [
            {"mu": c / dt, "sigma": sigma, "skew": (change.mean() - c) / dt, "nu": ratio * dt}
            for c, ratio in centres
        ]

    def next_rate(self, p: Values, step: Step, latent: Latent) -> Distribution:
        return _law(p, step.rate, step.dt, step.rounding)

    def _law_ahead(self, p: Values, state: State, future: Step) -> Distribution:
        time = np.cumsum(future.dt)
        return _law(p, future.rate, time, np.full(len(time), future.rounding).cumsum())

    def _likelihood(self, sample: Sample) -> Likelihood:
        return _VarianceGammaLikelihood(sample)

    def _facts(self, p: Values, sample: Sample) -> dict[str, float | str]:
        return {"Shape of the clock, dt/nu": sample.mean_dt / p["nu"]}


@dataclass(frozen=True, eq=False)
class VarianceGammaLaw(Mixture):
    """Given the gamma time G, N(centre + skew·G, variance·G + rounding)."""

    centre: Array
    time: float | Array
    rounding: float | Array
    variance: float
    skew: float
    nu: float

    def scores(self, x: Array) -> Array:
        """The log density at ``x`` and its derivatives by centre, variance, skew and nu."""
        kinds, groups = self._groups()
        residuals, groups = np.broadcast_arrays(x - self.centre, groups)
        out = np.empty((5, *residuals.shape))
        for group, (time, rounding) in enumerate(kinds):
            rows = groups == group
            nodes = self._nodes(time, rounding, np.abs(residuals[rows]).max(initial=0.0))
            noise = float(self.skew), float(self.variance), rounding
            possible = math.isfinite(sum(noise) + nodes[1].sum() + nodes[2].sum())
            found = np.full((5, np.count_nonzero(rows)), np.nan)
            if possible:
                clock_posterior(residuals[rows], *nodes, noise, np.empty((3, len(nodes[0]))), found)
            out[:, rows] = found
        return out

    def logpdf(self, x: Array) -> Array:
        """The log density at ``x``, with nodes as far out as that move requires."""
        return np.asarray(self.scores(x)[0])

    def components(self) -> tuple[Array, Array, Array]:
        """One normal for each node of the clock."""
        kinds, groups = self._groups()
        nodes = [self._nodes(time, rounding, 0.0) for time, rounding in kinds]
        shape = len(nodes), max(len(times) for times, _, _ in nodes)
        times, weights = np.ones(shape), np.zeros(shape)
        for row, (node_times, log_weights, _) in enumerate(nodes):
            times[row, : len(node_times)] = node_times
            weights[row, : len(node_times)] = np.exp(log_weights) / np.exp(log_weights).sum()
        means = self.centre[:, None] + self.skew * times[groups]
        variances = self.variance * times[groups] + np.asarray(self.rounding)[..., None]
        return NormalMixture(weights[groups], means, variances).components()

    def mean(self) -> Array:
        """Each row's mean."""
        return self.centre + self.skew * self.time

    def var(self) -> Array:
        """Each row's variance."""
        spread = (self.variance + self.skew**2 * self.nu) * self.time + self.rounding
        return spread + np.zeros_like(self.centre)

    def sample(self, rng: np.random.Generator) -> Array:
        """One draw a row."""
        time = rng.gamma(self.time / self.nu, self.nu, len(self.centre))
        given = Normal(self.centre + self.skew * time, self.variance * time + self.rounding)
        return given.sample(rng)

    def _groups(self) -> tuple[list[list[float]], NDArray[np.intp]]:
        """The distinct pairs of time and rounding, and which of them each row has."""
        pairs = np.column_stack(np.broadcast_arrays(self.time, self.rounding))
        if len(pairs) == 1:  # the usual case, spared the cost of `unique`
            return pairs.tolist(), np.zeros(1, dtype=np.intp)
        kinds, groups = np.unique(pairs, axis=0, return_inverse=True)
        return kinds.tolist(), groups.reshape(-1)

    def _nodes(self, time: float, rounding: float, farthest: float) -> tuple[Array, Array, Array]:
        """The clock's nodes, their log weights, and those weights' derivatives by nu.

        The trapezoid rule runs in t, with G ∝ softplus(t)². That is even in log G near zero, where
        the gamma density is singular, and in √G far out, where every peak has about one width.
        """
        shape, tilt = time / self.nu, 1 + self.skew**2 * self.nu / (2 * np.float64(self.variance))
        unit = self.nu / tilt  # G = unit·softplus(t)²; given a move, its density decays at 1/unit
        peak = max(shape + farthest / np.sqrt(2 * unit * self.variance), tilt * (shape + 1))
        high = np.sqrt(peak) + 6.5 * np.sqrt(tilt)
        # Below this t the rounding term hides σ²G.
        hidden = 0.5 * np.log(1e-9 * rounding / (self.variance * unit) + 1e-30)
        low = math.sqrt(shape) - 7 if shape > 50 else min(hidden, -16.0)
        if not high - low < _MOST_NODES * _SPACING:
            high = low + _MOST_NODES * _SPACING
        if not math.isfinite(low + high):
            return np.ones(1), np.full(1, np.nan), np.zeros(1)
        t = _SPACING * np.arange(math.floor(low / _SPACING), math.ceil(high / _SPACING))
        root = np.logaddexp(0, t)
        y = root**2 / tilt
        log_weights = (
            shape * np.log(y) - y - gammaln(shape) + np.log(2 * _SPACING * expit(t) / root)
        )
        by_nu = (y - shape * (1 + np.log(y) - digamma(shape))) / self.nu
        # The nodes below the first look alike, and their weights are a geometric series.
        decay = 2 * _SPACING * shape
        log_weights[0] -= math.log(-math.expm1(-decay))
        by_nu[0] += decay / math.expm1(min(decay, 700)) / self.nu
        return y * self.nu, log_weights, by_nu


def _crowded(change: Array, sample: Sample) -> list[float]:
    """The three changes that others crowd around most.

    A slow clock makes the density a spike, like a power of 1/|x − centre|, so the likelihood has
    a local maximum in mu wherever changes crowd, as unchanged quotes do at zero.
    """
    candidates = np.unique(np.quantile(change, np.linspace(0.3, 0.7, 161), method="lower"))
    width = sample.rounding + 1e-16 * sample.scale**2
    distances = [np.log((change - centre) ** 2 + width).sum() for centre in candidates]
    return [float(centre) for centre in candidates[np.argsort(distances)[:3]]]


def _law(p: Values, rate: Array, time: float | Array, rounding: float | Array) -> VarianceGammaLaw:
    centre = rate + p["mu"] * time
    return VarianceGammaLaw(centre, time, rounding, p["sigma"] ** 2, p["skew"], p["nu"])


class _VarianceGammaLikelihood(Likelihood):
    def __init__(self, sample: Sample) -> None:
        self._sample = sample

    def scores(self, point: Array) -> tuple[Array, Array]:
        sample, p = self._sample, dict(zip(("mu", "sigma", "skew", "nu"), point, strict=True))
        out = _law(p, sample.rate, sample.dt, sample.rounding).scores(sample.outcome)
        out[1] *= sample.dt
        out[2] *= 2 * p["sigma"]
        return out[0], out[1:]
