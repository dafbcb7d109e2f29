"""``rateestim backtest``."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rateestim.cli.common.command import print_note
from rateestim.cli.common.options import (
    Dt,
    Format,
    FormatOption,
    Jobs,
    Models,
    Paths,
    Seed,
    parse_models,
    parse_number,
    parse_numbers,
    workers,
)
from rateestim.cli.common.output import (
    attributes,
    print_csv,
    print_frame,
    print_json,
    print_text,
    progress_bar,
)
from rateestim.cli.common.source import Source
from rateestim.exceptions import InputError

if TYPE_CHECKING:
    from rateestim.evaluation.backtesting.result import Backtest


def run(
    source: Source,
    models: Models = None,
    initial: Annotated[
        str | None,
        Option(
            "--initial",
            metavar="ROWS|DATE",
            help="The first window's rows, or its last date: 1999 is rows, 1999-12 a date. "
            "By default, half the series.",
        ),
    ] = None,
    horizon: Annotated[
        str, Option("--horizon", metavar="STEPS", help="How far ahead, such as 1 or 1,5,20.")
    ] = "1",
    refit_every: Annotated[
        str, Option("--refit-every", metavar="STEPS", help="The steps between fits, or never.")
    ] = "20",
    window: Annotated[
        str, Option("--window", metavar="KIND|ROWS", help="expanding, rolling, or a length.")
    ] = "expanding",
    max_origins: Annotated[
        int | None,
        Option("--max-origins", min=1, metavar="N", help="Stop after this many forecast dates."),
    ] = None,
    paths: Paths = 2_000,
    cache: Annotated[
        str | None,
        Option("--cache", metavar="FOLDER", help="Keep finished work here, and resume from it."),
    ] = None,
    scheduler: Annotated[
        str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    forecasts: Annotated[
        bool, Option("--forecasts", help="Print every forecast in place of the ranking.")
    ] = False,
    value_at_risk: Annotated[
        bool, Option("--var", help="Print the value-at-risk tests in place of the ranking.")
    ] = False,
    quantiles: Annotated[
        str, Option("--quantiles", metavar="LEVELS", help="For --forecasts and --var.")
    ] = "0.05,0.5,0.95",
    dt: Dt = "auto",
    jobs: Jobs = None,
    seed: Seed = 0,
    output: FormatOption = Format.table,
) -> None:
    """Rank models by their forecasts of the past, as it unfolded."""
    from rateestim.evaluation.backtesting.run import backtest

    candidates, rates = parse_models(models, dt, seed), source.read()
    with _cluster(scheduler), progress_bar("Backtesting") as progress:
        result = backtest(
            candidates,
            rates,
            initial=int(initial) if initial and initial.isdecimal() else initial,
            horizon=parse_numbers(horizon),
            quantiles=parse_numbers(quantiles),
            refit_every=None if refit_every == "never" else parse_number(refit_every),
            window=parse_number(window),
            max_origins=max_origins,
            n_paths=paths,
            dt=parse_number(dt),
            random_state=seed,
            cache=cache,
            n_jobs=-1 if scheduler else workers(jobs, rates),
            progress=progress,
        )
    if forecasts or value_at_risk:
        print_frame(
            result.forecasts.set_index("model") if forecasts else result.value_at_risk(), output
        )
        _print_failures(result)
    elif output is Format.csv:
        print_csv(result.table)
        _print_failures(result)
        for note in result.notes:
            print_note(f"Note: {note}")
    elif output is Format.json:
        shown = attributes(result, "best design table notes")
        print_json(
            shown
            | {
                "value_at_risk": result.value_at_risk(),
                "failures": result.failures.set_index("model"),
            }
        )
    else:
        print_text(result.summary())


def _print_failures(result: Backtest) -> None:
    for model, rows in result.failures.groupby("model", sort=False):
        print_note(
            f"Failed: {model}, at {rows['n_origins'].sum()} origins: {rows['reason'].iloc[0]}"
        )


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    """Send joblib's work to the Dask scheduler at ``address``, if there is one."""
    if address is None:
        yield
        return
    from joblib import parallel_config

    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask: pip install 'rateestim[dask]'.") from error
    with ExitStack() as stack:
        try:
            client = stack.enter_context(Client(address))
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address} ({error}). Check that it is running, "
                "and its address, such as tcp://HOST:8786."
            ) from error
        if not client.nthreads():
            print_note("The cluster has no workers yet; waiting for one.")
            client.wait_for_workers(1)
        with parallel_config(backend="dask"):
            yield
