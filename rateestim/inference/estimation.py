"""Maximum likelihood for any model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from rateestim.core.short_rate.dynamics import Dynamics, State
from rateestim.core.short_rate.steps import Sample
from rateestim.exceptions import BoundaryWarning, ConvergenceWarning, FitError, RateEstimWarning
from rateestim.inference.covariance import covariance
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Values, check_held
from rateestim.inference.space import SearchSpace
from rateestim.numerics.arrays import Array
from rateestim.series.text import listed


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a method of estimation hands back.

    Attributes
    ----------
    values : dict
        Every parameter, held ones too.
    free : list of str
        The names of the estimated ones.
    llobs : ndarray
        Each step's log density.
    covariance : callable
        Returns the free parameters' covariance and the names of any that are not identified. It
        runs only when standard errors are asked for, and must pickle.
    marginal : bool
        Whether ``llobs`` integrate over the parameters, and so do not compare with maximised ones.
    states : tuple of two dicts, optional
        The states before and after the sample, where the method has found them already.
    details : dict of ndarray
        Whatever else the method's own class of results shows. It is saved with the model.
    """

    values: Values
    free: list[str]
    llobs: Array
    covariance: Callable[[], tuple[Array, list[str]]]
    cov_type: str
    method: str = "maximum likelihood"
    converged: bool = True
    warnings: list[RateEstimWarning] = field(default_factory=list)
    marginal: bool = False
    states: tuple[State, State] | None = None
    details: dict[str, Array] = field(default_factory=dict)


def maximum_likelihood(
    model: Dynamics, sample: Sample, space: SearchSpace, cov_type: str, start: Values | None = None
) -> Estimate:
    """Fit ``model`` from its own starts, or from ``start`` alone where that is possible."""
    _keep_freed_memory()
    likelihood = model._likelihood(sample)
    u, converged = _search(model, sample, likelihood, space, start, rough=False)
    return estimate_at(likelihood, space, u, cov_type, converged=converged)


def estimate_at(
    likelihood: Likelihood, space: SearchSpace, u: Array, cov_type: str, *, converged: bool = True
) -> Estimate:
    """The estimate that lies at coordinates ``u``."""
    point = space.point(u)
    with np.errstate(all="ignore"):
        llobs = likelihood.rows(point)
    if not math.isfinite(llobs.sum()):
        raise FitError(
            f"Step {np.argmin(np.isfinite(llobs)) + 1} of the series has no finite log density at "
            f"{space.values(point)}. Check any held parameters, and that row."
        )
    warnings: list[RateEstimWarning] = []
    if not converged:
        found.append(
            ConvergenceWarning(
                "The optimiser did not converge, so the estimates may not be a maximum. Try a "
                "simpler model, or hold a parameter with fixed=."
            )
        )
    if binding := [space.labels[row] for row in space.binding(u)]:
        limits = listed(binding, most=len(binding))
        found.append(
            BoundaryWarning(
                f"The fit lies on {limits}. Standard errors take that as known, "
                "and a parameter that it pins has none."
            )
        )
    return Estimate(
        space.values(point),
        space.free,
        llobs,
        partial(covariance, likelihood, space, u, cov_type),
        cov_type,
        converged=converged,
        warnings=found,
    )


def rough_fit(model: Dynamics, sample: Sample, held: Values) -> Values:
    """A simpler model's estimates, as a start; it holds those of ``held`` that it has."""
    parameters, constraints = model.define_parameters(sample), model.define_constraints()
    shared = {p.name: held[p.name] for p in parameters if p.name in held}
    space = SearchSpace(
        parameters, constraints, check_held(shared | model._held_by_options(), parameters, ())
    )
    u, _ = _search(model, sample, model._likelihood(sample), space, None, rough=True)
    return space.values(space.point(u))


def _search(
    model: Dynamics,
    sample: Sample,
    likelihood: Likelihood,
    space: SearchSpace,
    start: Values | None,
    *,
    rough: bool,
) -> tuple[Array, bool]:
    if not space.free:
        return np.empty(0), True
    solution = model._closed_form(sample, space.held)
    if solution is not None:
        return space.coordinates(solution), True

    from rateestim.inference.optimiser.search import (
        maximise,  # a closed form need not wait for numba
    )

    if start is not None and start.keys() >= set(space.free):
        try:
            climb = maximise(likelihood, space, [start])
        except FitError:
            pass  # the new data rule the old estimates out: start afresh
        else:
            if climb.converged:
                return climb.u, True
    starts, variations = (
        model.starting_values(sample, space.held),
        partial(model._variations, sample),
    )
    climb = maximise(likelihood, space, starts, variations, rough=rough)
    return climb.u, climb.converged


@cache
def _keep_freed_memory() -> None:
    """Halve the time of a long fit, by letting each evaluation reuse the memory of the last.

    glibc hands freed memory back, to fault in again page by page, once it exceeds twice the largest
    block that was ever freed, up to 32 MB. So free such a block, untouched. Elsewhere this does
    nothing.
    """
    np.empty(31 << 20, dtype=np.uint8)
