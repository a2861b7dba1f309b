"""The lists of a plan's sites and links, from which a crew builds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mpif_base.arrays import Floats, Indices

from .._core.geometry.coordinates import WGS84, convert
from .._core.geometry.units import METRE, measure
from .._core.problem import Problem, places_of, rules_of
from .._core.results.result import Result, kind_of, problem_of, scene_of, site_facts, unit_of
from .._core.results.scene import backup_links, carried_columns
from .._core.results.table import Table
from .sentences import new_sites

_ROLES = "site", "client", "demand", "load", "capacity", "x", "y", "lat", "lon"


def site_table(result: Result) -> Table:
    parents = {child: parent for parent, child in result.links}
    relays, unit, rows = set(result.relays), unit_of(result), []
    for site, facts in site_facts(result).items():
        distances = {key: measure(facts[key], unit) for key in facts if key.endswith("_distance")}
        distances |= {"worst_distance": None} if kind_of(result).repels else {}
        network = {"links_to": parents.get(site), "relay": site in relays if result.links else None}
        rows.append(facts | distances | network)
    return Table(tuple(rows))


def position_table(result: Result) -> Table:
    """Return where each open site is. With a terrain, add the ground's elevation and the mast's height."""
    places, radio = places_of(problem_of(result)), rules_of(problem_of(result)).radio
    sites, columns = places.find_sites(result.sites, "site"), dict[str, Any](site=result.sites)
    if places.sites.points is not None and len(sites):
        points = places.sites.points[sites, :2]
        if not places.geographic:
            columns |= {"x": points[:, 0].tolist(), "y": points[:, 1].tolist()}
        if places.crs is not None:
            lon, lat = (points if places.crs == WGS84 else convert(points, places.crs, WGS84).round(7)).T.tolist()
            columns |= {"lat": lat, "lon": lon}
        if radio is not None:
            heights = {"ground": radio.ground.height_at(radio.ground.cells(points)), "mast": radio.masts[sites]}
            for name, values in heights.items():
                columns[name] = [measure(value if np.isfinite(value) else None, METRE) for value in values.tolist()]
    return Table(tuple(dict(zip(columns, row)) for row in zip(*columns.values())))


def stage_table(result: Result) -> Table:
    """Return whether each open site stands already, and its step if there is a build order."""
    new, steps = set(new_sites(result)), {step.site: number for number, step in enumerate(result.build_order, 1)}
    return Table(
        tuple({"existing": site not in new} | ({"step": steps.get(site)} if steps else {}) for site in result.sites)
    )


def building_table(result: Result) -> Table:
    """Return all that is known about each open site, with those of the user's own columns that add something."""
    columns: dict[str, Sequence[Any]] = {}
    for table in (position_table(result), site_table(result), stage_table(result)):
        columns |= {key: [row.get(key) for row in table] for key in table.columns}
    places = places_of(problem_of(result))
    own = carried_columns(places.sites.select(places.find_sites(result.sites, "site")), columns)
    columns |= without_repeats(own, columns)
    return Table(tuple(dict(zip(columns, row)) for row in zip(*columns.values())))


def without_repeats(own: Mapping[str, Sequence[Any]], ours: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """Return the user's columns, without those that only repeat the ids, the amounts or the coordinates."""
    shown = [list(values) for key, values in ours.items() if key in _ROLES]
    return {name: values for name, values in own.items() if list(values) not in shown}


def link_table(result: Result) -> Table:
    """Return the links of the tree and then any backup links. With a terrain, add their bearings and clearances."""
    problem = problem_of(result)
    places, radio = places_of(problem), rules_of(problem).radio
    if not result.links or places.links is None:
        return Table(())
    scene = scene_of(result)
    ends = np.array([*scene.links, *backup_links(scene)])
    lengths = np.maximum(places.links.at(*ends.T), places.links.at(*ends.T[::-1])).tolist()
    rows: list[dict[str, Any]] = [
        {"from": problem.site_ids[tail], "to": problem.site_ids[head], "length": measure(length, places.link_unit)}
        for (tail, head), length in zip(ends.tolist(), lengths)
    ]
    if radio is not None:
        from .profiles import clearance

        for row, link, (there, back) in zip(rows, ends.tolist(), _bearings(problem, ends).tolist()):
            row |= {"bearing": round(there, 1) % 360, "back_bearing": round(back, 1) % 360}
            if tightest := clearance(problem, radio, *link):
                row |= {"clearance": measure(tightest.height, METRE), "tightest_at": measure(tightest.along, METRE)}
                row["fresnel_zone_percent"] = tightest.zone_share and round(100 * tightest.zone_share)
    if problem.survivable:
        rows = [row | {"backup": at >= len(scene.links)} for at, row in enumerate(rows)]
    return Table(tuple(rows))


def _bearings(problem: Problem, links: Indices) -> Floats:
    """Return each link's bearing from each of its ends, in degrees from true north, or from the y axis with no CRS."""
    places = places_of(problem)
    assert places.sites.points is not None
    tails, heads = (places.sites.points[ends, :2] for ends in links.T)
    if places.crs is None:
        there = np.degrees(np.arctan2(*(heads - tails).T))
        return np.column_stack([there, there + 180]) % 360
    from pyproj import Geod

    tails, heads = (convert(points, places.crs, WGS84) for points in (tails, heads))
    return np.column_stack(Geod(ellps="WGS84").inv(*tails.T.tolist(), *heads.T.tolist())[:2]) % 360
