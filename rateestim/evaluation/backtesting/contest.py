"""The models of one series and one horizon, on the targets that they share."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from rateestim.evaluation.adequacy.hong_li import hong_li_test
from rateestim.evaluation.backtesting.accuracy import (
    confidence_set_pvalues,
    coverage_pvalues,
    diebold_mariano,
    traffic_light,
)
from rateestim.evaluation.backtesting.frames import BASELINE
from rateestim.exceptions import InputError
from rateestim.numerics.arrays import Array
from rateestim.numerics.seeds import make_generator

LOSSES = ("log_score", "crps", "squared_error", "absolute_error")
_HONG_LI_LAGS = 5


@dataclass(frozen=True, eq=False)
class Contest:
    """Forecasts that compare.

    Attributes
    ----------
    keys : dict
        The horizon, after the series if there are several.
    forecasts : dict of DataFrame
        Each model's rows, all on the same targets, best log score first.
    n_targets : int
        The targets that any model forecast, shared or not.
    left_out : list of str
        Models that would have left the rest no target in common.
    """

    keys: dict[str, Any]
    forecasts: dict[str, pd.DataFrame]
    n_targets: int
    left_out: list[str]

    @classmethod
    def among(cls, keys: dict[str, Any], rows: pd.DataFrame) -> Contest:
        """The contest between the models in ``rows``."""
        by_model = {str(model): own for model, own in rows.groupby("model", sort=False)}
        shared, left_out = pd.Index(rows["target"].unique()), []
        n_targets = len(shared)
        for model in sorted(by_model, key=lambda model: -len(by_model[model])):
            if len(common := shared.intersection(by_model[model]["target"])):
                shared = common
            else:
                left_out.append(model)
                del by_model[model]
        kept = {model: own[own["target"].isin(shared)] for model, own in by_model.items()}
        order = sorted(kept, key=lambda m: (-kept[m]["log_score"].mean(), kept[m]["crps"].mean()))
        return cls(keys, {model: kept[model] for model in order}, n_targets, left_out)

    @property
    def horizon(self) -> int:
        """How many steps ahead."""
        return int(self.keys["horizon"])

    @property
    def n_shared(self) -> int:
        """The targets on which the models are compared."""
        return len(next(iter(self.forecasts.values())))

    @property
    def best(self) -> str | None:
        """The model with the highest log score, the baseline aside."""
        return next((model for model in self.forecasts if model != BASELINE), None)

    def losses(self, model: str, loss: str) -> Array:
        """One of `LOSSES` on each target; the log score changes sign, so that lower is better."""
        rows = self.forecasts[model]
        if loss in ("log_score", "crps"):
            return np.asarray(rows[loss] * (-1 if loss == "log_score" else 1))
        return np.asarray((rows["actual"] - rows["mean"]).abs() ** (1 + (loss == "squared_error")))

    def table(self, coverage: float, seed: int) -> pd.DataFrame:
        """One row a model."""
        table = pd.DataFrame(
            [self.keys | self._accuracy(m) | self._calibration(m, coverage, seed) for m in self],
            pd.Index(self.forecasts, name="model"),
        )
        after = len(self.keys)
        table.insert(after + 1, "rank", np.arange(1, len(table) + 1))
        table.insert(after + 3, "crps_rank", table["crps"].rank(method="min").astype(int))
        table.insert(after + 8, "mcs_pvalue", self.confidence_set("log_score", seed))
        return table

    def pairs(self, loss: str) -> pd.DataFrame:
        """The Diebold-Mariano test of each pair, both ways round."""
        losses, rows = {model: self.losses(model, loss) for model in self}, []
        for first, second in permutations(self, 2):
            gain = float(losses[second].mean()) - float(losses[first].mean())
            test = diebold_mariano(losses[first], losses[second], self.horizon)
            rows.append([first, second, *self.keys.values(), gain, *test])
        columns = ["model", "against", *self.keys, "advantage", "statistic", "pvalue"]
        return pd.DataFrame(rows, columns=columns)

    def confidence_set(self, loss: str, seed: int) -> Array:
        """Each model's p-value in the model confidence set."""
        losses = np.column_stack([self.losses(model, loss) for model in self])
        return confidence_set_pvalues(losses, self.horizon, make_generator(seed))

    def value_at_risk(self, model: str, level: float) -> dict[str, Any]:
        """How often the rate passed one quantile, on the side of its tail."""
        pit, chance = (
            self.forecasts[model]["pit"].to_numpy()[:: self.horizon],
            min(level, 1 - level),
        )
        breached = pit < level if level < 0.5 else pit > level
        count, (kupiec, christoffersen) = int(breached.sum()), coverage_pvalues(breached, chance)
        return self.keys | {
            "model": model,
            "quantile": level,
            "n": len(pit),
            "breaches": count,
            "expected": chance * len(pit),
            "kupiec_pvalue": kupiec,
            "christoffersen_pvalue": christoffersen,
            "zone": traffic_light(count, len(pit), chance),
        }

    def __iter__(self) -> Any:
        return iter(self.forecasts)

    def _accuracy(self, model: str) -> dict[str, float]:
        rows, pvalue = self.forecasts[model], math.nan
        if model != BASELINE and BASELINE in self.forecasts:
            pair = self.losses(model, "log_score"), self.losses(BASELINE, "log_score")
            pvalue = diebold_mariano(*pair, self.horizon)[1]
        return {
            "n": len(rows),
            "log_score": rows["log_score"].mean(),
            "crps": rows["crps"].mean(),
            "rmse": math.sqrt(self.losses(model, "squared_error").mean()),
            "mae": self.losses(model, "absolute_error").mean(),
            "baseline_pvalue": pvalue,
        }

    def _calibration(self, model: str, coverage: float, seed: int) -> dict[str, float]:
        pit = self.forecasts[model]["pit"].to_numpy()
        missed = np.abs(pit - 0.5) > coverage / 2
        # Overlapping forecasts are dependent even under the true model, and these tests would
        # reject it; so they take every horizon-th one.
        apart = slice(None, None, self.horizon)
        kupiec, christoffersen = coverage_pvalues(missed[apart], 1 - coverage)
        try:
            test = hong_li_test(pit[apart].clip(0, 1), _HONG_LI_LAGS, random_state=seed)
            hong_li = test.statistic, test.pvalue
        except InputError:  # too few transforms, or all alike
            hong_li = math.nan, math.nan
        return {
            "coverage": 1 - missed.mean(),
            "kupiec_pvalue": kupiec,
            "christoffersen_pvalue": christoffersen,
            "hong_li": hong_li[0],
            "hong_li_pvalue": hong_li[1],
        }
