"""Run the quadrature filter over a sample."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

from rateestim.core.short_rate.dynamics import Latent, State
from rateestim.core.short_rate.steps import Sample, Step
from rateestim.inference.parameters import Values
from rateestim.models.volatility import kernels
from rateestim.models.volatility.grid import Accuracy, Grid, bounded_exp
from rateestim.models.volatility.kernels import FIRST, HIGH, LAST, LOW, ORIGIN
from rateestim.moved import forwarding
from rateestim.numerics.arrays import LOG_2PI, Array
from rateestim.numerics.simd import aligned

_USUAL_WINDOW = 256  # nodes; a pass that needs more room starts again
ROWS_A_PIECE = 5_000
_MOST_WHOLE = 6  # pieces
_KEPT_BYTES = 64e6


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
    nbytes : int
        About how much memory it holds.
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
        self.nbytes = weights.nbytes + windows.nbytes + self._out.nbytes
        self.log_densities: Array = np.log(self._out[0]) + self._out[1] - LOG_2PI / 2

    def filtered(self) -> dict[str, Array]:
        """The states, given each step and the earlier ones."""
        return self.columns(self._out)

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

    def backward(self, later: float | Array) -> tuple[Array, tuple[float, ...], Array]:
        """The rows, the sums and the derivatives by the start that `kernels.backward` finds.

        ``later`` is the last of those for the pass that follows this one, or else 1.
        """
        chain, band = self.grid.chain, self.grid.band(backward=True)
        work, out = aligned(6, len(chain.nodes)), np.empty((4, len(self.log_densities)))
        work[:2] = later
        return out, kernels.backward(chain, band, self.data, self._trail, work, out), work[:2]

    def scores(self, slopes: tuple[Array, Array, Array], tangents: Array) -> Array:
        """Each step's scores, as in `kernels.row_scores`. It carries ``tangents`` on."""
        chain, out = self.grid.chain, np.empty_like(slopes[0])
        work = aligned(4 + 2 * len(tangents), len(chain.nodes))
        kernels.row_scores(chain, self._band, self.data, self._trail, slopes, tangents, work, out)
        window = slice(*self._trail.windows[-1, [LOW, HIGH]])
        last = out[:, -1:].sum(axis=1)[:, None, None]  # which the kernel has yet to take off
        tangents[:, : chain.regimes, window] -= last * self.final_state()["probabilities"]
        return out

    def columns(self, out: Array) -> dict[str, Array]:
        """The states in a kernel's ``out``."""
        columns = {"log_variance": self.grid.log_variance(out[2])}
        if self.grid.chain.regimes == 2:
            columns["high_regime_probability"] = np.minimum(out[3], 1.0)
        return columns


def passes(
    p: Values, sample: Sample, accuracy: Accuracy, state: State, size: int
) -> Iterator[tuple[slice, State, Pass]]:
    """Each piece of ``size`` steps: its rows, the state before them, and its pass."""
    for start in range(0, max(len(sample), 1), size):
        run = Pass(p, sample.rows(start, start + size), accuracy, state)
        yield slice(start, start + size), state, run
        if start + size < len(sample):
            state = run.final_state()


def piece_size(sample: Sample) -> int:
    """How many steps to take at once if they must be gone through backward too."""
    return ROWS_A_PIECE if len(sample) > _MOST_WHOLE * ROWS_A_PIECE else len(sample) + 1


def backward_passes(
    p: Values, sample: Sample, accuracy: Accuracy, state: State
) -> Iterator[tuple[slice, Pass, Array, tuple[float, ...], Array]]:
    """From the last piece to the first: its rows, its pass, and what `Pass.backward` gives.

    A long sample's grids may take hundreds of megabytes. Those that do not fit in `_KEPT_BYTES`
    are filtered twice.
    """
    starts, kept = [], deque[Pass]()
    later: float | Array = 1.0
    for rows, before, run in passes(p, sample, accuracy, state, piece_size(sample)):
        starts.append((rows, before))
        kept.append(run)
        while len(kept) > 1 and sum(one.nbytes for one in kept) > _KEPT_BYTES:
            kept.popleft()
    for rows, before in reversed(starts):
        run = kept.pop() if kept else Pass(p, sample.rows(rows.start, rows.stop), accuracy, before)
        out, by_chain, later = run.backward(later)
        yield rows, run, out, by_chain, later


def smoothed(
    p: Values, sample: Sample, accuracy: Accuracy, state: State
) -> tuple[dict[str, Array], list[int]]:
    """The states given the whole sample, and the steps that are `Pass.out_of_reach`."""
    out, far = np.empty((4, len(sample))), list[int]()
    for rows, run, found, _, _ in backward_passes(p, sample, accuracy, state):
        out[:, rows] = found
        far = [rows.start + step for step in run.out_of_reach()] + far
    return run.columns(out), far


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
        for rows, _, run in passes(p, sample, accuracy, state, ROWS_A_PIECE):
            densities.append(run.log_densities)
            for name, values in run.filtered().items():
                columns[name] += values.tobytes()
            for name, values in run.predictive().items() if keep_laws else ():
                laws[name] += values.tobytes()
            self.out_of_reach += [rows.start + step for step in run.out_of_reach()]
        self.log_densities, self.state = np.concatenate(densities), run.final_state()
        self.columns = {name: np.frombuffer(buffer) for name, buffer in columns.items()}
        self.predictive = {name: np.frombuffer(buffer) for name, buffer in laws.items()}
        self.predictive["growth"] = run.grid.chain.growth


__getattr__ = forwarding(__name__, "models.volatility.likelihood")
