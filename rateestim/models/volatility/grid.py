"""The grid of log variances, and the chain that moves on it. Both follow from the parameters.

Node x, a whole number, stands for h = ``vol_mean`` + spacing·x. The spacing is a smooth function
of ``vol_sigma``, so the likelihood is smooth too, and the units of the data do not matter.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rateestim.core.short_rate.dynamics import State
from rateestim.exceptions import InputError, ParameterError
from rateestim.inference.parameters import Values
from rateestim.models.volatility.band import Band, make_band
from rateestim.numerics.arrays import Array
from rateestim.numerics.simd import WIDTH

# The spacing that a shock needs, in vol_sigma, and the one that an observation needs. Saved states
# count in nodes, so these two are part of the file format.
_SHOCK_SPACING, _OBSERVATION_SPACING = 0.9, 0.72
# The product of two probabilities this many standard deviations out still fits in a float.
_MOST_DEVIATIONS = 26.0
_MOST_NODES_A_SIDE = 4000
LEAST_SIGMA = 0.01  # of a search
_LARGEST_LOG = 300.0


class Accuracy(NamedTuple):
    """How fine a grid is, and how much of each normal law's tails it keeps.

    Attributes
    ----------
    coarseness : float
        Multiplies the spacing.
    deviations, margin, most : float
        Tails are kept to this many standard deviations, plus a margin in log variance, but to no
        more than ``most`` standard deviations in all.
    """

    coarseness: float
    deviations: float
    margin: float
    most: float

    def reach(self, deviation: float) -> float:
        """How many standard deviations are kept of a law of h that has this one."""
        return min(self.deviations + self.margin / deviation, self.most)


# Scores must be ready for any move. A search knows its sample, and its result is checked.
SCORING = Accuracy(1.0, 7.0, 20.0, _MOST_DEVIATIONS)
SEARCHING = Accuracy(1.0, 6.25, 1.5, 10.0)
LEARNING = Accuracy(1.4, 5.5, 1.5, 9.0)
SCOUTING = Accuracy(1.5, 4.5, 1.5, 7.5)


class Chain(NamedTuple):
    """The chain on the nodes, x′ ~ N(persistence·x + lift·s′, deviation²), as kernels take it.

    Attributes
    ----------
    growth : ndarray
        exp(h) at each node, over its value at the long-run mean of h.
    reach : float
        The longest shock, in nodes.
    negligible : float
        The filtered probability below which the ends of the grid are left out.
    """

    nodes: Array
    growth: Array
    regimes: int
    persistence: float
    lift: float
    deviation: float
    stay_low: float
    stay_high: float
    reach: float
    negligible: float


class Grid:
    """The nodes and the chain for the parameters ``p``."""

    def __init__(self, p: Values, accuracy: Accuracy) -> None:
        self.p = p
        kappa, sigma, shift = p["vol_kappa"], p["vol_sigma"], p.get("vol_shift", 0.0)
        finest = math.hypot(1 / (_SHOCK_SPACING * sigma), 1 / _OBSERVATION_SPACING)
        self.spacing = spacing = accuracy.coarseness / finest
        self._spacing_elasticity = (_SHOCK_SPACING * sigma * finest) ** -2
        spread = sigma / math.sqrt(kappa * (2 - kappa))
        self._spread, self._shift = spread / spacing, shift / spacing
        # A negative persistence overshoots the regimes' means.
        overshoot = self._shift * max(kappa - 1, 0.0) / (2 - kappa)
        side = min(accuracy.reach(spread) * self._spread + overshoot, _MOST_NODES_A_SIDE)
        top = side + min(self._shift, _MOST_NODES_A_SIDE)
        first, size = -math.ceil(side), math.ceil((side + top + 1) / WIDTH) * WIDTH
        nodes = first + np.arange(size, dtype=np.float64)
        reach, lift_of_mean = accuracy.reach(sigma), shift * long_run_high(p)
        self.long_run_mean = p["vol_mean"] + lift_of_mean
        self.chain = Chain(
            nodes,
            bounded_exp(spacing * nodes - lift_of_mean),
            2 if "vol_shift" in p else 1,
            1 - kappa or 1e-16,  # the band divides by it
            kappa * self._shift,
            sigma / spacing,
            p.get("stay_low", 1.0),
            p.get("stay_high", 0.0),
            reach * sigma / spacing,
            math.exp(-(reach**2) / 2),
        )

    def log_variance(self, nodes: Array) -> Array:
        """The h for which ``nodes`` stand."""
        return self.p["vol_mean"] + self.spacing * nodes

    def band(self, *, backward: bool = False) -> Band:
        """The transition probabilities, laid out for a pass in one direction."""
        chain = self.chain
        slopes = (-chain.persistence, 1.0) if backward else (1.0, -chain.persistence)
        lifts = np.array([0.0, chain.lift][: chain.regimes])
        return make_band(chain.nodes, *slopes, lifts, chain.deviation, chain.reach)

    def start(self) -> Array:
        """The probabilities before the first step: one row a regime, one column a node."""
        return np.asarray(self._odds()[:, None] * self._start_given_regime()[1])

    def place(self, state: State) -> tuple[Array, int]:
        """A state's probabilities, padded to whole blocks, and the index of their first node."""
        probabilities, nodes = state["probabilities"], self.chain.nodes
        columns = np.arange(probabilities.shape[1]) + int(state["first_node"][0] - nodes[0])
        on_grid = (columns >= 0) & (columns < len(nodes))
        if len(probabilities) != self.chain.regimes or not on_grid.any():
            raise InputError("The model's state does not belong to its parameters. Fit it again.")
        first, last = (int(columns[on_grid][end]) // WIDTH * WIDTH for end in (0, -1))
        padded = np.zeros((len(probabilities), last + WIDTH - first))
        padded[:, columns[on_grid] - first] = probabilities[:, on_grid]
        return padded, first

    def start_slopes(self) -> dict[str, Array]:
        """The derivatives of `start` by the parameters that move it."""
        p, odds, (z, given) = self.p, self._odds()[:, None], self._start_given_regime()
        kappa, elasticity = p["vol_kappa"], self._spacing_elasticity
        by_log_spread = odds * given * (z * z - 1)
        by_shift = odds * given * z / self._spread
        by_shift[0] = 0.0
        slopes = {
            "vol_kappa": by_log_spread * (kappa - 1) / (kappa * (2 - kappa)),
            "vol_sigma": (by_log_spread * (1 - elasticity) - by_shift * self._shift * elasticity)
            / p["vol_sigma"],
        }
        if self.chain.regimes == 2:
            by_high = given * [[-1.0], [1.0]] / (2 - p["stay_low"] - p["stay_high"])
            slopes["vol_shift"] = by_shift / self.spacing
            slopes["stay_low"], slopes["stay_high"] = -odds[0] * by_high, odds[1] * by_high
        return slopes

    def chain_slopes(self) -> dict[str, tuple[float, ...]]:
        """The derivatives of spacing, persistence, lift, deviation and the two stays."""
        chain, sigma = self.chain, self.p["vol_sigma"]
        stretch = self._spacing_elasticity / sigma
        by_sigma = chain.deviation * (1 / sigma - stretch)
        return {
            "vol_kappa": (0.0, -1.0, self._shift, 0.0, 0.0, 0.0),
            "vol_sigma": (self.spacing * stretch, 0.0, -chain.lift * stretch, by_sigma, 0.0, 0.0),
            "vol_shift": (0.0, 0.0, self.p["vol_kappa"] / self.spacing, 0.0, 0.0, 0.0),
            "stay_low": (0.0, 0.0, 0.0, 0.0, 1.0, 0.0),
            "stay_high": (0.0, 0.0, 0.0, 0.0, 0.0, 1.0),
        }

    def _odds(self) -> Array:
        high = long_run_high(self.p)
        return np.array([1 - high, high][: self.chain.regimes])

    def _start_given_regime(self) -> tuple[Array, Array]:
        means = np.arange(self.chain.regimes)[:, None] * self._shift
        z = (self.chain.nodes - means) / self._spread
        exponent = np.maximum(z * z / -2, -2 * _LARGEST_LOG)
        return z, np.exp(exponent) / (self._spread * math.sqrt(2 * math.pi))


def bounded_exp(x: Array) -> Array:
    """eˣ, kept so far from overflow that two of them can be multiplied."""
    return np.exp(np.minimum(np.maximum(x, -_LARGEST_LOG), _LARGEST_LOG))


def long_run_high(p: Values) -> float:
    """The share of steps spent in the high regime."""
    leave_low, leave_high = 1 - p.get("stay_low", 1.0), 1 - p.get("stay_high", 0.0)
    return leave_low / (leave_low + leave_high)


def check_representable(held: Values) -> None:
    """Refuse held values at which the log variance has no long-run law, or no grid."""
    if held.get("vol_kappa") in (0, 2) or held.get("vol_sigma") == 0:
        raise ParameterError(
            "The log variance starts from its long-run law, which needs 0 < vol_kappa < 2 and "
            "vol_sigma > 0. Hold them just inside, such as vol_kappa=1e-5 or vol_sigma=0.01."
        )
    if held.get("stay_low") == held.get("stay_high") == 1:
        raise ParameterError(
            "With stay_low and stay_high both 1 the regimes have no long-run odds. Hold one "
            "below 1, or use regimes=1."
        )
    sigma, widest = held.get("vol_sigma", 1.0), _MOST_NODES_A_SIDE // 2
    too_wide = sigma < LEAST_SIGMA and held.get("vol_shift", 0) > widest * sigma
    if too_wide or not 1e-100 < sigma <= 50:
        raise ParameterError(
            f"No grid spans these values: vol_sigma must be at most 50 and, below {LEAST_SIGMA}, "
            f"at least vol_shift/{widest}. Check the held values."
        )
