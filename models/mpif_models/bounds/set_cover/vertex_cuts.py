"""Vertex-cut inequalities for connected covers, as in Buchanan et al. (2015).

A *piece* is a connected component of the link graph after a set of sites C is removed. A piece *suffices* if it covers
every client and contains every open site. The *need* of C is the number of its sites that a plan must open.

- If no piece suffices, every plan opens a site of C.
- If no piece suffices even together with all its neighbours, a survivable plan opens two sites of C, because it must
  stay connected after losing one of them.
- If that is true of only some pieces, the second site is needed whenever a site in one of those pieces is open. That
  site is the cut's *trigger*.
- After losing any one site other than the root, a survivable plan is still a connected cover of the clients that the
  lost site does not cover. This gives further cuts of the first kind.
"""

from typing import NamedTuple

import numpy as np

from mpif_base.arrays import Bits, Flags, Floats, Indices
from mpif_base.bits import flip, has, packed
from mpif_base.jit import helper

from .tableau import NO_SITE, copy


class Graph(NamedTuple):
    """The link graph and the coverage, as bit sets.

    The *trait* of a site or a piece is three bit sets, stored one after another: the sites that it is linked to, the
    sites that it contains, and the clients that it covers.
    """

    traits: Bits  # by need - 1 and site; for a need of 2, a site also contains and covers what its neighbours do
    everyone: Bits  # the trait that covers all the clients
    wanted: Bits  # the trait that a piece must have to suffice
    pieces: Bits  # the trait of each piece
    piece_count: Indices  # one number
    root: int  # the root, which is assumed never to fail, or NO_SITE
    most_need: int  # 0 without links, 1 with links, and 2 for a survivable plan


def new_graph(linked: Flags | None, covers: Flags, root: int | None, survivable: bool) -> Graph:
    """Build the bit sets. `covers` is a matrix by site and client."""
    sites, most_need = len(covers), 0 if linked is None else 1 + survivable
    linked = np.zeros((sites, sites), np.bool_) if linked is None else linked
    own = np.eye(sites, dtype=np.bool_)
    traits = [np.hstack([packed(linked), packed(own), packed(covers)])]
    if survivable:
        nearby = (linked | own).astype(np.float32) @ covers.astype(np.float32) > 0
        traits.append(np.hstack([packed(linked), packed(linked | own), packed(nearby)]))
    wanted = np.hstack([0 * packed(own[0]), 0 * packed(own[0]), packed(np.ones(covers.shape[1], np.bool_))])
    pieces = np.zeros((sites + 1, len(wanted)), np.uint64)
    root = NO_SITE if root is None else root
    return Graph(np.array(traits), wanted, wanted.copy(), pieces, np.zeros(1, np.int64), root, most_need)


@helper
def _suffice_together(trait: Bits, other: Bits, wanted: Bits) -> bool:
    for word in range(len(wanted)):
        if wanted[word] & ~(trait[word] | other[word]):
            return False
    return True


@helper
def _suffices(trait: Bits, wanted: Bits) -> bool:
    return _suffice_together(trait, trait, wanted)


@helper
def want(graph: Graph, opened: Bits, lost: int) -> bool:
    """Set `graph.wanted`, the trait that a piece must have to suffice. Return False if it requires nothing.

    If `lost` is a site, neither that site nor the clients that it covers are required.
    """
    wanted, anything = graph.wanted, False
    copy(graph.everyone, wanted, len(wanted))
    copy(opened, wanted[len(opened) :], len(opened))
    for word in range(len(wanted)):
        if lost != NO_SITE:
            wanted[word] &= ~graph.traits[0, lost, word]
        anything |= wanted[word] != 0
    return anything


@helper
def find_cut(graph: Graph, order: Indices, openness: Floats, need: int, most: float, cut: Bits) -> float:
    """Build a vertex cut greedily in `cut`, and return the sum of its sites' LP values.

    `order` lists the sites that are not closed. Each in turn is merged with the pieces that it is linked to. If the
    merged piece would suffice, the site goes into the cut instead. The function returns `most` as soon as the sum
    reaches that value, or if the cut is not valid for this `need`.
    """
    wanted, pieces, count, total = graph.wanted, graph.pieces, 0, 0.0
    cut[:] = 0
    for site in order:
        joined = pieces[-1]
        copy(graph.traits[need - 1, site], joined, len(joined))
        for piece in range(count):
            if has(pieces[piece], site):
                for word in range(len(joined)):
                    joined[word] |= pieces[piece, word]
        if _suffices(joined, wanted):
            flip(cut, site)
            total += openness[site]
            if total >= most or (need == 2 and (site == graph.root or _suffices(graph.traits[0, site], wanted))):
                return most
            continue
        for piece in range(count - 1, -1, -1):
            if has(pieces[piece], site):
                count -= 1
                copy(pieces[count], pieces[piece], len(joined))
        copy(joined, pieces[count], len(joined))
        count += 1
    graph.piece_count[0] = count
    return total


@helper
def find_trigger(graph: Graph, order: Indices, cut: Bits) -> int:
    """Return a site whose opening raises the cut's need from 1 to 2, or NO_SITE.

    It is the first site in `order` whose piece does not suffice together with any single site of the cut. Call this
    after `find_cut` with a need of 1.
    """
    if graph.most_need < 2 or (graph.root != NO_SITE and has(cut, graph.root)):
        return NO_SITE
    held, weak = slice(len(cut), 2 * len(cut)), graph.pieces[-1]
    weak[:] = 0
    for piece in range(graph.piece_count[0]):
        trait, helped = graph.pieces[piece], False
        for site in order:
            helped = helped or (has(cut, site) and _suffice_together(trait, graph.traits[0, site], graph.wanted))
        for word in range(0 if helped else len(weak)):
            weak[word] |= trait[word]
    for site in order:
        if has(weak[held], site):
            return site
    return NO_SITE
