"""The clients and sites of a problem: their ids, the distances between them, and where they are."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .distances import Distances, Floats, Indices, Measured, Stored, shortest_paths
from .errors import InputError, first_fault, quoted, suggestion

LARGEST = 1e100  # products and sums of amounts up to this stay finite


@dataclass(frozen=True, eq=False)
class Group:
    """The clients, or the sites."""

    ids: tuple[str, ...]
    points: Floats | None = None
    columns: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # the user's own, carried to outputs

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.ids)}


@dataclass(frozen=True, eq=False)
class Places:
    clients: Group
    sites: Group
    service: Distances
    links: Distances | None  # None when nothing says how far apart the sites are
    geographic: bool = False  # points are (lon, lat)
    notes: tuple[str, ...] = ()  # how the input was understood

    def find_sites(self, names: Iterable[str], role: str) -> Indices:
        index = self.sites.index
        for name in names:
            if name not in index:
                raise InputError(f"{role} {quoted(name)} is not a site; {suggestion(name, index, most=5)}")
        return np.array([index[name] for name in names], dtype=np.int64)


def as_ids(names: Iterable[object] | None, count: int, what: str) -> tuple[str, ...]:
    ids = tuple(str(name) for name in (range(count) if names is None else names))
    if len(ids) != count:
        raise InputError(f"there are {len(ids)} {what} ids for {count} {what}s; give one for each")
    if len(set(ids)) < count:
        raise InputError(f"the {what} id {quoted(Counter(ids).most_common(1)[0][0])} repeats; make ids unique")
    return ids


def as_numbers(values: Any, what: str) -> Floats:
    """A read-only copy."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numbers, in rows of equal length") from None
    array.flags.writeable = False
    return array


def as_amounts(values: Any, ids: Sequence[str], what: str) -> Floats:
    """One demand or cost for each id, from a number, a sequence or a mapping by id."""
    if isinstance(values, Mapping):
        named = {str(name): value for name, value in values.items()}
        if odd := sorted(named.keys() ^ set(ids)):
            raise InputError(f"the {what}s and the ids differ in {quoted(odd[0])}; give one {what} for each id")
        values = [named[name] for name in ids]
    amounts = as_numbers(values, f"{what}s")
    if amounts.ndim == 0:
        amounts = as_numbers(np.full(len(ids), amounts), what)
    if amounts.shape != (len(ids),):
        raise InputError(f"{what}s have shape {amounts.shape}; give one number, or a list of {len(ids)}")
    if (at := first_fault(~((amounts >= 0) & (amounts <= LARGEST)))) is not None:
        raise InputError(f"the {what} of {quoted(ids[at])} is {amounts[at]}; give a number from 0 to 1e100")
    return amounts


def as_matrix(values: Any, rows: Sequence[str], columns: Sequence[str], what: str) -> Stored:
    matrix = as_numbers(values, f"{what}s")
    if matrix.shape != (len(rows), len(columns)):
        raise InputError(f"{what}s have shape {matrix.shape}; give {len(rows)} rows of {len(columns)}")
    if (at := first_fault(~((matrix >= 0) & ((matrix <= LARGEST) | (matrix == np.inf))))) is not None:
        row, column = divmod(at, len(columns))
        raise InputError(
            f"the {what} from {quoted(rows[row])} to {quoted(columns[column])} is {matrix[row, column]}; "
            "give a number from 0 to 1e100, or inf where there is no way"
        )
    return Stored(matrix)


def links_among_clients(clients: Group, sites: Group, service: Stored) -> Stored | None:
    """If every site is also a client, the service distances say how far apart the sites are."""
    if clients.ids == sites.ids:
        return service
    if all(name in clients.index for name in sites.ids):
        return Stored(service.values[[clients.index[name] for name in sites.ids]])
    return None


def matrix_places(distances: Any, client_ids: Any = None, site_ids: Any = None, links: Any = None) -> Places:
    if hasattr(distances, "columns"):  # a labelled frame
        client_ids = distances.index if client_ids is None else client_ids
        site_ids = distances.columns if site_ids is None else site_ids
    matrix = as_numbers(distances, "distances")
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(f"distances have shape {matrix.shape}; give a row for each client, a column for each site")
    square = matrix.shape[0] == matrix.shape[1]
    if square:
        client_ids = site_ids if client_ids is None else client_ids
        site_ids = client_ids if site_ids is None else site_ids
    clients = Group(as_ids(client_ids, matrix.shape[0], "client"))
    sites = Group(as_ids(site_ids, matrix.shape[1], "site"))
    service = as_matrix(matrix, clients.ids, sites.ids, "distance")
    if links is not None:
        return Places(clients, sites, service, as_matrix(links, sites.ids, sites.ids, "link distance"))
    comparable = square or (client_ids is not None and site_ids is not None)
    return Places(clients, sites, service, links_among_clients(clients, sites, service) if comparable else None)


