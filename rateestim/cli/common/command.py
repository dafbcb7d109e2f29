"""What every command gets: shared groups of options, and errors and warnings as plain lines."""

import dataclasses
import inspect
import re
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import typer

from rateestim.exceptions import RateEstimError, RateEstimWarning
from rateestim.series.text import printable

_FLAGS = {
    r"Resample the series": "Resample the series (--resample)",
    r"r\.resample\('B'\)\.last\(\)\.ffill\(\)": "--resample B",
    r"\bdt='(auto|calendar)'": r"--dt \1",
    r"\bfixed=": "--fix",
    r"\blimit=False": "--no-limit",
    r"\blimit=True": "--limit",
    r"\bparameter_uncertainty=True": "--parameter-uncertainty",
    r"\bstep=(?= )": "--step",
    r"\bcalendar=(?= )": "--calendar",
    r"\bprice_of_risk=?": "--price-of-risk",
    r"\bcurve=(?= )": "--curve",
    r"These models allow any sign": "Add --shift, or use a model that allows any sign",
}


def as_command(run: Callable[..., None]) -> Callable[..., None]:
    """Wrap ``run`` for typer. Each field of a dataclass argument becomes an option of its own."""
    groups: dict[str, Any] = {}
    options: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(run, eval_str=True).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            options += inspect.signature(groups[name], eval_str=True).parameters.values()
        else:
            options.append(parameter)

    def command(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{f.name: given.pop(f.name) for f in dataclasses.fields(group)})
        with warnings.catch_warnings():
            warnings.simplefilter("default", RateEstimWarning)
            warnings.showwarning = _show_warning
            try:
                run(**given)
                sys.stdout.flush()
            except RateEstimError as error:
                _fail(str(error))
            except MemoryError:
                _fail("There is not enough memory. Use fewer rows, paths or jobs.")
            except OSError as error:
                if isinstance(error, BrokenPipeError):
                    raise
                with suppress(OSError):  # or Python would try to flush it again, and complain
                    sys.stdout.close()
                _fail(f"Cannot write or read {error.filename or 'the output'}: {error.strerror}.")

    command.__doc__ = run.__doc__
    command.__annotations__ = {option.name: option.annotation for option in options}
    keywords = [option.replace(kind=inspect.Parameter.KEYWORD_ONLY) for option in options]
    command.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    return command


def print_note(text: object) -> None:
    """Say something on standard error, which keeps standard output fit for a pipe."""
    typer.echo(printable(text), err=True)


def with_flags(message: object) -> str:
    """A message of the library, with the flags for what it advises in Python."""
    text = str(message)
    for python, flag in _FLAGS.items():
        text = re.sub(python, flag, text)
    return text


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print_note(f"Warning: {with_flags(message)}")


def _fail(message: str) -> None:
    print_note(f"Error: {with_flags(message)}")
    raise typer.Exit(1)
