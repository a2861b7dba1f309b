"""Branch and bound on sites, over any relaxation, in steps that can be interleaved with other work."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from .incumbent import Incumbent
from .instance import CLOSED, FREE, OPEN, Flags, Indices, Instance, Status
from .propagation import propagate

CROWDED = 500  # open nodes, above which the search goes depth first only


class Part(NamedTuple):
    """A share of the plans: a restricted instance, and the original number of each of its sites."""

    instance: Instance
    origin: Indices

    @classmethod
    def whole(cls, instance: Instance) -> "Part":
        return cls(instance, np.arange(len(instance.opening)))

    def restrict(self, status: Status, entries: Flags | None = None) -> "Part":
        return Part(self.instance.restrict(status, entries), self.origin[status != CLOSED])

    def status(self) -> Status:
        return self.instance.fixed.astype(np.int8)


class Node(NamedTuple):
    bound: float
    status: Status
    depth: int = 0
    memo: Any = None  # what the relaxation wants to know from the parent


class Relaxation(Protocol):
    def evaluate(self, node: Node) -> Iterator[Node]:
        """Raise the node's bound and fix more of its sites, pausing often. The last node is the outcome."""

    def branch(self, node: Node) -> tuple[int, Any]:
        """A free site of the node just evaluated, and the memo for its children."""


def branch_and_bound(part: Part, relaxation: Relaxation, incumbent: Incumbent, root: Node) -> Iterator[float]:
    """Yield bounds on the part's plans. When it ends, none of them beats the incumbent."""
    waiting = [root]
    for count in itertools.count(1):
        if not waiting:
            return
        at = -1
        if count % 32 == 0 and len(waiting) < CROWDED:  # now and then, raise the overall bound
            at = min(range(len(waiting)), key=lambda position: waiting[position].bound)
        node = waiting.pop(at)
        if node.bound >= incumbent.cutoff or not propagate(part.instance, node.status):
            continue
        others = min([other.bound for other in waiting], default=np.inf)
        if (node.status == FREE).any():
            progress = relaxation.evaluate(node)
            for node in progress:
                yield min(others, node.bound)
        if node.bound >= incumbent.cutoff:
            continue
        if not (node.status == FREE).any():
            incumbent.consider(part.origin[node.status == OPEN])
            continue
        site, memo = relaxation.branch(node)
        for choice in (CLOSED, OPEN):
            waiting.append(Node(node.bound, node.status.copy(), node.depth + 1, memo))
            waiting[-1].status[site] = choice
