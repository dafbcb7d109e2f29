"""Zheng and Song (2011): stochastic volatility with one regime or two, daily and weekly."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.data import series
from benchmarks.markdown import Table, beside, pvalue
from benchmarks.replication.particles import learn, log_likelihood
from rateestim import Resample, ShortRateModel, compare, likelihood_ratio_test
from rateestim.exceptions import IdentificationWarning

TITLE = "Zheng and Song (2011)"
COLUMNS = {"gamma": ".2f", "vol_mean": ".1f", "vol_kappa": ".3f", "vol_sigma": ".2f"}
COLUMNS |= {"vol_shift": ".1f", "stay_low": ".4f", "stay_high": ".4f", "kappa": ".4f"}
COLUMNS |= {"theta": ".1f"}
# The posterior means in the order of COLUMNS, and the marginal log-likelihood.
DAILY = {
    "vasicek-sv": ((None, -2.1825, 0.0193, 0.4709, None, None, None, 0.0020, 4.0167), 360.63),
    "cir-sv": ((None, -4.2872, 0.0601, 0.5123, None, None, None, 0.0016, 4.8466), 408.93),
    "bs-sv": ((None, -5.4627, 0.0648, 0.5050, None, None, None, 0.0023, 4.8034), 415.70),
    "ckls-sv": ((0.2656, -4.0788, 0.0517, 0.5055, None, None, None, 0.0016, 6.0878), 375.06),
    "vasicek-mssv": (
        (None, -5.1845, 0.1543, 0.5966, 2.5894, 0.9993, 0.9979, 0.0016, 4.1857),
        377.71,
    ),
    "cir-mssv": ((None, -6.6176, 0.1318, 0.5463, 3.0461, 0.9950, 0.9975, 0.0016, 4.4537), 409.50),
    "bs-mssv": ((None, -6.8601, 0.1582, 0.5875, 2.1860, 0.9969, 0.9981, 0.0020, 5.4486), 422.23),
    "ckls-mssv": ((0.272, -6.0698, 0.2064, 0.6908, 2.6583, 0.9991, 0.9988, 0.0019, 5.0407), 386.23),
}
WEEKLY = {
    "vasicek-sv": ((None, -2.8606, 0.0462, 0.6760, None, None, None, 0.0016, 3.2361), 106.72),
    "cir-sv": ((None, -3.9516, 0.0670, 0.6243, None, None, None, 0.0015, 3.7873), 119.65),
    "bs-sv": ((None, -4.5998, 0.1344, 0.6721, None, None, None, 0.0012, 4.0544), 125.39),
    "ckls-sv": ((0.5565, -3.9595, 0.0926, 0.7325, None, None, None, 0.0015, 4.6054), 113.63),
    "vasicek-mssv": (
        (None, -4.1487, 0.1868, 0.7708, 3.6326, 0.9852, 0.9842, 0.0012, 4.4909),
        111.76,
    ),
    "cir-mssv": ((None, -5.5690, 0.1490, 0.7341, 2.4562, 0.9909, 0.9987, 0.0016, 4.0936), 121.74),
    "bs-mssv": ((None, -6.1374, 0.1823, 0.6843, 2.1995, 0.9969, 0.9945, 0.0014, 3.9148), 128.35),
    "ckls-mssv": (
        (0.8507, -5.6909, 0.1749, 0.6769, 2.2243, 0.9904, 0.9975, 0.0013, 4.8037),
        121.95,
    ),
}

Fits = dict[str, ShortRateModel]
Printed = dict[str, tuple[tuple[float | None, ...], float]]


def tables() -> Iterator[Table]:
    daily = series("r007.csv", "R007", end="2008-12-31")
    weekly = Resample("W", how="mean").fit_transform(daily)
    daily_fits, weekly_fits = (compare(list(DAILY), r, n_jobs=-1).models for r in (daily, weekly))
    yield estimates("Tables 1 and 2: daily R007, 1999 to 2008", daily_fits, DAILY)
    yield estimates("Tables 3 and 4: weekly means of R007, 1999 to 2008", weekly_fits, WEEKLY)
    yield likelihoods(
        {
            "Daily": (daily, daily_fits, DAILY, (0,)),
            "Weekly": (weekly, weekly_fits, WEEKLY, (0, 1)),
        }
    )
    yield tests({"Daily": daily_fits, "Weekly": weekly_fits})


def estimates(caption: str, fits: Fits, printed: Printed) -> Table:
    rows = []
    for name, (values, _) in printed.items():
        ours = fits[name].params_
        cells = (
            "" if value is None else beside(ours[parameter], value, form)
            for (parameter, form), value in zip(COLUMNS.items(), values, strict=True)
        )
        found = fits[name].results_.warnings
        degenerate = any(isinstance(warning, IdentificationWarning) for warning in found)
        rows.append([f"`{name}`{' §' if degenerate else ''}", *cells])
    return Table(caption, ["Model", *(f"`{name}`" for name in COLUMNS)], rows)


def likelihoods(samples: dict[str, tuple[pd.Series, Fits, Printed, tuple[int, ...]]]) -> Table:
    columns = {"Model": [f"`{name}`" for name in DAILY]}
    for label, (rates, fits, printed, seeds) in samples.items():
        columns[f"{label}, maximum"] = [
            beside(fits[name].results_.llf, llf, ",.1f") for name, (_, llf) in printed.items()
        ]
        for seed in seeds:
            columns[f"{label}, particles, seed {seed}"] = [
                log_likelihood(learn(name, rates, seed, renewal=False)) for name in printed
            ]
    rows = list(zip(*columns.values(), strict=True))
    return Table("Log-likelihoods: the maximum, and the particle filter's", list(columns), rows)


def tests(samples: dict[str, Fits]) -> Table:
    rows = []
    for label, fits in samples.items():
        for hypothesis, restricted, full in (
            ("one regime", "bs-sv", "bs-mssv"),
            ("γ = 1", "bs-mssv", "ckls-mssv"),
        ):
            test = likelihood_ratio_test(fits[restricted], fits[full], n_bootstrap=99, n_jobs=-1)
            pair = f"{hypothesis}: `{restricted}` within `{full}`"
            rows.append([label, pair, test.method, f"{test.statistic:.1f}", pvalue(test.pvalue)])
    header = ["Sample", "Hypothesis", "Method", "Statistic", "p"]
    return Table("Likelihood-ratio tests", header, rows, labels=3)
