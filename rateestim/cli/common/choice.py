"""The options of a command that works with one model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from rateestim.cli.common.command import print_note
from rateestim.cli.common.options import (
    Dt,
    Jobs,
    Seed,
    parse_model,
    parse_number,
    parse_pairs,
    threads_if,
    workers,
)
from rateestim.cli.common.output import progress_bar
from rateestim.cli.common.source import Source
from rateestim.exceptions import ParameterError

if TYPE_CHECKING:
    import pandas as pd

Load = Annotated[
    str | None,
    Option(
        "--load",
        metavar="MODEL.json",
        help="A model from fit --save; it takes in any later rates in FILE. A FILE that is a "
        "saved model is loaded too.",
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
            help="Such as cir, 'ckls(gamma=1.5)', auto, or best for the one that compare ranks "
            "first. The default is auto for a forecast, and otherwise best.",
        ),
    ] = None
    fix: Annotated[
        list[str] | None, Option("--fix", metavar="NAME=VALUE", help="Hold a parameter.")
    ] = None
    cov_type: Annotated[
        str, Option("--cov-type", metavar="KIND", help="robust, hessian, opg or hac.")
    ] = "robust"
    dt: Dt = "auto"
    jobs: Jobs = None
    seed: Seed = 0

    def fit(self, rates: pd.Series, default: str = "best") -> Any:
        """The chosen model, fitted to ``rates``."""
        fixed = {name: parse_number(v) for name, v in parse_pairs(self.fix, "--fix").items()}
        options = {"dt": parse_number(self.dt), "cov_type": self.cov_type, "fixed": fixed or None}
        is_plain = self == Choice(jobs=self.jobs, seed=self.seed)
        name = self.model or (default if is_plain else "best")
        model = parse_model(
            self._best(rates, fixed) if name == "best" else name, random_state=self.seed, **options
        )
        if model._family == "curve":
            raise ParameterError(f"{name} models a whole curve. Use rateestim curve.")
        return model.fit(rates)

    def fit_or_load(self, source: Source, saved: str | None, default: str = "best") -> Any:
        """The saved model, brought up to date with any file; else the chosen one, fitted."""
        if saved is None and source.is_saved_model():
            saved, source = source.file, replace(source, file=None)
        if saved is None:
            return self.fit(source.read(), default)
        if self != Choice(jobs=self.jobs, seed=self.seed):
            raise ParameterError(
                "A saved model has its own settings: drop --model, --fix, --cov-type and --dt."
            )
        from rateestim.forecasters.storage import load_model

        model = load_model(saved)
        if model._family == "curve":
            raise ParameterError(f"{saved} holds a model of a whole curve. Use rateestim curve.")
        if source.file is not None:
            take_in_later_rates(model, source.read())
        elif source != Source():
            raise ParameterError("Options such as --column and --end need a FILE of rates.")
        return model

    def _best(self, rates: pd.Series, fixed: dict[str, Any]) -> str:
        from rateestim.evaluation.selection.comparison import compare

        dt = parse_number(self.dt)
        with progress_bar("Choosing a model") as progress, threads_if(self.jobs is None):
            ranking = compare(
                None,
                rates,
                dt=dt,
                n_jobs=workers(self.jobs, rates),
                random_state=self.seed,
                progress=progress,
            )
        able = [
            k
            for k, model in ranking.models.items()
            if fixed.keys() <= set(model.results_.params.index)
        ]
        if not able:
            raise ParameterError(f"No model estimates {', '.join(fixed)}. Name one with --model.")
        among = f" among those with {', '.join(fixed)}" if fixed else ""
        lead = "This is" if self.model else "No --model was given, so this is"
        print_note(f"{lead} {able[0]}, which has the best BIC{among}.")
        return able[0]


def take_in_later_rates(model: Any, rates: Any) -> None:
    """Update a saved model with the rows that it has not seen."""
    if (name := model.last_.name) is not None and name != rates.name:
        print_note(
            f"Warning: The model was fitted to {name!r}, not {rates.name!r}. Check the units."
        )
    last = model.last_.dates
    if last is not None and rates.index.dtype.kind == "M":
        rates = rates[rates.index > last[0].tz_localize(None)]
    if len(rates):
        model.update(rates)
    print_note(f"The saved model took in {len(rates)} later rate(s).")
