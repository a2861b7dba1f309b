"""GIS files, through GDAL: GeoPackage, shapefiles, KML and GPX."""

import posixpath
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np

from ..._core.errors import InputError, import_extra, quoted, some, suggestion
from ..remarks import Doubt
from ..tables.roles import plain
from ..tables.table import Sheet, records_sheet
from ..text import decode
from . import shapes
from .vetting import root_of, sql_name, vet_database, vetted_xml


class Format(NamedTuple):
    name: str
    ending: str


class Wanted(NamedTuple):
    """Which layer to read: the named one, or else the one that holds roads or that holds places."""

    name: str | None
    roads: bool = False


GEOPACKAGE, SHAPEFILE = Format("a GeoPackage", ".gpkg"), Format("a shapefile", ".shp")
KML, GPX = Format("KML", ".kml"), Format("GPX", ".gpx")
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_KML_STYLING = {"altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"}


def binary_format(data: bytes) -> Format | None:
    if data.startswith(b"SQLite format 3\0"):
        return GEOPACKAGE
    return SHAPEFILE if data.startswith(b"\0\0\x27\x0a\0\0\0\0") else None


def xml_format(text: str) -> Format | None:
    return {"kml": KML, "gpx": GPX}.get(root_of(text) or "")


def read_xml(text: str, form: Format, layer: Wanted, others: Mapping[str, str] | None = None, name: str = "") -> Sheet:
    """Read a KML or GPX document.

    `others` holds the other KML files of the same archive, keyed by their paths relative to this one. Only network
    links to those files are followed.
    """
    is_kmz = name.lower() == "doc.kml"  # in any other archive, the other files are separate maps
    waiting, unread, documents, elsewhere = [("", text)], dict(others or {}), [], []
    for folder, document in waiting:
        content, links = vetted_xml(document)
        documents.append(content)
        for link in links:
            path = posixpath.normpath(posixpath.join(folder, unquote(link).replace("\\", "/")))
            if path in unread and xml_format(unread[path]) == form:
                waiting.append((posixpath.dirname(path), unread.pop(path)))
            elif path not in (name, *(others or ())):
                elsewhere.append(link)
    left_out = [quoted(each) for each in (*elsewhere, *(unread if is_kmz else ()))]
    remedy = "to use them, copy their places into this file"
    try:
        sheet = read_copies({f"{at or ''}{form.ending}": each for at, each in enumerate(documents)}, form, layer)
    except InputError as error:
        raise (
            InputError(f"{error} (mpif opens no link, such as {left_out[0]}; {remedy})") if left_out else error
        ) from None
    if left_out:
        sheet.notes.append(Doubt(f"the places of {some(left_out, 3)} are left out, as mpif opens no link; {remedy}"))
    return sheet


def read_binary(data: bytes, form: Format, path: Path | None, layer: Wanted, encoding: str | None) -> Sheet:
    parts = {form.ending: data}
    if form == SHAPEFILE and path is not None:
        for ending in SHAPEFILE_PARTS[1:]:
            beside = [each for each in map(path.with_suffix, (ending, ending.upper())) if each.is_file()]
            parts |= {ending: beside[0].read_bytes()} if beside else {}
    return read_copies(parts, form, layer, encoding)


def choose(names: list[str], wanted: str | None) -> str:
    if wanted is not None and wanted not in names:
        raise InputError(f"there is no layer {quoted(wanted)}; {suggestion(wanted, names)}")
    if wanted is None and len(names) != 1:
        if not names:
            raise InputError("there is no layer of points or areas; export one")
        raise InputError(f"there are several layers, {some(names, 12)}; name one after the path, as in FILE:{names[0]}")
    return wanted or names[0]


def read_copies(parts: dict[str, bytes], form: Format, layer: Wanted, encoding: str | None = None) -> Sheet:
    """Read a layer from copies of its files in a temporary folder.

    Copies are needed because GDAL relies on a file's name, and writes other files beside it.
    """
    ogr, notes = import_extra("pyogrio", "geo", f"reading {form.name}"), list[str]()
    if form == SHAPEFILE and (lacking := [ending for ending in (".shx", ".dbf") if ending not in parts]):
        raise InputError(f"a shapefile needs its {' and '.join(lacking)} beside it; copy all its files, or zip them")
    encoding = encoding or _encoding_of(parts, notes) if form == SHAPEFILE else None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for ending, content in parts.items():
            Path(folder, f"layer{ending}").write_bytes(content)
        paths = [Path(folder, f"layer{ending}") for ending in parts if ending.endswith(form.ending)]
        if form == GEOPACKAGE:
            vet_database(paths[0])
        try:
            sheet = _read_layers(ogr, paths, form, layer, encoding)
        except InputError:
            raise
        except (ogr.errors.DataSourceError, ogr.errors.DataLayerError, ValueError, LookupError) as error:
            cause = quoted(str(error).replace(folder, ""))
            raise InputError(f"this cannot be read as {form.name} ({cause}); export it again") from None
    sheet.notes += notes
    return sheet


