"""Distances between points, computed on demand. A k-d tree finds the nearby points."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mpif_base.arrays import Floats, Indices

from .distances import BLOCK, TILE_ROWS, Distances, Tile, in_batches

EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True, eq=False)
class Measured(Distances):
    """Euclidean distances between points or, if `on_globe`, great-circle distances between (lon, lat) points."""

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
        # Use the same routine as `block`, so that the two give exactly the same floats.
        return found, self._between(np.zeros((1, starts.shape[1])), starts - ends[found])[0]

    def around(self, row: int, count: int, among: int) -> Indices:
        if 16 * count > among:
            return super().around(row, count, among)
        return np.atleast_1d(self._index_of_all.query(self._starts[row], count)[1])

    def select(self, rows: Indices, columns: Indices) -> Distances:
        return replace(self, origins=self.origins[rows], destinations=self.destinations[columns])

    def both_ways(self, limit: float) -> Distances:
        return self

    def fewest_steps(self, lengths: Floats, step: float) -> Floats:
        return np.maximum(1, np.floor(lengths / max(step, 1e-100) * (1 - 1e-6)))

    def flattened(self) -> tuple[Floats, Floats]:
        """Return the origins and the destinations in the plane that fits them best. No distance is longer there."""
        middle, scale = self._starts.mean(axis=0), self._diameter if self.on_globe else 1.0
        starts = self._starts - middle
        axes = scale * np.linalg.eigh(starts.T @ starts)[1][:, -2:]
        return starts @ axes, (self._ends - middle) @ axes

    @cached_property
    def _starts(self) -> Floats:
        """The origins, in coordinates whose Euclidean distances have the same order as the true distances."""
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
    """Split the members in half along their widest coordinate, until each cluster has at most TILE_ROWS points."""
    if len(members) <= TILE_ROWS:
        yield members
        return
    widest = max(points[members].T, key=np.ptp)
    for half in np.array_split(members[widest.argpartition(len(members) // 2)], 2):
        yield from _clusters(points, half)


def on_sphere(points: Floats) -> Floats:
    """Convert (lon, lat) points to 3D points on a sphere of diameter 1."""
    lon, lat = np.radians(points.T)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]) / 2
