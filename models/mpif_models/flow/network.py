"""The multi-commodity flow relaxation at one node of the search tree, as arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..instance import CLOSED, OPEN, Flags, Floats, Indices, Instance, Status

Singles = NDArray[np.float32]

SOURCE = 0  # the first node of every network
LANES = 32  # rows are padded to a multiple of this, so that vector loops leave no remainder
COUNT, BUDGET, ROOTS = range(3)  # the constraints that involve all the arcs: p, the budget, a single root


class Network(NamedTuple):
    """A directed graph whose nodes are a source and the other sites that are not closed.

    The source represents the open sites that reach the root through open sites. With no root, the source is artificial,
    and has an arc to every site.

    There is a column for each client that some other node could serve more cheaply than the source does. There is also
    a column for a dummy client at each fixed site that is not yet in the source. Only that site can serve the dummy
    client, which forces the site to be connected.
    """

    root: int | None
    joined: Flags  # by site: whether it is merged into the source
    sites: Indices  # by node; -1 for the source
    clients: Indices  # by column; dummy clients are numbered after the real ones
    cost: Singles  # by node and column, padded: the cost above the client's cheapest, in units, rounded down
    unit: float  # the unit of the scaled costs, a power of two
    constant: float  # the part of the objective that all plans at this search node share
    tail: Indices  # the arcs are sorted by head
    head: Indices
    opening: Floats  # by node, in units
    funds: float  # what is left of the budget
    share: Floats  # by node: the share of the remaining budget that its site takes
    required: Flags  # by node
    wanted: int | None  # how many sites must open outside the source; None if p is free

    def graph(self, lengths: Floats) -> csr_array:
        ends = self.tail.astype(np.int32), self.head.astype(np.int32)  # older SciPy finds paths with no other type
        return csr_array((lengths, ends), shape=(len(self.sites), len(self.sites)))

    def coefficients(self, arcs: Indices) -> Floats:
        """Return the coefficients of these arcs in the count, budget and root constraints, with a row for each."""
        rows = np.zeros((3, len(arcs)))
        rows[COUNT] = self.wanted is not None
        rows[BUDGET] = self.share[self.head[arcs]]
        rows[ROOTS] = (self.tail[arcs] == SOURCE) & (self.root is None)
        return rows

    @property
    def limits(self) -> Floats:
        """The right-hand sides of the count, budget and root constraints.

        The count and the single root are equalities, and the budget is an upper limit. A constraint that the problem
        does not have reads 0 = 0.
        """
        return np.array([self.wanted or 0, self.share.any(), self.root is None], float)


class CostTable:
    """An instance's costs as a dense table by site and client, from which each search node's network is built."""

    def __init__(self, instance: Instance, cutoff: float) -> None:
        self.instance = instance
        listed = np.diff(instance.start) > 0
        cheapest = instance.fallback.copy()
        cheapest[listed] = instance.cost[instance.start[:-1][listed]]
        self._constant = float(cheapest.sum())
        # Capping costs keeps every bound valid, and a plan that pays this much is above the cutoff anyway.
        self._ceiling = 2 * cutoff
        self._fallback = np.minimum(instance.fallback[listed] - cheapest[listed], self._ceiling)
        self._cost = np.tile(self._fallback, (len(instance.opening), 1))
        client = instance.client
        column = (np.cumsum(listed) - 1)[client]
        self._cost[instance.site, column] = np.minimum(instance.cost - cheapest[client], self._ceiling)
        # Linked sites get nearby rows, so that a row is likely to be in the cache when it is next needed.
        self._order = reverse_cuthill_mckee(csr_array(instance.linked), symmetric_mode=True).astype(np.int64)
        self._listed, self._cheapest = np.flatnonzero(listed), cheapest[listed]
        self.unit = float(2.0 ** np.round(np.log2(cutoff / max(1, len(self._listed))))) if cutoff > 0 else 1.0

    def in_units(self, payments: Floats) -> Floats:
        """Convert each client's payment to the networks' numbering and scaled costs. Dummy clients pay 0."""
        return np.append((payments[self._listed] - self._cheapest) / self.unit, np.zeros(len(self._cost)))

    def instance_clients(self, network: Network) -> Indices:
        """Return the instance's number for each column's client. Dummy clients come after the real ones."""
        return np.append(self._listed, len(self.instance.fallback) + np.arange(len(self._cost)))[network.clients]

    def exact_costs(self, network: Network) -> tuple[Floats, Floats]:
        """Return the network's costs without rounding or dummy clients, and each of those clients' cheapest cost."""
        columns = network.clients[network.clients < len(self._listed)]
        at_source = np.minimum(self._fallback, self._cost[network.joined].min(axis=0, initial=np.inf))[columns]
        cost = np.vstack([at_source, np.minimum(self._cost[network.sites[1:]][:, columns], at_source)])
        return cost / self.unit, self._cheapest[columns]

    def network(self, status: Status, root: int | None, every_arc: bool = False) -> Network:
        """Build the network for a node of the search tree, whose `status` has already been propagated.

        `root` is an open site, or None for an artificial source. With `every_arc`, the source is the root alone, and
        the arcs allow any tree, not only a breadth-first one.
        """
        instance, opened = self.instance, status == OPEN
        assert instance.linked is not None
        members = [] if root is None else [root] if every_arc else list(instance.parents(opened, root))
        joined = instance.as_flags(np.array(members, np.int64))
        sites = self._order[((status != CLOSED) & ~joined)[self._order]]

        fallback = np.minimum(self._fallback, self._cost[joined].min(axis=0, initial=np.inf))
        cost = self._cost[sites]
        unsettled = cost.min(axis=0, initial=np.inf) < fallback
        waiting = np.flatnonzero(instance.fixed[sites])
        stand_ins = np.full((len(sites) + 1, len(waiting)), self._ceiling)
        stand_ins[waiting + 1, np.arange(len(waiting))] = 0
        cost = np.vstack([fallback[unsettled], np.minimum(cost.compress(unsettled, axis=1), fallback[unsettled])])

        funds = instance.budget - instance.price[joined].sum() + 1e-13 * instance.budget
        tail, head = tree_arcs(instance.linked, sites, joined, every_arc)
        return Network(
            root=root,
            joined=joined,
            sites=np.append(-1, sites),
            clients=np.append(np.flatnonzero(unsettled), len(fallback) + sites[waiting]),
            cost=_rounded_down(np.hstack([cost, stand_ins]) / self.unit),
            unit=self.unit,
            constant=self._constant + float(fallback[~unsettled].sum() + instance.opening[joined].sum()),
            tail=tail,
            head=head,
            opening=np.append(0, np.minimum(instance.opening[sites], self._ceiling) / self.unit),
            funds=funds,
            share=np.append(0, instance.price[sites] / funds) if 0 < funds < np.inf else np.zeros(len(sites) + 1),
            required=np.append(False, opened[sites]),
            wanted=None if instance.p is None else instance.p - int(joined.sum()),
        )


def padded(rows: int, columns: int) -> Singles:
    """Return a matrix of zeros, widened to a multiple of `LANES` columns, whose rows each start on a cache line."""
    width = -(-columns // LANES) * LANES
    memory = np.zeros(rows * width + 16, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + rows * width].reshape(rows, width)


def _rounded_down(values: Floats) -> Singles:
    singles = padded(*values.shape)
    # Conversion errs by at most 2^-24 of a value, unless the value underflows, so tiny values become 0.
    singles[:, : values.shape[1]] = np.where(values > 1e-30, values * (1 - 2.0**-23), 0)
    return singles


def tree_arcs(linked: Flags, sites: Indices, joined: Flags, every_arc: bool = False) -> tuple[Indices, Indices]:
    """Return the tails and heads of the arcs that a breadth-first tree can use, or with `every_arc` any tree."""
    feeds = np.zeros((len(sites) + 1, len(sites) + 1), np.bool_)  # by head and tail
    among = linked[np.ix_(sites, sites)]
    direct = np.count_nonzero(linked[np.ix_(joined, sites)], axis=0) > 0
    if joined.any() and not every_arc:
        near = (among | np.eye(len(sites), dtype=np.bool_)).astype(np.float32)
        # Arc i → j is not needed if every possible parent of i is linked to j too, and so reaches j first.
        useful = ((1 - near) @ near > 0) | direct
        feeds[1:, 1:] = among & useful & ~direct[:, None]
    else:
        feeds[1:, 1:] = among
    feeds[1:, SOURCE] = direct if joined.any() else True
    head, tail = np.nonzero(feeds)
    return np.ascontiguousarray(tail), np.ascontiguousarray(head)
