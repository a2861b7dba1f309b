"""GIS files, through GDAL: GeoPackage, shapefiles, KML and GPX, zipped or not."""

import io
import re
import tempfile
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from .._core.errors import InputError, import_extra, quoted, some, suggestion
from . import shapes
from .table import Sheet, columns_sheet
from .text import check_unpacked_size, decode


class Format(NamedTuple):
    name: str
    ending: str


GEOPACKAGE, SHAPEFILE = Format("a GeoPackage", ".gpkg"), Format("a shapefile", ".shp")
KML, GPX = Format("KML", ".kml"), Format("GPX", ".gpx")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_KML_STYLING = {"altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"}


def binary_format(data: bytes) -> Format | None:
    if data.startswith(b"SQLite format 3\0"):
        return GEOPACKAGE
    return SHAPEFILE if data.startswith(b"\0\0\x27\x0a\0\0\0\0") else None


def xml_format(text: str) -> Format | None:
    root = re.search(r"<(?:\w+:)?(kml|gpx)[\s>]", text[:5000]) if text.lstrip().startswith("<") else None
    return root and (KML if root[1] == "kml" else GPX)


def read_xml(text: str, form: Format, layer: str | None) -> Sheet:
    if re.search("<!ENTITY|<OGR|WFS_Capabilities", text):  # with which GDAL would go and read other things
        raise InputError(f"this XML refers to other sources, which {form.name} does not need; export it again")
    text = re.sub(r"^<\?xml[^>]*\?>", "", text.lstrip())  # it may name an encoding that no longer holds
    return _read_copies({form.ending: text.encode()}, form, layer)


def read_binary(data: bytes, form: Format, path: Path | None, layer: str | None, encoding: str | None) -> Sheet:
    parts = {form.ending: data}
    if form == SHAPEFILE and path is not None:
        for ending in _SHAPEFILE_PARTS[1:]:
            beside = [each for each in map(path.with_suffix, (ending, ending.upper())) if each.is_file()]
            parts |= {ending: beside[0].read_bytes()} if beside else {}
    return _read_copies(parts, form, layer, encoding)


def read_archive(data: bytes, layer: str | None, encoding: str | None) -> Sheet | None:
    """A KMZ, or a zipped shapefile or GeoPackage. None for any other zip file."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = [PurePosixPath(name) for name in archive.namelist() if not name.startswith("__MACOSX")]
        mains = {name.stem: name for name in names if name.suffix.lower() in (".shp", ".kml", ".gpkg", ".gpx")}
        if not mains:
            return None
        check_unpacked_size(len(data), sum(part.file_size for part in archive.infolist()))
        main = mains["doc"] if "doc" in mains else mains[_choose(list(mains), layer if len(mains) > 1 else None)]
        parts = {
            name.suffix.lower(): archive.read(str(name))
            for name in names
            if name.with_suffix("") == main.with_suffix("") and name.suffix
        }
    except (
        zipfile.BadZipFile,
        zlib.error,
        NotImplementedError,
        RuntimeError,
        OSError,
        EOFError,
        KeyError,
        UnicodeError,
    ):
        return None
    content, layer = parts[main.suffix.lower()], None if layer == main.stem else layer
    if form := binary_format(content):
        return _read_copies(
            {key: parts[key] for key in parts.keys() & _SHAPEFILE_PARTS} | {form.ending: content}, form, layer, encoding
        )
    text = decode(content, encoding, [])
    if form := xml_format(text):
        return read_xml(text, form, layer)
    raise InputError(f"{quoted(main.name)} in this archive is not what its name says; export it again")


def _choose(names: list[str], wanted: str | None) -> str:
    if wanted is not None and wanted not in names:
        raise InputError(f"there is no layer {quoted(wanted)}; {suggestion(wanted, names)}")
    if wanted is None and len(names) != 1:
        if not names:
            raise InputError("there is no layer of points or areas; export one")
        raise InputError(f"there are several layers, {some(names, 12)}; name one after the path, as in FILE:{names[0]}")
    return wanted or names[0]


def _read_copies(parts: dict[str, bytes], form: Format, layer: str | None, encoding: str | None = None) -> Sheet:
    """GDAL goes by a file's name and writes beside it, so it gets copies in a folder of their own."""
    ogr = import_extra("pyogrio", "geo", f"reading {form.name}")
    if form == SHAPEFILE and (lacking := [ending for ending in (".shx", ".dbf") if ending not in parts]):
        raise InputError(f"a shapefile needs its {' and '.join(lacking)} beside it; copy all its files, or zip them")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for ending, content in parts.items():
            Path(folder, f"layer{ending}").write_bytes(content)
        try:
            return _read_layers(ogr, str(Path(folder, f"layer{form.ending}")), form, layer, encoding)
        except InputError:
            raise
        except (ogr.errors.DataSourceError, ogr.errors.DataLayerError, ValueError, LookupError) as error:
            cause = quoted(str(error).replace(folder, ""))
            raise InputError(f"this cannot be read as {form.name} ({cause}); export it again") from None


