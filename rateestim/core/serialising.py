"""Python values as strict JSON, and back.

Text, finite numbers, booleans, null and lists stand for themselves. Everything else is an object
whose ``type`` is one of the few that `decode` lists, so a file can never name code to run.
"""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rateestim.exceptions import InputError

_DTYPES = (
    *("bool", "float32", "float64"),
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
)
_BIT_GENERATORS = {
    kind.__name__: kind
    for kind in (
        np.random.MT19937,
        np.random.PCG64,
        np.random.PCG64DXSM,
        np.random.Philox,
        np.random.SFC64,
    )
}


def encode(value: Any) -> Any:
    """``value`` as lists, dicts and scalars that any JSON reader accepts."""
    match value:
        case np.floating() | np.integer() | np.bool_():
            return encode(value.item())
        case float() if not math.isfinite(value):
            return {"type": "float", "value": str(value)}
        case None | bool() | int() | float() | str():
            return value
        case list():
            return [encode(item) for item in value]
        case tuple():
            return {"type": "tuple", "items": [encode(item) for item in value]}
        case Mapping():
            return {"type": "dict", "items": [[encode(k), encode(v)] for k, v in value.items()]}
        case np.ndarray() if value.dtype.name in _DTYPES:
            return _encode_array(value)
        case np.ndarray() if value.ndim == 1:  # of dates or text
            return _encode_index(pd.Index(value))
        case datetime.date() | np.datetime64():
            return {"type": "date", "value": pd.Timestamp(value).isoformat()}
        case pd.Index():
            return _encode_index(value)
        case pd.Series():
            values = _numbers(value) if pd.api.types.is_numeric_dtype(value) else pd.Index(value)
            parts = {"name": value.name, "index": value.index, "values": values}
            return {"type": "series"} | encode_each(parts)
        case pd.DataFrame():
            parts = {"columns": value.columns, "index": value.index, "values": _numbers(value)}
            return {"type": "frame"} | encode_each(parts)
        case np.random.Generator():
            return {"type": "generator", "state": encode(value.bit_generator.state)}
        case np.random.RandomState():
            return {"type": "random_state", "state": encode(value.get_state(legacy=False))}
    raise InputError(
        f"A {type(value).__name__} cannot be saved, because a saved model holds data and no code. "
        "Give the options, and the labels of the series, as numbers, text or dates."
    )


def decode(node: Any) -> Any:
    """The inverse of `encode`."""
    if isinstance(node, list):
        return [decode(item) for item in node]
    return _DECODERS[node["type"]](node) if isinstance(node, dict) else node


def encode_each(
    values: Mapping[str, Any], of_estimator: Callable[[Any], Any] | None = None
) -> dict[str, Any]:
    """Named values as a JSON object; ``of_estimator`` encodes any estimators among them."""

    def recorded(value: Any) -> Any:
        if of_estimator and hasattr(value, "get_params"):
            return {"type": "estimator", "record": of_estimator(value)}
        if isinstance(value, list | tuple) and of_estimator:
            items = [recorded(item) for item in value]
            return items if isinstance(value, list) else {"type": "tuple", "items": items}
        return encode(value)

    return {name: recorded(value) for name, value in values.items()}


def decode_each(
    nodes: Mapping[str, Any], to_estimator: Callable[[Any], Any] | None = None
) -> dict[str, Any]:
    """The inverse of `encode_each`."""

    def restored(node: Any) -> Any:
        match node:
            case {"type": "estimator"} if to_estimator:
                return to_estimator(node["record"])
            case {"type": "tuple"}:
                return tuple(restored(node["items"]))
            case list():
                return [restored(item) for item in node]
        return decode(node)

    return {name: restored(node) for name, node in nodes.items()}


def _numbers(table: Any) -> Any:
    return table.to_numpy(dtype=np.float64, na_value=np.nan)


def _encode_array(array: Any) -> dict[str, Any]:
    values = array.ravel().tolist()
    if not np.isfinite(array).all():
        values = [value if math.isfinite(value) else str(value) for value in values]
    return {"type": "array", "dtype": array.dtype.name, "shape": [*array.shape], "values": values}


def _decode_array(node: Any) -> Any:
    if node["dtype"] not in _DTYPES:
        raise ValueError(f"{node['dtype']!r} is not a type of number")
    return np.array(node["values"], dtype=node["dtype"]).reshape(node["shape"])


def _encode_index(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        return {"type": "index", "name": encode(index.name), "values": encode(index.tolist())}
    zone = None if index.tz is None else _zone_name(index.tz)
    instants = index if zone is None else index.tz_convert(None)
    return {
        "type": "dates",
        "name": encode(index.name),
        "unit": index.unit,
        "zone": zone,
        "values": np.datetime_as_string(instants.to_numpy(), unit="auto").tolist(),
    }


def _zone_name(zone: datetime.tzinfo) -> str:
    if isinstance(zone, datetime.timezone):  # a fixed offset, whose own name may be any text
        return str(datetime.timezone(zone.utcoffset(None)))
    if "(" in str(zone):
        raise InputError(
            f"The time zone {zone} has no name to save. Convert the dates to a named one, as with "
            "r.tz_convert('Europe/London')."
        )
    return str(zone)


def _decode_dates(node: Any) -> pd.DatetimeIndex:
    instants = np.array(node["values"], dtype=f"datetime64[{node['unit']}]")
    dates = pd.DatetimeIndex(instants, name=decode(node["name"]))
    if node["zone"] is None:
        return dates
    if node["zone"].startswith("dateutil"):  # pandas would open the rest as a path
        raise ValueError(f"{node['zone']!r} is not the name of a time zone")
    return dates.tz_localize("UTC").tz_convert(node["zone"])


def _decode_generator(node: Any) -> np.random.Generator:
    state = decode(node["state"])
    bits = _BIT_GENERATORS[state["bit_generator"]]()
    bits.state = state
    return np.random.Generator(bits)


def _decode_random_state(node: Any) -> np.random.RandomState:
    state = decode(node["state"])
    generator = np.random.RandomState(_BIT_GENERATORS[state["bit_generator"]]())
    generator.set_state(state)
    return generator


_DECODERS: dict[str, Callable[[Any], Any]] = {
    "float": lambda node: float(node["value"]),
    "tuple": lambda node: tuple(decode(node["items"])),
    "dict": lambda node: dict(decode(node["items"])),
    "array": _decode_array,
    "date": lambda node: pd.Timestamp(node["value"]),
    "dates": _decode_dates,
    "index": lambda node: pd.Index(decode(node["values"]), name=decode(node["name"])),
    "series": lambda node: pd.Series(
        decode(node["values"]), index=decode(node["index"]), name=decode(node["name"])
    ),
    "frame": lambda node: pd.DataFrame(
        decode(node["values"]), index=decode(node["index"]), columns=decode(node["columns"])
    ),
    "generator": _decode_generator,
    "random_state": _decode_random_state,
}
