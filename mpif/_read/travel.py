"""Distances given outright: a long table of pairs, a labelled matrix, or a road network."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.distances import Floats
from .._core.errors import InputError, first_fault, quoted, some
from .._core.memory import require_memory
from .numbers import read_numbers
from .roles import Roles, describe, is_role_name
from .table import Sheet, is_row_counter, is_unnamed

_TOTALS = ("total", "totals", "sum", "grand total")


class Pairs(NamedTuple):
    rows: Sequence[str]
    columns: Sequence[str]
    values: Floats  # infinite for a missing pair
    demands: dict[str, float] | None = None
    costs: dict[str, float] | None = None

    def select(self, rows: Sequence[str], columns: Sequence[str], notes: list[str]) -> Floats:
        """The distances between these ids, in this order."""
        places = []
        for wanted, listed in ((rows, self.rows), (columns, self.columns)):
            index, strangers = {name: at for at, name in enumerate(listed)}, sorted(set(listed) - set(wanted))
            if strangers and (absent := [name for name in wanted if name not in index]):
                raise InputError(
                    f"it names {some([quoted(name) for name in strangers], 2)} but never "
                    f"{some([quoted(name) for name in absent], 2)}; make the ids agree (see --column id=NAME), "
                    "with clients in the rows of a matrix"
                )
            if strangers:
                notes.append(f"left out {some(strangers, 3)}, which the points do not list")
            places.append([index.get(name, -1) for name in wanted])
        require_memory(24.0 * len(rows) * len(columns), f"{len(rows):,} × {len(columns):,} distances")
        return np.pad(self.values, ((0, 1), (0, 1)), constant_values=np.inf)[np.ix_(*places)]


def pair_columns(sheet: Sheet, roles: Roles) -> dict[str, str] | None:
    """The two ends and the distance, if this is a long table or an edge list."""
    for ends in (("client", "site"), ("from", "to")):
        first, second = (roles.find(end, sheet.columns) for end in ends)
        if first and second:
            others = [name for name in sheet.columns if name not in (first, second)]
            distance = roles.find("distance", others)
            if ends[0] == "from":
                distance = distance or next((name for name in others if name.lower() in ("weight", "cost")), None)
            if distance:
                return {ends[0]: first, ends[1]: second, "distance": distance}
    return None


def read_travel(sheet: Sheet, roles: Roles, direct: bool = False) -> Any:
    """Pairs, or a NetworkX graph for an edge list. With `direct`, edges are pairs too."""
    used = pair_columns(sheet, roles)
    if used is None:
        return _matrix(sheet)
    first, second, _ = used.values()
    # Edges whose starts are never ends join clients to sites, and a path through a third place would be a misread.
    if "from" in used and not direct and set(sheet.columns[first]) & set(sheet.columns[second]):
        return _edge_list(sheet, roles, used)
    return _long_table(sheet, roles, used)


def _long_table(sheet: Sheet, roles: Roles, used: dict[str, str]) -> Pairs:
    first, second, distance = used.values()
    others = [name for name in sheet.columns if name not in used.values()]
    amounts = {role: name for role in ("demand", "cost") if (name := roles.find(role, others))}
    if "cost" in amounts and not roles.stated("cost", others):
        del amounts["cost"]  # beside a distance, a cost is more likely the trip's than the site's
    sheet.notes.append(describe(used | amounts) + ("" if "demand" in amounts else "; no demand column: 1 each"))
    ends = {"demand": sheet.ids(first, unique=False), "cost": sheet.ids(second, unique=False)}
    rows, columns = ({name: at for at, name in enumerate(dict.fromkeys(names))} for names in ends.values())
    require_memory(32.0 * len(rows) * len(columns), f"{len(rows):,} clients and {len(columns):,} sites")
    lengths, *figures = read_numbers(sheet, [distance, *amounts.values()], blank=np.inf)

    values = np.full((len(rows), len(columns)), np.inf)
    cells = np.array([rows[client] * len(columns) + columns[site] for client, site in zip(*ends.values())])
    _agree(sheet, distance, cells, lengths, "pair")
    values.flat[cells] = lengths
    found = {}
    for (role, name), numbers in zip(amounts.items(), figures):
        if (at := first_fault(np.isinf(numbers))) is not None:
            raise sheet.fault(at, name, f"the {role} is missing; write it in every row")
        _agree(sheet, name, np.array(ends[role]), numbers, "client" if role == "demand" else "site")
        found[f"{role}s"] = dict(zip(ends[role], numbers.tolist()))
    return Pairs(list(rows), list(columns), values, **found)


def _agree(sheet: Sheet, column: str, keys: np.ndarray, values: Floats, what: str) -> None:
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    if (at := first_fault(values != values[first[group]])) is not None:
        earlier = first[group[at]]
        clash = f"{values[at]:g}, but {values[earlier]:g} in row {sheet.rows[earlier]}"
        raise sheet.fault(at, column, f"the same {what} has {clash}; keep one value")


def _matrix(sheet: Sheet) -> Pairs:
    names = list(sheet.columns)
    if len(names) > 2 and is_row_counter(names[0], sheet.columns[names[0]]):
        labels = sheet.columns[names[1]]
        if (
            is_unnamed(names[1])
            or is_role_name(names[1])
            or any(label[:1].isalpha() for label in labels if label != "inf")
        ):
            del names[0]
    sites = names[1:]
    if not sites or any(is_role_name(name) and len(name) > 1 for name in sites) or _has_no_header(sheet, names):
        raise InputError(
            f"cannot tell what the columns {some([quoted(name) for name in sheet.columns], 12)} hold; a table needs a "
            "header with x and y, lat and lon, or client, site and distance: name them with --column ROLE=NAME"
        )
    for name in sites:
        if is_unnamed(name) or " (again, " in name:
            raise InputError(f"the column {quoted(name)} of this matrix has no site id of its own; give it one")
    if sheet.short_row is not None:
        raise InputError(f"row {sheet.short_row}: the matrix row is cut short; write inf where there is no way")
    try:
        values = np.column_stack(read_numbers(sheet, sites, blank=np.inf))
    except InputError as error:
        raise InputError(f"{error} (read as a matrix; if it is not one, see --column ROLE=NAME)") from None
    clients = sheet.ids(names[0])
    if clients[-1].lower() in _TOTALS or sites[-1].lower() in _TOTALS:
        raise InputError("the last row or column of this matrix holds totals, not a place; remove it")
    shape = f"a matrix of {len(clients):,} clients in rows, and the sites {some(sites, 3)} in columns"
    sheet.notes.append(f"{shape} (if it is no matrix, see --column)")
    return Pairs(clients, sites, values)


def _has_no_header(sheet: Sheet, names: list[str]) -> bool:
    """A matrix's corner is empty or says what the rows are. A number or an id there starts a row of data."""
    corner, numeric = names[0], all(name.lstrip("-")[:1].isdigit() for name in names[1:])
    if is_unnamed(corner) or is_role_name(corner):
        return False
    return numeric and not set(names[1:]) <= set(sheet.columns[corner])


