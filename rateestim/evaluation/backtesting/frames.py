"""Turn the blocks' work into tidy frames, with dates in place of positions."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from rateestim.evaluation.backtesting.blocks import SCORES, Work
from rateestim.numerics.arrays import Array
from rateestim.series.checking import Rates
from rateestim.series.panels import Panel

BASELINE = "no-change"

_FAILURES = ["series", "model", "origin", "last_origin", "n_origins", "reason"]
_FITS = ["series", "model", "origin", "nobs", "llf", "converged", "warnings"]


class Ledger:
    """Gathers work in the order of series, model and origin."""

    def __init__(self, series: dict[Any, Rates], quantile_names: list[str]) -> None:
        self._labels = {name: _labels(rates) for name, rates in series.items()}
        self._maturities = next(
            (list(columns_of(None, r)) for r in series.values() if isinstance(r, Panel)), []
        )
        self._labels |= dict.fromkeys(self._maturities, self._labels.get(None))
        self._columns = [*SCORES, *quantile_names]
        self._forecasts: dict[tuple[Any, str], list[Array]] = defaultdict(list)
        self._baselines: dict[tuple[Any, str], list[Array]] = {}
        self._fits: list[dict[str, Any]] = []
        self._failures: list[list[Any]] = []

    def add(self, series: Any, model: str, work: Work) -> None:
        """Take in one block."""
        labels = self._labels[series]
        if not self._maturities:
            self._forecasts[series, model] += work.forecasts
        elif work.forecasts:  # the maturities take turns, quoted or not
            table = np.concatenate(work.forecasts)
            for i, years in enumerate(self._maturities):
                own = table[i :: len(self._maturities)]
                self._forecasts[years, model].append(own[np.isfinite(own[:, 2])])
        for fit in work.fits:
            known = [labels[fit["origin"]], fit["nobs"], fit["llf"], fit["converged"]]
            row = zip(_FITS, [series, model, *known, "\n".join(fit["warnings"])], strict=True)
            self._fits.append(dict(row) | fit["params"])
        for first, last, reason in work.failures:
            span = [labels[first], labels[last], last - first + 1]
            self._failures.append([series, model, *span, reason])

    def add_baseline(self, series: Any, forecasts: list[Array]) -> None:
        """Take in the no-change forecasts of one series."""
        self._baselines[series, BASELINE] = forecasts

    def add_unusable(self, series: Any, models: list[str], reason: str) -> None:
        """Record a series that has no room for the windows."""
        self._failures += [[series, model, None, None, 0, reason] for model in models]

    def frames(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The forecasts, the baseline's, the fits and the failures."""
        frames = (
            self._tidy(self._forecasts),
            self._tidy(self._baselines),
            pd.DataFrame(self._fits, columns=None if self._fits else _FITS),
            pd.DataFrame(self._failures, columns=_FAILURES),
        )
        if self._maturities:
            for frame in frames[:2]:
                frame.insert(1, "maturity", frame["series"])
        for frame in frames if len(self._labels) == 1 else frames[2:] if self._maturities else ():
            del frame["series"]
        return frames

    def _tidy(self, forecasts: dict[tuple[Any, str], list[Array]]) -> pd.DataFrame:
        pieces = []
        for (series, model), tables in forecasts.items():
            if tables:
                table, labels = np.concatenate(tables), self._labels[series]
                table = table[np.lexsort((table[:, 1], table[:, 0]))]
                origin, horizon = table[:, :2].astype(np.int64).T
                keys = {"series": [series] * len(table), "model": model, "origin": labels[origin]}
                keys |= {"target": labels[origin + horizon], "horizon": horizon}
                scores = dict(zip(self._columns, table[:, 2:].T, strict=True))
                pieces.append(pd.DataFrame(keys | scores))
        return pd.concat(pieces, ignore_index=True) if pieces else pd.DataFrame(columns=["series"])


def columns_of(name: Any, rates: Rates) -> dict[Any, Rates]:
    """What is scored apart: each maturity of a panel, or the one series."""
    if not isinstance(rates, Panel):
        return {name: rates}
    return {
        t: Rates(y, rates.index)
        for t, y in zip(rates.maturities.tolist(), rates.values.T, strict=True)
    }


def _labels(rates: Rates) -> pd.Index:
    """The dates or other labels of the rows; their positions, if those do not tell them apart."""
    if rates.index is None or not rates.index.is_unique:
        return pd.RangeIndex(len(rates))
    return rates.index.to_flat_index()
