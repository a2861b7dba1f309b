"""How this package compiles. numba's cache misses edits to another file, so kernels call within their own."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    try:
        return cast(F, numba.njit(nogil=True, error_model="numpy", cache=True)(function))
    except RuntimeError:  # no folder is writable
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))
