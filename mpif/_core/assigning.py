"""The best assignment to given sites under capacities, for the check. It is a plain MIP, on SciPy."""

import time
from typing import Any, NamedTuple

import numpy as np

from .distances import Floats, Indices

NOBODY = -1  # in place of a site
TOLERANCE = 1e-9  # of a capacity, by which it may be exceeded
MOST_PAIRS = 200_000  # beyond which each client keeps only its cheapest sites
PARTS = 1e4  # into which a capacity is divided, to suit the solver's tolerance
WIDEST = 1e7  # the largest cost that it is given
MOST_ROUNDS = 200  # of solving again without an assignment that the solver's tolerances let through

Pairs = tuple[Indices, Indices]  # clients, and a column for each


class Capacities(NamedTuple):
    capacity: Floats  # of each site
    load: Floats  # of each client


class Assigned(NamedTuple):
    site: Indices | None  # by position among the given ones; None if no assignment was found
    proved: bool  # that it is the best, or that there is none


def overloaded(capacities: Capacities, site: Indices) -> Indices:
    served = site != NOBODY
    return np.flatnonzero(
        np.bincount(site[served], capacities.load[served], len(capacities.capacity))
        > capacities.capacity * (1 + TOLERANCE)
    )


def best_assignment(costs: Floats, capacities: Capacities, seconds: float) -> Assigned:
    """`costs` go by client and site. The last column is for using no site, and infinity rules a pair out."""
    costs = costs.copy()
    costs[:, :-1][capacities.load[:, None] > capacities.capacity * (1 + TOLERANCE)] = np.inf
    cheapest, least = _as_sites(costs.argmin(axis=1), capacities), costs.min(axis=1, keepdims=True)
    if np.isinf(least).any() or not len(overloaded(capacities, cheapest)):
        return Assigned(None if np.isinf(least).any() else cheapest, True)
    costs -= least
    whole = np.isfinite(costs).sum() <= MOST_PAIRS
    if not whole:
        np.put_along_axis(
            costs[:, :-1], costs[:, :-1].argsort(axis=1)[:, max(4, MOST_PAIRS // len(costs)) :], np.inf, 1
        )
    deadline, best, least_value, forbidden = time.monotonic() + seconds, None, np.inf, list[Pairs]()
    for _ in range(MOST_ROUNDS):
        if (left := deadline - time.monotonic()) <= 0:
            break
        unit = costs[np.isfinite(costs)].max() / WIDEST or 1.0
        chosen, bound = _solve(costs / unit, capacities, forbidden, left)
        if chosen is None:
            return Assigned(best, whole and bound == np.inf)
        clients = np.arange(len(costs))
        if len(crowded := overloaded(capacities, _as_sites(chosen, capacities))):  # by a hair
            forbidden += [
                (crowd := clients[(chosen == site) & (capacities.load > 0)], chosen[crowd]) for site in crowded
            ]
            continue
        if (value := costs[clients, chosen].sum()) < least_value:
            best, least_value = _as_sites(chosen, capacities), value
        if bound == -np.inf:
            break
        if least_value < 1e-3 * WIDEST * unit and (costs[np.isfinite(costs)] > least_value).any():
            costs[costs > least_value] = (
                np.inf
            )  # which had set the scale, so that the others were lost in its tolerance
        elif least_value <= bound * unit + TOLERANCE * (least_value + least.sum()):
            return Assigned(best, whole)
        else:  # the solver has gained from values that are only nearly whole, so a better assignment may be hidden
            forbidden.append((clients, chosen))
    return Assigned(best, False)


def _as_sites(columns: Indices, capacities: Capacities) -> Indices:
    return np.where(columns == len(capacities.capacity), NOBODY, columns)


def _solve(costs: Floats, capacities: Capacities, forbidden: list[Pairs], seconds: float) -> tuple[Any, float]:
    """Each client's column or None, and a bound: minus infinity if the solver has not finished.

    Of each forbidden set of pairs, at least one is left out.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    client, site = np.nonzero(np.isfinite(costs))
    pair, capacity = np.arange(len(client)), np.append(capacities.capacity, np.inf)[site]
    parts = np.divide(PARTS * capacities.load[client], capacity, out=np.zeros(len(pair)), where=capacity > 0)
    rows = [
        LinearConstraint(csr_array((np.ones(len(pair)), (client, pair))), 1, 1),
        LinearConstraint(csr_array((parts * (parts > 1e-7), (site, pair))), 0, PARTS * (1 + TOLERANCE)),
    ]
    for clients, columns in forbidden:
        listed = np.isin(client * costs.shape[1] + site, clients * costs.shape[1] + columns)
        rows.append(LinearConstraint(csr_array(1.0 * listed[None]), 0, len(clients) - 1))
    options = {"time_limit": seconds, "mip_rel_gap": 0, "presolve": False}  # older HiGHS presolves some wrongly
    answer = milp(costs[client, site], integrality=1, bounds=Bounds(0, 1), constraints=rows, options=options)
    bound = answer.mip_dual_bound if answer.status == 0 else np.inf if answer.status == 2 else -np.inf
    return None if answer.x is None else site[answer.x > 0.5], bound
