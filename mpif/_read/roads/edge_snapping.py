"""Put places at the nearest point of an edge in a network's main component. The edge is split there."""

import itertools
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from mpif_base.arrays import Flags, Floats, Indices

from ..._core.errors import InputError, import_extra
from ..._core.geometry.coordinates import in_degrees
from ..._core.geometry.graphs import Roads
from ..._core.geometry.paths import arc_graph


class _Road(NamedTuple):
    """One stretch of road, with its length in each direction. That is infinite against a one-way street."""

    tail: int
    head: int
    course: Floats
    lengths: list[float]
    is_main: bool  # whether it lies within the largest strongly connected component


def split_edges(roads: Roads, spots: Floats, weight: str | None) -> tuple[Indices, Flags]:
    """Add a node at the nearest point of a road to each spot. Spots are in the nodes' CRS.

    Return these nodes, and for each spot whether a road outside the main component is nearer.
    """
    shapely, stretches = import_extra("shapely", "geo", "snapping to edges"), _stretches(roads, weight)
    main = np.flatnonzero([road.is_main for road in stretches])
    if not len(main):
        raise InputError("the network has no roads that lead there and back; give a larger one, or --snap node")
    scale = np.array([np.cos(np.radians(spots[:, 1].mean())) if in_degrees(roads.located[1]) else 1.0, 1.0])
    which = np.repeat(np.arange(len(stretches)), [len(road.course) for road in stretches])
    lines = shapely.linestrings(np.vstack([road.course for road in stretches]) * scale, indices=which)
    points = shapely.points(spots[:, :2] * scale)
    nearest = main[shapely.STRtree(lines[main]).query_nearest(points, all_matches=False)[1]]
    ways = shapely.distance(points, lines[nearest])
    nearer = shapely.STRtree(np.delete(lines, main)).query(points, "dwithin", 0.99 * ways)[0]
    along = np.nan_to_num(shapely.line_locate_point(lines[nearest], points, normalized=True))
    nodes = roads.add_nodes(
        shapely.get_coordinates(shapely.line_interpolate_point(lines[nearest], along, normalized=True)) / scale
    )

    stops = defaultdict(list)
    for road, share, node in zip(nearest.tolist(), along.tolist(), nodes.tolist()):
        stops[road].append((share, node))
    for at, own in stops.items():
        tail, head, _, (forward, backward), _ = stretches[at]
        for (start, one), (end, other) in itertools.pairwise([(0.0, tail), *sorted(own), (1.0, head)]):
            for ends, length in (((one, other), forward), ((other, one), backward)):
                if length < np.inf or start == end:
                    roads.edges.append((*ends, {weight: (end - start) * length if end > start else 0.0}))
    return nodes, np.isin(np.arange(len(spots)), nearer) & (ways > 0)


def add_access(roads: Roads, nodes: Indices, spots: Floats, ways: Floats, weight: str | None) -> Indices:
    """Add a node at each spot, with a two-way edge of this length to its node on the road. Return the new nodes."""
    doors = roads.add_nodes(spots[:, :2])
    for door, node, way in zip(doors.tolist(), nodes.tolist(), ways.tolist()):
        roads.edges += [(door, node, {weight: way}), (node, door, {weight: way})]
    return doors


def _stretches(roads: Roads, weight: str | None) -> list[_Road]:
    """Return the network's roads. Opposite edges on one course make one road."""
    from scipy.sparse.csgraph import connected_components

    part = connected_components(
        arc_graph(len(roads.ids), roads.arcs(weight), roads.directed), roads.directed, "strong"
    )[1]
    main, found = (part == np.bincount(part).argmax()).tolist(), dict[Any, _Road]()
    for tail, head, data in roads.edges:
        if (length := float(data[weight])) < np.inf:
            low, high = sorted((tail, head))
            course = roads.course(low, high, data.get("geometry"))
            road = _Road(low, high, course, [np.inf, np.inf], main[tail] and main[head])
            road = found.setdefault((low, high, course.tobytes()), road)
            for direction in [int(tail > head)] if roads.directed else [0, 1]:
                road.lengths[direction] = min(road.lengths[direction], length)
    return list(found.values())
