"""JSON: GeoJSON, ArcGIS's feature sets, lists of records, and the answers of routing services."""

import re
from collections.abc import Sequence
from typing import Any

from ..._core.errors import InputError
from ..._core.geometry.coordinates import WGS84
from ..distances import routers
from ..remarks import Doubt
from ..tables.roles import Roles
from ..tables.table import Sheet, as_cell, records_sheet
from ..text import parse_json
from . import shapes


def recognise(text: str) -> bool:
    return bool(re.match(r"[\s\x1e]*(\{|\[\s*[{\[\]])", text))


def parse(text: str, roles: Roles, notes: list[str]) -> Sheet | routers.Routed:
    lines = [line.strip("\x1e \t") for line in text.split("\n") if line.strip()]
    one_to_a_line = len(lines) > 1 and all(line.startswith("{") and line.endswith("}") for line in lines)
    document: Any = [parse_json(line) for line in lines] if one_to_a_line else parse_json(text)
    if routed := routers.parse(document, roles, notes):
        return routed
    if isinstance(document, dict):
        if isinstance(document.get("features"), list):
            _doubt_completeness(document, notes)
            return _features(document["features"], document)
        lists = [value for value in document.values() if _are_records(value)]
        document = [document] if document.get("type") == "Feature" else lists[0] if len(lists) == 1 else None
    if not _are_records(document):
        raise InputError("this JSON is not GeoJSON, a list of records or a router's table; give one of those, or a CSV")
    return _features(document, {}) if document[0].get("type") == "Feature" else _records(document)


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _records(records: Sequence[dict[str, Any]]) -> Sheet:
    """Turn records into a table. The keys of a nested record, such as a location's lat and lon, become columns too."""
    flat = []
    for record in records:
        inner = {key: item for value in record.values() if isinstance(value, dict) for key, item in value.items()}
        flat.append(inner | {key: value for key, value in record.items() if not isinstance(value, dict)})
    return records_sheet(flat)


def _features(features: list[Any], document: dict[str, Any]) -> Sheet:
    """Return a table with one row for each feature, numbered from 1."""
    records = []
    for at, feature in enumerate(features, 1):
        properties = feature.get("properties") or feature.get("attributes") or {} if isinstance(feature, dict) else None
        if not isinstance(properties, dict):
            raise InputError(f"feature {at} is damaged; export the layer again")
        records.append(properties | ({"feature.id": feature["id"]} if "id" in feature else {}))
    if not any(name.lower() in ("id", "name") for record in records for name in record):
        records = [{"id" if name == "feature.id" else name: value for name, value in each.items()} for each in records]
    sheet = records_sheet(records)
    geometries = [_as_geojson(feature.get("geometry")) for feature in features]
    sheet.has_lines = any(isinstance(each, dict) and "LineString" in str(each.get("type")) for each in geometries)
    sheet.shapes = lambda: shapes.as_shapely(sheet, geometries)
    sheet.locate = lambda: shapes.attach(sheet, geometries, shapes.from_geojson)
    sheet.crs, sheet.usual_crs = _stated_crs(document), WGS84
    return sheet


def _as_geojson(geometry: Any) -> Any:
    """Convert an ArcGIS geometry to GeoJSON, and return any other geometry unchanged.

    ArcGIS writes a point as x and y, and an area as rings: the outlines of all its parts and of their holes.
    """
    if isinstance(geometry, dict) and "x" in geometry:
        return {"type": "Point", "coordinates": [geometry["x"], geometry.get("y")]}
    if isinstance(geometry, dict) and "paths" in geometry:
        return {"type": "MultiLineString", "coordinates": geometry["paths"]}
    if isinstance(geometry, dict) and "points" in geometry:
        return {"type": "MultiPoint", "coordinates": geometry["points"]}
    if isinstance(geometry, dict) and isinstance(rings := geometry.get("rings"), list):
        return {"type": "Polygon" if len(rings) == 1 else shapes.RINGS, "coordinates": rings}
    return geometry


def _doubt_completeness(document: dict[str, Any], notes: list[str]) -> None:
    """Warn if a server sent only some of the features. ArcGIS sets a flag in that case, and WFS reports the total."""
    inner = document["properties"] if isinstance(document.get("properties"), dict) else {}
    total, count = document.get("numberMatched", document.get("totalFeatures")), len(document["features"])
    if (inner | document).get("exceededTransferLimit") is True or (isinstance(total, int) and total > count):
        notes.append(Doubt(f"the server cut this answer short at feature {count:,}; download the rest too"))


def _stated_crs(document: dict[str, Any]) -> str | None:
    if isinstance(reference := document.get("spatialReference"), dict):
        code = as_cell(reference.get("latestWkid") or reference.get("wkid"))
        return f"{'ESRI' if len(code) > 5 else 'EPSG'}:{code}" if code else str(reference.get("wkt"))
    crs = document.get("crs")
    properties = crs.get("properties") if isinstance(crs, dict) else None
    if isinstance(properties, dict):
        return str(properties.get("name") or f"EPSG:{properties.get('code')}")
    return str(crs) if crs else None
