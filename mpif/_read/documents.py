"""JSON: GeoJSON, ArcGIS's feature sets, lists of records, and the tables of OSRM and OpenRouteService."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.coordinates import WGS84
from .._core.distances import Floats
from .._core.errors import InputError, number, some
from .._core.places import as_numbers
from . import shapes
from .remarks import Doubt
from .roles import Roles
from .table import Sheet, as_cell, records_sheet
from .text import parse_json

FAR_METRES = 1000  # warn if a router moves a place farther than this to reach a road


class Routed(NamedTuple):
    """A distance table from a routing service. It has no ids: rows and columns are in the order of the request."""

    values: Floats
    sources: Floats | None  # (lon, lat)
    destinations: Floats | None


def recognise(text: str) -> bool:
    return bool(re.match(r"[\s\x1e]*(\{|\[\s*[{\[\]])", text))


def parse(text: str, roles: Roles, notes: list[str]) -> Sheet | Routed:
    lines = [line.strip("\x1e \t") for line in text.split("\n") if line.strip()]
    one_to_a_line = len(lines) > 1 and all(line.startswith("{") and line.endswith("}") for line in lines)
    document: Any = [parse_json(line) for line in lines] if one_to_a_line else parse_json(text)
    if isinstance(document, dict):
        if "durations" in document or "distances" in document:
            return _routed(document, roles, notes)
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
    sheet.locate = lambda: shapes.attach(sheet, geometries, shapes.from_geojson)
    sheet.crs, sheet.usual_crs = _stated_crs(document), WGS84
    return sheet


def _as_geojson(geometry: Any) -> Any:
    """Convert an ArcGIS geometry to GeoJSON, and return any other geometry unchanged.

    ArcGIS writes a point as x and y, and an area as rings: the outlines of all its parts and of their holes.
    """
    if isinstance(geometry, dict) and "x" in geometry:
        return {"type": "Point", "coordinates": [geometry["x"], geometry.get("y")]}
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


def _routed(document: dict[str, Any], roles: Roles, notes: list[str]) -> Routed:
    offered = [key for key in ("durations", "distances") if key in document]
    key = roles.stated("distance", offered)
    if key is None and len(offered) > 1:
        notes.append(
            Doubt("it has durations and distances, and the durations are used; choose with --column distance=NAME")
        )
    key = key or offered[0]
    values = as_numbers(document[key], key)  # null, for no route, comes as NaN
    if values.ndim != 2 or not values.size:
        raise InputError(f"the {key} are no table; save the router's whole answer")
    notes.append(f"a router's table of {key}, from {len(values):,} sources to {values.shape[1]:,} destinations")
    for side in ("source", "destination"):
        _doubt_the_snaps(document.get(f"{side}s"), side, notes)
    located = (_locations(document.get(side), count) for side, count in zip(("sources", "destinations"), values.shape))
    return Routed(np.where(np.isnan(values), np.inf, values), *located)


def _locations(waypoints: Any, count: int) -> Floats | None:
    """Return each waypoint's (lon, lat), with NaN where the router found none. Return None if they are not usable."""
    try:
        points = as_numbers([[np.nan] * 2 if each is None else each["location"] for each in waypoints], "locations")
    except (TypeError, KeyError, InputError):
        return None
    return points if points.shape == (count, 2) and not (np.abs(points) > [180, 90]).any() else None


def _doubt_the_snaps(waypoints: Any, side: str, notes: list[str]) -> None:
    """Warn if the router reports that it moved a place by more than `FAR_METRES` to reach a road."""
    listed = enumerate(waypoints if isinstance(waypoints, list) else [], 1)
    moves = {at: each.get("distance", each.get("snapped_distance")) for at, each in listed if isinstance(each, dict)}
    if far := {at: metres for at, metres in moves.items() if isinstance(metres, int | float) and metres > FAR_METRES}:
        kilometres = number(max(far.values()) // 100 / 10)
        doubt = f"the router moved {side} {some(list(far), 3)} to a road up to {kilometres} km away"
        notes.append(Doubt(f"{doubt}; check the order of the coordinates, and that its map covers them"))
