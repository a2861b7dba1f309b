"""Read a layer of polygons, and find the points that lie in each."""

from typing import Any, NamedTuple

import numpy as np

from mpif_base.arrays import Floats, Indices

from ..._core.errors import InputError, import_extra, some
from ..._core.geometry.backdrop import Backdrop, Lines
from ..._core.geometry.coordinates import WGS84, convert, could_be_degrees, crs_label, in_degrees, named_crs
from ..gis.shapes import WKT_START, find_wkt
from ..remarks import Doubt
from ..sources import Reading, Source
from ..tables.points import carried
from ..tables.roles import plain
from ..tables.table import Sheet, is_row_counter
from ..text import naming


class Areas(NamedTuple):
    source: Source
    polygons: Any  # an array of Shapely's, each of which is one part of an area
    owners: Indices  # for each polygon, the position of its area
    columns: dict[str, list[Any]]
    named_by: str  # the column that names them
    crs: str | None
    clips: bool  # whether the places that lie in no area are dropped

    @property
    def names(self) -> list[str]:
        return ["" if value is None else str(value) for value in self.columns[self.named_by]]

    def pairs(self, points: Floats, crs: str | None) -> tuple[Indices, Indices]:
        """Return each point's position beside that of each area that it lies in or on, sorted by both."""
        import shapely

        if crs and self.crs:
            points = convert(points[:, :2], crs, self.crs)
        elif crs or self.crs:
            doubt = f"the areas and the places are both taken to be in {crs_label(str(crs or self.crs))}"
            self.source.notes.append(Doubt(f"{doubt}; save both with their CRS, or give --crs"))
        turns = (0, 360, -360) if in_degrees(self.crs) and np.abs(shapely.bounds(self.polygons)).max() > 180 else (0,)
        trees = (shapely.STRtree(shapely.points(points[:, 0] + turn, points[:, 1])) for turn in turns)
        polygon, point = np.hstack([tree.query(self.polygons, "intersects") for tree in trees])
        return np.divmod(np.unique(point * len(self.names) + self.owners[polygon]), len(self.names))

    def drawn_on(self, backdrop: Backdrop) -> Backdrop:
        import shapely

        rings = map(shapely.get_coordinates, shapely.get_rings(self.polygons))
        by_size = shapely.area(self.polygons).argsort()
        largest = dict(zip(self.owners[by_size].tolist(), self.polygons[by_size]))
        inside = shapely.get_coordinates(shapely.point_on_surface(list(largest.values()))).tolist()
        names = tuple((name, x, y) for name, (x, y) in zip(np.array(self.names, object)[list(largest)], inside))
        return backdrop._replace(boundaries=Lines(list(rings), self.crs), names=names, named_by=self.named_by)


def read_areas(source: Source, reading: Reading) -> Areas:
    with naming(source.label):
        return _areas(source, reading.crs, reading.clip)


def _areas(source: Source, crs_given: str | None, clips: bool) -> Areas:
    shapely, sheet = import_extra("shapely", "geo", "reading areas"), source.content
    if not isinstance(sheet, Sheet) or not (sheet.shapes or find_wkt(sheet, WKT_START)):
        raise InputError("this holds no polygons; give the areas as a GIS layer, or as a table with a column of WKT")
    assert sheet.shapes is not None
    shapes = np.array(sheet.shapes(), object)
    vertices, row = shapely.get_coordinates(shapes, return_index=True)
    if len(damaged := row[~(np.abs(vertices) < 1e15).all(axis=1)]):
        raise sheet.fault(damaged[0], "geometry", "a coordinate is no number, or is too large; export the layer again")
    polygons, owners = _polygons_in(shapely, shapely.make_valid(shapes))
    if not len(polygons):
        raise InputError("this layer has no polygons; give one of areas, and not of points or lines")
    if others := [f"row {sheet.rows[at]}" for at in np.setdiff1d(np.arange(len(shapes)), owners)]:
        source.notes.append(Doubt(f"left out {some(others, 3)}, with no polygon; draw or remove each such area"))
    columns = {
        name: carried(cells)
        for name, cells in sheet.columns.items()
        if not is_row_counter(name, cells) and not any(map(WKT_START.fullmatch, cells[:100]))
    } or {"area": list(sheet.rows)}
    return Areas(source, polygons, owners, columns, _naming_column(columns), _crs(sheet, vertices, crs_given), clips)


def _polygons_in(shapely: Any, shapes: Any) -> tuple[Any, Indices]:
    """Return the simple polygons among the parts of these shapes, and the position of the shape that each is from."""
    owners = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) > shapely.GeometryType.POLYGON).any():
        shapes, whole = shapely.get_parts(shapes, return_index=True)
        owners = owners[whole]
    kept = shapely.area(shapes) > 0
    return shapes[kept], owners[kept]


def _naming_column(columns: dict[str, list[Any]]) -> str:
    """Return the column that best names the areas: one with text that tells them apart."""

    def merit(name: str) -> tuple[bool, int, bool]:
        words = {value for value in columns[name] if isinstance(value, str) and any(map(str.isalpha, value))}
        is_code = any(map(str.isdigit, "".join(words)))
        return bool(words), len(words), "name" in plain(name) or not is_code

    return max(columns, key=merit)


def _crs(sheet: Sheet, vertices: Floats, given: str | None) -> str | None:
    """GeoJSON that states no CRS is in degrees by its standard, but some programs write it in the places' own CRS."""
    if sheet.crs is not None:
        return named_crs(sheet.crs)
    fits_degrees = could_be_degrees(vertices / [2, 1])  # longitudes may run up to 360
    if sheet.usual_crs and fits_degrees and (given is None or named_crs(given)):
        return WGS84
    return None if given is None else named_crs(given)
