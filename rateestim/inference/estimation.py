"""Maximum likelihood, for any problem that is set out as a likelihood and its starts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from rateestim.exceptions import BoundaryWarning, ConvergenceWarning, FitError, RateEstimWarning
from rateestim.inference.covariance import covariance
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Values
from rateestim.inference.space import SearchSpace
from rateestim.numerics.arrays import Array
from rateestim.series.text import listed


class Problem(NamedTuple):
    """A likelihood to maximise over a space.

    Attributes
    ----------
    starts : callable
        Returns the values from which to search. Finding them may itself take a fit.
    variations : callable
        A second round of starts, made from the best maximum of the first.
    closed_form : callable
        Returns the maximum where it needs no search, and otherwise None.
    """

    likelihood: Likelihood
    space: SearchSpace
    starts: Callable[[], Iterable[Values]]
    variations: Callable[[Values], Iterable[Values]] = lambda best: ()
    closed_form: Callable[[], Values | None] = lambda: None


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
        runs only when standard errors are asked for, or the estimate is pickled.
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
    states: tuple[dict[str, Array], dict[str, Array]] | None = None
    details: dict[str, Array] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        """Plain data: the covariance itself, and not the likelihood that would give it."""
        found = self.covariance() if self.free else (np.empty((0, 0)), [])
        return vars(self) | {"covariance": found}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"warnings" if k == "concerns" else k: v for k, v in state.items()})
        if not callable(self.covariance):
            vars(self)["covariance"] = partial(known, *state["covariance"])

    def __deepcopy__(self, memo: Any) -> Estimate:
        return self


def maximum_likelihood(problem: Problem, cov_type: str, start: Values | None = None) -> Estimate:
    """Search from the problem's own starts, and from ``start`` if one is given."""
    _keep_freed_memory()
    u, converged = _search(problem, start, rough=False)
    return estimate_at(problem.likelihood, problem.space, u, cov_type, converged=converged)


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
    found: list[RateEstimWarning] = []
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


def known(covariance: Array, unidentified: list[str]) -> tuple[Array, list[str]]:
    """With ``partial``, the ``covariance`` of an `Estimate` that has it already."""
    return covariance, unidentified


def rough_maximum(problem: Problem) -> Values:
    """Estimates that are good enough to start a larger model from."""
    return problem.space.values(problem.space.point(_search(problem, None, rough=True)[0]))


def _search(problem: Problem, start: Values | None, *, rough: bool) -> tuple[Array, bool]:
    likelihood, space = problem.likelihood, problem.space
    if not space.free:
        return np.empty(0), True
    solution = problem.closed_form()
    if solution is not None:
        return space.coordinates(solution), True

    from rateestim.inference.optimiser.search import (
        maximise,  # a closed form need not wait for numba
    )

    starts, found = list(problem.starts()), []
    if start is not None and start.keys() >= set(space.free):
        with suppress(FitError):  # the new data may rule the old estimates out
            found.append(maximise(likelihood, space, [start]))
    # A model with several starts has several maxima, and new data can change which is the highest.
    if not (found and found[0].converged and len(starts) == 1):
        found.append(maximise(likelihood, space, starts, problem.variations, rough=rough))
    best = max(found, key=lambda search: search.llf)
    return best.u, best.converged


@cache
def _keep_freed_memory() -> None:
    """Halve the time of a long fit, by letting each evaluation reuse the memory of the last.

    glibc hands freed memory back, to fault in again page by page, once it exceeds twice the largest
    block that was ever freed, up to 32 MB. So free such a block, untouched. Elsewhere this does
    nothing.
    """
    np.empty(31 << 20, dtype=np.uint8)
