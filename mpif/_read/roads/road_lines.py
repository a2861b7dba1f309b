"""A layer of lines as a road network. Lines join where they share a vertex, so a bridge joins no road below it."""

from typing import Any

import numpy as np

from mpif_base.arrays import Floats

from ..._core.errors import InputError, import_extra
from ..._core.geometry.coordinates import WGS84, could_be_degrees, named_crs, ruler_for
from ..._core.geometry.graphs import Roads
from ..._core.geometry.units import METRE
from ..gis.shapes import lines_of
from ..remarks import Doubt
from ..tables.roles import Roles
from ..tables.table import Sheet
from .directions import lengths_both_ways
from .joins import doubt_joins
from .osm_tags import other_lines
from .times import stated_speeds


def roads_of_lines(sheet: Sheet, roles: Roles, crs_given: str | None) -> Roads:
    """Return a network with a node at each vertex. A named distance column is spread along each line by length."""
    import networkx as nx

    shapely = import_extra("shapely", "geo", "reading a layer of lines")
    parts, feature = shapely.get_parts(keep_roads(sheet), return_index=True)
    vertices, part = shapely.get_coordinates(parts, return_index=True)
    crs = crs_of_lines(sheet, vertices, crs_given)
    points, node = np.unique(vertices, axis=0, return_inverse=True)
    first = np.flatnonzero((part[1:] == part[:-1]) & (vertices[1:] != vertices[:-1]).any(axis=1))
    tails, heads, row = node.ravel()[first], node.ravel()[first + 1], feature[part[first]]
    ruler = ruler_for(crs, points)
    lengths = ruler.between(points, points).at(tails, heads) * (1000 * ruler.unit_km if ruler.unit_km else 1)
    if (column := roles.stated("distance", sheet.columns)) is not None:
        lengths /= np.bincount(row, lengths)[row]

    graph, weight, speeds = nx.MultiDiGraph(crs=crs), column or "length", stated_speeds(sheet, roles)
    graph.add_nodes_from((at, {"x": x, "y": y}) for at, (x, y) in enumerate(points.tolist()))
    for own, ends in zip(lengths_both_ways(sheet, roles, column)[row].T * lengths, ((tails, heads), (heads, tails))):
        edges = zip(*(each[own < np.inf].tolist() for each in (*ends, own, row)))
        graph.add_edges_from((tail, head, speeds[at] | {weight: length}) for tail, head, length, at in edges)
    sheet.notes.append(f"{len(parts):,} lines as a road network, joined where they share a vertex")
    sheet.notes += doubt_joins(shapely, parts, np.array(sheet.rows)[feature], points, node.ravel(), part, crs)
    roads = Roads(graph)
    roads.units = {} if column or not ruler.unit_km else {weight: METRE}
    return roads


def keep_roads(sheet: Sheet) -> list[Any]:
    """Remove the rows that are no roads from a layer of lines, and return the line of each other row, in Shapely."""
    lines = lines_of(sheet)
    kept = [line for line in lines if line is not None]
    if not kept:
        raise InputError("the lines are empty; export the layer again")
    if len(kept) < len(lines):
        sheet.notes.append(f"left out {len(lines) - len(kept):,} of the features, which are not lines")
        sheet.drop({at for at, line in enumerate(lines) if line is None})
    sheet.drop(others := other_lines(sheet))
    return [line for at, line in enumerate(kept) if at not in others]


def crs_of_lines(sheet: Sheet, vertices: Floats, given: str | None) -> str | None:
    if not np.isfinite(vertices).all():
        raise InputError("the lines have coordinates that are no numbers; export the layer again")
    if sheet.crs is not None or given is not None:
        return named_crs(sheet.crs or given)
    if sheet.usual_crs and not could_be_degrees(vertices):
        raise InputError("the lines are not in longitude and latitude, and state no CRS; give --crs")
    if sheet.may_be_degrees and could_be_degrees(vertices):
        doubt = "the lines have no CRS, and are taken to be in longitude and latitude"
        sheet.notes.append(Doubt(f"{doubt}; confirm with --crs EPSG:4326, or give --crs none for a plane"))
        return WGS84
    return sheet.usual_crs
