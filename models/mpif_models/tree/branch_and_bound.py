"""Branch and bound (Land and Doig 1960) on any kind of node, in steps that can alternate with other work."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable, Generator
from typing import Generic, Protocol, TypeVar


class Bounded(Protocol):
    @property
    def bound(self) -> float:
        """No plan of the node has a lower value."""


T = TypeVar("T")
U = TypeVar("U")
N = TypeVar("N", bound=Bounded)
# Yields a node's bound as it rises, and returns the children that may hold a better plan, the most promising last.
Expand = Callable[[N], Generator[float, None, list[N]]]


class OpenNodes(Protocol[N]):
    """The nodes that wait, and the order in which they are taken."""

    def __len__(self) -> int: ...

    def take(self) -> N: ...

    def add(self, children: list[N]) -> None: ...

    def lowest_bound(self) -> float: ...


class Tree(Generic[N]):
    """One search. Several threads may explore it at once."""

    def __init__(self, waiting: OpenNodes[N]) -> None:
        self._waiting, self.lock = waiting, threading.Lock()
        self._in_hand: dict[Expand[N], float] = {}  # the bound of the node that each explorer is expanding

    def explore(self, expand: Expand[N], idle: Callable[[], None] = lambda: None) -> Generator[float, None, None]:
        """Yield the lowest bound of the open nodes, until none is left. `idle` is called while others have them all."""
        while True:
            with self.lock:
                if not self._waiting and not self._in_hand:
                    return
                node = self._waiting.take() if self._waiting else None
                others = min([self._waiting.lowest_bound(), *self._in_hand.values()])
                if node is not None:
                    self._in_hand[expand] = node.bound
            if node is None:
                idle()
                yield others
                continue
            children = yield from _at_most(others, expand(node))
            with self.lock:
                self._waiting.add(children)
                del self._in_hand[expand]


def _at_most(limit: float, bounds: Generator[float, None, list[N]]) -> Generator[float, None, list[N]]:
    try:
        while True:
            yield min(limit, next(bounds))
    except StopIteration as end:
        return end.value


def pausing(work: Generator[None, None, U], report: T) -> Generator[T, None, U]:
    """Yield `report` each time that the work pauses, and return the work's outcome."""
    try:
        while True:
            next(work)
            yield report
    except StopIteration as end:
        return end.value


class DepthFirst(Generic[N]):
    """Depth-first order. To raise the global bound, every `stride`-th node is instead the one with the lowest bound.

    That opens more nodes, so it stops while `crowded` or more are open.
    """

    def __init__(self, root: N, stride: int = 1, crowded: float = 0) -> None:
        self._stack, self._stride, self.crowded, self._taken = [root], stride, crowded, 0

    def __len__(self) -> int:
        return len(self._stack)

    def take(self) -> N:
        self._taken += 1
        if self._taken % self._stride or len(self._stack) >= self.crowded:
            return self._stack.pop()
        return self._stack.pop(min(range(len(self._stack)), key=lambda position: self._stack[position].bound))

    def add(self, children: list[N]) -> None:
        self._stack += children

    def defer(self, node: N) -> None:
        """Let the node wait below all the others."""
        self._stack.insert(0, node)

    def lowest_bound(self) -> float:
        return min((node.bound for node in self._stack), default=math.inf)


class BestFirstDives(Generic[N]):
    """Dive repeatedly from the node with the lowest bound.

    While the waiting nodes would take more than `room`, at the `size` of the latest, the order is depth first.
    """

    def __init__(self, root: N, size: Callable[[N], int], room: float) -> None:
        self._dive, self._size, self._room, self._order = [root], size, room, itertools.count()
        self._heap: list[tuple[float, int, N]] = []

    def __len__(self) -> int:
        return len(self._dive) + len(self._heap)

    def take(self) -> N:
        return self._dive.pop() if self._dive else heapq.heappop(self._heap)[2]

    def add(self, children: list[N]) -> None:
        for child in children:
            if child is not children[-1] and len(self._heap) * self._size(child) < self._room:
                heapq.heappush(self._heap, (child.bound, next(self._order), child))
            else:
                self._dive.append(child)

    def lowest_bound(self) -> float:
        return min([self._heap[0][0] if self._heap else math.inf, *(node.bound for node in self._dive)])
