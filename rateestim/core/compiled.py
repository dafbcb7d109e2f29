"""How kernels are compiled: lazily, once, and into a cache that workers share."""

import os
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything that lets loops vectorise, but not the flags that assume away NaN and infinity.
_FAST_MATH = {"arcp", "contract", "nsz", "reassoc"}


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """A decorator like `kernel`, with other numba options such as ``inline="always"``."""
    settings = {"error_model": "numpy", "fastmath": _FAST_MATH, "nogil": True} | options

    def compile_lazily(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **settings)(function))
        except RuntimeError:  # neither the installation nor the home folder can be written
            return cast(Function, numba.njit(**settings)(function))

    return compile_lazily


def kernel(function: Function) -> Function:
    """Compile a function of plain arrays on its first call.

    numba's cache watches only the function's own file. After editing a kernel that one in another
    file calls, run ``make clean``.
    """
    return kernel_with()(function)


def subroutine(function: Function) -> Function:
    """Compile a function that other kernels call but need not inline.

    Its arithmetic is strict. Each caller holds its own optimised copy, and which copy runs depends
    on what a process compiled and what it loaded, so with fast math workers would differ in the
    last digits.
    """
    return kernel_with(fastmath=False)(function)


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
