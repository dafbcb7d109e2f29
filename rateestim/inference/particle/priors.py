"""Priors: independent normals on scales that have no limits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from rateestim.exceptions import ParameterError
from rateestim.numerics.arrays import Array

LEVEL = 0.9
TAILS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
LINEAR, LOG, LOGIT = range(3)
# The columns of the table that the kernels read: a row a free parameter.
CENTRE, DEVIATION, SCALE, CEILING, PARTNER, TILT, SLOT = range(7)


class Prior(NamedTuple):
    """A normal law, on the parameter's ``scale``, with 90% of it from ``lower`` to ``upper``.

    Attributes
    ----------
    ceiling : float
        On the logit scale, the parameter lies between 0 and this.
    partner, tilt : str and float
        The centre moves by ``tilt`` for each unit by which ``partner`` leaves its own centre.
    """

    lower: float
    upper: float
    scale: int = LINEAR
    ceiling: float = 1.0
    partner: str | None = None
    tilt: float = 0.0

    def unconstrained(self, value: float) -> float:
        """A value on the scale of the normal."""
        if self.scale == LINEAR:
            return value
        return math.log(value if self.scale == LOG else value / (self.ceiling - value))


def drift_priors(level: Array, change: Array, dt: float) -> dict[str, Prior]:
    """Priors of κ and θ in a drift κ(θ − level)dt. As in a fit, κ may be negative."""
    spread = math.sqrt(level.var() + np.mean(change**2)) or 1.0
    # The speed at which changes of this size would keep the level as spread out as it is.
    speed = (float(np.mean(change**2)) or 1.0) / (2 * spread**2) / dt
    centre = float(level.mean())
    return {
        "kappa": Prior(-speed, 3 * speed),
        "theta": Prior(centre - 3 * spread, centre + 3 * spread),
    }


def with_choices(
    defaults: Mapping[str, Prior], chosen: Any, free: Sequence[str]
) -> dict[str, Prior]:
    """The free parameters' priors, with the user's intervals in place of the defaults."""
    priors = {name: defaults[name] for name in free}
    if chosen is not None and not isinstance(chosen, Mapping):
        raise ParameterError(f"priors must map names to intervals (lower, upper), not {chosen!r}.")
    for name, interval in (chosen or {}).items():
        if name not in priors:
            raise ParameterError(
                f"priors names {name!r}, but the parameters to learn are "
                f"{', '.join(free) or 'none'}."
            )
        scale, ceiling = priors[name].scale, priors[name].ceiling
        least, most = -math.inf if scale == LINEAR else 0, ceiling if scale == LOGIT else math.inf
        try:
            lower, upper = (float(end) for end in interval)
        except (TypeError, ValueError):
            lower = upper = math.nan
        if not least < lower < upper < most:
            raise ParameterError(
                f"The prior of {name} must be its 90% interval, a pair with {least:g} < lower < "
                f"upper < {most:g}, not {interval!r}. To hold it at one value, use fixed."
            )
        priors[name] = Prior(lower, upper, scale, ceiling)
    return priors


def as_table(priors: Mapping[str, Prior], names: Sequence[str]) -> Array:
    """The priors as numbers; ``names`` are all the model's parameters, in order."""
    table, free = np.zeros((len(priors), SLOT + 1)), list(priors)
    for row, (name, prior) in zip(table, priors.items(), strict=True):
        lower, upper = prior.unconstrained(prior.lower), prior.unconstrained(prior.upper)
        row[CENTRE], row[DEVIATION] = (lower + upper) / 2, (upper - lower) / (2 * ndtri(TAILS[1]))
        row[SCALE], row[CEILING], row[SLOT] = prior.scale, prior.ceiling, names.index(name)
        if prior.partner in free:  # which comes earlier, so its row is already filled
            row[PARTNER] = partner = free.index(prior.partner)
            row[TILT] = prior.tilt * table[partner, DEVIATION]
    return table


def constrained(table: Array, u: Array) -> Array:
    """The parameters whose unconstrained values are ``u``, which has one on each last index."""
    scale, positive = table[:, SCALE], np.exp(np.minimum(u, 700))
    bounded = table[:, CEILING] * expit(u)
    return np.where(scale == LOG, positive, np.where(scale == LOGIT, bounded, u))


def values_at(points: Array, held: Array, table: Array) -> Array:
    """Every parameter, a row each, at ``points`` on the standardised scales of the priors."""
    partners = points[table[:, PARTNER].astype(int)].T
    u = table[:, CENTRE] + table[:, DEVIATION] * points.T + table[:, TILT] * partners
    values = np.repeat(held[:, None], points.shape[1], axis=1)
    values[table[:, SLOT].astype(int)] = constrained(table, u).T
    return values


def coordinates_of(values: Array, table: Array) -> Array:
    """The inverse of `values_at`. Values at the end of a range are brought just inside."""
    points = np.zeros((len(table), values.shape[1]))
    for k, row in enumerate(table):
        u = values[int(row[SLOT])]
        if row[SCALE] != LINEAR:
            u = np.maximum(u / row[CEILING], 1e-6)
            u = np.log(u) if row[SCALE] == LOG else logit(np.minimum(u, 1 - 1e-6))
        points[k] = (u - row[CENTRE] - row[TILT] * points[int(row[PARTNER])]) / row[DEVIATION]
    return points
