"""The input of both engines: a problem as arrays."""

import math
from typing import NamedTuple

import numpy as np

from .arrays import CLOSED, OPEN, Flags, Floats, Indices, Status, as_flags
from .blocks import survivors
from .rows import SiteRows


class Capacities(NamedTuple):
    capacity: Floats  # of each site
    load: Floats  # of each client


class Plan(NamedTuple):
    sites: Indices
    assignment: Indices | None = None  # each client's site, or -1 for its fallback; None means the cheapest open site


class Depths(NamedTuple):
    """The data from which `mip.formulations.depth_cuts` builds its cuts."""

    clients: Indices  # the client of each column; the dummy client of fixed site j is j + the number of clients
    below: Floats  # the depth of each site (row) for each client (column)


class Instance(NamedTuple):
    """A facility location problem in sparse form.

    Each client has a list of entries. An entry is a site that can serve the client, with the cost of that assignment. A
    client pays for its cheapest entry whose site is open, or pays its fallback if there is none. The objective, which
    is minimised, is the sum of these payments plus the sum of `opening` over the open sites.
    """

    start: Indices  # client k has the entries start[k]:start[k + 1], cheapest first
    site: Indices
    cost: Floats
    fallback: Floats  # may be infinite
    opening: Floats
    price: Floats  # the prices of the open sites must add up to at most the budget
    budget: float
    fixed: Flags  # the sites that must be open, the root among them
    linked: Flags | None  # open sites must be connected in this graph
    root: int | None
    p: int | None
    survivable: bool = False  # whether the open sites must stay connected if any one of them but the root is lost
    max_hops: int | None = None  # the most links from an open site to the root
    rows: SiteRows | None = None
    # An algorithm ignores those of the remaining fields that its route does not support.
    capacities: Capacities | None = None
    times: int = 1  # a client pays its fallback unless so many of its entries are open
    spare: float | None = None  # if set, fallbacks are not in the objective, but must add up to at most this
    worst: bool = False  # whether the objective counts only the largest payment of a client, instead of the sum
    arcs: Flags | None = None  # arcs[i, j] says whether a tree may use the link from i to j; None allows all links
    depths: Depths | None = None

    @property
    def client(self) -> Indices:
        """The client of each entry."""
        return np.repeat(np.arange(len(self.fallback)), np.diff(self.start))

    def is_pure_cover(self) -> bool:
        """Whether this is set covering: all entries cost 0, and no client with entries has a finite fallback."""
        return not self.cost.any() and bool(np.isinf(self.fallback[np.diff(self.start) > 0]).all())

    def has_unequal_costs(self) -> bool:
        return bool(np.ptp(self.opening[~self.fixed].tolist() or [0]))

    def as_flags(self, sites: Indices) -> Flags:
        return as_flags(sites, len(self.opening))

    def serving(self, plan: Flags, assignment: Indices | None = None) -> Indices:
        """Return the entry that each client uses, or -1 if it pays its fallback."""
        allowed = plan[self.site]
        if assignment is not None:
            allowed &= self.site == assignment.repeat(np.diff(self.start))
        usable = np.append(np.flatnonzero(allowed), len(self.site))
        entry = usable[np.searchsorted(usable, self.start[:-1])]
        if self.times > 1:
            entry[np.bincount(self.client, plan[self.site], len(entry)) < self.times] = len(self.site)
        return np.where(entry < self.start[1:], entry, -1)

    def payments(self, plan: Flags, assignment: Indices | None = None) -> Floats:
        entry, paid = self.serving(plan, assignment), self.fallback.copy()
        paid[entry >= 0] = self.cost[entry[entry >= 0]]
        return paid

    def dearest(self) -> Floats:
        """Return the most that each client can pay in a feasible plan."""
        listed = np.isinf(self.fallback) & (np.diff(self.start) > 0)
        paid = np.where(np.isinf(self.fallback), 0.0, self.fallback)
        paid[listed] = self.cost[self.start[1:][listed] - 1]
        return paid

    def parents(self, plan: Flags, source: int, arcs: Flags | None = None) -> dict[int, int]:
        """Return each site's parent in a breadth-first tree over the open sites that the source reaches.

        The source is its own parent. The tree uses the given arcs, or by default all the links.
        """
        linked = self.linked if arcs is None else arcs
        assert linked is not None
        parent, queue, waiting = {source: source}, [source], plan.copy()
        waiting[source] = False
        for site in queue:
            found = np.flatnonzero(linked[site] & waiting).tolist()
            waiting[found] = False
            parent.update(dict.fromkeys(found, site))
            queue.extend(found)
        return parent

    def hops(self, through: Flags) -> Floats:
        """Return each site's fewest links to the root through these sites. It is infinite for the other sites."""
        assert self.linked is not None and self.root is not None
        hops, frontier, level = np.full(len(through), np.inf), np.arange(len(through)) == self.root, 0
        while frontier.any():
            hops[frontier], level = level, level + 1
            frontier = self.linked[frontier].any(axis=0) & through & np.isinf(hops)
        return hops

    def value(self, plan: Flags, assignment: Indices | None = None) -> float:
        """Return the objective of the plan, or infinity if it breaks a rule."""
        count = int(plan.sum())
        if not count or count != (self.p or count) or (self.fixed & ~plan).any():
            return np.inf
        if self.price[plan].sum() > self.budget or (self.rows is not None and (self.rows.slack(plan) < 0).any()):
            return np.inf
        if self.linked is not None and len(self.parents(plan, int(plan.argmax()))) < count:
            return np.inf
        if self.max_hops is not None and self.hops(plan)[plan].max() > self.max_hops:
            return np.inf
        if self.linked is not None and self.survivable and not survivors(self.linked, plan, self.root).all():
            return np.inf
        if self.capacities is not None and (assignment is None or len(self.overloaded(assignment))):
            return np.inf
        opening, paid = float(self.opening[plan].sum()), self.payments(plan, assignment)
        if self.spare is not None:
            return opening if paid.sum() <= self.spare else np.inf
        return opening + float(paid.max() if self.worst else paid.sum())

    def overloaded(self, assignment: Indices) -> Indices:
        assert self.capacities is not None
        served = assignment >= 0
        loads = np.bincount(assignment[served], self.capacities.load[served], len(self.opening))
        return np.flatnonzero(loads > self.capacities.capacity)

    def restrict(self, status: Status, entries: Flags | None = None) -> "Instance":
        """Return the smaller instance in which the open sites are fixed and the closed sites are removed.

        A client's cheapest fixed site becomes its fallback. An entry is kept only if it is cheaper than the fallback
        and, when `entries` is given, is marked there.
        """
        kept, client = status != CLOSED, self.client
        number, fallback = (np.cumsum(kept) - 1).astype(np.int32), self.payments(status == OPEN)
        useful = kept[self.site] & (self.cost < fallback[client]) & (True if entries is None else entries)
        return self._replace(
            start=np.concatenate([[0], np.cumsum(np.bincount(client[useful], minlength=len(fallback)))]),
            site=number[self.site[useful]],
            cost=self.cost[useful],
            fallback=fallback,
            opening=self.opening[kept],
            price=self.price[kept],
            fixed=status[kept] == OPEN,
            linked=None if self.linked is None else self.linked[np.ix_(kept, kept)],
            root=None if self.root is None else int(number[self.root]),
            rows=None if self.rows is None else self.rows.among(np.flatnonzero(kept)),
        )


def common_step(*amounts: Floats) -> float:
    """Return the largest number with up to three decimals that divides all the amounts, or 0 if there is none.

    The objective of every plan is then a multiple of this step.
    """
    for scale in (1, 10, 100, 1000):
        step = 0
        for values in [values[:100] for values in amounts] + list(amounts):  # try a quick sample first
            scaled = values * scale
            whole = np.rint(scaled)
            if whole.max(initial=0) > 1e14 or (np.abs(scaled - whole) > 1e-15 * whole).any():
                break
            step = step if step == 1 else math.gcd(step, int(np.gcd.reduce(whole.astype(np.int64))))
        else:
            return step / scale
    return 0.0
