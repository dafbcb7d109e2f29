"""Maximise a likelihood from several starts, within linear limits.

Each local search begins with the outer product of the per-row scores as its curvature (BHHH), which
makes it indifferent to the units of the data, and refines that by BFGS. All starts are searched
roughly; only those near the best go on.

On a rugged likelihood a search magnifies rounding error at every step, until that chooses the
maximum. So all that it is told is first rounded far more coarsely, which on any machine gives the
same numbers, and so the same path.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from rateestim.exceptions import FitError
from rateestim.inference.axes import Numbers, move_within
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.optimiser import kernels
from rateestim.inference.optimiser.ascent import GRAIN, ascend, coarse, is_done
from rateestim.inference.optimiser.quadratic import workspace
from rateestim.inference.parameters import Values
from rateestim.inference.space import SearchSpace
from rateestim.numerics.arrays import Array, shortened

# Each stage: the gain still expected at which a search pauses, and how far behind it may then be.
_STAGES = ((0.3, 15.0), (0.01, 2.0))
_FINAL_GAIN, _CONVERGED_GAIN = 1e-10, 1e-4
_GRAIN_RIDGE = 1e-5  # keeps a curvature positive when it is rounded to the grain


class LocalSearch:
    """A search from one start, which is moved inside the limits. It can pause and go on.

    Attributes
    ----------
    u : ndarray
        Where it stands, in the coordinates of the search space.
    llf : float
        The log-likelihood there; −inf if the start was impossible.
    gain : float
        Twice what one more step is expected to add.
    """

    llf: float
    gain: float
    _is_fresh: bool

    def __init__(self, likelihood: Likelihood, space: SearchSpace, u: Numbers) -> None:
        self._likelihood, self._space = likelihood, space
        k, self._point = len(u), space.held_point.copy()
        self._stand, self._inverse = np.zeros((kernels.N_ROWS, k)), np.empty((k, k))
        self._position = self._stand, self._point, space.axis_records, space.normals, space.limits
        self._curvature = self._inverse, np.zeros((len(self._point), k)), workspace(space.normals)
        self._gradient = np.empty(len(self._point))
        self._ascend = likelihood.compiled_ascent or partial(ascend, _fill_gradient, likelihood)
        self.u, self.evaluations = self._stand[kernels.PLACE], 0
        self.u[:] = u
        self._restart()

    @property
    def converged(self) -> bool:
        """Whether no step within the limits could add anything that matters."""
        return abs(self.gain) < _CONVERGED_GAIN

    def ascend(self, tolerance: float) -> None:
        """Go on until the expected gain is below ``tolerance``."""
        while not is_done(self.gain, tolerance, self.evaluations):
            progress = self.llf, self.gain, self.evaluations, self._is_fresh
            arrays = self._gradient, self._curvature, self._position
            progress = self._ascend(tolerance, self._likelihood.is_rugged, progress, *arrays)
            self.llf, self.gain, self.evaluations, self._is_fresh = progress
            is_tiny = abs(self.gain) < 1e-7  # rounding hides so small a gain
            if is_tiny or self._is_fresh or is_done(self.gain, tolerance, self.evaluations):
                return
            self._restart()

    def finish(self) -> None:
        """Go on to the maximum, then settle on any bound that is as good."""
        self.ascend(_FINAL_GAIN)
        if self._likelihood.is_rugged:  # a bound is judged by the exact value
            self.llf = self._exact_llf(self.u)
        if self._settle_on_bounds():
            self._restart()
            self.ascend(_FINAL_GAIN)

    def is_near(self, other: LocalSearch, distance: float) -> bool:
        """Whether ``other`` is within a squared ``distance``, counted in standard errors."""
        return 0 <= kernels.squared_distance(self.u, other.u, self._inverse.copy()) < distance

    def _restart(self) -> None:
        """Take the scores' outer product as the curvature."""
        gradient, (inverse, jacobian, work) = self._gradient, self._curvature
        self._stand[kernels.STEP] = 0.0
        kernels.propose(0.0, *self._position)
        rows, scores = map(np.ascontiguousarray, self._likelihood.scores(self._point))
        by_axis = np.empty((len(self.u), kernels.BLOCK))
        at = self._point, self._space.axis_records, jacobian
        self.llf = kernels.outer_product(rows, scores, *at, by_axis, gradient, inverse)
        self.gain, self._is_fresh = math.nan, True
        if self.llf > -math.inf:
            if self._likelihood.is_rugged:
                self._coarsen()
            self.gain = kernels.advance(gradient, 0.0, inverse, jacobian, work, *self._position)[1]

    def _coarsen(self) -> None:
        """Choose each slope's grain, and round the log-likelihood and the curvature."""
        diagonal = np.diag_indices(len(self.u))
        if self._likelihood.least_curvature is not None:
            self._inverse[diagonal] += self._likelihood.least_curvature[self._space.free_slots]
        units = np.exp2(np.frexp(self._inverse.diagonal())[1] // 2)
        cells = GRAIN * np.outer(units, units)
        self._stand[kernels.GRAIN], self.llf = GRAIN * units, coarse(self.llf)
        self._inverse[:] = np.rint(self._inverse / cells) * cells
        self._inverse[diagonal] *= 1 + _GRAIN_RIDGE

    def _exact_llf(self, u: Array) -> float:
        return float(self._likelihood.rows(self._space.point(u)).sum())

    def _settle_on_bounds(self) -> bool:
        space, settled = self._space, False
        for j in range(len(space.axes)):
            for bound in self._bounds_to_try(j):
                u = self.u.copy()
                u[j] = bound
                move_within(u, space.axes, space.normals, space.limits)
                llf = self._exact_llf(u)
                if llf >= self.llf - 1e-9:
                    self.u[:], self.llf, settled = u, llf, True
                    break
        return settled

    def _bounds_to_try(self, j: int) -> list[float]:
        """Those too close to tell from the place, or that a log scale nears ever more slowly."""
        axis, place, variance = self._space.axes[j], float(self.u[j]), float(self._inverse[j, j])
        is_vague = axis.is_exponential and variance > 4 and self._stand[kernels.SLOPE, j]
        reach = math.inf if is_vague else math.sqrt(_FINAL_GAIN * abs(variance))
        return [bound for bound in (axis.lower, axis.upper) if 0 < abs(bound - place) < reach]


def _fill_gradient(likelihood: Likelihood, point: Array, gradient: Array) -> float:
    llf, gradient[:] = likelihood.gradient(point)
    return llf


def maximise(
    likelihood: Likelihood,
    space: SearchSpace,
    starts: Iterable[Values],
    variations: Callable[[Values], Iterable[Values]] = lambda best: (),
    *,
    rough: bool = False,
) -> LocalSearch:
    """The highest maximum reached from ``starts``, and then from ``variations`` on the best.

    A ``rough`` one suffices as another fit's start.
    """

    def advance(searches: list[LocalSearch], joining: Iterable[Values]) -> list[LocalSearch]:
        if likelihood.is_rugged:
            joining = ({name: shortened(x) for name, x in start.items()} for start in joining)
        fresh = (LocalSearch(likelihood, space, space.raw_coordinates(start)) for start in joining)
        searches = searches + [search for search in fresh if search.llf > -math.inf]
        for tolerance, allowance in _STAGES:
            for search in searches:
                search.ascend(tolerance)
            searches = _leaders(searches, allowance, tolerance)
        return searches

    with np.errstate(all="ignore"):
        searches = advance([], starts)
        if not searches:
            raise FitError(
                "The likelihood is zero at every starting point. Check any held parameters, and "
                "the series for a stray value."
            )
        if others := list(variations(space.values(space.point(searches[0].u)))):
            searches = advance(searches, others)
        if rough:
            return searches[0]
        for search in searches:
            search.finish()
    return max(searches, key=lambda search: search.llf)


def _leaders(searches: list[LocalSearch], allowance: float, tolerance: float) -> list[LocalSearch]:
    """The searches near the best, best first, with one for each local maximum."""
    kept: list[LocalSearch] = []
    for search in sorted(searches, key=lambda search: -search.llf):
        if not kept or (
            search.llf > kept[0].llf - allowance
            and not any(better.is_near(search, 3 * tolerance) for better in kept)
        ):
            kept.append(search)
    return kept
