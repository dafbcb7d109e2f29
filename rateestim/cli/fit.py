"""``rateestim fit``."""

import warnings
from typing import Annotated

from typer import Option

from rateestim.cli.common.choice import Choice
from rateestim.cli.common.command import print_note
from rateestim.cli.common.options import Format, FormatOption
from rateestim.cli.common.output import attributes, print_csv, print_frame, print_json, print_text
from rateestim.cli.common.source import Source
from rateestim.exceptions import RateEstimWarning


def run(
    source: Source,
    choice: Choice,
    save: Annotated[
        str | None, Option("--save", metavar="MODEL.json", help="Keep the fitted model.")
    ] = None,
    output: FormatOption = Format.table,
) -> None:
    """Fit one model, and print its estimates."""
    if save is not None:
        source.refuse_to_replace(save, "--save")
    rates = source.read()
    if output is Format.table:  # the summary's notes say the same
        warnings.simplefilter("ignore", RateEstimWarning)
    model = choice.fit(rates)
    if save is not None:
        model.save(save)
        print_note(f"Saved the model to {save}.")
    if (results := getattr(model, "results_", None)) is None:
        if not hasattr(model, "weights_"):
            print_note(f"{model._label()} has no estimates to print. Use forecast or backtest.")
            return
        print_note(model.summary())
        print_frame(model.weights_.join(model.trial_), output)
    elif output is Format.csv:
        print_csv(results.to_frame())
    elif output is Format.json:
        from rateestim.core.registry import model_name

        shown = attributes(results, "llf aic bic nobs converged params bse held facts notes")
        print_json({"model": model_name(model), "dt": model.dt_} | shown)
    else:
        print_text(results.summary())
