"""Biconnected components, or blocks, of a graph (Hopcroft and Tarjan 1973).

A block is a maximal subgraph that stays connected when any one node is removed. A bridge is a block of two nodes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

NOWHERE = -1


class Blocks(NamedTuple):
    """For each node, the block through which the root reaches it.

    `label` and `head` are NOWHERE for the root, and for the nodes that the root does not reach.
    """

    label: NDArray[np.int64]  # identifies the block by one of its nodes
    head: NDArray[np.int64]  # the block's node nearest the root; that node itself has a different label
    order: NDArray[np.integer]  # the nodes reached, each after its head

    def gates(self, inside: NDArray[np.bool_]) -> NDArray[np.int64]:
        """For each node outside the blocks marked `inside`, return the inside node that all its paths to them pass."""
        gate, head, within = [NOWHERE] * len(inside), self.head.tolist(), inside.tolist()
        for node in self.order[1:].tolist():
            if not within[node]:
                gate[node] = head[node] if within[head[node]] else gate[head[node]]
        return np.array(gate)

    def core(self, root_may_fail: bool) -> NDArray[np.bool_]:
        """Mark the root and the blocks that contain it. If the root may fail, mark only the largest such block."""
        inside = self.head == self.order[0]
        if root_may_fail and inside.any():
            inside &= self.label == np.bincount(self.label[inside]).argmax()
        inside[self.order[0]] = True
        return inside


def find_blocks(links: Any, root: int) -> Blocks:
    """Find the blocks by depth-first search from the root. `links` is a symmetric matrix, sparse or dense."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import depth_first_order

    graph = csr_array(links, dtype=float)
    nodes = graph.shape[0]
    order, parents = depth_first_order(graph, root)
    times = np.full(nodes, nodes)
    times[order] = np.arange(len(order))
    earliest, linked = times.copy(), np.flatnonzero(np.diff(graph.indptr))
    earliest[linked] = np.minimum.reduceat(times[graph.indices], graph.indptr[linked])

    parent, time, low, later = parents.tolist(), times.tolist(), earliest.tolist(), order[1:].tolist()
    for node in reversed(later):  # find the earliest visited node to which each node's subtree has a link
        low[parent[node]] = min(low[parent[node]], low[node])
    label, head = [NOWHERE] * nodes, [NOWHERE] * nodes
    for node in later:
        above = parent[node]
        label[node], head[node] = (node, above) if low[node] >= time[above] else (label[above], head[above])
    return Blocks(np.array(label), np.array(head), order)


def survivors(linked: NDArray[np.bool_], among: NDArray[np.bool_], root: int | None) -> NDArray[np.bool_]:
    """Return `Blocks.core` for the subgraph on the nodes marked `among`. With no root, any node may fail."""
    return find_blocks(linked[np.ix_(among, among)], int(among[: root or 0].sum())).core(root_may_fail=root is None)
