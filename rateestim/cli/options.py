"""Options that several commands share, and the text forms of their values."""

from __future__ import annotations

import re
from enum import StrEnum
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from rateestim.exceptions import ParameterError

if TYPE_CHECKING:
    from rateestim.core.short_rate.density import DensityModel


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
    int, Option("--jobs", "-j", metavar="N", help="Worker processes; -1 uses every core.")
]
Seed = Annotated[int, Option("--seed", min=0, metavar="N", help="The seed of anything random.")]
Paths = Annotated[
    int, Option("--paths", min=1, metavar="N", help="Simulated paths, where there is no formula.")
]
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


def parse_model(text: str, **options: Any) -> DensityModel:
    """The model that ``name`` or ``name(option=value, …)`` stands for."""
    from rateestim.models.catalogue import make_model

    match = re.fullmatch(r"([^()]*)\((.*)\)\s*", text)
    name, inside = match.groups() if match else (text, "")
    given = parse_pairs(inside.split(",") if inside.strip() else [], f"The bracket of {name}")
    return make_model(name, **options | {k: parse_number(value) for k, value in given.items()})


def parse_models(texts: list[str] | None, dt: str, seed: int) -> dict[str, DensityModel] | None:
    """The models of ``--models``, by their names in the catalogue; None for all."""
    from rateestim.evaluation.candidates import labelled_models

    if not texts:
        return None
    text = ",".join(texts)
    names = [name.strip() for name in re.split(r",(?![^()]*\))", text) if name.strip()]
    return labelled_models([parse_model(n, dt=parse_number(dt), random_state=seed) for n in names])
