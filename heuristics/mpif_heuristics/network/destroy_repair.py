"""The destroy and repair operators of the large neighbourhood search in `lns`.

The destroy operator closes sites. The repair operators reconnect the plan by paths of relays, and then restore the
number of sites and the budget. A *piece* is a connected component of the open sites, and a *barred* site is one that
must stay closed for now.
"""

import numpy as np

from mpif_base.arrays import NONE
from mpif_base.bits import bit, has
from mpif_base.jit import helper, inline

from ..links import UNREACHED, cheapest_way, measure_hops, split
from ..rings import needs
from ..rng import below, uniform
from ..service import close_site, open_site
from .moves import burden, can_close, can_open, worth
from .state import State, funds, weigh


@inline
def blur(state: State, score: float, noise: float) -> float:
    """Lower a score by a random share of its size. The last term breaks ties at zero."""
    return score - uniform(state.rng) * (noise * abs(score) + 1e-300)


@inline
def _price_or_trifle(state: State, site: int) -> float:
    return state.rules.price[site] + 1e-9 * state.rules.budget + 1e-100


@helper
def _next_victim(state: State, last: int, along_links: bool) -> int:
    """Return a random open site that is not fixed, to be closed next, or NONE if there is none.

    If the site `last` was just closed, prefer a site that is linked to it (with `along_links`), or else one whose
    clients it could serve well.
    """
    service, links = state.service, state.links
    best, best_score = NONE, -1.0
    for site in service.order[: service.size[0]]:
        if not state.rules.fixed[site]:
            score = uniform(state.rng)
            if last != NONE and along_links:
                score += has(links.rows[last], site)
            elif last != NONE:
                score *= 1e-300 + abs(service.extra[site, last])
            if score > best_score:
                best, best_score = site, score
    return best


@helper
def ruin(state: State, count: int) -> None:
    """Close and bar up to `count` sites. They are chosen at random, along links, or among sites that share clients."""
    style, site = below(state.rng, 3), NONE
    for _ in range(count):
        site = _next_victim(state, site if style else NONE, style == 1 and len(state.links.rows) > 0)
        if site == NONE:
            return
        close_site(state.service, site)
        state.barred[site] = True


@helper
def _open_path(state: State, site: int, noise: float) -> None:
    """Open the site, and a path of fewest relays back to the piece from which `measure_hops` started.

    At each step, the relay with the largest saving is chosen, after random noise is applied to the savings.
    """
    links = state.links
    while True:
        if not state.service.is_open[site]:
            open_site(state.service, site)
        if not len(links.rows) or links.hops[site] <= 1:
            return
        weigh(state, NONE)
        best, best_score = NONE, -np.inf
        for relay in range(len(links.hops)):
            if links.hops[relay] == links.hops[site] - 1 and has(links.rows[site], relay):
                score = blur(state, worth(state, relay), noise)
                if score > best_score:
                    best, best_score = relay, score
        site = best


@helper
def _open_cheapest_way(state: State, piece: int, noise: float) -> bool:
    links = state.links
    for site in range(len(links.site_cost)):
        links.site_cost[site] = state.rules.price[site] * (1 + noise * uniform(state.rng))
    end = cheapest_way(links, piece, state.service.is_open, state.barred)
    site = end
    while site != NONE:
        if not state.service.is_open[site]:
            open_site(state.service, site)
        site = links.previous[site]
    return end != NONE


@helper
def rejoin(state: State, noise: float) -> bool:
    """Connect the pieces of the plan, and return False if some piece cannot be reached.

    The paths have the fewest relays. With a budget, 60% of the calls use the cheapest paths instead.
    """
    service = state.service
    lifted, thrifty = False, state.rules.budget < np.inf and uniform(state.rng) < 0.6
    while True:
        pieces = split(state.links, service, NONE)
        if pieces <= 1:
            return True
        piece = below(state.rng, pieces)
        if thrifty and _open_cheapest_way(state, piece, noise):
            continue
        if not _open_fewest_relays(state, piece, noise):
            if lifted:
                return False
            state.barred[:] = False
            lifted = True


@helper
def _open_fewest_relays(state: State, piece: int, noise: float) -> bool:
    """Open a path from a piece to the nearest open site outside it, and return whether there was such a path."""
    service, hops = state.service, state.links.hops
    measure_hops(state.links, piece, state.barred)
    nearest, least = NONE, float(UNREACHED)
    for site in service.order[: service.size[0]]:
        distance = hops[site] + uniform(state.rng)
        if hops[site] and distance < least:
            nearest, least = site, distance
    if nearest != NONE:
        _open_path(state, nearest, noise)
    return nearest != NONE


