"""Geometries, each reduced to the one point that stands for it. Only plain points do without the extra `geo`."""

import json
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from .._core.errors import InputError, import_extra, quoted
from .table import Sheet, as_cell

Point = Sequence[Any]

WKT_START = re.compile(r"(?i)(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|POLYGON)\s*Z?M?\s*\(.*)", re.DOTALL)
_WKT_POINT = re.compile(r"(?i)POINT\s*Z?M?\s*\(\s*(\S+)\s+([^\s)]+)[^(),]*\)")


def attach(sheet: Sheet, shapes: Sequence[Any], parse: Callable[[Any], Point], column: str = "geometry") -> None:
    """Give the sheet a point for each row. `parse` raises ValueError for a shape that has none."""
    points = []
    for at, shape in enumerate(shapes):
        try:
            points.append(parse(shape))
        except InputError:
            raise
        except ValueError as error:
            raise sheet.fault(at, column, f"{error}; give each place one point or one area") from None
    for axis, name in enumerate(("geometry.x", "geometry.y")):
        sheet.columns[name] = [as_cell(point[axis]) for point in points]


def from_shapely(shape: Any) -> Point:
    if shape is None or shape.is_empty:
        raise ValueError("there is no geometry")
    if shape.geom_type in ("MultiPoint", "GeometryCollection") and len(shape.geoms) == 1:
        return from_shapely(shape.geoms[0])
    if shape.geom_type == "Point":
        return shape.x, shape.y
    if shape.geom_type not in ("Polygon", "MultiPolygon") and not shape.area:
        raise ValueError(f"this {shape.geom_type} is not a point or an area")
    centre = shape.centroid
    inside = centre if shape.is_valid and shape.contains(centre) else shape.representative_point()
    return inside.x, inside.y


def _parsed(reader: str, value: Any, what: str) -> Point:
    shapely = import_extra("shapely", "geo", f"reading {what}")
    try:
        with warnings.catch_warnings(action="ignore"):
            return from_shapely(getattr(shapely, reader)(value))
    except (shapely.errors.ShapelyError, TypeError, NotImplementedError) as error:
        raise ValueError(f"the geometry is damaged ({quoted(error)})") from None


def from_wkb(data: bytes | None) -> Point:
    return _parsed("from_wkb", data, "these geometries")


def from_wkt(text: str) -> Point:
    match = WKT_START.fullmatch(text)
    if match is None:
        raise ValueError(f"{quoted(text)} is not a point or an area in WKT")
    if point := _WKT_POINT.fullmatch(match[2]):
        return float(point[1]), float(point[2])
    return _parsed("from_wkt", match[2], "areas in WKT")


def from_geojson(geometry: Any) -> Point:
    if not isinstance(geometry, dict):
        raise ValueError("there is no geometry")
    spot = geometry.get("coordinates")
    if geometry.get("type") == "Point" and isinstance(spot, list) and len(spot) >= 2:
        return spot
    if geometry.get("type") == "MultiPoint" and isinstance(spot, list) and len(spot) == 1:
        return from_geojson({"type": "Point", "coordinates": spot[0]})
    return _parsed("from_geojson", json.dumps(geometry), "areas in GeoJSON")
