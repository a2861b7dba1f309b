"""Run compiled heuristics on threads, in batches short enough to respond to the time limit and to Ctrl-C."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from .instance import Effort, Flags, Floats, Indices, Monitor

BATCH_SECONDS = 0.004


class Record(NamedTuple):
    """A worker's incumbent (its best plan so far). Values are minimised, so a method that maximises negates them."""

    plan: Flags
    value: Floats  # one number
    halt: Flags  # one flag, which another thread sets to interrupt a long iteration
    ceiling: float  # every feasible plan has a value below this


class Heuristic(ABC):
    """One run of a search, which its caller advances a little at a time."""

    record: Record

    @abstractmethod
    def advance(self, steps: int) -> None:
        """Do this many iterations. The result does not depend on how the iterations are divided among calls."""

    @abstractmethod
    def own_limit(self) -> int:
        """Return the iteration count at which the method's own stopping rule ends the run. It may grow later."""

    def repair(self, sites: Indices) -> None:  # noqa: B027
        """Try to make a good plan from these sites, which need not be feasible. A search may ignore the hint."""

    def assignment(self) -> Indices | None:
        """Return each client's site in the incumbent, or None if the problem has no capacities."""
        return None

    def best(self) -> tuple[Indices, float, Indices | None] | None:
        """Return the sites, the value and the assignment of the incumbent, or None if there is none yet."""
        value = float(self.record.value[0])
        return (np.flatnonzero(self.record.plan), value, self.assignment()) if value < self.record.ceiling else None


class Compiled(Heuristic):
    """A search whose whole state is in the arrays of its kernel."""

    def __init__(self, record: Record, advance: Callable[[int], None], own_limit: Callable[[], int]) -> None:
        self.record, self._advance, self._own_limit = record, advance, own_limit

    def advance(self, steps: int) -> None:
        self._advance(steps)

    def own_limit(self) -> int:
        return self._own_limit()


def new_record(sites: int, ceiling: float = np.inf) -> Record:
    return Record(np.zeros(sites, np.bool_), np.full(1, ceiling), np.zeros(1, np.bool_), ceiling)


def as_flags(sites: Indices | None, count: int) -> Flags:
    """Convert a starting plan to one flag per site, as the kernels expect. With no plan, all flags are false."""
    plan = np.zeros(count, np.bool_)
    if sites is not None:
        plan[sites] = True
    return plan


def report(record: Record, monitor: Monitor, assignment: Indices | None = None) -> None:
    if record.value[0] < record.ceiling:
        monitor.offer(np.flatnonzero(record.plan), float(record.value[0]), assignment)


def run_searches(new_search: Callable[[int], Heuristic], effort: Effort, monitor: Monitor) -> None:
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
