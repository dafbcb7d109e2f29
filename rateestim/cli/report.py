"""``rateestim report``."""

import os
import shlex
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Annotated

from typer import Option

from rateestim.cli.command import remark
from rateestim.cli.options import Dt, Jobs, Models, Seed, parse_models, parse_number
from rateestim.cli.output import print_paragraph, progress_bar
from rateestim.cli.source import Source
from rateestim.series.files import write_atomically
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
    jobs: Jobs = 1,
    seed: Seed = 0,
) -> None:
    """Write an HTML page on the best model, its checks and forecast."""
    from rateestim.report.opening import findings
    from rateestim.report.page import Origin, check_destination, render
    from rateestim.report.study import Settings, run_study

    destination = os.path.expanduser(output)
    check_destination(destination)
    source.refuse_to_replace(destination, "--output")
    settings = Settings(parse_models(models, dt, seed), parse_number(dt), horizon, backtest, seed)
    with warnings.catch_warnings(record=True) as heard:
        rates = source.read()
    data_warnings = [str(warning.message) for warning in heard]
    for text in data_warnings:
        remark(f"Warning: {text}")
    study = run_study(rates, settings, jobs, data_warnings, progress_bar)

    options = {"--models": models, "--dt": dt, "--horizon": horizon, "--seed": seed}
    words = [*_source_options(source), *_options(options), *["--backtest"] * backtest]
    origin = Origin(
        _command(source.file, words, output),
        _instruction(source.file),
        None if source.file in (None, "-") else os.path.basename(str(source.file)),
        rates.attrs["reading"],
    )
    write_atomically(destination, render(study, origin))
    for finding in findings(study):
        print_paragraph(finding.text)
    print_paragraph(f"Wrote {output}.")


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
