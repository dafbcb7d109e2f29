"""The command line: one module a command, which parses, calls and prints.

Commands import the library inside their bodies, so that ``--help`` answers at once.
"""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

import rateestim
from rateestim.cli.common.command import as_command

COMMANDS = (
    *("compare", "report", "fit", "forecast", "simulate"),
    *("describe", "diagnose", "backtest", "curve", "price", "scenarios", "models"),
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for name in COMMANDS:
    app.command(name)(as_command(import_module(f"{__name__}.{name}").run))


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"rateestim {rateestim.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Which model of the short-term interest rate fits a series, and what does it forecast?

    With no FILE, the commands use the quarterly US Treasury bill rate. Try: rateestim compare
    """  # noqa: D400


def main() -> None:
    """Run the command line."""
    # Collecting garbage among the libraries' long-lived objects is a fifth of a short command.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("RATEESTIM_SAY_COMPILING", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # not every console has Greek letters
    app(prog_name="rateestim")
