"""Our heuristic for the obnoxious p-median: a small population of plans, crossed and then improved.

Good plans lie far apart, as each sacrifices other clients and crowds its sites around them. IGV's greedy steps
cannot see that closing a whole crowd, or starting a new one, pays; so the improvement adds a move for each.
An iteration makes one plan. The population starts afresh when it stops improving.
"""

from typing import NamedTuple

import numpy as np

from ..driver import Walk, as_flags, run_walks
from ..instance import NONE, Effort, Flags, Floats, Indices, Instance, Monitor
from ..jit import helper, inline, kernel
from ..rng import below, uniform
from ..service import adopt, close_site, open_site, save
from .moves import State, appraise, begin, close_best, exchange, open_best, random_closed, state_factory

POPULATION = 8
DEPTH = 25  # moves without a better plan that end an improvement
HEAT = 0.0015  # the temperature of an improvement, as a share of the objective
TWINS = 0.02  # plans that differ in a smaller share of their sites compete for one place
STALE = 40  # iterations without a new leader that end a population
PATIENCE = 500  # iterations without a better plan, after which the own rule stops

_DONE, _LAST_BEST, _MEMBERS, _STALE = range(4)  # places in `counts`


class _Memory(NamedTuple):
    plans: Flags  # a row for each member
    values: Floats
    child: Flags
    current: Flags
    counts: Indices


def solve(instance: Instance, effort: Effort, monitor: Monitor, start: Indices | None = None) -> None:
    """The start need not have p sites: it is trimmed or filled."""
    new_state, sites = state_factory(instance, effort.seed), len(instance.fixed)

    def new_walk(worker: int) -> Walk:
        state, plans = new_state(worker), np.zeros((POPULATION, sites), np.bool_)
        scratch = as_flags(start, sites), as_flags(None, sites), np.zeros(4, np.int64)
        memory = _Memory(plans, np.zeros(POPULATION), *scratch)
        return Walk(
            state.record,
            lambda steps: _advance(state, memory, steps),
            lambda: int(memory.counts[_LAST_BEST]) + PATIENCE,
        )

    run_walks(new_walk, effort, monitor)


@kernel
def _advance(state: State, memory: _Memory, steps: int) -> None:
    counts = memory.counts
    for _ in range(steps):
        before = state.record.value[0]
        if counts[_STALE] > STALE:
            counts[_MEMBERS] = counts[_STALE] = 0
        if counts[_MEMBERS] < POPULATION:
            _found(state, memory)
        else:
            _cross(state, memory)
        _admit(state, memory, _improve(state, memory))
        counts[_DONE] += 1
        if state.record.value[0] < before:
            counts[_LAST_BEST] = counts[_DONE]


@helper
def _resize(state: State, size: int, share: float) -> None:
    while state.service.size[0] > size:
        close_best(state, share)
    while state.service.size[0] < size:
        open_best(state, share)


@inline
def _any_scale(state: State, most: float) -> int:
    """A count from 1 to about `most`, as often small as large."""
    return int((most + 1) ** uniform(state.rng))


@helper
def _found(state: State, memory: _Memory) -> None:
    """A few nearly random sites, to pick a region, and then greedy ones."""
    if memory.counts[_DONE]:
        memory.child[:] = False
    begin(state, memory.child)
    _resize(state, min(state.p, state.service.size[0] + 1 + below(state.rng, 3)), 0.05 * uniform(state.rng))
    _resize(state, state.p, 0.1 + 0.9 * uniform(state.rng))


@helper
def _cross(state: State, memory: _Memory) -> None:
    """Trim the union of two members, or fill their intersection; or change one member at random."""
    first = below(state.rng, POPULATION)
    mother, father = memory.plans[first], memory.plans[(first + 1 + below(state.rng, POPULATION - 1)) % POPULATION]
    unite = uniform(state.rng) < 0.5
    if uniform(state.rng) < 0.3:
        adopt(state.service, mother)
        exchange(state, 1 + below(state.rng, state.p // 2), 0.3 * uniform(state.rng), unite)
        return
    for site in range(len(mother)):
        memory.child[site] = mother[site] | father[site] if unite else mother[site] & father[site]
    adopt(state.service, memory.child)
    _resize(state, state.p, uniform(state.rng))


@helper
def _relieve(state: State) -> None:
    """Close the crowd of sites nearest to a random client, and keep them closed while others open."""
    service = state.service
    client = below(state.rng, len(service.first))
    for _ in range(_any_scale(state, 0.4 * state.p)):
        site = service.lists.site[service.first[client]]
        if site == len(state.fixed) or state.fixed[site]:
            break
        close_site(service, site)
        state.held[site] = True
    _resize(state, state.p + min(state.room, below(state.rng, state.p - service.size[0])), 0.9)


@helper
def _intrude(state: State) -> None:
    """Open a site that greed would shun, and keep it open while the crowd that it makes cheap gathers."""
    service, hub = state.service, random_closed(state)
    for _ in range(2):
        other = random_closed(state)
        hub = other if service.gain[other] < service.gain[hub] else hub
    open_site(service, hub)
    state.held[hub] = True
    _resize(state, state.p + min(state.room, 1 + _any_scale(state, 0.5 * state.p)), 0.9)


@helper
def _disturb(state: State, close_first: bool) -> None:
    style = uniform(state.rng)
    if style < 0.4:
        _relieve(state)
    elif style < 0.7:
        _intrude(state)
    else:
        exchange(state, _any_scale(state, state.p), 0.4 * uniform(state.rng), close_first)
    _resize(state, state.p, 0.9)
    for site in range(len(state.held)):
        state.held[site] = state.fixed[site]


@helper
def _descend(state: State, close_first: bool) -> float:
    for _ in range(10 * state.p):  # a limit, as rounding errors could pass for gains
        if exchange(state, 1, 1.0, close_first) <= state.floor:
            break
    return appraise(state)


@helper
def _improve(state: State, memory: _Memory) -> float:
    """Disturb, descend and accept as in annealing. Leave the best plan met in `child`, and return its value."""
    best, current, quiet = -np.inf, -np.inf, 0
    while True:
        close_first = uniform(state.rng) < 0.5
        if best > -np.inf:
            _disturb(state, close_first)
        value = _descend(state, close_first)
        quiet = 0 if value > best else quiet + 1
        if value >= best:
            best = value
            save(state.service, memory.child)
        if quiet >= DEPTH or not state.room or state.record.halt[0]:
            return best
        if value >= current + HEAT * best * np.log(1 - uniform(state.rng)):
            current = value
            save(state.service, memory.current)
        else:
            adopt(state.service, memory.current)


@helper
def _rival(state: State, memory: _Memory) -> int:
    """The member that the child must beat: its twin, or else the worst."""
    worst, twin, least = 0, NONE, max(1.0, 2 * TWINS * state.p)
    for member in range(POPULATION):
        worst = member if memory.values[member] < memory.values[worst] else worst
        distance = 0
        for site in range(len(memory.child)):
            distance += memory.child[site] != memory.plans[member, site]
        if distance < least:
            twin, least = member, distance
    return worst if twin == NONE else twin


@helper
def _admit(state: State, memory: _Memory, value: float) -> None:
    counts, place = memory.counts, memory.counts[_MEMBERS]
    if place < POPULATION:
        counts[_MEMBERS] += 1
    else:
        leads = True
        for other in memory.values:
            leads &= value > other
        counts[_STALE], place = 0 if leads else counts[_STALE] + 1, _rival(state, memory)
        if value < memory.values[place]:
            return
    memory.values[place] = value
    for site in range(len(memory.child)):
        memory.plans[place, site] = memory.child[site]
