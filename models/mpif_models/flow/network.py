"""The flow relaxation of one node of the search, as arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..instance import CLOSED, OPEN, Flags, Floats, Indices, Instance, Status

Singles = NDArray[np.float32]

SOURCE = 0  # the first node of every network
LANES = 32  # rows are padded to a multiple of this, so that vector loops leave no remainder
COUNT, BUDGET, ROOTS = range(3)  # the limits that all the arcs share


class Network(NamedTuple):
    """The source stands for the open sites that are joined to the root. With no root, it is made up.

    The columns are the clients that are not yet settled, and a stand-in for each of the instance's fixed sites
    that is still to be joined, which only that site can serve.
    """

    root: int | None
    joined: Flags  # by site: those that the source stands for
    sites: Indices  # by node; -1 for the source
    clients: Indices  # by column; the stand-in for a site is numbered after the clients
    cost: Singles  # by node and column, padded: what a client pays above its cheapest, in units, rounded down
    unit: float  # a power of two
    constant: float  # what every plan of the node pays besides
    tail: Indices  # the arcs are sorted by head
    head: Indices
    opening: Floats  # by node, in units
    share: Floats  # by node: how much of the budget's remainder it takes
    required: Flags  # by node
    wanted: int | None  # how many sites are still to join

    def graph(self, lengths: Floats) -> csr_array:
        ends = self.tail.astype(np.int32), self.head.astype(np.int32)  # older SciPy finds paths with no other type
        return csr_array((lengths, ends), shape=(len(self.sites), len(self.sites)))

    def coefficients(self, arcs: Indices) -> Floats:
        """What these arcs take of each shared limit."""
        rows = np.zeros((3, len(arcs)))
        rows[COUNT] = self.wanted is not None
        rows[BUDGET] = self.share[self.head[arcs]]
        rows[ROOTS] = (self.tail[arcs] == SOURCE) & (self.root is None)
        return rows

    @property
    def limits(self) -> Floats:
        """The count and the single root are met exactly, and the budget at most. One that is absent reads 0 = 0."""
        return np.array([self.wanted or 0, self.share.any(), self.root is None], float)


class CostTable:
    """An instance's costs by site and client, from which each node's network is cut."""

    def __init__(self, instance: Instance, cutoff: float) -> None:
        self.instance = instance
        listed = np.diff(instance.start) > 0
        cheapest = instance.fallback.copy()
        cheapest[listed] = instance.cost[instance.start[:-1][listed]]
        self._constant = float(cheapest.sum())
        # Lowering a cost keeps every bound valid, and no plan that pays this much matters.
        self._ceiling = 2 * cutoff
        self._fallback = np.minimum(instance.fallback[listed] - cheapest[listed], self._ceiling)
        self._cost = np.tile(self._fallback, (len(instance.opening), 1))
        client = instance.client
        column = (np.cumsum(listed) - 1)[client]
        self._cost[instance.site, column] = np.minimum(instance.cost - cheapest[client], self._ceiling)
        # Neighbours get nearby rows, which are then still in the cache when they are next needed.
        self._order = reverse_cuthill_mckee(csr_array(instance.linked), symmetric_mode=True).astype(np.int64)
        self._listed, self._cheapest = np.flatnonzero(listed), cheapest[listed]
        self.unit = float(2.0 ** np.round(np.log2(cutoff / max(1, len(self._listed))))) if cutoff > 0 else 1.0

    def in_units(self, payments: Floats) -> Floats:
        """What the instance's clients pay, in the networks' numbering and terms. Stand-ins pay nothing."""
        return np.append((payments[self._listed] - self._cheapest) / self.unit, np.zeros(len(self._cost)))

    def instance_clients(self, network: Network) -> Indices:
        """The instance's number for the client of each column. Stand-ins are numbered after its clients."""
        return np.append(self._listed, len(self.instance.fallback) + np.arange(len(self._cost)))[network.clients]

    def network(self, status: Status, root: int | None, every_arc: bool = False) -> Network:
        """`root` is an open site, or None for a made-up source. `status` has been propagated.

        With `every_arc`, the source is the root alone, and the arcs serve any tree, not only a breadth-first one.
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
            share=np.append(0, instance.price[sites] / funds) if 0 < funds < np.inf else np.zeros(len(sites) + 1),
            required=np.append(False, opened[sites]),
            wanted=None if instance.p is None else instance.p - int(joined.sum()),
        )


def padded(rows: int, columns: int) -> Singles:
    """Zeros, with each row starting on a cache line."""
    width = -(-columns // LANES) * LANES
    memory = np.zeros(rows * width + 16, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + rows * width].reshape(rows, width)


def _rounded_down(values: Floats) -> Singles:
    singles = padded(*values.shape)
    # Conversion errs by at most 2^-24 of a value, unless that is too small for a normal single.
    singles[:, : values.shape[1]] = np.where(values > 1e-30, values * (1 - 2.0**-23), 0)
    return singles


def tree_arcs(linked: Flags, sites: Indices, joined: Flags, every_arc: bool = False) -> tuple[Indices, Indices]:
    """The arcs that a breadth-first tree from the source can use, or with `every_arc` any tree."""
    feeds = np.zeros((len(sites) + 1, len(sites) + 1), np.bool_)  # by head and tail
    among = linked[np.ix_(sites, sites)]
    direct = np.count_nonzero(linked[np.ix_(joined, sites)], axis=0) > 0
    if joined.any() and not every_arc:
        near = (among | np.eye(len(sites), dtype=np.bool_)).astype(np.float32)
        # A site is no use as a parent if its own parent, whichever that is, is linked to the child too.
        useful = ((1 - near) @ near > 0) | direct
        feeds[1:, 1:] = among & useful & ~direct[:, None]
    else:
        feeds[1:, 1:] = among
    feeds[1:, SOURCE] = direct if joined.any() else True
    head, tail = np.nonzero(feeds)
    return np.ascontiguousarray(tail), np.ascontiguousarray(head)
