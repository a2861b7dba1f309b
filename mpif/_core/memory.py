"""Refuse what would not fit in memory, before allocating it."""

from contextlib import suppress
from pathlib import Path

from .errors import InputError


def available_bytes() -> int:
    import psutil

    limits = [psutil.virtual_memory().available]
    for name in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):  # a container's or a cluster job's limit, where there is one
            limits.append(int(Path(name).read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (soft := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            limits.append(max(0, soft - process.memory_info().vms))
    return int(min(limits))


def require_memory(needed: float, what: str, remedy: str = "use fewer sites or merge nearby clients") -> None:
    if needed > 1e8 and needed > (available := available_bytes()):
        raise InputError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory and {available / 1e9:,.1f} GB is free; {remedy}"
        )
