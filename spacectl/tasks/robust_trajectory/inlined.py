"""A kernel that becomes part of its caller, whose loop over flights can then vectorise."""

from typing import cast

import numba

from spacectl.physics.compiled import Function


def inlined(function: Function) -> Function:
    flags = {"contract", "reassoc", "nsz", "arcp"}
    return cast(
        Function, numba.njit(error_model="numpy", fastmath=flags, forceinline=True)(function)
    )
