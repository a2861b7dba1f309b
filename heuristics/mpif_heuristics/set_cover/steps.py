"""A step covers a client that is left out, and then closes sites until the plan is cheaper than the best again.

The plan in hand keeps the rules about links, if it did at first.
"""

from typing import Any

import numpy as np

from ..instance import NONE, Flags
from ..jit import helper, inline, kernel
from ..rings import completes, needs
from ..rng import below
from .state import COST, PRICE, State, flip, is_open

MOST_LOOKS = 50  # at a client's sites, in one step
MOST_OPEN_LOOKS = 1000


@kernel
def adopt(state: State, plan: Flags) -> None:
    for site in range(len(plan)):
        if (plan[site] or state.rules.fixed[site]) != is_open(state, site):
            flip(state, site)
    _add_up(state)


@kernel
def take_steps(state: State, count: int) -> None:
    for _ in range(count):
        state.clock[0] += 1
        if state.left[0]:
            site = _best_opening(state, state.uncovered[below(state.rng, state.left[0])])
            if site != NONE:
                flip(state, site)
        else:
            _appraise(state)
        while _is_too_dear(state) and _close_one(state):
            pass
        for client in state.uncovered[: state.left[0]]:
            state.weight[client] += 1


@helper
def _add_up(state: State) -> None:
    """Afresh, which discards rounding errors."""
    state.totals[:] = 0.0
    for site in state.order[: state.size[0]]:
        state.totals[COST] += state.rules.opening[site]
        state.totals[PRICE] += state.rules.price[site]


@inline
def _is_too_dear(state: State) -> bool:
    rules, totals = state.rules, state.totals
    return 0 < rules.p < state.size[0] or totals[PRICE] > rules.budget or totals[COST] >= _limit(state)


@inline
def _limit(state: State) -> float:
    return state.record.value[0] * (1 - 1e-10)


@helper
def _appraise(state: State) -> None:
    """Make up the number of sites with the cheapest, and keep the plan if it is the best."""
    rules, links = state.rules, state.links
    while state.size[0] < max(rules.p, 1):
        pieces, best = needs(links, state, NONE), NONE
        for site in state.order[state.size[0] :]:
            if (best == NONE or rules.opening[site] < rules.opening[best]) and completes(links, site, pieces):
                best = site
        if best == NONE:
            break
        flip(state, best)
    _add_up(state)
    if _is_too_dear(state):
        return
    if state.size[0] < rules.p or needs(links, state, NONE) > 1:
        _close_one(state)
        return
    state.record.value[0] = state.totals[COST]
    for site in range(len(state.order)):
        state.record.plan[site] = is_open(state, site)


@inline
def _may_move(state: State, site: int) -> bool:
    """A site that has moved rests for a step or two."""
    rest = 1 + np.int64(state.rng[0] >> np.uint64(63))
    return not state.rules.fixed[site] and state.moved[site] < state.clock[0] - rest


@helper
def _least_missed(state: State, refused: int) -> int:
    """The open site that covers least alone for its cost, and of those the oldest. Sites that just moved come last.

    The first `refused` in the order are passed over.
    """
    best, least, count = NONE, np.inf, state.size[0] - refused
    first = refused + (below(state.rng, count - MOST_OPEN_LOOKS + 1) if count > MOST_OPEN_LOOKS else 0)
    for site in state.order[first : first + min(count, MOST_OPEN_LOOKS)]:
        missed = state.loss[site] * state.rules.thrift[site]
        if missed <= least and not state.rules.fixed[site]:
            missed += 0.0 if _may_move(state, site) else 1e100 * (1 + missed)
            if missed < least or (missed == least and state.moved[site] < state.moved[best]):
                best, least = site, missed
    return best


@helper
def _close_one(state: State) -> bool:
    """Close the site that is missed least, of those that the links can do without."""
    order, place = state.order, state.place
    for refused in range(state.size[0]):
        site = _least_missed(state, refused)
        if site == NONE:
            break
        if needs(state.links, state, site) <= 1:
            flip(state, site)
            return True
        other = order[refused]
        order[refused], order[place[site]] = site, other
        place[other], place[site] = place[site], refused
    return False


@helper
def _best_opening(state: State, client: int) -> int:
    """The client's site that gains most, less what then has to be lost by closing another."""
    rules, relief, owner = state.rules, state.relief, state.owner
    sites, pieces = len(state.order), needs(state.links, state, NONE)
    spare = _least_missed(state, 0)
    least_loss = 0.0 if spare == NONE else state.loss[spare] * rules.thrift[spare]
    choices = rules.site[rules.start[client] : rules.start[client + 1]]
    best, best_score = NONE, -np.inf
    for look in range(min(len(choices), MOST_LOOKS)):
        site: Any = np.int64(choices[look if len(choices) <= MOST_LOOKS else below(state.rng, len(choices))])
        affordable = rules.opening[site] < _limit(state) and rules.price[site] <= rules.budget
        if not (affordable and _may_move(state, site) and completes(state.links, site, pieces)):
            continue
        clients = rules.column_client[rules.column_start[site] : rules.column_start[site + 1]]
        for each in clients:
            relief[owner[each]] += state.weight[each]
        gain, lost = relief[sites + 1] * rules.thrift[site], least_loss
        relief[sites] = relief[sites + 1] = 0
        few = state.size[0] < len(clients)  # owners, so that it is quicker to ask every open site
        for at in range(state.size[0] if few else len(clients)):
            other: Any = state.order[at] if few else np.int64(owner[clients[at]])
            if relief[other]:
                left_over = (state.loss[other] - relief[other]) * rules.thrift[other]
                if left_over < lost and _may_move(state, other):
                    lost = left_over
                relief[other] = 0
        if gain - lost > best_score or (gain - lost == best_score and state.moved[site] < state.moved[best]):
            best, best_score = site, gain - lost
    return best
