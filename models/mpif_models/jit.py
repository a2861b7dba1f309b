"""How this package compiles, and how it does without.

numba's cache misses edits to another file, so kernels call only helpers in their own. Lean ones span their folder.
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

# For code that meets no NaN and may add in any order, which lets its loops use vector instructions.
VECTORS = {"reassoc", "contract", "nsz", "nnan"}

_compiling = ContextVar("compiling", default=True)
_twins: dict[Callable[..., Any], Callable[..., Any]] = {}


def _if_known(**options: Any) -> dict[str, Any]:
    """numba does not promise these options, and kernels only run or compile more slowly without them."""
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
    """Compile a function for the kernels that call it. Called from Python, it stays Python."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return _twins.get(call, function)(*arguments)

    overload(call, jit_options=options | {"error_model": "numpy"}, strict=False)(lambda *types: function)
    return cast(F, call)


vector_kernel = partial(kernel, fastmath=VECTORS)
vector_helper = partial(helper, fastmath=VECTORS)

# Lean code cannot allocate, and pays nothing to count references to its arrays.
_LEAN = {"fastmath": VECTORS} | _if_known(_nrt=False)


def lean_helper(function: F) -> F:
    return helper(function, **_LEAN)


def lean_kernel(function: F) -> F:
    """Its name in the cache follows the source of its whole folder."""
    source = b"".join(path.read_bytes() for path in sorted(Path(function.__code__.co_filename).parent.glob("*.py")))
    function.__qualname__ += f"_{hashlib.sha256(source).hexdigest()[:12]}"
    return kernel(function, **_LEAN)


def twin_of(original: Callable[..., Any]) -> Callable[[F], F]:
    """Mark a NumPy function as doing what a kernel or helper does, for when that is not compiled."""

    def register(twin: F) -> F:
        _twins[original] = twin
        return twin

    return register


def is_compiling() -> bool:
    return _compiling.get()


@contextmanager
def without_compiling() -> Iterator[None]:
    """On this thread, run the kernels' twins, or else their own source as plain Python."""
    token = _compiling.set(False)
    try:
        yield
    finally:
        _compiling.reset(token)
