"""A result's tables, for the terminal, the report and the workbook."""

from typing import Any

import numpy as np

from mpif_base.arrays import Floats, Indices

from .._core.geometry.coordinates import WGS84, convert
from .._core.geometry.units import METRE, in_words, measure
from .._core.problem import Problem, places_of, rules_of
from .._core.results.result import Result, kind_of, problem_of, scene_of, site_facts, unit_of
from .._core.results.scene import backup_links, carried_columns
from .._core.results.table import Table
from .._core.rules import row_rules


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
            lon, lat = convert(points, places.crs, WGS84).round(6).T.tolist()
            columns |= {"lat": lat, "lon": lon}
        if radio is not None:
            heights = {"ground": radio.ground.height_at(radio.ground.cells(points)), "mast": radio.masts[sites]}
            for name, values in heights.items():
                columns[name] = [measure(value if np.isfinite(value) else None, METRE) for value in values.tolist()]
    return Table(tuple(dict(zip(columns, row)) for row in zip(*columns.values())))


def building_table(result: Result) -> Table:
    """Return all that is known about each open site, with those of the user's own columns that add something."""
    rows = [{**position, **facts} for position, facts in zip(position_table(result).rows, site_table(result).rows)]
    sites = places_of(problem_of(result)).sites
    for name, values in carried_columns(sites, rows[0] if rows else ()).items():
        own, original = [values[sites.index[row["site"]]] for row in rows], name.removeprefix("input_")
        if original == name or own != [row.get(original) for row in rows]:
            rows = [row | {name: value} for row, value in zip(rows, own)]
    return Table(tuple(rows))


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
        from .maps.relief import clearance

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


def service_table(result: Result) -> Table:
    unit, rows = unit_of(result), []
    for own in result.service:
        group = "all clients" if own.group is None else own.group or "(blank)"
        row: dict[str, Any] = {"group": group, "clients": own.clients, "demand": own.demand}
        row |= {"mean_distance": measure(own.mean_distance, unit), "worst_distance": measure(own.worst_distance, unit)}
        if kind_of(result).repels:  # the worst is then the best, and a mean of the exposed clients says little
            row |= {"worst_distance": None} | ({"mean_distance": None} if result.coverage else {})
        share_name = "exposed_percent" if kind_of(result).repels else "covered_percent"
        row[share_name] = round(100 * own.share_served, 2) if result.coverage else None
        for limit, share in own.within:
            rounded, exact = (f"% within {each}" for each in (in_words(limit, unit), f"{limit:.12g} {result.unit}"))
            row[exact if rounded in row else rounded] = round(100 * share, 2)
            if kind_of(result).repels:
                row[f"demand{(exact if exact in row else rounded)[1:]}"] = round(share * own.demand, 6)
        rows.append(row)
    return Table(tuple(rows))


def alternative_table(result: Result) -> Table:
    rows = []
    for rank, plan in enumerate(result.alternatives, 2):
        row: dict[str, Any] = {"rank": rank, "objective": plan.objective, "loss": plan.loss}
        row |= {"loss_percent": 100 * plan.loss / result.objective if result.objective else None, "proved": plan.proved}
        row["without"] = [site for site in result.sites if site not in plan.sites]
        rows.append(row | {"with": [site for site in plan.sites if site not in result.sites]})
    return Table(tuple(rows))


def rule_table(result: Result) -> Table:
    """Return what the plan comes to in each site rule, beside the rule's limits."""
    if result.problem is None or not result.sites:
        return Table(())
    sites = places_of(result.problem).find_sites(result.sites, "site")
    figures = (row for rule in row_rules(result.problem) for row in rule.figures(sites))
    return Table(tuple(dict.fromkeys(("rule", "at_least", "plan", "at_most")) | row for row in figures))


def further_tables(result: Result) -> dict[str, Table]:
    """Return the tables that the user asked for, by their titles."""
    tables = {"Service": service_table(result), "Alternatives": alternative_table(result)}
    tables["Site rules"] = rule_table(result)
    return {title: table for title, table in tables.items() if table.rows}
