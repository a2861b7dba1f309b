"""One trial anneals a few neighbouring open sites anew, and is kept if it is not much worse.

Where a site is best spent can only be seen after its neighbours have made room, or closed ranks. So a trial may
also add or drop one, at a price that rises while there are more than p, and falls while there are fewer.
"""

from typing import NamedTuple

import numpy as np

from ..instance import Flags, Floats, Indices
from ..jit import helper, inline, kernel
from ..rng import below, uniform
from .state import State, close_site, explore, find_neighbours, open_site, worth

LOOKS = 10  # at other places for a site, each time that it is lifted
LEAPING = 0.25  # the chance that one of those is anywhere at all
RESIZING = 0.3  # the chance that a trial adds a site, and that it drops one
QUENCH = 0.12  # the share of the sweeps, at the end, that take no step for the worse
PRICE_STEP = 0.003
PRICE, SIZE = range(2)  # places in `levels`
_GUMBEL = -np.log(-np.log((np.arange(1024) + 0.5) / 1024))  # quicker to look up than to draw


class Style(NamedTuple):
    """Temperatures are in shares of what the trial's sites save on average."""

    fewest: float  # open sites in a trial
    most: float
    sweeps: int  # over them
    first_heat: float
    last_heat: float


class Memory(NamedTuple):
    levels: Floats
    members: Indices  # the trial's open sites
    before: Indices
    best: Indices


def new_memory(sites: int) -> Memory:
    return Memory(np.zeros(2), *np.zeros((3, sites), np.int64))


@kernel
def adopt(state: State, memory: Memory, plan: Flags) -> None:
    for site in range(len(plan)):
        if plan[site] and not state.is_open[site]:
            open_site(state, site)
        elif state.is_open[site] and not plan[site]:
            close_site(state, site)
    memory.levels[SIZE] = state.sets.p
    _appraise(state, memory)


@kernel
def run_trials(state: State, memory: Memory, style: Style, slack: float, donor: Flags, count: int) -> None:
    """With a `donor` plan, each trial starts from its sites. `slack` is the temperature of keeping a trial."""
    for _ in range(count):
        if _try(state, memory, style, slack, donor):
            _appraise(state, memory)


@helper
def _appraise(state: State, memory: Memory) -> None:
    if memory.levels[SIZE] != state.sets.p:
        return
    value = 0.0
    for client in range(len(state.times)):
        value += state.sets.demand[client] * (state.times[client] == 0)
    for site in range(len(state.is_open)):
        value += state.sets.opening[site] * state.is_open[site]
    if value < state.record.value[0]:
        state.record.value[0] = value
        for site in range(len(state.is_open)):
            state.record.plan[site] = state.is_open[site]


@helper
def _gather(state: State, plan: Flags, first: int, stop: int, members: Indices, count: int) -> int:
    """Append the plan's sites in this part of the queue, and return the new count."""
    for site in state.queue[first:stop]:
        if plan[site] and not state.sets.fixed[site]:
            members[count], count = site, count + 1
    return count


@helper
def _replace(state: State, old: Indices, old_count: int, new: Indices, new_count: int) -> float:
    change = 0.0
    for site in old[:old_count]:
        change += close_site(state, site)
    for site in new[:new_count]:
        change -= open_site(state, site)
    return change


