"""Put the inputs of one problem together: points, sites, distances and links."""

import dataclasses
import os
from typing import Any

import numpy as np

from .._core.errors import InputError
from .._core.geometry.coordinates import WGS84, convert, crs_label, in_degrees, look_like_degrees, named_crs, ruler_for
from .._core.geometry.graphs import Roads
from .._core.geometry.places import Group, Places, Spare, as_dense, as_ids, as_matrix, links_among_clients, point_places
from .._core.geometry.sparse import Listed
from .._core.geometry.strays import doubt_of_strays
from .areas.overlay import clipped, with_areas
from .areas.polygons import Areas
from .benchmarks.line_formats import ProblemFile
from .distances.pairs import Pairs
from .distances.routers import Routed
from .distances.suspect_distances import doubt_distances
from .distances.travel import as_travel, in_order
from .links import read_links
from .rasters.grids import AREA, HEIGHTS, MEASURES, Grid, read_grid
from .remarks import Doubt, OnLinks
from .roads.snapping import on_network
from .roads.times import road_speeds
from .sources import Reading, Source
from .tables.cell_codes import locate_cells
from .tables.ids import KnownIds
from .tables.layout import PLACES, decide
from .tables.points import Listing, read_listing
from .tables.roles import Roles
from .tables.table import Sheet
from .text import naming

Assembled = tuple[Places, dict[str, Any]]  # the places, and the settings that the inputs state


def assemble(
    main: Source,
    sites: Source | None,
    distances: Source | None,
    links: Source | None,
    areas: Areas | None,
    roles: Roles,
    reading: Reading,
) -> Assembled:
    """Return the places, and the settings that the inputs state.

    A layout that the user gives applies to `distances` if that input is given, and otherwise to the main input.
    """
    if isinstance(main.content, ProblemFile):
        if sites or distances:
            raise InputError("this format holds its own sites and distances; leave out --sites and --distances")
        places, settings = main.content
    else:
        places, settings = _from_tables(main, sites, distances, links is not None, areas, roles, reading)
    if links is not None:
        with naming(links.label):
            places = read_links(places, links, roles)
    settings = main.settings | settings
    return places if areas is None else with_areas(places, settings, areas), settings


def _from_tables(
    main: Source,
    site_source: Source | None,
    distances: Source | None,
    has_links: bool,
    areas: Areas | None,
    roles: Roles,
    reading: Reading,
) -> Assembled:
    route, layout = distances or main, None if distances and reading.layout == PLACES else reading.layout
    with naming(route.label):
        if isinstance(route.content, Sheet):
            if distances is None and layout in (None, PLACES):
                locate_cells(route.content, roles, reading.crs, is_sure=layout == PLACES or site_source is not None)
            layout = decide(route.content, roles, layout, may_be_places=distances is None)
        lists_places = layout == PLACES if isinstance(route.content, Sheet) else isinstance(route.content, Grid)
        if lists_places and distances:
            raise InputError("a raster holds no distances between places; give a table of them, or roads")
        travel = None if lists_places else as_travel(route, roles, layout, reading.crs)
    if reading.snap is not None and not isinstance(travel, Roads) and not has_links:
        raise InputError("--snap puts places on roads, but no roads are given; give them as --distances")
    if reading.merge_cells is not None and not isinstance(main.content, Grid):
        raise InputError("--merge-cells is for a population grid, and this is none; leave it out")
    if "speed" in roles.chosen and not roles.is_dropped("speed") and not isinstance(travel, Roads):
        raise InputError("a column of speeds is for roads; give them as --distances, or give one speed as --speed")
    if isinstance(travel, Roads) and reading.crs is not None:
        travel.assume_crs(named_crs(reading.crs))

    known = KnownIds({*travel.rows, *travel.columns}) if isinstance(travel, Pairs) else KnownIds()
    known = KnownIds(travel.index, are_nodes=True) if isinstance(travel, Roads) else known
    listed = distances is not None or travel is None
    clients = (
        _listing(main, roles, "client" if site_source else "point", known, reading, travel is None) if listed else None
    )
    sites = _listing(site_source, roles, "site", known, reading, travel is None) if site_source else clients
    stated = (clients.settings if clients else {}) | (sites.settings if sites else {})
    client_group, site_group, crs = _in_one_crs(clients, sites, main.notes)
    can_clip_now = crs and not has_links and isinstance(travel, Roads | None)  # no table of pairs names the places
    if areas and areas.clips and can_clip_now and client_group and site_group:
        with naming(areas.source.label):  # now, so that the places outside cause neither work nor warnings
            client_group, site_group, _ = clipped(client_group, site_group, crs, stated, areas)

    if travel is None:
        assert client_group is not None and site_group is not None
        for what, group in (("clients", client_group), ("sites", site_group)):
            if group.points is None:
                remedy = (
                    "add x and y or lat and lon, name them with --column x=NAME --column y=NAME, or give --distances"
                )
                raise InputError(f"the {what} have no coordinates; {remedy}")
        _doubt_the_plane(client_group, crs, reading, main.notes)
        places, more = point_places(client_group, site_group, crs), dict[str, Any]()
    elif isinstance(travel, Roads):
        with naming(route.label):
            pace = road_speeds(travel, roles, reading.settings)
            places, more = on_network(travel, client_group, site_group, crs, roles, route.notes, route.snap, pace)
    else:
        with naming(route.label):
            if isinstance(travel, Routed):
                client_group, site_group, crs = _routed_groups(travel, client_group, site_group, crs, route.notes)
            places, more = _from_pairs(travel, client_group, site_group, crs, reading, route.notes)
    if clients and client_group and places.clients.points is client_group.points:  # not moved to the roads' nodes
        places = dataclasses.replace(places, backdrop=places.backdrop._replace(cell=clients.cell))
    return places, more | stated


