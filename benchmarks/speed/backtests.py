"""Backtests beside arch, on two cores, and as they grow."""

import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model
from joblib.externals.loky import get_reusable_executor

from benchmarks.data import DATA, overnight_shibor, series
from benchmarks.speed.measuring import Row, in_turns, once, side_by_side, warm
from rateestim import GARCH, backtest
from tests.truth import true_model

N_REFITS = 250


def refits_by_arch(rates: pd.Series) -> np.ndarray:
    """The log-likelihood of each daily refit, with a one-step forecast from each."""
    likelihoods = []
    for stop in range(len(rates) - N_REFITS, len(rates)):
        model = arch_model(rates.iloc[:stop], mean="AR", lags=1, rescale=False)
        fit = model.fit(disp="off", show_warning=False)
        fit.forecast(horizon=1)
        likelihoods.append(fit.loglikelihood)
    return np.array(likelihoods)


def daily_refits() -> Row:
    """The log-likelihoods shown are those of the window where ours does worst against arch's."""
    rates, theirs = overnight_shibor(), []
    ours = partial(backtest, GARCH(tick=0), rates, initial=len(rates) - N_REFITS, refit_every=1)
    our_time, peer_time = warm(ours), once(lambda: theirs.extend(refits_by_arch(rates)))
    likelihoods = ours().fits["llf"].to_numpy()
    worst = np.argmin(likelihoods - theirs)
    work = f"{N_REFITS} daily GARCH refits"
    return Row(work, our_time, "arch", peer_time, 8, None, likelihoods[worst], theirs[worst])


def tenfold_origins(n_origins: int = 200) -> Row:
    """The series is simulated, so that every stretch of it is as hard to fit as any other."""
    rates = true_model("garch").simulate(500 + 10 * n_origins, random_state=0)

    def run(n: int) -> pd.DataFrame:
        return backtest("garch", rates, window=500, refit_every=1, max_origins=n).table

    many, few = side_by_side(partial(run, 10 * n_origins), partial(run, n_origins), rounds=1)
    return Row(f"Rolling backtest, {10 * n_origins:,} origins", many, "ours, a tenth", few, 1 / 12)


def two_cores() -> Row:
    """Copies of the series are added until one core takes a minute. Starting workers counts.

    The machine's speed drifts over minutes, so the runs go one core, two, two, one.
    """
    rates, models = series("shibor.csv", "1D"), ["cir", "jump-vasicek", "garch", "garch-jump-2"]
    design = {"initial": len(rates) - 500, "window": 1000, "refit_every": 10, "horizon": [1, 5]}

    def timed(copies: int, n_jobs: int) -> float:
        frame = pd.DataFrame({copy: rates + copy / 10 for copy in range(copies)})
        get_reusable_executor().shutdown()
        return once(partial(backtest, models, frame, n_jobs=n_jobs, **design))

    backtest(models, rates, max_origins=2, **design)
    copies = math.ceil(60 / timed(1, 1))
    first, second, third, last = (timed(copies, n_jobs) for n_jobs in (1, 2, 2, 1))
    one, two = (first + last) / 2, (second + third) / 2
    return Row("A long backtest, two cores", two, "ours, one core", one, 1.8, 1.95)


FIVE_FAMILIES = """
import sys, time, warnings, rateestim as rs
warnings.simplefilter("ignore")
rates = rs.read_rates(sys.argv[1], "1D", end="2012-09-10")
for n in (2, 100):
    start, models = time.perf_counter(), ["cir", "jump-vasicek", "garch", "garch-jump-2", "bs-sv"]
    rs.backtest(models, rates, initial=1000, horizon=[1, 5, 20], max_origins=n).table
print(time.perf_counter() - start)
"""


def beside_first_release() -> Row:
    def timed(folder: str | Path) -> float:
        command = [sys.executable, "-c", FIVE_FAMILIES, str(DATA.resolve() / "shibor.csv")]
        return float(subprocess.check_output(command, cwd=folder))

    checkout = Path(__file__).parents[2]
    with tempfile.TemporaryDirectory() as release:
        source = subprocess.check_output(["git", "archive", "743ae5c", "rateestim"], cwd=checkout)
        subprocess.run(["tar", "x"], input=source, cwd=release, check=True)
        ours, theirs = in_turns(partial(timed, checkout), partial(timed, release), rounds=2)
    return Row("Backtest of five families, three horizons", ours, "version 0.1", theirs, 3, 10)


def rows() -> Iterator[Row]:
    yield daily_refits()
    yield tenfold_origins()
    yield beside_first_release()
    yield two_cores()
