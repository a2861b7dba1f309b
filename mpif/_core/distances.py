"""Distances, stored or computed on demand, and handed out in blocks that stay small."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .memory import require_memory

Floats = NDArray[np.float64]
Indices = NDArray[np.integer]
Flags = NDArray[np.bool_]

EARTH_RADIUS_KM = 6371.0088
BLOCK = 1 << 20  # distances


class Distances:
    """From rows (clients, or sites for links) to columns (sites)."""

    unit_km: float | None = None  # the length of one unit, where that is known

    def identity(self) -> tuple[Any, ...]:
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


@dataclass(frozen=True, eq=False)
class Stored(Distances):
    values: Floats
    unit_km: float | None = None

    def identity(self) -> tuple[Any, ...]:
        return (self.values,)

    def __len__(self) -> int:
        return len(self.values)

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        return self.values[rows].take(columns, axis=1)


@dataclass(frozen=True, eq=False)
class Measured(Distances):
    """Straight lines between points or, on the globe, great circles between (lon, lat) points."""

    origins: Floats
    destinations: Floats
    on_globe: bool = False
    unit_km: float | None = None

    def identity(self) -> tuple[Any, ...]:
        usual = self.origins, self.destinations, self.on_globe
        return (*usual, self.unit_km) if self.on_globe and self.unit_km != 1 else usual

    def __len__(self) -> int:
        return len(self.origins)

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        from scipy.spatial.distance import cdist

        origins, destinations = self.origins[rows], self.destinations[columns]
        if not self.on_globe:
            return cdist(origins, destinations)
        half_chords = cdist(on_sphere(origins), on_sphere(destinations))
        diameter = 2 * EARTH_RADIUS_KM / (self.unit_km or 1)
        return diameter * np.arcsin(np.minimum(half_chords, 1, out=half_chords), out=half_chords)


@dataclass(frozen=True, eq=False)
class Rounded(Distances):
    exact: Distances
    offset: float  # added before rounding down
    unit_km: float | None = None

    def identity(self) -> tuple[Any, ...]:
        return (*self.exact.identity(), self.offset)

    def __len__(self) -> int:
        return len(self.exact)

    def block(self, rows: slice | Indices, columns: Indices) -> Floats:
        return np.floor(self.exact.block(rows, columns) + self.offset)


def on_sphere(points: Floats) -> Floats:
    """Points on a sphere of diameter 1."""
    lon, lat = np.radians(points.T)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]) / 2


def shortest_paths(nodes: int, arcs: dict[tuple[int, int], float], sites: Indices, directed: bool) -> Floats:
    """The distance from every node to each of the sites."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    require_memory(16.0 * nodes * len(sites), f"paths from {nodes:,} nodes to {len(sites):,} sites")
    tails, heads = np.array(list(arcs), dtype=np.int32).reshape(-1, 2).T
    backwards = csr_array((np.array(list(arcs.values()), dtype=float), (heads, tails)), shape=(nodes, nodes))
    return np.ascontiguousarray(dijkstra(backwards, directed=directed, indices=sites).T)
