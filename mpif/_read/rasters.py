"""Elevation files, through rasterio: GeoTIFF, SRTM and ESRI ASCII, as one window on the grid of the finest."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.coordinates import WGS84, could_be_degrees, crs_label, named_crs
from .._core.distances import Floats
from .._core.errors import InputError, import_extra, quoted
from .._core.memory import require_memory
from .._core.places import Places
from .._core.terrain.ground import Frame, Ground
from .remarks import Doubt
from .sources import example_file

DRIVERS = "GTiff", "SRTMHGT", "AAIGrid"  # none of which can refer to anything elsewhere
ENDINGS = ".tif", ".tiff", ".hgt", ".asc", ".hgt.zip"
MARGIN = 0.1  # of the places' extent, for paths that bend and for the map
LOWEST, HIGHEST = -500, 9000  # metres; a value beyond these marks missing data
_PLANE = "EPSG:3857"  # stands in where there is no CRS, as GDAL wants one
_FEET = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937, "ftus": 1200 / 3937}


class Tile(NamedTuple):
    dataset: Any
    crs: str | None


def as_sources(terrain: Any) -> tuple[str, ...]:
    given = [terrain] if isinstance(terrain, str | os.PathLike) else terrain
    if not isinstance(given, Sequence) or not given or not all(isinstance(each, str | os.PathLike) for each in given):
        raise InputError(f"cannot read a terrain from {quoted(terrain)}; give a path, or a list of paths")
    return tuple(os.fspath(each) for each in given)


def read_ground(sources: tuple[str, ...], places: Places | None, notes: list[str]) -> Ground:
    """The window around the places, or else all of it."""
    points = None
    if places is not None:
        if places.sites.points is None:
            raise InputError("a terrain needs to know where the sites are; give them lat and lon, or x and y")
        points = np.vstack([each.points[:, :2] for each in (places.sites, places.clients) if each.points is not None])
    with _open(sources, places, notes) as tiles:
        finest = min(tiles, key=lambda tile: (tile.crs != tiles[0].crs, abs(tile.dataset.transform.determinant)))
        frame = Frame(places.crs or finest.crs if places else finest.crs, finest.crs)
        corner, cell, shape = _window(tiles, finest, None if points is None else frame.onto_raster(points))
        require_memory(
            12.0 * shape[0] * shape[1], f"a terrain of {shape[1]:,} by {shape[0]:,} cells", "use a coarser one"
        )
        heights = np.full(shape, np.nan, np.float32)
        for tile in [finest, *(tile for tile in tiles if tile is not finest)]:
            np.copyto(heights, _resampled(tile, finest.crs, corner, cell, shape), where=np.isnan(heights))
    return Ground(sources, heights, corner, cell, frame)


@contextmanager
def _open(sources: Sequence[str], places: Places | None, notes: list[str]) -> Iterator[list[Tile]]:
    rasterio = import_extra("rasterio", "geo", "reading a terrain")
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        tiles = []
        for path in (path for source in sources for path in _files(source)):
            dataset = stack.enter_context(_open_file(rasterio, path))
            tiles.append(Tile(dataset, _crs_of(dataset, path, places, notes)))
        if len({tile.crs is None for tile in tiles}) > 1:
            raise InputError("some tiles of the terrain have a CRS and some have none; give them all one")
        yield tiles


def _files(source: str) -> list[Path]:
    path = example_file(source, ".asc") if source.startswith("example:") else Path(source)
    if not path.exists():
        raise InputError(f"the terrain {source} does not exist; check the path")
    found = sorted(each for each in path.iterdir() if each.name.lower().endswith(ENDINGS)) if path.is_dir() else [path]
    if not found:
        raise InputError(f"the folder {source} has no terrain; put {', '.join(ENDINGS)} files there")
    return found


def _open_file(rasterio: Any, path: Path) -> Any:
    for driver in DRIVERS:
        with suppress(rasterio.errors.RasterioError):
            dataset = rasterio.open(path.absolute(), driver=driver)
            if dataset.count == 1 and not dataset.transform.is_identity:
                return dataset
            fault = "has no position" if dataset.count == 1 else f"has {dataset.count} bands, as a picture does"
            dataset.close()
            raise InputError(f"the terrain {path} {fault}; give a georeferenced raster with one band of elevations")
    remedy = (
        "give a GeoTIFF, an ESRI grid in plain ASCII with no byte-order mark, or an SRTM tile named like N40W106.hgt"
    )
    raise InputError(f"the terrain {path} is damaged, or in another format; {remedy}")


def _crs_of(dataset: Any, path: Path, places: Places | None, notes: list[str]) -> str | None:
    crs = named_crs(dataset.crs.to_wkt()) if dataset.crs else None
    if crs is None and could_be_degrees(0.999 * np.reshape(dataset.bounds, (2, 2))):
        notes.append(
            f"{path.name} has no CRS, and its extent fits in degrees, so it is taken as longitude and latitude"
        )
        crs = WGS84
    if places is None or (crs is None) == (places.crs is None):
        return crs
    if crs is None:
        if places.geographic:
            raise InputError(f"the terrain {path} has no CRS, and is not in degrees; give it one, as a .prj file does")
        notes.append(
            Doubt(f"{path.name} has no CRS, and is taken to be in {crs_label(str(places.crs))}, as the places are")
        )
        return places.crs
    if dataset.crs is None or not dataset.crs.is_projected:
        raise InputError(f"the terrain {path} is in degrees, but x and y have no CRS; say with --crs what they are")
    notes.append(Doubt(f"x and y are taken to be in {crs_label(crs)}, as {path.name} is; confirm with --crs"))
    return crs


def _window(
    tiles: list[Tile], finest: Tile, spots: Floats | None
) -> tuple[tuple[float, float], tuple[float, float], tuple[int, int]]:
    """Its corner, cell and shape. It has a rim of cells beyond the data."""
    from rasterio.warp import transform_bounds

    boxes = np.array(
        [transform_bounds(tile.crs or _PLANE, finest.crs or _PLANE, *tile.dataset.bounds) for tile in tiles]
    )
    cell, origin = np.abs(finest.dataset.res), np.array([finest.dataset.transform.c, finest.dataset.transform.f])
    low, high = boxes.reshape(-1, 2).min(axis=0), boxes.reshape(-1, 2).max(axis=0)
    if spots is not None:
        spots = spots.clip(low, high)
        margin = MARGIN * np.ptp(spots, axis=0).max() + 2 * cell
        low, high = np.maximum(low, spots.min(axis=0) - margin), np.minimum(high, spots.max(axis=0) + margin)
    first, last = np.floor((low - origin) / cell) - 1, np.ceil((high - origin) / cell) + 1
    (west, _), (_, north), (columns, rows) = origin + first * cell, origin + last * cell, last - first
    return (float(west), float(north)), (float(cell[0]), float(cell[1])), (int(rows), int(columns))


def _resampled(
    tile: Tile, crs: str | None, corner: tuple[float, float], cell: tuple[float, float], shape: tuple[int, int]
) -> Any:
    """Where the grids agree, the cells are copied as they are."""
    from rasterio import Affine, errors
    from rasterio.vrt import WarpedVRT

    dataset, transform = tile.dataset, Affine(cell[0], 0, corner[0], 0, -cell[1], corner[1])
    grid = {"crs": crs or _PLANE, "transform": transform, "height": shape[0], "width": shape[1]}
    try:
        with WarpedVRT(dataset, src_crs=tile.crs or _PLANE, dtype="float32", nodata=np.nan, **grid) as view:
            heights = view.read(1)
    except errors.RasterioError:
        raise InputError(f"the terrain {dataset.name} is damaged or cut short; copy it again") from None
    heights *= dataset.scales[0]
    heights += dataset.offsets[0]
    heights *= _FEET.get((dataset.units[0] or "").lower(), 1)
    heights[(heights < LOWEST) | (heights > HIGHEST)] = np.nan
    return heights
