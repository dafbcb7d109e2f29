"""Timing, memory, and one row of the table."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

Work = Callable[[], object]
Timer = Callable[[], float]

SIZES = (1_500, 15_000, 150_000)


@dataclass
class Row:
    """One measurement. ``ratio`` is the peer's time over ours, and must reach ``floor``."""

    work: str
    ours: float
    peer_name: str
    peer: float
    floor: float | None = None
    goal: float | None = None
    our_llf: float | None = None
    peer_llf: float | None = None
    peak_mb: float | None = None
    growth: str = ""

    @property
    def ratio(self) -> float:
        """How many times as fast as the peer."""
        return self.peer / self.ours

    @property
    def verdict(self) -> str:
        """Which of the targets were met."""
        if self.floor is not None and self.ratio < self.floor:
            return "MISSED"
        if self.goal is None:
            return "" if self.floor is None else "met"
        return "goal met" if self.ratio >= self.goal else "floor met, goal missed"


def once(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def warm(work: Work, seconds: float = 0.5, least: int = 3) -> float:
    """The median time of a call, after one that loads and compiles."""
    work()
    times: list[float] = []
    while len(times) < least or sum(times) < seconds:
        times.append(once(work))
    return statistics.median(times)


def in_turns(ours: Timer, peer: Timer, rounds: int = 5) -> tuple[float, float]:
    """Our median time, and the peer's at the median ratio: in turns, a busy spell slows both."""
    pairs = [(ours(), peer()) for _ in range(rounds)]
    our_time = statistics.median(mine for mine, _ in pairs)
    return our_time, our_time * statistics.median(theirs / mine for mine, theirs in pairs)


def side_by_side(ours: Work, peer: Work, rounds: int = 5) -> tuple[float, float]:
    """Both warm times, in turns."""
    return in_turns(partial(warm, ours, 0.15, 2), partial(warm, peer, 0.15, 2), rounds)


def peak_mb(work: Work) -> float:
    """The most that a call holds at once; numpy's and numba's arrays are counted."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth(works: list[Work]) -> str:
    """The time, and then the memory, of each work over that of the one before."""
    times, peaks = [warm(work, least=1) for work in works], [peak_mb(work) for work in works]
    return "; ".join(", ".join(f"{b / a:.1f}" for a, b in pairwise(x)) for x in (times, peaks))
