"""Zhou, Qin and Yang (2009): the screening of 3-month SHIBOR, and the errors of two jump models."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.data import series
from benchmarks.markdown import Table, beside, number, pvalue
from benchmarks.replication.particles import learn, log_likelihood
from rateestim import ShortRateModel, make_model, screen, simulation_errors

TITLE = "Zhou, Qin and Yang (2009)"
MODELS = ("jump-vasicek", "jump-exponential-vasicek")
SEEDS = (0, 1, 2)
LAST_SCREENED, LAST_FITTED, FIRST_FORECAST = "2008-04-08", "2007-10-08", "2007-10-09"

ADF, JARQUE_BERA, MOMENT = -7.679343, 31.556, 22.962
ERRORS = {"mean_squared": ".2e", "mean_absolute": ".4f", "largest": ".3f", "within_5%": ".1%"}
TABLE_4 = {
    ("fit", "jump-vasicek"): (9.2718e-6, 3.4873e-3, 4.3051, 0.923),
    ("fit", "jump-exponential-vasicek"): (1.6163e-5, 4.5079e-3, 6.7162, 0.861),
    ("forecast", "jump-vasicek"): (1.0457e-4, 1.0271e-2, 3.4245, 0.814),
    ("forecast", "jump-exponential-vasicek"): (4.3662e-5, 2.1941e-2, 3.2786, 0.783),
}

Fits = dict[str, ShortRateModel]


def tables() -> Iterator[Table]:
    rates = series("shibor.csv", "3M", end="2008-05-08")
    sample, later = rates[:LAST_FITTED], rates[FIRST_FORECAST:]
    yield screening(rates[:LAST_SCREENED])
    # The screening of the level points to jump-merton, which the paper does not try.
    fits = {name: make_model(name).fit(sample) for name in (*MODELS, "jump-merton")}
    yield errors(fits, later)
    yield particle_learning(sample, later)


def screening(rates: pd.Series) -> Table:
    result = screen(rates)
    sizes = np.sort(np.abs(np.diff(np.log(rates))))[::-1]
    m = len(sizes) // 10
    excess = np.log(sizes[:m] / sizes[m])
    by_eq_3 = excess.mean() + 1 - 0.5 / (1 - np.mean(excess**2) / excess.mean())

    def row(test: str, printed: float | None, scale: float = 1, label: str = "") -> list[str]:
        statistic, p = result.table.loc[test]
        return [label or test, beside(scale * statistic, printed, ",.2f"), pvalue(p)]

    rows = [
        row("ADF, log changes", ADF),
        row("ADF, level", None),
        row("Jarque-Bera, log changes", JARQUE_BERA),
        row("tail index, log changes", MOMENT, math.sqrt(m), "√m × tail index"),
        ["The same by eq. 3 as printed", number(math.sqrt(m) * by_eq_3, ".2f"), ""],
    ]
    caption = "The screening of 3-month SHIBOR, 2006-10-08 to 2008-04-08"
    return Table(caption, ["Test", "Statistic", "p"], rows)


def errors(fits: Fits, later: pd.Series) -> Table:
    rows = []
    for period, rates in {"fit": None, "forecast": later}.items():
        for name, ours in simulation_errors(fits, rates)[list(ERRORS)].iterrows():
            printed = TABLE_4.get((period, name), [None] * len(ERRORS))
            rows.append([period, f"`{name}`", *map(beside, ours, printed, ERRORS.values())])
    header = ["Period", "Model", "Mean squared", "Mean absolute", "Largest", "Within 5%"]
    caption = "Table 4: relative errors of the mean of 10,000 paths, after maximum likelihood"
    return Table(caption, header, rows, labels=2)


def particle_learning(sample: pd.Series, later: pd.Series) -> Table:
    rows = []
    for name in MODELS:
        fits = {"maximum likelihood": make_model(name).fit(sample)}
        fits |= {f"particles, seed {seed}": learn(name, sample, seed) for seed in SEEDS}
        fitted, forecast = (simulation_errors(fits, X)["mean_absolute"] for X in (None, later))
        rows += [
            [
                f"`{name}`",
                method,
                number(fit.params_["kappa"], ".2f"),
                log_likelihood(fit),
                number(fitted[method], ".4f"),
                number(forecast[method], ".4f"),
            ]
            for method, fit in fits.items()
        ]
    header = ["Model", "Method", "`kappa`", "Log-likelihood", "Error, fit", "Error, forecast"]
    return Table("Table 4's mean absolute error, by method of estimation", header, rows, labels=2)
