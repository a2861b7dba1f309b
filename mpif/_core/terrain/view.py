"""Apply a terrain to a problem: remove the links and coverage of pairs that have no line of sight."""

import dataclasses
import os
import re
import shlex
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mpif_base.arrays import Flags, Floats, Indices

from ..errors import InputError, first_fault, quoted, some
from ..geometry.distances import Distances
from ..geometry.places import Group, Places
from ..geometry.sparse import Listed
from ..labels import as_amounts
from .ground import Ground, Interpretation

MAST_HEIGHT, CLIENT_HEIGHT = 10.0, 2.0  # metres
TALLEST = 300.0  # metres; few masts or buildings are higher, so a greater height is probably an altitude
LEEWAY = 1e-6  # metres, so that a path that grazes the ground is clear whatever the rounding
SETTINGS = "mast_height", "client_height", "frequency", *Interpretation._fields  # these settings need a terrain
_ABOVE_THE_SEA = re.compile(r"(?i)(^|[^a-z])(a?msl|m?asl|elev\w*|sea)($|[^a-z])")


class Radio(NamedTuple):
    """The terrain and the settings that determine lines of sight.

    A mast's height is the site's own height plus a height that all sites share. The shared height can therefore change
    without recomputing the lines of sight.
    """

    ground: Ground
    own_heights: Floats
    shared_height: float
    client_height: float
    client_heights: Floats  # each client's own height, or else `client_height`
    frequency: float | None  # MHz
    link_radius: float | None
    cover_radius: float | None  # None if clients need no line of sight
    usable: Flags  # for each site, whether it may be opened

    @property
    def masts(self) -> Floats:
        return self.own_heights + self.shared_height


def settle_radio(
    places: Places, problem: Any, cover_radius: float | None, closed: Indices, raised: float
) -> Radio | None:
    """Return the line-of-sight settings, or None if the problem has no terrain.

    `problem` must have a validated attribute for each setting. `raised` is added to every mast's height, in metres.
    """
    ground, height = problem.terrain, MAST_HEIGHT if problem.mast_height is None else problem.mast_height
    if ground is None:
        for name in SETTINGS:
            if getattr(problem, name) is not None:
                raise InputError(f"the {name.replace('_', ' ')} is a rule about lines of sight; give --terrain")
        return None
    if not isinstance(ground, Ground):
        raise InputError("a terrain is read together with the places; give it to mpif.read or Problem.from_points")
    for name, value in ground.stated._asdict().items():
        if getattr(problem, name) != value:
            raise InputError(f"{name} takes effect as the terrain is read; give it together with the terrain's path")
    own, usable = places.sites.spare_values("height"), ~np.isin(np.arange(len(places.sites.ids)), closed)
    if own is not None:
        own, height = as_amounts(np.nan_to_num(own, nan=height), places.sites, "height", {}), 0.0
    if problem.r is not None or cover_radius is not None:
        _require_ground(ground, places.sites, usable, "site", "close it")
    if cover_radius is not None:
        _require_ground(ground, places.clients, True, "client", "leave it out")
    client_height = CLIENT_HEIGHT if problem.client_height is None else problem.client_height
    own = np.zeros(len(usable)) if own is None else own
    listed = None if places.clients is places.sites else places.clients.spare_values("height")
    listed = client_height if listed is None else np.nan_to_num(listed, nan=client_height)
    heights = as_amounts(listed, places.clients, "height", {})
    return Radio(
        ground, own, height + raised, client_height, heights, problem.frequency, problem.r, cover_radius, usable
    )


