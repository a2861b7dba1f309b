"""The multi-commodity flow relaxation at one node of the search tree, as arrays."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mpif_base.arrays import Flags, Floats, Indices, Singles

SOURCE = 0  # the first node of every network
LANES = 32  # rows are padded to a multiple of this, so that vector loops leave no remainder
COUNT, BUDGET, ROOTS = range(3)  # the constraints that involve all the arcs: p, the budget, a single root


class Knapsacks(NamedTuple):
    """The limits on what the nodes may serve.

    A capacity limits a site. A share limits the source, which then stands for leaving a client uncovered, at no cost.
    """

    demand: Floats  # by column, in two rows: what the client takes of the source's limit, and of a site's
    limit: Floats  # by node; 0 if it has none


class Network(NamedTuple):
    """A directed graph whose nodes are a source and the other sites that are not closed.

    The source represents the open sites that reach the root through open sites. With no root, the source is artificial,
    and has an arc to every site.

    There is a column for each client that some other node could serve more cheaply than the source does. There is also
    a column for a dummy client at each fixed site that is not yet in the source. Only that site can serve the dummy
    client, which forces the site to be connected.

    With capacities or survivability, the open sites have limits of their own. They then stay nodes, and those that are
    already connected get an arc from the source.

    With a hop limit the network may have *layers*: a site then has a node for each number of hops that it could have.
    """

    root: int | None
    connected: Flags  # by site: whether it is open and already keeps the rule about links
    joined: Flags  # by site: whether it is merged into the source
    sites: Indices  # by node; -1 for the source
    layer: Indices  # by node: its hops from the root, or 0 if the network has no layers
    owner: Indices  # by node: the first node of its site, which holds all that is known by site
    clients: Indices  # by column; dummy clients are numbered after the real ones
    cost: Singles  # by node and column, padded: the cost above the client's cheapest, in units, rounded down
    unit: float  # the unit of the scaled costs, a power of two
    constant: float  # the part of the objective that all plans at this search node share
    tail: Indices  # the arcs are sorted by head
    head: Indices
    opening: Floats  # by node, in units
    funds: float  # what is left of the budget
    share: Floats  # by node: the share of the remaining budget that its site takes
    required: Flags  # by node, and only for owners
    wanted: int | None  # how many sites must open outside the source; None if p is free
    survivable: bool
    knapsacks: Knapsacks | None

    @property
    def has_rules(self) -> bool:
        """Whether the relaxation has any of the constraints in `rules`."""
        return self.survivable or self.knapsacks is not None

    @property
    def keys(self) -> Indices:
        """A number for each node, which identifies it in all the networks of a search."""
        return self.sites * len(self.joined) + self.layer

    @property
    def node_limits(self) -> Floats:
        return np.zeros(len(self.sites)) if self.knapsacks is None else self.knapsacks.limit

    def clipped(self, heights: Singles) -> Singles:
        """Return the nearest heights that lie between 0 and the clients' costs. NaN becomes 0."""
        return np.fmin(np.fmax(heights, 0), self.cost)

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


def padded(rows: int, columns: int) -> Singles:
    """Return a matrix of zeros, widened to a multiple of `LANES` columns, whose rows each start on a cache line."""
    width = -(-columns // LANES) * LANES
    memory = np.zeros(rows * width + 16, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + rows * width].reshape(rows, width)