def point_group(points: Any, ids: Any, what: str, geographic: bool) -> Group:
    array = as_numbers(points, f"{what} coordinates")
    if array.ndim != 2 or not array.size or (geographic and array.shape[1] != 2):
        raise InputError(f"{what} coordinates have shape {array.shape}; give one (x, y) pair for each {what}")
    names = as_ids(ids, len(array), what)
    in_range = np.abs(array) <= ([180, 90] if geographic else LARGEST)
    if (at := first_fault(np.count_nonzero(~in_range, axis=1) > 0)) is not None:
        rule = "are (lon, lat) swapped, or projected?" if geographic else "give finite coordinates"
        raise InputError(f"{what} {quoted(names[at])} is at {array[at].tolist()}, which is out of range; {rule}")
    return Group(names, array)


def point_places(clients: Group, sites: Group, geographic: bool, links: Any = None) -> Places:
    assert clients.points is not None and sites.points is not None
    if clients.points.shape[1] != sites.points.shape[1]:
        raise InputError("clients and sites have different numbers of coordinates; give both the same")
    between: Distances = Measured(sites.points, sites.points, geographic)
    if links is not None:
        between = as_matrix(links, sites.ids, sites.ids, "link distance")
    return Places(clients, sites, Measured(clients.points, sites.points, geographic), between, geographic)


def graph_places(graph: Any, weight: str | None, clients: Any, sites: Any, links: Any = None) -> Places:
    """Shortest paths from each client to each site. Of parallel edges the shortest counts."""
    ids = as_ids(graph.nodes, len(graph), "node")
    index = {name: position for position, name in enumerate(ids)}
    if weight is None:
        names = {name for *_, data in graph.edges(data=True) for name in data}
        weight = next((name for name in ("weight", "length", "distance") if name in names), None)
        if weight is None and names:
            raise InputError(f"say which edge attribute is the length; {suggestion('', sorted(names))}")
    arcs: dict[tuple[int, int], float] = {}
    for tail, head, data in graph.edges(data=True):
        given = 1 if weight is None else data.get(weight)
        try:
            length = float(given)
        except (TypeError, ValueError):
            length = np.nan
        if not length >= 0:
            raise InputError(f"the {weight} of edge {tail}–{head} is {quoted(given)}; give a number, 0 or more")
        arc = index[str(tail)], index[str(head)]
        arcs[arc] = min(length, arcs.get(arc, np.inf))
    points, geographic = _node_points(graph)

    def group(chosen: Any, what: str) -> tuple[Group, Indices]:
        listed = ids if chosen is None else list(chosen)
        names = as_ids(listed, len(listed), what)
        if not names:
            raise InputError(f"there is no {what}; give at least one node")
        for name in names:
            if name not in index:
                raise InputError(f"{what} {quoted(name)} is not a node of the graph; {suggestion(name, ids, 5)}")
        nodes = np.array([index[name] for name in names])
        return Group(names, None if points is None else points[nodes]), nodes

    (client_group, client_nodes), (site_group, site_nodes) = group(clients, "client"), group(sites, "site")
    paths = shortest_paths(len(ids), arcs, site_nodes, graph.is_directed())
    service = as_matrix(paths[client_nodes], client_group.ids, site_group.ids, "distance")
    between = as_matrix(paths[site_nodes] if links is None else links, site_group.ids, site_group.ids, "link distance")
    notes = (f"edge lengths: {weight or 'each edge counts 1'}",)
    return Places(client_group, site_group, service, between, geographic, notes)


def node_amounts(graph: Any, places: Places, attributes: Mapping[str, str | None]) -> dict[str, list[Any]]:
    """`demands` and `costs` from the node attributes so named, where any node has them. Other nodes count 0."""
    nodes = {str(node): data for node, data in graph.nodes(data=True)}
    ids = {"demands": places.clients.ids, "costs": places.sites.ids}
    return {
        key: [nodes[node].get(name, 0) for node in ids[key]]
        for key, name in attributes.items()
        if any(name in nodes[node] for node in ids[key])
    }


def _node_points(graph: Any) -> tuple[Floats | None, bool]:
    """Where to draw the nodes, if they all say, and whether that is in degrees."""
    for x, y in (("x", "y"), ("lon", "lat")):
        try:
            pairs = [data["pos"] if "pos" in data else (data[x], data[y]) for _, data in graph.nodes(data=True)]
            points = as_numbers(pairs, "coordinates")
        except (KeyError, InputError):
            continue
        if points.shape == (len(graph), 2) and np.isfinite(points).all():
            return points, x == "lon" or "4326" in str(graph.graph.get("crs", ""))
    return None, False
