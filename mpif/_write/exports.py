"""A plan for spreadsheets and for GIS programs."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from .._core.places import Group
from .._core.problem import places_of, rules_of
from .._core.result import Result
from .._core.table import csv_text
from .scene import Scene, make_scene


def _carried(group: Group, taken: Iterable[str], prefix: str = "") -> dict[str, Any]:
    """The user's columns, renamed where they would clash with ours."""
    columns, taken = {}, set(taken)
    for name, values in group.columns.items():
        name = prefix + name
        while name in taken:
            name = "input_" + name
        columns[name] = values
        taken.add(name)
    return columns


def _client_columns(scene: Scene) -> dict[str, Any]:
    problem, served = scene.problem, scene.served.tolist()
    columns: dict[str, Any] = {
        "client": problem.client_ids,
        "site": [problem.site_ids[site] if reached else None for site, reached in zip(scene.nearest, served)],
        "distance": [distance if distance < float("inf") else None for distance in scene.distance.tolist()],
        "demand": problem.demands.tolist(),
    }
    return columns | ({"covered": served} if rules_of(problem).kind.covers else {})


def assignments_csv(result: Result) -> str:
    """A row for each client. An uncovered one has no site, and the distance to the nearest open one."""
    scene = make_scene(result)
    places, columns = places_of(scene.problem), _client_columns(scene)
    own = _carried(places.clients, columns)
    columns |= {name: values for name, values in own.items() if name != "input_demand" or values != columns["demand"]}
    if places.sites is not places.clients:
        for name, values in _carried(places.sites, columns, "site_").items():
            columns[name] = [values[site] if reached else None for site, reached in zip(scene.nearest, scene.served)]
    return csv_text(list(columns), zip(*columns.values()))


def geojson(result: Result) -> str:
    """Features of the kinds site, client, assignment and link. Places with no coordinates have no geometry."""
    features = ",\n".join(json.dumps(feature, allow_nan=False) for feature in _features(result))
    return f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'


def _feature(kind: str, points: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    shape = (
        {"type": "Point", "coordinates": points[0]}
        if len(points) == 1
        else {"type": "LineString", "coordinates": points}
    )
    return {"type": "Feature", "geometry": None if None in points else shape, "properties": {"kind": kind} | properties}


def _features(result: Result) -> Iterator[dict[str, Any]]:
    scene = make_scene(result)
    problem, places = scene.problem, places_of(scene.problem)
    sites, clients = (
        [None] * len(group.ids) if group.points is None else group.points.tolist()
        for group in (places.sites, places.clients)
    )
    loads = {load.site: load._asdict() for load in result.loads}
    ours = ("kind", "id", "role", "open", "site", "clients", "load", "mean_distance", "worst_distance")
    own = _carried(places.sites, ours)
    for at, name in enumerate(problem.site_ids):
        facts = {"id": name, "role": scene.roles[at], "open": name in loads} | loads.get(name, {})
        yield _feature("site", [sites[at]], facts | {key: values[at] for key, values in own.items()})
    columns = {"id": problem.client_ids} | _client_columns(scene)
    columns |= _carried(places.clients, ("kind", *columns))
    for at, row in enumerate(zip(*columns.values())):
        facts = dict(zip(columns, row))
        yield _feature("client", [clients[at]], facts)
        if scene.served[at]:
            trip = {key: facts[key] for key in ("client", "site", "distance")}
            yield _feature("assignment", [clients[at], sites[scene.nearest[at]]], trip)
    for parent, child in scene.links:
        ends = {"from": problem.site_ids[parent], "to": problem.site_ids[child]}
        yield _feature("link", [sites[parent], sites[child]], ends)
