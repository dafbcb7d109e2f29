"""Parameters drawn from the sampling distribution of their estimates."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rateestim.inference.parameters import Values
from rateestim.inference.space import SearchSpace
from rateestim.numerics.arrays import Array

_CANDIDATES_A_DRAW = 50


def parameter_draws(
    space: SearchSpace,
    values: Values,
    covariance: Array,
    n_draws: int,
    rng: np.random.Generator,
    persistence: Callable[[Values], float] | None = None,
    n_steps: int | None = None,
) -> list[Values]:
    """Normal draws in the optimiser's coordinates, within its limits.

    A parameter that has no standard error stays at its estimate.

    Parameters
    ----------
    persistence : callable, optional
        The share ρ of a deviation that is left after one step. If the estimate has ρ < 1, so has
        every draw.
    n_steps : int, optional
        The size of the sample. The draws then make up Kendall's (1954) bias of ρ, −(1 + 3ρ)/n.
    """
    if not space.free:
        return [values]
    centre = space.coordinates(values)
    to_coordinates = np.linalg.inv(space.jacobian(space.point(centre))[space.free_slots])
    spread = to_coordinates @ np.nan_to_num(covariance) @ to_coordinates.T
    sizes = np.sqrt(np.maximum(spread.diagonal(), 1e-300))
    eigenvalues, directions = np.linalg.eigh(spread / np.outer(sizes, sizes))
    root = sizes[:, None] * directions * np.sqrt(np.maximum(eigenvalues, 0))

    def at(u: Array) -> Values:
        return space.values(space.point(u))

    if persistence is None or not (rho := persistence(values)) < 1:
        persistence = None
    elif n_steps:
        slopes = np.array([persistence(at(centre + 1e-4 * axis)) - rho for axis in root.T]) / 1e-4
        if slopes.any():
            lift = min((1 + 3 * rho) / n_steps, 1 - rho)
            centre = centre + root @ slopes * lift / (slopes @ slopes)
    candidates = centre + rng.standard_normal((_CANDIDATES_A_DRAW * n_draws, len(centre))) @ root.T
    slack = 1e-9 * np.abs(space.normals) @ np.abs(centre)
    draws = []
    for u in candidates[(candidates @ space.normals.T <= space.limits + slack).all(axis=1)]:
        if persistence is None or persistence(at(u)) < 1:
            draws.append(at(u))
        if len(draws) == n_draws:
            break
    return draws or [values]
