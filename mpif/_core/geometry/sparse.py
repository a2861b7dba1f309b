"""Distances from a table that lists only some of the pairs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mpif_base.arrays import Floats, Indices

from .distances import MOST_STORED, TILE_ROWS, Distances, Stored, Tile, nearest_first

HASHED_WHOLE = 10**9  # up to this many pairs, `identity` gives the full matrix, as stored benchmark records expect


def as_graph(tails: Indices, heads: Indices, lengths: Any, shape: tuple[int, int]) -> Any:
    """Build a SciPy sparse array that keeps lengths of 0 as explicit entries. No pair may repeat."""
    from scipy.sparse import csr_array

    return csr_array((lengths, (tails.astype(np.int32), heads.astype(np.int32))), shape=shape)


def flood(graph: Any, sources: Any, limit: float = np.inf) -> Floats:
    """Return the distance to each node from the nearest source, by a multi-source Dijkstra search."""
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(graph, indices=sources, min_only=True, limit=limit)


def nearest_targets(graph: Any, source: int, targets: Indices, count: int) -> Indices:
    """Return the positions of the `count` nearest targets. The search radius triples until it contains enough."""
    limit, total = graph.data[:1000].mean() if graph.nnz else 0.0, graph.data.sum()
    while True:
        lengths = flood(graph, source, limit or np.inf)[targets]
        if not 0 < limit < total or np.isfinite(lengths).sum() >= count:
            return nearest_first(lengths, count)
        limit *= 3


@dataclass(frozen=True, eq=False)
class Listed(Distances):
    """Sparse distances. A pair that is not listed has an infinite distance."""

    table: Any  # from `as_graph`
    unit_km: float | None = None

    @classmethod
    def of(cls, rows: Indices, columns: Indices, lengths: Floats, shape: tuple[int, int]) -> "Listed":
        """Build the table from a list of pairs. If a pair repeats, its shortest distance is kept."""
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
        """Return these rows and columns, in this order. None may repeat. The index -1 gives an empty row or column."""
        row_number, column_number = (np.full(size + 1, -1) for size in self.table.shape)
        row_number[rows], column_number[columns] = np.arange(len(rows)), np.arange(len(columns))
        row, column, length = self.pairs()
        row, column = row_number[row], column_number[column]
        kept = (row >= 0) & (column >= 0)
        return Listed(as_graph(row[kept], column[kept], length[kept], (len(rows), len(columns))), self.unit_km)

    def mirrored(self) -> "Listed":
        """Return a copy in which each pair is listed in both directions."""
        row, column, length = self.pairs()
        return self.with_pairs(column, row, length)

    def count_both_ways(self) -> tuple[int, int]:
        """Count the listed pairs of different places, and how many of them are also listed in reverse."""
        row, column, _ = self.pairs()
        apart = row != column
        return int(apart.sum()), int(np.isfinite(self.at(column[apart], row[apart])).sum())

    def stored(self) -> "Listed | Stored":
        """Convert to a dense matrix if that is small or no larger than this list. Otherwise return the list."""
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
        """Return the nearest columns. Unlisted ones are reached by paths through other rows that share a column."""
        return nearest_targets(self._rows_and_columns, row, len(self) + np.arange(among), count)

    def both_ways(self, limit: float) -> "Listed":
        row, column, length = self.pairs()
        return Listed.of(row, column, np.maximum(length, self.at(column, row)), self.table.shape)

    @cached_property
    def _rows_and_columns(self) -> Any:
        (row, column, length), nodes = self.pairs(), sum(self.table.shape)
        column = column + len(self)
        return as_graph(np.append(row, column), np.append(column, row), np.tile(length, 2), (nodes, nodes))