def _listing(source: Source, roles: Roles, what: str, known: KnownIds, reading: Reading, needs_points: bool) -> Listing:
    with naming(source.label):
        if isinstance(source.content, Grid) and what != "site":
            is_terrain = any(
                os.path.realpath(str(each)) == os.path.realpath(source.content.path) for each in reading.terrain
            )
            holds = HEIGHTS if is_terrain else AREA if roles.is_dropped("demand") else roles.stated("demand", MEASURES)
            options = reading.merge_cells, reading.crs, reading.settings.get("below_sea_level")
            return read_grid(source.content, holds, *options, source.notes)
        if not isinstance(source.content, Sheet):
            raise InputError(f"this does not list {what}s; give a table with one to a row")
        locate_cells(source.content, roles, reading.crs)
        listing = read_listing(source.content, roles, what, known, reading.crs, needs_points)
    if what != "site":
        return listing
    # These errors are raised later, under the name of the main input, so add the name of this one.
    spare = {
        role: each._replace(fault=each.fault and f"in {source.label}, {each.fault}")
        for role, each in listing.group.spare.items()
    }
    return listing._replace(group=dataclasses.replace(listing.group, spare=spare))


def _in_one_crs(
    clients: Listing | None, sites: Listing | None, notes: list[str]
) -> tuple[Group | None, Group | None, str | None]:
    """Return the clients, the sites and their common CRS.

    If they differ, the sites are converted to the clients' CRS.
    """
    groups = clients and clients.group, sites and sites.group
    located = [each for each in (clients, sites) if each and each.group.points is not None]
    if len({each.crs for each in located}) < 2:
        return *groups, located[0].crs if located else None
    assert clients is not None and sites is not None and sites.group.points is not None
    known = str(clients.crs or sites.crs)
    if clients.crs is None or sites.crs is None:
        if in_degrees(known):
            raise InputError(
                "one file has latitude and longitude and the other x and y; say with --crs what x and y are"
            )
        notes.append(Doubt(f"x and y are taken to be in {crs_label(known)}, as the other input is; confirm with --crs"))
        return *groups, known
    notes.append(f"the sites are brought from {crs_label(sites.crs)} into {crs_label(known)}")
    return clients.group, dataclasses.replace(sites.group, points=convert(sites.group.points, sites.crs, known)), known


def _doubt_the_plane(group: Group, crs: str | None, reading: Reading, notes: list[str]) -> None:
    if crs is None and reading.crs is None and group.points is not None and look_like_degrees(group.points):
        doubt = "x and y look like degrees, but are measured as a plane"
        notes.append(Doubt(f"{doubt}; give --crs EPSG:4326 if they are longitude and latitude, or else --crs none"))


def _routed_groups(
    table: Routed, clients: Group | None, sites: Group | None, crs: str | None, notes: list[str]
) -> tuple[Group, Group, str | None]:
    """Return the clients, the sites and the CRS for a router's table, which has no ids.

    Places that the user lists are matched to the table in the order of their rows. Otherwise the places are numbered
    from 1, and take the locations that the router reports.
    """
    rows, columns = table.values.shape
    alike = rows == columns and _are_alike(table.sources, table.destinations)
    if sites is clients and not alike:
        sites = None
    groups = []
    for what, listed, count, spots in (
        ("source", clients, rows, table.sources),
        ("destination", sites, columns, table.destinations),
    ):
        if listed is not None and len(listed.ids) != count:
            raise InputError(
                f"it has {count:,} {what}s for {len(listed.ids):,} places; list the places of the request, in its order"
            )
        group = listed or Group(as_ids(range(1, count + 1), count, what), named=False)
        spots = None if spots is None or np.isnan(spots).any() else spots
        if (
            spots is not None
            and group.points is None
            and (crs or not any(each and each.points is not None for each in (clients, sites)))
        ):
            group = dataclasses.replace(group, points=convert(spots, WGS84, crs or WGS84))
        elif spots is not None and group.points is not None and crs is not None:
            _doubt_the_order(convert(group.points, crs, WGS84), spots, what, notes)
        groups.append(group)
    if not any(each and each.points is not None for each in (clients, sites)):
        crs = WGS84
    return groups[0], groups[0] if alike and sites is clients else groups[1], crs


