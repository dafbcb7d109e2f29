"""The options of a command that works with one model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from rateestim.cli.command import remark
from rateestim.cli.options import Dt, Jobs, Seed, parse_model, parse_number, parse_pairs
from rateestim.cli.output import progress_bar
from rateestim.cli.source import Source
from rateestim.exceptions import ParameterError

if TYPE_CHECKING:
    import pandas as pd

    from rateestim.core.short_rate.density import DensityModel

Load = Annotated[
    str | None,
    Option(
        "--load",
        metavar="MODEL.json",
        help="A model from fit --save; it takes in any later rates in FILE. A FILE that ends in "
        ".json is loaded too.",
    ),
]


@dataclass
class Choice:
    """Which model to fit, and how."""

    model: Annotated[
        str | None,
        Option(
            "--model",
            "-m",
            metavar="NAME",
            help="Such as cir or 'ckls(gamma=1.5)'. By default, the one that compare ranks first.",
        ),
    ] = None
    fix: Annotated[
        list[str] | None, Option("--fix", metavar="NAME=VALUE", help="Hold a parameter.")
    ] = None
    cov_type: Annotated[
        str, Option("--cov-type", metavar="KIND", help="robust, hessian, opg or hac.")
    ] = "robust"
    dt: Dt = "auto"
    jobs: Jobs = 1
    seed: Seed = 0

    def fit(self, rates: pd.Series) -> DensityModel:
        """The chosen model, fitted to ``rates``."""
        fixed = {name: parse_number(v) for name, v in parse_pairs(self.fix, "--fix").items()}
        if fixed and self.model is None:
            raise ParameterError("--fix needs --model, to say whose parameter is held.")
        options = {"dt": parse_number(self.dt), "cov_type": self.cov_type, "fixed": fixed or None}
        name = self.model or self._best(rates)
        return parse_model(name, random_state=self.seed, **options).fit(rates)

    def fit_or_load(self, source: Source, saved: str | None) -> Any:
        """The saved model, brought up to date with any file; else the chosen one, fitted."""
        if saved is None and Path(source.file or "").suffix.lower() == ".json":
            saved, source = source.file, replace(source, file=None)
        if saved is None:
            return self.fit(source.read())
        if self != Choice(jobs=self.jobs, seed=self.seed):
            raise ParameterError(
                "A saved model has its own settings: drop --model, --fix, --cov-type and --dt."
            )
        from rateestim.forecasters.storage import load_model

        model = load_model(saved)
        if source.file is not None:
            _take_in_later_rates(model, source.read())
        elif source != Source():
            raise ParameterError("Options such as --column and --end need a FILE of rates.")
        return model

    def _best(self, rates: pd.Series) -> str:
        from rateestim.evaluation.selection.comparison import compare

        dt = parse_number(self.dt)
        with progress_bar("Choosing a model") as progress:
            best = compare(
                None, rates, dt=dt, n_jobs=self.jobs, random_state=self.seed, progress=progress
            ).best
        remark(f"No --model was given, so this is {best}, which has the best BIC.")
        return str(best)


def _take_in_later_rates(model: Any, rates: pd.Series) -> None:
    if (name := model.results_.training.name) is not None and name != rates.name:
        remark(f"Warning: The model was fitted to {name!r}, not {rates.name!r}. Check the units.")
    last = model.last_.dates
    if last is not None and rates.index.dtype.kind == "M":
        rates = rates[rates.index > last[0].tz_localize(None)]
    if len(rates):
        model.update(rates)
    remark(f"The saved model took in {len(rates)} later rate(s).")
