"""How well a plan serves its clients: overall, by group, and compared with the sites that already stand."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mpif_base.arrays import Flags, Floats, Indices

from ..check import Service, service_of
from ..errors import InputError, quoted, suggestion
from ..geometry.units import Unit, in_full, in_words
from ..problem import Problem, places_of, rules_of
from ..settings import Amount, as_length


class Access(NamedTuple):
    """The demand-weighted mean and the greatest distance of the served clients, and the share of the demand served."""

    mean_distance: float | None
    worst_distance: float | None
    share_served: float


class Change(NamedTuple):
    """What a plan adds to the sites that already stand. `before` ignores capacities and links."""

    existing: tuple[str, ...]
    added: tuple[str, ...]
    before: Access
    after: Access


class Within(NamedTuple):
    distance: float
    share: float  # of the demand


class GroupService(NamedTuple):
    group: str | None  # None stands for all the clients
    clients: int
    demand: float
    mean_distance: float | None
    worst_distance: float | None
    share_served: float
    within: tuple[Within, ...]


class Breakdown(NamedTuple):
    """The validated options `within` and `group_by`."""

    limits: list[float]
    groups: Sequence[Any] | None  # a value for each client


def access_of(demands: Floats, service: Service) -> Access:
    """Summarise the service. Clients without demand count only if no served client has any."""
    counted = service.served & (demands > 0)
    weights, counted = (demands[counted], counted) if counted.any() else (None, service.served)
    distances, share = service.distance[counted], share_of(demands, service.served)
    if not len(distances):
        return Access(None, None, share)
    return Access(float(np.average(distances, weights=weights)), float(distances.max()), share)


def share_of(demands: Floats, chosen: np.ndarray) -> float:
    return float(demands[chosen].sum() / demands.sum() if demands.any() else chosen.mean())


def existing_sites(problem: Problem) -> Indices:
    """Return the sites that already stand. Roots count among them only if some site is given as open."""
    return rules_of(problem).fixed if problem.open else np.zeros(0, np.int64)


def standing_sites(problem: Problem) -> Indices:
    """Return the sites that need not be built: the existing ones, or else the roots if their cost is not charged."""
    return existing_sites(problem) if problem.charge_root else rules_of(problem).fixed


def service_before(problem: Problem) -> Service:
    return service_of(problem, existing_sites(problem), None)


def gainers(problem: Problem, service: Service) -> Flags:
    """Mark the clients that the plan serves better than the existing sites alone. Without those, mark none."""
    if not len(existing_sites(problem)) or rules_of(problem).kind.repels:
        return np.zeros_like(service.served)
    before = service_before(problem)
    is_nearer = (service.distance < before.distance) & (not rules_of(problem).kind.covers)
    return service.served & (~before.served | is_nearer)


def change_of(problem: Problem, sites: Indices, service: Service) -> Change | None:
    """Compare a plan with the existing sites alone. Return None if there are none."""
    if not len(existing := existing_sites(problem)):
        return None
    old, new = (tuple(problem.site_ids[site] for site in each) for each in (existing, np.setdiff1d(sites, existing)))
    before = access_of(problem.demands, service_before(problem))
    return Change(old, new, before, access_of(problem.demands, service))


def as_breakdown(problem: Problem, within: Amount | Iterable[Amount] | None, group_by: str | None) -> Breakdown | None:
    """Validate the options. Return None if neither is given."""
    if within is None and group_by is None:
        return None
    places = places_of(problem)
    amounts = within.split(",") if isinstance(within, str) else within if isinstance(within, Iterable) else [within]
    limits = {as_length(each, "a limit of --within", places.unit) for each in amounts}
    columns = places.clients.columns
    if group_by is not None and group_by not in columns:
        remedy = suggestion(str(group_by), columns) if columns else "add one to the table of clients"
        raise InputError(f"the clients have no column {quoted(group_by)} to group by; {remedy}")
    return Breakdown(
        sorted(each for each in limits if each is not None), None if group_by is None else columns[group_by]
    )


def trips_of(problem: Problem, service: Service) -> Floats:
    """Return each client's distance to its site, covered or not. It is infinite if no site has room for the client."""
    return np.where(service.served | (rules_of(problem).capacities is None), service.distance, np.inf)


def service_by_group(
    problem: Problem, service: Service, trips: Floats, breakdown: Breakdown
) -> tuple[GroupService, ...]:
    """Return the figures for all the clients, and then for each group in order of appearance."""
    members: dict[str | None, list[int]] = {None: list(range(len(problem.demands)))}
    for client, value in enumerate(breakdown.groups or ()):
        members.setdefault("" if value is None else str(value), []).append(client)
    rows = []
    for group, clients in members.items():
        own = np.array(clients)
        demands, access = (
            problem.demands[own],
            access_of(problem.demands[own], Service(*(each[own] for each in service))),
        )
        within = tuple(Within(limit, share_of(demands, trips[own] <= limit)) for limit in breakdown.limits)
        rows.append(GroupService(group, len(own), float(demands.sum()), *access, within))
    return tuple(rows)


def shares_within(service: GroupService, unit: Unit | None) -> dict[str, float]:
    """Return the percentage of the demand within each limit, keyed by its heading in a table."""
    names = [in_words(limit, unit) for limit, _ in service.within]
    names = names if len(set(names)) == len(names) else [in_full(limit, unit) for limit, _ in service.within]
    return {f"% within {name}": 100 * share for name, (_, share) in zip(names, service.within)}
