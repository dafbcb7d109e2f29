"""Fits with standard errors, and a simulation, beside pymle-diffusion, arch and numpy."""

import contextlib
import io
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model

from benchmarks.data import overnight_shibor, series
from benchmarks.speed.measuring import SIZES, Row, Work, growth, peak_mb, side_by_side
from rateestim import Vasicek, make_model
from tests.truth import DT, true_model


def fit(name: str, rates: pd.Series | np.ndarray) -> float:
    results = make_model(name, dt=DT).fit(rates).results_
    assert len(results.bse) == results.df_model  # standard errors are lazy, so ask for them
    return results.llf


def growth_of_fit(name: str) -> str:
    path = true_model(name).simulate(SIZES[-1], random_state=0)[:, 0].round(4)
    return growth([partial(fit, name, path[:n_rows]) for n_rows in SIZES])


def by_pymle(name: str, rates: np.ndarray) -> float:
    """Its default optimiser, from a start near the answer; it gives no standard errors."""
    from pymle.core.TransitionDensity import EulerDensity, ExactDensity
    from pymle.fit.AnalyticalMLE import AnalyticalMLE
    from pymle.models.CIR import CIR
    from pymle.models.CKLS import CKLS

    if name == "cir":
        density, start = ExactDensity(CIR()), [5, rates.mean(), 3]
        bounds = [(0.01, 100), (0.01, 20), (0.01, 20)]
    else:
        density, start = EulerDensity(CKLS()), [1, -0.5, 1, 1.5]
        bounds = [(-50, 50), (-50, 50), (0.01, 20), (0, 5)]
    with contextlib.redirect_stdout(io.StringIO()):
        return AnalyticalMLE(rates, bounds, DT, density).estimate_params(np.array(start)).log_like


def by_arch(rates: pd.Series | np.ndarray) -> float:
    result = arch_model(rates, mean="AR", lags=1, rescale=False).fit(disp="off")
    assert len(result.std_err) == 5
    return result.loglikelihood


def beside(name: str, peer_name: str, peer: Work, floor: float, goal: float | None) -> Row:
    ours = partial(fit, name, overnight_shibor())
    our_time, peer_time = side_by_side(ours, peer, rounds=21)
    return Row(
        f"`{name}` fit",
        our_time,
        peer_name,
        peer_time,
        floor,
        goal,
        ours(),
        peer(),
        peak_mb(ours),
        growth_of_fit(name),
    )


def rows() -> Iterator[Row]:
    rates = overnight_shibor()
    yield beside("cir", "pymle-diffusion", partial(by_pymle, "cir", rates.to_numpy()), 100, 200)
    yield beside("ckls", "pymle-diffusion", partial(by_pymle, "ckls", rates.to_numpy()), 50, None)
    yield beside("garch", "arch", partial(by_arch, rates), 20, 40)
    yield beside("garch-jump-3", "arch, plain GARCH", partial(by_arch, rates), 1 / 4, 1 / 2)

    def auto(rates: pd.Series) -> pd.DataFrame:
        return make_model("auto").fit(rates).forecast(60)

    ours, peer = side_by_side(partial(auto, rates), partial(by_arch, rates))
    funds = series("fed_funds_daily.csv", end="2000")
    growing = growth([partial(auto, funds[-n:]) for n in SIZES[:2]])
    yield Row("`auto` fit and 60-day forecast", ours, "arch, one fit", peer, 1 / 20, growth=growing)

    paths = partial(Vasicek().fit(rates).simulate, 250, 10_000, 0)
    ours, peer = side_by_side(
        paths, lambda: np.random.default_rng(0).standard_normal((250, 10_000))
    )
    work = "10,000 paths of 250 Vasicek steps"
    yield Row(work, ours, "numpy's normals", peer, 1 / 2, 1, peak_mb=peak_mb(paths))
