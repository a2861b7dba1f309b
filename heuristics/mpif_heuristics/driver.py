"""Run compiled heuristics on threads, in batches short enough to obey the clock and Ctrl-C."""

import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from .instance import Effort, Flags, Floats, Indices, Monitor

BATCH_SECONDS = 0.004


class Record(NamedTuple):
    """A worker's best plan. Values are minimised: a method that maximises stores the negative."""

    plan: Flags
    value: Floats  # one number
    halt: Flags  # one flag, raised from outside to cut a long iteration short
    ceiling: float  # a value this high belongs to no feasible plan


class Walk(NamedTuple):
    """One independent run."""

    record: Record
    advance: Callable[[int], None]  # do this many iterations; how they are batched changes nothing
    own_limit: Callable[[], int]  # the iterations after which the method's own rule stops it, as things stand
    assignment: Callable[[], Indices | None] = lambda: None  # of the record's plan, under capacities


def new_record(sites: int, ceiling: float = np.inf) -> Record:
    return Record(np.zeros(sites, np.bool_), np.full(1, ceiling), np.zeros(1, np.bool_), ceiling)


def as_flags(sites: Indices | None, count: int) -> Flags:
    """A starting plan as kernels take it. No plan is all false."""
    plan = np.zeros(count, np.bool_)
    if sites is not None:
        plan[sites] = True
    return plan


def report(record: Record, monitor: Monitor, assignment: Indices | None = None) -> None:
    if record.value[0] < record.ceiling:
        monitor.offer(np.flatnonzero(record.plan), float(record.value[0]), assignment)


def run_walks(new_walk: Callable[[int], Walk], effort: Effort, monitor: Monitor) -> None:
    """Give each worker a walk of its own, and report their plans as they improve."""
    walks = [new_walk(effort.first_worker + worker) for worker in range(effort.workers)]
    with ThreadPoolExecutor(len(walks)) as pool:
        futures = [pool.submit(_follow, walk, effort, monitor) for walk in walks]
        try:
            while not monitor.stopped():
                finished, running = wait(futures, timeout=0.02, return_when=FIRST_EXCEPTION)
                if not running or any(future.exception() for future in finished):
                    break
        finally:
            for walk in walks:
                walk.record.halt[0] = True
    for future in futures:
        future.result()
    # Threads finish in any order. Reporting the first of the best last makes ties repeatable.
    best = min(walks, key=lambda walk: walk.record.value[0])
    report(best.record, monitor, best.assignment())


def iteration_limit(effort: Effort, own_limit: int) -> float:
    if effort.iterations is not None:
        return effort.iterations
    return np.inf if effort.until_stopped else own_limit


def _follow(walk: Walk, effort: Effort, monitor: Monitor) -> None:
    done, batch, reported = 0, 1, np.inf
    while (left := iteration_limit(effort, walk.own_limit()) - done) > 0:
        steps, began = int(min(batch, left)), time.perf_counter()
        walk.advance(steps)
        done += steps
        monitor.count(steps)
        if walk.record.value[0] < reported:
            reported = walk.record.value[0]
            report(walk.record, monitor, walk.assignment())
        if walk.record.halt[0] or monitor.stopped():
            return
        batch = max(1, min(2 * steps, int(steps * BATCH_SECONDS / (time.perf_counter() - began + 1e-9))))
