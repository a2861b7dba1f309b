"""The steps of the row weighting search.

A step opens a site that covers a random client, which is usually an uncovered one. It then closes sites until the plan
is cheaper than the incumbent again, and adds 1 to the weight of each uncovered client. If the current plan satisfies
the rules about links at the start, it continues to do so.
"""

from typing import Any

import numpy as np

from mpif_base.arrays import NONE, Flags, Indices
from mpif_base.jit import helper, inline, lean_kernel

from ..rings import completes, needs
from ..rng import below, shuffle
from ..service import move_to
from .mesh import find_relays, is_spared, list_contacts
from .state import COST, PRICE, State, add_to_losses, flip, is_open

# These were set on half of `set-cover-hard`.
MOST_LOOKS = 50  # a step examines at most this many of a client's sites
GOOD_GAIN = 0.85  # a long list is first cut to the sites that gain this share of the most that any does
DRIFT, DRIFT_WITH_LINKS = 5, 20  # percent of the steps start from a covered client, so that the whole plan can move
MOST_OPEN_LOOKS = 1000
CLIENT_TRIES = 10  # with links, so many uncovered clients are tried until one has a site that can be linked


@lean_kernel
def adopt(state: State, plan: Flags) -> None:
    for site in range(len(plan)):
        if (plan[site] or state.rules.fixed[site]) != is_open(state, site):
            flip(state, site)
    _add_up(state)


@lean_kernel
def take_steps(state: State, count: int, core: int, looks_ahead: bool) -> None:
    """The core is the sites whose rank is below `core`, and the first few of each client."""
    for _ in range(count):
        state.clock[0] += 1
        if state.left[0]:
            _open_one(state, core, looks_ahead)
        else:
            _appraise(state)
        while _is_too_dear(state) and _close_one(state):
            pass
        for client in state.uncovered[: state.left[0]]:
            state.weight[client] += 1
            if state.rules.need > 1:
                add_to_losses(state, client, 1)


@helper
def _open_one(state: State, core: int, looks_ahead: bool) -> None:
    pieces = 1 if _survey(state) else needs(state.links, state, NONE)
    drift = (DRIFT_WITH_LINKS if pieces else DRIFT) * (state.record.value[0] < np.inf)
    for _ in range(CLIENT_TRIES if pieces else 1):
        among = len(state.uncovered) if below(state.rng, 100) < drift else state.left[0]
        count = _shortlist(state, state.uncovered[below(state.rng, among)], core)
        site = _best_opening(state, state.shortlist[:count], pieces, looks_ahead)
        if site != NONE:
            flip(state, site)
            return


@helper
def _shortlist(state: State, client: int, core: int) -> int:
    """Write those of the client's sites that are worth examining into `shortlist`, and return their number."""
    rules = state.rules
    choices = rules.site[rules.start[client] : rules.start[client + 1]]
    count = len(choices)
    if rules.rank[choices[-1]] >= core:
        count = min(rules.need + 1, count)
        while count < len(choices) and rules.rank[choices[count]] < core:
            count += 1
    # The gains take a pass over the lists of the uncovered clients, which pays only if the sites outnumber the clients.
    elif count > MOST_LOOKS and len(state.order) >= 2 * len(state.weight) and not len(state.links.rows):
        return _shortlist_by_gain(state, choices)
    for look in range(min(count, MOST_LOOKS)):
        state.shortlist[look] = choices[look if count <= MOST_LOOKS else below(state.rng, count)]
    return min(count, MOST_LOOKS)


@helper
def _shortlist_by_gain(state: State, choices: Indices) -> int:
    rules, gain = state.rules, state.gain
    for site in choices:
        gain[site] = 0
    for other in state.uncovered[: min(state.left[0], MOST_LOOKS)]:
        weight = state.weight[other]
        for site in rules.site[rules.start[other] : rules.start[other + 1]]:
            gain[site] += weight
    floor, count = 0.0, 0
    for site in choices:
        floor = max(floor, GOOD_GAIN * gain[site] * rules.thrift[site] * _may_open(state, site))
    for site in choices:
        state.shortlist[count] = site
        count += gain[site] * rules.thrift[site] >= floor
    if count > MOST_LOOKS:
        shuffle(state.rng, state.shortlist, count)
    return min(count, MOST_LOOKS)


