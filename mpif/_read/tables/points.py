"""A table of places, one to a row."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mpif_base.arrays import Floats

from ..._core.errors import InputError, first_fault, quoted
from ..._core.geometry.coordinates import WGS84, could_be_degrees, crs_label, in_degrees, named_crs
from ..._core.geometry.places import Group, Spare, point_group
from ..gis import shapes
from ..remarks import Doubt
from .angles import decimal_degrees
from .ids import KnownIds, id_column, node_column, read_ids
from .numbers import read_numbers
from .roles import SPARE, Roles, describe, plain
from .spare_columns import remark_on_demand, spare_column, unused_height
from .table import Sheet, Typed, Uncomputed, is_row_counter
from .totals import drop_remarks, drop_totals

_STATUSES = {name: name for name in ("candidate", "open", "closed", "root")}
_STATUSES |= dict.fromkeys(("", "no", "chosen"), "candidate") | dict.fromkeys(
    ("existing", "required", "fixed", "yes"), "open"
)
_FLAGS = {"1": "open", "true": "open", "y": "open", "0": "candidate", "false": "candidate", "n": "candidate"}
_LIKE_STATUS = re.compile(r"facilitytype|(is)?(required|existing|fixed)")
_AXIS_WORDS = {
    ("lon", "lat"): (r"\b(lon|long|lng|longitude)\b", r"\b(lat|latitude)\b"),
    ("x", "y"): (r"\beasting\b", r"\bnorthing\b"),
}
_GEOMETRY = ["geometry.x", "geometry.y"]


class Listing(NamedTuple):
    group: Group
    crs: str | None
    settings: dict[str, Any]
    cell: Floats | None = None  # if the places are the cells of a grid: a corner of one, and the two corners next to it


def coordinate_columns(sheet: Sheet, roles: Roles) -> tuple[list[str], bool]:
    """Return the east and north columns, if there are any, and whether their names say that they hold degrees."""
    stated = [axis for axis in ("lon", "lat", "x", "y") if roles.stated(axis, sheet.columns)]
    if not stated and (roles.stated("geometry", sheet.columns) or (sheet.locate and not roles.is_dropped("geometry"))):
        return [], False
    for axes in [("x", "y")] if {"x", "y"} & set(stated) else [("lon", "lat"), ("x", "y")]:
        east, north = (roles.find(axis, sheet.columns) for axis in axes)
        if east and north:
            return [east, north], axes[0] == "lon"
    return ([], False) if stated else _named_alike(sheet, roles)


def _named_alike(sheet: Sheet, roles: Roles) -> tuple[list[str], bool]:
    """Find the one pair of columns whose names differ only in the word for the axis, like `base_lat` and `base_lon`."""
    for axes, patterns in _AXIS_WORDS.items():
        stems: list[dict[str, str]] = [{}, {}]
        for name in [] if any(map(roles.is_dropped, axes)) else sheet.columns:
            words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+|(?<=\D)(?=\d)", " ", name[:100]).lower()
            for own, pattern in zip(stems, patterns):
                if re.search(pattern, words):
                    own[re.sub(pattern, "", words)] = name
        if len(shared := stems[0].keys() & stems[1].keys()) == 1:
            return [own[min(shared)] for own in stems], axes[0] == "lon"
    return [], False


def _wkt_column(sheet: Sheet, roles: Roles) -> str | None:
    """Find the column that holds geometries in WKT. Columns with a name such as "geometry" are tried first."""
    names = [] if roles.is_dropped("geometry") else [*roles.candidates("geometry", sheet.columns), *sheet.columns]
    found = (name for name in names if any(map(shapes.WKT_START.fullmatch, sheet.columns[name][:5])))
    return roles.stated("geometry", sheet.columns) or next(found, None)


def has_shapes(sheet: Sheet, roles: Roles) -> bool:
    return (sheet.locate is not None and not roles.is_dropped("geometry")) or _wkt_column(sheet, roles) is not None


def read_listing(
    sheet: Sheet, roles: Roles, what: str, known: KnownIds, crs_given: str | None, needs_points: bool
) -> Listing:
    """Read the clients, the sites, or points that are both."""
    axes, named_degrees = coordinate_columns(sheet, roles)
    wkt = _wkt_column(sheet, roles) if not axes and (sheet.locate is None or "geometry" in roles.chosen) else None
    amounts = {"client": ["demand"], "site": ["cost"], "point": ["demand", "cost"]}[what]
    figures = {role: roles.find(role, sheet.columns) for role in amounts}
    if sheet.locate is None:  # each feature of a GIS layer is a place
        position, sums = [*axes, *filter(None, [wkt])], list(filter(None, figures.values()))
        drop_remarks(sheet, [*position, *sums])
        drop_totals(sheet, position, sums, known.ids)

    columns = {name: cells for name, cells in sheet.columns.items() if not is_row_counter(name, cells)}
    could_name = {name: cells for name, cells in columns.items() if name != wkt}
    id_name, node_name = id_column(sheet, could_name, roles, known), node_column(could_name, roles, known)
    used = {"id": id_name, "node": node_name, "geometry": wkt}
    used |= dict(zip(("lon", "lat") if named_degrees else ("x", "y"), axes)) | figures
    if what != "client":
        used["status"] = roles.find("status", columns)
    sheet.notes.append(describe(used) + ("" if id_name else "; ids count the rows from 1"))

    shaped = not axes and _find_shapes(sheet, roles, wkt, needs_points)
    if named_degrees or (axes and crs_given is not None and in_degrees(named_crs(crs_given))):
        for axis, letters in zip(axes, ("EW", "NS")):
            decimal_degrees(sheet, axis, letters)
    axes = _GEOMETRY if shaped else axes
    ids = read_ids(sheet, id_name, roles, known)
    numeric = axes + [name for role in amounts if (name := used[role])]
    values = dict(zip(numeric, read_numbers(sheet, numeric, signed=axes, are_axes=True)))
    points, crs = None, None
    if axes:
        spots = np.column_stack([values[name] for name in axes])
        crs = _crs_of_shapes(sheet, spots, crs_given, wkt) if shaped else _crs_of_columns(named_degrees, crs_given)
        _check_range(sheet, axes, spots, crs)
        points = point_group(spots, ids, what, in_degrees(crs)).points

    settings: dict[str, Any] = {f"{role}s": values[name] for role in amounts if (name := used[role])}
    spare = [name for name in columns if name not in used.values()]
    if "demand" in amounts and not used["demand"]:
        remark_on_demand(sheet, roles, spare)
    if what != "client":
        settings |= _statuses(sheet, roles, used["status"], ids, spare)
    own = {
        name: values[name].tolist() if name in values else carried(cells)
        for name, cells in columns.items()
        if not name.startswith("geometry.")
    }
    own |= {id_name: list(map(str, columns[id_name]))} if id_name else {}
    wanted = {"client": ["load", "height"], "site": ["capacity", "height", "cover_radius"], "point": SPARE}[what]
    extra = {role: found for role in wanted if (found := spare_column(sheet, roles, role, numeric))}
    if "height" not in extra and (unused := unused_height(sheet, roles, spare)):
        extra["unused height"] = unused
    if name := used.get("demand"):
        extra["demand"] = Spare(name, values[name])
    if node_name is not None:
        extra["node"] = Spare(node_name, list(map(str, columns[node_name])))
    return Listing(Group(tuple(ids), points, own, id_name is not None, extra), crs, settings, sheet.cell)


def _find_shapes(sheet: Sheet, roles: Roles, wkt: str | None, needed: bool) -> bool:
    """Add the coordinates of each row's geometry to the sheet, and return whether it now has coordinates.

    If coordinates are not `needed`, because distances are given, unreadable WKT gives a note instead of an error.
    """
    if wkt is None:
        if sheet.locate is not None and not roles.is_dropped("geometry"):
            sheet.locate()
        return _GEOMETRY[0] in sheet.columns
    try:
        shapes.attach(sheet, sheet.columns[wkt], shapes.from_wkt, wkt)
    except InputError as error:
        if needed:
            raise
        sheet.notes.append(f"the places have no coordinates: {error}")
        return False
    codes = {match[1] for cell in sheet.columns[wkt] if (match := shapes.WKT_START.match(cell))}
    if len(codes) > 1:
        raise InputError(f"the column {quoted(wkt)} mixes SRIDs; bring all the rows into one")
    sheet.crs, sheet.usual_crs = next((f"EPSG:{code}" for code in codes if code), None), None
    return True


def _crs_of_columns(named_degrees: bool, given: str | None) -> str | None:
    crs = None if given is None else named_crs(given)
    return WGS84 if named_degrees and not in_degrees(crs) else crs


def _crs_of_shapes(sheet: Sheet, spots: Floats, given: str | None, wkt: str | None) -> str | None:
    if sheet.crs is not None:
        try:
            if own := named_crs(sheet.crs):
                if given is not None and named_crs(given) != own:
                    sheet.notes.append(f"it says that it is in {crs_label(own)}, so --crs does not apply to it")
                return own
        except InputError:
            if given is None:
                sheet.notes.append(
                    Doubt(f"its CRS, {quoted(sheet.crs)}, is unknown, so it is measured as a plane; give --crs")
                )
        return None if given is None else named_crs(given)
    if given is not None:
        return named_crs(given)
    if (wkt is not None or sheet.may_be_degrees) and could_be_degrees(spots):
        doubt = f"{'WKT' if wkt else 'the layer'} has no CRS, and these points are taken for longitude and latitude"
        sheet.notes.append(Doubt(f"{doubt}; confirm with --crs EPSG:4326, or give --crs none for a plane"))
        return WGS84
    return sheet.usual_crs


def _check_range(sheet: Sheet, axes: list[str], spots: Floats, crs: str | None) -> None:
    for name, values, limit in zip(axes if in_degrees(crs) else [], spots.T, (180, 90)):
        if (at := first_fault(np.abs(values) > limit)) is not None:
            remedy = "give --crs" if axes == _GEOMETRY else "name them x and y with --column, and give --crs"
            cause = f"latitude and longitude may be swapped, or projected (then {remedy})"
            if re.fullmatch(r"-?9{3,}", f"{values[at]:.0f}"):
                cause = "it seems to mark a missing position, so give the true one, or remove the row"
            raise sheet.fault(at, name, f"{values[at]:g} is out of the range ±{limit}; {cause}")


def carried(cells: Sequence[str]) -> list[Any]:
    """Return a column's values. If the source stores it as numbers, they stay numbers, and empty cells become None."""

    def value(cell: str) -> Any:
        if isinstance(cell, Typed) and np.isfinite(float(cell)):
            return int(cell) if cell.lstrip("-").isdigit() else float(cell)
        return "" if isinstance(cell, Uncomputed) else str(cell)

    values = list(map(value, cells))
    is_numeric = any(values) or 0 in values
    is_numeric &= not any(each and isinstance(each, str) for each in values)
    return [None if each == "" else each for each in values] if is_numeric else values


