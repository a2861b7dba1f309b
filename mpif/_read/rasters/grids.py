"""A raster as the clients: one for each inhabited cell of a population grid, or for each piece of a terrain's land."""

import dataclasses
import gzip
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpif_base.arrays import Flags, Floats

from ..._core.errors import InputError
from ..._core.geometry.coordinates import WGS84, could_be_degrees, in_degrees, named_crs, split_crs
from ..._core.geometry.places import Spare, point_group
from ..gis.archives import MAP_ENDINGS
from ..remarks import Doubt
from ..tables.points import Listing
from .densities import area_per_value, cell_areas
from .raster_files import opened, rasters_in, read_cells
from .surface import RAISED_SEA, raised_sea

AREA_CLIENTS = 5000  # about how many clients stand for an area, unless the user says how to merge its cells
FEW_CELLS = 0.001  # a coast has about this share of cells just below 0 m, by errors of measurement (a guess)
STRIP_CELLS = 20_000_000  # about how many cells are read at once
MEASURES = COUNT, DENSITY = "count", "density"  # what the user may say that the cells hold
AREA, HEIGHTS = "area", "heights"  # with these, a client's demand is its area


class Grid(NamedTuple):
    """A raster file that has not been read yet."""

    path: Path


def is_raster(path: Path) -> bool:
    start = b""
    with suppress(OSError, EOFError, zlib.error):
        for opener in (open, gzip.open) if path.is_file() else ():  # a pipe could be read only once
            with opener(path, "rb") as stream:
                start = stream.read(64)
    if start.startswith(b"PK\x03\x04"):
        with suppress(zipfile.BadZipFile, OSError, ValueError, NotImplementedError), zipfile.ZipFile(path) as archive:
            is_other = any(name.lower().endswith((*MAP_ENDINGS, "workbook.xml")) for name in archive.namelist())
            return bool(rasters_in(archive)) and not is_other
    is_tile = re.fullmatch(r"(?i)[NS]\d\d[EW]\d{3}.*\.hgt(\.zip|\.gz)?", path.name)  # it has no header
    return bool(start and (is_tile or re.match(rb"II[*+]\0|MM\0[*+]|(?i:\s*ncols\s+\d+\s+nrows)", start)))


def read_grid(
    grid: Grid,
    holds: str | None,
    merge: int | None,
    crs_given: str | None,
    below_sea_level: str | None,
    notes: list[str],
) -> Listing:
    """Return a client for each block of `merge` × `merge` cells that has people or land, at its weighted centre.

    `holds` says what the values are. If it is None, the file tells counts from densities.
    """
    with opened(grid.path, "grid") as dataset:
        (rows, columns), transform, as_area = dataset.shape, dataset.transform, holds in (AREA, HEIGHTS)
        stated = split_crs(dataset.crs.to_wkt())[0] if dataset.crs else None
        name = Path(dataset.name).name
        per_km2 = area_per_value(dataset, name, notes) if holds is None else None if holds == COUNT else 1.0

    def weights(top: int, bottom: int) -> Any:
        values = read_cells(grid.path, (top, bottom), (0, columns), "terrain" if holds == HEIGHTS else "grid", notes)
        return _land(values, below_sea_level, notes) if holds == HEIGHTS else values > 0 if as_area else values

    side = min(merge or (max(1, round((rows * columns / AREA_CLIENTS) ** 0.5)) if as_area else 1), max(rows, columns))
    step = side * max(1, STRIP_CELLS // (side * columns))
    strips = (_blocks(weights(top, min(top + step, rows)), top, side) for top in range(0, rows, step))
    block_row, block_column, demand, row, column = np.hstack(list(strips))
    if not len(demand):
        remedy = "give --below-sea-level land if it is dry" if holds == HEIGHTS else "give a grid of people, or a table"
        raise InputError(f"no cell of this grid has a value above 0; {remedy}")
    to_points = np.reshape(transform[:6], (2, 3)).T
    points = np.column_stack([column + 0.5, row + 0.5, np.ones(len(row))]) @ to_points
    crs = stated or _assumed_crs(points, crs_given, notes)
    if in_degrees(crs):
        points[:, 0] = (points[:, 0] + 180) % 360 - 180
    kept = "with land" if holds == HEIGHTS else "above 0"
    what = "cell" if side == 1 else f"block of {side} by {side} cells"
    notes.append(f"a grid of {columns:,} by {rows:,} cells: {len(demand):,} clients, one for each {what} {kept}")
    if per_km2 and crs is None and not as_area:
        raise InputError("the cells hold densities, but their area is unknown; give --crs, or --column demand=count")
    if per_km2:
        demand = demand * cell_areas(points, abs(transform.determinant), crs) / per_km2
    if as_area:
        notes.append(f"each client's demand is its area{' in km²' if crs else ''}")
    ids = [f"r{down + 1:.0f}c{across + 1:.0f}" for down, across in zip(block_row.tolist(), block_column.tolist())]
    counted = Spare(("km²" if crs else "area") if as_area else "people", demand)
    group = dataclasses.replace(point_group(points, ids, "client", in_degrees(crs)), spare={"demand": counted})
    corners = [
        (side * (block_column[0] + east), side * (block_row[0] + south), 1) for east, south in ((0, 0), (1, 0), (0, 1))
    ]
    return Listing(group, crs, {"demands": demand}, corners @ to_points)


def _land(heights: Any, below_sea_level: str | None, notes: list[str]) -> Flags:
    """Return which cells are land. The sea's surface is at 0 m."""
    if below_sea_level == "land":
        return np.isfinite(heights) & (heights != 0)
    if below_sea_level is None and (heights < 0).sum() > FEW_CELLS * (heights > 0).sum():
        doubt = "the ground below 0 m is left out of the area"
        notes.append(Doubt(f"{doubt}; give --below-sea-level sea to confirm, or land if it is dry"))
    if (sea := raised_sea(heights)).any():
        notes.append(Doubt(f"{RAISED_SEA}, and is left out of the area; give --below-sea-level land if it is dry"))
    return (heights > 0) & ~sea


def _blocks(values: Any, top: int, side: int) -> Floats:
    """Return five rows: each block's row and column, its total, and the row and column of its centre, in cells."""
    row, column = np.nonzero(np.isfinite(values) & (values > 0))
    weight, row, width = values[row, column].astype(float), row + top, values.shape[1]
    blocks, block = np.unique(row // side * width + column // side, return_inverse=True)
    total = np.bincount(block, weight)
    centres = (np.bincount(block, weight * axis) / total for axis in (row, column))
    return np.array([blocks // width, blocks % width, total, *centres])


def _assumed_crs(points: Floats, given: str | None, notes: list[str]) -> str | None:
    if given is not None:
        return named_crs(given)
    if not could_be_degrees(points):
        return None
    doubt = "the grid has no CRS, and is taken to be in longitude and latitude"
    notes.append(Doubt(f"{doubt}; confirm with --crs EPSG:4326, or give --crs none for a plane"))
    return WGS84