@helper
def _try(state: State, memory: Memory, style: Style, slack: float, donor: Flags) -> bool:
    rng, levels, members = state.rng, memory.levels, memory.members
    surplus, movable = int(levels[SIZE]) - state.sets.p, int(levels[SIZE]) - state.sets.fixed.sum()
    luck = 0.5 if len(donor) else uniform(rng)
    dropping, adding = luck < RESIZING and surplus >= 0 and movable > 0, luck > 1 - RESIZING and surplus <= 0
    centre = _choose_centre(state, dropping, adding)
    wanted = min(int(style.fewest * (style.most / style.fewest) ** uniform(rng)), movable)
    reached = explore(state, centre, wanted)
    before = _gather(state, state.is_open, 0, reached, memory.before, 0)
    scale = 0.0
    for site in memory.before[:before]:
        scale += (close_site(state, site) + state.toll[site]) / before
        open_site(state, site)
    scale *= np.exp(uniform(rng) - 0.5)
    levels[PRICE] += surplus * PRICE_STEP * max(abs(levels[PRICE]), 0.01 * scale)

    inner = int(reached * (1 - min(0.5, 2.5 / np.sqrt(wanted + 1)))) if len(donor) else 0
    count = _gather(state, state.is_open, inner, reached, members, _gather(state, donor, 0, inner, members, 0))
    if dropping:  # the centre, which is the first member
        count -= 1
        members[0] = members[count]
    elif adding and not state.is_open[centre]:
        members[count], count = centre, count + 1
    if abs(surplus + count - before) > 1:
        return False
    change = _replace(state, memory.before, before, members, count)
    change = _anneal(state, memory, style, count, scale, change)
    kept = change + levels[PRICE] * (count - before) <= -slack * scale * np.log(1 - uniform(rng))
    _replace(state, members, count, memory.best if kept else memory.before, count if kept else before)
    levels[SIZE] += kept * (count - before)
    return kept


@helper
def _choose_centre(state: State, dropping: bool, adding: bool) -> int:
    """An open site to drop, or else any. One to add often covers a client drawn by its unmet demand."""
    sets, centre = state.sets, below(state.rng, len(state.is_open))
    while dropping and (sets.fixed[centre] or not state.is_open[centre]):
        centre = below(state.rng, len(state.is_open))
    if not adding or uniform(state.rng) < 0.3:
        return centre
    left = uniform(state.rng) * state.unmet.sum()
    for client in range(len(state.unmet)):
        left -= state.unmet[client]
        choices = sets.site[sets.start[client] : sets.start[client + 1]]
        if left < 0 and len(choices):
            centre = choices[below(state.rng, len(choices))]
            break
    return centre


@helper
def _anneal(state: State, memory: Memory, style: Style, count: int, scale: float, change: float) -> float:
    """Move the members about. Leave their best places in `best`, and return the plan's change there."""
    members, least = memory.members, np.inf
    for sweep in range(style.sweeps):
        progress = sweep / style.sweeps
        heat = scale * style.first_heat * (style.last_heat / style.first_heat) ** progress
        heat *= progress < 1 - QUENCH
        for member in range(count):
            lost = close_site(state, members[member])
            members[member] = _resettle(state, members[member], lost, heat)
            change += lost - open_site(state, members[member])
            if change < least and (2 * sweep >= style.sweeps or change < 0):  # not just where they started
                least = change
                for each in range(count):
                    memory.best[each] = members[each]
    return least if count else change


@inline
def _resettle(state: State, site: int, saving: float, heat: float) -> int:
    """Draw a lifted site's next place from its own and a few others, with Boltzmann's odds.

    Adding Gumbel noise and taking the best gives those odds, and no look then waits for the one before.
    """
    if state.neighbour_count[site] < 0:
        find_neighbours(state, site)
    neighbours, count = state.neighbours[site], state.neighbour_count[site]
    best, best_score = site, saving + heat * _GUMBEL[below(state.rng, len(_GUMBEL))]
    leaping = count == 0 or uniform(state.rng) < LEAPING
    for look in range(LOOKS):
        luck = uniform(state.rng)
        other = int(luck * len(state.is_open)) if leaping and look == 0 else neighbours[int(luck * luck * count)]
        noise = _GUMBEL[int(luck * 2.0**40) & (len(_GUMBEL) - 1)]  # by luck's later digits
        score = worth(state, other) + heat * noise - 1e300 * state.is_open[other]
        if score > best_score:
            best, best_score = other, score
    return best
