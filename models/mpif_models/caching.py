"""Make numba's cache safe to share between processes, and harmless when it cannot be written.

numba writes a kernel's index before its code, and takes no lock. Two writers, or a full disk, can therefore leave an
index that points to the wrong code. `mpif_heuristics` has its own copy of this guard, because the two packages do not
import each other.
"""

import pickle
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

LOCK_SECONDS = 30


def guard_cache(dispatcher: Any) -> None:
    """Make a compiled function lock its cache while it reads or writes, and tolerate file errors.

    This relies on private attributes of numba. If they are missing, the cache is left as it is.
    """
    with suppress(AttributeError, KeyError):
        cache = vars(dispatcher)["_cache"]
        index = Path(vars(vars(cache)["_cache_file"])["_index_path"])
        cache.load_overload = _guarded(cache.load_overload, index, writes=False)
        cache.save_overload = _guarded(cache.save_overload, index, writes=True)


def _guarded(operation: Callable[..., Any], index: Path, writes: bool) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        from filelock import FileLock

        with ExitStack() as stack:
            try:
                stack.enter_context(FileLock(index.with_name("cache.lock"), timeout=LOCK_SECONDS))
            except NotImplementedError:  # this file system has no locks
                pass
            except OSError:  # a folder that is read-only or full can still be read
                if writes:
                    return None
            try:
                return operation(*arguments)
            except (OSError, EOFError, pickle.UnpicklingError):
                with suppress(OSError):
                    index.unlink()
                return None  # so the kernel is compiled, or stays in memory

    return run
