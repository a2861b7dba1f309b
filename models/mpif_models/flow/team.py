"""Threads that share one piece of compiled work, on the cores that have nothing else to do."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

STANDBY_SECONDS = 0.02

Meet = Callable[[], object]  # waits until every member has come this far


class Team:
    """The caller is the first member, and each thread that stands by lends its core to another."""

    def __init__(self, most: int = 1) -> None:
        self._pool = ThreadPoolExecutor(max(1, most - 1), "mpif-team")  # starts no thread until it has work
        self._spare, self._lock = 0, threading.Lock()

    @contextmanager
    def lent_core(self) -> Iterator[None]:
        with self._lock:
            self._spare += 1
        try:
            yield
        finally:
            with self._lock:
                self._spare -= 1

    def stand_by(self) -> None:
        with self.lent_core():
            time.sleep(STANDBY_SECONDS)

    @contextmanager
    def gathered(self, most: int) -> Iterator[int]:
        """Claim spare cores, and give the number of members that makes."""
        with self._lock:
            claimed = max(0, min(self._spare, most - 1))
            self._spare -= claimed
        try:
            yield 1 + claimed
        finally:
            with self._lock:
                self._spare += claimed

    def run(self, members: int, work: Callable[[int, Meet], None]) -> None:
        """Call `work` with each gathered member's number, and wait for them all."""
        barrier = threading.Barrier(members)

        def guarded(member: int) -> None:
            try:
                work(member, barrier.wait)
            except threading.BrokenBarrierError:
                pass  # the member that broke it raises the cause
            except BaseException:
                barrier.abort()
                raise

        others = [self._pool.submit(guarded, member) for member in range(1, members)]
        guarded(0)
        for other in others:
            other.result()

    def split(self, count: int, most: int, work: Callable[[slice], None]) -> None:
        """Share out a range among at most so many members."""
        with self.gathered(most) as members:
            self.run(members, lambda member, _: work(slice(count * member // members, count * (member + 1) // members)))
