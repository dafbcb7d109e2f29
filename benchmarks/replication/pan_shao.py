"""Pan and Shao (2004): CKLS and four restrictions of it, by Nowman's likelihood."""

import math
from collections.abc import Iterator

import pandas as pd
from sklearn.pipeline import make_pipeline

from benchmarks.data import series
from benchmarks.markdown import Table, beside, number, pvalue
from rateestim import CKLS, ContinuousCompounding, Resample, likelihood_ratio_test

TITLE = "Pan and Shao (2004)"
GAMMAS = {"CKLS": None, "Vasicek": 0, "CIR": 0.5, "Brennan-Schwartz": 1, "γ = 1.5": 1.5}
COLUMNS = {"α": ".4f", "β": ".4f", "σ²": ".3g", "γ": ".2f", "L": ".1f", "LR": ".2f"}
TABLE_1 = {
    "CKLS": (0.0017, -0.0721, 0.1654, 1.5215, -903.9160),
    "Vasicek": (0.0022, -0.0768, 0.0001, None, -762.0322, 141.8838),
    "CIR": (0.0011, -0.0504, 0.0002, None, -876.8729, 27.0431),
    "Brennan-Schwartz": (0.0014, -0.0612, 0.0055, None, -896.8472, 7.0688),
    "γ = 1.5": (0.0017, -0.0717, 0.1433, None, -903.9042, 0.0118),
}
# The paper's γ and t of β. For the US it quotes the first from CKLS and the second from Nowman.
CHINA, US = (1.5215, -2.684), (1.4999, -1.54)


def tables() -> Iterator[Table]:
    to_monthly = make_pipeline(Resample("M", how="mean"), ContinuousCompounding(52))
    china = to_monthly.fit_transform(series("r007.csv", "R007", end="2023-12-31")) / 100
    us = series("irates.csv", "r1", "1964-06-01", "1989-11-30") / 100
    yield estimates("Table 1 on monthly means of R007, 1999 to 2003", china[:"2003"], TABLE_1)
    yield estimates("Table 1 on the US one-month yield, June 1964 to November 1989", us, {})
    yield findings(
        {
            "R007, 1999 to 2003": (china[:"2003"], CHINA),
            "R007, 1999 to 2005": (china[:"2005"], (None, None)),
            "R007, 1999 to 2023": (china, (None, None)),
            "US, 1964 to 1989": (us, US),
        }
    )


def ckls(gamma: float | None = None, fixed: dict[str, float] | None = None) -> CKLS:
    """Per month, with the paper's plain standard errors."""
    return CKLS(gamma, fixed=fixed, dt=1, cov_type="hessian")


def estimates(caption: str, rates: pd.Series, printed: dict[str, tuple]) -> Table:
    full, rows = ckls().fit(rates), []
    for name, gamma in GAMMAS.items():
        fit = ckls(gamma).fit(rates)
        alpha, beta, sigma, power = (fit.params_[p] for p in ("alpha", "beta", "sigma", "gamma"))
        # The paper's eq. 11: −2 times the log-likelihood, without its constant.
        criterion = -2 * fit.results_.llf - fit.results_.nobs * math.log(2 * math.pi)
        ours, verdict = [alpha, beta, sigma**2, power, criterion], ["", ""]
        if gamma is not None:
            test = likelihood_ratio_test(fit, full)
            ours, verdict = [*ours, test.statistic], [pvalue(test.pvalue)]
        theirs = printed.get(name, [None] * len(ours))
        rows.append([name, *map(beside, ours, theirs, COLUMNS.values()), *verdict])
    return Table(caption, ["Model", *COLUMNS, "p"], rows)


def findings(samples: dict[str, tuple[pd.Series, tuple]]) -> Table:
    rows = []
    for name, (rates, (printed_gamma, printed_t)) in samples.items():
        full = ckls().fit(rates)
        driftless = ckls(fixed={"alpha": 0, "beta": 0}).fit(rates)
        reversion = likelihood_ratio_test(driftless, full, n_bootstrap=999, n_jobs=-1)
        rows.append(
            [
                name,
                str(len(rates)),
                beside(full.params_["gamma"], printed_gamma, ".2f"),
                number(full.results_.bse["gamma"], ".2f"),
                pvalue(likelihood_ratio_test(ckls(1.5).fit(rates), full).pvalue),
                beside(full.results_.tvalues["beta"], printed_t, ".2f"),
                pvalue(reversion.pvalue),
            ]
        )
    header = ["Sample", "Months", "γ", "Its error", "p of γ = 1.5", "t of β", "p of no drift"]
    return Table("The level effect and mean reversion, by sample", header, rows)
