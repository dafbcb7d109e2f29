"""How kernels are compiled: lazily, once, and into a cache that workers share."""

import inspect
import os
import pickle
import re
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from rateestim.numerics.compact import Compact

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything that lets loops vectorise, but not the flags that assume away NaN and infinity.
_FAST_MATH = {"arcp", "contract", "nsz", "reassoc"}
# Counting references to arrays takes as long to compile as the arithmetic of a small kernel.
COMPACT = {"error_model": "numpy", "fastmath": False, "_nrt": False, "no_cfunc_wrapper": True}
COMPACT |= {"pipeline_class": Compact}


class _ForgivingCache(FunctionCache):
    """A cache that is damaged or on a full disk costs a compilation, and nothing else."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling raises many kinds
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(sig, data)


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """A decorator like `kernel`, with other numba options such as ``inline="always"``."""
    settings = {"error_model": "numpy", "fastmath": _FAST_MATH, "nogil": True}
    settings |= {"no_cfunc_wrapper": True} | options  # less to compile

    def compile_lazily(function: Function) -> Function:
        # numba names the cache after the function, and watches only that function's file. A name
        # that follows the imported files too keeps an upgrade from running old callees.
        name = function.__qualname__
        function.__qualname__ = f"{name}_{_source_digest(function.__module__):08x}"
        dispatcher = numba.njit(**settings)(function)
        with suppress(RuntimeError):  # neither the installation nor the home folder can be written
            dispatcher._cache = _ForgivingCache(function)
        function.__qualname__ = name
        return cast(Function, dispatcher)

    return compile_lazily


@cache
def _source_digest(module: str) -> int:
    """A checksum of a module and, in turn, of the modules of its package that it imports."""
    try:
        source = Path(inspect.getfile(sys.modules[module])).read_text(encoding="utf-8")
    except (KeyError, OSError, TypeError, UnicodeError):  # with no source, numba caches nothing
        return 0
    package = module.partition(".")[0]
    imports = re.findall(rf"^from ({package}[\w.]*) import (\w*)", source, re.MULTILINE)
    used = [f"{home}.{name}" if f"{home}.{name}" in sys.modules else home for home, name in imports]
    return zlib.crc32(f"{source}{[_source_digest(name) for name in used]}".encode())


def kernel(function: Function) -> Function:
    """Compile a function of plain arrays on its first call."""
    return kernel_with()(function)


def strict_kernel(function: Function) -> Function:
    """Compile a function whose arithmetic must not be reordered.

    Each kernel holds its own optimised copy of the helpers that it calls, and which copy runs
    depends on what a process loaded first. With fast math, workers would differ in the last digits.
    """
    return kernel_with(fastmath=False)(function)


def compact_kernel(function: Function) -> Function:
    """Compile a strict function that allocates nothing, and whose loops are short or on vectors."""
    return kernel_with(**COMPACT)(function)


def subroutine(function: Function) -> Function:
    """Let kernels call a function like a `compact_kernel`, which needs no entry and no cache."""
    return cast(Function, register_jitable(**COMPACT)(function))


def inlined(function: Function) -> Function:
    """A `subroutine` that is part of its caller, as any on vectors must be: they are not strict."""
    return cast(Function, register_jitable(**COMPACT, forceinline=True)(function))


class _CompilationNotice(event.Listener):
    """Explains the first wait. The environment turns it on, since that reaches workers too."""

    def on_start(self, compilation: Any) -> None:
        """Speak once, and only of our own kernels."""
        ours = str(compilation.data["dispatcher"].py_func.__module__).startswith("rateestim.")
        if ours and os.environ.get("RATEESTIM_SAY_COMPILING") == "1":
            os.environ["RATEESTIM_SAY_COMPILING"] = "0"
            print("Compiling for this machine; later runs skip this.", file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        """Nothing more to say."""


event.register("numba:compile", _CompilationNotice())
