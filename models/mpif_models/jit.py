"""How this package compiles. numba's cache misses edits to another file, so kernels call within their own."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    try:
        return cast(F, numba.njit(nogil=True, error_model="numpy", cache=True, **options)(function))
    except RuntimeError:  # no folder is writable
        return cast(F, numba.njit(nogil=True, error_model="numpy", **options)(function))


def kernel(function: F) -> F:
    return _compile(function)


def vector_kernel(function: F) -> F:
    """A kernel that meets no NaN and may add in any order, which lets its loops use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "nnan"})
