"""What a further site must be linked to, for a plan to keep the rules about links, survivability among them."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from .instance import NONE
from .jit import helper, inline
from .links import Links, Members, bit, has, joins, split

_WAITING_BEFORE, _LINKED = range(2)  # for each site on the path: who was unvisited, and whom its subtree links to


@helper
def needs(links: Links, plan: Members, without: int) -> int:
    """Record and count the pieces that a further site must touch. With at most one, the plan needs no such site."""
    pieces = split(links, plan, without)
    return _find_relays(links, plan, without) if links.survivable and pieces == 1 else pieces


@inline
def completes(links: Links, site: int, pieces: int) -> bool:
    """Whether the plan of the last `needs` keeps the rules with this site."""
    return joins(links, site, pieces) and (not links.survivable or pieces != 1 or _hangs_on_no_relay(links, site))


@inline
def _hangs_on_no_relay(links: Links, site: int) -> bool:
    if links.root != NONE and has(links.rows[site], links.root):
        return True
    some, others = False, False
    for word in range(len(links.waiting)):
        linked = links.rows[site, word] & links.pieces[0, word]
        if linked and (some or linked & (linked - np.uint64(1))):
            return True
        some, others = some or linked != 0, others or linked != links.pieces[0, word]
    return not others  # one neighbour will do if it is the whole plan


@helper
def _find_relays(links: Links, plan: Members, without: int) -> int:
    """Search piece 0 depth first. Add as pieces the parts that each relay holds together, and return their count."""
    waiting, path, stack, members, rest_of = links.waiting, links.queue, links.stack, links.pieces[0], links.previous
    site, depth, count = links.root, 0, 1
    if links.root == NONE or site == without:
        site = plan.order[1] if plan.order[0] == without else plan.order[0]
    for word in range(len(waiting)):
        waiting[word] = members[word]
    while True:
        if site != NONE:
            for word in range(len(waiting)):
                stack[depth, _WAITING_BEFORE, word], stack[depth, _LINKED, word] = waiting[word], links.rows[site, word]
            waiting[site >> 6] ^= bit(site)
            path[depth], rest_of[site], depth = site, 0, depth + 1
        elif depth == 1:
            return count
        else:
            depth -= 1
            parent, escapes = path[depth - 1], np.uint64(0)
            for word in range(len(waiting)):
                earlier = members[word] & ~stack[depth, _WAITING_BEFORE, word]
                if word == parent >> 6:
                    earlier ^= bit(parent)
                escapes |= stack[depth, _LINKED, word] & earlier
                stack[depth - 1, _LINKED, word] |= stack[depth, _LINKED, word]
            if not escapes and parent != links.root:
                count = _record_subtree(links, depth, count)
        site = _waiting_neighbour(links, path[depth - 1])


@inline
def _waiting_neighbour(links: Links, site: int) -> int:
    for word in range(len(links.waiting)):
        found = links.rows[site, word] & links.waiting[word]
        if found:
            return 64 * word + int(np.int64(trailing_zeros(found)))
    return NONE


@inline
def _record_subtree(links: Links, depth: int, count: int) -> int:
    """The subtree just left hangs on its parent. So does the rest: one more piece, unless the parent is first."""
    pieces, parent, rest_of, others = links.pieces, links.queue[depth - 1], links.previous, np.uint64(0)
    if not rest_of[parent] and depth > 1:
        rest_of[parent], links.relay[count] = count, parent
        for word in range(len(links.waiting)):
            pieces[count, word] = pieces[0, word]
        pieces[count, parent >> 6] ^= bit(parent)
        count += 1
    for word in range(len(links.waiting)):
        pieces[count, word] = links.stack[depth, _WAITING_BEFORE, word] ^ links.waiting[word]
        others |= pieces[0, word] ^ pieces[count, word] ^ (bit(parent) if word == parent >> 6 else np.uint64(0))
        if rest_of[parent]:
            pieces[rest_of[parent], word] ^= pieces[count, word]
    links.relay[count] = parent
    return count + (others != 0)
