"""A normal step that has one normal jump at most."""

from __future__ import annotations

import numpy as np

from rateestim.distributions.normal import Normal, NormalMixture
from rateestim.numerics.arrays import Array


class OneJump(NormalMixture):
    """A mixture of a calm normal and one with a jump, quicker to simulate than any mixture is."""

    @classmethod
    def of(
        cls,
        centre: Array,
        variance: float | Array,
        chance: Array,
        jump_mean: float,
        jump_std: float,
    ) -> OneJump:
        """The law that has a jump with probability ``chance``."""
        pairs = (
            (1 - chance, chance),
            (centre, centre + jump_mean),
            (variance, variance + jump_std**2),
        )
        return cls(*(np.array(pair).T for pair in pairs))

    def mean(self) -> Array:
        """Each row's mean."""
        calm, jumped = self.means.T
        return np.asarray(calm + self.weights[..., 1] * (jumped - calm))

    def var(self) -> Array:
        """Each row's variance."""
        (calm, jumped), (stays, jumps) = self.means.T, self.weights.T
        within = stays * self.variances[..., 0] + jumps * self.variances[..., 1]
        return np.asarray(within + stays * jumps * (jumped - calm) ** 2)

    def sample(self, rng: np.random.Generator) -> Array:
        """One draw a row."""
        is_calm = self.weights[..., 0] >= rng.random(len(self.means))
        mean, variance = (
            np.where(is_calm, part[..., 0], part[..., 1]) for part in (self.means, self.variances)
        )
        return Normal(mean, variance).sample(rng)