def _edge_list(sheet: Sheet, roles: Roles, used: dict[str, str]) -> Any:
    """Roads run both ways, unless marked one-way or listed the other way too."""
    import networkx as nx

    oneway = roles.find("oneway", sheet.columns)
    tails, heads = sheet.ids(used["from"], unique=False), sheet.ids(used["to"], unique=False)
    (lengths,) = read_numbers(sheet, [used["distance"]])
    graph, listed = nx.MultiDiGraph(), set(zip(tails, heads))
    for at, (tail, head, length) in enumerate(zip(tails, heads, lengths.tolist())):
        answer = sheet.columns[oneway][at].lower() if oneway else ""
        if oneway and answer not in ("", "no", "false", "0", "yes", "true", "1"):
            raise sheet.fault(at, oneway, f"{quoted(answer)} is neither yes nor no; write one of them")
        graph.add_edge(tail, head, length=length)
        if answer not in ("yes", "true", "1") and (head, tail) not in listed:
            graph.add_edge(head, tail, length=length)
    sheet.notes.append(describe(used | {"oneway": oneway}) + "; a road network, so distances are shortest paths")
    return graph


def parse_graphml(text: str) -> Any:
    import networkx as nx

    if "<!ENTITY" in text:
        raise InputError("this XML defines entities, which GraphML does not need; export it again")
    try:
        with warnings.catch_warnings(action="ignore"):
            return nx.parse_graphml(text.lstrip(), force_multigraph=True)
    except Exception as error:  # NetworkX lets the errors of its parser and converters through
        raise InputError(f"this is not sound GraphML ({str(error)[:100]!r}); export it again") from None
