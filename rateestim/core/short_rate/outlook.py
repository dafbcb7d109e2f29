"""The coming steps of a fitted model. This alone chooses between exact and simulated answers."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rateestim.core.short_rate.dynamics import Dynamics, State
from rateestim.core.short_rate.paths import Limit, Paths
from rateestim.core.short_rate.review import path_warnings, reach_warnings
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.distributions.base import Distribution
from rateestim.distributions.pooled import Pooled
from rateestim.distributions.transformed import law_of_input
from rateestim.exceptions import AccuracyWarning, InputError, RateEstimWarning
from rateestim.inference.parameters import Values
from rateestim.numerics.arrays import Array, sorted_quantiles
from rateestim.numerics.checks import check_count
from rateestim.series.maps import Linear, Map
from rateestim.series.timing.schedule import Schedule
from rateestim.series.transformers.chain import undo

MAX_PATHS = 10_000_000
MAX_SIMULATED_RATES = 250_000_000  # 2 GB
_PARAMETER_DRAWS = 200
# Where one path of many holds this share of the variance, the next seed gives another answer.
_NOISE_SHARE, _MANY_PATHS = 0.25, 100


def check_paths(n_paths: int, n_steps: int) -> int:
    """Require a simulation of a size that fits in memory."""
    if check_count("n_paths", n_paths) > MAX_PATHS or n_steps * n_paths > MAX_SIMULATED_RATES:
        raise InputError(
            f"{n_paths:,} paths of {n_steps:,} steps are past the limit of {MAX_PATHS:,} paths "
            f"and {MAX_SIMULATED_RATES:,} rates in all. Simulate in batches, each with a seed."
        )
    return n_paths


@dataclass(eq=False)
class Outlook:
    """A model at its parameters and state, facing the steps of a schedule.

    Attributes
    ----------
    future : Step
        The last rate, and a ``dt`` and a row of ``exog`` for each coming step.
    seen : ndarray
        The training rates and the last one.
    draw_parameters : callable or None
        Given a count and a generator, returns sets of parameters to mix over.
    maps : list of Map
        What turned the caller's rates into the model's. Answers are on the caller's scale.
    limited_share : float
        After an answer, the share of its paths on which the limit acted.
    """

    model: Dynamics
    p: Values
    state: State
    schedule: Schedule
    future: Step
    seen: Array
    limit: Limit | None
    draw_parameters: Callable[[int, np.random.Generator], list[Values]] | None = None
    maps: list[Map] = field(default_factory=list)
    limited_share: float = 0.0

    def paths(self, n_paths: int, rng: np.random.Generator) -> Array:
        """Simulated rates: a row a reported step."""
        rows, rates = self.schedule.rows, None
        check_paths(n_paths, len(rows))
        if not (self.limit or self.draw_parameters) and len(rows) == len(self.future.exog):
            rates = self.model._draw_paths(self.p, self.future, n_paths, rng)
        if rates is None:
            rates, groups = np.empty((len(rows), n_paths)), self._start(n_paths, rng)
            for row, reached in zip(rates, self._walk(groups), strict=True):
                row[:] = reached
            self._report(groups)
        _warn(reach_warnings(self.seen, len(self.future.exog), rates[-1]))
        return undo([by.take_rows(rows) for by in self.maps], rates.T).T if self.maps else rates

    def table(self, levels: Array, n_paths: int, rng: np.random.Generator) -> Array:
        """The mean, standard deviation and quantiles at each reported step."""
        rows, exact = self.schedule.rows, self._exact_law()
        _warn(reach_warnings(self.seen, len(self.future.exog)))
        if exact is not None and self._is_credible(exact.mean(), exact.var()).all():
            return _describe(law_of_input(exact, self.maps), levels)[rows]
        first = self.first_law() if rows[0] == 0 and not self.draw_parameters else None
        moments = self._exact_moments(first)
        table, is_noise = np.empty((len(rows), 2 + len(levels))), np.zeros(len(rows), dtype=bool)
        credible = self._is_credible(*moments)[:, rows]
        if len(rows) > 1 or first is None or not credible.all():
            groups = self._start(check_paths(n_paths, len(self.future.exog)), rng)
            for i, rates in enumerate(self._walk(groups)):
                rates = np.sort(undo(self._maps_at(rows[i]), rates))
                squares = (rates - (mean := rates.mean())) ** 2
                table[i] = mean, math.sqrt(squares.mean()), *sorted_quantiles(rates, levels)
                is_noise[i] = max(squares[0], squares[-1]) > _NOISE_SHARE * squares.sum()
            self._report(groups)
        if exact is not None and not self.limited_share:
            return _describe(law_of_input(exact, self.maps), levels)[rows]
        simulated = table[:, :2].copy()
        if all(isinstance(by, Linear) for by in self.maps):
            slope = np.exp(sum(by.log_slope(moments[0]) for by in self.maps))
            table[:, :2] = np.array([undo(self.maps, moments[0]), np.sqrt(moments[1]) / slope]).T[
                rows
            ]
        else:  # the mean of a curved function is not the function of the mean
            credible[:, first is not None :] = False
        if first is not None:
            table[0] = _describe(law_of_input(first, self._maps_at(0)), levels)
        table[:, :2] = np.where(credible.T, table[:, :2], simulated)
        self._doubt_moments(table, is_noise & ~credible[1] & (n_paths >= _MANY_PATHS))
        return table

    def laws(
        self, horizons: Sequence[int], n_paths: int, rng: np.random.Generator
    ) -> dict[int, Distribution]:
        """The law at each of ``horizons``, which count the reported steps from 1."""
        wanted, exact = {int(self.schedule.rows[h - 1]): h for h in horizons}, self._exact_law()
        laws = {0: self.first_law()} if 0 in wanted and exact is None else {}
        is_sound = exact is not None and self._is_credible(exact.mean(), exact.var()).all()
        if not is_sound and len(laws) < len(wanted):
            [paths] = groups = self._start(check_paths(n_paths, len(self.future.exog)), rng)
            for row in range(1, max(wanted) + 1):
                paths.advance()
                if row in wanted:
                    laws[row] = Pooled(paths.law())
            self._report(groups)
        if exact is not None:
            kept = laws if self.limited_share else {}
            laws = {row: exact.take(row) for row in wanted} | kept
        return {h: law_of_input(laws[row], self._maps_at(row)) for row, h in wanted.items()}

    def first_law(self) -> Distribution:
        """The exact law of the next rate: the filter's, which never looks at the outcome."""
        future, dt = self.future, float(np.asarray(self.future.dt)[0])
        step = Sample(future.rate, dt, future.tick, future.exog[:1], outcome=future.rate)
        return self.model.next_rate(
            self.p, step, self.model._filter(self.p, step, self.state).latent
        )

    def _exact_law(self) -> Distribution | None:
        if self.draw_parameters:
            return None
        return self.model._law_ahead(self.p, self.state, self.future)

    def _exact_moments(self, first: Distribution | None) -> Array:
        """The means and variances of the model's own steps; NaN where they are not known."""
        moments = np.full((2, len(self.future.exog)), np.nan)
        if not self.draw_parameters:
            if (known := self.model._moments_ahead(self.p, self.state, self.future)) is not None:
                moments[:] = known
            if first is not None:
                moments[:, :1] = first.mean(), first.var()
        return moments

    def _is_credible(self, mean: Array, variance: Array) -> Array:
        """Whether each mean, and each variance, of the raw model is also that under the limit."""
        if self.limit is None:
            return ~np.isnan([mean, variance])
        widest = self.limit.width_over(np.cumsum(self.future.dt))
        is_near = np.abs(mean) <= self.limit.level + (np.arange(len(mean)) == 0) * widest
        return np.array([is_near, is_near & (variance <= widest**2)])

    def _maps_at(self, row: int) -> list[Map]:
        return [by.take(row) for by in self.maps]

    def _start(self, n_paths: int, rng: np.random.Generator) -> list[Paths]:
        """The paths, in one group for each set of parameters."""
        draws = [self.p]
        if self.draw_parameters:
            draws = self.draw_parameters(min(n_paths, _PARAMETER_DRAWS), rng)
        size, groups = np.abs(self.seen).max(), []
        for i, p in enumerate(draws):
            count = (n_paths + i) // len(draws)
            latent = self.model._draw_latent(self.p, self.state, count, rng)
            groups.append(Paths(self.model, p, latent, self.future, count, rng, size, self.limit))
        return groups

    def _walk(self, groups: list[Paths]) -> Iterator[Array]:
        """Every path's rate at each reported step."""
        for n_steps in np.diff(self.schedule.rows, prepend=-1).tolist():
            for _ in range(n_steps):
                reached = [paths.advance() for paths in groups]
            yield np.concatenate(reached)

    def _report(self, groups: list[Paths]) -> None:
        self.limited_share = float(np.concatenate([paths.limited for paths in groups]).mean())
        _warn(path_warnings(groups))

    def _doubt_moments(self, table: Array, is_noise: Array) -> None:
        is_absurd = ~np.isfinite(table[:, :2]).all(axis=1)
        if table.shape[1] > 3:
            is_absurd |= table[:, 1] > 1e3 * (np.ptp(table[:, 2:], axis=1) + np.ptp(self.seen))
        if is_absurd.any():
            cause = f"From step {np.argmax(is_absurd) + 1}, the model's tails leave no useful std"
        elif is_noise.any():
            cause = (
                f"From step {np.argmax(is_noise) + 1}, a few paths decide the std, and any mean "
                "that is not exact, so these are Monte Carlo noise"
            )
        else:
            return
        _warn([AccuracyWarning(f"{cause}. Use the quantiles.")])


def _describe(law: Distribution, levels: Array) -> Array:
    return np.column_stack([law.mean(), np.sqrt(law.var()), *law.ppf(levels[:, None])])


def _warn(found: list[RateEstimWarning]) -> None:
    for warning in found:
        warnings.warn(warning, stacklevel=4)
