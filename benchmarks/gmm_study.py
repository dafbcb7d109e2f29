"""Pan and Shao's claim: Gaussian likelihood estimates CKLS better than GMM does.

    python benchmarks/gmm_study.py

Monthly rates are simulated in fine steps, so that neither method's own step is the truth. Under
fat-tailed shocks the Gaussian likelihood is misspecified too, which is GMM's best case.
"""

import warnings

import numpy as np
import pandas as pd

from rateestim import CKLS

TRUTH = pd.Series({"alpha": 3.0, "beta": -0.5, "sigma": 0.11, "gamma": 1.5})
DT, SUBSTEPS = 1 / 12, 20
MONTHS = (84, 300)  # Pan and Shao's sample, and about that of Chan, Karolyi, Longstaff and Sanders
N_SERIES = 1000


def simulate(n_months, n_series, fat_tails, seed=0):
    """Euler steps of log r. With ``fat_tails`` a month's shocks share one Student t(5) scale."""
    rng, step = np.random.default_rng(seed), DT / SUBSTEPS
    alpha, beta, sigma, gamma = TRUTH
    rates = np.full((n_months + 1, n_series), -alpha / beta)
    for month in range(n_months):
        rate = rates[month]
        scale = np.sqrt(3 / rng.chisquare(5, n_series)) if fat_tails else 1.0
        for shock in rng.standard_normal((SUBSTEPS, n_series)):
            volatility = scale * sigma * rate ** (gamma - 1)
            drift = alpha / rate + beta - volatility**2 / 2
            rate = rate * np.exp(drift * step + volatility * np.sqrt(step) * shock)
        rates[month + 1] = rate
    return rates.T


def errors(series, method):
    """Each estimate's median and root-mean-square error, and how often its interval covers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        fits = [CKLS(method=method, dt=DT).fit(rates).results_ for rates in series]
    misses = pd.DataFrame([fit.params - TRUTH for fit in fits])
    covered = misses.abs() <= 1.96 * pd.DataFrame([fit.bse for fit in fits])
    rmse = np.sqrt((misses**2).mean())
    return pd.DataFrame({"median error": misses.median(), "rmse": rmse, "covers": covered.mean()})


def study(n_months, n_series=N_SERIES, fat_tails=False):
    """The errors of both methods on the same series."""
    series = simulate(n_months, n_series, fat_tails)
    return pd.concat({method: errors(series, method) for method in ("ml", "gmm")}, axis=1)


def main():
    for fat_tails in (False, True):
        for n_months in MONTHS:
            print(
                f"\n{N_SERIES:,} series of {n_months} months, {'t(5)' if fat_tails else 'normal'}"
            )
            print(study(n_months, fat_tails=fat_tails).round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
