"""The one way functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from spacectl.physics.numba_compat import enable_cache

Function = TypeVar("Function", bound=Callable[..., Any])
_REORDERING = {"contract", "reassoc", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk. Division by zero gives infinity, as in NumPy.

    Left unset, fastmath would be inherited from whichever caller compiled it first.
    """
    return cast(Function, enable_cache(numba.njit(error_model="numpy", fastmath=False)(function)))


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that its loops vectorise. NaN still propagates.

    What it calls should be `inlined`. A separate callee is optimised once alone and again with each
    caller, and its rounding would depend on which copy a process happens to load first.
    """
    compile_ = numba.njit(error_model="numpy", fastmath=_REORDERING)
    return cast(Function, enable_cache(compile_(function)))


def inlined(function: Function) -> Function:
    """A helper that becomes part of its calling vector_kernel, whose loop can then vectorise."""
    compile_ = numba.njit(error_model="numpy", fastmath=_REORDERING, forceinline=True)
    return cast(Function, compile_(function))


def inlined_in_order(function: Function) -> Function:
    """As `inlined`, for a `kernel`: its arithmetic is not reordered."""
    return cast(
        Function, numba.njit(error_model="numpy", fastmath=False, forceinline=True)(function)
    )
