"""Eight numbers at a time, for kernels whose loops the compiler would not vectorise.

numba leaves a loop scalar if it calls ``exp`` or ``log``, and wastes most of a short one on its
remainder. In a kernel, `Vector` is one LLVM vector, split to suit the processor. Without the
compiler (``NUMBA_DISABLE_JIT=1``) it is a numpy array, and the functions here run as written.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from itertools import product
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from rateestim.numerics.arrays import Array

WIDTH = 8
Vector = Array
Index = tuple[int, ...]
Function = TypeVar("Function", bound=Callable[..., Any])

_DOUBLES, _INTEGERS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS, _BITS_OF_ONE, _BITS_OF_2_TO_52 = 52, 0x3FF << 52, 0x433 << 52
_BIAS = 2.0**52 + 1023  # adding it leaves a whole number's exponent field in the low bits
# SplitMix64 (Steele, Lea and Flood 2014): its increment, then its shifts and multipliers.
_GOLDEN, _MIXING = 0x9E3779B97F4A7C15, ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


register_model(_VectorType)(_VectorModel)
_VECTOR = _VectorType()


def aligned(*shape: int) -> Array:
    """An empty array in which no `Vector` straddles two cache lines."""
    size = math.prod(shape)
    padded = np.empty(size + WIDTH)
    first = -padded.__array_interface__["data"][0] // padded.itemsize % WIDTH
    return padded[first : first + size].reshape(shape)


def _primitive(result: Any, emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Compile calls of a function to ``emit(builder, *arguments)``.

    A float arrives copied to every lane, and an array with its index as one pointer.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = list(zip(signature.args, values, strict=True))
        emitted = []
        if isinstance(signature.args[0], types.Array):
            emitted.append(_pointer(context, builder, *arguments.pop(0), *arguments.pop(0)))
        for kind, value in arguments:
            if isinstance(kind, types.Float):
                value = _repeat(builder, value)
            elif isinstance(kind, types.Array):
                value = context.make_array(kind)(context, builder, value).data
            emitted.append(value)
        value = emit(builder, *emitted)
        return context.get_dummy_value() if result is types.none else value

    def register(function: Function) -> Function:
        # numba reads the signature from the typer, which must take as many arguments.
        typers = (lambda a: result, lambda a, b: result, lambda a, b, c: result)
        typer = (*typers, lambda a, b, c, d: result)[function.__code__.co_argcount - 1]
        type_callable(function)(lambda context: typer)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return function

    return register


def _pointer(context: Any, builder: Any, kind: Any, array: Any, places: Any, index: Any) -> Any:
    indices = [
        context.cast(builder, value, place, types.intp)
        for value, place in zip(cgutils.unpack_tuple(builder, index), places, strict=True)
    ]
    view = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, view, indices)


def _wide(builder: Any, pointer: Any) -> Any:
    return builder.bitcast(pointer, _DOUBLES.as_pointer())


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), WIDTH)(order))


def _repeat(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, value, ir.IntType(32)(0)), [0] * WIDTH)


def _integers(value: int) -> Any:
    return _INTEGERS([value] * WIDTH)


def _doubles(value: float) -> Any:
    return _DOUBLES([value] * WIDTH)


def _llvm(name: str) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, x: Any) -> Any:
        kind, full_name = ir.FunctionType(_DOUBLES, [_DOUBLES]), f"llvm.{name}.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [x])

    return emit


def _emit_choice(builder: Any, a: Any, b: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), chosen, otherwise)


def _folding(join: Callable[[Any, Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, x: Any) -> Any:
        for distance in (4, 2, 1):
            x = join(builder, x, _shuffle(builder, x, [lane ^ distance for lane in range(WIDTH)]))
        return builder.extract_element(x, ir.IntType(32)(0))

    return emit


def _emit_picked(builder: Any, at: Any, places: Any, i: Any) -> Any:
    """Eight plain loads: the gather instruction is slower on many processors."""
    lanes = _DOUBLES(ir.Undefined)
    for lane in range(WIDTH):
        place = builder.load(builder.gep(places, [builder.add(i, i.type(lane))]))
        value = builder.load(builder.gep(at, [builder.zext(place, ir.IntType(64))]))
        lanes = builder.insert_element(lanes, value, ir.IntType(32)(lane))
    return lanes


def _emit_power_of_two(builder: Any, k: Any) -> Any:
    biased = builder.bitcast(builder.fadd(k, _doubles(_BIAS)), _INTEGERS)
    return builder.bitcast(builder.shl(biased, _integers(_MANTISSA_BITS)), _DOUBLES)


def _emit_exponent(builder: Any, x: Any) -> Any:
    biased = builder.lshr(builder.bitcast(x, _INTEGERS), _integers(_MANTISSA_BITS))
    shifted = builder.bitcast(builder.or_(biased, _integers(_BITS_OF_2_TO_52)), _DOUBLES)
    return builder.fsub(shifted, _doubles(_BIAS))


def _emit_uniform(builder: Any, counter: Any) -> Any:
    z = _repeat(builder, builder.mul(counter, counter.type(_GOLDEN * WIDTH % 2**64)))
    z = builder.add(z, _INTEGERS([_GOLDEN * lane % 2**64 for lane in range(WIDTH)]))
    for shift, multiplier in _MIXING:
        z = builder.mul(builder.xor(z, builder.lshr(z, _integers(shift))), _integers(multiplier))
    z = builder.lshr(builder.xor(z, builder.lshr(z, _integers(31))), _integers(12))
    one_to_two = builder.bitcast(builder.or_(z, _integers(_BITS_OF_ONE)), _DOUBLES)
    return builder.fsub(one_to_two, _doubles(1 - 2.0**-53))


@_primitive(_VECTOR, lambda builder, at: builder.load(_wide(builder, at), align=8))
def load(array: Array, index: Index) -> Vector:
    """The numbers from ``index`` on, along a contiguous last axis. Nothing checks the bounds."""
    return np.array(array[index[:-1]][index[-1] : index[-1] + WIDTH])


@_primitive(types.none, lambda builder, at, x: builder.store(x, _wide(builder, at), align=8))
def store(array: Array, index: Index, x: Vector | float) -> None:
    """Write from ``index`` on, along a contiguous last axis. Nothing checks the bounds."""
    array[index[:-1]][index[-1] : index[-1] + WIDTH] = x


@_primitive(_VECTOR, lambda builder, at: _repeat(builder, builder.load(at)))
def repeated(array: Array, index: Index) -> Vector:
    """The number at ``index``, in every lane. Nothing checks the bounds."""
    return np.full(WIDTH, array[index])


@_primitive(_VECTOR, _emit_picked)
def picked(array: Array, index: Index, places: NDArray[np.uint32], i: int) -> Vector:
    """The numbers that lie ``places[i]``, ``places[i + 1]`` … past ``index``."""
    return np.asarray(array[index[:-1]][index[-1] + places[i : i + WIDTH]])


@_primitive(_VECTOR, lambda builder, x: x)
def filled(x: float) -> Vector:
    """``x`` in every lane."""
    return np.full(WIDTH, x)


@_primitive(types.float64, _folding(ir.IRBuilder.fadd))
def total(x: Vector) -> float:
    """The sum of the lanes."""
    return float(x.sum())


@_primitive(types.float64, _folding(lambda builder, a, b: _emit_choice(builder, a, b, b, a)))
def largest(x: Vector) -> float:
    """The largest of the lanes."""
    return float(x.max())


@_primitive(_VECTOR, _emit_choice)
def if_below(a: Vector | float, b: Vector | float, x: Vector | float, y: Vector | float) -> Vector:
    """``x`` where ``a < b``, and ``y`` elsewhere."""
    return np.where(np.less(a, b), x, y)


@_primitive(_VECTOR, _llvm("sqrt"))
def sqrt(x: Vector) -> Vector:
    """The square roots."""
    return np.sqrt(x)


@_primitive(_VECTOR, _llvm("floor"))
def floor(x: Vector) -> Vector:
    """The whole numbers at or below."""
    return np.floor(x)


@_primitive(_VECTOR, _emit_power_of_two)
def power_of_two(k: Vector) -> Vector:
    """2ᵏ for whole k from −1022 to 1023."""
    return np.exp2(k)


@_primitive(_VECTOR, _emit_exponent)
def exponent(x: Vector) -> Vector:
    """⌊log₂ x⌋ for positive x."""
    return np.asarray(np.frexp(x)[1] - 1.0)


@_primitive(_VECTOR, _emit_uniform)
def uniform(counter: int) -> Vector:
    """Uniforms strictly inside (0, 1) that depend on ``counter`` alone, and so not on threads."""
    z = (np.arange(WIDTH, dtype=np.uint64) + int(counter) * WIDTH % 2**64) * _GOLDEN
    for shift, multiplier in _MIXING:
        z = (z ^ z >> shift) * multiplier
    return np.asarray((((z ^ z >> 31) >> 12) + 0.5) * 2.0**-52)


def _register_arithmetic(operation: Any, instruction: str) -> None:
    def typer(a: Any, b: Any) -> Any:
        fits = all(kind == _VECTOR or isinstance(kind, types.Number) for kind in (a, b))
        return _VECTOR if fits and _VECTOR in (a, b) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (
            x
            if kind == _VECTOR
            else _repeat(builder, context.cast(builder, x, kind, types.float64))
            for kind, x in zip(signature.args, values, strict=True)
        )
        return getattr(builder, instruction)(a, b, flags=("contract",))

    type_callable(operation)(lambda context: typer)
    for pair in product((_VectorType, types.Number), repeat=2):
        if _VectorType in pair:
            lower_builtin(operation, *pair)(lower)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _register_arithmetic(getattr(operator, _name), _instruction)
    _register_arithmetic(getattr(operator, f"i{_name}"), _instruction)
