"""``rateestim forecast``."""

from typing import Annotated

from typer import Option

from rateestim.cli.choice import Choice, Load
from rateestim.cli.options import Format, FormatOption, Paths, parse_number
from rateestim.cli.output import print_frame
from rateestim.cli.source import Source


def run(
    source: Source,
    choice: Choice,
    load: Load = None,
    horizon: Annotated[
        int, Option("--horizon", min=1, metavar="STEPS", help="How many steps ahead.")
    ] = 10,
    quantiles: Annotated[
        str, Option("--quantiles", metavar="LEVELS", help="Probabilities, with commas between.")
    ] = "0.05,0.5,0.95",
    paths: Paths = 10_000,
    output: FormatOption = Format.table,
) -> None:
    """Forecast the rate's mean, standard deviation and quantiles."""
    model = choice.fit_or_load(source, load)
    levels = [parse_number(level) for level in quantiles.split(",")]
    forecast = model.forecast(horizon, levels, n_paths=paths, random_state=choice.seed)
    last = model.last_
    when = "" if last.dates is None else f" {last.place(0)}"
    print_frame(forecast, output, f"{model.results_.title}, from {last.values[0]:g}{when}")
