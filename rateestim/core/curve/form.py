"""What a curve model says about itself: its state-space form, in decimals and years."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rateestim.core.curve.layout import Arrays, Block
from rateestim.inference.kalman.system import Filtered, System, Transition, kalman_filter
from rateestim.numerics.arrays import Array, covariance_root


class Drift(NamedTuple):
    """The factors' drift, ``constant`` − ``kappa``·x."""

    constant: Array
    kappa: Array


class Pricing(NamedTuple):
    """An arbitrage-free model in continuous time: r = ``offset`` + ``weights``·x.

    The noise of x is ``sigma`` dW; with ``square_root``, times √x.
    """

    offset: float
    weights: Array
    sigma: Array
    real_world: Drift
    risk_neutral: Drift
    square_root: bool = False


class StateSpaceForm(ABC):
    """Yields a(τ) + b(τ)·x + error, of at most three factors x.

    `_measurement` and `_transition` are called on complex parameters, with an axis in front, to
    find their derivatives. So they must be analytic.
    """

    @property
    @abstractmethod
    def _factor_names(self) -> Sequence[str]:
        """A name for each factor."""

    @abstractmethod
    def _blocks(self) -> Sequence[Block]:
        """The parameters, but for the errors."""

    @abstractmethod
    def _measurement(self, p: Arrays, maturities: Array) -> tuple[Any, Any]:
        """The intercepts a(τ), and the loadings b(τ) with a row a maturity."""

    @abstractmethod
    def _transition(self, p: Arrays, dt: float) -> Transition:
        """How the factors move over ``dt``, and their stationary law."""

    @abstractmethod
    def _starts(self, y: Array, maturities: Array, dt: float, held: Arrays) -> Sequence[Arrays]:
        """Where the optimiser starts. ``held`` has any arrays that are held whole."""

    def _pricing(self, p: Arrays) -> Pricing | None:
        """The dynamics under both measures; None for a model that allows arbitrage."""
        return None

    def _nests_in(self, other: Any) -> bool:
        """Whether this is a special case of ``other``, of the same class, with nothing held."""
        return True

    def _check_options(self) -> None:  # noqa: B027
        """Raise a ParameterError for an option of the model's own that is not valid."""

    def _filter(self, system: System, y: Array, smooth: bool = False) -> Filtered:
        """The factors on each date."""
        return kalman_filter(system, y, smooth=smooth)

    def _draw_factors(self, p: Arrays, x: Array, dt: float, rng: np.random.Generator) -> Array:
        """Each path's factors one step on; ``x`` has a row a path."""
        move = self._transition(p, dt)
        return move.constant + x @ move.matrix.T + normal_draws(move.noise, len(x), rng)


def normal_draws(covariance: Array, n: int, rng: np.random.Generator) -> Array:
    """``n`` rows with mean 0, even if the covariance is singular."""
    return rng.standard_normal((n, len(covariance))) @ covariance_root(covariance).T
