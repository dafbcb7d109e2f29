"""``rateestim report``."""

import io
import os
import shlex
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, suppress
from dataclasses import fields
from typing import Annotated, Any

from typer import Option

from rateestim.cli.common.command import print_note
from rateestim.cli.common.options import (
    Calendar,
    Dt,
    Jobs,
    Models,
    Seed,
    Units,
    parse_models,
    parse_number,
    threads_if,
    workers,
)
from rateestim.cli.common.output import print_paragraph, progress_bar
from rateestim.cli.common.source import Source
from rateestim.exceptions import InputError, ReadError
from rateestim.series.text import printable


def run(
    source: Source,
    output: Annotated[
        str, Option("--output", "-o", metavar="PAGE.html", help="Where to write the page.")
    ] = "report.html",
    models: Models = None,
    dt: Dt = "auto",
    horizon: Annotated[
        int, Option("--horizon", min=1, metavar="STEPS", help="How many steps to forecast.")
    ] = 10,
    backtest: Annotated[
        bool, Option("--backtest", help="Also test forecasts on the second half of the series.")
    ] = False,
    title: Annotated[
        str | None, Option("--title", metavar="TEXT", help="The page's heading.")
    ] = None,
    units: Units = "auto",
    calendar: Calendar = None,
    panel: Annotated[bool, Option("--panel", help="Report on the whole curve in FILE.")] = False,
    jobs: Jobs = None,
    seed: Seed = 0,
) -> None:
    """Write an HTML page: the forecast, the best model and its tests."""
    from rateestim.report.page import Origin, check_destination, write_page
    from rateestim.report.study import FITTING, Settings

    destination = os.path.expanduser(output)
    check_destination(destination)
    source.refuse_to_replace(destination, "--output")
    settings = Settings(
        parse_models(models, dt, seed),
        parse_number(dt),
        horizon,
        backtest,
        seed,
        title,
        units,
        calendar,
    )
    with warnings.catch_warnings(record=True) as heard:
        rates = source.read_panel(units=units) if panel else _series_or_panel(source, units)
    data_warnings = [str(warning.message) for warning in heard]
    for text in data_warnings:
        print_note(f"Warning: {text}")

    options = {"--models": models, "--dt": dt, "--horizon": horizon, "--seed": seed}
    options |= {"--title": title, "--units": units, "--calendar": calendar}
    words = [
        *_source_options(source),
        *_options(options),
        *["--backtest"] * backtest,
        *["--panel"] * panel,
    ]
    origin = Origin(
        _command(source.file, words, output),
        _instruction(source.file),
        None if source.file in (None, "-") else os.path.basename(str(source.file)),
        rates.attrs["reading"],
    )
    n_jobs = workers(jobs, rates)

    @contextmanager
    def stage(caption: str) -> Iterator[Any]:
        with progress_bar(caption) as progress, threads_if(jobs is None and caption == FITTING):
            yield progress

    for text in write_page(destination, rates, settings, origin, n_jobs, data_warnings, stage):
        print_paragraph(text)
    print_paragraph(f"Wrote {output}.")


def _series_or_panel(source: Source, units: str) -> Any:
    """One series; or, where the reader would ask which column, a curve that reaches two years."""
    try:
        return source.read()
    except ReadError:
        panel = None
        if source.column is None and source.file != "-":
            with suppress(InputError), redirect_stderr(io.StringIO()):
                panel = source.read_panel(units=units)
        if panel is None or panel.shape[1] < 4 or panel.columns[-1] < 2:
            raise
    print_note(panel.attrs["reading"])
    return panel


def _instruction(file: str | None) -> str:
    if file == "-":
        return "Run this, with the same data on standard input:"
    is_relative = file is not None and not os.path.isabs(os.path.expanduser(file))
    return "Run this in the same folder:" if is_relative else "Run this:"


def _command(file: str | None, options: list[str], output: str) -> str:
    """The command for a POSIX shell. ``--jobs`` is left out, since no number depends on it."""
    if file is not None and file.startswith("-") and file != "-":
        file = f"./{file}"
    named = [] if file is None else [_quoted_path(file)]
    return " ".join(
        ["rateestim report", *named, *map(_quoted, options), "-o", _quoted_path(output)]
    )


def _source_options(source: Source) -> Iterator[str]:
    for field in fields(source):
        value = getattr(source, field.name)
        if field.name == "file" or value == field.default:
            continue
        if field.name == "dayfirst":
            yield "--dayfirst" if value else "--monthfirst"
        elif value is True:
            yield f"--{field.name.replace('_', '-')}"
        else:
            yield from _options({f"--{field.name.replace('_', '-')}": value})


def _options(values: Mapping[str, object]) -> Iterator[str]:
    for name, value in values.items():
        for one in value if isinstance(value, list) else [value]:
            if one is not None:
                yield from (name, str(one))


def _quoted_path(path: str) -> str:
    """The shell turned any ``~`` into the home folder, whose name is the user's own business."""
    home = os.path.expanduser("~").rstrip("/")
    if home and path.startswith(f"{home}/"):
        return f"~/{_quoted(path.removeprefix(f'{home}/'))}"
    return _quoted(path)


def _quoted(word: str) -> str:
    """A word with a control character is spelled in bytes, since a page cannot show that."""
    if printable(word) == word:
        return shlex.quote(word)
    plain = set(range(32, 127)) - set(b"\\'")
    spelled = (chr(byte) if byte in plain else f"\\x{byte:02x}" for byte in os.fsencode(word))
    return f"$'{''.join(spelled)}'"
