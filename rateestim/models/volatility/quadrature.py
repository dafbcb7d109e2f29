"""Run the quadrature filter over a sample."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rateestim.core.short_rate.dynamics import Latent, State
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.inference.likelihood import Likelihood
from rateestim.inference.parameters import Values
from rateestim.models.volatility import kernels
from rateestim.models.volatility.grid import Accuracy, Grid, bounded_exp
from rateestim.models.volatility.kernels import FIRST, HIGH, LAST, LOW, ORIGIN
from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.simd import aligned

_USUAL_WINDOW = 256  # nodes; a pass that needs more room starts again
ROWS_A_PIECE = 5_000


def centre(p: Values, step: Step) -> Array:
    """The mean of the next rate."""
    return step.rate + p["kappa"] * (p["theta"] - step.rate)


def log_level_effect(p: Values, step: Step) -> Array:
    """The logarithm of r^2γ."""
    return 2 * p["gamma"] * np.log(step.rate) if p["gamma"] else np.zeros(len(step.rate))


class Pass:
    """One forward pass, from ``state`` or else from the start of a series.

    Attributes
    ----------
    log_densities : ndarray
        Of each step, given the earlier ones.
    """

    def __init__(
        self, p: Values, sample: Sample, accuracy: Accuracy, state: State | None = None
    ) -> None:
        self.grid = grid = Grid(p, accuracy)
        self._band, self._outcome, chain = grid.band(), sample.outcome, grid.chain
        level = bounded_exp(log_level_effect(p, sample) + grid.long_run_mean)
        # In this order the digits of a small change are not lost to those of the level.
        residual = (sample.outcome - sample.rate) - p["kappa"] * (p["theta"] - sample.rate)
        self.data = kernels.Observations(residual, level, sample.rounding)
        start, first = grid.place(state) if state else (grid.start(), 0)
        last, size = first + start.shape[1], len(chain.nodes)
        windows = np.empty((len(sample) + 1, 5), dtype=np.int64)
        windows[0] = first, last, -first, first, last
        self._out, work, room = np.empty((5, len(sample))), aligned(3, size), _USUAL_WINDOW
        while True:
            weights = aligned(chain.regimes + 1, size + len(sample) * min(room, size))
            weights[:-1, : last - first], weights[-1, : last - first] = start, 1.0
            self._trail = kernels.Trail(windows, weights)
            if kernels.forward(chain, self._band, self.data, self._trail, work, self._out):
                break
            room *= 3
        self.log_densities: Array = np.log(self._out[0]) + self._out[1] - LOG_2PI / 2

    def filtered(self) -> dict[str, Array]:
        """The states, given each step and the earlier ones."""
        return self._columns(self._out)

    def smoothed(self) -> dict[str, Array]:
        """The states, given the whole sample."""
        return self._columns(self._backward()[0])

    def out_of_reach(self) -> list[int]:
        """The steps so surprising that their log variance may lie beyond the tails kept."""
        return list(np.flatnonzero(self._out[4] * self.grid.chain.negligible > 1e-3).tolist())

    def final_state(self) -> State:
        """The filtered probabilities after the last step."""
        low, high, origin = self._trail.windows[-1, [LOW, HIGH, ORIGIN]]
        window = self._trail.weights[:, origin + low : origin + high]
        first_node = self.grid.chain.nodes[low : low + 1].copy()
        return {"probabilities": window[:-1] * window[-1], "first_node": first_node}

    def predictive(self) -> Latent:
        """What `GridMixture` needs: each step's predictive window, with its place on the grid."""
        windows, weights = self._trail
        start, end = (windows[row, ORIGIN] + windows[row, LAST] for row in (0, -1))
        return {
            "probabilities": weights[:-1, start:end].sum(axis=0),
            "first": windows[1:, FIRST].astype(float),
            "count": (windows[1:, LAST] - windows[1:, FIRST]).astype(float),
            "level": self.data.level,
            "outcome": self._outcome,
            "log_density": self.log_densities,
        }

    def gradient(self, residual_slopes: Array, level_slopes: Array) -> Array:
        """The log-likelihood's derivatives, given those of the residuals and the log levels."""
        out, by_chain, by_start = self._backward()
        gradient = residual_slopes @ out[0] + level_slopes @ out[1]
        gradient += self._chain_slopes() @ by_chain
        gradient += np.einsum("krj,rj->k", self._start_slopes(), by_start)
        return np.asarray(gradient)

    def scores(self, residual_slopes: Array, level_slopes: Array) -> Array:
        """Like `gradient`, but of each step's log density: a row a parameter, a column a step."""
        chain, tangents = self.grid.chain, self._start_slopes()
        slopes = residual_slopes, level_slopes, self._chain_slopes()
        work, out = aligned(4 + 2 * len(tangents), len(chain.nodes)), np.empty_like(level_slopes)
        kernels.row_scores(chain, self._band, self.data, self._trail, slopes, tangents, work, out)
        return out

    def _backward(self) -> tuple[Array, tuple[float, ...], Array]:
        chain, band = self.grid.chain, self.grid.band(backward=True)
        work, out = aligned(6, len(chain.nodes)), np.empty((4, len(self.log_densities)))
        work[:2] = 1.0
        return out, kernels.backward(chain, band, self.data, self._trail, work, out), work[:2]

    def _chain_slopes(self) -> Array:
        slopes = self.grid.chain_slopes()
        return np.array([slopes.get(name, (0.0,) * 6) for name in self.grid.p])

    def _start_slopes(self) -> Array:
        names, chain = list(self.grid.p), self.grid.chain
        tangents = np.zeros((len(names), 2, len(chain.nodes)))
        for name, slope in self.grid.start_slopes().items():
            tangents[names.index(name), : chain.regimes] = slope
        return tangents

    def _columns(self, out: Array) -> dict[str, Array]:
        columns = {"log_variance": self.grid.log_variance(out[2])}
        if self.grid.chain.regimes == 2:
            columns["high_regime_probability"] = np.minimum(out[3], 1.0)
        return columns


