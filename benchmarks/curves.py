"""Forecasts of real yield curves against the random walk, and ACM against the New York Fed."""

import warnings

import numpy as np
import pandas as pd

import rateestim as rs
from benchmarks.data import DATA

CURVES = DATA.parent / "curves"
SHOWN = [0.25, 1.0, 3.0, 5.0, 10.0]


def year_ahead(model, yields: pd.DataFrame, first_target: str, refit_every: int) -> pd.Series:
    """The RMSE of 12-month forecasts from an expanding window; the random walk's for None."""
    first, errors = len(yields[: pd.Timestamp(first_target)]) - 12, []
    for origin in range(first, len(yields) - 12):
        forecast = yields.iloc[origin][SHOWN].to_numpy()
        if model is not None:
            if (origin - first) % refit_every:
                model.update(yields.iloc[[origin]])
            else:
                model.fit(yields.iloc[: origin + 1])
            forecast = model.forecast(12, maturities=SHOWN).loc[12, "mean"].to_numpy()
        errors.append(yields.iloc[origin + 12][SHOWN].to_numpy() - forecast)
    return pd.Series(np.sqrt(np.mean(np.square(errors), axis=0)), SHOWN, name=len(errors))


def contest(title: str, yields: pd.DataFrame, first_target: str) -> None:
    two_step = rs.DynamicNelsonSiegel(method="two-step")
    rows = {"random walk": year_ahead(None, yields, first_target, 1)}
    rows["dns, two-step"] = year_ahead(two_step, yields, first_target, 1)
    for name in ("dns", "afns", "vasicek-3f"):
        rows[name] = year_ahead(rs.make_model(name), yields, first_target, 12)
    print(f"\n{title}: 12-month RMSE on {rows['dns'].name} targets from {first_target}")
    print(pd.DataFrame(rows).T.to_string(float_format="%.3f"), flush=True)


def main() -> None:
    warnings.simplefilter("ignore")
    bliss = rs.read_curves(CURVES / "us_zero_diebold_li.txt").loc["1985":, 0.25:]
    contest("Diebold and Li's yields", bliss, "1994-01")
    gsw = rs.read_curves(CURVES / "us_zero_gsw_monthly.csv")
    contest("Gürkaynak, Sack and Wright's, from 1985", gsw["1985":], "2001-01")
    ours = rs.ACM().fit(gsw).term_premium(10).to_period("M")
    theirs = rs.read_rates(CURVES / "acm_term_premium.csv", "ACMTP10").to_period("M")[ours.index]
    miss = 100 * np.sqrt(((ours - theirs) ** 2).mean())
    print(f"\nACM's 10-year premium: correlation {ours.corr(theirs):.4f}, RMSE {miss:.1f} bp")


if __name__ == "__main__":
    main()
