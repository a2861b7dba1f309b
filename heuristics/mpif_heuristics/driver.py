"""Run compiled heuristics on threads, in batches short enough to respond to the time limit and to Ctrl-C."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mpif_base.arrays import Indices
from mpif_base.heuristic import Heuristic, Record
from mpif_base.monitor import Monitor

BATCH_SECONDS = 0.004

NewSearch = Callable[[int], Heuristic]  # makes the search of the worker with this number


class Effort(NamedTuple):
    """How long to search, and with how many workers. With no limit or deadline, a heuristic stops by its own rule."""

    seed: int = 0
    workers: int = 1
    iterations: int | None = None
    until_stopped: bool = False
    first_worker: int = 0  # the number of the first random stream, so that runs elsewhere can use other streams


class Compiled(Heuristic):
    """A search that is all in one kernel, `advance(state, memory, steps)`. The state has the record."""

    def __init__(self, advance: Callable[..., None], state: Any, memory: Any, own_limit: Callable[[], int]) -> None:
        self.record, self._advance, self._own_limit = state.record, partial(advance, state, memory), own_limit

    def advance(self, steps: int) -> None:
        self._advance(steps)

    def own_limit(self) -> int:
        return self._own_limit()


class Stepwise(Heuristic):
    """A search that is written as a generator, `_steps`, which yields at the end of each iteration."""

    iterations = 0
    _steps: Iterator[None]

    def advance(self, steps: int = 1) -> None:
        for _ in range(steps):
            self.iterations += 1
            next(self._steps, None)
            if self.record.halt[0]:
                return


def report(record: Record, monitor: Monitor, assignment: Indices | None = None) -> None:
    if record.value[0] < record.ceiling:
        monitor.offer(np.flatnonzero(record.plan), float(record.value[0]), assignment)


def run_searches(new_search: NewSearch, effort: Effort, monitor: Monitor) -> None:
    """Give each worker a search of its own, and report their plans as they improve."""
    searches = [new_search(effort.first_worker + worker) for worker in range(effort.workers)]
    with ThreadPoolExecutor(len(searches)) as pool:
        futures = [pool.submit(_follow, search, effort, monitor) for search in searches]
        try:
            while not monitor.stopped():
                finished, running = wait(futures, timeout=0.02, return_when=FIRST_EXCEPTION)
                if not running or any(future.exception() for future in finished):
                    break
        finally:
            for search in searches:
                search.record.halt[0] = True
    for future in futures:
        future.result()
    # Threads finish in any order. To break ties repeatably, end by reporting the first worker with the best value.
    best = min(searches, key=lambda search: search.record.value[0])
    report(best.record, monitor, best.assignment())


def iteration_limit(effort: Effort, own_limit: int) -> float:
    if effort.iterations is not None:
        return effort.iterations
    return np.inf if effort.until_stopped else own_limit


def _follow(search: Heuristic, effort: Effort, monitor: Monitor) -> None:
    done, batch, reported = 0, 1, np.inf
    if effort.iterations == 0:
        search.advance(0)  # the construction alone
    while (left := iteration_limit(effort, search.own_limit()) - done) > 0:
        steps, began = int(min(batch, left)), time.perf_counter()
        search.advance(steps)
        done += steps
        monitor.count(steps)
        if search.record.value[0] < reported:
            reported = search.record.value[0]
            report(search.record, monitor, search.assignment())
        if search.record.halt[0] or monitor.stopped():
            return
        batch = max(1, min(2 * steps, int(steps * BATCH_SECONDS / (time.perf_counter() - began + 1e-9))))
