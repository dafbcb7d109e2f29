"""Begin particle learning, or go on with it, and hand back an `Estimate`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rateestim.inference.estimation import Estimate
from rateestim.inference.parameters import Values
from rateestim.inference.particle.contract import ParticleModel
from rateestim.inference.particle.priors import SLOT, as_table, with_choices
from rateestim.inference.particle.renewal import Renewal
from rateestim.inference.particle.sweep import Sweep, parameters_of, weights_of
from rateestim.inference.space import SearchSpace
from rateestim.numerics.arrays import Array
from rateestim.numerics.simd import WIDTH

Details = dict[str, Array]


def begin(
    model: ParticleModel,
    space: SearchSpace,
    chosen_priors: Any,
    n_particles: int,
    discount: float,
    rng: np.random.Generator,
) -> Details:
    """The particles before the first step, and all that is needed to move them."""
    priors = as_table(with_choices(model.priors, chosen_priors, space.free), space.names)
    size = math.ceil(n_particles / (2 * WIDTH)) * 2 * WIDTH
    point = space.held_point
    coordinates = rng.standard_normal((len(priors), size))
    drawn = dict(zip(space.names, parameters_of(coordinates, point, priors), strict=True))
    states = model.first_states(drawn, rng)
    return {
        "cloud": np.vstack([coordinates, states, np.zeros(size), np.ones(size)]),
        "point": point,
        "priors": priors,
        "shrinkage": np.array([(3 * discount - 1) / (2 * discount)]),
        "key": rng.integers(2**53, size=1).astype(float),
    }


def learn(model: ParticleModel, details: Details, names: Sequence[str], n_threads: int) -> Estimate:
    """Take in those of the model's steps that ``details`` has not seen."""
    point, priors = details["point"], details["priors"]
    shrinkage, key = float(details["shrinkage"][0]), int(details["key"][0])
    cloud, renewal = details["cloud"], None
    if model.log_likelihood and len(priors):
        anchor = details.get("anchor")
        renewal = Renewal(model.log_likelihood, point, priors, cloud.shape[1], key, anchor)
    sweep = Sweep(model, cloud, point, priors, shrinkage, key, renewal)
    found = sweep.run(details.get("log_densities", np.empty(0)), n_threads)
    details = details | {"cloud": sweep.cloud} | ({"anchor": renewal.anchor} if renewal else {})
    for name, rows in found.items():
        details[name] = np.concatenate([details.get(name, rows[:0]), rows])
    draws, weights = posterior_draws(details)
    free = [names[slot] for slot in priors[:, SLOT].astype(int)]
    means = np.einsum("ki,i->k", draws, weights)
    values: Values = dict(zip(names, point.tolist(), strict=True))
    return Estimate(
        values | dict(zip(free, means.tolist(), strict=True)),
        free,
        details["log_densities"],
        partial(_covariance, details),
        "posterior",
        method="particle learning" if free else "particle filter",
        marginal=bool(free),
        details=details,
    )


def posterior_draws(details: Details) -> tuple[Array, Array]:
    """The free parameters of each particle, a row a parameter, and the particles' weights."""
    cloud, priors = details["cloud"], details["priors"]
    values = parameters_of(cloud, details["point"], priors)
    return values[priors[:, SLOT].astype(int)], weights_of(cloud)


def _covariance(details: Details) -> tuple[Array, list[str]]:
    draws, weights = posterior_draws(details)
    return np.atleast_2d(np.cov(draws, aweights=weights, ddof=0)), []
