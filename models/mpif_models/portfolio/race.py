"""Time slicing: searches take turns, on one thread or several, and each gets time in proportion to its share."""

import math
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ..tree.incumbent import Incumbent
from .options import Options

HANDICAP_SECONDS = 0.02  # charged to each runner at the start, so that those with small shares start late
TURN_SECONDS = 0.005
SHARED_TURN_SECONDS = 0.1  # the length of a turn with several threads, where switching takes longer


@dataclass(eq=False)
class Runner:
    """A search, as a generator of bounds, with its share of the time. After a race ends, it can resume in another."""

    name: str
    bounds: Iterator[float]
    share: float  # may change between turns; infinity claims a whole thread
    kernels: str | None = None  # are prepared before each turn, which may compile them, so that time is not charged
    bound: float = -math.inf  # the best bound that it has yielded


class _Race:
    def __init__(self, runners: Sequence[Runner], turn_seconds: float, incumbent: Incumbent, options: Options) -> None:
        self._resting = {runner: HANDICAP_SECONDS / runner.share for runner in runners}  # time used, divided by share
        self._turn_seconds, self._ledger, self._lock = turn_seconds, incumbent.ledger, threading.Lock()
        self.bound, self.over, self._prepare = incumbent.floor, False, options.prepare
        self.finishers: list[Runner] = []

    def turn(self) -> None:
        """Give a turn to the waiting runner that has used the least time relative to its share."""
        with self._lock:
            runner = min(self._resting, key=self._resting.__getitem__)
            spent = self._resting.pop(runner)
        if runner.kernels is not None:
            self._prepare(runner.kernels)
        began = time.perf_counter()
        with self._ledger.working(runner.name):
            while not self.over and time.perf_counter() - began < self._turn_seconds:
                latest = next(runner.bounds, None)
                with self._lock:
                    if latest is None or latest > self.bound:
                        self._ledger.leader = runner.name
                    if latest is None:
                        self.finishers.append(runner)
                        self.over = True
                        return
                    runner.bound, self.bound = max(runner.bound, latest), max(self.bound, latest)
        with self._lock:
            self._resting[runner] = spent + (time.perf_counter() - began) / runner.share

    def keep_turning(self) -> None:
        try:
            while not self.over:
                self.turn()
        finally:
            self.over = True


def race(
    runners: Sequence[Runner], incumbent: Incumbent, options: Options, reshare: Callable[[], None]
) -> Generator[float, None, list[Runner]]:
    """Yield the best bound until a runner ends, and then return the runners that have ended.

    `reshare` is called between turns, and may change the shares.
    """
    reshare()
    helpers = min(options.workers, len(runners)) - 1
    state = _Race(runners, SHARED_TURN_SECONDS if helpers else TURN_SECONDS, incumbent, options)
    with ThreadPoolExecutor(max(1, helpers), "mpif-race") as pool:
        futures = [pool.submit(state.keep_turning) for _ in range(helpers)]
        try:
            while not state.over:
                state.turn()
                reshare()
                yield state.bound
        finally:
            state.over = True
    for future in futures:
        future.result()
    return state.finishers
