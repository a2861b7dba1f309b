"""Open an input, and tell from its content what format it is in."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError, quoted
from .._core.geometry.graphs import Roads
from .benchmarks import belotti, line_formats, tsplib
from .benchmarks.line_formats import ProblemFile
from .distances import routers
from .examples import EXAMPLES, example_file
from .gis import documents, layers, shapes
from .gis.archives import read_archive
from .rasters import grids
from .rasters.grids import Grid, is_raster
from .roads.graphml import parse_graphml
from .roads.road_lines import roads_of_lines
from .tables.excel import excel_sheet, is_zip
from .tables.frames import frame_sheet, parquet_sheet
from .tables.layout import find_ends
from .tables.roles import Roles
from .tables.table import Sheet, text_sheet
from .text import decode, naming, read_bytes
from .unread import refuse_unread_format

ROUTES = "distances", "links"  # the inputs that may be roads


@dataclass(frozen=True)
class Reading:
    """The user's options for reading the inputs. They supply what the content does not say."""

    columns: Mapping[str, str] | None = None
    encoding: str | None = None
    decimal: str | None = None
    crs: str | None = None
    layout: str | None = None
    merge_cells: int | None = None
    snap: str | None = None
    clip: bool = False
    settings: Mapping[str, Any] = field(default_factory=dict)  # the problem's, of which a few affect the reading

    @property
    def terrain(self) -> Sequence[Any]:
        """The elevation files. A main input that is one of them stands for its area."""
        terrain = self.settings.get("terrain") or ()
        return terrain if isinstance(terrain, list | tuple) else [terrain]


@dataclass
class Source:
    """An opened input. `content` is a Sheet, a Grid, Roads, a router's table, an array, or a benchmark instance."""

    label: str
    content: Any
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    path: Path | None = None
    snap: str | None = None  # how places are put on its roads, if not at the nodes
    road_columns: Sequence[str] = ()  # of the layer of lines that its roads were made from

    @property
    def columns(self) -> list[str]:
        if isinstance(self.content, Roads):
            return [*self.content.node_attributes, *map(str, self.content.edge_attributes), *self.road_columns]
        if isinstance(self.content, Grid):
            return list(grids.MEASURES)
        if isinstance(self.content, routers.Routed):
            return list(routers.MEASURES)
        return list(self.content.columns) if isinstance(self.content, Sheet) else []


def open_source(source: Any, role: str, roles: Roles, reading: Reading) -> Source:
    if isinstance(source, str | os.PathLike):
        opened = _open_file(os.fspath(source), roles, reading.encoding, role in ROUTES)
    elif hasattr(source, "is_directed"):
        opened = Source("the graph", Roads(source))
    elif hasattr(type(source), "columns") or hasattr(source, "columns"):
        with naming(f"the frame of {role}"):
            opened = Source(f"the frame of {role}", frame_sheet(source))
    elif role in ROUTES and isinstance(source, np.ndarray | list):
        opened = Source(f"the {role}", source)
    else:
        raise InputError(f"cannot read {role} from {quoted(source)}; give a path, a data frame or a graph")
    if isinstance(opened.content, Sheet):
        opened.content.decimal = reading.decimal
        opened.content.notes[:0] = opened.notes
        opened.notes = opened.content.notes
        if role in ROUTES and not opened.content.has_lines:
            opened.content.has_lines = shapes.find_wkt(opened.content, shapes.WKT_LINE)
    if role in ROUTES and _is_drawn_network(opened.content, roles, reading):
        with naming(opened.label):
            opened.road_columns = list(opened.content.columns)
            opened.content, opened.snap = roads_of_lines(opened.content, roles, reading.crs), "edge"
    opened.snap = reading.snap or opened.snap
    return opened


def _is_drawn_network(content: Any, roles: Roles, reading: Reading) -> bool:
    """Return whether this is a layer of lines. Without --snap, one whose columns list pairs is read by those."""
    if not isinstance(content, Sheet) or not content.has_lines:
        return False
    return reading.snap is not None or not ((ends := find_ends(content, roles)) and ends.distance)


def split_layer(label: str) -> tuple[Path, str | None]:
    """Split a label like `places.gpkg:sites` into a path and a layer or sheet, unless a file has that whole name."""
    before, _, after = label.rpartition(":")
    if os.path.isfile(before) and not os.path.exists(label):  # noqa: PTH110, PTH113 (Path's methods can raise)
        return Path(before), after
    return Path(label), None


def _open_file(label: str, roles: Roles, encoding: str | None, roads: bool) -> Source:
    (path, layer), settings, notes = split_layer(label), {}, list[str]()
    with naming(label):
        if label.startswith("example:"):
            path, layer = example_file(label, ".csv", ".txt"), None
            settings = EXAMPLES[path.stem]
        content = _parse(path, layers.Wanted(layer, roads), roles, encoding, notes)
        return Source(label, content, dict(settings), notes, path.absolute())


def _parse(path: Path, wanted: layers.Wanted, roles: Roles, encoding: str | None, notes: list[str]) -> Any:
    refuse_unread_format(path)
    if (layer := wanted.name) is None and is_raster(path):
        return Grid(path)
    data, expected = read_bytes(path), set(roles.chosen.values())
    if is_zip(data):
        return read_archive(data, wanted, encoding) or excel_sheet(data, expected, layer)
    if form := layers.binary_format(data):
        return layers.read_binary(data, form, path, wanted, encoding)
    text = "" if data.startswith(b"PAR1") and data.endswith(b"PAR1") else decode(data, encoding, notes)
    if form := layers.xml_format(text):
        return layers.read_xml(text, form, wanted)
    if layer is not None:
        raise InputError(f"this format has no layers; leave out {quoted(':' + layer)}")
    if not text:
        return parquet_sheet(data)
    if text.lstrip().startswith("<") and "<graphml" in text[:5000]:
        return Roads(parse_graphml(text))
    if documents.recognise(text):
        return documents.parse(text, roles, notes)
    if belotti.recognise(text):
        return ProblemFile(*belotti.parse(text, notes))
    parsed = tsplib.parse(text, notes) if tsplib.recognise(text) else line_formats.parse(text, notes)
    return ProblemFile(*parsed) if parsed else text_sheet(text, expected)


def read_table(path: Path, expected: Collection[str] = (), sheet: str | None = None) -> Sheet:
    """Read a plain table, such as a manifest. The `expected` column names help to find its header."""
    data = read_bytes(path)
    return excel_sheet(data, expected, sheet) if is_zip(data) else text_sheet(decode(data, None, []), expected)
