"""What fixing some sites implies for the others, through the count, the budget, the links and a bound."""

import numpy as np

from .instance import CLOSED, FREE, OPEN, Flags, Floats, Instance, Status
from .jit import helper, kernel

NO_LINKS = np.zeros((0, 0), np.bool_)


def propagate(instance: Instance, status: Status, regret: Floats | None = None, room: float = np.inf) -> bool:
    """Fix more sites in place. False if no plan is left.

    A plan exceeds some bound by at least the positive regrets of its open sites and the size of the negative
    regrets of its closed ones; only plans that exceed it by less than `room` matter.
    """
    linked = NO_LINKS if instance.linked is None else instance.linked
    root = int(status.argmax()) if instance.root is None else instance.root
    regret = np.zeros(len(status)) if regret is None else regret
    return _propagate(status, linked, root, instance.p or 0, instance.price, instance.budget, regret, room)


@kernel
def lightest_paths(status: Status, linked: Flags, root: int, weight: Floats) -> Floats:
    """The least weight of free sites that must open for each site to be open and connected, itself included."""
    return _lightest_paths(status, linked, root, weight)


@helper
def _lightest_paths(status: Status, linked: Flags, root: int, weight: Floats) -> Floats:
    count = len(status)
    total = np.full(count, np.inf)
    waiting, frontier = np.empty(count, np.int64), np.empty(count, np.int64)
    left = 0
    for site in range(count):
        if status[site] == CLOSED:
            continue
        if site == root or not len(linked) or status[root] != OPEN:
            total[site] = weight[site] if status[site] == FREE else 0.0
        else:
            waiting[left] = site
            left += 1
    # Dijkstra's algorithm. As the weights are on the sites, a site's first label is final.
    frontier[0], size = root, 1
    while size and left:
        best = 0
        for position in range(1, size):
            if total[frontier[position]] < total[frontier[best]]:
                best = position
        relay, size = frontier[best], size - 1
        frontier[best] = frontier[size]
        for position in range(left - 1, -1, -1):
            site = waiting[position]
            if linked[relay, site]:
                total[site] = total[relay] + (weight[site] if status[site] == FREE else 0.0)
                frontier[size], size, left = site, size + 1, left - 1
                waiting[position] = waiting[left]
    return total


@helper
def _close_beyond(status: Status, linked: Flags, root: int, weight: Floats, limit: float) -> bool:
    total = _lightest_paths(status, linked, root, weight)
    for site in range(len(status)):
        if total[site] > limit or total[site] == np.inf:
            if status[site] == OPEN:
                return False
            status[site] = CLOSED
    return True


@kernel
def _propagate(
    status: Status, linked: Flags, root: int, p: int, price: Floats, budget: float, regret: Floats, room: float
) -> bool:
    if room < np.inf:
        if not _close_beyond(status, linked, root, np.maximum(regret, 0.0), room):
            return False
        for site in range(len(status)):
            if status[site] == FREE and -regret[site] > room:
                status[site] = OPEN
    opened, spent = 0, 0.0
    for site in range(len(status)):
        if status[site] == OPEN:
            opened, spent = opened + 1, spent + price[site]
    if budget < np.inf and not _close_beyond(status, linked, root, price, budget - spent):
        return False
    if not _close_beyond(status, linked, root, np.ones(len(status)), float(p - opened) if p else np.inf):
        return False
    usable = 0
    for site in range(len(status)):
        usable += status[site] != CLOSED
    return usable >= max(p, 1)
