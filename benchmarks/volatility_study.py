"""Recovery and coverage on series simulated at Zheng and Song's BS-MSSV estimates.

Run ``python benchmarks/volatility_study.py``. The docs quote its tables.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from rateestim import make_model
from rateestim.exceptions import RateEstimWarning

# Table 2 of Zheng and Song 2011, from 2,847 daily rates.
TRUTH = pd.Series(
    {
        "kappa": 0.0020,
        "theta": 5.4486,
        "vol_mean": -6.8601,
        "vol_kappa": 0.1582,
        "vol_sigma": 0.5875,
        "vol_shift": 2.1860,
        "stay_low": 0.9969,
        "stay_high": 0.9981,
    }
)
ROWS = 2847


def simulate(seed, rows=ROWS):
    """Rates and each step's regime, without the library. A path that goes negative is redrawn."""
    rng, p = np.random.default_rng(seed), TRUTH.to_dict()
    while True:
        high = rng.random() < (1 - p["stay_low"]) / (2 - p["stay_low"] - p["stay_high"])
        spread = p["vol_sigma"] / np.sqrt(1 - (1 - p["vol_kappa"]) ** 2)
        h = rng.normal(p["vol_mean"] + p["vol_shift"] * high, spread)
        rates, regimes = [p["theta"]], []
        for _ in range(rows - 1):
            high = rng.random() < (p["stay_high"] if high else 1 - p["stay_low"])
            h += p["vol_kappa"] * (p["vol_mean"] + p["vol_shift"] * high - h)
            h += p["vol_sigma"] * rng.normal()
            r = rates[-1]
            rates.append(r + p["kappa"] * (p["theta"] - r) + r * np.exp(h / 2) * rng.normal())
            regimes.append(high)
        if min(rates) > 0:
            return np.array(rates), np.array(regimes)


def trial(seed):
    """What maximum likelihood makes of one series."""
    rates, regimes = simulate(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RateEstimWarning)
        model = make_model("bs-mssv").fit(rates)
        results, interval = model.results_, model.results_.conf_int(alpha=0.1)
        states = {"filtered": model.filter(rates)[1:], "smoothed": model.smooth(rates)[1:]}
        one_regime = make_model("bs-sv").fit(rates).params_
    others = {
        "persistence with two regimes": 1 - model.params_["vol_kappa"],
        "persistence with one": 1 - one_regime["vol_kappa"],
    }
    for kind, frame in states.items():
        right = (frame["high_regime_probability"].to_numpy() > 0.5) == regimes
        others[f"share of regimes right, {kind}"] = right.mean()
    # A missing interval counts as one that missed.
    covered = (interval[0] <= TRUTH) & (interval[1] >= TRUTH)
    return results.params, covered, pd.Series(others)


def report(trials):
    estimates, covered, others = (pd.DataFrame(part) for part in zip(*trials, strict=True))
    table = {
        "truth": TRUTH,
        "median": estimates.median(),
        "5%": estimates.quantile(0.05),
        "95%": estimates.quantile(0.95),
        "coverage": covered.mean(),
    }
    print(f"\n{len(trials)} series of {ROWS:,} rows")
    print(pd.DataFrame(table).round(4).to_string())
    print(f"90% intervals cover {covered.to_numpy().mean():.1%} of the time. Medians:")
    print(others.median().round(3).to_string())
    higher = others["persistence with one"] > others["persistence with two regimes"]
    print(f"One regime gives the higher persistence on {higher.sum()} series.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fitted", type=int, default=200, help="how many series")
    report([trial(seed) for seed in range(parser.parse_args().fitted)])


if __name__ == "__main__":
    main()
