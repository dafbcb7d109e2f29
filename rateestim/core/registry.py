"""Models by name. The catalogue fills this in, and so may a user or another package."""

from __future__ import annotations

import difflib
import inspect
import re
import warnings
from collections.abc import Mapping
from functools import cache, lru_cache
from numbers import Integral, Real
from typing import Any, NamedTuple

import rateestim
from rateestim.exceptions import ParameterError, RateEstimWarning

ENTRY_POINTS = "rateestim.models"


class Entry(NamedTuple):
    """A class, or the public name of one, and the options that make it this model."""

    home: type | str
    options: Mapping[str, Any]
    family: str
    positive_only: bool
    description: str

    @property
    def kind(self) -> type:
        """The class; its module is imported only now."""
        return getattr(rateestim, self.home) if isinstance(self.home, str) else self.home

    def is_of(self, kind: type) -> bool:
        """Whether the class is ``kind`` itself."""
        return self.home in (kind, kind.__name__) and self.kind is kind


REGISTRY: dict[str, Entry] = {}
ALIASES: dict[str, str] = {}

# Options that change how a model is fitted or run, but not which model it is.
_INCIDENTAL = {"dt", "cov_type", "warm_start", "random_state", "n_jobs", "units"}


def register_model(name: str, model: type, description: str = "", **options: Any) -> None:
    """Give a class of your own a name, for `make_model`, `compare`, saved files and the rest.

    A package that is installed does the same with an entry point in the group
    ``rateestim.models``, and the commands then take the name too.

    Parameters
    ----------
    name : str
        Lower-case letters, digits and hyphens. Registering it again replaces the class.
    model : type
        A subclass of `ShortRateModel`, or of another of the package's estimators.
    description : str, optional
        A line for ``rateestim models``; by default the first of the docstring.
    **options
        Passed to the class whenever the name is used.

    Examples
    --------
    >>> from rateestim import CKLS, make_model
    >>> register_model("three-halves", CKLS, gamma=1.5)  # doctest: +SKIP
    >>> make_model("three-halves")  # doctest: +SKIP
    CKLS(gamma=1.5)
    """
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9-]*", name):
        raise ParameterError(
            f"A model's name has lower-case letters, digits and hyphens, as 'my-model' does; "
            f"{name!r} will not do."
        )
    if name in ALIASES or (name in REGISTRY and isinstance(REGISTRY[name].home, str)):
        raise ParameterError(f"{name!r} is one of rateestim's own models. Choose another name.")
    if not isinstance(model, type) or not hasattr(model, "_family"):
        raise ParameterError(f"Register a subclass of ShortRateModel, not {model!r}.")
    positive_only = getattr(model(**options), "requires_positive_rates", False)
    description = description or (model.__doc__ or model.__name__).strip().partition("\n")[0]
    REGISTRY[name] = Entry(model, options, model._family, positive_only, description)
    _nearest_name.cache_clear()


@cache
def load_entry_points() -> None:
    """Register the models of other installed packages. One that is broken costs only itself."""
    from importlib.metadata import entry_points

    for point in entry_points(group=ENTRY_POINTS):
        try:
            register_model(point.name, point.load())
        except Exception as error:
            message = f"The model {point.name!r} of {point.value} cannot be loaded: {error!r}"
            warnings.warn(message, RateEstimWarning, stacklevel=2)


def short_rate_models() -> dict[str, Entry]:
    """The entries that are a likelihood of one series."""
    load_entry_points()
    return {name: e for name, e in REGISTRY.items() if e.family not in ("curve", "forecaster")}


def names_for_any_sign() -> list[str]:
    """The short-rate models that allow zero and negative rates."""
    return [name for name, entry in short_rate_models().items() if not entry.positive_only]


def canonical_name(name: str) -> str:
    """The registry's spelling of a name or an alias."""
    key = str(name).strip().lower().replace("_", "-")
    key = ALIASES.get(key, key)
    if key not in REGISTRY:
        load_entry_points()
    if key not in REGISTRY:
        close = difflib.get_close_matches(key, REGISTRY, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ParameterError(
            f"There is no model {name!r}.{hint} Choose from {', '.join(REGISTRY)}."
        )
    return key


def model_name(model: Any) -> str:
    """A model's registered name, followed by any options that set it apart.

    Examples
    --------
    >>> from rateestim import CKLS
    >>> model_name(CKLS(gamma=1)), model_name(CKLS(gamma=1.5))
    ('brennan-schwartz', 'ckls(gamma=1.5)')
    """
    kind: type = type(model)
    names = (name for name in default_options(kind) if name not in _INCIDENTAL)
    return _nearest_name(kind, tuple((name, _brief(getattr(model, name))) for name in names))


@lru_cache
def _nearest_name(kind: type, options: tuple[tuple[str, str], ...]) -> str:
    defaults = default_options(kind)
    variants = {name: defaults | dict(e.options) for name, e in REGISTRY.items() if e.is_of(kind)}
    differences = {
        name: [f"{k}={v}" for k, v in options if v != _brief(settings[k])]
        for name, settings in (variants or {kind.__name__: defaults}).items()
    }
    nearest = min(differences, key=lambda name: len(differences[name]))
    return f"{nearest}({', '.join(differences[nearest])})" if differences[nearest] else nearest


@cache
def default_options(kind: type) -> dict[str, Any]:
    """The arguments of a class's constructor."""
    return {name: option.default for name, option in inspect.signature(kind).parameters.items()}


def _brief(value: Any) -> str:
    if value is None or isinstance(value, str):
        return str(value)
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{k}: {_brief(v)}" for k, v in value.items())
        return f"{{{pairs}}}" if pairs else "None"
    if isinstance(value, Integral):
        return str(value)
    return f"{float(value):g}" if isinstance(value, Real) else "…"
