"""A Lagrangian bound that takes the links into account, for problems that are too large for the flow bound.

With multipliers λ, a site saves a client `max(0, λ - cost)`. The ordinary bound credits each site with the sum of its
savings, but a client really saves only at its best open site. Every open site except the root has a parent to which it
is linked. Along the path from the root to the client's best site, the saving is at most the saving at the root plus
each increase from a parent to its child.

A site therefore needs to be credited only with what it saves beyond its parent. That is at most the sum of its savings
minus its smallest **overlap** with a linked site. The overlap of two sites is the sum, over the clients, of the smaller
of their two savings. The bound is valid for any multipliers; the PDHG steps only look for good ones.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mpif_base.arrays import Floats, Indices
from mpif_base.instance import Instance
from mpif_base.jit import helper, kernel, vector_kernel

from .pdhg import PDHG, Iterate, bound_from
from .subgradient import BUDGET_ROW

ROUNDS, STEPS = 16, 10  # each round chooses the parents again, and then takes this many PDHG steps
FIRST_STRIDE, STRIDE_DECAY = 0.012, 0.93
MEMORY = 0.6  # the weight of the parents of earlier rounds, which keeps the choice from oscillating


class _BySite(NamedTuple):
    """The entries with a positive saving, grouped by site."""

    start: Indices
    client: Indices
    saving: Floats
    entry: Indices


def raise_bound(instance: Instance, links: csr_array, point: Iterate) -> Iterator[tuple[float, Floats]]:
    """In each round, yield a bound and the sites' reduced costs, and then improve the point's multipliers in place.

    `links` must not link a site to itself.
    """
    sites, client, multipliers = len(instance.opening), instance.client, point.multipliers[:BUDGET_ROW]
    root = instance.root if instance.root is not None or not instance.fixed.any() else int(instance.fixed.argmax())
    neighbours = links.indptr.astype(np.uint32), links.indices.astype(np.uint32)
    share = np.ones(len(client))  # per entry: the fraction of its site's parents so far that save its client nothing
    for turn in range(ROUNDS):
        saving = np.maximum(multipliers[client] - instance.cost, 0)
        entry = np.flatnonzero(saving)
        by_client = entry, instance.site[entry], np.searchsorted(entry, instance.start)
        table = csr_array(by_client, (len(multipliers), sites)).tocsc()
        indices = table.indptr.astype(np.uint32), table.indices.astype(np.uint32)
        by_site = _BySite(*indices, saving[table.data], table.data)
        overlap, parent, scratch = np.zeros(sites), np.arange(sites), np.zeros(len(multipliers))
        _choose_parents(by_site, *neighbours, overlap, parent, scratch)
        if root is not None:
            overlap[root], parent[root] = 0, root
        credit = np.bincount(instance.site, saving, sites) - overlap * (1 - 1e-9)
        bound, reduced_cost = bound_from(instance, point.multipliers, credit)
        yield bound - (overlap.max() if root is None else 0), reduced_cost

        _blend_shares(by_site, parent, MEMORY if turn else 0.0, share, scratch)
        unexplained = credit - np.bincount(instance.site, share * saving, sites)
        pdhg = PDHG(instance._replace(opening=instance.opening - unexplained), point, share)
        pdhg.advance(FIRST_STRIDE * STRIDE_DECAY**turn, count=STEPS)


@helper
def _spread(by_site: _BySite, site: int, scale: float, by_client: Floats) -> None:
    for at in range(by_site.start[site], by_site.start[site + 1]):
        by_client[by_site.client[at]] = scale * by_site.saving[at]


@vector_kernel
def _choose_parents(
    by_site: _BySite, start: Indices, neighbour: Indices, overlap: Floats, parent: Indices, own: Floats
) -> None:
    """Find each site's neighbour with the smallest overlap. `own` is a work array, all zeros before and after."""
    for site in range(len(parent)):
        _spread(by_site, site, 1.0, own)
        for link in range(start[site], start[site + 1]):
            other, shared = neighbour[link], 0.0
            for at in range(by_site.start[other], by_site.start[other + 1]):
                shared += min(own[by_site.client[at]], by_site.saving[at])
            if parent[site] == site or shared < overlap[site]:
                overlap[site], parent[site] = shared, other
        _spread(by_site, site, 0.0, own)


@kernel
def _blend_shares(by_site: _BySite, parent: Indices, memory: float, share: Floats, parents: Floats) -> None:
    """Update the moving average `share` with the new parents. `parents` is a work array, all zeros before and after."""
    for site in range(len(parent)):
        _spread(by_site, parent[site], 1.0 * (parent[site] != site), parents)
        for at in range(by_site.start[site], by_site.start[site + 1]):
            entry = by_site.entry[at]
            share[entry] = memory * share[entry] + (1 - memory) * (parents[by_site.client[at]] == 0)
        _spread(by_site, parent[site], 0.0, parents)
