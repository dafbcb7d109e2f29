"""Tables 1 to 3 of the study of one-factor models on SHIBOR, on its own sample."""

import warnings
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from sklearn.base import clone

from benchmarks.data import series
from benchmarks.markdown import Table, beside, number
from rateestim import CIR, GBM, JumpVasicek, Merton, ShortRateModel, Vasicek, describe, vuong_test

TITLE = "One-factor models of SHIBOR"
TENORS = {"O/N": "1D", "1W": "1W", "2W": "2W", "1M": "1M"}
# The text gives a step of 1/250 and Vasicek's exact density; these settings give its numbers.
MODELS = {
    "Merton": Merton(dt=1),
    "GBM": GBM(dt=1, transition="euler"),
    "Vasicek": Vasicek(dt=1, transition="euler"),
    "CIR": CIR(dt=1),
    "MRJD": JumpVasicek(dt=1),
}

MOMENTS = {"min": ".4f", "max": ".4f", "mean": ".6f", "std": ".4f"}
MOMENTS |= {"skewness": ".4f", "kurtosis": ".4f"}
TABLE_1 = {
    "O/N": (-1.0782, 0.7759, 5.5152e-5, 0.0972, -0.2589, 26.9025),
    "1W": (-1.2333, 0.7795, 1.8154e-4, 0.1127, -1.0119, 22.0629),
    "2W": (-1.5153, 0.7323, 1.8669e-4, 0.0969, -2.7083, 53.9854),
    "1M": (-0.7899, 0.2847, 2.5266e-4, 0.0478, -4.5803, 82.1696),
}
# The parameters in the paper's order, and the log-likelihood.
DRIFTING = ("mu", "sigma")
REVERTING = ("kappa", "sigma", "theta", "jump_rate", "jump_mean", "jump_std")
TABLE_2 = {
    ("O/N", "Merton"): ((0.386810, 0.366409), -116.5897),
    ("O/N", "GBM"): ((0.004838, 0.102661), -79.4846),
    ("O/N", "Vasicek"): ((0.059131, 0.357140, 2.182412), -67.1018),
    ("O/N", "CIR"): ((0.185532, 0.248036, 5.304625), -38.2561),
    ("O/N", "MRJD"): ((0.002212, 0.045752, 2.001096, 0.054475, -0.047486, 0.745071), -16.3986),
    ("1W", "Merton"): ((0.505131, 0.452737), -108.7844),
    ("1W", "GBM"): ((0.006433, 0.113952), -93.3939),
    ("1W", "Vasicek"): ((0.058609, 0.442345, 2.732211), -86.9711),
    ("1W", "CIR"): ((0.043466, 0.219753, 2.735201), -58.2525),
    ("1W", "MRJD"): ((0.003102, 0.147420, 2.408793, 0.035441, -0.147026, 1.165968), -13.5398),
    ("2W", "Merton"): ((0.529391, 0.491417), -186.2086),
    ("2W", "GBM"): ((0.046521, 0.093887), -106.2416),
    ("2W", "Vasicek"): ((0.058597, 0.451624, 2.731857), -105.7956),
    ("2W", "CIR"): ((0.027683, 0.211341, 2.803126), -68.6953),
    ("2W", "MRJD"): ((0.005202, 0.210520, 2.112525, 0.042165, -0.22365, 1.236651), -13.8344),
    ("1M", "Merton"): ((0.619768, 0.252719), -164.5811),
    ("1M", "GBM"): ((0.013203, 0.044481), -88.6862),
    ("1M", "Vasicek"): ((0.013835, 0.243282, 3.313312), -56.6224),
    ("1M", "CIR"): ((0.080097, 0.105921, 3.354525), -37.7186),
    ("1M", "MRJD"): ((0.001618, 0.078245, 2.000189, 0.038285, 0.023883, 0.714316), -27.5073),
}
# The upper triangle, row by row. The paper does not name the tenor.
TABLE_3 = (4.180489, 2.241832, 4.799925, 4.317839, 3.370632)
TABLE_3 += (3.110825, 3.799735, 2.012456, 2.482186, 3.302152)

Samples = dict[str, pd.Series]
Fits = dict[str, dict[str, ShortRateModel]]


