"""Make numba's cache safe to share between processes, and harmless when it cannot be written.

numba writes a kernel's index file before its code, and takes no lock. So two processes that write at once, or a full
disk, can leave an index that points to the wrong code. `mpif_models` has its own copy of this guard, because the two
packages do not import each other.
"""

import pickle
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

LOCK_SECONDS = 30


def guard_cache(dispatcher: Any) -> None:
    """Make the dispatcher hold a file lock while it reads or writes its cache.

    This uses private attributes of numba. If they are missing, the cache is left as it is.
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
                return None  # the kernel is then compiled again, or is kept only in memory

    return run
