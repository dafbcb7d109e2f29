"""A curve model's parameters as named arrays, and as the entries that the optimiser moves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rateestim.exceptions import ParameterError
from rateestim.inference.parameters import Parameter, Values, check_held
from rateestim.numerics.arrays import Array
from rateestim.series.panels import maturity_label

# Parameters by name. Each array may have one more axis in front, for several points at once.
Arrays = dict[str, Any]

LEAST_ERROR = 1e-5


class Block(NamedTuple):
    """One array of parameters: its shape, and its entries that are not zero, by flat position."""

    name: str
    shape: tuple[int, ...]
    entries: dict[int, Parameter]


def scalar(like: Parameter) -> Block:
    """One number."""
    return Block(like.name, (), {0: like})


def vector(like: Parameter, n: int) -> Block:
    """An entry a factor, named from 1."""
    entries = {
        i: like._replace(name=f"{like.name}_{i + 1}", times=like.times and f"{like.times}_{i + 1}")
        for i in range(n)
    }
    return Block(like.name, (n,), entries)


def matrix(like: Parameter, n: int, form: str = "diagonal") -> Block:
    """A ``"diagonal"``, ``"triangular"`` or ``"full"`` matrix, whose diagonal is ``like`` that."""
    entries = {
        n * i + j: (like if i == j else Parameter(""))._replace(name=f"{like.name}_{i + 1}{j + 1}")
        for i in range(n)
        for j in range(n)
        if i == j or form == "full" or (form == "triangular" and j < i)
    }
    return Block(like.name, (n, n), entries)


class Layout:
    """A model's blocks in order, and then the standard deviation of each maturity's error."""

    def __init__(self, blocks: Sequence[Block], maturities: Array) -> None:
        errors = {
            i: Parameter(f"error_{maturity_label(years)}", lower=0, search="log", floor=LEAST_ERROR)
            for i, years in enumerate(maturities.tolist())
        }
        self.blocks = [*blocks, Block("error", (len(errors),), errors)]
        self.parameters = [entry for block in self.blocks for entry in block.entries.values()]
        self.names = [parameter.name for parameter in self.parameters]

    def arrays(self, points: Any) -> Arrays:
        """A point, or a row for each of several, by name. It may stop short of the errors."""
        found, at, front = {}, 0, points.shape[:-1]
        for name, shape, entries in self.blocks:
            part, at = points[..., at : at + len(entries)], at + len(entries)
            if part.size and len(shape) == 2:
                whole = np.zeros((*front, shape[0] * shape[1]), points.dtype)
                whole[..., list(entries)] = part
                part = whole
            if part.size:
                found[name] = part.reshape((*front, *shape))
        return found

    def of(self, values: Values) -> Arrays:
        """The arrays whose entries are ``values``."""
        arrays = self.arrays(np.array([values[name] for name in self.names]))
        return {name: array if array.ndim else float(array) for name, array in arrays.items()}

    def entries(self, arrays: Mapping[str, Any]) -> Values:
        """The inverse of `of`, for whichever arrays are given. A vector stands for a diagonal."""
        return {
            entry.name: float(flat[place])
            for block in self.blocks
            if block.name in arrays
            for flat in [_shaped(arrays[block.name], block).ravel()]
            for place, entry in block.entries.items()
        }

    def held(self, fixed: Any) -> Values:
        """Check the option ``fixed``, which names whole arrays or single entries."""
        if fixed is not None and not isinstance(fixed, Mapping | pd.Series):
            raise ParameterError(f"fixed must map names to values, not be {fixed!r}.")
        given = {} if fixed is None else dict(fixed)
        for block in self.blocks:
            if block.name in given:
                if np.delete(_shaped(given[block.name], block), list(block.entries)).any():
                    raise ParameterError(
                        f"fixed gives {block.name} an entry that is zero in this model. Only a "
                        "correlated model has entries off the diagonal, and sigma's are below it."
                    )
                whole = self.entries({block.name: given.pop(block.name)})
                given = whole | given
        return check_held(given, self.parameters, ())


def _shaped(value: Any, block: Block) -> Array:
    try:
        array = np.asarray(value, dtype=np.float64)
        if len(block.shape) == 2 and array.ndim < 2:
            return np.diag(np.broadcast_to(array, block.shape[:1]))
        return np.broadcast_to(array, block.shape)
    except (TypeError, ValueError) as error:
        raise ParameterError(
            f"{block.name} must be numbers of the shape {block.shape}, not {value!r}."
        ) from error
