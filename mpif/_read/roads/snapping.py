"""Put places on a road network. Each place is at the node that its id names, or else is snapped to the roads."""

import dataclasses
from typing import Any

import numpy as np

from mpif_base.arrays import Floats, Indices

from ..._core.errors import InputError, number, quoted, some
from ..._core.geometry.coordinates import WGS84, Ruler, convert, could_be_degrees, in_degrees, ruler_for
from ..._core.geometry.graphs import Roads
from ..._core.geometry.measured import on_sphere
from ..._core.geometry.places import Group, Places
from ..remarks import Doubt
from ..tables.roles import Roles
from .edge_snapping import add_access, split_edges
from .times import RoadSpeeds, add_times

SNAPS = "node", "edge", "door"  # "door" is "edge" with the straight way from each place to its road counted
BY_ID_OR_EDGE = "id or edge"  # the default for lines that name their nodes
NEAR_KM, FAR_KM = 0.25, 0.5  # "far" is twice the median edge length, clipped to this range if the unit is known


def on_network(
    roads: Roads,
    clients: Group | None,
    sites: Group | None,
    crs: str | None,
    roles: Roles,
    notes: list[str],
    snap: str | None = None,
    pace: RoadSpeeds | None = None,
) -> tuple[Places, dict[str, Any]]:
    """Return the places with their distances along the roads, and the demands and costs that the nodes state.

    If no clients are listed, every node is a client. The same holds for the sites.
    """
    weight = roles.stated("distance", roads.edge_attributes) or roads.usual_weight()
    if not roads.directed and any(str(data.get("oneway")).lower() in ("true", "yes") for *_, data in roads.edges):
        notes.append(Doubt("the graph is undirected, so its one-way streets run both ways; give a directed graph"))
    listed = {"place": clients} if sites is clients else {"client": clients, "site": sites}
    weight, walk = add_times(roads, weight, pace, notes) if pace else weight, pace.walk if pace else None
    if walk and snap == "node":
        raise InputError("--walk counts the way to the nearest point of a road; leave out --snap node")
    snap = "door" if walk else snap
    if snap == BY_ID_OR_EDGE:
        groups = [group for group in listed.values() if group is not None and group.points is not None]
        by_id = len(groups) < len(listed) or all(_stand_at_their_nodes(roads, group, crs) for group in groups)
        snap = "node" if by_id else "edge"
    if snap in (None, "node"):
        located = [_locate(roads, group, crs, what, notes) for what, group in listed.items()]
    else:
        located = _on_edges(roads, listed, crs, weight, snap == "door", walk, notes)
    (client_group, client_nodes, clients_named), (site_group, site_nodes, sites_named) = located[0], located[-1]
    places = roads.places(client_group, client_nodes, site_group, site_nodes, weight)
    places = dataclasses.replace(places, timed_at=pace and (pace.speed, pace.walk))
    if places.dead_ends and not (clients_named and sites_named):
        remedy = "move those places, keep only the network's largest connected part, or give --snap edge"
        notes.append(Doubt(f"some places stand at a piece of road that is cut off ({places.dead_ends}); {remedy}"))

    settings = {}
    for role, nodes, named in (("demand", client_nodes, clients_named), ("cost", site_nodes, sites_named)):
        if named and (amounts := roads.amounts(nodes, roles.find(role, roads.node_attributes))) is not None:
            settings[f"{role}s"] = amounts
    if all(group is not None and group.points is not None for group in (clients, sites)):
        return dataclasses.replace(places, crs=crs), settings

    def at_nodes(group: Group, nodes: Indices) -> Group:
        return dataclasses.replace(group, points=None if roads.located[0] is None else roads.located[0][nodes])

    drawn = at_nodes(client_group, client_nodes)
    return dataclasses.replace(
        places, clients=drawn, sites=drawn if sites is clients else at_nodes(site_group, site_nodes)
    ), settings


