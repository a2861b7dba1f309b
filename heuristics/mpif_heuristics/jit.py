"""How this package compiles: without the GIL, without allocation, and cached by the whole package's source."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable
from platformdirs import user_cache_dir

from .caching import guard_cache
from .linking import helper_options

F = TypeVar("F", bound=Callable[..., Any])


def _has_option(name: str) -> bool:
    with suppress(ImportError, AttributeError):
        return hasattr(import_module("numba.core.cpu").CPUTargetOptions, name)
    return False


# Without numba's runtime a kernel cannot allocate, and pays nothing to count references to its arrays.
# numba does not promise these two options, and kernels only run or compile more slowly without them.
_SAVINGS = {"_nrt": False, "no_cfunc_wrapper": True}
_OPTIONS = {"nogil": True, "error_model": "numpy"} | {
    name: value for name, value in _SAVINGS.items() if _has_option(name)
}
_HELPER_OPTIONS, _INLINE_OPTIONS = _OPTIONS | helper_options(inline=False), _OPTIONS | helper_options(inline=True)

# numba misses edits to a callee in another file, so each state of the source has its own cache folder.
_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_CACHE = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("mpif"), hashlib.sha256(_SOURCE).hexdigest())


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it if any folder is writable.

    With a numba that has no setting for the folder, the cache is wherever that numba keeps it.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    settings = vars(numba.config) if "CACHE_DIR" in vars(numba.config) else {}
    usual, settings["CACHE_DIR"] = settings.get("CACHE_DIR"), str(_CACHE)
    with suppress(RuntimeError):
        compiled.enable_caching()
        guard_cache(compiled)
    settings["CACHE_DIR"] = usual
    return cast(F, compiled)


def helper(function: F) -> F:
    """Compile a function for the kernels that call it. Called from Python, it stays Python."""
    return cast(F, register_jitable(**_HELPER_OPTIONS)(function))


def inline(function: F) -> F:
    """A helper that is called too often to be worth a call, which passes every array of its state."""
    return cast(F, register_jitable(**_INLINE_OPTIONS)(function))
