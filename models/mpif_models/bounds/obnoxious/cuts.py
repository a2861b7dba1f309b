"""Branch and cut for the obnoxious problem with site rules, which its other bounds do not price.

The linear program has a variable y for each site, and θ for what each client loses. A client loses the step above a
distance if any nearer site opens. At most one site of a clique is open, so the loss is at least the step times the sum
of y over any clique of the nearer sites. A cut chooses one clique for each distance. A single site is a clique too.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mpif_base.arrays import CLOSED, OPEN, Bits, Floats, Indices
from mpif_base.bits import has
from mpif_base.jit import kernel
from mpif_base.numbering import Part
from mpif_base.rows import NO_ROWS

from ...tree.incumbent import Incumbent
from ...tree.propagation import propagate
from ...tree.pseudocosts import Branching, PseudoCosts
from ...tree.sites import Node, SiteTree
from ..benders.lp import LinearProgram, RowBlock, matrix_of
from ..cliques import RowSeparator
from ..lagrangian.subgradient import Entries

STALL_AT_ROOT, STALL_BELOW = 0.005, 0.1  # a node is split when a round of cuts closes less than this share of its gap
IDLE_SOLVES, SLICE_SECONDS = 4, 0.5
NODES_PER_HINT = 20


def explore(incumbent: Incumbent, suggest: Callable[[Indices], None]) -> Iterator[float]:
    """Yield bounds on the negated objective. `suggest` receives sites to be repaired into a plan."""
    part = Part.whole(incumbent.instance)
    yield from SiteTree(part, incumbent, Node(incumbent.floor, part.status()), 4).explore(LossCuts(incumbent, suggest))


class LossCuts:
    def __init__(self, incumbent: Incumbent, suggest: Callable[[Indices], None]) -> None:
        self._incumbent, self._suggest, instance = incumbent, suggest, incumbent.instance
        self._sites, self._client, self._nodes = len(instance.opening), instance.client, 0
        self._span = instance.fallback - instance.payments(np.ones(self._sites, np.bool_))
        self._unit, self._constant = float(self._span.mean() or 1.0), -float(instance.fallback.sum()) * (1 + 1e-12)
        costs, p = np.append(np.zeros(self._sites), self._span / self._unit), np.array([instance.p])
        count = matrix_of((1, len(costs)), (0, np.arange(self._sites), 1.0))
        self._lp = LinearProgram(costs, [RowBlock(count, p, p)])
        self._separator = RowSeparator(instance.rows or NO_ROWS, self._sites)
        self._pseudo_costs, self._openness = PseudoCosts(self._sites, self._unit), np.zeros(self._sites)

    def evaluate(self, node: Node) -> Iterator[Node]:
        incumbent, status, free_losses, before = self._incumbent, node.status, len(self._span), -np.inf
        while True:
            lower = np.append(status == OPEN, np.zeros(free_losses))
            upper = np.append(status != CLOSED, np.ones(free_losses))
            self._lp.restrict(lower, upper)
            solution = self._lp.solve((incumbent.cutoff - self._constant) / self._unit, SLICE_SECONDS)
            own, reduced = self._constant + self._unit * solution.bound, self._unit * solution.reduced[: self._sites]
            if own >= incumbent.cutoff or not propagate(incumbent.instance, status, reduced, incumbent.cutoff - own):
                own = np.inf
            node = node._replace(bound=max(node.bound, own))
            yield node
            if node.bound >= incumbent.cutoff or (solution.finished and solution.values is None):
                break
            if solution.values is not None:
                self._openness, patience = solution.values[: self._sites], STALL_BELOW if node.depth else STALL_AT_ROOT
                self._lp.drop_idle_cuts(IDLE_SOLVES)
                if not self._add_cuts(solution.values) or 0 < own - before < patience * (incumbent.cutoff - own):
                    break
                before = own - 1e-9 * self._unit
        self._nodes += 1
        hint = incumbent.consider if self._nodes % NODES_PER_HINT != 1 else self._suggest
        hint(np.sort(np.argsort(-self._openness)[: incumbent.instance.p]))
        if node.memo is not None:
            self._pseudo_costs.learn(node.memo, status, min(node.bound, incumbent.cutoff))

    def _add_cuts(self, point: Floats) -> int:
        instance, openness, client = self._incumbent.instance, point[: self._sites], self._client
        order = np.lexsort((-openness[instance.site], instance.cost, client))
        site, loss = instance.site[order], np.zeros(len(order))
        _choose_cliques((instance.start, site, instance.cost, instance.fallback), self._separator.graph, openness, loss)
        shares = loss / np.where(self._span > 0, self._span, 1.0)[client]
        short = np.bincount(client, shares * openness[site], len(self._span)) > point[self._sites :] + 1e-5
        if count := int(short.sum()):
            kept, own = short[client] & (shares > 1e-7), np.flatnonzero(short)
            sites = (short.cumsum() - 1)[client[kept]], site[kept], -shares[kept]
            losses = np.arange(count), self._sites + own, 1.0
            self._lp.add_cuts(matrix_of((count, len(point)), sites, losses), np.zeros(count))
        return count + self._lp.add_site_rows(self._separator.violated(openness))

    def branch(self, node: Node) -> tuple[int, Branching]:
        branching = self._pseudo_costs.choose(node.status, self._openness, node.bound)
        return branching.site, branching


@kernel
def _choose_cliques(entries: Entries, graph: Bits, openness: Floats, loss: Floats) -> None:
    """Walk down each client's list with a clique. Set `loss` to the range of costs over which each entry is in it.

    A site joins if it is more open than the members that it does not conflict with, which then leave.
    """
    start, site, cost, fallback = entries
    members = np.empty(len(openness), np.int64)
    for client in range(len(fallback)):
        size = 0
        for entry in range(start[client], start[client + 1]):
            leaving, neighbours = 0.0, graph[site[entry]]
            for member in members[:size]:
                leaving += 0.0 if has(neighbours, site[member]) else openness[site[member]] + 1e-9
            if leaving > max(openness[site[entry]], 0.0):
                continue
            count, size = size, 0
            for member in members[:count]:
                if has(neighbours, site[member]):
                    members[size], size = member, size + 1
                else:
                    loss[member] = cost[entry] - cost[member]
            members[size], size = entry, size + 1
        for member in members[:size]:
            loss[member] = fallback[client] - cost[member]
