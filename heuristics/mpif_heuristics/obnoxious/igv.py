"""Iterated greedy with a variable reconstruction size (Mousavi, Bhambar and England, 2023).

An iteration is one pass of the paper's main loop: the procedures IG1 and IG2, and the update of the radius. The radius
is the number of sites that are exchanged in one step.
"""

from typing import NamedTuple

import numpy as np

from mpif_base.arrays import Flags, Floats, Indices, as_flags
from mpif_base.heuristic import Heuristic
from mpif_base.instance import Instance
from mpif_base.jit import helper, inline, lean_kernel

from ..driver import Compiled, NewSearch
from ..rng import uniform
from .moves import State, appraise, begin, exchange, fill_at_random, state_factory

GAMMA, TAU = 0.6, 6.0
PATIENCE = 2000  # the default stopping rule: this many iterations without a better plan

_RADIUS, _DONE, _LAST_BEST = range(3)  # indices into `counts`
_VALUE, _WORST, _ALPHA = range(3)  # indices into `levels`


class GreedyMemory(NamedTuple):
    gamma: float
    tau: float
    start: Flags
    counts: Indices
    levels: Floats


def new_memory(start: Flags, gamma: float = GAMMA, tau: float = TAU) -> GreedyMemory:
    return GreedyMemory(gamma, tau, start, np.zeros(3, np.int64), np.zeros(3))


def search_factory(
    instance: Instance, seed: int, start: Indices | None, *, gamma: float = GAMMA, tau: float = TAU
) -> NewSearch:
    new_state = state_factory(instance, seed)

    def new_search(worker: int) -> Heuristic:
        state, memory = new_state(worker), new_memory(as_flags(start, len(instance.fixed)), gamma, tau)
        return Compiled(_advance, state, memory, lambda: int(memory.counts[_LAST_BEST]) + PATIENCE)

    return new_search


@inline
def _set_radius(state: State, memory: GreedyMemory, radius: int) -> None:
    radius = max(1, min(radius, state.p - 1, state.most_swaps))
    memory.counts[_RADIUS] = radius
    memory.levels[_ALPHA] = memory.gamma * 2 ** (-memory.tau * (radius - 1)) + (1 - memory.gamma) * uniform(state.rng)


@helper
def _iterated_greedy(state: State, memory: GreedyMemory, close_first: bool) -> None:
    """Run IG1, which closes sites first, or IG2, which opens sites first.

    The loop ends at the first plan that is no better than the one before. That plan remains the current one.
    """
    levels = memory.levels
    while not state.record.halt[0]:
        exchange(state, memory.counts[_RADIUS], levels[_ALPHA], close_first)
        before, levels[_VALUE] = levels[_VALUE], appraise(state)
        levels[_WORST] = min(levels[_WORST], levels[_VALUE])
        if levels[_VALUE] <= before:
            return
        _set_radius(state, memory, 1)


@lean_kernel
def _advance(state: State, memory: GreedyMemory, steps: int) -> None:
    iterate(state, memory, steps)


@helper
def iterate(state: State, memory: GreedyMemory, steps: int) -> None:
    """Do this many iterations. If `memory.counts` is all zeros, begin a new run first."""
    counts, levels = memory.counts, memory.levels
    if counts[_DONE] == 0:
        begin(state, memory.start)
        fill_at_random(state)
        levels[_VALUE] = levels[_WORST] = appraise(state)
        _set_radius(state, memory, 1)
    for _ in range(steps):
        if state.record.halt[0]:
            return
        before = -state.record.value[0]
        _iterated_greedy(state, memory, True)
        _iterated_greedy(state, memory, False)
        best = -state.record.value[0]
        gap = (best - levels[_VALUE]) / (best - levels[_WORST]) if best > levels[_WORST] else 0.0
        _set_radius(state, memory, counts[_RADIUS] + int((state.p - 2) * gap) + 1)
        counts[_DONE] += 1
        if best > before:
            counts[_LAST_BEST] = counts[_DONE]
