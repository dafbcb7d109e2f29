"""Say when the particles cannot be trusted.

They fail in two ways. One step may leave nearly all the weight on a few of them. Or, where the
model fits early and late rows with very different parameters, the posterior may move faster than
the cloud can follow: its effective size stays high while it settles, narrowly, in the wrong place.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from rateestim.core.short_rate.dynamics import Dynamics
from rateestim.core.short_rate.steps import Sample
from rateestim.exceptions import AccuracyWarning, RateEstimWarning
from rateestim.inference.estimation import Estimate
from rateestim.inference.optimiser.search import LocalSearch
from rateestim.inference.space import SearchSpace

_FEWEST_EFFECTIVE, _LEAST_EFFECTIVE_SHARE = 100, 0.05
_FALSE_ALARMS = 1e-4
# The comparison with the likelihood reads every row, so updates repeat it only now and then.
_GROWTH_BETWEEN_CHECKS = 1.05


def audited(estimate: Estimate, model: Dynamics, sample: Sample) -> Estimate:
    """``estimate``, with a warning for each kind of failure that it shows."""
    details, found = estimate.details, list[RateEstimWarning]()
    ess, size = details["ess"], details["cloud"].shape[1]
    if ess.min(initial=size) < min(_FEWEST_EFFECTIVE, _LEAST_EFFECTIVE_SHARE * size):
        found.append(
            AccuracyWarning(
                f"At step {ess.argmin() + 1} the {size:,} particles were worth only "
                f"{ess.min():.0f}, so the likelihood is noisy and any intervals may be too narrow. "
                "Raise n_particles, or use maximum likelihood."
            )
        )
    if estimate.free:
        checked, shortfall = details.get("audit", (0, 0.0))
        if len(sample) >= _GROWTH_BETWEEN_CHECKS * checked:
            checked, shortfall = len(sample), _shortfall(estimate, model, sample)
        details = details | {"audit": np.array([checked, shortfall])}
        if 2 * shortfall > chdtri(len(estimate.free), _FALSE_ALARMS):
            found.append(
                AccuracyWarning(
                    f"After {checked:.0f} steps the posterior means score {shortfall:.0f} below "
                    "the nearest maximum of the likelihood. Unless the priors are meant to hold "
                    "them there, the particles have lost the posterior, as they do when the "
                    "parameters drift over time, and the marginal likelihood is too low. Use "
                    "maximum likelihood, or try a lower discount or a shorter series."
                )
            )
    return replace(estimate, warnings=found, details=details)


def _shortfall(estimate: Estimate, model: Dynamics, sample: Sample) -> float:
    held = {name: value for name, value in estimate.values.items() if name not in estimate.free}
    space = SearchSpace(model.define_parameters(sample), model.define_constraints(), held)
    with np.errstate(all="ignore"):
        search = LocalSearch(model._likelihood(sample), space, space.coordinates(estimate.values))
        at_means = search.llf
        if not math.isfinite(at_means):
            return math.inf
        search.ascend(0.1)
    return search.llf - at_means
