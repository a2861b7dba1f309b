"""What capacities allow: how much of each can be used, and simple tests that show that they are too small."""

import numpy as np

from mpif_base.arrays import Floats, Indices
from mpif_base.instance import Capacities, common_step

from .._core.assigning import allowed_loads
from .._core.errors import Infeasible, first_fault, number, told_apart
from .._core.problem import Problem, places_of, rules_of
from .._core.tolerance import allowed


def usable_capacities(capacities: Capacities) -> Floats:
    """Round each capacity down to a multiple of the loads' common step, if they have one, and add the tolerance."""
    capacity, step = allowed_loads(capacities), common_step(capacities.load)
    return np.minimum(capacity, allowed(np.floor(capacity / step + 1e-9) * step, False)) if step else capacity


def check_capacities(problem: Problem, capacities: Capacities, sites: Indices) -> None:
    """Raise `Infeasible` if these sites cannot hold the total load, or the load of some client.

    Only the clients that every plan must serve count.
    """
    capacities = capacities._replace(load=np.where(rules_of(problem).required, capacities.load, 0.0))
    _check_total_load(problem, capacities, sites)
    _check_single_loads(problem, capacities, sites)


def _check_total_load(problem: Problem, capacities: Capacities, sites: Indices) -> None:
    fixed, count = rules_of(problem).fixed, problem.p or len(sites)
    free = np.setdiff1d(sites, fixed)
    best = np.append(fixed, free[np.argsort(-capacities.capacity[free])[: count - len(fixed)]])
    most, usable = capacities.capacity[best].sum(), usable_capacities(capacities)[best].sum()
    load = capacities.load.sum()
    if load > usable:
        which = f"the {count} largest capacities" if problem.p else f"the capacities of all {count} usable sites"
        which += ", with those that must be open," if problem.p and len(fixed) else ""
        needed, held = told_apart(load, most)
        amount = f"add up to {held}"
        if load <= most:
            step = number(common_step(capacities.load))
            amount = f"hold only {number(usable)}, because every load is a multiple of {step}"
        remedy = "raise p or the capacities" if problem.p else "raise the capacities"
        raise Infeasible(f"the total load is {needed}, but {which} {amount}; {remedy}")


def _check_single_loads(problem: Problem, capacities: Capacities, sites: Indices) -> None:
    heavy, reach = np.flatnonzero(capacities.load > capacities.capacity[sites].min()), rules_of(problem).reach
    for tile in places_of(problem).service.near(heavy, sites, np.full(len(heavy), reach)):
        largest = np.where(tile.lengths <= reach, capacities.capacity[sites[tile.columns]], 0).max(axis=1, initial=0)
        most = allowed_loads(capacities._replace(capacity=largest))
        if (at := first_fault(capacities.load[heavy[tile.rows]] > most)) is not None:
            client = heavy[tile.rows[at]]
            load, capacity = told_apart(capacities.load[client], largest[at])
            amounts = f"its load is {load}, and the largest capacity in reach {capacity}"
            raise Infeasible(
                f"client {problem.client_ids[client]} fits nowhere: {amounts}; split it, or raise a capacity"
            )