def _statuses(sheet: Sheet, roles: Roles, column: str | None, ids: list[str], spare: list[str]) -> dict[str, Any]:
    """Return the settings `open`, `closed` and `root` from the status column.

    The values 1 and true fix a site as open only if the user named the column, because they could also mean "usable".
    """
    if column is None:
        likely = next((name for name in spare if _LIKE_STATUS.fullmatch(plain(name))), None)
        if (
            likely
            and not roles.is_dropped("status")
            and any(cell.lower() in ("required", "existing", "yes", "true", "1") for cell in sheet.columns[likely])
        ):
            doubt = f"the column {quoted(likely)} seems to mark sites that must be open, but is not used"
            sheet.notes.append(Doubt(f"{doubt}; give --column status={likely}, or --column status=none"))
        return {}
    meanings = _STATUSES | (_FLAGS if roles.stated("status", [column]) else {})
    sites: dict[str, list[str]] = {status: [] for status in meanings.values()}
    for at, cell in enumerate(sheet.columns[column]):
        if cell.lower() not in meanings:
            remedy = "write candidate, open, closed or root, or set the column aside with --column status=none"
            raise sheet.fault(at, column, f"{quoted(cell)} is no status; {remedy}")
        sites[meanings[cell.lower()]].append(ids[at])
    return {"open": sites["open"], "closed": sites["closed"], "root": sites["root"] or None}
