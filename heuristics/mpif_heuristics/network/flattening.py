"""The repair operator for a hop limit: give the sites that are too deep shorter paths to the root, or close them."""

import numpy as np

from mpif_base.arrays import NONE, Indices
from mpif_base.bits import bit, has
from mpif_base.jit import helper, inline

from ..links import UNREACHED, enqueue_neighbours
from ..rng import below, uniform
from ..service import close_site, open_site
from .destroy_repair import blur
from .moves import worth
from .state import State

CLOSING = 0.3  # the probability that the sites that are too deep are closed at once


@helper
def flatten(state: State, noise: float) -> None:
    """Make a connected plan keep the hop limit, if there is one. Every site must be within it when all are open."""
    links, service = state.links, state.service
    if not links.max_hops:
        return
    depth, closing = links.previous, uniform(state.rng) < CLOSING
    for _ in range(len(depth)):
        _measure_depths(state, depth, np.True_)
        site, count = NONE, 0
        for each in service.order[: service.size[0]]:
            if depth[each] > links.max_hops:
                count += 1
                site = each if below(state.rng, count) == 0 else site
        if site == NONE:
            return
        if closing and not state.rules.fixed[site]:
            close_site(service, site)
        else:
            _measure_depths(state, links.hops, np.False_)
            _open_short_path(state, site, depth, noise)


@helper
def _measure_depths(state: State, depth: Indices, only_open: np.bool_) -> None:
    """Set `depth` to each site's fewest links to the root, through the open sites or through all."""
    links = state.links
    links.waiting[:] = 0
    for site in range(len(depth)):
        depth[site] = UNREACHED
        if site != links.root and (state.service.is_open[site] or not only_open):
            links.waiting[site >> 6] |= bit(site)
    depth[links.root], links.queue[0] = 0, links.root
    head, tail = 0, 1
    while head < tail:
        site, known = links.queue[head], tail
        head, tail = head + 1, enqueue_neighbours(links, site, tail)
        for reached in links.queue[known:tail]:
            depth[reached] = depth[site] + 1


@helper
def _open_short_path(state: State, site: int, depth: Indices, noise: float) -> None:
    """Open relays from the site towards the root, until the path meets an open site that is shallow enough.

    Each relay can reach the root within the hops that are left. Those that add the fewest sites are preferred.
    """
    links, is_open = state.links, state.service.is_open
    for left in range(links.max_hops - 1, -1, -1):
        best, best_rank, best_score = NONE, -1, -np.inf
        for relay in range(len(depth)):
            if links.hops[relay] <= left and has(links.rows[site], relay):
                if depth[relay] <= left:
                    return
                rank = 0 if state.barred[relay] else 1 + is_open[relay] + _has_parent(state, relay, depth, left - 1)
                score = blur(state, worth(state, relay), noise)
                if rank > best_rank or (rank == best_rank and score > best_score):
                    best, best_rank, best_score = relay, rank, score
        if best == NONE:
            return
        if not is_open[best]:
            open_site(state.service, best)
        site = best


@inline
def _has_parent(state: State, site: int, depth: Indices, deepest: int) -> bool:
    for parent in state.service.order[: state.service.size[0]]:
        if depth[parent] <= deepest and has(state.links.rows[site], parent):
            return True
    return False
