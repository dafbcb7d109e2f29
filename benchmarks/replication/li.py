"""Li (2012): GARCH with dynamic jumps on the 7-day repo rate, Tables 2 to 4."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.integrate import quad

from benchmarks.data import series
from benchmarks.markdown import Table, beside, number, pvalue
from rateestim import HolidayAdjustment, ShortRateModel, compare, diagnose, hong_li_test

TITLE = "Li (2012)"
MODELS = {"GARCH": "garch"} | {f"Model {n}": f"garch-jump-{n}" for n in (1, 2, 3, 4)}
LAST_FITTED, FIRST_FORECAST, LAST_FORECAST = "2009-06-03", "2009-06-04", "2010-03-26"
WEST_CHO_LAGS = 30  # not stated, but most of the printed p-values are those of χ²(30)

# Each row's format, and its printed values for the last so many models.
TABLE_2 = {
    "const": (".3f", (0.168, 0.023, 0.030, 0.021, 0.026)),
    "ar": (".3f", (0.909, 0.986, 0.983, 0.988, 0.985)),
    "omega": (".2g", (0.0047, 0.0005, 0.0007, 0.0005, 0.0007)),
    "alpha": (".3f", (0.317, 0.540, 0.433, 0.388, 0.381)),
    "beta": (".3f", (0.682, 0.447, 0.412, 0.426, 0.424)),
    "intensity_const": (".4f", (0.083, 0.0011, 0.0003, 0.0004)),
    "jump_mean": (".3f", (0.280, 0.132, 0.145, 0.204)),
    "jump_std": (".3f", (1.135, 0.695, 0.135, 0.557)),
    "intensity_ar": (".3f", (0.954, 0.964, 0.936)),
    "intensity_shock": (".3f", (0.078, 0.033, 0.041)),
    "jump_mean_slope": (".4f", (-0.0043, -0.0161)),
    "jump_var_slope": (".3f", (0.031, 1.179)),
}
WEST_CHO = {
    "West-Cho, squared residuals": (53.13, 9.93, 10.95, 7.57),
    "West-Cho, intensity residuals": (56.77, 39.67, 40.51, 51.92),
}
LOG_LIKELIHOODS = (-1196.5, -31.4, 46.9, 75.2, 131.6)
# Models 1 to 4 in sample, and then out of sample.
TABLE_3 = {
    1: (37.86, 33.84, 23.69, 29.18, 8.66, 7.74, 5.72, 6.05),
    5: (34.72, 28.02, 20.16, 23.83, 4.24, 3.56, 2.34, 2.40),
    10: (33.67, 29.73, 18.23, 22.44, 7.91, 6.48, 4.25, 4.89),
}
TABLE_4 = {
    (1, 1): (16.24, 15.35, 14.67, 14.76, 6.00, 5.92, 5.84, 5.89),
    (2, 1): (10.19, 10.29, 9.62, 9.58, 3.85, 3.63, 3.48, 3.52),
    (1, 2): (14.80, 13.21, 13.17, 13.90, 5.15, 5.13, 4.98, 5.03),
    (2, 2): (9.63, 9.37, 9.14, 9.14, 3.39, 3.21, 2.98, 3.02),
    (3, 3): (6.39, 6.38, 6.03, 6.11, 2.13, 2.01, 1.74, 1.75),
    (4, 4): (4.63, 4.44, 4.23, 4.34, 1.64, 1.53, 1.26, 1.26),
}

Fits = list[ShortRateModel]


def tables() -> Iterator[Table]:
    rates = series("r007.csv", "R007", end=LAST_FORECAST)
    sample, later = rates[:LAST_FITTED], rates[FIRST_FORECAST:]
    fits = fit_all(sample)
    adjusted = fit_all(HolidayAdjustment(rates.index).fit_transform(sample))
    yield estimates(fits, adjusted)
    yield specification("in sample", fits, sample, slice(0, 4))
    yield specification("out of sample", fits, later, slice(4, 8))
    yield printed_statistic(len(sample) - 1)


def fit_all(rates: pd.Series) -> Fits:
    models = compare(MODELS, rates, n_jobs=-1).models
    return [models[label] for label in MODELS]


def row(label: str, ours: list[float], printed: tuple[float, ...], form: str) -> list[str]:
    cells = [beside(*pair, form) for pair in zip(ours, printed, strict=True)]
    return [label, *[""] * (len(MODELS) - len(cells)), *cells]


def estimates(fits: Fits, adjusted: Fits) -> Table:
    rows = [
        row(f"`{name}`", [fit.params_[name] for fit in fits[-len(printed) :]], printed, form)
        for name, (form, printed) in TABLE_2.items()
    ]
    # The West-Cho tests use no simulation, so the Hong-Li tests beside them need few draws.
    tests = [diagnose(fit, lags=WEST_CHO_LAGS, n_simulations=19).table for fit in fits[1:]]
    for name, printed in WEST_CHO.items():
        ours = [table["statistic"].get(name, math.nan) for table in tests]
        rows.append(row(name, ours, printed, ".1f"))
    rows += [
        row("Log-likelihood", [fit.results_.llf for fit in fits], LOG_LIKELIHOODS, ",.1f"),
        ["The same, holiday-adjusted", *(number(fit.results_.llf, ",.1f") for fit in adjusted)],
    ]
    return Table("Table 2: estimates on R007, 1999-01-04 to 2009-06-03", ["", *MODELS], rows)


def specification(where: str, fits: Fits, rates: pd.Series, part: slice) -> Table:
    tests = [hong_li_test(fit.pit(rates), n_simulations=199) for fit in fits]
    rows = [
        row(f"W({p})", [test.w(p) for test in tests], (None, *printed[part]), ".1f")
        for p, printed in TABLE_3.items()
    ]
    rows.append(["Simulated p of W(10)", *(pvalue(test.w(10).pvalue) for test in tests)])
    rows += [
        row(f"M{powers}", [test.m(*powers) for test in tests], (None, *printed[part]), ".1f")
        for powers, printed in TABLE_4.items()
    ]
    rows.append(["Mean log score", *(number(fit.score(rates), ".3f") for fit in fits)])
    return Table(f"Tables 3 and 4: Hong-Li statistics, {where}", ["", *MODELS], rows)


def printed_statistic(size: int, draws: int = 200) -> Table:
    """Q(1) on uniforms, where it should be near standard normal, beside appendix B's version."""
    uniforms = np.random.default_rng(0).random((draws, size))
    ours = np.array([hong_li_test(z, lags=1).q[1] for z in uniforms])
    h = uniforms.std(axis=1, ddof=1) * size ** (-1 / 6)
    scaled_distance = ours * math.sqrt(variance(2)) + h * centre(h, -1)  # (n − 1)·h·M(1)
    printed = (scaled_distance - centre(h, 0)) / math.sqrt(variance(1))
    rows = [
        [name, number(q.mean(), ".2f"), number(q.std(), ".2f"), f"{np.mean(q > 1.645):.1%}"]
        for name, q in {"Corrected": ours, "As printed": printed}.items()
    ]
    caption = f"Q(1) on {draws} series of {size:,} independent uniforms"
    return Table(caption, ["Formula", "Mean", "Standard deviation", "Above 1.645"], rows)


def kernel(u: float) -> float:
    return 15 / 16 * max(1 - u**2, 0) ** 2


def squared_kernel(lower: float, upper: float) -> float:
    return quad(lambda u: kernel(u) ** 2, lower, upper)[0]


def centre(h: np.ndarray, lower: float) -> np.ndarray:
    """Hong and Li's A, with k² integrated from ``lower`` to 1: rightly −1, and 0 in the paper."""
    edge = quad(lambda b: squared_kernel(-1, b) / quad(kernel, -1, b)[0] ** 2, 0, 1)[0]
    return ((1 / h - 2) * squared_kernel(lower, 1) + 2 * edge) ** 2 - 1


def variance(reach: float) -> float:
    """Hong and Li's V, with the outer integral over ±``reach``: rightly 2, and 1 in the paper."""

    def overlap(u: float) -> float:
        return quad(lambda v: kernel(u + v) * kernel(v), -1, 1 - u)[0]

    return 2 * (2 * quad(lambda u: overlap(u) ** 2, 0, reach)[0]) ** 2
