"""Run many calls on local processes, on Dask or on any executor, and carry on when some of them fail."""

import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from .._core.errors import InputError, import_extra
from .watchdog import Hung, watched

# A number of local processes (None: one for each core), a Dask scheduler's address, or an executor.
Where = int | str | Executor | None

IN_FLIGHT = 256  # the most calls that are submitted to an executor at a time; each includes a copy of its problem


class Call(NamedTuple):
    tag: Any  # identifies the call; it is not sent to the worker, and is returned with the outcome
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    seconds: float  # a call that runs longer than this is treated as hung


class ExecutorLost(InputError):
    """The executor itself has failed. This does not mean that its calls were at fault."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"the scheduler or executor has failed ({cause}); start it again and repeat the command, "
            "which for bench does only the missing runs"
        )


def cores() -> int:
    import loky

    return int(loky.cpu_count(only_physical_cores=True))


def usable_cpus() -> int:
    import loky

    return int(loky.cpu_count())


class Pool:
    def __init__(self, backend: "_Shared | _Local") -> None:
        self._backend = backend

    def run(self, calls: Iterable[Call], stopped: Callable[[], bool] = lambda: False) -> Iterator[tuple[Any, Any]]:
        """As each call ends, yield its tag together with its value or its exception."""
        queue, backend = iter(calls), self._backend
        running: dict[Future[Any], Call] = {}
        try:
            while not stopped():
                while len(running) < backend.width and (call := next(queue, None)) is not None:
                    running[backend.submit(call)] = call
                if not running:
                    return
                wait(running, timeout=0.05, return_when=FIRST_COMPLETED)
                ended = [future for future, call in running.items() if future.done() or backend.is_late(future, call)]
                for future in sorted(ended, key=_has_failed):  # yield the successes before any error
                    call = running[future]
                    outcome = backend.outcome(future) if future.done() else Hung.after(call.seconds)
                    del running[future]
                    backend.release(future, sound=not isinstance(outcome, BaseException))
                    yield call.tag, outcome
        finally:
            for future in running:
                backend.release(future, sound=False)


def _has_failed(future: Future[Any]) -> bool:
    return future.cancelled() or not future.done() or future.exception() is not None


def run_calls(
    calls: Iterable[Call], where: Where, stopped: Callable[[], bool] = lambda: False
) -> Iterator[tuple[Any, Any]]:
    with open_pool(where) as pool:
        yield from pool.run(calls, stopped)


class _Shared:
    """The backend for an executor that mpif does not own. If a Dask worker dies, Dask itself repeats its calls."""

    width = IN_FLIGHT

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit(self, call: Call) -> Future[Any]:
        try:
            return self._executor.submit(watched, call.function, call.arguments, call.seconds)
        except Exception as error:  # report it later, after the results of the calls that have ended
            refusal: Future[Any] = Future()
            refusal.set_exception(error)
            return refusal

    def is_late(self, future: Future[Any], call: Call) -> bool:
        return False  # the call may still be queued, so it is timed where it runs

    def outcome(self, future: Future[Any]) -> Any:
        if future.cancelled():
            raise ExecutorLost("it dropped the work")
        error = future.exception()
        if error is None:
            return future.result()
        if type(error).__name__ == "KilledWorker":  # Dask's error for a call that killed every worker that ran it
            return error
        raise ExecutorLost(repr(error)[:200])

    def release(self, future: Future[Any], sound: bool) -> None:
        future.cancel()


class _Local:
    """The backend for local processes. Each running call has its own process, so a crash or a kill affects no other."""

    def __init__(self, width: int) -> None:
        # loky replaces a process whose memory has grown, which after a large solve is routine.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped)", module="loky")
        self.width = width
        self.idle: list[Any] = []
        self._busy: dict[Future[Any], Any] = {}
        self._began: dict[Future[Any], float] = {}

    def submit(self, call: Call) -> Future[Any]:
        import loky  # unlike multiprocessing, it does not run the user's script again

        process = self.idle.pop() if self.idle else None
        process = process or loky.ProcessPoolExecutor(1, initializer=_follow_parent, initargs=(os.getpid(),))
        try:
            future = process.submit(call.function, *call.arguments)
        except loky.BrokenProcessPool:  # it died while idle
            return self.submit(call)
        self._busy[future], self._began[future] = process, time.monotonic()
        return future

    def is_late(self, future: Future[Any], call: Call) -> bool:
        return time.monotonic() - self._began[future] > call.seconds

    def outcome(self, future: Future[Any]) -> Any:
        return future.exception() or future.result()

    def release(self, future: Future[Any], sound: bool) -> None:
        del self._began[future]
        if sound:
            self.idle.append(self._busy.pop(future))
        else:
            self._busy.pop(future).shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Make this process ignore Ctrl-C, which the parent handles, and exit when the parent does."""
    import psutil

    def watch() -> None:
        with suppress(psutil.Error):  # on Windows, a process keeps its parent's number after the parent has died
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _without_logged_tracebacks() -> Iterator[None]:
    """Hide the tracebacks that Dask logs when it cannot reach its scheduler. mpif reports that failure in one line."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger = logging.getLogger("distributed.client")
    logger.addFilter(is_plain)
    try:
        yield
    finally:
        logger.removeFilter(is_plain)


@contextmanager
def open_pool(where: Where) -> Iterator[Pool]:
    if isinstance(where, str):
        distributed = import_extra("distributed", "dask", "a scheduler")
        try:
            client = distributed.Client(where, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {where} ({error}); start it, or check the address"
            ) from None
        with _without_logged_tracebacks(), client:
            yield Pool(_Shared(client.get_executor(pure=False)))
    elif where is None or isinstance(where, int):
        if where is not None and where < 1:
            raise InputError(f"the number of processes is {where}; give 1 or more")
        local = _Local(where or cores())
        try:
            yield Pool(local)
        finally:
            for process in local.idle:
                process.shutdown(kill_workers=True)
    else:
        yield Pool(_Shared(where.get_executor(pure=False) if hasattr(where, "get_executor") else where))
