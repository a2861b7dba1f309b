"""Watch a call where it runs, on somebody else's executor. Only there is it known when the call began."""

import sys
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

# Set when nobody waits for this thread's call any more. A solve then stops as at its time limit.
ABANDONED: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


class Hung(Exception):
    @classmethod
    def after(cls, seconds: float) -> "Hung":
        return cls(f"no answer after {seconds:.0f} s")


def watched(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> Any:
    """The call's value, or its exception as a value. So whatever a future raises is the executor's own failure."""
    abandoned = threading.Event()
    outcome: list[Any] = []

    def work() -> None:
        ABANDONED.set(abandoned)
        try:
            outcome.append(function(*arguments))
        except BaseException as error:
            outcome.append(error)

    thread = threading.Thread(target=work, name="mpif-call", daemon=True)
    thread.start()
    deadline = time.monotonic() + seconds
    try:
        while thread.is_alive() and time.monotonic() < deadline and not _cancelled_on_dask():
            thread.join(0.1)
        return outcome[0] if outcome else Hung.after(seconds)
    finally:
        abandoned.set()


def _cancelled_on_dask() -> bool:
    """Dask cannot stop a task that has begun. It only marks it."""
    if "distributed" not in sys.modules:
        return False
    try:
        worker = sys.modules["distributed"].get_worker()
        return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    except (ValueError, KeyError, AttributeError):  # this thread is not running a Dask task
        return False
