"""What a heuristic is given, and whom it reports to."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.integer]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint64]

NONE: Any = np.int64(-1)  # in place of a site; for a plain -1, numba would compile a helper once more


class Instance(NamedTuple):
    """Client k pays for its first open entry in `start[k]:start[k + 1]`, or else its fallback."""

    start: Indices
    site: Indices
    cost: Floats  # ascending within a client
    fallback: Floats  # infinite for a client that must use one of its entries
    opening: Floats  # what a site adds to the objective
    price: Floats  # what it takes from the budget
    budget: float
    fixed: Flags  # sites that must be open, the root among them
    linked: Flags | None  # site by site
    root: int | None
    p: int | None
    survivable: bool = False  # whether the open sites must stay connected without any one of them, the root aside


class Effort(NamedTuple):
    """How hard to search. With no iteration limit and no deadline a heuristic stops by its own rule."""

    seed: int = 0
    workers: int = 1
    iterations: int | None = None
    until_stopped: bool = False
    first_worker: int = 0  # the number of the first random stream, for starts that run elsewhere


class Monitor(Protocol):
    def stopped(self) -> bool:
        """Whether time is up, the target is met or the user has interrupted."""

    def offer(self, sites: Indices, value: float, assignment: Indices | None = None) -> None:
        """Receive a feasible plan. Of equally good plans, the last one offered is kept."""

    def count(self, iterations: int) -> None:
        """Add to the iterations done."""
