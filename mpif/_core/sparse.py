"""Distances that are never held whole: a table that lists only some pairs, and paths through a large network."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .distances import (
    MOST_STORED,
    TILE_ROWS,
    Distances,
    Floats,
    Indices,
    Stored,
    Tile,
    as_graph,
    in_batches,
    nearest_first,
    shortest_paths,
)

HASHED_WHOLE = 10**9  # pairs, up to which the identity is the matrix itself, as stored records expect
CLUSTER_PAIRS = 2_000_000


def _flood(graph: Any, sources: Any, limit: float = np.inf) -> Floats:
    """The distance to each node from the nearest source."""
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(graph, indices=sources, min_only=True, limit=limit)


def _around(graph: Any, source: int, targets: Indices, count: int) -> Indices:
    """The positions of the nearest targets, by floods that grow until they hold enough."""
    limit, total = graph.data[:1000].mean() if graph.nnz else 0.0, graph.data.sum()
    while True:
        lengths = _flood(graph, source, limit or np.inf)[targets]
        if not 0 < limit < total or np.isfinite(lengths).sum() >= count:
            return nearest_first(lengths, count)
        limit *= 3


@dataclass(frozen=True, eq=False)
class Listed(Distances):
    """There is no way between a pair that is not listed."""

    table: Any  # from `as_graph`
    unit_km: float | None = None

    @classmethod
    def of(cls, rows: Indices, columns: Indices, lengths: Floats, shape: tuple[int, int]) -> "Listed":
        """Where a pair repeats, its shortest distance counts."""
        cells = rows.astype(np.int64) * shape[1] + columns
        order = np.lexsort((lengths, cells))
        kept = order[(np.diff(cells[order], prepend=-1) > 0) & (lengths[order] != np.inf)]
        return cls(as_graph(rows[kept], columns[kept], lengths[kept], shape))

    @classmethod
    def of_matrix(cls, values: Floats) -> "Listed":
        rows, columns = np.nonzero(values != np.inf)
        return cls(as_graph(rows, columns, values[rows, columns], values.shape))

    def pairs(self) -> tuple[Indices, Indices, Floats]:
        return np.repeat(np.arange(len(self)), np.diff(self.table.indptr)), self.table.indices, self.table.data

    def with_pairs(self, rows: Indices, columns: Indices, lengths: Floats) -> "Listed":
        row, column, length = self.pairs()
        return Listed.of(np.append(row, rows), np.append(column, columns), np.append(length, lengths), self.table.shape)

    def at(self, rows: Indices, columns: Indices) -> Floats:
        row, column, length = self.pairs()
        width = self.table.shape[1]
        cells, wanted = np.append(row * width + column, len(self) * width), rows.astype(np.int64) * width + columns
        found = np.searchsorted(cells, wanted)
        return np.where(cells[found] == wanted, np.append(length, np.inf)[found], np.inf)

    def select(self, rows: Indices, columns: Indices) -> "Listed":
        """These rows and columns, in this order. None may repeat, and -1 is one with no pairs."""
        row_number, column_number = (np.full(size + 1, -1) for size in self.table.shape)
        row_number[rows], column_number[columns] = np.arange(len(rows)), np.arange(len(columns))
        row, column, length = self.pairs()
        row, column = row_number[row], column_number[column]
        kept = (row >= 0) & (column >= 0)
        return Listed(as_graph(row[kept], column[kept], length[kept], (len(rows), len(columns))))

    def mirrored(self) -> "Listed":
        """Each pair counts for both directions."""
        row, column, length = self.pairs()
        return self.with_pairs(column, row, length)

    def count_both_ways(self) -> tuple[int, int]:
        """Of the pairs of different places: how many are listed, and how many of those the other way too."""
        row, column, _ = self.pairs()
        apart = row != column
        return int(apart.sum()), int(np.isfinite(self.at(column[apart], row[apart])).sum())

    def stored(self) -> "Listed | Stored":
        """As a matrix, where that is small, or no larger."""
        if np.prod(self.table.shape) > max(MOST_STORED, 2 * self.table.nnz):
            return self
        values = self.block(slice(None), np.arange(self.table.shape[1]))
        values.flags.writeable = False
        return Stored(values, self.unit_km)

    def identity(self) -> Iterable[Any]:
        if np.prod(self.table.shape) > HASHED_WHOLE:
            return (*self.pairs(), self.table.shape)
        return (block for _, block in self.blocks(np.arange(self.table.shape[1])))

    def __len__(self) -> int:
        return int(self.table.shape[0])

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        listed = self.table[rows][:, columns].tocoo()
        lengths = np.full(listed.shape, np.inf)
        lengths[listed.row, listed.col] = listed.data
        return lengths

    def near(self, rows: Indices, columns: Indices, radii: Floats) -> Iterator[Tile]:
        table = self.table[rows][:, columns]
        for first in range(0, len(rows), TILE_ROWS):
            listed = table[first : first + TILE_ROWS].tocoo()
            close = listed.data <= radii[first + listed.row]
            found, column = np.unique(listed.col[close], return_inverse=True)
            lengths = np.full((listed.shape[0], len(found)), np.inf)
            lengths[listed.row[close], column] = listed.data[close]
            yield Tile(first + np.arange(len(lengths)), found, lengths)

    def nearest(self, rows: Indices, columns: Indices) -> tuple[Indices, Floats]:
        listed = self.table[rows][:, columns].tocoo()
        found, length = np.full(len(rows), len(columns)), np.full(len(rows), np.inf)
        np.minimum.at(length, listed.row, listed.data)
        least = listed.data == length[listed.row]
        np.minimum.at(found, listed.row[least], listed.col[least])
        return np.where(np.isinf(length), 0, found), length

    def around(self, row: int, count: int, among: int) -> Indices:
        """Beyond the row's own columns, through the other rows that share them."""
        return _around(self._rows_and_columns, row, len(self) + np.arange(among), count)

    def both_ways(self, limit: float) -> "Listed":
        row, column, length = self.pairs()
        return Listed.of(row, column, np.maximum(length, self.at(column, row)), self.table.shape)

    @cached_property
    def _rows_and_columns(self) -> Any:
        (row, column, length), nodes = self.pairs(), sum(self.table.shape)
        column = column + len(self)
        return as_graph(np.append(row, column), np.append(column, row), np.tile(length, 2), (nodes, nodes))