@inline
def _may_open(state: State, site: int) -> bool:
    affordable = state.rules.opening[site] < _limit(state) and state.rules.price[site] <= state.rules.budget
    return affordable and _may_move(state, site) and not is_open(state, site)


@helper
def _survey(state: State) -> bool:
    """Mark the relays. Return whether that settles all about the links, and then record the plan as one piece."""
    links = state.links
    if not (len(links.rows) and state.size[0] and find_relays(state.mesh, state.order[: state.size[0]])):
        return False
    for word in range(links.pieces.shape[1]):
        links.pieces[0, word] = state.mesh.members[word]
    return not links.survivable


@helper
def _add_up(state: State) -> None:
    """Recompute `totals`, which discards accumulated rounding errors."""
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
    """Add the cheapest linked sites until there are p, and record the plan if it is feasible and the best so far."""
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
    """Apply the tabu rule: a site that was opened or closed must wait one or two steps. A fixed site never moves."""
    rest = 1 + np.int64(state.rng[0] >> np.uint64(63))
    return not state.rules.fixed[site] and state.moved[site] < state.clock[0] - rest


@helper
def _least_missed(state: State, refused: int) -> int:
    """Return the open site whose closing uncovers the least weight relative to its cost, or NONE.

    Ties go to the site that has been open longest, and tabu sites come last. The first `refused` sites in `order` are
    skipped.
    """
    best, least, count = NONE, np.inf, state.size[0] - refused
    first = refused + (below(state.rng, count - MOST_OPEN_LOOKS + 1) if count > MOST_OPEN_LOOKS else 0)
    for site in state.order[first : first + min(count, MOST_OPEN_LOOKS)]:
        missed = state.loss[site] * state.rules.thrift[site]
        if missed <= least and not (state.rules.fixed[site] or state.mesh.parts[site]):
            missed += 0.0 if _may_move(state, site) else 1e100 * (1 + missed)
            if missed < least or (missed == least and state.moved[site] < state.moved[best]):
                best, least = site, missed
    return best


@helper
def _close_one(state: State) -> bool:
    """Close the least useful site that the rules about links allow to close, and return whether there was one."""
    is_settled = _survey(state)
    for refused in range(state.size[0]):
        site = _least_missed(state, refused)
        if site == NONE:
            break
        if is_settled or needs(state.links, state, site) <= 1:
            flip(state, site)
            return True
        move_to(state.order, state.place, site, refused)
    return False


@helper
def _best_opening(state: State, choices: Indices, pieces: int, looks_ahead: bool) -> int:
    """Return the best of these sites to open, or NONE.

    A site's score is the weight that it newly covers. Looking ahead subtracts the least weight that is then uncovered
    by closing another site. Both weights are scaled by `thrift`.
    """
    rules, relief, owner = state.rules, state.relief, state.owner
    sites, spare = len(state.order), _least_missed(state, 0)
    least_loss = 0.0 if spare == NONE else state.loss[spare] * rules.thrift[spare]
    best, best_score = NONE, -np.inf
    for site in choices:
        if not (_may_open(state, site) and completes(state.links, site, pieces)):
            continue
        clients = rules.column_client[rules.column_start[site] : rules.column_start[site + 1]]
        for each in clients:
            relief[owner[each]] += state.weight[each]
        gain, lost = relief[sites + 1] * rules.thrift[site], least_loss
        relief[sites] = relief[sites + 1] = 0
        contacts = list_contacts(state.mesh, state.links, site)
        # A site with several contacts closes a cycle, which may spare a relay far away.
        all_open = contacts > 1 or state.size[0] < len(clients)
        for at in range(state.size[0] if all_open else len(clients)):
            other: Any = state.order[at] if all_open else np.int64(owner[clients[at]])
            if relief[other] or contacts > 1:
                left_over = (state.loss[other] - relief[other]) * rules.thrift[other]
                if left_over < lost and _may_move(state, other) and is_spared(state.mesh, other, contacts):
                    lost = left_over
                relief[other] = 0
        score = gain - lost * looks_ahead
        if score > best_score or (score == best_score and state.moved[site] < state.moved[best]):
            best, best_score = site, score
    return best