class Scan:
    """What a `Pass` finds, for any length of series: it holds one piece's grids at a time.

    With ``keep_laws`` it also keeps each step's predictive probabilities.
    """

    def __init__(
        self, p: Values, sample: Sample, accuracy: Accuracy, state: State, keep_laws: bool = False
    ) -> None:
        # Unlike a list of pieces to join, a buffer never needs room for two copies.
        columns, laws = (
            defaultdict[str, bytearray](bytearray),
            defaultdict[str, bytearray](bytearray),
        )
        densities = []
        self.out_of_reach: list[int] = []
        for start in range(0, max(len(sample), 1), ROWS_A_PIECE):
            run = Pass(p, sample.rows(start, start + ROWS_A_PIECE), accuracy, state)
            state = run.final_state()
            densities.append(run.log_densities)
            for name, values in run.filtered().items():
                columns[name] += values.tobytes()
            for name, values in run.predictive().items() if keep_laws else ():
                laws[name] += values.tobytes()
            self.out_of_reach += [start + step for step in run.out_of_reach()]
        self.log_densities, self.state = np.concatenate(densities), state
        self.columns = {name: np.frombuffer(buffer) for name, buffer in columns.items()}
        self.predictive = {name: np.frombuffer(buffer) for name, buffer in laws.items()}
        self.predictive["growth"] = run.grid.chain.growth


class QuadratureLikelihood(Likelihood):
    """The likelihood on a grid; its derivatives are exact, the grid's own movement included."""

    def __init__(self, names: Sequence[str], sample: Sample, accuracy: Accuracy) -> None:
        self._names, self._sample, self._accuracy = list(names), sample, accuracy
        self._level_slopes = np.zeros((len(names), len(sample)))
        self._level_slopes[self._names.index("vol_mean")] = 1.0
        if sample.rate.min(initial=1.0) > 0:
            self._level_slopes[self._names.index("gamma")] = 2 * np.log(sample.rate)

    def rows(self, point: Array) -> Array:
        """Each row's log density."""
        run = self._run(point)
        return run.log_densities if run else np.full(len(self._sample), -math.inf)

    def gradient(self, point: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient, by the backward pass."""
        if not (run := self._run(point)):
            return -math.inf, np.zeros(len(point))
        return float(run.log_densities.sum()), run.gradient(*self._slopes(run.grid.p))

    def scores(self, point: Array) -> tuple[Array, Array]:
        """Each row's log density, and its derivatives."""
        if not (run := self._run(point)):
            return self.rows(point), np.zeros_like(self._level_slopes)
        return run.log_densities, run.scores(*self._slopes(run.grid.p))

    def _run(self, point: Array) -> Pass | None:
        p = dict(zip(self._names, point.tolist(), strict=True))
        if not (math.isfinite(sum(p.values())) and 0 < p["vol_kappa"] < 2 and p["vol_sigma"] > 0):
            return None
        return Pass(p, self._sample, self._accuracy)

    def _slopes(self, p: Values) -> tuple[Array, Array]:
        residual_slopes = np.zeros_like(self._level_slopes)
        residual_slopes[self._names.index("kappa")] = self._sample.rate - p["theta"]
        residual_slopes[self._names.index("theta")] = -p["kappa"]
        return residual_slopes, self._level_slopes
