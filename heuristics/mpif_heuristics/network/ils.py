"""GRASP with iterated local search (Cherkesly, Landete and Laporte, 2018).

An iteration is one run of the paper's algorithm. It constructs a plan, and then repeats perturbation and local search
for as long as the plan improves.
"""

from typing import NamedTuple

import numpy as np

from mpif_base.arrays import NONE, Flags, Indices, as_flags
from mpif_base.heuristic import Heuristic
from mpif_base.instance import Instance
from mpif_base.jit import helper, lean_kernel

from ..driver import Compiled, NewSearch
from ..links import split
from ..rng import below, shuffle
from ..service import adopt, close_site, open_site
from .moves import best_swap, can_close, can_open, close_or_open, fill_greedily, swap, worth
from .state import State, appraise, funds, noise_floor, objective, restart, state_factory


class _Memory(NamedTuple):
    shortlist: int  # the paper's λ: the length of the restricted candidate list
    eta: float  # the paper's η: the size of a perturbation, as a share of the open sites
    start: Flags  # a plan to use in place of the next construction
    candidates: Indices


def search_factory(
    instance: Instance, seed: int, start: Indices | None, *, lambda_: int = 5, eta: float = 0.8
) -> NewSearch:
    new_state, sites = state_factory(instance, seed), len(instance.opening)

    def new_search(worker: int) -> Heuristic:
        memory = _Memory(max(1, lambda_), eta, as_flags(start, sites), np.zeros(sites + 1, np.int64))
        return Compiled(_advance, new_state(worker), memory, lambda: 1)

    return new_search


@lean_kernel
def _advance(state: State, memory: _Memory, steps: int) -> None:
    _iterate(state, memory, steps)


@helper
def _iterate(state: State, memory: _Memory, steps: int) -> None:
    for _ in range(max(steps, 1)):
        restart(state)
        if memory.start.any():
            adopt(state.service, memory.start)
            memory.start[:] = False
        else:
            _construct(state, memory)
        if steps == 0:  # the construction alone
            appraise(state)
            return
        value, previous = _local_search(state), np.inf
        while value < previous and not state.record.halt[0]:
            _perturb(state, memory)
            value, previous = _local_search(state), value


@helper
def _shortlist(state: State, memory: _Memory) -> int:
    """Put the λ linked sites that save most in `candidates`, best first, and return how many there are."""
    pieces, allowance = split(state.links, state.service, NONE), funds(state)
    best, count = memory.candidates, 0
    for site in range(len(state.barred)):
        if can_open(state, site, pieces, allowance):
            position = count
            while position and worth(state, best[position - 1]) < worth(state, site):
                best[position] = best[position - 1]
                position -= 1
            best[position] = site
            count = min(count + 1, memory.shortlist)
    return count


@helper
def _construct(state: State, memory: _Memory) -> None:
    p, size = state.rules.p, state.service.size
    while not p or size[0] < p:
        count = _shortlist(state, memory)
        if not count or (not p and size[0] and worth(state, memory.candidates[0]) <= 0):
            return
        open_site(state.service, memory.candidates[below(state.rng, count)])


@helper
def _exchange(state: State, floor: float) -> bool:
    best_out = best_into = NONE
    for out in state.service.order[: state.service.size[0]]:
        if not state.rules.fixed[out]:
            into, floor = best_swap(state, out, floor)
            if into != NONE:
                best_out, best_into = out, into
    if best_out != NONE:
        swap(state, best_out, best_into)
    return best_out != NONE


@helper
def _local_search(state: State) -> float:
    """Make the best exchange, or else removal, or else insertion, until none improves."""
    value, previous = objective(state), np.inf
    while value < previous and not state.record.halt[0]:
        if not _exchange(state, noise_floor(value)) and not state.rules.p:
            close_or_open(state, noise_floor(value))
        value, previous = objective(state), value
    return appraise(state)


@helper
def _perturb(state: State, memory: _Memory) -> None:
    """Close η random sites whose loss does not disconnect the plan, and open as many others greedily."""
    size = state.service.size[0]
    for _ in range(max(1, int(memory.eta * size))):
        count = state.service.size[0]
        for position in range(count):
            memory.candidates[position] = state.service.order[position]
        shuffle(state.rng, memory.candidates, count)
        for site in memory.candidates[:count]:
            if can_close(state, site):
                close_site(state.service, site)
                state.barred[site] = True
                break
    fill_greedily(state, size)
    state.barred[:] = False
    if state.rules.p:  # if too few other sites were linked, reopen some of those just closed
        fill_greedily(state, size)
