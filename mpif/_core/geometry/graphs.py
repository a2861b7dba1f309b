"""Places on a network, with shortest paths between them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from mpif_base.arrays import Floats, Indices

from ..errors import InputError, quoted, some, suggestion
from .backdrop import GAP, Backdrop, Lines, vertices_of
from .coordinates import WGS84, look_like_degrees, named_crs
from .distances import MOST_STORED, Distances
from .paths import Paths, arc_graph, shortest_paths
from .places import LARGEST, Group, Places, Spare, as_ids, as_matrix, as_numbers
from .units import METRE, SECOND, Unit, unit_of_column


class Roads:
    """A NetworkX graph, with GraphML's defaults filled in. If edges are parallel, the shortest one is used."""

    def __init__(self, graph: Any) -> None:
        self.directed = graph.is_directed()
        self.ids = as_ids(graph.nodes, len(graph), "node")
        self.index = {name: position for position, name in enumerate(self.ids)}
        node_default, edge_default = (graph.graph.get(f"{what}_default") or {} for what in ("node", "edge"))
        self.nodes = [node_default | data for _, data in graph.nodes(data=True)]
        self.edges = [
            (self.index[str(tail)], self.index[str(head)], edge_default | data)
            for tail, head, data in graph.edges(data=True)
        ]
        self._given_edges = len(self.edges)
        self.node_attributes = {str(name) for data in self.nodes for name in data}
        self.edge_attributes = {name for *_, data in self.edges for name in data}
        self._stated_crs = graph.graph.get("crs")
        # OSMnx states the CRS, and then these units are certain. A reader may add others.
        self.units: dict[str, Unit | None] = {"length": METRE, "travel_time": SECOND} if self._stated_crs else {}

    def add_nodes(self, points: Floats) -> Indices:
        """Add nodes without attributes to a network whose nodes have coordinates, and return their positions."""
        (known, crs), added = self.located, np.arange(len(points)) + len(self.ids)
        assert known is not None
        self.ids, self.nodes = (*self.ids, *(f"added {node}" for node in added)), self.nodes + [{}] * len(points)
        self.located = np.vstack([known, points]), crs
        return added

    def unit_of(self, weight: str | None) -> Unit | None:
        return None if weight is None else self.units.get(weight) or unit_of_column(str(weight))

    def assume_crs(self, crs: str | None) -> None:
        """Set the CRS of the nodes' x and y, unless the graph states its own."""
        self._stated_crs = self._stated_crs or crs

    def find(self, names: Iterable[object] | None, what: str) -> tuple[Group, Indices]:
        """Return the named nodes as a `Group` and as positions. If `names` is None, return all nodes."""
        listed = self.ids if names is None else list(names)
        ids = as_ids(listed, len(listed), what)
        if not ids:
            raise InputError(f"there is no {what}; give at least one node")
        for name in ids:
            if name not in self.index:
                raise InputError(f"{what} {quoted(name)} is not a node of the graph; {suggestion(name, self.ids, 5)}")
        nodes, points = np.array([self.index[name] for name in ids]), self.located[0]
        found = {role: self.amounts(nodes, role) for role in ("capacity", "load")}
        spare = {role: Spare(role, values) for role, values in found.items() if values is not None}
        return Group(ids, None if points is None else points[nodes], spare=spare), nodes

    @cached_property
    def located(self) -> tuple[Floats | None, str | None]:
        """The nodes' coordinates and their CRS. The coordinates are None unless every node has them."""
        planar, degrees = self._points("x", "y"), self._points("lon", "lat")
        try:
            crs = None if planar is None or self._stated_crs is None else named_crs(self._stated_crs)
        except InputError:
            crs = None
        if crs is None and degrees is not None:
            return degrees, WGS84
        return planar, crs

    def _points(self, east: str, north: str) -> Floats | None:
        try:
            pairs = [data["pos"] if "pos" in data and east == "x" else (data[east], data[north]) for data in self.nodes]
            points = as_numbers(pairs, "coordinates")
        except (KeyError, InputError):
            return None
        return points if points.shape == (len(self.ids), 2) and np.isfinite(points).all() else None

    def course(self, tail: int, head: int, geometry: Any) -> Floats:
        """Return an edge's vertices from the tail to the head. It is straight unless it has a line, as in OSMnx."""
        assert self.located[0] is not None
        ends = self.located[0][[tail, head]]
        if geometry is None or (course := vertices_of(geometry)) is None:
            return ends
        return course if np.abs(course[0] - ends[0]).sum() <= np.abs(course[-1] - ends[0]).sum() else course[::-1]

    def _backdrop(self, places: Indices) -> Backdrop:
        """Return the given edges for a map, without those that were added to reach the places at these nodes."""
        (points, crs), edges, sketch = self.located, self.edges[: self._given_edges], None
        if points is None and self.directed and (points := _sketched(edges, len(self.ids))) is not None:
            sketch, crs = points[places], WGS84 if look_like_degrees(points) else None
        if points is None:
            return Backdrop()
        straight = {frozenset(ends): (*ends, -1) for *ends, data in edges if "geometry" not in data}
        vertices = np.vstack([points, GAP])[np.array(list(straight.values()), np.int64).ravel()]
        curves = [data["geometry"] for *_, data in edges if "geometry" in data]
        return Backdrop(roads=Lines(curves, crs, vertices), sketch=sketch)

    def amounts(self, nodes: Indices, attribute: str | None) -> list[Any] | None:
        """Return each node's value of the attribute, with 0 where it is missing, or None if no node has it."""
        if not any(attribute in self.nodes[node] for node in nodes):
            return None
        return [self.nodes[node].get(attribute, 0) for node in nodes]

    def places(
        self, clients: Group, client_nodes: Indices, sites: Group, site_nodes: Indices, weight: str | None
    ) -> Places:
        """Build places with shortest-path distances. Several clients or sites may share a node."""
        weight = weight or self.usual_weight()
        graph = arc_graph(len(self.ids), self.arcs(weight), self.directed)
        service: Distances = Paths(graph, client_nodes, site_nodes)
        links: Distances = Paths(graph, site_nodes, site_nodes)
        if len(self.ids) * len(site_nodes) <= MOST_STORED:
            paths = shortest_paths(graph, site_nodes)
            service = as_matrix(paths[client_nodes], clients.ids, sites.ids, "distance")
            links = as_matrix(paths[site_nodes], sites.ids, sites.ids, "link distance")
        notes = (f"edge lengths: {weight or 'each edge counts 1'}",)
        dead_ends = self._dead_ends(graph, clients, client_nodes, sites, site_nodes)
        unit = self.unit_of(weight)
        crs, backdrop = self.located[1], self._backdrop(np.append(client_nodes, site_nodes))
        return Places(clients, sites, service, links, crs, notes, (), dead_ends, unit, unit, backdrop=backdrop)

    def usual_weight(self) -> str | None:
        weight = next((name for name in ("weight", "length", "distance") if name in self.edge_attributes), None)
        if weight is None and self.edge_attributes:
            raise InputError(f"say which edge attribute is the length; {suggestion('', sorted(self.edge_attributes))}")
        return weight

    def arcs(self, weight: str | None) -> dict[tuple[int, int], float]:
        arcs: dict[tuple[int, int], float] = {}
        for tail, head, data in self.edges:
            given = 1 if weight is None else data.get(weight)
            try:
                length = float(given)
            except (TypeError, ValueError):
                length = np.nan
            if not (0 <= length <= LARGEST or length == np.inf):
                edge = f"{self.ids[tail]}–{self.ids[head]}"
                raise InputError(
                    f"the {weight} of edge {edge} is {quoted(given)}; give a number, 0 or more, up to 1e100"
                )
            arcs[tail, head] = min(length, arcs.get((tail, head), np.inf))
        return arcs

    def _dead_ends(
        self,
        graph: Any,
        clients: Group,
        client_nodes: Indices,
        sites: Group,
        site_nodes: Indices,
    ) -> str:
        """Name the clients and sites that are cut off from the largest strongly connected component."""
        from scipy.sparse.csgraph import breadth_first_order, connected_components

        part = connected_components(graph, self.directed, "strong")[1]
        centre = int((part == np.bincount(part).argmax()).argmax())
        findings = []
        for way, group, nodes, words in (
            (graph.T, clients, client_nodes, "from client {} to its main part"),
            (graph, sites, site_nodes, "from its main part to site {}"),
        ):
            reached = np.isin(nodes, breadth_first_order(way, centre, self.directed, return_predecessors=False))
            if not reached.all():
                findings.append(words.format(some([group.ids[at] for at in np.flatnonzero(~reached)], 8)))
        return f"the network has dead ends: there is no way {', nor '.join(findings)}" if findings else ""