@helper
def brace(state: State, noise: float) -> None:
    """Make a connected plan survivable, if that is required, by opening paths around its relays.

    A part of the plan that has no such path is closed. A path either avoids every relay, which forms a wide ring, or
    avoids only the relay of its own piece, which forms a short bypass.
    """
    links, barred = state.links, state.barred
    lifted, wide = False, links.survivable and uniform(state.rng) < 0.5
    while links.survivable:
        pieces = needs(links, state.service, NONE)
        if pieces <= 1:
            return
        piece = 1 + below(state.rng, pieces - 1)
        relays = links.relay[1:pieces] if wide else links.relay[piece : piece + 1]
        for relay in relays:
            barred[relay] = True
        opened = _open_bypass(state, piece, noise)
        for relay in relays:
            barred[relay] = False
        if not opened:
            if lifted and not _shed_one(state, pieces):
                return
            if not wide:
                barred[:] = False
            lifted, wide = not wide, False


@helper
def _open_bypass(state: State, piece: int, noise: float) -> bool:
    for site in state.service.order[: state.service.size[0]]:
        if state.barred[site]:  # a bypass must not start at a relay
            state.links.pieces[piece, site >> 6] &= ~bit(site)
    return _open_fewest_relays(state, piece, noise)


@helper
def shed(state: State) -> None:
    """Close every part of the plan that depends on a relay, unless it contains a fixed site."""
    while _shed_one(state, needs(state.links, state.service, NONE)):
        pass


@helper
def _shed_one(state: State, pieces: int) -> bool:
    """Close the smallest piece of the last `needs` that contains no fixed site, and return whether there was one."""
    service, best, least = state.service, 0, len(state.barred)
    for piece in range(1, pieces):
        count = 0
        for site in service.order[: service.size[0]]:
            if has(state.links.pieces[piece], site):
                if state.rules.fixed[site]:
                    break
                count += 1
        else:
            if 0 < count < least:
                best, least = piece, count
    for position in range(service.size[0] - 1 if best else -1, -1, -1):
        if has(state.links.pieces[best], service.order[position]):
            close_site(service, service.order[position])
    return best > 0


@helper
def reach_out(state: State, most_hops: int, noise: float, at_random: bool) -> int:
    """Open a site up to `most_hops` links from the plan, and the relays that connect it. Return the site, or NONE."""
    links = state.links
    linked = split(links, state.service, NONE) > 0
    if linked:
        measure_hops(links, 0, state.barred)
    else:
        links.hops[:] = 1
    best, best_score, thrift = NONE, -np.inf, uniform(state.rng)
    for site in state.service.order[state.service.size[0] :]:
        if links.hops[site] <= most_hops and not state.barred[site]:
            score = uniform(state.rng)
            if not at_random:
                gain = state.rules.sign * state.service.gain[site]
                score = blur(state, gain / (1 + thrift * (links.hops[site] - 1)), noise)
            if score > best_score:
                best, best_score = site, score
    if best != NONE:
        _open_path(state, best, noise)
    return best


@helper
def trim(state: State, noise: float, spared: int) -> None:
    """Close the least useful sites until neither p nor the budget is exceeded, or until no site can be closed.

    The site `spared` is closed only as a last resort.
    """
    service, rules = state.service, state.rules
    per_price = rules.budget < np.inf and uniform(state.rng) < 0.5
    while 0 < rules.p < service.size[0] or funds(state) < 0:
        weigh(state, NONE)
        best, best_score = NONE, -np.inf
        for site in service.order[: service.size[0]]:
            score = -1e300 if site == spared else blur(state, burden(state, site), noise)
            if per_price and site != spared:
                score /= _price_or_trifle(state, site)
            if score > best_score and can_close(state, site):
                best, best_score = site, score
        if best == NONE:
            return
        close_site(service, best)


@inline
def _next_opening(state: State, noise: float, allowance: float, per_price: bool) -> int:
    weigh(state, NONE)
    pieces = needs(state.links, state.service, NONE)
    best, best_score = NONE, -np.inf if state.rules.p or not state.service.size[0] else 0.0
    for site in range(len(state.barred)):
        score = worth(state, site)
        if per_price:
            score /= _price_or_trifle(state, site)
        if score > best_score and can_open(state, site, pieces, allowance):
            score = blur(state, score, noise)
            if score > best_score:
                best, best_score = site, score
    return best


@helper
def refill(state: State, noise: float) -> None:
    """Open linked sites greedily, with noise, until there are p. Without p, stop when no opening saves anything."""
    rules, size = state.rules, state.service.size
    per_price = rules.budget < np.inf and uniform(state.rng) < 0.5
    while not rules.p or size[0] < rules.p:
        allowance = funds(state) - rules.lowest_price * max(0, rules.p - size[0] - 1)
        site = _next_opening(state, noise, allowance, per_price)
        if site == NONE and (rules.p or not size[0]):
            state.barred[:] = False
            site = _next_opening(state, noise, allowance, per_price)
            if site == NONE:  # exceed the budget; the penalty steers later iterations back within it
                site = _next_opening(state, noise, np.inf, per_price)
        if site == NONE:
            return
        open_site(state.service, site)