def _read_layers(ogr: Any, path: str, form: Format, layer: str | None, encoding: str | None) -> Sheet:
    shapes_by_layer = {str(name): shape for name, shape in ogr.list_layers(path)}
    spatial = [name for name, shape in shapes_by_layer.items() if shape and "Line" not in shape]
    if layer is not None or form == SHAPEFILE:
        names = [_choose(list(shapes_by_layer), layer)]
    elif form == KML:  # whose layers are mere folders
        names = list(shapes_by_layer)
    else:
        names = ["waypoints" if form == GPX else _choose(spatial or list(shapes_by_layer), None)]

    records: list[Any] = []
    geometries: list[Any] = []
    crs = None
    for name in names:
        meta, _, found, fields = ogr.raw.read(
            path, layer=name, encoding=encoding if form == SHAPEFILE else None, datetime_as_string=True
        )
        count, crs = len(fields[0]) if found is None else len(found), meta["crs"]
        folder = {"folder": name} if len(names) > 1 else {}
        records += [{key: values[at] for key, values in zip(meta["fields"], fields)} | folder for at in range(count)]
        geometries += [None] * count if found is None else list(found)
    lines = {at for at, geometry in enumerate(geometries) if form == KML and _is_line(geometry)}
    records, geometries = (
        [item for at, item in enumerate(items) if at not in lines] for items in (records, geometries)
    )
    sheet = _sheet_of(records, form)
    if any(geometry is not None for geometry in geometries):
        sheet.locate = lambda: shapes.attach(sheet, geometries, shapes.from_wkb)
        sheet.crs = crs
    if len(shapes_by_layer) > 1 and len(names) == 1:
        sheet.notes.append(f"layer {quoted(names[0])}")
    if lines:
        sheet.notes.append(f"left out {len(lines)} paths, which are not places")
    return sheet


def _is_line(wkb: bytes | None) -> bool:
    """By the type that follows the byte order: a LineString or a MultiLineString, in any dimensions."""
    return wkb is not None and (int.from_bytes(wkb[1:5], "little" if wkb[0] else "big") & 0xFFFF) % 1000 in (2, 5)


def _sheet_of(records: list[Any], form: Format) -> Sheet:
    names = dict.fromkeys(name for record in records for name in record)
    columns = {str(name): [record.get(name) for record in records] for name in names}
    sheet = columns_sheet(columns, len(records))
    if form in (KML, GPX):  # GDAL adds every field that the format knows
        sheet.columns = {
            name: cells for name, cells in sheet.columns.items() if any(cells) and name not in _KML_STYLING
        }
        if "Name" in sheet.columns and "id" in sheet.columns:  # the placemark's id is Google Earth's, not the user's
            sheet.columns["placemark"] = sheet.columns.pop("id")
    return sheet
