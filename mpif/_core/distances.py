"""Distances, stored or computed on demand, and handed out in blocks that stay small.

Most questions are about near pairs only. Each sort of distances answers those at a cost that follows the answer's size.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .memory import require_memory

Floats = NDArray[np.float64]
Indices = NDArray[np.integer]
Flags = NDArray[np.bool_]

EARTH_RADIUS_KM = 6371.0088
BLOCK = 1 << 20  # distances
TILE_ROWS = 192
MOST_STORED = 25_000_000  # pairs, above which paths are found on demand, and a table with gaps stays a list
BYTES_PER_PAIR = 40  # while pairs are gathered


class Tile(NamedTuple):
    """Rows and columns are positions among those asked for. The columns ascend."""

    rows: Indices
    columns: Indices
    lengths: Floats  # the caller may change them; those beyond their row's radius may be too long


class Distances:
    """From rows (clients, or sites for links) to columns (sites)."""

    unit_km: float | None = None  # the length of one unit, where that is known
    is_slow = False  # whether a whole row takes a search through a network

    def identity(self) -> Iterable[Any]:
        """Arrays and numbers that settle every distance. Stored benchmark records are keyed by their hash."""
        raise NotImplementedError

    def __len__(self) -> int:
        raise NotImplementedError

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        """A new array that the caller may change."""
        raise NotImplementedError

    def blocks(self, columns: Indices) -> Iterator[tuple[slice, Floats]]:
        step = max(1, BLOCK // max(1, len(columns)))
        for first in range(0, len(self), step):
            rows = slice(first, min(first + step, len(self)))
            yield rows, self.block(rows, columns)

    def at(self, rows: Indices, columns: Indices) -> Floats:
        """The distance from each row to its own column."""
        parts = [slice(first, first + TILE_ROWS) for first in range(0, len(rows), TILE_ROWS)]
        return np.concatenate([np.zeros(0), *(self.block(rows[part], columns[part]).diagonal() for part in parts)])

    def near(self, rows: Indices, columns: Indices, radii: Floats) -> Iterator[Tile]:
        """Tiles that hold each row once, with at least the columns that are within its radius."""
        for some in in_batches(np.arange(len(rows)), len(columns)):
            yield Tile(some, np.arange(len(columns)), self.block(rows[some], columns))

    def nearest(self, rows: Indices, columns: Indices) -> tuple[Indices, Floats]:
        """For each row, the position of its nearest column and the distance, which is infinite if there is no way."""
        found, length = np.zeros(len(rows), np.int64), np.full(len(rows), np.inf)
        for tile in self.near(rows, columns, length.copy()):
            if len(tile.columns):
                best = tile.lengths.argmin(axis=1)
                found[tile.rows], length[tile.rows] = tile.columns[best], tile.lengths[np.arange(len(best)), best]
        return found, length

    def within(self, rows: Indices, columns: Indices, radius: float) -> tuple[Indices, Indices, Floats]:
        """The pairs that are no farther apart than this: their positions, and their distances."""
        parts: list[tuple[Any, Any, Any]] = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        count = 0
        for tile in self.near(rows, columns, np.full(len(rows), radius)):
            row, column = np.nonzero(tile.lengths <= min(radius, np.finfo(float).max))
            parts.append((tile.rows[row], tile.columns[column], tile.lengths[row, column]))
            count += len(row)
            require_memory(
                BYTES_PER_PAIR * count, f"the pairs within {radius:g}", "use fewer sites or a smaller radius"
            )
        row, column, length = (np.concatenate(arrays) for arrays in zip(*parts))
        return row, column, length

    def around(self, row: int, count: int, among: int) -> Indices:
        """The nearest of the `among` columns, nearest first: `count` of them, unless fewer can be reached."""
        return nearest_first(self.block(np.array([row]), np.arange(among))[0], count)

    def both_ways(self, limit: float) -> "Distances":
        """Of distances among the same places, the longer direction. Those above the limit may be left out."""
        return _LongerWay(self, self.unit_km)

    def fewest_steps(self, lengths: Floats, step: float) -> Floats:
        """No chain of steps up to this long can span these distances with fewer."""
        return np.ones(len(lengths))


def in_batches(rows: Indices, columns: int) -> list[Indices]:
    """So few rows at a time that a block stays small."""
    step = max(1, BLOCK // max(1, columns))
    return [rows[first : first + step] for first in range(0, len(rows), step)]


def nearest_first(lengths: Floats, count: int) -> Indices:
    nearest = np.argpartition(lengths, count)[:count] if count < len(lengths) else np.arange(len(lengths))
    nearest = nearest[np.isfinite(lengths[nearest])]
    return nearest[lengths[nearest].argsort(kind="stable")]


@dataclass(frozen=True, eq=False)
class _LongerWay(Distances):
    one_way: Distances
    unit_km: float | None = None

    def __len__(self) -> int:
        return len(self.one_way)

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        rows = np.arange(len(self))[rows]
        return np.maximum(self.one_way.block(rows, columns), self.one_way.block(columns, rows).T)


@dataclass(frozen=True, eq=False)
class Stored(Distances):
    values: Floats
    unit_km: float | None = None

    def identity(self) -> Iterable[Any]:
        return (self.values,)

    def __len__(self) -> int:
        return len(self.values)

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        if isinstance(rows, slice) or 4 * len(columns) > self.values.shape[1]:
            return self.values[rows].take(columns, axis=1)
        return self.values[np.ix_(rows, columns)]


@dataclass(frozen=True, eq=False)
class Measured(Distances):
    """Straight lines between points or, on the globe, great circles between (lon, lat) points."""

    origins: Floats
    destinations: Floats
    on_globe: bool = False
    unit_km: float | None = None

    def identity(self) -> Iterable[Any]:
        usual = self.origins, self.destinations, self.on_globe
        return (*usual, self.unit_km) if self.on_globe and self.unit_km != 1 else usual

    def __len__(self) -> int:
        return len(self.origins)

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        return self._between(self._starts[rows], self._ends[columns])

    def near(self, rows: Indices, columns: Indices, radii: Floats) -> Iterator[Tile]:
        if len(rows) * len(columns) <= BLOCK:
            yield from super().near(rows, columns, radii)
            return
        starts, ends = self._starts[rows], self._ends[columns]
        index = _index(ends)
        chords = np.sin(np.minimum(radii / self._diameter, np.pi / 2)) if self.on_globe else np.minimum(radii, 1e120)
        for cluster in _clusters(starts, np.arange(len(rows))):
            centre = starts[cluster].mean(axis=0)
            extent = (np.linalg.norm(starts[cluster] - centre, axis=1) + chords[cluster]).max()
            found = np.array(index.query_ball_point(centre, extent * (1 + 1e-9), return_sorted=True), np.int64)
            for some in in_batches(cluster, len(found)):
                yield Tile(some, found, self._between(starts[some], ends[found]))

    def nearest(self, rows: Indices, columns: Indices) -> tuple[Indices, Floats]:
        if len(rows) * len(columns) <= BLOCK:
            return super().nearest(rows, columns)
        starts, ends = self._starts[rows], self._ends[columns]
        found = _index(ends).query(starts)[1]
        # Measured by the same routine as a block, so that the two agree to the last bit.
        return found, self._between(np.zeros((1, starts.shape[1])), starts - ends[found])[0]

    def around(self, row: int, count: int, among: int) -> Indices:
        if 16 * count > among:
            return super().around(row, count, among)
        return np.atleast_1d(self._index_of_all.query(self._starts[row], count)[1])

    def both_ways(self, limit: float) -> Distances:
        return self

    def fewest_steps(self, lengths: Floats, step: float) -> Floats:
        return np.maximum(1, np.floor(lengths / max(step, 1e-100) * (1 - 1e-6)))

    @cached_property
    def _starts(self) -> Floats:
        """The origins in a space where nearer means a shorter straight line."""
        return on_sphere(self.origins) if self.on_globe else self.origins

    @cached_property
    def _ends(self) -> Floats:
        return on_sphere(self.destinations) if self.on_globe else self.destinations

    @cached_property
    def _index_of_all(self) -> Any:
        return _index(self._ends)

    @property
    def _diameter(self) -> float:
        return 2 * EARTH_RADIUS_KM / (self.unit_km or 1)

    def _between(self, starts: Floats, ends: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        lines = cdist(starts, ends)
        return self._diameter * np.arcsin(np.minimum(lines, 1, out=lines), out=lines) if self.on_globe else lines


def _index(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, balanced_tree=False)


def _clusters(points: Floats, members: Indices) -> Iterator[Indices]:
    """Halve the members across their longest extent, until few are left."""
    if len(members) <= TILE_ROWS:
        yield members
        return
    widest = max(points[members].T, key=np.ptp)
    for half in np.array_split(members[widest.argpartition(len(members) // 2)], 2):
        yield from _clusters(points, half)


@dataclass(frozen=True, eq=False)
class Rounded(Distances):
    exact: Distances
    offset: float  # added before rounding down
    unit_km: float | None = None

    def identity(self) -> Iterable[Any]:
        return (*self.exact.identity(), self.offset)

    def __len__(self) -> int:
        return len(self.exact)

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        return self._round(self.exact.block(rows, columns))

    def near(self, rows: Indices, columns: Indices, radii: Floats) -> Iterator[Tile]:
        for tile in self.exact.near(rows, columns, np.floor(radii) + 1):
            yield tile._replace(lengths=self._round(tile.lengths))

    def nearest(self, rows: Indices, columns: Indices) -> tuple[Indices, Floats]:
        if len(rows) * len(columns) <= BLOCK:  # of those that tie once rounded, the first
            return super().nearest(rows, columns)
        found, length = self.exact.nearest(rows, columns)
        return found, self._round(length)

    def around(self, row: int, count: int, among: int) -> Indices:
        return self.exact.around(row, count, among)

    def both_ways(self, limit: float) -> Distances:
        return Rounded(self.exact.both_ways(limit + 1), self.offset, self.unit_km)

    def fewest_steps(self, lengths: Floats, step: float) -> Floats:
        return self.exact.fewest_steps(lengths - 1, step + 1)

    @property
    def is_slow(self) -> bool:  # type: ignore[override]
        return self.exact.is_slow

    def _round(self, lengths: Floats) -> Floats:
        if self.offset:
            lengths += self.offset
        return np.floor(lengths, out=lengths)


def on_sphere(points: Floats) -> Floats:
    """Points on a sphere of diameter 1."""
    lon, lat = np.radians(points.T)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]) / 2


def as_graph(tails: Indices, heads: Indices, lengths: Any, shape: tuple[int, int]) -> Any:
    """A SciPy array in which a length of 0 is kept. No pair may repeat."""
    from scipy.sparse import csr_array

    return csr_array((lengths, (tails.astype(np.int32), heads.astype(np.int32))), shape=shape)


def arc_graph(nodes: int, arcs: Mapping[tuple[int, int], float], directed: bool) -> Any:
    """With both directions of each two-way road, and without the arcs of infinite length."""
    lengths = {arc: length for arc, length in arcs.items() if length < np.inf}
    for (tail, head), length in () if directed else list(lengths.items()):
        lengths[head, tail] = min(length, lengths.get((head, tail), np.inf))
    tails, heads = np.array(list(lengths), dtype=np.int32).reshape(-1, 2).T
    return as_graph(tails, heads, np.array(list(lengths.values()), dtype=float), (nodes, nodes))


def shortest_paths(graph: Any, sites: Indices) -> Floats:
    """The distance from every node to each of the sites."""
    from scipy.sparse.csgraph import dijkstra

    nodes = graph.shape[0]
    require_memory(16.0 * nodes * len(sites), f"paths from {nodes:,} nodes to {len(sites):,} sites")
    return np.ascontiguousarray(dijkstra(graph.T.tocsr(), indices=sites).T)
