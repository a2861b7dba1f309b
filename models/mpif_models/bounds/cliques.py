"""Clique inequalities (Padberg 1973): among sites that conflict in pairs, at most one is open.

The *conflict graph* joins any two sites that share a row whose origin is `CLIQUE`. A spacing gives such a row for each
pair, and a linear relaxation keeps all of those by opening every site by half. Large cliques are far stronger.
"""

import numpy as np

from mpif_base.arrays import Bits, Floats, Indices
from mpif_base.bits import bit, has, lowest_bit
from mpif_base.instance import Instance
from mpif_base.jit import helper, kernel
from mpif_base.rows import CLIQUE, SiteRows, stacked

VIOLATION = 1e-6  # a row counts as violated beyond this, as a share of its largest weight
WORTH_CUTTING = 1.02  # a new clique is worth a row if its sites are this much open; a guess
SUPPORT = 1e-6  # a site that is less open than this counts as closed


def conflict_graph(rows: SiteRows, sites: int) -> Bits:
    graph = np.zeros((sites, -(-sites // 64)), np.uint64)
    _join(rows.select(rows.origin == CLIQUE), graph)
    return graph


def with_cliques(instance: Instance) -> Instance:
    """Return the same instance, in which maximal cliques cover the conflicts."""
    if instance.rows is None or not (instance.rows.origin == CLIQUE).any():
        return instance
    cover = SiteRows.of(*_cover(conflict_graph(instance.rows, len(instance.opening))))
    return instance._replace(rows=stacked([instance.rows.select(instance.rows.origin != CLIQUE), cover]))


class RowSeparator:
    """Finds the rows and the further cliques that a fractional plan violates."""

    def __init__(self, rows: SiteRows, sites: int) -> None:
        self._others, self.graph = rows.select(rows.origin != CLIQUE), conflict_graph(rows, sites)
        self._tolerance = VIOLATION * self._others.largest_weights()

    def violated(self, openness: Floats) -> SiteRows:
        order = np.argsort(-openness, kind="stable")
        cliques = SiteRows.of(*_heavy_cliques(self.graph, openness, order))
        distinct = np.zeros(len(cliques.limit), np.bool_)
        distinct[np.unique(cliques.totals(np.cos(cliques.site)).round(9), return_index=True)[1]] = True
        return stacked([self._others.select(self._others.slack(openness) < -self._tolerance), cliques.select(distinct)])


@kernel
def _join(cliques: SiteRows, graph: Bits) -> None:
    for row in range(len(cliques.limit)):
        _mark(graph, cliques.site[cliques.start[row] : cliques.start[row + 1]], True)


@helper
def _mark(graph: Bits, members: Indices, joined: bool) -> None:
    for one in members:
        for other in members:
            if one != other and has(graph[one], other) != joined:
                graph[one, other >> 6] ^= bit(other)


@helper
def _first_in_both(bits: Bits, others: Bits) -> int:
    for word in range(len(bits)):
        if bits[word] & others[word]:
            return 64 * word + lowest_bit(bits[word] & others[word])
    return -1


@helper
def _keep_neighbours(candidates: Bits, neighbours: Bits) -> None:
    for word in range(len(candidates)):
        candidates[word] &= neighbours[word]


@kernel
def _cover(graph: Bits) -> tuple[Indices, Indices]:
    """Return the sizes and the members of cliques that cover every edge. Each grows first along edges that are left."""
    left, clique = graph.copy(), np.empty(len(graph), np.int64)
    sizes: list[int] = []
    members: list[int] = []
    for seed in range(len(graph)):
        while _first_in_both(left[seed], left[seed]) >= 0:
            candidates, site, size = graph[seed].copy(), seed, 0
            while site >= 0:
                clique[size], size = site, size + 1
                _keep_neighbours(candidates, graph[site])
                site = _first_in_both(candidates, left[seed])
                site = site if site >= 0 else _first_in_both(candidates, candidates)
            _mark(left, clique[:size], False)
            sizes.append(size)
            members.extend(clique[:size])
    return np.array(sizes), np.array(members)


@kernel
def _heavy_cliques(graph: Bits, openness: Floats, order: Indices) -> tuple[Indices, Indices]:
    """Grow a clique greedily from each site that is partly open, and return the violated ones, made maximal."""
    clique = np.empty(len(order), np.int64)
    sizes: list[int] = []
    members: list[int] = []
    for seed in order:
        if openness[seed] < SUPPORT:
            break
        candidates, total, size = graph[seed].copy(), openness[seed], 1
        clique[0] = seed
        for site in order:
            if openness[site] < SUPPORT and total < WORTH_CUTTING:
                break
            if has(candidates, site):
                clique[size], size, total = site, size + 1, total + openness[site]
                _keep_neighbours(candidates, graph[site])
        if total >= WORTH_CUTTING:
            sizes.append(size)
            members.extend(clique[:size])
    return np.array(sizes), np.array(members)
