"""No site takes more load than its capacity."""

from typing import Any

from ..assigning import Room, overloaded
from ..distances import Flags, Indices
from ..errors import InputError, number, quoted
from ..kinds.kind import Kind
from ..labels import as_amounts
from ..places import Places
from .rule import Rule


class Capacities(Rule):
    name = "capacities"

    def applies(self) -> bool:
        return self.settled.room is not None

    def service_violations(self, assignment: Indices | None, served: Flags) -> list[str]:
        room, ids = self.settled.room, self.problem.site_ids
        if room is None or assignment is None:
            return []
        return [
            f"capacity: site {ids[site]} has a load of {number(room.load[assignment == site].sum())}, "
            f"but room for {number(room.capacity[site])}"
            for site in overloaded(room, assignment)[:10].tolist()
        ]

    def limit(self) -> str | None:
        return self.settled.room and f"capacities for a load of {number(self.settled.room.load.sum())}"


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
