"""Our heuristic for the obnoxious p-median: short-lived populations of plans, crossed and then improved.

Good plans lie far apart, so many fresh starts beat one long run. Each generation is founded by short IGV runs
and bred until it stalls. Its leader enters a hall of fame, which breeds every few generations.
An iteration makes one plan.
"""

from typing import NamedTuple

import numpy as np

from ..driver import Compiled, Heuristic, Record, as_flags, run_searches
from ..instance import NONE, Effort, Flags, Floats, Indices, Instance, Monitor
from ..jit import helper, kernel
from ..rng import below, uniform
from ..service import adopt
from . import igv
from .annealing import improve, resize
from .moves import State, begin, exchange, state_factory

MEMBERS = 8
FOUNDING_STEPS = (40, 800, 10)  # of IGV, for each founder, in one generation after another
TWINS = 0.03  # plans that differ in a smaller share of their sites compete for one place
STALE = 15  # iterations without a new leader that end a generation
REUNION = 5  # every so many generations, the hall of fame breeds
PATIENCE = 400  # iterations without a better plan, after which the own rule stops

_DONE, _LAST_BEST, _GENERATION, _STALE = range(4)  # places in `counts`


class _Population(NamedTuple):
    plans: Flags  # a row for each member
    values: Floats  # minus infinity at an empty place


class _Memory(NamedTuple):
    living: _Population
    hall: _Population
    child: Flags
    scratch: Flags
    counts: Indices
    greedy: igv.Memory  # starts from `child`
    greedy_best: Record  # the best plan of IGV's latest run, kept in `child`


def solve(instance: Instance, effort: Effort, monitor: Monitor, start: Indices | None = None) -> None:
    """The start need not have p sites: it is trimmed or filled."""
    new_state, sites = state_factory(instance, effort.seed), len(instance.fixed)

    def new_search(worker: int) -> Heuristic:
        state, child = new_state(worker), as_flags(start, sites)
        living, hall = (_Population(np.zeros((MEMBERS, sites), np.bool_), np.full(MEMBERS, -np.inf)) for _ in range(2))
        founder = Record(child, np.zeros(1), state.record.halt, np.inf)
        memory = _Memory(living, hall, child, child.copy(), np.zeros(4, np.int64), igv.new_memory(child), founder)
        return Compiled(
            state.record,
            lambda steps: _advance(state, memory, steps),
            lambda: int(memory.counts[_LAST_BEST]) + PATIENCE,
        )

    run_searches(new_search, effort, monitor)


@kernel
def _advance(state: State, memory: _Memory, steps: int) -> None:
    counts, living = memory.counts, memory.living
    for _ in range(steps):
        before = state.record.value[0]
        if counts[_STALE] > STALE:
            _next_generation(state, memory)
        if living.values[-1] == -np.inf:
            _found(state, memory)
        else:
            _cross(state, living, memory.child)
            counts[_STALE] += 1
        value = improve(state, memory.child, memory.scratch)
        if value > living.values[_leader(living)]:
            counts[_STALE] = 0
        _admit(living, memory.child, value, state.p)
        counts[_DONE] += 1
        if state.record.value[0] < before:
            counts[_LAST_BEST] = counts[_DONE]


@helper
def _next_generation(state: State, memory: _Memory) -> None:
    living, hall, leader = memory.living, memory.hall, _leader(memory.living)
    _admit(hall, living.plans[leader], living.values[leader], state.p)
    living.values[:], memory.counts[_STALE] = -np.inf, 0
    memory.counts[_GENERATION] += 1
    if memory.counts[_GENERATION] % REUNION == 0:
        memory.counts[_STALE] = -STALE  # twice the patience
        for member in range(MEMBERS):
            _admit(living, hall.plans[member], hall.values[member], state.p)


@helper
def _found(state: State, memory: _Memory) -> None:
    if memory.counts[_DONE] == 0 and memory.child.any():
        begin(state, memory.child)
        resize(state, state.p, 1.0)
        return
    memory.child[:], memory.greedy.counts[:], memory.greedy_best.value[0] = False, 0, np.inf
    own = State(
        state.service, memory.greedy_best, state.rng, state.fixed, state.held, state.p, state.most_swaps, state.floor
    )
    igv.iterate(own, memory.greedy, FOUNDING_STEPS[memory.counts[_GENERATION] % len(FOUNDING_STEPS)])
    adopt(state.service, memory.child)


@helper
def _cross(state: State, parents: _Population, child: Flags) -> None:
    """Trim the union of two members, or fill their intersection; or change one member at random."""
    first = below(state.rng, MEMBERS)
    mother, father = parents.plans[first], parents.plans[(first + 1 + below(state.rng, MEMBERS - 1)) % MEMBERS]
    unite = uniform(state.rng) < 0.5
    if uniform(state.rng) < 0.3:
        adopt(state.service, mother)
        exchange(state, 1 + below(state.rng, state.p // 2), 0.3 * uniform(state.rng), unite)
        return
    for site in range(len(child)):
        child[site] = mother[site] | father[site] if unite else mother[site] & father[site]
    adopt(state.service, child)
    resize(state, state.p, uniform(state.rng))


@helper
def _leader(population: _Population) -> int:
    best = 0
    for member in range(MEMBERS):
        best = member if population.values[member] > population.values[best] else best
    return best


@helper
def _admit(population: _Population, plan: Flags, value: float, p: int) -> None:
    """The plan takes the first empty place. If there is none, it must match its twin or else the worst member."""
    plans, values = population
    place, twin, least = 0, NONE, max(1.0, 2 * TWINS * p)
    for member in range(MEMBERS):
        place = member if values[member] < values[place] else place
        distance = 0
        for site in range(len(plan)):
            distance += plan[site] != plans[member, site]
        if distance < least:
            twin, least = member, distance
    if twin != NONE and values[place] > -np.inf:
        place = twin
    if value >= values[place]:
        values[place] = value
        for site in range(len(plan)):
            plans[place, site] = plan[site]