def _are_alike(sources: np.ndarray | None, destinations: np.ndarray | None) -> bool:
    """Whether the sources and destinations are the same places.

    Those that the router could not find (NaN) are ignored.
    """
    if sources is None or destinations is None:
        return sources is None
    known = ~np.isnan(sources + destinations).any(axis=1)
    return (
        np.array_equal(sources[known], destinations[known])
        if known.any()
        else np.isnan(sources).all() == np.isnan(destinations).all()
    )


def _doubt_the_order(listed: np.ndarray, routed: np.ndarray, what: str, notes: list[str]) -> None:
    """Warn if a listed place is over 0.01 degrees from the router's location for it.

    A router moves each place to the nearest road, but seldom that far, so the rows are probably in another order.
    """
    if (moved := np.abs(listed - routed).max(axis=1)).max() > 0.01:
        doubt = f"{what} {moved.argmax() + 1} is not where the place in that row is"
        notes.append(Doubt(f"{doubt}; list the places in the order of the request"))


def _with_amounts(pairs: Pairs, clients: Group, sites: Group) -> tuple[dict[str, Any], Group, Group]:
    """Return the demands and costs that come with the distances, and the places with such loads and capacities."""

    def listed(role: str, group: Group) -> list[float]:
        return [pairs.amounts[role].get(name, 0) for name in group.ids]

    def with_spare(group: Group, *roles: str) -> Group:
        spare = {role: Spare(role, listed(role, group)) for role in roles if role in pairs.amounts}
        return dataclasses.replace(group, spare={**spare, **group.spare})

    owners = {"demand": clients, "cost": sites}
    settings = {f"{role}s": listed(role, group) for role, group in owners.items() if role in pairs.amounts}
    if clients is sites:
        return settings, (both := with_spare(clients, "load", "capacity")), both
    return settings, with_spare(clients, "load"), with_spare(sites, "capacity")


def _from_pairs(
    travel: Any, clients: Group | None, sites: Group | None, crs: str | None, reading: Reading, notes: list[str]
) -> Assembled:
    settings: dict[str, Any] = {}
    routed_apart = isinstance(travel, Routed) and clients is not sites
    if isinstance(travel, Pairs):
        if clients is not None and clients is sites and not set(travel.columns) & set(clients.ids):
            sites = None  # the points are the clients, and the sites appear only in the table of distances
        clients, sites = clients or Group(tuple(travel.rows), named=travel.named), sites or Group(tuple(travel.columns))
        settings, clients, sites = _with_amounts(travel, clients, sites)
        values = travel.select(clients.ids, sites.ids, notes)
    else:
        assert clients is not None and sites is not None
        values = Listed.of_matrix(as_dense(in_order(travel), clients.ids, sites.ids, "distance").values)
    shared = (
        []
        if routed_apart
        else [(clients.index[name], at) for at, name in enumerate(sites.ids) if name in clients.index]
    )
    rows, columns = np.array(shared, np.int64).reshape(-1, 2).T
    to_self = values.at(rows, columns)
    if shared and set(clients.ids) == set(sites.ids) and np.isinf(to_self).all():
        to_self = np.zeros(len(shared))
        values = values.with_pairs(rows, columns, to_self)
        notes.append("no place has a distance to itself, so those count as 0")
    pairs = len(clients.ids) * len(sites.ids)
    if missing := pairs - values.table.nnz:
        notes.append(f"{missing:,} of the {pairs:,} pairs have no distance, so cannot be served")
    service = as_matrix(values, clients.ids, sites.ids, "distance")
    notes += doubt_distances(values, clients.ids, sites.ids)
    # Clients and sites that are both numbered from 1 share ids without being the same places.
    same_places = clients is sites or (((to_self == 0) | np.isinf(to_self)).all() and (to_self == 0).any())
    links = links_among_clients(clients, sites, service) if same_places else None
    given = getattr(travel, "unit", None)
    if links is None and sites.points is not None:
        ruler = ruler_for(crs, sites.points)
        unit = ", in km" if ruler.unit_km == 1 else ""
        notes.append(OnLinks(f"links are measured between the sites' coordinates{unit}"))
        _doubt_the_plane(sites, crs, reading, notes)
        notes += map(Doubt, doubt_of_strays(sites.points, sites.ids, crs))
        return Places(
            clients, sites, service, ruler.between(sites.points, sites.points), crs, given_unit=given
        ), settings
    return Places(clients, sites, service, links, crs, given_unit=given, given_link_unit=given), settings
