"""Branch and bound on the flow bound: the root, on which threads work together, and then the tree, which they share."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..incumbent import Incumbent
from ..instance import Floats, Indices, Instance
from ..tree.branch_and_bound import Node, Part, Tree
from ..tree.propagation import propagate
from .ascent import WORKING_PER_NODE
from .network import LANES, CostTable
from .relaxation import FlowRelaxation
from .team import Team

MOST_FLOWS = 2e9  # links × clients, above which even one look at every arc takes seconds
MEMOS = 20, 1000  # the fewest that make a tree worth searching, and the most to keep
STRIDE = 2  # nodes are slow, so the weakest gets its turn often


class Allowance(NamedTuple):
    """What the memory has room for."""

    explorers: int
    memos: int


def allowance(instance: Instance, memory: float, workers: int) -> Allowance | None:
    """None if the flow bound has nothing to add, would be too slow to add it, or would not fit in so many bytes."""
    if instance.linked is None:
        return None
    sites, links = len(instance.opening), int(np.count_nonzero(instance.linked))
    columns = int(np.count_nonzero(np.diff(instance.start)) + instance.fixed.sum()) + LANES
    if links == sites * (sites - 1) or links * columns > MOST_FLOWS:
        return None
    heights, flows = (sites + 1) * columns, min(links + sites, WORKING_PER_NODE * sites) * columns
    table, memo = 8 * heights + 32 * len(instance.site), 4 * (heights + flows)
    explorer = 60 * heights + 24 * flows + 16 * sites**2 + 150 * links  # while one network replaces another
    explorers = int(min(workers, (memory - table - MEMOS[0] * memo) / explorer))
    if explorers < 1:
        return None
    return Allowance(explorers, int(min(MEMOS[1], (memory - table - explorers * explorer) / memo)))


class FlowSearch:
    def __init__(
        self, part: Part, incumbent: Incumbent, multipliers: Floats, suggest: Callable[[Indices], None], workers: int
    ) -> None:
        """`multipliers` are the Lagrangian's. `suggest` takes sites from which to make a plan."""
        self._part, self._incumbent, self._multipliers, self._suggest = part, incumbent, multipliers, suggest
        self._team = Team(workers)
        self.root = Node(0.0, part.status())  # as far as it has been evaluated

    def relax(self) -> Iterator[float]:
        """Evaluate the root. Nothing is allocated until the first bound is asked for."""
        if not propagate(self._part.instance, self.root.status):
            self.root = self.root._replace(bound=np.inf)
            return
        self._table = CostTable(self._part.instance, self._incumbent.cutoff)
        for node in self._relaxation().evaluate(self.root):
            self.root = node
            yield node.bound

    def help(self) -> Iterator[float]:
        """Lend a core to the root."""
        while True:
            self._team.stand_by()
            yield 0.0

    def explorers(self, allowed: Allowance) -> list[Iterator[float]]:
        """Searches of one tree below the evaluated root. When any ends, no plan beats the incumbent."""
        tree = Tree(self._part, self._incumbent, self.root._replace(depth=1), STRIDE, allowed.memos)
        return [tree.explore(self._relaxation(), self._team.stand_by) for _ in range(allowed.explorers)]

    def _relaxation(self) -> FlowRelaxation:
        return FlowRelaxation(self._part, self._incumbent, self._table, self._multipliers, self._suggest, self._team)
