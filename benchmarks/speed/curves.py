"""A fit of the dynamic Nelson-Siegel model beside statsmodels, and as the panel grows."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.mlemodel import MLEModel

from benchmarks.curves import CURVES
from benchmarks.speed.measuring import Row, growth, peak_mb, side_by_side
from rateestim import DynamicNelsonSiegel, read_curves


class StatsmodelsDNS(MLEModel):
    """In percent, with parameters atanh(ar), theta, log sigma, log decay and log error."""

    def __init__(self, yields: pd.DataFrame) -> None:
        super().__init__(yields.to_numpy(), k_states=3, initialization="stationary")
        self.maturities, self["selection"] = yields.columns.to_numpy(), np.eye(3)

    def update(self, params: np.ndarray, **options: object) -> None:
        """Fill the matrices."""
        params = super().update(params, **options)
        ar, x = np.tanh(params[:3]), np.exp(params[9]) * self.maturities
        slope = (1 - np.exp(-x)) / x
        self["design"] = np.column_stack([np.ones_like(x), slope, slope - np.exp(-x)])
        self["transition"], self["state_intercept"] = np.diag(ar), (1 - ar) * params[3:6]
        self["state_cov"] = np.diag(np.exp(2 * params[6:9]))
        self["obs_cov"] = np.diag(np.exp(2 * params[10:]))


def ours(yields: pd.DataFrame) -> float:
    return DynamicNelsonSiegel().fit(yields).results_.llf


def rows() -> Iterator[Row]:
    yields = read_curves(CURVES / "us_zero_1987_2002.csv")
    p = DynamicNelsonSiegel(method="two-step").fit(yields).params_
    logs = np.log([*100 * p["sigma"].diagonal(), p["decay"], *100 * p["error"]])
    start = np.concatenate([np.arctanh(p["ar"].diagonal()), 100 * p["theta"], logs])

    def peer() -> float:
        return StatsmodelsDNS(yields).fit(start, maxiter=1000, disp=False, cov_type="none").llf

    daily = read_curves(CURVES / "us_par_h15.csv", kind="par", bootstrap=True)
    growing = growth([partial(ours, daily[-n:]) for n in (1_500, 15_000)])
    our_time, peer_time = side_by_side(partial(ours, yields), peer, rounds=3)
    found = ours(yields), peer(), peak_mb(partial(ours, yields)), growing
    yield Row("`dns` fit", our_time, "statsmodels", peer_time, 10, 50, *found)
