"""How often the default starts miss the best maximum, and how often rounding decides it.

python -m benchmarks.maxima [starts] [rounding]
"""

import contextlib
import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.data import series
from benchmarks.markdown import Table
from rateestim import load_treasury_bills, make_model
from rateestim.exceptions import FitError

MODELS = ("jump-vasicek", "garch", *(f"garch-jump-{number}" for number in range(1, 5)))
RANDOM_STARTS = 20
# The default starts were developed on other windows than these.
SAMPLES = [
    *(("shibor.csv", tenor, "2008-06", "2013-03") for tenor in ("1D", "1W", "2W", "1M", "3M")),
    *(("shibor.csv", tenor, "2011-06", "2016-12") for tenor in ("1D", "1W", "2W", "1M", "3M")),
    *(("r007.csv", "R007", start, start + 4) for start in (2000, 2005, 2010, 2015, 2020)),
    *(("tbill_3m_daily.csv", "DTB3", start, start + 4) for start in (1970, 1985)),
    ("pribor_3m.csv", "rate", 1996, 2000),
    ("eonia.csv", "rate", 2003, 2008),
    ("irates.csv", "r6", None, None),
]


def random_start(name: str, rates: pd.Series, rng: np.random.Generator) -> dict[str, float]:
    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    size = rates.diff().std()
    jumps = {"jump_mean": rng.normal(0, size / 5), "jump_std": size * spread(0.05, 3)}
    if name == "jump-vasicek":
        diffusion = {"kappa": rng.normal(0, 0.002), "theta": rates.mean()}
        return (
            diffusion | {"sigma": size * spread(0.01, 1), "jump_rate": spread(0.005, 0.8)} | jumps
        )
    alpha, ar = rng.uniform(0.02, 0.7), 1 - spread(1e-4, 0.05) * rng.integers(2)
    start = {"const": (1 - ar) * rates.quantile(rng.random()), "ar": ar, "alpha": alpha}
    start |= {"omega": size**2 * spread(1e-5, 0.2), "beta": (1 - alpha) * rng.uniform(0.2, 1)}
    memory = rng.choice([0.1, 0.6, 0.9, 0.98, 0.997]) if name >= "garch-jump-2" else 0
    if name >= "garch-jump-1":
        start |= jumps | {"intensity_const": spread(0.02, 1) * (1 - memory)}
    if name >= "garch-jump-2":
        start |= {"intensity_ar": memory, "intensity_shock": memory * spread(0.01, 0.7)}
    if name >= "garch-jump-3":
        by_level = size**2 * spread(0.1, 3) / (rates**2).mean()
        slope = by_level if name == "garch-jump-3" else spread(1, 40)
        start |= {"jump_mean_slope": 0, "jump_var_slope": slope}
    return start


def shortfall(name: str, file: str, column: str, start: object, end: object) -> float:
    """The best log-likelihood from random starts, less that of the default fit."""
    warnings.simplefilter("ignore")
    rates = series(file, column, start, end)
    rng, found = np.random.default_rng(0), []
    for _ in range(RANDOM_STARTS):
        with contextlib.suppress(FitError):  # a start at which the likelihood is zero
            model = make_model(name, dt=1, fixed=random_start(name, rates, rng)).fit(rates)
            found.append(model.set_params(fixed=None, warm_start=True).fit(rates).results_.llf)
    return max(found) - make_model(name, dt=1).fit(rates).results_.llf


def spread_under_rounding(name: str, rates: pd.Series) -> float:
    """The range of the default fit's log-likelihood as the rates' last digits change."""
    warnings.simplefilter("ignore")
    return np.ptp([make_model(name).fit(rates * (1 + k * 1e-14)).results_.llf for k in range(5)])


def rounding() -> None:
    bills, rows = load_treasury_bills(), []
    windows = [bills[first : first + n] for n in (100, 140, 196) for first in range(0, 197 - n, 8)]
    parts = slice(None), slice(150), slice(-600, None)
    windows += [series(*sample)[part] for sample in SAMPLES for part in parts]
    for name in ("garch-jump-4", "vasicek-mssv", "cir-mssv", "bs-mssv", "ckls-mssv"):
        ranges = np.array(
            Parallel(n_jobs=-1)(delayed(spread_under_rounding)(name, r) for r in windows)
        )
        rows.append(
            [f"`{name}`", f"{(ranges > 0.05).sum()} of {len(ranges)}", f"{ranges.max():.2f}"]
        )
    print(
        Table("Five fits that differ in rounding", ["Model", "Differ by over 0.05", "Most"], rows)
    )


def starts() -> None:
    rows = []
    for name in MODELS:
        gaps = np.array(Parallel(n_jobs=-1)(delayed(shortfall)(name, *s) for s in SAMPLES))
        rows.append(
            [f"`{name}`", f"{(gaps > 0.05).sum()} of {len(gaps)}", f"{max(gaps.max(), 0):.1f}"]
        )
    print(
        Table(
            "Default starts against random ones",
            ["Model", "Series missed by over 0.05", "Largest shortfall"],
            rows,
        )
    )


if __name__ == "__main__":
    for study in (starts, rounding):
        if study.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            study()