def doubt_of_heights(places: Places, radio: Radio | None) -> Iterator[str]:
    """Warn of heights that seem to be above the sea, and of columns that look like heights but are not used."""
    if radio is None:
        return
    groups = {"mast": (places.sites, radio.masts)}
    if radio.cover_radius is not None:
        groups["client"] = places.clients, radio.client_heights
    for what, (group, heights) in groups.items():
        spare = {} if what == "client" and group is places.sites else group.spare
        if unused := spare.get("unused height"):
            remedy = f"give --column {shlex.quote(f'height={unused.name}')}, or --column height=none"
            yield f"the column {quoted(unused.name)} looks like each {what}'s height, but is not used; {remedy}"
        if heights.max() > TALLEST or ("height" in spare and _ABOVE_THE_SEA.search(spare["height"].name)):
            tallest = f"the {what} at {quoted(group.ids[heights.argmax()])} is {heights.max():,.0f} m high"
            yield f"{tallest}; give heights above the ground, and not above the sea"


def _require_ground(ground: Ground, group: Group, needed: Flags | bool, what: str, remedy: str) -> None:
    assert group.points is not None
    if len(lost := np.flatnonzero(np.isnan(ground.height_at(ground.cells(group.points))) & needed)):
        names, spot = some([quoted(group.ids[at]) for at in lost]), group.points[lost[0], :2].tolist()
        raise InputError(
            f"{what} {names} is off the terrain, or where it has no data: the first is at {spot}; "
            f"check the CRS, add a tile with another --terrain, or {remedy}"
        )


def in_sight(places: Places, radio: Radio) -> Places:
    """Return the places without the pairs that have no line of sight, or that are beyond their radius."""
    if radio.link_radius is not None and places.links is not None:
        places = dataclasses.replace(places, links=_visible(places, radio, places.links, radio.link_radius, True))
    if radio.cover_radius is not None:
        places = dataclasses.replace(places, service=_visible(places, radio, places.service, radio.cover_radius, False))
    return places


def _visible(places: Places, radio: Radio, distances: Distances, radius: float, are_links: bool) -> Distances:
    rounding, sites = getattr(distances, "offset", None), (radio.own_heights.tobytes(), radio.usable.tobytes())
    key = rounding, places.speed, radius, radio.client_heights.tobytes(), radio.frequency, sites
    if radio.ground.known.get(are_links, [None])[0] != key:
        radio.ground.known[are_links] = key, _survey(places, radio, distances, radius, are_links)
    row, site, length, lift, gap = radio.ground.known[are_links][1]
    clear = lift <= radio.shared_height + LEEWAY
    if (at := first_fault(clear & gap)) is not None:
        end = (
            f"site {quoted(places.sites.ids[row[at]])}"
            if are_links
            else f"client {quoted(places.clients.ids[row[at]])}"
        )
        raise InputError(
            f"{some(radio.ground.sources)}: the path from site {quoted(places.sites.ids[site[at]])} to {end} passes "
            "over missing data; give --missing-terrain sea if that is water, or else fill the voids (as "
            "gdal_fillnodata does), add a tile, or close the site"
        )
    listed = Listed.of(row[clear], site[clear], length[clear], (len(distances), len(radio.usable)))
    return dataclasses.replace(listed.mirrored() if are_links else listed, unit_km=distances.unit_km).stored()


def _survey(places: Places, radio: Radio, distances: Distances, radius: float, are_links: bool) -> tuple[Any, ...]:
    """Return the pairs within the radius, with each link listed once, and the shared mast height that each needs."""
    from .sight import look

    sites = np.flatnonzero(radio.usable)
    rows = sites if are_links else np.arange(len(distances))
    row, column, length = (distances.both_ways(radius) if are_links else distances).within(rows, sites, radius)
    once = row <= column if are_links else slice(None)
    row, site, length = rows[row[once]], sites[column[once]], length[once]
    starts, ends = places.sites.points, (places.sites if are_links else places.clients).points
    assert starts is not None and ends is not None
    far_heights = radio.own_heights[row] if are_links else radio.client_heights[row]
    masts, threads = (radio.own_heights[site], far_heights), min(os.cpu_count() or 1, 16)
    return row, site, length, *look(radio.ground, (starts[site], ends[row]), masts, radio.frequency, are_links, threads)
