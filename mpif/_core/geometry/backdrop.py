"""What an input shows of the place, besides its clients and sites. Only maps use it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mpif_base.arrays import Floats


class Lines(NamedTuple):
    vertices: Floats  # a row of NaN follows each line
    crs: str | None

    @classmethod
    def of(cls, lines: Iterable[Floats], crs: str | None) -> "Lines":
        gap = np.full((1, 2), np.nan)
        return cls(np.vstack([gap[:0], *(part for line in lines for part in (line, gap))]), crs)


class Backdrop(NamedTuple):
    roads: Lines | None = None
    boundaries: Lines | None = None
    names: tuple[tuple[str, float, float], ...] = ()  # of the areas, each with a point inside, in the boundaries' CRS
    named_by: str = ""  # the column that holds those names
    cell: Floats | None = (
        None  # if the clients are the cells of a grid: a corner of one, and the two corners next to it
    )
