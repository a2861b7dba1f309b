"""Give the clients and sites the columns of their areas, and drop those that lie in none."""

import dataclasses
from typing import Any

import numpy as np

from mpif_base.arrays import Indices

from ..._core.errors import InputError, quoted, some
from ..._core.geometry.places import Group, Places
from ..remarks import Doubt
from ..tables.roles import is_role_name
from ..text import naming
from .polygons import Areas

NOWHERE = -1
_AMOUNTS = {"client": ("demands", "loads"), "site": ("costs", "capacities", "cover_radii")}  # settings, by place


def with_areas(places: Places, settings: dict[str, Any], areas: Areas) -> Places:
    """Return the places with their areas' columns. If the areas clip, `settings` is cut down to the places kept."""
    with naming(areas.source.label):
        if areas.clips:
            clients, sites, (rows, columns) = clipped(places.clients, places.sites, places.crs, settings, areas)
            links: Any = {name: getattr(places, name) for name in ("links", "unlisted")}
            links = {name: each and each.select(columns, columns) for name, each in links.items()}
            service = places.service.select(rows, columns)
            places = dataclasses.replace(places, clients=clients, sites=sites, service=service, **links)
        groups = [_with_columns(group, what, places.crs, areas) for what, group in _named(places.clients, places.sites)]
    return dataclasses.replace(places, clients=groups[0], sites=groups[-1], backdrop=areas.drawn_on(places.backdrop))


def _named(clients: Group, sites: Group) -> list[tuple[str, Group]]:
    if clients.points is None and sites.points is None:
        raise InputError("areas need the coordinates of the places, which have none; add x and y, or lat and lon")
    return [("place", clients)] if clients is sites else [("client", clients), ("site", sites)]


def clipped(
    clients: Group, sites: Group, crs: str | None, settings: dict[str, Any], areas: Areas
) -> tuple[Group, Group, tuple[Indices, Indices]]:
    """Return the clients and the sites that lie in an area, and their positions. Cut `settings` down to them."""
    kept = [_inside(group, what, crs, areas) for what, group in _named(clients, sites)]
    rows, columns = kept[0], kept[-1]
    for what, positions in (("client", rows), ("site", columns)):
        settings |= {
            key: np.asarray(settings[key])[positions] for key in _AMOUNTS[what] if np.ndim(settings.get(key, 0))
        }
    inner = clients.select(rows)
    inner_sites = inner if clients is sites else sites.select(columns)
    for key in ("open", "root", "closed"):
        if isinstance(listed := settings.get(key), list):
            settings[key] = [name for name in listed if name in inner_sites.index]
            lost = some([quoted(name) for name in listed if name not in inner_sites.index], 3)
            if key == "root" and listed and not settings[key]:
                raise InputError(f"the root {lost} lies in no area; extend an area to it, or mark another as the root")
            if lost and key != "closed":
                doubt = f"the existing site {lost} lies in no area, so it serves nobody here"
                areas.source.notes.append(Doubt(f"{doubt}; extend an area to it if it should count"))
    return inner, inner_sites, (rows, columns)


def _inside(group: Group, what: str, crs: str | None, areas: Areas) -> Indices:
    if group.points is None:
        return np.arange(len(group.ids))
    kept = np.unique(areas.pairs(group.points, crs)[0])
    if not len(kept):
        raise InputError(f"no {what} lies in any area, so --clip leaves none; check the CRS of both, or give --crs")
    if dropped := len(group.ids) - len(kept):
        areas.source.notes.append(f"left out {dropped:,} of the {len(group.ids):,} {what}s, which lie in no area")
    return kept


def _with_columns(group: Group, what: str, crs: str | None, areas: Areas) -> Group:
    """A column of the places that has the name of one of the areas' gets the prefix "input_"."""
    notes, columns = areas.source.notes, dict(group.columns)
    if group.points is None:
        notes.append(Doubt(f"the {what}s have no coordinates, so they are in no area; add x and y, or lat and lon"))
        return group
    own = _area_of_each(group, what, crs, areas).tolist()
    for name, values in areas.columns.items():
        taken = [None if area == NOWHERE else values[area] for area in own]
        if name in columns and list(columns[name]) != taken:
            other = f"input_{name}"
            while other in columns or other in areas.columns:
                other = f"input_{other}"
            columns[other] = columns[name]
            remark = f"the {what}s take the column {quoted(name)} from the areas, and their own is now {quoted(other)}"
            notes.append(remark if is_role_name(name) else Doubt(f"{remark}; rename one of the two"))
        columns[name] = taken
    notes.append(f"{len(areas.names):,} areas, with the columns {some(list(areas.columns), 10)}")
    return dataclasses.replace(group, columns=columns)


def _area_of_each(group: Group, what: str, crs: str | None, areas: Areas) -> Indices:
    """Return the first area that each place lies in. Areas with the same values in all columns count as one."""
    assert group.points is not None
    place, area = areas.pairs(group.points, crs)
    own, (inside, first) = np.full(len(group.ids), NOWHERE), np.unique(place, return_index=True)
    own[inside] = area[first]
    if len(outside := np.flatnonzero(own == NOWHERE)):
        doubt = f"{_listed(group, outside, what)} in no area, and so in no group"
        remedy = "extend the areas, or give --clip to leave those out" if len(inside) else "check the CRS of both"
        areas.source.notes.append(Doubt(f"{doubt}; {remedy}"))
    rows = list(zip(*areas.columns.values()))
    if twice := [at for at in np.flatnonzero(own[place] != area) if rows[own[place[at]]] != rows[area[at]]]:
        both = " and ".join(quoted(areas.names[each]) for each in (own[place[twice[0]]], area[twice[0]]))
        doubt = f"{_listed(group, np.unique(place[twice]), what)} in two areas, or on their border, such as {both}"
        areas.source.notes.append(Doubt(f"{doubt}; the area that comes first in the file counts"))
    return own


def _listed(group: Group, positions: Indices, what: str) -> str:
    names = some([quoted(group.ids[at]) for at in positions.tolist()], 3)
    return f"the {what} {names} lies" if len(positions) == 1 else f"the {what}s {names} lie"
