"""Shortest paths in a network by Dijkstra's algorithm, computed either all at once or on demand."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mpif_base.arrays import Floats, Indices

from ..system.memory import require_memory
from .distances import TILE_ROWS, Distances, Tile, in_batches
from .sparse import HASHED_WHOLE, Listed, as_graph, flood, nearest_targets

CLUSTER_PAIRS = 2_000_000  # rows are searched together in clusters of up to about this many (row, column) pairs
KEPT_BITS = 36  # the precision kept of a path's length if its sum cannot be exact: about 11 decimal digits


def arc_graph(nodes: int, arcs: Mapping[tuple[int, int], float], directed: bool) -> Any:
    """Build the sparse graph. An undirected edge becomes two arcs, and arcs of infinite length are dropped."""
    lengths = {arc: length for arc, length in arcs.items() if length < np.inf}
    for (tail, head), length in () if directed else list(lengths.items()):
        lengths[head, tail] = min(length, lengths.get((head, tail), np.inf))
    tails, heads = np.array(list(lengths), dtype=np.int32).reshape(-1, 2).T
    return as_graph(tails, heads, np.array(list(lengths.values()), dtype=float), (nodes, nodes))


def shortest_paths(graph: Any, sites: Indices) -> Floats:
    """Return the distance from every node to each of the sites."""
    from scipy.sparse.csgraph import dijkstra

    nodes = graph.shape[0]
    require_memory(16.0 * nodes * len(sites), f"paths from {nodes:,} nodes to {len(sites):,} sites")
    return np.ascontiguousarray(dijkstra(graph.T.tocsr(), indices=sites).T)


@dataclass(frozen=True, eq=False)
class Paths(Distances):
    """Shortest paths from some nodes of a network to others, computed on demand."""

    arcs: Any  # from `as_graph`, with both directions of a two-way road
    origins: Indices
    destinations: Indices
    is_slow = True

    def identity(self) -> Iterable[Any]:
        if len(self) * len(self.destinations) > HASHED_WHOLE:
            return self.arcs.indptr, self.arcs.indices, self.arcs.data, self.origins, self.destinations
        batches = in_batches(self.destinations, self.arcs.shape[0])
        return (np.hstack([shortest_paths(self.arcs, some)[self.origins] for some in batches]),)

    def __len__(self) -> int:
        return len(self.origins)

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        starts, ends = self.origins[rows], self.destinations[columns]
        if len(starts) <= len(ends):
            return self._from_each(self._forward, starts, ends)
        return np.ascontiguousarray(self._from_each(self._backward, ends, starts).T)

    def near(self, rows: Indices, columns: Indices, radii: Floats) -> Iterator[Tile]:
        """Yield the distances within the radii, for one cluster of rows at a time.

        One multi-source Dijkstra search from the cluster finds the subgraph that contains all its paths within the
        radii. The searches for single rows or columns then run on that subgraph only.
        """
        starts, ends = self.origins[rows], self.destinations[columns]
        for cluster in self._clusters(starts, len(columns)):
            limit = min(radii[cluster].max(), 1e120) * self._scale * (1 + 1e-9) + 1
            reached = np.isfinite(flood(self._forward, np.unique(starts[cluster]), limit))
            part, number, found = (
                self._forward[reached][:, reached],
                reached.cumsum() - 1,
                np.flatnonzero(reached[ends]),
            )
            sources, targets = number[starts[cluster]], number[ends[found]]
            if len(targets) < len(sources):
                yield Tile(cluster, found, self._from_each(part.T.tocsr(), targets, sources, limit).T)
            else:
                yield Tile(cluster, found, self._from_each(part, sources, targets, limit))

    def nearest(self, rows: Indices, columns: Indices) -> tuple[Indices, Floats]:
        from scipy.sparse.csgraph import dijkstra

        if not len(columns):
            return np.zeros(len(rows), np.int64), np.full(len(rows), np.inf)
        ends, first = np.unique(self.destinations[columns], return_index=True)
        lengths, _, end = dijkstra(self._backward, indices=ends, min_only=True, return_predecessors=True)
        starts = self.origins[rows]
        return first[np.searchsorted(ends, end[starts])], self._unscaled(lengths[starts])

    def around(self, row: int, count: int, among: int) -> Indices:
        return nearest_targets(self._forward, self.origins[row], self.destinations, count)

    def select(self, rows: Indices, columns: Indices) -> Distances:
        return Paths(self.arcs, self.origins[rows], self.destinations[columns])

    def both_ways(self, limit: float) -> Distances:
        forward, backward = self._forward, self._backward
        if all(
            np.array_equal(getattr(forward, name), getattr(backward, name)) for name in ("indptr", "indices", "data")
        ):
            return self
        places = np.arange(len(self))
        return Listed.of(*self.within(places, places, limit), (len(self), len(self))).both_ways(limit)

    @cached_property
    def _whole_scale(self) -> float | None:
        """The factor that scales the arc lengths to integers, so that their sums are exact.

        A path then has the same length whichever end the search starts from. The value is None if the lengths span so
        wide a range that rounding to a common unit would change the short ones.
        """
        lengths = self.arcs.data[self.arcs.data > 0]
        finest = 2.0 ** np.floor(np.log2(2.0**52 / max(lengths.sum(), 1e-100)))
        for scale in 10.0 ** np.arange(7):
            ordinary = lengths[lengths * scale < 2.0**52]  # a longer arc, such as a closed road, is an integer
            if np.array_equal(np.rint(ordinary * scale) / scale, ordinary):
                return float(scale)
        shortest, short = np.quantile(lengths, [0, 0.01]) * finest
        return float(finest) if shortest >= 1e6 and short >= 1e9 else None

    @property
    def _scale(self) -> float:
        return self._whole_scale or 1.0

    def _unscaled(self, lengths: Floats) -> Floats:
        """Undo the scaling. Inexact sums are rounded to KEPT_BITS bits, as their last bits depend on the direction."""
        if self._whole_scale is not None:
            return lengths / self._whole_scale
        mantissa, exponent = np.frexp(lengths)
        return np.ldexp(np.rint(np.ldexp(mantissa, KEPT_BITS)), exponent - KEPT_BITS)

    @cached_property
    def _forward(self) -> Any:
        graph = self.arcs.copy()
        if self._whole_scale is not None:
            graph.data = np.rint(graph.data * self._whole_scale)
        return graph

    @cached_property
    def _backward(self) -> Any:
        return self._forward.T.tocsr()

    def _from_each(self, graph: Any, sources: Indices, targets: Indices, limit: float = np.inf) -> Floats:
        from scipy.sparse.csgraph import dijkstra

        rows = [dijkstra(graph, indices=some, limit=limit)[:, targets] for some in in_batches(sources, graph.shape[0])]
        return self._unscaled(np.vstack([np.zeros((0, len(targets))), *rows]))

    def _clusters(self, starts: Indices, columns: int) -> Iterator[Indices]:
        """Group the rows by their nearest seed, where the seeds are an evenly spaced sample of the rows.

        The fewer columns there are, the larger the clusters.
        """
        from scipy.sparse.csgraph import dijkstra

        size = max(TILE_ROWS, CLUSTER_PAIRS // max(1, columns))
        if len(starts):
            seeds = np.unique(starts[:: size // 2])
            seed = dijkstra(self._backward, indices=seeds, min_only=True, return_predecessors=True)[2][starts]
            order = seed.argsort(kind="stable")
            for cell in np.split(order, np.flatnonzero(np.diff(seed[order])) + 1):
                yield from np.array_split(cell, -(-len(cell) // size))
