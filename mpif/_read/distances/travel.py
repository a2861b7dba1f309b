"""Distances that the input gives directly: a table with a row for each pair, a labelled matrix, or a road network."""

import re
from typing import Any

import numpy as np

from mpif_base.arrays import Floats

from ..._core.errors import InputError, first_fault, quoted, some
from ..._core.geometry.sparse import Listed
from ..._core.geometry.units import unit_of_column
from ..benchmarks.line_formats import ProblemFile
from ..remarks import Doubt
from ..roads.directions import reverse_of
from ..roads.edge_lists import roads_of_edges
from ..roads.road_lines import keep_roads
from ..roads.snapping import BY_ID_OR_EDGE
from ..sources import Source
from ..tables.layout import MATRIX, NETWORK, Ends, find_ends
from ..tables.numbers import read_numbers
from ..tables.roles import TOOL_NAMES, Roles, describe, plain
from ..tables.spare_columns import remark_on_demand
from ..tables.table import Sheet
from ..tables.totals import drop_remarks, is_total
from .lengths import convert_units
from .matrices import read_matrix
from .pairs import Pairs
from .routers import Routed


def as_travel(source: Source, roles: Roles, layout: str | None, crs: str | None = None) -> Any:
    """Return the source's distances as Pairs, Roads, a router's table or an array. `layout` applies only to a table."""
    content = source.content
    if isinstance(content, ProblemFile):
        raise InputError("this is a whole benchmark instance; give a table of distances or a network")
    if not isinstance(content, Sheet):
        return content
    if layout == MATRIX:
        return read_matrix(content, roles)
    ends = find_ends(content, roles, may_guess=True)
    if ends is None or ends.distance is None:
        names = "client=NAME --column site=NAME" if layout != NETWORK else "from=NAME --column to=NAME"
        found = some([quoted(name) for name in content.columns], 12)
        raise InputError(
            f"cannot tell which of {found} are the ends and the distance; give --column {names} --column distance=NAME"
        )
    _doubt_the_measure(content, roles, ends)
    lines = keep_roads(content) if layout == NETWORK and content.has_lines else []
    if not lines:
        drop_remarks(content, [ends.distance])
        _drop_total_rows(content, ends)
    unit = convert_units(content, [ends.distance], unit_of_column(ends.distance))
    if layout != NETWORK:
        return _long_table(content, roles, ends)._replace(unit=unit)
    used = describe(_used(ends) | {"oneway": roles.find("oneway", content.columns)})
    content.notes.append(f"{used}; a road network, so distances are shortest paths")
    source.snap = source.snap or (BY_ID_OR_EDGE if lines else None)
    return roads_of_edges(content, roles, ends, unit, lines, crs)


def _drop_total_rows(sheet: Sheet, ends: Ends) -> None:
    """Remove the rows that have a word such as "Total" in one end's column, and nothing in the other's."""
    trips = enumerate(zip(sheet.columns[ends.first], sheet.columns[ends.second]))
    totals = [at for at, (one, other) in trips if not (one and other) and is_total((one or other).rpartition(" ")[2])]
    if 0 < len(totals) < len(sheet.rows):
        sheet.notes.append(f"left out the totals in {some([f'row {sheet.rows[at]}' for at in totals])}")
        sheet.drop(set(totals))


def in_order(travel: Any) -> Any:
    """Return the array of distances from an input that has no ids."""
    return travel.values if isinstance(travel, Routed) else travel


def _used(ends: Ends) -> dict[str, str]:
    first, second = ("client", "site") if ends.sided else ("from", "to")
    return {first: ends.first, second: ends.second, "distance": str(ends.distance)}


def _doubt_the_measure(sheet: Sheet, roles: Roles, ends: Ends) -> None:
    if ends.is_guess:
        doubt = f"the column {quoted(ends.distance)} is taken for the distance, as no other holds numbers"
        sheet.notes.append(Doubt(f"{doubt}; confirm with --column distance=NAME"))
    others = [
        name for name in sheet.columns if name != ends.distance and re.fullmatch(TOOL_NAMES["distance"], plain(name))
    ]
    if others and not roles.stated("distance", sheet.columns):
        doubt = f"{ends.distance} is used as the distance, and not {some(others, 3)}"
        sheet.notes.append(Doubt(f"{doubt}; choose with --column distance=NAME"))


def _long_table(sheet: Sheet, roles: Roles, columns_used: Ends) -> Pairs:
    used = _used(columns_used)
    first, second, distance = used.values()
    others = [name for name in sheet.columns if name not in used.values()]
    amounts = {role: name for role in ("demand", "cost") if (name := roles.find(role, others))}
    if "cost" in amounts and not roles.stated("cost", others):
        del amounts["cost"]  # beside a distance, a cost is more likely the trip's than the site's
    sheet.notes.append(describe(used | amounts) + "; direct distances")
    if "demand" not in amounts:
        remark_on_demand(sheet, roles, others)
    ends = {"demand": sheet.ids(first, unique=False), "cost": sheet.ids(second, unique=False)}
    rows, columns = ({name: at for at, name in enumerate(dict.fromkeys(names))} for names in ends.values())
    lengths, *figures = read_numbers(sheet, [distance, *amounts.values()], blank=np.inf)

    if not any(sheet.columns[distance]):
        raise InputError(
            f"the column {quoted(distance)} is empty; fill it, or name another with --column distance=NAME"
        )
    cells = np.array([rows[client] * len(columns) + columns[site] for client, site in zip(*ends.values())])
    _agree(sheet, distance, cells, lengths, "pair")
    values = Listed.of(cells // len(columns), cells % len(columns), lengths, (len(rows), len(columns)))
    found = {}
    for (role, name), numbers in zip(amounts.items(), figures):
        if (at := first_fault(np.isinf(numbers))) is not None:
            raise sheet.fault(at, name, f"the {role} is missing; write it in every row")
        _agree(sheet, name, np.array(ends[role]), numbers, "client" if role == "demand" else "site")
        found[role] = dict(zip(ends[role], numbers.tolist()))
    pairs = Pairs(list(rows), list(columns), values, found)
    if back := reverse_of(sheet, distance):
        doubt = f"the column {quoted(back)} looks like the way back, but is not used"
        sheet.notes.append(Doubt(f"{doubt}; give each direction a row of its own, or --layout network for roads"))
    if columns_used.sided or (whole := pairs.mirrored()) is None:
        return pairs
    sheet.notes.append("no pair is listed both ways, so each counts for both directions")
    return whole


def _agree(sheet: Sheet, column: str, keys: np.ndarray, values: Floats, what: str) -> None:
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    if (at := first_fault(values != values[first[group]])) is not None:
        earlier = first[group[at]]
        clash = f"{values[at]:g}, but {values[earlier]:g} in row {sheet.rows[earlier]}"
        raise sheet.fault(at, column, f"the same {what} has {clash}; keep one value")
