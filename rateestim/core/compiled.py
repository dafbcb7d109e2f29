"""How kernels are compiled: lazily, once, and into a cache that workers share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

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
