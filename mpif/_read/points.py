"""A table of places, one to a row."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import InputError, first_fault, quoted, some
from .._core.places import Group, point_group
from .numbers import read_numbers
from .roles import Roles, describe, is_role_name
from .table import Sheet, Typed, add_geometry, as_cell, assemble, is_row_counter

_STATUSES = {"": "candidate", "existing": "open"} | {name: name for name in ("candidate", "open", "closed", "root")}


class Listing(NamedTuple):
    group: Group
    geographic: bool
    settings: dict[str, Any]


def coordinate_columns(sheet: Sheet, roles: Roles) -> tuple[list[str], bool]:
    """The east and north columns, if there are any, and whether they hold degrees."""
    stated = [axis for axis in ("lon", "lat", "x", "y") if roles.stated(axis, sheet.columns)]
    if sheet.geographic is not None and not stated:
        return ["geometry.x", "geometry.y"], sheet.geographic
    for axes in [("x", "y")] if {"x", "y"} & set(stated) else [("lon", "lat"), ("x", "y")]:
        east, north = (roles.find(axis, sheet.columns) for axis in axes)
        if east and north:
            return [east, north], axes[0] == "lon"
    return [], False


def _id_column(columns: Mapping[str, Sequence[str]], roles: Roles, known: Collection[str]) -> str | None:
    """Of several, the first that holds known ids. Failing those, a first column of known ids or distinct names."""
    if candidates := roles.candidates("id", columns):
        return max(candidates, key=lambda name: any(cell in known for cell in columns[name]))
    name = next(iter(columns), None)
    if name is None or is_role_name(name) or name in roles.chosen.values():
        return None
    cells = columns[name]
    named = all(any(map(str.isalpha, cell)) for cell in cells) and len(set(cells)) == len(cells)
    return name if named or set(cells) <= set(known) else None


def read_listing(sheet: Sheet, roles: Roles, what: str, known: Collection[str] = ()) -> Listing:
    """Read the clients, the sites, or points that are both. `known` ids help to choose the id column."""
    columns = {name: cells for name, cells in sheet.columns.items() if not is_row_counter(name, cells)}
    axes, geographic = coordinate_columns(sheet, roles)
    id_column = _id_column(columns, roles, known)
    used = {"id": id_column} | dict(zip(("lon", "lat") if geographic else ("x", "y"), axes))
    amounts = {"client": ["demand"], "site": ["cost"], "point": ["demand", "cost"]}[what]
    used |= {role: roles.find(role, columns) for role in amounts}
    if what != "client":
        used["status"] = roles.find("status", columns)

    ids = sheet.ids(id_column) if id_column else [str(at) for at in range(1, len(sheet.rows) + 1)]
    numeric = axes + [name for role in amounts if (name := used[role])]
    values = dict(zip(numeric, read_numbers(sheet, numeric, signed=axes)))
    for name, limit in zip(axes if geographic else [], (180, 90)):
        if (at := first_fault(np.abs(values[name]) > limit)) is not None:
            remedy = "latitude and longitude may be swapped, or projected (then name them x and y with --column)"
            raise sheet.fault(at, name, f"{values[name][at]:g} is out of the range ±{limit}; {remedy}")
    points = (
        point_group(np.column_stack([values[name] for name in axes]), ids, what, geographic).points if axes else None
    )

    settings: dict[str, Any] = {f"{role}s": values[name] for role in amounts if (name := used[role])}
    if status := used.get("status"):
        settings |= _statuses(sheet, status, ids)
    missing = {"id": "ids count the rows from 1", "demand": "no demand column: 1 each"}
    sheet.notes.append("; ".join([describe(used), *(text for role, text in missing.items() if not used.get(role, 1))]))
    carried = {
        name: values[name].tolist() if name in values else [_carried(cell) for cell in cells]
        for name, cells in columns.items()
        if not name.startswith("geometry.")
    }
    carried |= {id_column: ids} if id_column else {}
    return Listing(Group(tuple(ids), points, carried), geographic, settings)


def _carried(cell: str) -> str | float:
    if isinstance(cell, Typed) and np.isfinite(float(cell)):
        return int(cell) if cell.lstrip("-").isdigit() else float(cell)
    return str(cell)


def _statuses(sheet: Sheet, column: str, ids: list[str]) -> dict[str, Any]:
    sites: dict[str, list[str]] = {status: [] for status in _STATUSES.values()}
    for at, cell in enumerate(sheet.columns[column]):
        if cell.lower() not in _STATUSES:
            raise sheet.fault(at, column, f"{quoted(cell)} is no status; write candidate, open, closed or root")
        sites[_STATUSES[cell.lower()]].append(ids[at])
        if len(sites["root"]) > 1:
            raise sheet.fault(at, column, f"{some(sites['root'])} are both the root; mark the second as open")
    return {"open": sites["open"], "closed": sites["closed"], "root": next(iter(sites["root"]), None)}


def geojson_sheet(document: Any) -> Sheet:
    """Point features as rows, numbered from 1."""
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError("this JSON is not a GeoJSON FeatureCollection; give one of points, or a table")
    records, points = [], []
    for at, feature in enumerate(features, 1):
        try:
            geometry, properties = feature["geometry"], dict(feature.get("properties") or {})
            point = geometry["coordinates"]
            (point,) = [point] if geometry["type"] == "Point" else point if geometry["type"] == "MultiPoint" else []
            points.append((point[0], point[1]))
        except (TypeError, KeyError, IndexError, ValueError, AttributeError):
            raise InputError(
                f"feature {at} is not a point; give each feature one Point, such as its centroid"
            ) from None
        records.append(properties | ({"feature.id": feature["id"]} if "id" in feature else {}))
    names = list(dict.fromkeys(name for record in records for name in record))
    named = any(str(name).lower() in ("id", "name") for name in names)
    header = ["id" if name == "feature.id" and not named else str(name) for name in names]
    rows = [(at, [as_cell(record.get(name)) for name in names]) for at, record in enumerate(records, 1)]
    sheet, crs = assemble(header, rows, "\t"), str(document.get("crs") or "CRS84")
    add_geometry(sheet, points, geographic=any(code in crs for code in ("CRS84", "4326", "4269", "4258", "4283")))
    return sheet
