"""Score forecasters on real series: ``python -m benchmarks.forecasts GROUP NAME ...``.

The second half of each series is forecast from every seventh day, with a refit every 252 days; for
monthly series, from every month with a refit every 24. The score is the CRPS over that of history.
A name is any that ``make_model`` takes, or a peer: ``arch``, ``autoarima`` (which needs
statsforecast) or ``chronos`` (which needs chronos-forecasting, and downloads amazon/chronos-2).
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks import series
from rateestim import make_model

LEVELS = np.arange(1, 100, 2) / 100
# From a series, origins that share a fit, and the steps, it yields each origin's quantiles by step.
Forecasts = Callable[[pd.Series, range, int], Iterator[np.ndarray]]


def ours(name: str, rates: pd.Series, origins: range, steps: int) -> Iterator[np.ndarray]:
    model, seen = make_model(name).fit(rates.iloc[: origins[0] + 1]), origins[0] + 1
    for origin in origins:
        if origin >= seen:
            model.update(rates.iloc[seen : origin + 1])
        seen = origin + 1
        table = model.forecast(steps, LEVELS, n_paths=1000, dates=rates.index[seen : seen + steps])
        yield table.to_numpy()[:, 2:]


def by_arch(rates: pd.Series, origins: range, steps: int) -> Iterator[np.ndarray]:
    """AR(2)-GARCH with t errors, on the changes in basis points."""
    from arch.univariate import ARX, GARCH, StudentsT

    def model(origin: int) -> ARX:
        changes = 100 * np.diff(rates.to_numpy()[: origin + 1])
        return ARX(
            changes, lags=2, volatility=GARCH(), distribution=StudentsT(seed=0), rescale=False
        )

    params = model(origins[0]).fit(disp="off", show_warning=False).params
    for origin in origins:
        forecast = model(origin).fix(params).forecast(horizon=steps, method="simulation")
        paths = forecast.simulations.values[-1].cumsum(axis=1) / 100
        yield rates.iloc[origin] + np.quantile(paths, LEVELS, axis=0).T


def by_autoarima(rates: pd.Series, origins: range, steps: int) -> Iterator[np.ndarray]:
    from statsforecast.models import AutoARIMA

    model = AutoARIMA().fit(rates.to_numpy()[: origins[0] + 1])
    for origin in origins:
        found = model.forward(rates.to_numpy()[: origin + 1], steps, level=[90])
        mean, high = np.asarray(found["mean"]), np.asarray(found["hi-90"])
        yield mean[:, None] + np.outer((high - mean) / ndtri(0.95), ndtri(LEVELS))


@cache
def chronos():
    from chronos import BaseChronosPipeline

    return BaseChronosPipeline.from_pretrained("amazon/chronos-2")


def by_chronos(rates: pd.Series, origins: range, steps: int) -> Iterator[np.ndarray]:
    contexts = [rates.to_numpy("float32")[: origin + 1][-1024:] for origin in origins]
    quantiles, _ = chronos().predict_quantiles(contexts, steps, quantile_levels=LEVELS.tolist())
    return (each[0].numpy() for each in quantiles)


PEERS = {"arch": by_arch, "autoarima": by_autoarima, "chronos": by_chronos}


def pinball(quantiles: np.ndarray, outcome: float) -> float:
    miss = outcome - quantiles
    return float(np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean())


def scores(rates: pd.Series, forecasts: Forecasts, is_monthly: bool) -> pd.Series:
    horizons, refit, stride = ((1, 3, 6, 12), 24, 1) if is_monthly else ((1, 5, 20, 60), 252, 7)
    values, stop, rows = rates.to_numpy(), len(rates) - horizons[-1], []
    for start in range(len(values) // 2 - 1, stop, refit):
        origins = range(start, min(start + refit, stop), stride)
        for origin, table in zip(origins, forecasts(rates, origins, horizons[-1]), strict=True):
            for h in horizons:
                moves = (values[h : origin + 1] - values[: origin + 1 - h])[-250:]
                naive = values[origin] + np.quantile([*moves, *-moves], LEVELS)
                outcome, (low, high) = values[origin + h], table[h - 1, [2, -3]]
                losses = pinball(table[h - 1], outcome), pinball(naive, outcome)
                rows.append((h, *losses, low <= outcome <= high))
    mean = pd.DataFrame(rows).groupby(0).mean().rename_axis(None)
    return pd.concat({"CRPS over history's": mean[1] / mean[2], "90% coverage": mean[3]})


def main() -> None:
    groups = "headline", "tuning", "tuning_monthly", "held_out", "held_out_monthly"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", choices=groups)
    parser.add_argument("names", nargs="+")
    chosen = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in chosen.names:
        forecasts, is_monthly = PEERS.get(name, partial(ours, name)), "monthly" in chosen.group
        every = getattr(series, chosen.group)()
        table = pd.DataFrame({k: scores(r, forecasts, is_monthly) for k, r in every.items()}).T
        is_ratio = table.columns.get_level_values(0) != "90% coverage"
        table.loc["mean"] = np.where(is_ratio, np.exp(np.log(table).mean()), table.mean())
        print(f"\n{name}, on {chosen.group}\n{table.to_string(float_format='%.3g')}", flush=True)


if __name__ == "__main__":
    main()
