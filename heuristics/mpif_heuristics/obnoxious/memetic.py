"""A memetic algorithm (Moscato, 1989): our heuristic for the obnoxious p-median.

Good plans lie far apart, so many restarts do better than one long run. Here a *generation* is the life of one
population. Its first members come from short runs of iterated greedy (`igv`). New plans are then made by crossover or
mutation and improved by local search, until the population stops improving. Its best plan enters an elite archive
(`hall`), and every fifth generation starts from that archive. An iteration makes one plan.
"""

from typing import NamedTuple

import numpy as np

from mpif_base.arrays import NONE, Flags, Floats, Indices, as_flags
from mpif_base.heuristic import Heuristic, Record
from mpif_base.instance import Instance
from mpif_base.jit import helper, lean_kernel

from ..driver import Compiled, NewSearch
from ..rng import below, uniform
from ..service import adopt
from . import igv
from .annealing import improve, resize
from .moves import State, begin, exchange, state_factory

MEMBERS = 8
FOUNDING_STEPS = (40, 800, 10)  # IGV iterations for each initial member; generations use these in turn
TWINS = 0.03  # plans that differ in less than this share of their sites compete for one place in a population
STALE = 15  # a generation ends after this many iterations in which its best plan did not improve
REUNION = 5  # one generation in this many starts from the elite archive
PATIENCE = 400  # the default stopping rule: this many iterations without a better plan

_DONE, _LAST_BEST, _GENERATION, _STALE = range(4)  # indices into `counts`


class _Population(NamedTuple):
    plans: Flags  # a row for each member
    values: Floats  # minus infinity for a row that has no member yet


class _Memory(NamedTuple):
    living: _Population
    hall: _Population
    child: Flags
    scratch: Flags
    counts: Indices
    greedy: igv.GreedyMemory  # starts from `child`
    greedy_best: Record  # the best plan of IGV's latest run, kept in `child`


def search_factory(instance: Instance, seed: int, start: Indices | None) -> NewSearch:
    """The starting plan need not have p sites: sites are closed or opened until it has."""
    new_state, sites = state_factory(instance, seed), len(instance.fixed)

    def new_search(worker: int) -> Heuristic:
        state, child = new_state(worker), as_flags(start, sites)
        living, hall = (_Population(np.zeros((MEMBERS, sites), np.bool_), np.full(MEMBERS, -np.inf)) for _ in range(2))
        founder = Record(child, np.zeros(1), state.record.halt, np.inf)
        memory = _Memory(living, hall, child, child.copy(), np.zeros(4, np.int64), igv.new_memory(child), founder)
        return Compiled(_advance, state, memory, lambda: int(memory.counts[_LAST_BEST]) + PATIENCE)

    return new_search


@lean_kernel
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
        memory.counts[_STALE] = -STALE  # this generation may go twice as long without improving
        for member in range(MEMBERS):
            _admit(living, hall.plans[member], hall.values[member], state.p)


@helper
def _found(state: State, memory: _Memory) -> None:
    """Make an initial member: the starting plan in the first iteration, if there is one, or else a short IGV run."""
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
    """Make a child from two random members, or by mutating one of them.

    Crossover takes the union or the intersection of the parents, and then closes or opens sites until there are p.
    """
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
    """Offer a plan to the population. It takes the first empty place, if there is one.

    Otherwise it competes with the most similar member within `TWINS`, or with the worst member if none is that similar.
    It replaces that member if it is at least as good.
    """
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
