"""A road network as a table that names the two nodes of each road. The table may be a layer that draws them too."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpif_base.arrays import Floats

from ..._core.errors import import_extra
from ..._core.geometry.graphs import Roads
from ..._core.geometry.units import METRE, Unit
from ..tables.layout import Ends
from ..tables.roles import Roles
from ..tables.table import Sheet
from .directions import lengths_both_ways, reverse_of
from .road_lines import crs_of_lines
from .times import stated_speeds


def roads_of_edges(
    sheet: Sheet, roles: Roles, ends: Ends, unit: Unit | None, lines: Sequence[Any], crs_given: str | None
) -> Roads:
    """A road is two-way, unless it is marked one-way or the way back has a row of its own. `lines` may be empty."""
    import networkx as nx

    edges = list(zip(sheet.ids(ends.first, unique=False), sheet.ids(ends.second, unique=False)))
    graph, attributes = nx.MultiDiGraph(), list[dict[str, Any]](stated_speeds(sheet, roles))
    graph.add_nodes_from(node for edge in edges for node in edge)
    if lines:
        shapely = import_extra("shapely", "geo", "reading a layer of lines")
        courses = [shapely.get_coordinates(shapely.line_merge(line)) for line in lines]
        graph.graph["crs"] = crs_of_lines(sheet, np.vstack(courses), crs_given)
        nx.set_node_attributes(graph, _positions(edges, courses))
        attributes = [own | {"geometry": course} for own, course in zip(attributes, courses)]
    listed = set() if reverse_of(sheet, str(ends.distance)) else set(edges)
    lengths = lengths_both_ways(sheet, roles, ends.distance).tolist()
    for (tail, head), (forward, backward), own in zip(edges, lengths, attributes):
        if forward < np.inf:
            graph.add_edge(tail, head, **own | {"length": forward})
        if backward < np.inf and ((head, tail) not in listed or forward == np.inf):
            graph.add_edge(head, tail, **own | {"length": backward})
    roads = Roads(graph)
    roads.units = {
        "length": unit or (METRE if lines and ends.distance == "length" and "osmid" in sheet.columns else None)
    }
    return roads


def _positions(edges: Sequence[tuple[str, str]], courses: Sequence[Floats]) -> dict[str, dict[str, float]]:
    """Put each node at an end of its lines. A line may be drawn backwards, which the other lines at its nodes show."""
    tips = [(tuple(course[0].tolist()), tuple(course[-1].tolist())) for course in courses]
    votes = Counter((node, tip) for edge, own in zip(edges, tips) for node in edge for tip in own)
    positions: dict[str, dict[str, float]] = {}
    for edge, own in zip(edges, tips):
        forwards, backwards = (sum(votes[pair] for pair in zip(edge, order)) for order in (own, own[::-1]))
        placed = own if forwards >= backwards else own[::-1]
        positions |= {node: {"x": x, "y": y} for node, (x, y) in zip(edge, placed)}
    return positions
