"""The numba decorators of this package.

Compiled code releases the GIL and does not allocate memory. It is cached under a hash of the whole package's source.
"""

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


# Without numba's runtime a kernel cannot allocate memory, but it saves the reference counting of its arrays.
# These two options are not public in numba. If they are missing, kernels only run or compile more slowly.
_SAVINGS = {"_nrt": False, "no_cfunc_wrapper": True}
_OPTIONS = {"nogil": True, "error_model": "numpy"} | {
    name: value for name, value in _SAVINGS.items() if _has_option(name)
}
_HELPER_OPTIONS, _INLINE_OPTIONS = _OPTIONS | helper_options(inline=False), _OPTIONS | helper_options(inline=True)

# numba does not notice edits to a called function in another file, so each version of the source has its own folder.
_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_CACHE = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("mpif"), hashlib.sha256(_SOURCE).hexdigest())


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it if any folder is writable.

    If the installed numba has no setting for the cache folder, its default location is used.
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
    """Compile a function for the kernels that call it. When Python calls it, it runs uncompiled."""
    return cast(F, register_jitable(**_HELPER_OPTIONS)(function))


def inline(function: F) -> F:
    """Compile a helper into the body of each caller.

    This is for helpers that are called very often. A call is expensive because it passes every array of the state.
    """
    return cast(F, register_jitable(**_INLINE_OPTIONS)(function))
