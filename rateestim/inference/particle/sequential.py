"""Learning for a model whose states can be filtered exactly, given its parameters (Chopin 2002).

Each particle is then a value of the parameters alone, weighed by its exact likelihood. When few
carry the weight they are resampled, and Metropolis moves on all the rows so far spread them out
again. Unlike Liu and West's jitter, those leave the posterior as it is, whatever its shape.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy.special import logsumexp

from rateestim.exceptions import FitError
from rateestim.inference.particle.annealing import Student, anneal, renewed, spread_of
from rateestim.inference.particle.contract import ExactFilter
from rateestim.inference.particle.priors import SLOT, TAILS, coordinates_of, values_at
from rateestim.numerics.arrays import LOG_2PI, Array

_PARTICLES_A_DRAW, _FEWEST_DRAWS = 200, 128
# Below the first share of effective draws they are moved; below the second, drawn anew.
_THIN, _COLLAPSED = 0.3, 0.05
_GROWTH, _FEWEST_NEW_ROWS = 1.4, 20
_FEWEST_ROWS_TO_SCOUT = 100


def first_draws(n_free: int, n_particles: int, rng: np.random.Generator) -> dict[str, Array]:
    """Draws from the prior. The ``renewal`` has their rows, and those of the last check."""
    size = max(n_particles // _PARTICLES_A_DRAW, _FEWEST_DRAWS)
    cloud = np.vstack([rng.standard_normal((n_free, size)), np.zeros(size), np.ones(size)])
    return {"cloud": cloud, "renewal": np.zeros(2)}


class ExactSweep:
    """Carries the draws in ``details`` through the rows that they have not seen."""

    def __init__(self, model: ExactFilter, details: dict[str, Array], n_threads: int) -> None:
        self._model, self._point, self._priors = model, details["point"], details["priors"]
        self._points, self._log_weights = details["cloud"][:-2], details["cloud"][-2]
        self._renewed_at, self._checked_at = map(int, details["renewal"])
        self._key, self._n_threads = int(details["key"][0]), n_threads

    @property
    def details(self) -> dict[str, Array]:
        """All that is needed to go on."""
        cloud = np.vstack([self._points, self._log_weights, np.ones_like(self._log_weights)])
        return {"cloud": cloud, "renewal": np.array([self._renewed_at, self._checked_at], float)}

    def run(self, earlier: Array, n_rows: int) -> dict[str, Array]:
        """Report on each row after those with the log densities ``earlier``."""
        reports, seen, marginal = [], len(earlier), float(earlier.sum())
        while seen < n_rows:
            check_at = int(_GROWTH * self._checked_at) + _FEWEST_NEW_ROWS
            report = self._weigh(seen, min(check_at, n_rows))
            seen, marginal = seen + len(report["ess"]), marginal + report["log_densities"].sum()
            share = report["ess"][-1] / len(self._log_weights)
            if share < _THIN or seen == check_at:
                found = self._renew(seen, share, scouts=seen == check_at)
                # This row takes up the error of the earlier ones, so that it never builds up.
                report["log_densities"][-1] += found - marginal
                report["ess"][-1], marginal = len(self._log_weights), found
            reports.append(report)
        return {name: np.concatenate([report[name] for report in reports]) for name in reports[0]}

    def _weigh(self, start: int, stop: int) -> dict[str, Array]:
        """Go on towards ``stop``, but only to the first row that leaves too few effective draws."""
        values = values_at(self._points, self._point, self._priors)
        rows = np.array(self._each(lambda p: self._model.rows(p, stop)[:, start:], values))
        log_weights = self._log_weights[:, None] + rows[:, 0].cumsum(axis=1)
        log_totals = logsumexp(log_weights, axis=0)
        if not np.isfinite(log_totals).all():
            raise FitError(
                f"The particles have no finite weights near step "
                f"{start + 2 + np.argmin(np.isfinite(log_totals))} of the series. Check that row, "
                "any held parameters and the priors."
            )
        weights = np.exp(log_weights - log_totals)
        ess = 1 / (weights**2).sum(axis=0)
        n = int(np.argmax(np.append(ess[:-1] < _THIN * len(weights), True))) + 1
        weights, free = weights[:, :n], values[self._priors[:, SLOT].astype(int)]
        log_densities = np.diff(log_totals[:n], prepend=logsumexp(self._log_weights))
        self._log_weights = log_weights[:, n - 1] - log_totals[n - 1]
        return {
            "log_densities": log_densities,
            "ess": ess[:n],
            "states": np.einsum("it,ikt->tk", weights, rows[:, 1:, :n]),
            "paths": np.stack([_mean_and_interval(row, weights) for row in free], axis=1),
        }

    def _renew(self, n_rows: int, share: float, *, scouts: bool) -> float:
        """Give the draws equal weights, and return the marginal log-likelihood so far."""
        log_joint, rng = (
            partial(self._log_joint, n_rows),
            np.random.default_rng([self._key, n_rows]),
        )
        weights, size = np.exp(self._log_weights), len(self._log_weights)
        if share < _COLLAPSED:
            covariance = spread_of(self._points)[1]  # unweighted, since a few have all the weight
            guess = Student.about(self._points @ weights, covariance)
            points, marginal = anneal(log_joint, guess, size, rng)
        else:
            points, marginal = renewed(log_joint, self._points, weights, rng)
        if scouts and n_rows >= _FEWEST_ROWS_TO_SCOUT:
            # A distant mode may have overtaken this one. One as high as the draws gets a trial.
            modes = coordinates_of(self._model.modes(n_rows), self._priors)
            law, heights = Student.about(*spread_of(points)), log_joint(modes)
            is_far = law.squared_distance(modes) > 4 * len(modes) + 10
            if (rivals := is_far & (heights > np.median(log_joint(points[:, :16])))).any():
                mode = modes[:, np.argmax(np.where(rivals, heights, -math.inf))]
                rival = anneal(log_joint, Student(mode, law.root), size, rng)
                points, marginal = max((points, marginal), rival, key=lambda pair: pair[1])
        self._points, self._log_weights = points, np.full(size, -math.log(size))
        self._renewed_at, self._checked_at = n_rows, n_rows if scouts else self._checked_at
        return marginal

    def _log_joint(self, n_rows: int, points: Array) -> Array:
        values = values_at(points, self._point, self._priors)
        totals = self._each(lambda p: self._model.rows(p, n_rows)[0].sum(), values)
        return np.asarray(np.array(totals) - 0.5 * (points * points + LOG_2PI).sum(axis=0))

    def _each(self, work: Callable[[Array], Array], values: Array) -> list[Array]:
        def on_share(share: Array) -> list[Array]:
            with np.errstate(all="ignore"):
                return [work(point) for point in share]

        # On few rows the time goes to Python, where threads only wait for one another.
        n_threads = min(self._n_threads, self._renewed_at // 400 + 1)
        with ThreadPoolExecutor(n_threads) as threads:
            shares = threads.map(on_share, np.array_split(values.T, n_threads))
            return [found for share in shares for found in share]


def _mean_and_interval(draws: Array, weights: Array) -> Array:
    """Of one parameter, a row for each column of ``weights``."""
    order = np.argsort(draws)
    below = weights[order].cumsum(axis=0)
    ends = [draws[order][np.argmax(below >= tail, axis=0)] for tail in TAILS]
    return np.column_stack([np.einsum("i,it->t", draws, weights), *ends])
