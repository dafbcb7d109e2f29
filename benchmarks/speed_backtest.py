"""How fast backtests are: beside ``arch``, on two cores, and as they grow.

Run ``python benchmarks/speed_backtest.py`` on an idle machine.
"""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from rateestim import GARCH, backtest, read_rates

SHARED = Path(os.environ.get("RATEESTIM_SHARED", Path(__file__).parents[2] / "shared"))


def shibor(end=None):
    return read_rates(SHARED / "data/shibor.csv", "1D", end=end)


def timed(function, *arguments, clock=time.process_time, **options):
    start = clock()
    result = function(*arguments, **options)
    return clock() - start, result


def arch_refits(r, n_refits):
    """The log-likelihood of each daily refit, with a one-step forecast from each."""
    from arch import arch_model

    likelihoods = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for stop in range(len(r) - n_refits, len(r)):
            model = arch_model(r.iloc[:stop], mean="AR", lags=1, rescale=False)
            fit = model.fit(disp="off", show_warning=False)
            fit.forecast(horizon=1)
            likelihoods.append(fit.loglikelihood)
    return np.array(likelihoods)


def against_arch(n_refits=250):
    """How many times as fast as ``arch`` (target 10), and our least lead in log-likelihood."""
    r = shibor(end="2012-09-10")

    def ours(n):
        return backtest(GARCH(tick=0), r, initial=len(r) - n, refit_every=1, n_jobs=1)

    with threadpool_limits(1):
        ours(2), arch_refits(r, 2)
        (our_time, result), (their_time, theirs) = (
            timed(ours, n_refits),
            timed(arch_refits, r, n_refits),
        )
    return their_time / our_time, float((result.fits["llf"] - theirs).min())


def two_cores(least_seconds=60):
    """How many times as fast two workers are as one (target 1.6), start-up included.

    Also returns one worker's seconds. Copies of the series are added until that is long enough.
    """
    r, models = shibor(), ["cir", "jump-vasicek", "garch", "garch-jump-2"]
    design = {"initial": len(r) - 500, "window": 1000, "refit_every": 10, "horizon": [1, 5]}
    backtest(models, r, max_origins=2, **design)
    copies = 1
    while True:
        frame = pd.DataFrame({copy: r + copy / 10 for copy in range(copies)})
        one, _ = timed(backtest, models, frame, n_jobs=1, clock=time.perf_counter, **design)
        if one >= least_seconds:
            break
        copies = int(copies * 1.1 * least_seconds / one) + 1
    two, _ = timed(backtest, models, frame, n_jobs=2, clock=time.perf_counter, **design)
    return one / two, one


def tenfold_origins(n_origins=200):
    """The cost of ten times the origins in a rolling window (target at most 12), table included.

    The series is simulated, so that every stretch of it is as hard to fit as any other.
    """
    p = {"const": 0.06, "ar": 0.98, "omega": 2e-4, "alpha": 0.2, "beta": 0.7}
    r = GARCH(fixed=p).fit([3.0]).simulate(500 + 10 * n_origins, random_state=0)

    def run(n):
        return backtest("garch", r, window=500, refit_every=1, max_origins=n).table

    run(40)
    return timed(run, 10 * n_origins)[0] / timed(run, n_origins)[0]


def main():
    speed, lead = against_arch()
    print(f"250 GARCH refits: {speed:.1f} times as fast as arch (target 10)")
    print(f"  least lead in log-likelihood: {lead:.2g}")
    print(f"Ten times the origins: {tenfold_origins():.1f} times the time (target at most 12)")
    gain, seconds = two_cores()
    print(f"Two cores, on a run of {seconds:.0f} s: {gain:.2f} times one (target 1.6)")


if __name__ == "__main__":
    main()
