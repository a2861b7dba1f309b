"""The link graph as rows of bits: which open sites hang together, and how far the others are."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from .instance import NONE, Bits, Flags, Floats, Indices, Instance
from .jit import helper, inline

UNREACHED = 1 << 30


class Members(Protocol):
    """A plan, whose open sites are `order[: size[0]]`."""

    @property
    def order(self) -> Indices: ...
    @property
    def size(self) -> Indices: ...


class Links(NamedTuple):
    rows: Bits  # each site's neighbours; no rows when links do not matter
    pieces: Bits  # set by `split`: the sites of each connected piece
    hops: Indices  # set by `measure_hops`
    site_cost: Floats  # set by `cheapest_way`, as is the next
    previous: Indices
    waiting: Bits
    queue: Indices
    survivable: bool
    root: int  # or NONE
    relay: Indices  # set by `rings.needs`: the site that each piece hangs on
    stack: Bits


def pack_links(linked: Flags | None, sites: int) -> Bits:
    if linked is None:
        return np.zeros((0, 1), np.uint64)
    padded = np.pad(linked, ((0, 0), (0, -sites % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.uint64)


def new_links(rows: Bits, instance: Instance) -> Links:
    sites, words = len(instance.opening), rows.shape[1]
    pieces, waiting = np.zeros((2 * sites + 1, words), np.uint64), np.zeros(words, np.uint64)
    hops, previous, queue = np.zeros((3, sites), np.int64)
    root, relay = int(NONE if instance.root is None else instance.root), np.zeros(len(pieces), np.int64)
    stack = np.zeros((sites * instance.survivable, 2, words), np.uint64)
    return Links(rows, pieces, hops, np.zeros(sites), previous, waiting, queue, instance.survivable, root, relay, stack)


@inline
def bit(site: int) -> Any:
    return np.uint64(1) << np.uint64(site & 63)


@inline
def has(bits: Bits, site: int) -> bool:
    return bits[site >> 6] & bit(site) != 0


@inline
def _enqueue_neighbours(links: Links, site: int, tail: int) -> int:
    """Move the site's waiting neighbours to the queue, and return its new length."""
    for word in range(len(links.waiting)):
        found = links.rows[site, word] & links.waiting[word]
        links.waiting[word] ^= found
        while found:
            links.queue[tail] = 64 * word + np.int64(trailing_zeros(found))
            tail += 1
            found &= found - np.uint64(1)
    return tail


@helper
def split(links: Links, plan: Members, without: int) -> int:
    """Count and record the pieces that the open sites form without one site (or NONE).

    One call answers `joins` for every site that could take its place.
    """
    if not len(links.rows):
        return 0
    links.waiting[:] = 0
    total = 0
    for site in plan.order[: plan.size[0]]:
        if site != without:
            links.waiting[site >> 6] |= bit(site)
            total += 1
    count = tail = 0
    for seed in plan.order[: plan.size[0]]:
        if not has(links.waiting, seed):
            continue
        for word in range(len(links.waiting)):
            links.pieces[count, word] = links.waiting[word]
        links.waiting[seed >> 6] ^= bit(seed)
        links.queue[tail] = seed
        head, tail = tail, tail + 1
        while head < tail < total:
            tail = _enqueue_neighbours(links, links.queue[head], tail)
            head += 1
        for word in range(len(links.waiting)):
            links.pieces[count, word] ^= links.waiting[word]
        count += 1
        if tail == total:
            break
    return count


@inline
def joins(links: Links, site: int, pieces: int) -> bool:
    """Whether the site is linked to each of the pieces of the last `split`."""
    for piece in range(pieces):
        for word in range(links.rows.shape[1]):
            if links.rows[site, word] & links.pieces[piece, word]:
                break
        else:
            return False
    return True


@helper
def measure_hops(links: Links, piece: int, barred: Flags) -> None:
    """Count the links from a piece of the last `split` to every site, avoiding the barred ones."""
    links.waiting[:] = 0
    head = tail = 0
    total = len(links.hops)
    for site in range(len(links.hops)):
        links.hops[site] = UNREACHED
        if has(links.pieces[piece], site):
            links.hops[site] = 0
            links.queue[tail] = site
            tail += 1
        elif barred[site]:
            total -= 1
        else:
            links.waiting[site >> 6] |= bit(site)
    while head < tail < total:
        site, known = links.queue[head], tail
        tail = _enqueue_neighbours(links, site, tail)
        for reached in links.queue[known:tail]:
            links.hops[reached] = links.hops[site] + 1
        head += 1


@helper
def cheapest_way(links: Links, piece: int, is_open: Flags, barred: Flags) -> int:
    """The nearest open site outside a piece of the last `split`, or NONE. Closed sites cost their `toll`.

    `previous` leads back from it, and ends in NONE. `toll` becomes the cost of the way to each site reached.
    """
    links.waiting[:] = 0
    head = tail = 0
    for site in range(len(links.site_cost)):
        if has(links.pieces[piece], site):
            links.site_cost[site], links.previous[site], links.queue[tail] = 0.0, NONE, site
            tail += 1
        elif not barred[site]:
            links.waiting[site >> 6] |= bit(site)
    while head < tail:  # Dijkstra's algorithm. As the tolls are on the sites, a site's first label is final.
        best = head
        for position in range(head + 1, tail):
            if links.site_cost[links.queue[position]] < links.site_cost[links.queue[best]]:
                best = position
        site, known = links.queue[best], tail
        links.queue[best] = links.queue[head]
        head, tail = head + 1, _enqueue_neighbours(links, site, tail)
        for reached in links.queue[known:tail]:
            links.site_cost[reached] += links.site_cost[site]
            links.previous[reached] = site
            if is_open[reached]:
                return reached
    return NONE
