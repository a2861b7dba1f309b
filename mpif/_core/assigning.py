"""The best assignment to given sites under capacities, for the check. It is a plain MIP, on SciPy."""

import time
from typing import Any, NamedTuple

import numpy as np

from .capacities import Room
from .distances import Floats, Indices

NOBODY = -1  # in place of a site
TOLERANCE = 1e-9  # of a capacity, by which it may be exceeded
MOST_PAIRS = 200_000  # beyond which each client keeps only its cheapest sites
PARTS = 1e4  # into which a capacity is divided, to suit the solver's tolerance
WIDEST = 1e7  # the largest cost that it is given


class Assigned(NamedTuple):
    site: Indices | None  # by position among the given ones; None if no assignment was found
    proved: bool  # that it is the best, or that there is none


def overloaded(room: Room, site: Indices) -> Indices:
    served = site != NOBODY
    return np.flatnonzero(
        np.bincount(site[served], room.load[served], len(room.capacity)) > room.capacity * (1 + TOLERANCE)
    )


def best_assignment(costs: Floats, room: Room, seconds: float) -> Assigned:
    """`costs` go by client and site. The last column is for using no site, and infinity rules a pair out."""
    costs = costs.copy()
    costs[:, :-1][room.load[:, None] > room.capacity * (1 + TOLERANCE)] = np.inf
    cheapest, least = _as_sites(costs.argmin(axis=1), room), costs.min(axis=1, keepdims=True)
    if np.isinf(least).any() or not len(overloaded(room, cheapest)):
        return Assigned(None if np.isinf(least).any() else cheapest, True)
    costs -= least
    whole = np.isfinite(costs).sum() <= MOST_PAIRS
    if not whole:
        np.put_along_axis(
            costs[:, :-1], costs[:, :-1].argsort(axis=1)[:, max(4, MOST_PAIRS // len(costs)) :], np.inf, 1
        )
    deadline, best, crowds = time.monotonic() + seconds, None, list[tuple[Indices, int]]()
    while (left := deadline - time.monotonic()) > 0:
        largest = costs[np.isfinite(costs)].max()
        chosen, finished = _solve(costs * (WIDEST / largest if largest else 1), room, crowds, left)
        if chosen is None:
            return Assigned(best, whole and finished)
        if len(crowded := overloaded(room, _as_sites(chosen, room))):  # by a hair
            crowds += [(np.flatnonzero((chosen == site) & (room.load > 0)), site) for site in crowded.tolist()]
            continue
        best, value = _as_sites(chosen, room), costs[np.arange(len(costs)), chosen].sum()
        if value >= 1e-3 * largest or not finished:
            return Assigned(best, whole and finished)
        costs[costs > value] = np.inf  # which had set the scale, so that the others were lost in its tolerance
    return Assigned(best, False)


def _as_sites(columns: Indices, room: Room) -> Indices:
    return np.where(columns == len(room.capacity), NOBODY, columns)


def _solve(costs: Floats, room: Room, crowds: list[tuple[Indices, int]], seconds: float) -> tuple[Any, bool]:
    """Each client's column or None, and whether the solver has finished. No crowd may all go to its site."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    client, site = np.nonzero(np.isfinite(costs))
    pair, capacity = np.arange(len(client)), np.append(room.capacity, np.inf)[site]
    parts = np.divide(PARTS * room.load[client], capacity, out=np.zeros(len(pair)), where=capacity > 0)
    rows = [
        LinearConstraint(csr_array((np.ones(len(pair)), (client, pair))), 1, 1),
        LinearConstraint(csr_array((parts * (parts > 1e-7), (site, pair))), 0, PARTS * (1 + TOLERANCE)),
        *(LinearConstraint(1.0 * (np.isin(client, crowd) & (site == at)), 0, len(crowd) - 1) for crowd, at in crowds),
    ]
    options = {"time_limit": seconds, "mip_rel_gap": 0, "presolve": False}  # older HiGHS presolves some wrongly
    answer = milp(costs[client, site], integrality=1, bounds=Bounds(0, 1), constraints=rows, options=options)
    return None if answer.x is None else site[answer.x > 0.5], answer.status in (0, 2)
