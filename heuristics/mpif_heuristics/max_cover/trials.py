"""One trial anneals a few neighbouring open sites anew, and is kept if it is not much worse.

Where a site is best spent can only be seen after its neighbours have made room, or closed ranks. So a trial may
also add or drop one, at a price that rises while there are more than p, and falls while there are fewer.
"""

from typing import NamedTuple

import numpy as np

from ..instance import Flags, Floats, Indices
from ..jit import helper, inline, kernel
from ..rng import below, uniform
from .moves import Tables, new_tables, next_place
from .state import Sets, State, close_site, explore, loss, open_site

RESIZING = 0.3  # the chance that a trial adds a site, and that it drops one
SPARE = 2  # sites that a plan may have too many or too few
PRICE_STEP = 0.003
QUENCH = 0.12  # the share of the sweeps, at the end, that take no step for the worse
HOPELESS = 0.5  # of what a site saves: a trial that is so much worse than its heat explains is given up


class Style(NamedTuple):
    """Temperatures are in shares of what the trial's sites save on average."""

    fewest: float  # open sites in a trial
    most: float
    sweeps: int  # over them
    first_heat: float
    last_heat: float


class Memory(NamedTuple):
    price: Floats  # one number
    members: Indices  # the trial's open sites
    before: Indices
    best: Indices
    tables: Tables


def new_memory(sets: Sets) -> Memory:
    members, before, best = np.zeros((3, len(sets.opening)), np.int64)
    return Memory(np.zeros(1), members, before, best, new_tables(sets))


@kernel
def run_trials(state: State, memory: Memory, style: Style, slack: float, donor: Flags, count: int) -> None:
    """With a `donor` plan, each trial starts from its sites. `slack` is the temperature of keeping a trial."""
    free = state.sets.p - state.sets.fixed.sum()
    for _ in range(count):
        _try(state, memory, style, slack, donor, free + state.surplus[0])


@helper
def _try(state: State, memory: Memory, style: Style, slack: float, donor: Flags, movable: int) -> None:
    rng, members, surplus = state.rng, memory.members, state.surplus[0]
    luck = 0.5 if len(donor) else uniform(rng)
    dropping, adding = luck < RESIZING and surplus > -SPARE and movable > 0, luck > 1 - RESIZING and surplus < SPARE
    centre = _centre_of_graft(state, donor) if len(donor) else _centre(state, dropping, adding)
    wanted = min(int(style.fewest * (style.most / style.fewest) ** uniform(rng)), movable)
    reached = explore(state, centre, wanted)
    before = _gather(state, state.is_open, 0, reached, memory.before, 0)
    scale = 0.0
    for site in memory.before[:before]:
        scale += (loss(state, site) + state.sets.opening[site]) / before
    scale *= np.exp(uniform(rng) - 0.5)
    memory.price[0] += surplus * PRICE_STEP * max(abs(memory.price[0]), 0.01 * scale)

    seam = _seam(state, memory, donor, reached, wanted) if len(donor) else 0
    if len(donor) and not seam:
        return
    count = _gather(state, state.is_open, seam, reached, members, _gather(state, donor, 0, seam, members, 0))
    if dropping:  # the centre, which is the first member
        count -= 1
        members[0] = members[count]
    elif adding and not state.is_open[centre]:
        members[count], count = centre, count + 1
    change = _replace(state, memory.before, before, members, count) + memory.price[0] * (count - before)
    kept = _anneal(state, memory, style, count, scale, change) <= -slack * scale * np.log(1 - uniform(rng))
    _replace(state, members, count, memory.best if kept else memory.before, count if kept else before)


@helper
def _centre(state: State, dropping: bool, adding: bool) -> int:
    """An open site to drop, or else any. One to add often covers a client drawn by its unmet demand."""
    sets, centre = state.sets, below(state.rng, len(state.is_open))
    while dropping and (sets.fixed[centre] or not state.is_open[centre]):
        centre = below(state.rng, len(state.is_open))
    if not adding or uniform(state.rng) < 0.3:
        return centre
    left = uniform(state.rng) * state.unmet.sum()
    for client in range(len(state.unmet)):
        left -= state.unmet[client]
        if left < 0 and sets.start[client] < sets.start[client + 1]:
            choices = sets.site[sets.start[client] : sets.start[client + 1]]
            centre = choices[below(state.rng, len(choices))]
            break
    return centre


@helper
def _centre_of_graft(state: State, donor: Flags) -> int:
    """Half of the time, a site at which the plans differ."""
    centre = below(state.rng, len(donor))
    for _ in range(len(donor) * below(state.rng, 2)):
        if donor[centre] != state.is_open[centre]:
            break
        centre = below(state.rng, len(donor))
    return centre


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


@inline
def _flip(state: State, site: int, price: float) -> float:
    return close_site(state, site) - price if state.is_open[site] else price - open_site(state, site)


@helper
def _seam(state: State, memory: Memory, donor: Flags, reached: int, open_sites: int) -> int:
    """How far along the queue the donor's sites are best taken, or 0. A rim is left, to give way to them."""
    flipped, count, change, least, seam = memory.best, 0, 0.0, np.inf, 0
    last = int(reached * (1 - min(0.4, 1.5 / np.sqrt(1 + open_sites))))
    for at in range(last):
        site = state.queue[at]
        if donor[site] != state.is_open[site]:
            change += _flip(state, site, memory.price[0])
            flipped[count], count = site, count + 1
        if count and 2 * at >= last and abs(state.surplus[0]) <= SPARE and change < least:
            least, seam = change, at + 1
    for site in flipped[:count]:
        _flip(state, site, 0.0)
    return seam


@helper
def _anneal(state: State, memory: Memory, style: Style, count: int, scale: float, change: float) -> float:
    """Move the members about. Leave their best places in `best`, and return the plan's change there."""
    members, least = memory.members, np.inf
    for sweep in range(style.sweeps):
        progress = sweep / style.sweeps
        heat = scale * style.first_heat * (style.last_heat / style.first_heat) ** progress
        heat *= progress < 1 - QUENCH
        for member in range(count):
            site = members[member]
            place = next_place(state, memory.tables, site, heat)
            if not state.is_open[place]:
                members[member] = place
                change += close_site(state, site) - open_site(state, place)
            if change < least and (2 * sweep >= style.sweeps or change < 0):  # not just where they started
                least = change
                for each in range(count):
                    memory.best[each] = members[each]
        if 3 * sweep >= style.sweeps and change > HOPELESS * scale + 3 * heat * count:
            break
    return least if count else change
