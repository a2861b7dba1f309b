"""Open an input, and tell from its content what it is."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._core.errors import InputError, quoted, suggestion
from . import belotti, benchmarks
from .points import geojson_sheet
from .roles import Roles
from .table import Sheet, excel_sheet, frame_sheet, is_workbook, text_sheet
from .text import decode, naming, parse_json, read_bytes
from .travel import parse_graphml

EXAMPLES: dict[str, dict[str, Any]] = {"wildfire": {"p": 14, "r": 7.0}}


@dataclass
class Source:
    """`content` is a Sheet, a NetworkX graph, an array, or the places and settings of a benchmark file."""

    label: str
    content: Any
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def is_graph(self) -> bool:
        return hasattr(self.content, "is_directed")

    @property
    def columns(self) -> list[str]:
        if self.is_graph:
            records = (*self.content.nodes(data=True), *self.content.edges(data=True))
            return [str(name) for *_, data in records for name in data]
        return list(self.content.columns) if isinstance(self.content, Sheet) else []


def open_source(source: Any, role: str, roles: Roles, encoding: str | None, decimal: str | None) -> Source:
    if isinstance(source, str | os.PathLike):
        opened = _open_file(os.fspath(source), roles, encoding)
    elif hasattr(source, "is_directed"):
        opened = Source("the graph", source)
    elif hasattr(source, "columns"):
        with naming(f"the frame of {role}"):
            opened = Source(f"the frame of {role}", frame_sheet(source))
    elif role in ("distances", "links") and isinstance(source, np.ndarray | list):
        opened = Source(f"the {role}", source)
    else:
        raise InputError(f"cannot read {role} from {quoted(source)}; give a path, a data frame or a graph")
    if isinstance(opened.content, Sheet):
        opened.content.decimal = decimal
        opened.content.notes[:0] = opened.notes
        opened.notes = opened.content.notes
    return opened


def _open_file(label: str, roles: Roles, encoding: str | None) -> Source:
    path, settings, notes = Path(label), {}, list[str]()
    with naming(label):
        if label.startswith("example:"):
            if (name := label.removeprefix("example:")) not in EXAMPLES:
                raise InputError(f"there is no such example; {suggestion(name, EXAMPLES)}")
            path, settings = Path(__file__).parent.parent / "_data" / f"{name}.csv", EXAMPLES[name]
        return Source(label, parse(read_bytes(path), roles, encoding, notes), dict(settings), notes)


def parse(data: bytes, roles: Roles, encoding: str | None, notes: list[str]) -> Any:
    expected = set(roles.chosen.values())
    if is_workbook(data):
        return excel_sheet(data, expected)
    text = decode(data, encoding, notes)
    if text.lstrip().startswith("<") and "<graphml" in text[:5000]:
        return parse_graphml(text)
    if text.lstrip().startswith("{"):
        return geojson_sheet(parse_json(text))
    if belotti.recognise(text):
        return belotti.parse(text)
    return benchmarks.parse(text, notes) or text_sheet(text, expected)
