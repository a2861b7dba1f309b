"""Sets of sites of which every connected cover opens one, and every survivable one two.

A piece of the link graph *suffices* if it covers every client and holds every open site. If taking a set away leaves
no piece that suffices, a plan must use the set. If none would suffice with all its neighbours either, a survivable
plan must use two of it, as it stays in one piece without the first. Where that holds for only some of the pieces, the
second is needed if a site in one of those is open. And without any one site but the root, a survivable plan is a
connected cover of what that site does not cover.
"""

from typing import NamedTuple

import numpy as np

from ..instance import Flags, Floats, Indices
from ..jit import lean_helper
from .bits import Bits, copy, flip, has, packed
from .tableau import NO_SITE


class Graph(NamedTuple):
    """A trait is three sets in a row: the sites that are linked, the sites that are held, and the clients covered."""

    traits: Bits  # by need less 1, and by site; for a need of 2 a site holds and covers what its neighbours do too
    everyone: Bits  # the trait that covers all the clients
    wanted: Bits  # and that of a piece that suffices
    pieces: Bits  # their traits
    piece_count: Indices  # one number
    root: int  # which cannot fail, or NO_SITE
    most_need: int  # 0 without links


def new_graph(linked: Flags | None, covers: Flags, root: int | None, survivable: bool) -> Graph:
    """`covers` goes by site and client."""
    sites, most_need = len(covers), 0 if linked is None else 1 + survivable
    linked = np.zeros((sites, sites), np.bool_) if linked is None else linked
    own = np.eye(sites, dtype=np.bool_)
    traits = [np.hstack([packed(linked), packed(own), packed(covers)])]
    if survivable:
        nearby = (linked | own).astype(np.float32) @ covers.astype(np.float32) > 0
        traits.append(np.hstack([packed(linked), packed(linked | own), packed(nearby)]))
    wanted = np.hstack([0 * packed(own[0]), 0 * packed(own[0]), packed(np.ones(covers.shape[1], np.bool_))])
    pieces = np.zeros((sites + 1, len(wanted)), np.uint64)
    return Graph(
        np.array(traits),
        wanted,
        wanted.copy(),
        pieces,
        np.zeros(1, np.int64),
        NO_SITE if root is None else root,
        most_need,
    )


@lean_helper
def _suffice_together(trait: Bits, other: Bits, wanted: Bits) -> bool:
    for word in range(len(wanted)):
        if wanted[word] & ~(trait[word] | other[word]):
            return False
    return True


@lean_helper
def _suffices(trait: Bits, wanted: Bits) -> bool:
    return _suffice_together(trait, trait, wanted)


@lean_helper
def want(graph: Graph, opened: Bits, lost: int) -> bool:
    """Set what a piece must do to suffice, which is less if the plan has lost a site. False if that is nothing."""
    wanted, anything = graph.wanted, False
    copy(graph.everyone, wanted, len(wanted))
    copy(opened, wanted[len(opened) :], len(opened))
    for word in range(len(wanted)):
        if lost != NO_SITE:
            wanted[word] &= ~graph.traits[0, lost, word]
        anything |= wanted[word] != 0
    return anything


@lean_helper
def find_cut(graph: Graph, order: Indices, openness: Floats, need: int, most: float, cut: Bits) -> float:
    """Take the sites that are not closed in this order, and put in the cut each that would make a piece suffice.

    Return the cut's openness. That is `most` if it would be more, or if the cut does not have this need.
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


@lean_helper
def find_trigger(graph: Graph, order: Indices, cut: Bits) -> int:
    """After `find_cut` for a need of 1: the first site whose piece does not suffice with any one of the cut."""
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
