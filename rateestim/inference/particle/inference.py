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
from rateestim.inference.particle.priors import SLOT, as_table, values_at, with_choices
from rateestim.inference.particle.renewal import Renewal
from rateestim.inference.particle.sequential import ExactSweep, first_draws
from rateestim.inference.particle.sweep import Sweep, weights_of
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
    point, size = space.held_point, math.ceil(n_particles / (2 * WIDTH)) * 2 * WIDTH
    if model.exact and len(priors):
        details = first_draws(len(priors), n_particles, rng)
    else:
        coordinates = rng.standard_normal((len(priors), size))
        drawn = dict(zip(space.names, values_at(coordinates, point, priors), strict=True))
        states = model.first_states(drawn, rng)
        details = {"cloud": np.vstack([coordinates, states, np.zeros(size), np.ones(size)])}
    return details | {
        "point": point,
        "priors": priors,
        "shrinkage": np.array([(3 * discount - 1) / (2 * discount)]),
        "key": rng.integers(2**53, size=1).astype(float),
    }


def learn(model: ParticleModel, details: Details, names: Sequence[str], n_threads: int) -> Estimate:
    """Take in those of the model's steps that ``details`` has not seen."""
    point, priors = details["point"], details["priors"]
    if "renewal" in details and model.exact:
        sweep = ExactSweep(model.exact, details, n_threads)
        found = sweep.run(details.get("log_densities", np.empty(0)), len(model.steps))
        details = details | sweep.details
    else:
        found, details = _by_liu_and_west(model, details, n_threads)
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


def _by_liu_and_west(
    model: ParticleModel, details: Details, n_threads: int
) -> tuple[Details, Details]:
    point, priors, cloud, renewal = details["point"], details["priors"], details["cloud"], None
    shrinkage, key = float(details["shrinkage"][0]), int(details["key"][0])
    if model.log_likelihood and len(priors):
        anchor = details.get("anchor")
        renewal = Renewal(model.log_likelihood, point, priors, cloud.shape[1], key, anchor)
    sweep = Sweep(model, cloud, point, priors, shrinkage, key, renewal)
    found = sweep.run(details.get("log_densities", np.empty(0)), n_threads)
    return found, details | {"cloud": sweep.cloud} | ({"anchor": renewal.anchor} if renewal else {})


def posterior_draws(details: Details) -> tuple[Array, Array]:
    """The free parameters of each particle, a row a parameter, and the particles' weights."""
    cloud, priors = details["cloud"], details["priors"]
    values = values_at(cloud[: len(priors)], details["point"], priors)
    return values[priors[:, SLOT].astype(int)], weights_of(cloud)


def _covariance(details: Details) -> tuple[Array, list[str]]:
    draws, weights = posterior_draws(details)
    return np.atleast_2d(np.cov(draws, aweights=weights, ddof=0)), []
