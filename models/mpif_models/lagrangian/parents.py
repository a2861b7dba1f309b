"""A bound that knows of links, for problems too large for the flow bound.

Every open site but the root has a parent within a link of it, and a client saves only at its best site. Along the
path from the root to that site, the saving is at most the root's plus each rise from a parent to its child. So a site
need be credited only with what it saves beyond its parent: Σ max(0, λ - cost), less the least **overlap** with any
site that it links to. That holds for any multipliers λ. The steps below only look for good ones.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..instance import Floats, Indices, Instance
from ..jit import helper, kernel, vector_kernel
from .pdhg import PDHG, Point, bound_from
from .subgradient import BUDGET_ROW

ROUNDS, STEPS = 16, 10  # the parents are chosen anew in each round
FIRST_STRIDE, STRIDE_DECAY = 0.012, 0.93
MEMORY = 0.6  # what is kept of earlier rounds' parents, or the choice would swing to and fro


class _BySite(NamedTuple):
    """The entries that save something, by site."""

    start: Indices
    client: Indices
    saving: Floats
    entry: Indices


def raise_bound(instance: Instance, links: csr_array, point: Point) -> Iterator[tuple[float, Floats]]:
    """Yield a bound and the sites' regrets for the point's multipliers, which then move on. `links` has no loops."""
    sites, client, multipliers = len(instance.opening), instance.client, point.multipliers[:BUDGET_ROW]
    root = instance.root if instance.root is not None or not instance.fixed.any() else int(instance.fixed.argmax())
    neighbours = links.indptr.astype(np.uint32), links.indices.astype(np.uint32)
    share = np.ones(len(client))  # of the parents of each entry's site, those that save its client nothing
    for turn in range(ROUNDS):
        saving = np.maximum(multipliers[client] - instance.cost, 0)
        entry = np.flatnonzero(saving)
        table = csr_array(
            (entry, instance.site[entry], np.searchsorted(entry, instance.start)), (len(multipliers), sites)
        )
        table = table.tocsc()
        by_site = _BySite(
            table.indptr.astype(np.uint32), table.indices.astype(np.uint32), saving[table.data], table.data
        )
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
    """Find each site's neighbour with the least overlap. `own` is all zeros, before and after."""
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
    """`parents` is all zeros, before and after."""
    for site in range(len(parent)):
        _spread(by_site, parent[site], 1.0 * (parent[site] != site), parents)
        for at in range(by_site.start[site], by_site.start[site + 1]):
            entry = by_site.entry[at]
            share[entry] = memory * share[entry] + (1 - memory) * (parents[by_site.client[at]] == 0)
        _spread(by_site, parent[site], 0.0, parents)
