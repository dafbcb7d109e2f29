"""``rateestim diagnose``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from rateestim.cli.common.choice import Choice
from rateestim.cli.common.options import Format, FormatOption
from rateestim.cli.common.output import attributes, print_csv, print_json, print_text
from rateestim.cli.common.source import Source
from rateestim.exceptions import ParameterError

if TYPE_CHECKING:
    import pandas as pd


def run(
    source: Source,
    choice: Choice,
    holdout: Annotated[
        int,
        Option("--holdout", min=0, metavar="ROWS", help="Fit without the last ROWS; test on them."),
    ] = 0,
    lags: Annotated[
        int, Option("--lags", min=1, metavar="N", help="The lags of the tests of dependence.")
    ] = 10,
    output: FormatOption = Format.table,
) -> None:
    """Test whether a model is adequate, and say what is wrong."""
    from rateestim.evaluation.adequacy.diagnosis import diagnose

    training, tested = _split(source.read(), holdout)
    diagnosis = diagnose(choice.fit(training), tested, lags=lags, random_state=choice.seed)
    if output is Format.csv:
        print_csv(diagnosis.table)
    elif output is Format.json:
        shown = attributes(diagnosis, "in_sample adequate misspecified table notes verdict")
        print_json({"model": diagnosis.label} | shown)
    else:
        print_text(diagnosis.summary())


def _split(rates: pd.Series, holdout: int) -> tuple[pd.Series, pd.Series]:
    """The rates to fit, and those to test on."""
    if holdout >= len(rates):
        raise ParameterError(
            f"--holdout {holdout} leaves nothing to fit: the series has {len(rates)} rows."
        )
    return (rates.iloc[:-holdout], rates.iloc[-holdout:]) if holdout else (rates, rates)
