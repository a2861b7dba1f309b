"""A plan for GIS programs: GeoJSON and GeoPackage in the input's CRS, and KML in latitude and longitude."""

import json
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from .._core.errors import InputError, import_extra
from .._core.geometry.coordinates import WGS84, convert, crs_authority
from .._core.problem import Problem, places_of, rules_of
from .._core.results.features import FEATURE_KINDS, Feature, feature_frame, line_in_degrees
from .._core.results.result import Result, features_of, problem_of
from .maps.look import COLOURS, OPEN_MARKS, mark_of

MOST_COLUMNS = 1990  # SQLite allows 2,000
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def geojson(result: Result) -> str:
    crs, member = places_of(problem_of(result)).crs, ""
    if crs not in (None, WGS84):  # as GDAL writes and reads it
        authority = crs_authority(str(crs))
        name = "urn:ogc:def:crs:{}::{}".format(*authority) if authority else crs
        member = f'"crs": {json.dumps({"type": "name", "properties": {"name": name}})}, '
    features = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features_of(result))
    return f'{{"type": "FeatureCollection", {member}"features": [\n{features}\n]}}\n'


def geopackage(result: Result) -> bytes:
    """Return a GeoPackage with a layer for each kind of feature that the plan has."""
    ogr, crs = import_extra("pyogrio", "geo", "writing a GeoPackage"), places_of(problem_of(result)).crs
    features = list(features_of(result))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "plan.gpkg")
        for kind in FEATURE_KINDS:
            if len(frame := feature_frame(features, kind, crs)):
                ogr.write_dataframe(
                    _with_distinct_names(_within_column_limit(frame)), path, layer=f"{kind}s", driver="GPKG"
                )
        return path.read_bytes()


def _within_column_limit(frame: Any) -> Any:
    """Merge the columns beyond SQLite's limit into one JSON column, `more_columns`."""
    names = [name for name in frame.columns if name != frame.geometry.name]
    if not (rest := names[MOST_COLUMNS:]):
        return frame
    rows = frame[rest].astype(object).where(frame[rest].notna(), None).to_dict("records")
    return frame.drop(columns=rest).assign(more_columns=[json.dumps(row, ensure_ascii=False) for row in rows])


def _with_distinct_names(frame: Any) -> Any:
    """Rename columns that would clash. A GeoPackage ignores case in names, and reserves `fid` and `geom`."""
    taken, names = {"fid", "geom"}, []
    for name in frame.columns:
        while name.lower() in taken:
            name = f"input_{name}"
        taken.add(name.lower())
        names.append(name)
    return frame.set_axis(names, axis="columns")


def require_a_place_on_earth(problem: Problem) -> str:
    places = places_of(problem)
    if places.crs is None or places.sites.points is None:
        raise InputError(
            "KML needs to know where on Earth the sites are; give lat and lon, or --crs, or save as .geojson"
        )
    return places.crs


def kml(result: Result) -> bytes:
    """Return KML with a folder for each kind of feature. Unused sites and assignments are hidden at first."""
    crs = require_a_place_on_earth(problem_of(result))
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _child(root, "Document")
    _child(document, "name", result.name)
    for role, colour in COLOURS.items():
        _add_style(document, role, colour)
    folders = {kind: _child(document, "Folder") for kind in FEATURE_KINDS}
    for kind, folder in folders.items():
        _child(folder, "name", f"{kind}s")
    features = [feature for feature in features_of(result) if feature["geometry"] is not None]
    ends = np.array([_ends(feature["geometry"]) for feature in features])
    degrees: Any = convert(ends.reshape(-1, 2), crs, WGS84).reshape(ends.shape).tolist()
    radio = rules_of(problem_of(result)).radio
    masts = {} if radio is None else dict(zip(problem_of(result).site_ids, radio.masts.tolist()))
    for feature, (start, end) in zip(features, degrees):
        _add_placemark(folders[feature["properties"]["kind"]], feature, start, end, masts)
    return tostring(root, "utf-8", xml_declaration=True)


def xml_text(text: str) -> str:
    """Replace the characters that XML cannot hold."""
    return _NOT_XML.sub("\ufffd", text)


def _child(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    child = SubElement(parent, tag, {key: xml_text(value) for key, value in attributes.items()})
    child.text = None if text is None else xml_text(str(text))
    return child


def _add_style(document: Element, role: str, colour: str) -> None:
    style, backwards = _child(document, "Style", id=role), f"ff{colour[5:7]}{colour[3:5]}{colour[1:3]}"
    icon, label, line = (_child(style, name) for name in ("IconStyle", "LabelStyle", "LineStyle"))  # the schema's order
    _child(icon, "color", backwards)
    _child(icon, "scale", 1.2 if role in OPEN_MARKS else 0.5)
    _child(label, "scale", 1 if role in OPEN_MARKS else 0)
    _child(line, "color", backwards)
    _child(line, "width", 3 if role == "link" else 1)


def _ends(geometry: dict[str, Any]) -> tuple[Any, Any]:
    spots = geometry["coordinates"]
    if geometry["type"] == "Point":
        return spots, spots
    return (spots[0][0], spots[-1][-1]) if geometry["type"] == "MultiLineString" else (spots[0], spots[-1])


def _add_placemark(
    folder: Element, feature: Feature, start: list[float], end: list[float], masts: dict[str, float]
) -> None:
    """Add a feature. With a terrain, `masts` has the sites' heights, and links run from mast top to mast top."""
    facts, placemark = feature["properties"], _child(folder, "Placemark")
    role = mark_of(facts["role"], facts.get("existing") is True) if facts["kind"] == "site" else facts["kind"]
    if role == "client" and facts["site"] is None:
        role = "uncovered"
    _child(placemark, "name", f"{facts['from']} – {facts['to']}" if role == "link" else facts.get("id"))
    _child(placemark, "visibility", int(role not in ("candidate", "assignment")))
    _child(placemark, "styleUrl", f"#{role}")
    data = _child(placemark, "ExtendedData")
    for key, value in facts.items():
        if value is not None and key != "id":  # KML readers confuse "id" and "name" with the placemark's own
            _child(_child(data, "Data", name="input_name" if key.lower() == "name" else key), "value", value)
    ends = (facts["from"], facts["to"]) if role == "link" else (facts["id"],) if role in OPEN_MARKS else ()
    heights = [masts[site] for site in ends if masts]
    if feature["geometry"]["type"] == "Point":
        _add_geometry(_child(placemark, "Point"), [start], heights)
        return
    line = line_in_degrees(start, end)
    if line["type"] == "LineString":
        _add_geometry(_child(placemark, "LineString"), line["coordinates"], heights)
        return
    parts = _child(placemark, "MultiGeometry")
    for part in line["coordinates"]:  # it is cut at the antimeridian, where the line's height is not known
        _add_geometry(_child(parts, "LineString"), part, [])


def _add_geometry(geometry: Element, spots: list[list[float]], heights: list[float]) -> None:
    if heights:
        _child(geometry, "extrude", int(len(spots) == 1))
        _child(geometry, "altitudeMode", "relativeToGround")
        spots = [[*spot, height] for spot, height in zip(spots, heights)]
    elif len(spots) > 1:
        _child(geometry, "tessellate", 1)
    _child(geometry, "coordinates", " ".join(",".join(map(str, spot)) for spot in spots))
