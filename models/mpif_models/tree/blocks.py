"""The blocks of a graph: its largest parts that the loss of no one node can cut. A lone link is a block too."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

NOWHERE = -1


class Blocks(NamedTuple):
    """By node, the block through which the root reaches it. Both are NOWHERE for the root and for the unreached."""

    label: NDArray[np.int64]  # one of that block's nodes
    head: NDArray[np.int64]  # its node nearest the root, which bears another label
    order: NDArray[np.integer]  # the nodes reached, each after its head

    def gates(self, inside: NDArray[np.bool_]) -> NDArray[np.int64]:
        """For each node outside some blocks, the one of their nodes that all its ways to them pass."""
        gate, head, within = [NOWHERE] * len(inside), self.head.tolist(), inside.tolist()
        for node in self.order[1:].tolist():
            if not within[node]:
                gate[node] = head[node] if within[head[node]] else gate[head[node]]
        return np.array(gate)

    def core(self, root_may_fail: bool) -> NDArray[np.bool_]:
        """The root and its blocks. If it may fail too, only the largest of them."""
        inside = self.head == self.order[0]
        if root_may_fail and inside.any():
            inside &= self.label == np.bincount(self.label[inside]).argmax()
        inside[self.order[0]] = True
        return inside


def find_blocks(links: Any, root: int) -> Blocks:
    """Hopcroft and Tarjan's method, on a symmetric matrix, sparse or not."""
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
    for node in reversed(later):  # the earliest node that its subtree links to
        low[parent[node]] = min(low[parent[node]], low[node])
    label, head = [NOWHERE] * nodes, [NOWHERE] * nodes
    for node in later:
        above = parent[node]
        label[node], head[node] = (node, above) if low[node] >= time[above] else (label[above], head[above])
    return Blocks(np.array(label), np.array(head), order)


def survives(links: Any, root: int | None) -> bool:
    """Whether the graph is connected, and stays so without any one node but the root."""
    return bool(find_blocks(links, root or 0).core(root_may_fail=root is None).all())
