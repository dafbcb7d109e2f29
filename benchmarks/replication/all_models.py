"""Every model against every other, in and out of sample, on Chinese, US and euro rates."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from benchmarks.data import series, span
from benchmarks.markdown import Table, number, pvalue
from rateestim import backtest, compare, hong_li_test, list_models

TITLE = "All the models"
# Each sample is positive throughout, so that every model applies. Bills first reach zero in 2008,
# and EONIA on 2014-08-28; until September 2007 it was quoted to a coarser tick.
SAMPLES = {
    "SHIBOR": ("shibor.csv", "1D"),
    "T-bill": ("tbill_3m_daily.csv", None, "1996-01-01", "2007-12-31"),
    "EONIA": ("eonia.csv", None, "2007-09-03", "2014-08-27"),
}
REFIT_EVERY = 125
BASELINE = "no-change"


@dataclass(frozen=True)
class Market:
    """One series, with the rankings in and out of sample and the tests of their winners."""

    rates: pd.Series
    in_sample: pd.DataFrame
    out_of_sample: pd.DataFrame
    winner_pvalue: float
    n_unconverged: int
    n_fits: int


def tables() -> Iterator[Table]:
    markets = {name: study(series(*source)) for name, source in SAMPLES.items()}
    yield ranking(markets)
    yield winners(markets)


def study(rates: pd.Series) -> Market:
    comparison = compare(list_models(), rates, n_jobs=-1)
    forecasts = backtest(list_models(), rates, refit_every=REFIT_EVERY, n_jobs=-1)
    if comparison.failures or len(forecasts.failures):
        raise SystemExit(f"Some fits failed:\n{comparison.failures}\n{forecasts.failures}")
    winner = hong_li_test(comparison.best_model.pit(rates), n_simulations=199)
    converged = pd.concat([comparison.table["converged"], forecasts.fits["converged"]])
    return Market(
        rates, comparison.table, forecasts.table, winner.pvalue, (~converged).sum(), len(converged)
    )


def ranking(markets: dict[str, Market]) -> Table:
    mean_rank = sum(market.out_of_sample["rank"] for market in markets.values()) / len(markets)
    rows = []
    for model in mean_rank.sort_index().sort_values(kind="stable").index:
        row = [model if model == BASELINE else f"`{model}`"]
        for market in markets.values():
            scores = market.out_of_sample.loc[model]
            row += [
                "" if model == BASELINE else f"{market.in_sample.loc[model, 'delta_bic']:,.0f}",
                number(scores["log_score"], ".3f") + (" †" if scores["mcs_pvalue"] >= 0.1 else ""),
            ]
        rows.append(row)
    header = [f"{name} {column}" for name in markets for column in ("ΔBIC", "log score")]
    caption = "BIC behind the best in sample, and mean log score out of sample"
    return Table(caption, ["Model", *header], rows)


def winners(markets: dict[str, Market]) -> Table:
    columns = {name: describe_market(market) for name, market in markets.items()}
    rows = pd.DataFrame(columns).reset_index().to_numpy().tolist()
    return Table("The samples and their winners", ["", *markets], rows, labels=1 + len(markets))


def describe_market(market: Market) -> dict[str, str]:
    table = market.out_of_sample
    best = table.iloc[0]

    def against_baseline(loss: str) -> str:
        model = table[loss].drop(BASELINE).idxmin()
        return f"`{model}`, {table.loc[model, loss] / table.loc[BASELINE, loss]:.3f}"

    return {
        "Dates": span(market.rates),
        "Rates; forecasts": f"{len(market.rates):,}; {best['n']:,.0f}",
        "Unchanged days": f"{(market.rates.diff().dropna() == 0).mean():.0%}",
        "Best BIC": f"`{market.in_sample.index[0]}`",
        "Its Hong-Li p": pvalue(market.winner_pvalue),
        "Best log score": f"`{best.name}`",
        "Its Hong-Li p, out of sample": pvalue(best["hong_li_pvalue"]),
        "Its 90% interval's coverage": f"{best['coverage']:.1%}",
        "Best CRPS, over no-change's": against_baseline("crps"),
        "Best RMSE, over no-change's": against_baseline("rmse"),
        "Fits that did not converge": f"{market.n_unconverged} of {market.n_fits}",
    }
