"""``rateestim forecast``."""

from typing import Annotated

from typer import Option

from rateestim.cli.common.choice import Choice, Load
from rateestim.cli.common.command import print_note
from rateestim.cli.common.options import (
    Calendar,
    Format,
    FormatOption,
    Paths,
    Step,
    Uncertainty,
    parse_number,
    parse_numbers,
)
from rateestim.cli.common.output import print_frame
from rateestim.cli.common.source import Source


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
    step: Step = None,
    calendar: Calendar = None,
    limit: Annotated[
        bool, Option("--limit/--no-limit", help="Keep steps near the size of those in the data.")
    ] = True,
    parameter_uncertainty: Uncertainty = False,
    paths: Paths = 10_000,
    output: FormatOption = Format.table,
) -> None:
    """Forecast the rate's mean, standard deviation and quantiles."""
    from rateestim.core.estimator import coming_dates

    model = choice.fit_or_load(source, load, "auto" if limit else "best")
    when = {"calendar": calendar, "step": step and parse_number(step)}
    options = {"limit": limit, "parameter_uncertainty": parameter_uncertainty} | when
    forecast = model.forecast(
        horizon, parse_numbers(quantiles), n_paths=paths, random_state=choice.seed, **options
    )
    forecast = forecast.drop(columns="date", errors="ignore")
    if (dates := coming_dates(model, horizon, **when)) is not None:
        # In CSV and JSON the date comes last, so that the other columns keep their places.
        forecast.insert(0 if output is Format.table else forecast.shape[1], "date", dates)
    if hasattr(model, "summary"):
        print_note(model.summary())
    last = model.last_
    start = "" if last.dates is None else f" {last.place(0)}"
    print_frame(forecast, output, f"{model._title()}, from {last.values[0]:g}{start}")
