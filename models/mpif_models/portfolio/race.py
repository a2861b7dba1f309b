"""Searches that take turns, by their shares of the time, on one thread or several."""

import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ..ledger import Ledger

HANDICAP_SECONDS = 0.02  # counted as spent at the start, so that runners with small shares start late
TURN_SECONDS = 0.005
SHARED_TURN_SECONDS = 0.1  # with several threads, which are slower to change tasks


@dataclass(eq=False)
class Runner:
    """A search is a generator of bounds. It keeps its place when a race ends, and may enter another."""

    name: str
    bounds: Iterator[float]
    share: float  # may change between turns; infinity claims a whole thread
    prepare: Callable[[], None] = lambda: None  # comes before each turn, and is not counted: it may compile
    bound: float = 0.0  # its best so far


class _Race:
    def __init__(self, runners: Sequence[Runner], turn_seconds: float, ledger: Ledger) -> None:
        self._resting = {runner: HANDICAP_SECONDS / runner.share for runner in runners}  # with time spent, over share
        self._turn_seconds, self._ledger, self._lock = turn_seconds, ledger, threading.Lock()
        self.bound, self.over = 0.0, False
        self.finishers: list[Runner] = []

    def turn(self) -> None:
        """Give a turn to the runner that is most behind."""
        with self._lock:
            runner = min(self._resting, key=self._resting.__getitem__)
            spent = self._resting.pop(runner)
        runner.prepare()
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
    runners: Sequence[Runner], ledger: Ledger, workers: int, reshare: Callable[[], None] = lambda: None
) -> Generator[float, None, list[Runner]]:
    """Yield the best bound until a runner ends, and return those that have. `reshare` is called between turns."""
    reshare()
    helpers = min(workers, len(runners)) - 1
    state = _Race(runners, SHARED_TURN_SECONDS if helpers else TURN_SECONDS, ledger)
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
