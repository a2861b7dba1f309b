"""A problem as plain arrays, for a user's own heuristic."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .distances import Flags, Floats, Indices
from .memory import require_memory
from .places import Places
from .settled import Rules


@dataclass(frozen=True, eq=False)
class Arrays:
    """What `Problem.to_arrays` gives. Sites and clients go by their position, from 0.

    Attributes:
        costs: By client and site: what the client pays if that site is its best open one. It is infinite where the
            site cannot serve a client that must be served.
        distances: By client and site.
        demands: By client.
        opening: By site: what opening it adds to the objective.
        prices: By site: what opening it takes of the budget.
        linked: By site and site: whether the two can link. Without `r`, any two can.
        root: The root's position, or None if there is no root or any site may be it.
        fixed: The positions of the sites that every plan opens, with the root among them.
        closed: The positions of the sites that are ruled out.
        p: How many sites to open, or None if that is free.
        capacities: By site, or None without capacities.
        loads: By client: what it takes of a capacity. None without capacities.
        site_ids: By site, so that `site_ids[plan]` turns positions into a plan that mpif takes.
    """

    costs: Floats
    distances: Floats
    demands: Floats
    opening: Floats
    prices: Floats
    linked: Flags
    root: int | None
    fixed: Indices
    closed: Indices
    p: int | None
    capacities: Floats | None
    loads: Floats | None
    site_ids: NDArray[Any]


def make_arrays(places: Places, rules: Rules, demands: Floats, p: int | None, r: float | None) -> Arrays:
    sites = np.arange(len(places.sites.ids))
    require_memory(33.0 * len(sites) * (len(demands) + len(sites)), "the problem's arrays", "use fewer sites")
    distances = np.array(places.service.block(slice(None), sites))
    within = distances <= rules.reach
    served = rules.kind.weights(demands)[:, None] * np.where(within, distances, 0)
    linked = np.ones((len(sites), len(sites)), np.bool_)
    if r is not None and places.links is not None:
        linked = places.links.block(sites, sites) <= r
    return Arrays(
        costs=np.where(within, served, np.where(rules.required, np.inf, demands)[:, None]),
        distances=distances,
        demands=demands.copy(),
        opening=rules.alpha * rules.prices,
        prices=rules.prices.copy(),
        linked=linked & linked.T & (sites[:, None] != sites),
        root=rules.root,
        fixed=rules.fixed.copy(),
        closed=rules.closed.copy(),
        p=p,
        capacities=None if rules.capacities is None else rules.capacities.capacity.copy(),
        loads=None if rules.capacities is None else rules.capacities.load.copy(),
        site_ids=np.array(places.sites.ids, object),
    )
