"""Build and solve formulations in a helper process, which can be stopped at once whatever Pyomo or HiGHS is doing.

The helper is a plain subprocess, so a user's script needs no `__main__` guard. It sends each plan and bound as
it finds them, stays for the next job, and exits when its standard input closes.
"""

import atexit
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, Any

from mpif_base.arrays import Indices
from mpif_base.instance import Instance, Plan
from mpif_base.monitor import Monitor
from mpif_base.processes import Family, charge

from .settings import Solver


class WorkerError(Exception):
    """The helper failed. The arguments are the name of the exception, and its text."""


def _receive(stream: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(stream))


class _Helper:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent to handle
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
        )
        self._family, self._charged = Family(self.process.pid), 0.0
        self.inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout:
            _receive(self.process.stdout, self.inbox)
        self.inbox.put(("failed", "Died", f"the solver's process ended with code {self.process.wait()}"))

    def send(self, job: tuple[Any, ...]) -> None:
        assert self.process.stdin is not None
        with suppress(OSError):  # `_listen` reports that the process has died
            pickle.dump(job, self.process.stdin)
            self.process.stdin.flush()

    def newly_spent(self) -> float:
        """Return the processor time that the helper and its solver have used since the last call."""
        before, self._charged = self._charged, self._family.seconds()
        return self._charged - before

    def kill(self) -> None:
        assert self.process.stdin is not None
        with suppress(OSError):
            if hasattr(os, "killpg") and self.process.poll() is None:  # also kill any solver that it started
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.kill()
            self.process.stdin.close()


_idle: list[_Helper] = []


@atexit.register
def _dismiss() -> None:
    while _idle:
        _idle.pop().kill()


def solve(instance: Instance, monitor: Monitor, name: str, covers: bool, start: Plan | None, solver: Solver) -> bool:
    """Solve a formulation in a helper process. Return whether the solver was too imprecise for a proof."""
    try:
        helper = _idle.pop()
    except IndexError:
        helper = _Helper()
    if helper.process.poll() is not None:
        helper = _Helper()
    level = logging.getLogger("mpif.solver").getEffectiveLevel()
    helper.newly_spent()
    helper.send((instance, monitor.remaining(), level, name, covers, start, solver))
    while not monitor.stopped():
        try:
            kind, *details = helper.inbox.get(timeout=0.02)
        except queue.Empty:
            kind, details = "ready", []
        charge(helper.newly_spent())
        if kind == "done":
            _idle.append(helper)
            return bool(details[0])
        if kind == "failed":
            helper.kill()
            raise WorkerError(*details)
        if kind == "log":
            logging.getLogger(details[0]).info("%s", details[1])
        elif kind != "ready":
            getattr(monitor, kind)(*details)
    helper.kill()
    return False


def warm_up() -> None:
    """Start a helper process if none is idle, and wait until it has loaded Pyomo and HiGHS."""
    if not _idle:
        helper = _Helper()
        helper.inbox.get()
        _idle.append(helper)


class _Relay(logging.Handler):
    """The monitor inside the helper process. It sends plans, bounds and log records to the parent process."""

    def __init__(self, stream: IO[bytes], seconds: float, clock: str = "wall") -> None:
        super().__init__()
        self._now = time.process_time if clock == "cpu" else time.monotonic
        self._stream, self._deadline = stream, self._now() + seconds

    def send(self, *message: Any) -> None:
        self._stream.write(pickle.dumps(message))
        self._stream.flush()

    def emit(self, record: logging.LogRecord) -> None:
        self.send("log", record.name, record.getMessage())

    def stopped(self) -> bool:
        return self.remaining() <= 0

    def remaining(self) -> float:
        return self._deadline - self._now()

    def offer(self, sites: Indices, value: float, assignment: Indices | None = None, search: str = "") -> None:
        self.send("offer", sites, value, assignment, search)

    def bound(self, value: float) -> None:
        self.send("bound", value)

    def count(self, iterations: int) -> None:
        self.send("count", iterations)

    def note(self, statistics: Mapping[str, Any]) -> None:
        self.send("note", statistics)


def _serve() -> None:
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # whatever a solver prints must not reach the channel
    # On Windows, loading NumPy or SciPy hangs while a thread waits on a piped standard input. So the jobs come through
    # another descriptor, and the thread starts only after the imports.
    orders = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            _receive(orders, jobs)
            os._exit(0)
        finally:  # a job did not fit in memory, and the parent must not wait for it
            os._exit(1)

    from . import formulations, solving

    solving.import_late_modules()
    threading.Thread(target=listen, daemon=True).start()
    log = logging.getLogger("mpif")
    log.propagate = False
    with suppress(OSError):  # if the parent has gone, `listen` ends this process
        _Relay(channel, 0).send("ready")
    while True:
        instance, seconds, level, name, covers, start, solver = jobs.get()
        relay = _Relay(channel, seconds, solver.clock)
        log.handlers = [relay]
        log.setLevel(level)
        try:
            outcome = solving.solve(formulations.build(instance, name, covers), instance, relay, start, solver)
        except Exception as error:
            relay.send("failed", type(error).__name__, repr(error))
        else:
            relay.send("done", outcome.imprecise)


if __name__ == "__main__":
    _serve()
