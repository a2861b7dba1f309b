"""Variable neighbourhood search (Lozano-Osorio, Sánchez-Oro, López-Sánchez and Duarte, 2024).

An iteration is one of the paper's δ repetitions. It makes shakes of size k = 1 to k_max, each followed by a local
search, and returns to k = 1 after each improvement.
"""

from typing import NamedTuple

import numpy as np

from mpif_base.arrays import NONE, Flags, Floats, Indices, as_flags
from mpif_base.heuristic import Heuristic
from mpif_base.instance import Instance
from mpif_base.jit import helper, lean_kernel

from ..driver import Compiled, NewSearch
from ..links import split
from ..rng import below, shuffle
from ..service import adopt, close_site, open_site, save
from .moves import best_opening, best_swap, can_open, close_strays, fill_greedily, swap
from .state import State, appraise, funds, noise_floor, objective, restart, state_factory

RANDOM_CONSTRUCTIONS = 400


class _Memory(NamedTuple):
    k_max: float  # the largest shake, as a share of the open sites
    greedy: bool  # whether the first plan is greedy, or the best of many random ones
    first_improvement: bool
    incumbent: Flags
    value: Floats
    before: Flags  # the plan that a Replace move started from
    queue: Indices
    candidates: Indices


def search_factory(
    instance: Instance,
    seed: int,
    start: Indices | None,
    *,
    k_max: float = 0.2,
    delta: int = 100,
    construction: str = "greedy",
    improvement: str = "first",
) -> NewSearch:
    new_state, sites = state_factory(instance, seed), len(instance.opening)

    def new_search(worker: int) -> Heuristic:
        scratch = np.zeros(sites, np.bool_), np.zeros(sites, np.int64), np.zeros(sites, np.int64)
        choices = k_max, construction == "greedy", improvement == "first"
        memory = _Memory(*choices, as_flags(start, sites), np.full(1, np.nan), *scratch)
        return Compiled(_advance, new_state(worker), memory, lambda: delta)

    return new_search


@lean_kernel
def _advance(state: State, memory: _Memory, steps: int) -> None:
    _iterate(state, memory, steps)


@helper
def _iterate(state: State, memory: _Memory, steps: int) -> None:
    if np.isnan(memory.value[0]):
        _construct(state, memory)
    for _ in range(steps):
        k = 1
        while k <= max(1, int(memory.k_max * state.service.size[0])) and not state.record.halt[0]:
            _shake(state, memory, k)
            _improve(state, memory)
            k = 1 if _keep_if_better(state, memory) else k + 1


@helper
def _keep_if_better(state: State, memory: _Memory) -> bool:
    value = appraise(state)
    if value >= memory.value[0]:
        adopt(state.service, memory.incumbent)
        return False
    memory.value[0] = value
    save(state.service, memory.incumbent)
    return True


@helper
def _construct(state: State, memory: _Memory) -> None:
    restart(state)
    if memory.incumbent.any():
        adopt(state.service, memory.incumbent)
    elif memory.greedy:
        fill_greedily(state, state.rules.p)
    else:
        for _ in range(RANDOM_CONSTRUCTIONS):
            restart(state)
            _fill_at_random(state, memory)
            _keep_if_better(state, memory)
            if state.record.halt[0]:
                break
    _keep_if_better(state, memory)


@helper
def _fill_at_random(state: State, memory: _Memory) -> None:
    size = state.rules.p or 1 + below(state.rng, len(memory.queue))
    while state.service.size[0] < size:
        pieces, allowance, found = split(state.links, state.service, NONE), funds(state), 0
        for site in range(len(memory.queue)):
            if can_open(state, site, pieces, allowance):
                memory.candidates[found] = site
                found += 1
        if not found:
            return
        open_site(state.service, memory.candidates[below(state.rng, found)])


@helper
def _queue_movable_sites(state: State, memory: _Memory) -> int:
    """Put the open sites that are not fixed in the queue, in random order, and count them."""
    count = 0
    for site in state.service.order[: state.service.size[0]]:
        if not state.rules.fixed[site]:
            memory.queue[count] = site
            count += 1
    shuffle(state.rng, memory.queue, count)
    return count


@helper
def _shake(state: State, memory: _Memory, k: int) -> None:
    """Swap k sites, each for a random one that keeps the plan connected."""
    for out in memory.queue[: _queue_movable_sites(state, memory)]:
        pieces, found = split(state.links, state.service, out), 0
        allowance = funds(state) + state.rules.price[out]
        for site in range(len(memory.queue)):
            if can_open(state, site, pieces, allowance):
                memory.candidates[found] = site
                found += 1
        if found:
            swap(state, out, memory.candidates[below(state.rng, found)])
            k -= 1
            if k == 0:
                return


@helper
def _replace(state: State, out: int) -> None:
    """Make the paper's Replace move: close a site and all the sites that this disconnects, then refill greedily."""
    close_site(state.service, out)
    close_strays(state)
    state.barred[out] = True
    fill_greedily(state, state.rules.p)
    state.barred[out] = False


@helper
def _saving_of_replace(state: State, memory: _Memory, out: int, value: float, floor: float) -> float:
    """Try a Replace move and return its saving. The move is kept only if it saves more than `floor`."""
    if state.rules.p and split(state.links, state.service, out) <= 1:
        # If no other site is disconnected, the move is a swap, whose saving is already in the tables.
        into, saving = best_swap(state, out, floor)
        if into != NONE:
            swap(state, out, into)
        return saving
    _replace(state, out)
    saving = value - objective(state)
    if saving <= floor:
        adopt(state.service, memory.before)
    return saving


@helper
def _improve(state: State, memory: _Memory) -> None:
    """Make Replace moves until none improves. With no p, opening one more site is a move too."""
    value, previous = objective(state), np.inf
    while value < previous and not state.record.halt[0]:
        save(state.service, memory.before)
        best, floor = NONE, noise_floor(value)
        for out in memory.queue[: _queue_movable_sites(state, memory)]:
            saving = _saving_of_replace(state, memory, out, value, floor)
            if saving > floor:
                best, floor = out, saving
                if memory.first_improvement:
                    break
                adopt(state.service, memory.before)
        if best != NONE and not memory.first_improvement:
            _saving_of_replace(state, memory, best, value, noise_floor(value))
        if best == NONE and not state.rules.p:
            site = best_opening(state, floor)
            if site != NONE:
                open_site(state.service, site)
        value, previous = objective(state), value
