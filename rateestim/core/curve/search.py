"""Maximum likelihood for curves, whose maxima differ in the maturities that they fit best."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from rateestim.core.curve.form import StateSpaceForm
from rateestim.core.curve.layout import Layout
from rateestim.inference.estimation import Estimate, Problem, maximum_likelihood
from rateestim.inference.kalman.likelihood import KalmanLikelihood
from rateestim.inference.kalman.system import System
from rateestim.inference.parameters import Values
from rateestim.inference.space import SearchSpace
from rateestim.numerics.arrays import Array
from rateestim.numerics.threads import one_thread

_MOST_ROUNDS = 5


def likelihood_of(
    form: StateSpaceForm, layout: Layout, y: Array, maturities: Array, dt: float
) -> KalmanLikelihood:
    """The likelihood of yields in decimals."""
    return KalmanLikelihood(partial(_system, form, layout, maturities, dt), y)


def _system(
    form: StateSpaceForm, layout: Layout, maturities: Array, dt: float, points: Any
) -> System:
    p = layout.arrays(points)
    return System(*form._measurement(p, maturities), 0.0, form._transition(p, dt))


def search(
    likelihood: KalmanLikelihood,
    space: SearchSpace,
    starts: Callable[[], Sequence[Values]],
    n_factors: int,
    cov_type: str,
    start: Values | None,
) -> Estimate:
    """Search from the starts, and then from variations on the best for as long as that helps."""
    with one_thread():
        best = maximum_likelihood(Problem(likelihood, space, starts), cov_type, start)
        for _ in range(_MOST_ROUNDS if any(name.startswith("error") for name in space.free) else 0):
            others = [best.values, *_variations(best.values, n_factors)]
            found = maximum_likelihood(Problem(likelihood, space, others.copy), cov_type)
            gain = found.llobs.sum() - best.llobs.sum()
            best = found if gain > 0.01 or not best.converged else best
            if gain <= 0.01 and best.converged:
                break
    return best


def _variations(best: Values, n_factors: int) -> list[Values]:
    """N factors can fit about n maturities closely. Move each of those to a neighbour."""
    names = [name for name in best if name.startswith("error")]
    errors = np.array([best[name] for name in names])
    padded = np.concatenate([[np.inf], errors, [np.inf]])
    dips = np.flatnonzero((errors <= padded[:-2]) & (errors <= padded[2:]))
    starts = []
    for dip in dips[np.argsort(errors[dips])][:n_factors]:
        for other in (dip - 1, dip + 1):
            if 0 <= other < len(names) and errors[other] > 2 * errors[dip]:
                swapped = {names[dip]: errors[other], names[other]: errors[other] / 10}
                starts.append(best | swapped)
    return starts