@dataclass(frozen=True, eq=False)
class Paths(Distances):
    """Shortest paths from some nodes of a network to others, found when they are asked for."""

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
        """One flood from a cluster of rows finds the part of the network that all their paths stay in."""
        starts, ends = self.origins[rows], self.destinations[columns]
        for cluster in self._clusters(starts, len(columns)):
            limit = min(radii[cluster].max(), 1e120) * self._scale + 1
            reached = np.isfinite(_flood(self._forward, np.unique(starts[cluster]), limit))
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
        return first[np.searchsorted(ends, end[starts])], lengths[starts] / self._scale

    def around(self, row: int, count: int, among: int) -> Indices:
        return _around(self._forward, self.origins[row], self.destinations, count)

    def both_ways(self, limit: float) -> Distances:
        forward, backward = self._forward, self._backward
        if all(
            np.array_equal(getattr(forward, name), getattr(backward, name)) for name in ("indptr", "indices", "data")
        ):
            return self
        places = np.arange(len(self))
        return Listed.of(*self.within(places, places, limit), (len(self), len(self))).both_ways(limit)

    @cached_property
    def _scale(self) -> float:
        """Makes the arcs whole numbers with exact sums, so that a path is as long from one end as from the other."""
        lengths = self.arcs.data
        most = 2.0**52 / max(lengths.sum(), 1e-100)
        for scale in 10.0 ** np.arange(7):
            if scale <= most and np.array_equal(np.rint(lengths * scale) / scale, lengths):
                return float(scale)
        return float(2.0 ** np.floor(np.log2(most)))

    @cached_property
    def _forward(self) -> Any:
        graph = self.arcs.copy()
        graph.data = np.rint(graph.data * self._scale)
        return graph

    @cached_property
    def _backward(self) -> Any:
        return self._forward.T.tocsr()

    def _from_each(self, graph: Any, sources: Indices, targets: Indices, limit: float = np.inf) -> Floats:
        from scipy.sparse.csgraph import dijkstra

        rows = [dijkstra(graph, indices=some, limit=limit)[:, targets] for some in in_batches(sources, graph.shape[0])]
        return np.vstack([np.zeros((0, len(targets))), *rows]) / self._scale

    def _clusters(self, starts: Indices, columns: int) -> Iterator[Indices]:
        """The rows that share their nearest of some evenly drawn ones. With few columns, clusters are large."""
        from scipy.sparse.csgraph import dijkstra

        size = max(TILE_ROWS, CLUSTER_PAIRS // max(1, columns))
        if len(starts):
            seeds = np.unique(starts[:: size // 2])
            seed = dijkstra(self._backward, indices=seeds, min_only=True, return_predecessors=True)[2][starts]
            order = seed.argsort(kind="stable")
            for cell in np.split(order, np.flatnonzero(np.diff(seed[order])) + 1):
                yield from np.array_split(cell, -(-len(cell) // size))
