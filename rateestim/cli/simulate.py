"""``rateestim simulate``."""

from typing import Annotated

from typer import Option

from rateestim.cli.common.choice import Choice, Load
from rateestim.cli.common.options import (
    Calendar,
    Format,
    FormatOption,
    Step,
    Uncertainty,
    parse_number,
)
from rateestim.cli.common.output import print_frame
from rateestim.cli.common.source import Source
from rateestim.exceptions import InputError

_MOST_RATES = {Format.table: 100_000, Format.json: 5_000_000}


def run(
    source: Source,
    choice: Choice,
    load: Load = None,
    steps: Annotated[
        int, Option("--steps", "--horizon", min=1, metavar="N", help="How many steps.")
    ] = 10,
    paths: Annotated[int, Option("--paths", min=1, metavar="N", help="How many paths.")] = 5,
    step: Step = None,
    calendar: Calendar = None,
    limit: Annotated[
        bool, Option("--limit", help="Keep steps near the size of those in the data.")
    ] = False,
    parameter_uncertainty: Uncertainty = False,
    output: FormatOption = Format.table,
) -> None:
    """Simulate the coming rates: a row a step, a column a path."""
    import pandas as pd

    from rateestim.core.estimator import coming_dates

    if output in _MOST_RATES and steps * paths > _MOST_RATES[output]:
        raise InputError(
            f"{steps * paths:,} rates are past the limit of {_MOST_RATES[output]:,} for --format "
            f"{output}. Use --format csv, or fewer --steps or --paths."
        )
    model, when = (
        choice.fit_or_load(source, load),
        {"calendar": calendar, "step": step and parse_number(step)},
    )
    options = {"parameter_uncertainty": parameter_uncertainty} | ({"limit": True} if limit else {})
    rates = model.simulate(steps, paths, random_state=choice.seed, **when, **options)
    columns = [f"path_{number}" for number in range(1, paths + 1)]
    frame = pd.DataFrame(rates, pd.RangeIndex(1, steps + 1, name="step"), columns)
    dates = coming_dates(model, steps, **when)
    if dates is not None and (output is Format.table or any(when.values())):
        frame.insert(0, "date", dates)
    print_frame(frame, output)
