"""Write a plan's assignments, or its open sites alone, as CSV."""

from .._core.problem import places_of
from .._core.results.result import Result, scene_of
from .._core.results.scene import carried_columns
from .._core.results.table import csv_text, filled_columns
from .lists import building_table


def assignments_csv(result: Result) -> str:
    """Return a row for each client. An uncovered client has no site, and its distance is to the nearest open site."""
    scene = scene_of(result)
    places, columns = places_of(scene.problem), scene.client_columns()
    own = carried_columns(places.clients, columns)
    columns |= {
        name: values
        for name, values in own.items()
        if values != columns.get(name.removeprefix("input_")) or name not in ("input_demand", "input_load")
    }
    if places.sites is not places.clients:
        for name, values in carried_columns(places.sites, columns, "site_").items():
            columns[name] = [values[site] if reached else None for site, reached in zip(scene.nearest, scene.served)]
    return csv_text(list(columns), zip(*columns.values()))


def sites_csv(result: Result) -> str:
    columns = filled_columns(building_table(result))
    return csv_text(list(columns) or ["site"], zip(*columns.values()))
