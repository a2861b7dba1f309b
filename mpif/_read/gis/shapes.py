"""Reduce each geometry to one point, or read it whole. All but plain points need the extra `geo`."""

import json
import re
import struct
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from ..._core.errors import InputError, import_extra, quoted, some
from ..remarks import Doubt
from ..tables.table import Sheet, as_cell

Spot = Sequence[Any]

RINGS = "Rings"  # a type that is added to GeoJSON's: an area given by its outlines and holes, in any order
DEEPEST = 16  # the most levels of nested geometries; thousands of levels would overflow the stack in GEOS

WKT_START = re.compile(r"(?i)(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|POLYGON)\s*Z?M?\s*\(.*)", re.DOTALL)
WKT_LINE = re.compile(r"(?i)(?:SRID=(\d+);)?\s*((?:MULTI)?LINESTRING\s*Z?M?\s*\(.*)", re.DOTALL)
_WKT_POINT = re.compile(r"(?i)POINT\s*Z?M?\s*\(\s*(\S+)\s+([^\s)]+)[^(),]*\)")


def attach(sheet: Sheet, shapes: Sequence[Any], parse: Callable[[Any], Spot], column: str = "geometry") -> None:
    """Add the columns geometry.x and geometry.y to the sheet. `parse` raises ValueError for a shape with no point."""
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


def from_shapely(shape: Any) -> Spot:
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


def _parsed(value: Any) -> Any:
    """Parse WKB, WKT or GeoJSON. Raise a ValueError if it is damaged."""
    shapely = import_extra("shapely", "geo", "reading lines or areas")
    try:
        with warnings.catch_warnings(action="ignore"):
            if isinstance(value, bytes):
                _skip_wkb(value, 0, 0)
                return shapely.from_wkb(value)
            if not isinstance(value, dict):
                return shapely.from_wkt(value)
            if value.get("type") != RINGS:
                return shapely.from_geojson(json.dumps(value))
            rings = [[*ring, ring[0]] for ring in value["coordinates"] if ring]
            return shapely.build_area(shapely.MultiLineString(rings))
    except (struct.error, IndexError):
        raise ValueError("the geometry is cut short") from None
    except (shapely.errors.ShapelyError, TypeError, NotImplementedError, RecursionError) as error:
        raise ValueError(f"the geometry is damaged ({quoted(error)})") from None


def from_wkb(data: bytes | str | None) -> Spot:
    return from_shapely(_parsed(bytes.fromhex(data) if isinstance(data, str) else data))


def _skip_wkb(data: bytes, at: int, depth: int) -> int:
    """Return the offset at which the geometry that starts at `at` ends. Raise if its parts are nested too deeply."""
    if depth > DEEPEST:
        raise ValueError(f"the geometry has parts within parts, over {DEEPEST} deep")
    whole = "<I" if data[at] else ">I"
    (code,) = struct.unpack_from(whole, data, at + 1)
    extra, kind = divmod(code & 0xFFFF, 1000)  # ISO marks more dimensions by thousands, and PostGIS by the top bits
    has_z, has_m = bool(code >> 31 & 1) or extra in (1, 3), bool(code >> 30 & 1) or extra in (2, 3)
    point_bytes, at = 8 * (2 + has_z + has_m), at + (9 if code >> 29 & 1 else 5)
    if kind == 1:
        return at + point_bytes
    (count,), at = struct.unpack_from(whole, data, at), at + 4
    if kind in (2, 8):  # a line, or arcs
        return at + count * point_bytes
    for _ in range(count):
        at = (
            at + 4 + struct.unpack_from(whole, data, at)[0] * point_bytes
            if kind == 3
            else _skip_wkb(data, at, depth + 1)
        )
    return at


def is_line(wkb: object) -> bool:
    """Whether the WKB type code, which follows the byte order, is a LineString or MultiLineString in any dimensions."""
    if not isinstance(wkb, bytes) or not wkb:
        return False
    return (int.from_bytes(wkb[1:5], "little" if wkb[0] else "big") & 0xFFFF) % 1000 in (2, 5)


def find_wkt(sheet: Sheet, wanted: re.Pattern[str]) -> bool:
    """Make a table a layer, if one of its columns holds the wanted shapes in WKT. Return whether one does."""
    name = next((name for name, cells in sheet.columns.items() if any(map(wanted.match, cells[:100]))), None)
    if name is None:
        return False
    found = [wanted.fullmatch(cell) for cell in sheet.columns[name]]
    # Any other shape stands as a point, and any other text as a damaged geometry, so that only those are parsed.
    cells = sheet.columns[name]
    others = ("POINT (0 0)" if WKT_START.match(cell) or WKT_LINE.match(cell) else cell and "?" for cell in cells)
    texts = [shape[2] if shape else other or None for shape, other in zip(found, others)]
    sheet.shapes = lambda: as_shapely(sheet, texts, name)
    sheet.crs, sheet.may_be_degrees = next((f"EPSG:{shape[1]}" for shape in found if shape and shape[1]), None), True
    return True


def as_shapely(sheet: Sheet, values: Sequence[Any], column: str = "geometry") -> list[Any]:
    parsed = []
    for at, value in enumerate(values):
        try:
            parsed.append(_parsed(value))
        except InputError:
            raise
        except ValueError:
            raise sheet.fault(at, column, "the geometry is damaged; export the layer again") from None
    return parsed


def lines_of(sheet: Sheet) -> list[Any]:
    """Return each row's line in Shapely. A row with no line gives None."""
    assert sheet.shapes is not None
    shapely, shapes, lines = import_extra("shapely", "geo", "reading a layer of lines"), sheet.shapes(), []
    for line in shapes:
        if line is not None and line.geom_type == "GeometryCollection":
            parts = shapely.get_parts(shapely.get_parts(line))
            line = shapely.MultiLineString([part for part in parts if part.geom_type == "LineString" and part.length])
        lines.append(line if line is not None and "LineString" in line.geom_type and not line.is_empty else None)
    if missing := [f"row {row}" for row, shape in zip(sheet.rows, shapes) if shape is None]:
        sheet.notes.append(Doubt(f"left out {some(missing, 3)}, with no geometry; draw or remove each such road"))
    return lines


def from_wkt(text: str) -> Spot:
    match = WKT_START.fullmatch(text)
    if match is None:
        raise ValueError(f"{quoted(text)} is not a point or an area in WKT")
    if point := _WKT_POINT.fullmatch(match[2]):
        return float(point[1]), float(point[2])
    return from_shapely(_parsed(match[2]))


def from_geojson(geometry: Any) -> Spot:
    if not isinstance(geometry, dict):
        raise ValueError("there is no geometry")
    spot = geometry.get("coordinates")
    if geometry.get("type") == "Point" and isinstance(spot, list) and len(spot) >= 2:
        return spot
    if geometry.get("type") == "MultiPoint" and isinstance(spot, list) and len(spot) == 1:
        return from_geojson({"type": "Point", "coordinates": spot[0]})
    return from_shapely(_parsed(geometry))
