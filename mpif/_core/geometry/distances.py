"""Distances, stored or computed on demand, and returned in blocks of limited size.

Most queries concern only nearby pairs. Each subclass of `Distances` answers those at a cost that grows with the size of
the answer.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mpif_base.arrays import Floats, Indices

from ..system.memory import require_memory

BLOCK = 1 << 20  # the number of distances in one block
TILE_ROWS = 192
MOST_STORED = 25_000_000  # above this many pairs, paths are computed on demand and sparse tables stay sparse
BYTES_PER_PAIR = 40  # the memory needed while `within` collects pairs


class Tile(NamedTuple):
    """A block of distances. `rows` and `columns` are positions among the requested ones, and `columns` is sorted."""

    rows: Indices
    columns: Indices
    lengths: Floats  # the caller may change them; those beyond their row's radius may be overestimates


class Distances:
    """The distances from rows to columns. The columns are sites. The rows are clients, or sites for links."""

    unit_km: float | None = None  # the length of one unit, where that is known
    is_slow = False  # whether computing a full row needs a shortest-path search

    def identity(self) -> Iterable[Any]:
        """Return arrays and numbers that determine every distance. Benchmark records use their hash as a key."""
        raise NotImplementedError

    def __len__(self) -> int:
        raise NotImplementedError

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        """Return the distances from these rows to these columns, as a new array that the caller may change."""
        raise NotImplementedError

    def blocks(self, columns: Indices) -> Iterator[tuple[slice, Floats]]:
        step = max(1, BLOCK // max(1, len(columns)))
        for first in range(0, len(self), step):
            rows = slice(first, min(first + step, len(self)))
            yield rows, self.block(rows, columns)

    def at(self, rows: Indices, columns: Indices) -> Floats:
        """Return the distance from `rows[i]` to `columns[i]` for each i."""
        parts = [slice(first, first + TILE_ROWS) for first in range(0, len(rows), TILE_ROWS)]
        return np.concatenate([np.zeros(0), *(self.block(rows[part], columns[part]).diagonal() for part in parts)])

    def near(self, rows: Indices, columns: Indices, radii: Floats) -> Iterator[Tile]:
        """Yield tiles that together contain each row once, with at least the columns within that row's radius."""
        for some in in_batches(np.arange(len(rows)), len(columns)):
            yield Tile(some, np.arange(len(columns)), self.block(rows[some], columns))

    def nearest(self, rows: Indices, columns: Indices) -> tuple[Indices, Floats]:
        """Return the position of each row's nearest column, and its distance (infinite if none is reachable)."""
        found, length = np.zeros(len(rows), np.int64), np.full(len(rows), np.inf)
        for tile in self.near(rows, columns, length.copy()):
            if len(tile.columns):
                best = tile.lengths.argmin(axis=1)
                found[tile.rows], length[tile.rows] = tile.columns[best], tile.lengths[np.arange(len(best)), best]
        return found, length

    def within(self, rows: Indices, columns: Indices, radius: float) -> tuple[Indices, Indices, Floats]:
        """Return the row positions, column positions and distances of all pairs that are at most `radius` apart."""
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
        """Return the `count` nearest of the first `among` columns, nearest first, or fewer if fewer are reachable."""
        return nearest_first(self.block(np.array([row]), np.arange(among))[0], count)

    def both_ways(self, limit: float) -> "Distances":
        """Return symmetric distances, which take the longer of the two directions for each pair.

        The rows and columns must be the same places. Distances above `limit` may be left out.
        """
        return _LongerWay(self, self.unit_km)

    def select(self, rows: Indices, columns: Indices) -> "Distances":
        """Return the distances between these rows and columns alone."""
        return Stored(self.block(rows, columns), self.unit_km)

    def fewest_steps(self, lengths: Floats, step: float) -> Floats:
        """Return a lower bound on the number of steps, each at most `step` long, needed to span each length."""
        return np.ones(len(lengths))


def in_batches(rows: Indices, columns: int) -> list[Indices]:
    """Split the rows into batches, so that a block has at most BLOCK distances, or else a single row."""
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
class SomeRows(Distances):
    whole: Distances
    kept: Indices
    unit_km: float | None = None

    def __len__(self) -> int:
        return len(self.kept)

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        return self.whole.block(self.kept[rows], columns)

    def near(self, rows: Indices, columns: Indices, radii: Floats) -> Iterator[Tile]:
        return self.whole.near(self.kept[rows], columns, radii)

    def nearest(self, rows: Indices, columns: Indices) -> tuple[Indices, Floats]:
        return self.whole.nearest(self.kept[rows], columns)

    def around(self, row: int, count: int, among: int) -> Indices:
        return self.whole.around(int(self.kept[row]), count, among)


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
class Converted(Distances):
    """Distances that are a non-decreasing function of others."""

    exact: Distances

    def _convert(self, lengths: Floats) -> Floats:
        """Apply the function. It may change the array."""
        raise NotImplementedError

    def _exact_limit(self, limit: Any) -> Any:
        """Return a value that no exact distance exceeds if its converted value is within the limit."""
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.exact)

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        return self._convert(self.exact.block(rows, columns))

    def near(self, rows: Indices, columns: Indices, radii: Floats) -> Iterator[Tile]:
        for tile in self.exact.near(rows, columns, self._exact_limit(radii)):
            yield tile._replace(lengths=self._convert(tile.lengths))

    def nearest(self, rows: Indices, columns: Indices) -> tuple[Indices, Floats]:
        found, length = self.exact.nearest(rows, columns)
        return found, self._convert(length)

    def around(self, row: int, count: int, among: int) -> Indices:
        return self.exact.around(row, count, among)

    @property
    def is_slow(self) -> bool:  # type: ignore[override]
        return self.exact.is_slow


@dataclass(frozen=True, eq=False)
class Rounded(Converted):
    offset: float  # added before rounding down
    unit_km: float | None = None

    def identity(self) -> Iterable[Any]:
        return (*self.exact.identity(), self.offset)

    def nearest(self, rows: Indices, columns: Indices) -> tuple[Indices, Floats]:
        if len(rows) * len(columns) <= BLOCK:  # ties after rounding go to the first column
            return Distances.nearest(self, rows, columns)
        return super().nearest(rows, columns)

    def both_ways(self, limit: float) -> Distances:
        return Rounded(self.exact.both_ways(limit + 1), self.offset, self.unit_km)

    def fewest_steps(self, lengths: Floats, step: float) -> Floats:
        return self.exact.fewest_steps(lengths - 1, step + 1)

    def _exact_limit(self, limit: Any) -> Any:
        return np.floor(limit) + 1

    def _convert(self, lengths: Floats) -> Floats:
        if self.offset:
            lengths += self.offset
        return np.floor(lengths, out=lengths)
