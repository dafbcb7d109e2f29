"""``rateestim compare``."""

from rateestim.cli.common.command import print_note
from rateestim.cli.common.options import (
    Dt,
    Format,
    FormatOption,
    Jobs,
    Models,
    Seed,
    Verbose,
    parse_models,
    parse_number,
    threads_if,
    workers,
)
from rateestim.cli.common.output import attributes, print_csv, print_json, print_text, progress_bar
from rateestim.cli.common.source import Source


def run(
    source: Source,
    models: Models = None,
    dt: Dt = "auto",
    jobs: Jobs = None,
    seed: Seed = 0,
    verbose: Verbose = False,
    output: FormatOption = Format.table,
) -> None:
    """Fit several models, rank them, and say how sure the ranking is."""
    from rateestim.evaluation.selection.comparison import compare

    candidates, rates = parse_models(models, dt, seed), source.read()
    with progress_bar("Fitting") as progress, threads_if(jobs is None):
        result = compare(
            candidates,
            rates,
            dt=parse_number(dt),
            n_jobs=workers(jobs, rates),
            random_state=seed,
            progress=progress,
        )
    if output is Format.csv:
        print_csv(result.table)
        for heading, reasons in (("Left out", result.skipped), ("Failed", result.failures)):
            for label, reason in reasons.items():
                print_note(f"{heading}: {label}: {reason}")
        for text in result.warnings.get(result.best, []):
            print_note(f"Warning: {result.best}: {text}")
    elif output is Format.json:
        shown = "best verdict table vuong vuong_pvalues skipped failures warnings"
        print_json(attributes(result, shown))
    else:
        print_text(result.summary(verbose))
        more = "" if verbose else " --verbose shows the tests."
        print_text(f"The best fit need not be the best forecaster: try rateestim backtest.{more}")
