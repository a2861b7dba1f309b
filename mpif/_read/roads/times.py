"""Travel times on roads that have speeds of their own, or that are reached on foot."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._core.errors import InputError, number, quoted, some
from ..._core.geometry.graphs import Roads
from ..._core.geometry.speeds import as_speed, per_hour, speed_in, speed_unit
from ..._core.geometry.units import MINUTE, Unit, named_unit
from ..remarks import Doubt
from ..tables.roles import Roles
from ..tables.table import Sheet

TIME = "travel time in minutes"  # the edge attribute that is added
_FROM_TABLE = "column "  # precedes a table's column among the edge attributes, where "weight" would be a length


class RoadSpeeds(NamedTuple):
    speed: float | None  # on the roads that have none of their own, in km/h
    walk: float | None
    column: str | None  # the user's name for the column or edge attribute with the roads' own speeds
    unit: Unit | None  # of the roads' lengths, as the user states it


def road_speeds(roads: Roads, roles: Roles, settings: Mapping[str, Any]) -> RoadSpeeds | None:
    """Return the speeds, or None if at most one speed applies. That one can be applied to the shortest paths."""
    names = (str(name).removeprefix(_FROM_TABLE) for name in roads.edge_attributes)
    column, walk = roles.stated("speed", names), settings.get("walk")
    if column is None and "speed" in roles.chosen and not roles.is_dropped("speed"):
        raise InputError(f"the roads have no column {quoted(roles.chosen['speed'])}; add their speeds to them")
    if column is None and walk is None:
        return None
    unit = settings.get("unit") and named_unit(settings["unit"])
    return RoadSpeeds(as_speed(settings.get("speed"), "the speed"), as_speed(walk, "the walking speed"), column, unit)


def stated_speeds(sheet: Sheet, roles: Roles) -> list[dict[str, str]]:
    """Return, for each row of a table of roads, the edge attributes that carry its speed."""
    column = roles.stated("speed", sheet.columns)
    return [{_FROM_TABLE + column: cell} for cell in sheet.columns[column]] if column else [{}] * len(sheet.rows)


def add_times(roads: Roads, weight: str | None, pace: RoadSpeeds, notes: list[str]) -> str | None:
    """Give each edge its travel time, unless `weight` is one already. Return the attribute that holds the times."""
    unit = roads.unit_of(weight) or pace.unit
    if unit and pace.unit and not unit.is_like(pace.unit):
        raise InputError(f"the unit is {quoted(pace.unit.name)}, but the roads are in {unit.name}; leave out --unit")
    if pace.speed is None and pace.column is None:
        if weight is None or not (unit and unit.is_time):
            raise InputError("--walk needs times on the roads too; give --speed, or --column speed=NAME")
        roads.units[weight] = unit
        return weight
    roads.arcs(weight)  # which refuses a length that is no number
    speeds = per_hour(_speeds(roads, pace, notes), unit).tolist()
    for (*_, data), speed in zip(roads.edges, speeds):
        data[TIME] = (1 if weight is None else float(data[weight])) * 60 / speed
    roads.units[TIME] = MINUTE
    return TIME


def _speeds(roads: Roads, pace: RoadSpeeds, notes: list[str]) -> np.ndarray:
    if pace.column is None:
        return np.full(len(roads.edges), pace.speed)
    attribute = _FROM_TABLE + pace.column if _FROM_TABLE + pace.column in roads.edge_attributes else pace.column
    cells, unit = [str(data.get(attribute, "")) for *_, data in roads.edges], speed_unit(pace.column) or 1.0
    speeds = np.array([_mean_speed(cell, unit) for cell in cells])
    bare = "km/h" if unit == 1 else "the unit that its name gives"
    notes.append(f"the speeds are in the column {quoted(pace.column)}, in {bare} unless a cell has its own unit")
    if (unknown := np.isnan(speeds)).any():
        odd = [quoted(cell) for cell in dict.fromkeys(np.array(cells)[unknown].tolist()) if cell]
        fault = f"{unknown.sum():,} of the {len(cells):,} edges have no speed in the column {quoted(pace.column)}"
        fault += f" (it holds {some(odd, 3)})" if odd else ""
        if pace.speed is None:
            raise InputError(f"{fault}; fill them in, or give --speed for those")
        remark = f"{fault}, and take {number(pace.speed)} km/h"
        notes.append(Doubt(f"{remark}; write a speed such as 50 or 30 mph, or leave the cell empty") if odd else remark)
    return np.where(unknown, pace.speed or 0, speeds)


@lru_cache(1000)
def _mean_speed(cell: str, unit: float) -> float:
    """Return a cell's speed. An edge that OSMnx has merged lists several, and takes their harmonic mean."""
    parts = re.sub(r"""[\[\]]|u?['"]""", "", cell).split(",") if cell.startswith("[") else re.split("[;|]", cell)
    known = [speed for part in parts if not np.isnan(speed := speed_in(part, unit))]
    return (known[0] if len(known) == 1 else len(known) / sum(1 / speed for speed in known)) if known else np.nan
