"""A plan in latitude and longitude: KML for Google Earth, and GPX for a receiver in the field."""

import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from .._core.errors import InputError
from .._core.geometry.coordinates import WGS84, convert
from .._core.problem import Problem, places_of, rules_of
from .._core.results.features import Feature, line_in_degrees
from .._core.results.result import Result, features_of, problem_of
from .lists import position_table, stage_table
from .maps.look import COLOURS, OPEN_MARKS, mark_of

_FOLDERS = {
    "open": "open sites",
    "site": "unused sites",
    "client": "clients",
    "assignment": "assignments",
    "link": "links",
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def require_a_place_on_earth(problem: Problem) -> str:
    places = places_of(problem)
    if places.crs is None or places.sites.points is None:
        raise InputError(
            "KML and GPX need to know where on Earth the sites are; give lat and lon, or --crs, or save as .geojson"
        )
    return places.crs


def kml(result: Result, title: str) -> bytes:
    """Return KML with the open sites in a folder of their own. Unused sites and assignments are hidden at first."""
    crs = require_a_place_on_earth(problem_of(result))
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _child(root, "Document")
    _child(document, "name", title or result.name)
    for role, colour in COLOURS.items():
        _add_style(document, role, colour)
    folders = {kind: _child(document, "Folder") for kind in _FOLDERS}
    for kind, folder in folders.items():
        _child(folder, "name", _FOLDERS[kind])
    features = [feature for feature in features_of(result) if feature["geometry"] is not None]
    ends = np.array([_ends(feature["geometry"]) for feature in features])
    degrees: Any = convert(ends.reshape(-1, 2), crs, WGS84).reshape(ends.shape).tolist()
    radio = rules_of(problem_of(result)).radio
    masts = {} if radio is None else dict(zip(problem_of(result).site_ids, radio.masts.tolist()))
    for feature, (start, end) in zip(features, degrees):
        facts = feature["properties"]
        kind = "open" if facts["kind"] == "site" and facts["open"] else facts["kind"]
        _add_placemark(folders[kind], feature, start, end, masts)
    return tostring(root, "utf-8", xml_declaration=True)


def gpx(result: Result, title: str) -> bytes:
    """Return GPX with a waypoint for each open site."""
    require_a_place_on_earth(problem_of(result))
    root = Element("gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1", creator="mpif")
    _child(_child(root, "metadata"), "name", title or result.name)
    for row, stage in zip(position_table(result), stage_table(result)):
        site, point = row["site"], _child(root, "wpt", lat=f"{row['lat']:.6f}", lon=f"{row['lon']:.6f}")
        if row.get("ground") is not None:
            _child(point, "ele", f"{row['ground']:.1f}")
        _child(point, "name", site)
        facts = ["existing" if stage["existing"] else "new", *([f"step {stage['step']}"] if stage.get("step") else [])]
        _child(point, "desc", ", ".join([*facts, *([f"mast of {row['mast']:g} m"] if "mast" in row else [])]))
        _child(point, "type", facts[0])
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
