"""What a model says about its parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Literal, NamedTuple

from rateestim.exceptions import ParameterError

Values = dict[str, float]
Fixed = Mapping[str, float] | None

# Estimates that end on a constraint meet it only up to rounding, and users hold them again.
_SLACK = 1e-9


class Parameter(NamedTuple):
    """One parameter of a model.

    Attributes
    ----------
    name : str
        Its name in ``fixed`` and in the results.
    lower, upper : float
        The range in which the model is defined.
    search : {"linear", "log", "logit", "square"}
        The scale on which the optimiser moves it.
    floor, ceiling : float
        Narrower limits for the optimiser alone, for a range whose end is degenerate.
    times : str, optional
        Another parameter. The optimiser moves the product of the two, and the limits apply to
        that product: a drift's intercept κθ stays identified as κ → 0, and θ does not.

    Examples
    --------
    >>> Parameter("sigma", lower=0, search="log").name
    'sigma'
    """

    name: str
    lower: float = -math.inf
    upper: float = math.inf
    search: Literal["linear", "log", "logit", "square"] = "linear"
    floor: float = -math.inf
    ceiling: float = math.inf
    times: str | None = None


class Constraint(NamedTuple):
    """A limit on a weighted sum of parameters, all of which are searched on a linear scale."""

    weights: Mapping[str, float]
    limit: float
    text: str


def check_held(
    held: Mapping[str, Any], parameters: Sequence[Parameter], constraints: Sequence[Constraint]
) -> Values:
    """Check held values against the model's ranges, and return them as floats."""
    names = [parameter.name for parameter in parameters]
    for name, value in held.items():
        if name not in names:
            raise ParameterError(
                f"fixed names {name!r}, but the parameters are {', '.join(names)}."
            )
        if not isinstance(value, Real) or not math.isfinite(value):
            raise ParameterError(f"{name} must be held at a finite number, not {value!r}.")
    values = {name: float(value) for name, value in held.items()}
    for parameter in parameters:
        if parameter.times and values.get(parameter.times) == 0:
            values.setdefault(parameter.name, 0.0)  # it has no effect, so it cannot be estimated
        elif parameter.name in values and (not parameter.times or parameter.times in values):
            _check_range(parameter, values)
    for weights, limit, text in constraints:
        if (
            weights.keys() <= values.keys()
            and sum(weight * values[name] for name, weight in weights.items()) > limit + _SLACK
        ):
            raise ParameterError(f"The held values break the model's condition {text}.")
    return values


def _check_range(parameter: Parameter, values: Values) -> None:
    name, value = parameter.name, values[parameter.name]
    if parameter.times:
        name, value = f"{parameter.times}·{name}", value * values[parameter.times]
    if not parameter.lower <= value <= parameter.upper:
        raise ParameterError(
            f"{name} is held at {value:g}, outside its range, {parameter.lower:g} to "
            f"{parameter.upper:g}."
        )
