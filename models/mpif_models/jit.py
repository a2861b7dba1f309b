"""Decorators that compile functions with numba, and a switch to run the same functions without compiling.

A kernel is a compiled function that Python calls, and a helper is one that kernels call. numba's cache does not notice
edits to other files, so a kernel may call only the helpers in its own file. A folder kernel or a lean kernel may call
helpers anywhere in its folder, because its name in the cache depends on all the files there.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial, wraps
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from .caching import guard_cache

F = TypeVar("F", bound=Callable[..., Any])

# Flags for code that never meets NaN and may add in any order, so that its loops can use vector instructions.
VECTORS = {"reassoc", "contract", "nsz", "nnan"}

_compiling = ContextVar("compiling", default=True)
_twins: dict[Callable[..., Any], Callable[..., Any]] = {}


def _if_known(**options: Any) -> dict[str, Any]:
    """Return only the options that this version of numba knows.

    They are not part of numba's public interface. Without them, kernels only run or compile more slowly.
    """
    with suppress(ImportError, AttributeError):
        known = import_module("numba.core.cpu").CPUTargetOptions
        return {name: value for name, value in options.items() if hasattr(known, name)}
    return {}


def kernel(function: F, **options: Any) -> F:
    """Compile a function that Python calls, and cache it if any folder is writable."""
    options |= {"nogil": True, "error_model": "numpy"} | _if_known(no_cfunc_wrapper=True)
    try:
        compiled = numba.njit(cache=True, **options)(function)
        guard_cache(compiled)
    except RuntimeError:
        compiled = numba.njit(**options)(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return (compiled if _compiling.get() else _twins.get(call, function))(*arguments)

    vars(call)["compiled"] = compiled
    return cast(F, call)


def helper(function: F, **options: Any) -> F:
    """Compile a function for the kernels that call it. When Python calls it, it runs as plain Python."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return _twins.get(call, function)(*arguments)

    overload(call, jit_options=options | {"error_model": "numpy"}, strict=False)(lambda *types: function)
    return cast(F, call)


vector_kernel = partial(kernel, fastmath=VECTORS)
vector_helper = partial(helper, fastmath=VECTORS)

# Lean code is compiled without numba's runtime: it cannot allocate arrays, and spends no time on reference counting.
_LEAN = {"fastmath": VECTORS} | _if_known(_nrt=False)


def lean_helper(function: F) -> F:
    return helper(function, **_LEAN)


def folder_kernel(function: F, **options: Any) -> F:
    """Compile a kernel whose name in the cache includes a hash of all the source files in its folder."""
    source = b"".join(path.read_bytes() for path in sorted(Path(function.__code__.co_filename).parent.glob("*.py")))
    function.__qualname__ += f"_{hashlib.sha256(source).hexdigest()[:12]}"
    return kernel(function, **{"fastmath": VECTORS} | options)


def lean_kernel(function: F) -> F:
    return folder_kernel(function, **_LEAN)


def twin_of(original: Callable[..., Any]) -> Callable[[F], F]:
    """Register a NumPy function as the twin of a kernel or helper: the version that runs when compiling is off."""

    def register(twin: F) -> F:
        _twins[original] = twin
        return twin

    return register


def is_compiling() -> bool:
    return _compiling.get()


@contextmanager
def without_compiling() -> Iterator[None]:
    """On this thread, run each kernel's NumPy twin instead, or its own source as plain Python if it has no twin."""
    token = _compiling.set(False)
    try:
        yield
    finally:
        _compiling.reset(token)
