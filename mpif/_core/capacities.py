"""What the settings and the input's columns come to as capacities and loads."""

from typing import Any, NamedTuple

from .distances import Floats
from .errors import InputError, quoted
from .kinds.kind import Kind
from .labels import as_amounts
from .places import Places


class Room(NamedTuple):
    capacity: Floats  # of each site
    load: Floats  # of each client


def _is_limited(problem: Any) -> bool:
    return bool(problem.capacitated or problem.capacity is not None or problem.capacities is not None)


def settle_room(places: Places, kind: Kind, problem: Any) -> Room | None:
    """`problem` has a validated attribute for each setting."""
    if not _is_limited(problem):
        return None
    if not kind.takes_capacities:
        raise InputError(f"the {kind.name} problem takes no capacities; leave them out, or use median or cover")
    capacities = problem.capacities if problem.capacity is None else problem.capacity
    capacities = places.sites.spare_values("capacity") if capacities is None else capacities
    if capacities is None:
        raise InputError("the sites have no column 'capacity'; add one, or give --column capacity=NAME or --capacity N")
    loads = places.clients.spare_values("load") if problem.loads is None else problem.loads
    loads = problem.demands if loads is None else as_amounts(loads, places.clients, "load", {})
    return Room(as_amounts(capacities, places.sites, "capacity", {}), loads)


def note_on_capacities(places: Places, problem: Any) -> list[str]:
    capacity, load = places.sites.spare.get("capacity"), places.clients.spare.get("load")
    if not _is_limited(problem):
        return [f"the column {quoted(capacity.name)} is not used; --capacitated would use it"] if capacity else []
    if problem.loads is not None:
        return []
    return [f"each client's load is {f'in the column {quoted(load.name)}' if load else 'its demand'}"]