def _sketched(edges: list[tuple[int, int, Any]], count: int) -> Floats | None:
    """Put nodes without coordinates at the ends of their edges' lines, and the few others among their neighbours."""
    points = np.full((count, 2), np.nan)
    for tail, head, data in edges:
        if "geometry" in data and (course := vertices_of(data["geometry"])) is not None:
            points[[tail, head]] = course[[0, -1]]
    if (unknown := np.isnan(points[:, 0])).mean() > 0.25:
        return None
    ends = np.array([pair for tail, head, _ in edges for pair in ((tail, head), (head, tail))])
    points[unknown], degrees = np.nanmean(points, axis=0), np.bincount(ends[:, 0], minlength=count)
    for _ in range(20):
        sums = np.column_stack([np.bincount(ends[:, 0], axis[ends[:, 1]], count) for axis in points.T])
        points[unknown & (degrees > 0)] = (sums / np.maximum(degrees, 1)[:, None])[unknown & (degrees > 0)]
    return points


def graph_places(
    graph: Any,
    weight: str | None,
    clients: Iterable[object] | None,
    sites: Iterable[object] | None,
    settings: Mapping[str, Any],
) -> tuple[Places, dict[str, Any]]:
    """Return the places at these nodes, and the settings with the demands and costs that the nodes state."""
    roads, given = Roads(graph), dict(settings)
    at_clients, at_sites = roads.find(clients, "client"), roads.find(sites, "site")
    for setting, usual, (_, nodes) in (("demands", "demand", at_clients), ("costs", "cost", at_sites)):
        attribute = given.get(setting, usual)
        if isinstance(attribute, str) and (amounts := roads.amounts(nodes, attribute)) is not None:
            given[setting] = amounts
    return roads.places(*at_clients, *at_sites, weight), given