def _locate(
    roads: Roads, listed: Group | None, crs: str | None, what: str, notes: list[str]
) -> tuple[Group, Indices, bool]:
    """Return the group, the node of each place, and whether the places are identified with those nodes by their ids."""
    if listed is None:
        return *roads.find(None, what), True
    if (nodes_named := listed.spare_values("node")) is not None:
        return listed, np.array([roads.index[name] for name in nodes_named]), False
    can_snap = listed.points is not None and roads.located[0] is not None
    named = sum(name in roads.index for name in listed.ids) if listed.named else 0
    if can_snap and named < len(listed.ids):
        if named:
            notes.append(f"only {named:,} of the {what}s' ids name nodes, so all go by their coordinates")
        return listed, _snap(roads, listed, crs, what, notes), False
    if listed.points is not None and not can_snap and not all(name in roads.index for name in listed.ids):
        raise InputError(
            f"the nodes have no coordinates for the {what}s to snap to; "
            f"give each node x and y, or give the {what}s the nodes' ids"
        )
    nodes = roads.find(listed.ids, what)[1]
    if not listed.named:
        notes.append(Doubt(f"the {what}s have no ids, so their row numbers are taken for nodes; see --column id=NAME"))
    elif can_snap and (farthest := _farthest_from_its_node(roads, listed, crs)):
        doubt = f"{what} {farthest[0]} is taken for the node with its id, which is {farthest[1]} away"
        notes.append(Doubt(f"{doubt}; to go by the coordinates, give --column id=none"))
    return listed, nodes, True


def _on_edges(
    roads: Roads,
    listed: dict[str, Group | None],
    crs: str | None,
    weight: str | None,
    to_doors: bool,
    walk: float | None,
    notes: list[str],
) -> list[tuple[Group, Indices, bool]]:
    """Do what `_locate` does for each group, but put the places on edges. They are split for all the places at once."""
    groups = {what: group for what, group in listed.items() if group is not None and group.points is not None}
    if len(groups) < len(listed) or roads.located[0] is None or weight is None:
        needs = "coordinates for the clients, the sites and the nodes, and a length for each edge"
        remedy = "give those, or leave out --walk" if walk else "give those, or --snap node"
        raise InputError(f"snapping to edges needs {needs}; {remedy}")
    placed = [_side_by_side(roads, group, crs) for group in groups.values()]
    spots, ruler = np.vstack([each[0][:, :2] for each in placed]), placed[0][2]
    far, (nodes, stranded) = _far(roads, placed[0][1], ruler), split_edges(roads, spots, weight)
    ways = _ways(ruler, spots, roads.located[0][nodes])
    if to_doors:
        nodes = add_access(roads, nodes, spots, _as_weights(ways, ruler, roads, weight, walk), weight)
    first = len(placed[0][0])
    moved = "the nearest points of roads; that way is " + ("added" if to_doors else "not added (--snap door adds it)")
    for (what, group), own in zip(groups.items(), np.split(ways, [first])):
        _remark_on_ways(group, what, own, moved, ruler, far, notes)
    for (what, group), away in zip(groups.items(), np.split(stranded, [first])):
        if away.any():
            names = some([quoted(group.ids[at]) for at in np.flatnonzero(away)], 3)
            doubt = f"the road nearest to {what} {names} is cut off, so the {what} is moved to the main network"
            other = "" if walk else f", or give --snap node to keep the {what} on it"
            notes.append(Doubt(f"{doubt}; join that road to the others{other}"))
    return [(group, own, False) for group, own in zip(groups.values(), np.split(nodes, [first]))]


def _as_weights(ways: Floats, ruler: Ruler, roads: Roads, weight: str, walk: float | None) -> Floats:
    """Convert the straight ways to the roads into the unit of the edges."""
    unit = roads.unit_of(weight)
    if walk and unit and ruler.unit_km:
        return ways * (3600 / unit.size) / (walk / ruler.unit_km)
    if walk:
        raise InputError("--walk needs the lengths of the ways to the roads; say with --crs what x and y are")
    if (unit.is_time if unit else weight != roads.usual_weight()) or (unit is None) != (ruler.unit_km is None):
        remedy = "give --walk, or --snap edge" if unit and unit.is_time else "give --snap edge"
        raise InputError(f"the way to a road is a length, which cannot be added to {quoted(weight)}; {remedy}")
    return ways * (ruler.unit_km / unit.size if unit and ruler.unit_km else 1)


