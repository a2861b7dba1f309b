"""The input of a heuristic, and the interface through which it reports its results."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.integer]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint64]

NONE: Any = np.int64(-1)  # means "no site"; with a plain -1, numba would compile a helper a second time


class Instance(NamedTuple):
    """A problem as arrays, with a list of sites for each client.

    The entries of client k are `start[k]:start[k + 1]` in `site` and `cost`. The client pays the cost of its first
    entry whose site is open. If none of them is open, it pays `fallback[k]`.
    """

    start: Indices
    site: Indices
    cost: Floats  # ascending within a client
    fallback: Floats  # infinite for a client that must use one of its entries
    opening: Floats  # what opening each site adds to the objective
    price: Floats  # what opening each site takes from the budget
    budget: float
    fixed: Flags  # sites that must be open, the root among them
    linked: Flags | None  # a matrix that says which pairs of sites are linked
    root: int | None
    p: int | None
    survivable: bool = False  # whether the plan must stay connected after losing any one site except the root
    max_hops: int | None = None  # the most links from an open site to the root
    times: int = 1  # a client pays its fallback unless so many of its entries are open. Above 1, all entries cost 0


class Effort(NamedTuple):
    """How long to search, and with how many workers. With no limit or deadline, a heuristic stops by its own rule."""

    seed: int = 0
    workers: int = 1
    iterations: int | None = None
    until_stopped: bool = False
    first_worker: int = 0  # the number of the first random stream, so that runs elsewhere can use other streams


class Monitor(Protocol):
    def stopped(self) -> bool:
        """Whether time is up, the target is met or the user has interrupted."""

    def offer(self, sites: Indices, value: float, assignment: Indices | None = None) -> None:
        """Receive a feasible plan. Of equally good plans, the last one offered is kept."""

    def count(self, iterations: int) -> None:
        """Add to the iterations done."""
