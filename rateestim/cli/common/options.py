"""Options that several commands share, and the text forms of their values."""

from __future__ import annotations

import re
from collections.abc import Sized
from contextlib import AbstractContextManager, nullcontext
from enum import StrEnum
from fractions import Fraction
from typing import Annotated, Any

from typer import Option

from rateestim.exceptions import ParameterError


class Format(StrEnum):
    """How a command prints."""

    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, Option("--format", help="How to print the result.")]
Dt = Annotated[
    str, Option("--dt", metavar="YEARS", help="One step, such as 1/250; or auto, or calendar.")
]
Jobs = Annotated[
    int | None,
    Option(
        "--jobs",
        "-j",
        metavar="N",
        help="Worker processes; -1 uses every core. By default, a long series gets up to 4 cores.",
    ),
]
Seed = Annotated[int, Option("--seed", min=0, metavar="N", help="The seed of anything random.")]
Paths = Annotated[
    int, Option("--paths", min=1, metavar="N", help="Simulated paths, where there is no formula.")
]
Step = Annotated[
    str | None,
    Option("--step", metavar="PERIOD", help="Time between steps: B, D, W, M, Q, Y or years."),
]
Calendar = Annotated[
    str | None, Option("--calendar", metavar="MARKET", help="Holidays to skip: US, TARGET, CN…")
]
Units = Annotated[str, Option("--units", metavar="KIND", help="auto, percent, decimal or bp.")]
Uncertainty = Annotated[
    bool, Option("--parameter-uncertainty", help="Allow for the error in the estimates.")
]
Verbose = Annotated[bool, Option("--verbose", "-v", help="Print every test and warning.")]
Models = Annotated[
    list[str] | None,
    Option(
        "--models",
        "-m",
        metavar="NAMES",
        help="Such as 'vasicek,cir,ckls(gamma=1.5)'. By default, all that suit the data.",
    ),
]


def parse_number(text: str) -> Any:
    """A whole number, a decimal or a fraction as a number; any other text as it is."""
    text = text.strip()
    try:
        if text.removeprefix("-").isdecimal():
            return int(text)
        return float(Fraction(text) if "/" in text else text)
    except (ValueError, ZeroDivisionError, OverflowError):
        return text


def parse_pairs(pairs: list[str] | None, option: str) -> dict[str, str]:
    """``NAME=VALUE`` texts as a dict."""
    values = {}
    for pair in pairs or []:
        name, equals, value = map(str.strip, pair.partition("="))
        if not equals:
            raise ParameterError(f"{option} takes NAME=VALUE, not {pair!r}.")
        if name in values:
            raise ParameterError(f"{option} has {name!r} twice. Give it one value.")
        values[name] = value
    return values


def parse_numbers(text: str) -> list[Any]:
    """Numbers with commas between."""
    return [parse_number(part) for part in text.split(",")]


def parse_call(text: str) -> tuple[str, dict[str, Any]]:
    """The name and the options in ``name`` or ``name(option=value, …)``."""
    match = re.fullmatch(r"([^()]*)\((.*)\)\s*", text)
    name, inside = match.groups() if match else (text, "")
    given = parse_pairs(inside.split(",") if inside.strip() else [], f"The bracket of {name}")
    flags = {"true": True, "false": False}
    return name, {k: flags.get(value.lower(), parse_number(value)) for k, value in given.items()}


def parse_model(text: str, **options: Any) -> Any:
    """The model that `parse_call` reads. It may lack an option that was left at its default."""
    from rateestim.core.registry import REGISTRY, canonical_name, default_options
    from rateestim.models.catalogue import make_model

    name, given = parse_call(text)
    known = default_options(REGISTRY[canonical_name(name)].kind)
    meant = {
        k: v
        for k, v in options.items()
        if k != "random_state" and v not in (None, "auto", "robust")
    }
    return make_model(name, **{k: v for k, v in options.items() if k in known} | meant | given)


def parse_models(
    texts: list[str] | None, dt: str, seed: int, **options: Any
) -> dict[str, Any] | None:
    """The models of ``--models``, by their names in the catalogue; None for all."""
    from rateestim.evaluation.candidates import labelled_models

    if not texts:
        return None
    text = ",".join(texts)
    names = [name.strip() for name in re.split(r",(?![^()]*\))", text) if name.strip()]
    return labelled_models(
        [parse_model(n, dt=parse_number(dt), random_state=seed, **options) for n in names], "any"
    )


def workers(jobs: int | None, rates: Sized) -> int:
    """``--jobs``. Workers take seconds to start, which only a long series repays."""
    from joblib import cpu_count

    if jobs is not None:
        return jobs
    return int(min(cpu_count(), 4)) if len(rates) > 10_000 else 1


def threads_if(wanted: bool) -> AbstractContextManager[object]:
    """Long fits run in compiled code, so threads do as well as processes of 300 MB each."""
    from joblib import parallel_config

    return parallel_config(backend="threading") if wanted else nullcontext()
