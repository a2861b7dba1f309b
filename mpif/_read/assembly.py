"""Put the inputs of one problem together: points, sites, distances and links."""

import dataclasses
from typing import Any

import numpy as np

from .._core.distances import Measured, Stored
from .._core.errors import InputError
from .._core.places import Group, Places, as_matrix, graph_places, links_among_clients, node_amounts, point_places
from .points import Listing, coordinate_columns, read_listing
from .roles import Roles
from .sources import Source
from .table import Sheet
from .text import naming
from .travel import Pairs, pair_columns, read_travel


def assemble(
    main: Source, sites: Source | None, distances: Source | None, links: Source | None, roles: Roles
) -> tuple[Places, dict[str, Any]]:
    """The places, and the settings that the inputs state."""
    if isinstance(main.content, tuple):
        if sites or distances:
            raise InputError("this format holds its own sites and distances; leave out --sites and --distances")
        places, settings = main.content
    else:
        places, settings = _from_tables(main, sites, distances, roles)
    if links is not None:
        with naming(links.label):
            places = dataclasses.replace(places, links=_link_distances(links, places.sites, roles))
    return places, main.settings | settings


def _lists_points(source: Source, roles: Roles) -> bool:
    sheet = source.content
    return isinstance(sheet, Sheet) and bool(coordinate_columns(sheet, roles)[0]) and not pair_columns(sheet, roles)


def _travel(source: Source, roles: Roles, direct: bool = False) -> Any:
    with naming(source.label):
        if isinstance(source.content, tuple):
            raise InputError("this is a whole benchmark instance; give a table of distances or a network")
        return read_travel(source.content, roles, direct) if isinstance(source.content, Sheet) else source.content


def _listing(source: Source, roles: Roles, what: str, known: Any) -> Listing:
    with naming(source.label):
        if not isinstance(source.content, Sheet):
            raise InputError(f"this does not list {what}s; give a table with one to a row")
        return read_listing(source.content, roles, what, known)


def _from_tables(
    main: Source, site_source: Source | None, distances: Source | None, roles: Roles
) -> tuple[Places, dict[str, Any]]:
    listed = distances is not None or _lists_points(main, roles)
    route = distances if listed else main
    travel = None if route is None else _travel(route, roles)
    known = (
        {*travel.rows, *travel.columns} if isinstance(travel, Pairs) else set(map(str, getattr(travel, "nodes", ())))
    )
    clients = _listing(main, roles, "client" if site_source else "point", known) if listed else None
    sites = _listing(site_source, roles, "site", known) if site_source else clients
    stated = (clients.settings if clients else {}) | (sites.settings if sites else {})
    located = [each for each in (clients, sites) if each and each.group.points is not None]
    if len({each.geographic for each in located}) > 1:
        raise InputError("one file has latitude and longitude and the other x and y; give both the same kind")
    geographic = any(each.geographic for each in located)

    if route is None:
        assert clients is not None and sites is not None
        if sites.group.points is None:
            raise InputError("the sites have no coordinates; add x and y or lat and lon, or give --distances")
        return point_places(clients.group, sites.group, geographic), stated
    client_group, site_group = clients and clients.group, sites and sites.group
    with naming(route.label):
        if hasattr(travel, "is_directed"):
            places, more = _on_network(travel, client_group, site_group, roles, geographic)
        else:
            places, more = _from_pairs(travel, client_group, site_group, route.notes, geographic)
    return places, more | stated


def _on_network(
    graph: Any, clients: Group | None, sites: Group | None, roles: Roles, geographic: bool
) -> tuple[Places, dict[str, Any]]:
    attributes = {name for *_, data in graph.edges(data=True) for name in data}
    places = graph_places(graph, roles.stated("distance", attributes), clients and clients.ids, sites and sites.ids)
    names = {str(name) for _, data in graph.nodes(data=True) for name in data}
    settings = node_amounts(graph, places, {f"{role}s": roles.find(role, names) for role in ("demand", "cost")})
    own = all(group and group.points is not None for group in (clients, sites))

    def merged(listed: Group | None, nodes: Group) -> Group:
        return nodes if listed is None else listed if own else dataclasses.replace(listed, points=nodes.points)

    groups: dict[str, Any] = {"clients": merged(clients, places.clients), "sites": merged(sites, places.sites)}
    return dataclasses.replace(places, **groups, geographic=geographic if own else places.geographic), settings


def _from_pairs(
    travel: Any, clients: Group | None, sites: Group | None, notes: list[str], geographic: bool
) -> tuple[Places, dict[str, Any]]:
    settings: dict[str, Any] = {}
    if isinstance(travel, Pairs):
        if clients is not None and clients is sites and not set(travel.columns) & set(clients.ids):
            sites = None  # the points are the clients, and the table alone knows the sites
        clients, sites = clients or Group(tuple(travel.rows)), sites or Group(tuple(travel.columns))
        for key, group, amounts in (("demands", clients, travel.demands), ("costs", sites, travel.costs)):
            settings |= {key: [amounts.get(name, 0) for name in group.ids]} if amounts else {}
        travel = travel.select(clients.ids, sites.ids, notes)
    assert clients is not None and sites is not None
    values = as_matrix(travel, clients.ids, sites.ids, "distance").values.copy()
    shared = [(clients.index[name], at) for at, name in enumerate(sites.ids) if name in clients.index]
    to_self = np.array([values[pair] for pair in shared])
    if set(clients.ids) == set(sites.ids) and np.isinf(to_self).all():
        values[tuple(np.transpose(shared))] = to_self = np.zeros(len(shared))
        notes.append("no place has a distance to itself, so those count as 0")
    if missing := int(np.isinf(values).sum()):
        notes.append(f"{missing:,} of the {values.size:,} pairs have no distance, so cannot be served")
    service = as_matrix(values, clients.ids, sites.ids, "distance")
    # Clients and sites that are both numbered from 1 share ids without being the same places.
    same_places = clients is sites or (((to_self == 0) | np.isinf(to_self)).all() and (to_self == 0).any())
    links = links_among_clients(clients, sites, service) if same_places else None
    if links is None and sites.points is not None:
        notes.append("links are measured between the sites' coordinates" + (", in km" if geographic else ""))
        return Places(clients, sites, service, Measured(sites.points, sites.points, geographic), geographic), settings
    return Places(clients, sites, service, links, geographic), settings


def _link_distances(source: Source, sites: Group, roles: Roles) -> Stored:
    travel = _travel(source, roles, direct=True)
    if hasattr(travel, "is_directed"):
        travel = graph_places(travel, None, sites.ids, sites.ids).service.values  # type: ignore[attr-defined]
    elif isinstance(travel, Pairs):
        travel = travel.select(sites.ids, sites.ids, source.notes)
        np.fill_diagonal(travel, np.inf)
        if not (np.isfinite(travel) & np.isfinite(travel.T)).any():
            source.notes.append("no pair is listed both ways, so each counts for both directions")
            travel = np.minimum(travel, travel.T)
    return as_matrix(travel, sites.ids, sites.ids, "link distance")