def _encoding_of(parts: Mapping[str, bytes], notes: list[str]) -> str | None:
    """Guess the text encoding of a shapefile. Return None if the file states it, or if the text is ASCII.

    The code for Western Europe in the .dbf header is ignored, because tools write it for any text.
    """
    table = parts[".dbf"]
    records = table[int.from_bytes(table[8:10], "little") :].replace(b"\0", b" ")
    if parts.get(".cpg", b"").strip() or table[29:30] not in (b"\0", b"\x57") or records.isascii():
        return None
    guesses: list[str] = []
    try:
        decode(records, None, guesses)
    except InputError:
        raise InputError("its text is in an unknown code page; name it with --encoding, such as cp1251") from None
    notes += [Doubt(f"no .cpg file says what its text is, and it is {guess}") for guess in guesses]
    return "cp1252" if guesses else "utf-8"


class _Layer(NamedTuple):
    records: list[dict[str, Any]]
    geometries: list[Any]
    crs: str | None
    key: str | None  # the column of a GeoPackage's primary key, if it is among the records


def _read_layers(ogr: Any, paths: list[Path], form: Format, wanted: Wanted, encoding: str | None) -> Sheet:
    listed = [(path, str(name), shape) for path in paths for name, shape in ogr.list_layers(path)]
    names = [name for _, name, _ in listed]
    if wanted.name is not None or form == SHAPEFILE:
        chosen = [choose(list(dict.fromkeys(names)), wanted.name)]
    elif form == KML:  # its layers are only folders, so read them all
        chosen = names
    else:
        spatial = [name for _, name, shape in listed if shape and "Line" not in shape]
        roads = [name for _, name, shape in listed if wanted.roads and shape and "Line" in shape]
        chosen = ["waypoints" if form == GPX else choose(roads or spatial or names, None)]

    records, geometries, layer = list[Any](), list[Any](), _Layer([], [], None, None)
    for path, name in ((path, name) for path, name, _ in listed if name in chosen):
        layer = _read_layer(ogr, path, name, form, encoding)
        records += [record | ({"folder": name} if len(chosen) > 1 else {}) for record in layer.records]
        geometries += layer.geometries
    lines = {
        at for at, geometry in enumerate(geometries) if form == KML and not wanted.roads and shapes.is_line(geometry)
    }
    records, geometries = (
        [item for at, item in enumerate(items) if at not in lines] for items in (records, geometries)
    )
    sheet = _sheet_of(records, form)
    sheet.key = layer.key
    if any(geometry is not None for geometry in geometries):
        sheet.locate = lambda: shapes.attach(sheet, geometries, shapes.from_wkb)
        sheet.shapes = lambda: shapes.as_shapely(sheet, geometries)
        sheet.has_lines = any(map(shapes.is_line, geometries))
        # GeoPackage has two placeholders for an unknown CRS, and GDAL reports them as if they were real systems.
        sheet.may_be_degrees = "undefined geographic srs" in (layer.crs or "")[:60].lower()
        sheet.crs = (
            None if "undefined cartesian srs" in (layer.crs or "")[:60].lower() or sheet.may_be_degrees else layer.crs
        )
    if len(names) > 1 and len(chosen) == 1:
        sheet.notes.append(f"layer {quoted(chosen[0])}")
    if lines:
        sheet.notes.append(f"left out {len(lines)} paths, which are not places")
    return sheet


def _read_layer(ogr: Any, path: Path, name: str, form: Format, encoding: str | None) -> _Layer:
    options = {"layer": name, "encoding": encoding, "datetime_as_string": True, "return_fids": True}
    meta, keys, found, fields = ogr.raw.read(path, **options)
    columns = dict(zip(map(str, meta["fields"]), fields))
    for column, values in columns.items():
        # An integer column with a null arrives as floats, which keep only 53 bits, so read it again without the nulls.
        if values.dtype.kind == "f" and (np.abs(values) >= 2**53).any() and np.isnan(values).any():
            only = {"columns": [column], "where": f"{sql_name(column)} IS NOT NULL", "read_geometry": False}
            _, own_keys, _, (exact,) = ogr.raw.read(path, **options | only)
            columns[column] = list(map(dict(zip(own_keys.tolist(), exact.tolist())).get, keys.tolist()))
    key = ogr.read_info(path, layer=name)["fid_column"] if form == GEOPACKAGE else None
    if key and key not in columns and (plain(key) == "id" or (keys != np.arange(1, len(keys) + 1)).any()):
        columns[key] = keys
    else:
        key = None
    records = [{column: values[at] for column, values in columns.items()} for at in range(len(keys))]
    return _Layer(records, [None] * len(keys) if found is None else list(found), meta["crs"], key)


def _sheet_of(records: list[Any], form: Format) -> Sheet:
    sheet = records_sheet(records)
    if form in (KML, GPX):  # GDAL adds every field that the format knows
        sheet.columns = {
            name: cells for name, cells in sheet.columns.items() if any(cells) and name not in _KML_STYLING
        }
        if "Name" in sheet.columns and "id" in sheet.columns:  # the placemark's id is Google Earth's, not the user's
            sheet.columns["placemark"] = sheet.columns.pop("id")
    return sheet
