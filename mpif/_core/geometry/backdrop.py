"""What an input shows of the place, besides its clients and sites. Only maps and reports use it."""

from typing import Any, NamedTuple

import numpy as np

from mpif_base.arrays import Floats

GAP = np.full((1, 2), np.nan)


def vertices_of(geometry: Any) -> Floats | None:
    """Return the vertices of a line that is an array, or WKT as in OSMnx. Return None for anything else."""
    if not isinstance(geometry, np.ndarray):
        kind, _, text = str(geometry).partition("(")
        try:
            geometry = np.array([vertex.split()[:2] for vertex in text.strip(" )").split(",")], float)
        except ValueError:
            return None
        if not kind.startswith("LINESTRING"):
            return None
    return geometry if geometry.shape[1:] == (2,) and len(geometry) > 1 and np.isfinite(geometry).all() else None


class Lines(NamedTuple):
    parts: list[Any]  # for `vertices_of`, which is slow, and so is left until a map is drawn
    crs: str | None
    straight: Floats = GAP  # more lines, with a row of NaN after each

    def vertices(self) -> Floats:
        """Return the vertices of all the lines, with a row of NaN after each line."""
        lines = (line for line in map(vertices_of, self.parts) if line is not None)
        return np.vstack([self.straight, *(part for line in lines for part in (line, GAP))])


class Backdrop(NamedTuple):
    roads: Lines | None = None
    boundaries: Lines | None = None
    names: tuple[tuple[str, float, float], ...] = ()  # of the areas, each with a point inside, in the boundaries' CRS
    named_by: str = ""  # the column that holds those names
    cell: Floats | None = None  # if the clients are a grid's cells: a corner of one, and the two corners next to it
    sketch: Floats | None = None  # for places without coordinates: rough ones, for the clients and then the sites
