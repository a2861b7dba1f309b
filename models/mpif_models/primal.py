"""The heuristic that a proof draws its plans from."""

import threading
from collections.abc import Iterator
from typing import Protocol

from .incumbent import Incumbent
from .instance import Indices

GLANCE_SECONDS = 0.005
FULL_GLANCE_ENTRIES = 10_000  # a smaller instance gets a shorter first glance


class Scout(Protocol):
    """A heuristic. Both methods return the best plan it has seen, if any."""

    def explore(self, seconds: float) -> Indices | None:
        """Search on for about this long."""

    def repair(self, sites: Indices) -> Indices | None:
        """Make a plan out of these sites, which need not keep the rules, and improve it."""


class Scouting:
    """Hands a scout's plans to the incumbent. Threads may share it, and there need be no scout."""

    def __init__(self, scout: Scout | None, incumbent: Incumbent) -> None:
        self._scout, self._incumbent, self._lock = scout, incumbent, threading.Lock()

    def begin(self) -> None:
        self.explore(GLANCE_SECONDS * min(1.0, len(self._incumbent.instance.site) / FULL_GLANCE_ENTRIES))

    def explore(self, seconds: float = GLANCE_SECONDS) -> None:
        if self._scout is not None:
            with self._lock:
                self._incumbent.consider(self._scout.explore(seconds))

    def repair(self, sites: Indices) -> None:
        self._incumbent.consider(sites)
        if self._scout is not None:
            with self._lock:
                self._incumbent.consider(self._scout.repair(sites))

    def forever(self) -> Iterator[float]:
        """As a runner in a race, which adds no bound."""
        while True:
            self.explore()
            yield 0.0
