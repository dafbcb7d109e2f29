"""Q(1) to Q(10) beside one GARCH fit by ``arch``, and their growth with the rows.

OMP_NUM_THREADS=1 python benchmarks/speed_hong_li.py
"""

import time
from functools import partial

import numpy as np
from arch import arch_model

from rateestim import GARCH, hong_li_test

ROWS = 3000
TRUTH = {"const": 0.24, "ar": 0.96, "omega": 0.05, "alpha": 0.15, "beta": 0.8}


def seconds(work, repeats=15):
    """The least CPU time of a warm call."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times[1:])


def beside_arch(n_rows=ROWS):
    """The seconds of the ten Q, and of the peer's fit to the rows that they test."""
    rates = GARCH(fixed=TRUTH, tick=0).fit([6.0]).simulate(n_rows, random_state=0)[:, 0]
    z = GARCH().fit(rates).pit(rates)
    peer = seconds(lambda: arch_model(rates, mean="AR", lags=1).fit(disp="off"))
    return seconds(partial(hong_li_test, z)), peer


def growth(n_rows=ROWS, factor=10):
    """How many times as long ``factor`` times the rows take."""
    z = np.random.default_rng(0).random(n_rows * factor)
    return seconds(partial(hong_li_test, z)) / seconds(partial(hong_li_test, z[:n_rows]))


def main():
    ours, peer = beside_arch()
    print(f"Q(1) to Q(10) on {ROWS:,} rows: {ours * 1e3:.1f} ms; arch: {peer * 1e3:.1f} ms")
    print(f"Ratio: {ours / peer:.2f} (target: at most 1)")
    print(f"Ten times the rows: {growth():.1f} times as long (linear: 10)")


if __name__ == "__main__":
    main()