def tables() -> Iterator[Table]:
    samples = {
        tenor: series("shibor.csv", column, end="2012-09-10") for tenor, column in TENORS.items()
    }
    fits = {
        tenor: {name: clone(model).fit(rates) for name, model in MODELS.items()}
        for tenor, rates in samples.items()
    }
    yield moments(samples)
    yield estimates(samples, fits)
    yield jumps(fits)
    yield merton_from_zero(samples)
    yield vuong(fits)


def printed_point(tenor: str, name: str) -> dict[str, float]:
    values, _ = TABLE_2[tenor, name]
    return dict(zip(DRIFTING if len(values) == 2 else REVERTING, values, strict=False))


def moments(samples: Samples) -> Table:
    rows = []
    for tenor, rates in samples.items():
        ours = describe(rates).table.loc["log change", list(MOMENTS)]
        rows.append([tenor, *map(beside, ours, TABLE_1[tenor], MOMENTS.values())])
    return Table("Table 1: daily log changes of SHIBOR", ["Tenor", *MOMENTS], rows)


def estimates(samples: Samples, fits: Fits) -> Table:
    rows = []
    for (tenor, name), (_, printed_llf) in TABLE_2.items():
        fit, printed = fits[tenor][name], printed_point(tenor, name)
        at_printed = clone(fit).set_params(fixed=printed).fit(samples[tenor])
        drift = next(iter(printed))
        rows.append(
            [
                tenor,
                name,
                beside(fit.params_[drift], printed[drift], ".5f"),
                beside(fit.params_["sigma"], printed["sigma"], ".4f"),
                beside(fit.params_["theta"], printed["theta"], ".3f") if "theta" in printed else "",
                beside(fit.results_.llf, printed_llf, ",.1f"),
                number(at_printed.results_.llf, ",.1f"),
            ]
        )
    header = ["Tenor", "Model", "μ or κ", "σ", "θ", "Log-likelihood", "At the printed point"]
    return Table("Table 2: estimates per day", header, rows, labels=2)


def jumps(fits: Fits) -> Table:
    names = REVERTING[3:]
    rows = []
    for tenor, models in fits.items():
        ours, printed = models["MRJD"].params_, printed_point(tenor, "MRJD")
        rows.append([tenor, *(beside(ours[name], printed[name], ".3f") for name in names)])
    return Table("Table 2, continued: MRJD's jumps", ["Tenor", *(f"`{n}`" for n in names)], rows)


def merton_from_zero(samples: Samples) -> Table:
    """The paper's eq. 7 leaves out r₀, which adds a first step up from a rate of zero."""
    rows = []
    for tenor, rates in samples.items():
        ours = Merton(dt=1).fit(np.append(0, rates)).params_
        printed = printed_point(tenor, "Merton")
        yearly_drift = beside(250 * ours["mu"], printed["mu"], ".6f")
        rows.append([tenor, yearly_drift, beside(ours["sigma"], printed["sigma"], ".6f")])
    caption = "Merton's model, with a rate of zero put before the sample"
    return Table(caption, ["Tenor", "μ per 250 days", "σ per day"], rows)


def vuong(fits: Fits) -> Table:
    rows = []
    for (first, second), printed in zip(combinations(MODELS, 2), TABLE_3, strict=True):
        with warnings.catch_warnings(action="ignore"):  # the paper tests nested pairs too
            tests = {
                tenor: [vuong_test(fit[second], fit[first], variance=v) for v in ("iid", "hac")]
                for tenor, fit in fits.items()
            }
        cells = [" / ".join(number(t.statistic, ".1f") for t in both) for both in tests.values()]
        differences = fits["O/N"][second].results_.llobs - fits["O/N"][first].results_.llobs
        plain = tests["O/N"][0]
        over_variance = plain.statistic / np.std(differences)
        label = f"{second} over {first}{' (nested)' if plain.nested else ''}"
        rows.append([label, f"[{printed:.1f}]", *cells, number(over_variance, ".1f")])
    caption = "Table 3: Vuong statistics with the BIC correction, plain variance / Newey-West"
    return Table(caption, ["Pair", "Printed", *fits, "O/N by eq. 30"], rows)