def _remark_on_ways(
    group: Group, what: str, ways: Floats, moved: str, ruler: Ruler, far: float, notes: list[str], more: str = ""
) -> None:
    longest = f"{_in_words(ways.max(), ruler)}, for {quoted(group.ids[ways.argmax()])}"
    notes.append(f"the {what}s are moved to {moved}, and is at most {longest}")
    if count := int((ways > far).sum()):
        doubt = f"{count:,} of the {what}s lie far from the network, by up to {longest}"
        notes.append(Doubt(f"{doubt}; check the coordinates and their CRS, or give a network that reaches them{more}"))


def _side_by_side(roads: Roads, listed: Group, crs: str | None) -> tuple[Floats, Floats, Ruler]:
    """Return the coordinates of the places and of the nodes in one CRS, and a ruler that measures distances in it."""
    spots, (nodes, own) = listed.points, roads.located
    assert spots is not None and nodes is not None
    if own is None and in_degrees(crs):
        if not could_be_degrees(nodes):
            raise InputError(
                "the places have latitude and longitude, and the nodes x and y in no known CRS; give --crs"
            )
        own = WGS84
    if crs is None and in_degrees(own) and not could_be_degrees(spots):
        raise InputError("the nodes have latitude and longitude, and the places x and y in no known CRS; give --crs")
    if own is not None and crs is not None:
        spots = convert(spots, crs, own)
    return spots, nodes, ruler_for(own or crs, nodes)


def _ways(ruler: Ruler, starts: Floats, ends: Floats) -> Floats:
    """Return the straight distance from each start to the end with the same index."""
    return ruler.between(starts, ends).at(np.arange(len(starts)), np.arange(len(ends)))


def _far(roads: Roads, nodes: Floats, ruler: Ruler) -> float:
    ends = np.array([edge[:2] for edge in roads.edges[:: 1 + len(roads.edges) // 1000]], np.int64).reshape(-1, 2)
    far = 2 * float(np.median(_ways(ruler, nodes[ends[:, 0]], nodes[ends[:, 1]]))) if len(ends) else 0.0
    return far if ruler.unit_km is None else float(np.clip(far, NEAR_KM / ruler.unit_km, FAR_KM / ruler.unit_km))


def _in_words(length: float, ruler: Ruler) -> str:
    if ruler.unit_km is None:
        return number(float(f"{length:.3g}"))
    return (
        f"{length * ruler.unit_km * 1000:,.0f} m"
        if length * ruler.unit_km < 10
        else f"{length * ruler.unit_km:,.0f} km"
    )


def _snap(roads: Roads, listed: Group, crs: str | None, what: str, notes: list[str]) -> Indices:
    from scipy.spatial import KDTree

    spots, nodes, ruler = _side_by_side(roads, listed, crs)
    measured = ruler.between(spots, nodes)
    starts, ends = (on_sphere(each) if ruler.on_globe else each for each in (measured.origins, measured.destinations))
    nearest = KDTree(ends).query(starts)[1]
    ways = _ways(ruler, spots, nodes[nearest])
    moved, hint = "their nearest nodes; that distance is not added", ", or --snap edge if its edges are long"
    _remark_on_ways(listed, what, ways, moved, ruler, _far(roads, nodes, ruler), notes, hint)
    return nearest


def _farthest_from_its_node(roads: Roads, listed: Group, crs: str | None) -> tuple[str, str] | None:
    """Return a place that lies far from the node with its id, and how far. Ids like 1, 2, 3 match nodes by chance."""
    try:
        spots, nodes, ruler = _side_by_side(roads, listed, crs)
    except InputError:
        return None
    ways = _ways(ruler, spots, nodes[[roads.index[name] for name in listed.ids]])
    is_far = ways.max() > _far(roads, nodes, ruler) / 2
    return (quoted(listed.ids[ways.argmax()]), _in_words(ways.max(), ruler)) if is_far else None


def _stand_at_their_nodes(roads: Roads, listed: Group, crs: str | None) -> bool:
    named = listed.named and all(name in roads.index for name in listed.ids)
    return listed.spare_values("node") is not None or (named and not _farthest_from_its_node(roads, listed, crs))
