"""Enforce a call's time limit on the worker of an external executor. Only the worker knows when the call began."""

import sys
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

# Set when the result of this thread's call is no longer wanted. A solve then stops as it would at its time limit.
ABANDONED: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


class Hung(Exception):
    @classmethod
    def after(cls, seconds: float) -> "Hung":
        return cls(f"no answer after {seconds:.0f} s")


def watched(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> Any:
    """Return the call's value or its exception, or `Hung` if it takes too long.

    Exceptions are returned and not raised, so any exception that a future raises is a failure of the executor itself.
    """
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
    """Return whether Dask has cancelled this task. Dask cannot stop a running task, and only marks it as cancelled."""
    if "distributed" not in sys.modules:
        return False
    try:
        worker = sys.modules["distributed"].get_worker()
        return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    except (ValueError, KeyError, AttributeError):  # this thread is not running a Dask task
        return False
