"""Basic variable neighbourhood search (Mladenović, Alkandari, Pei, Todosijević and Pardalos, 2020).

An iteration is one shake, of size 1 to k_max = p, and one local search.
"""

from typing import NamedTuple

import numpy as np

from mpif_base.arrays import NONE, Flags, Indices, as_flags
from mpif_base.heuristic import Heuristic
from mpif_base.instance import Instance
from mpif_base.jit import helper, lean_kernel

from ..driver import Compiled, NewSearch
from ..service import adopt, close_site, open_site, service_cost
from .moves import State, appraise, begin, fill_at_random, shake, state_factory

_FIRST, _BEST, _FACILITY_BEST = range(3)
STRATEGIES = {"first": _FIRST, "best": _BEST, "facility-best": _FACILITY_BEST}
_K, _DONE, _LAST_BEST = range(3)  # indices into `counts`


class _Memory(NamedTuple):
    strategy: int
    start: Flags
    counts: Indices


def search_factory(
    instance: Instance, seed: int, start: Indices | None, *, improvement: str = "facility-best"
) -> NewSearch:
    new_state = state_factory(instance, seed, swaps=True)

    def new_search(worker: int) -> Heuristic:
        state = new_state(worker)
        memory = _Memory(STRATEGIES[improvement], as_flags(start, len(instance.fixed)), np.zeros(3, np.int64))
        return Compiled(_advance, state, memory, lambda: int(memory.counts[_LAST_BEST]) + max(200, 5 * state.p))

    return new_search


@lean_kernel
def _advance(state: State, memory: _Memory, steps: int) -> None:
    counts, record = memory.counts, state.record
    if counts[_DONE] == 0:
        begin(state, memory.start)
        fill_at_random(state)
        appraise(state)
    for _ in range(steps):
        before = record.value[0]
        counts[_K] = counts[_K] % state.p + 1
        shake(state, counts[_K])
        _local_search(state, memory.strategy)
        appraise(state)
        counts[_DONE] += 1
        if record.value[0] < before:
            counts[_K], counts[_LAST_BEST] = 0, counts[_DONE]
        else:
            adopt(state.service, record.plan)


@helper
def _replacement(state: State, out: int, floor: float, first: bool) -> tuple[int, float]:
    """Return the first or the best closed site whose swap with `out` gains more than `floor`, and that gain.

    If there is no such site, return NONE and `floor`.
    """
    service, best = state.service, NONE
    for site in service.order[service.size[0] :]:
        change = service.loss[out] - service.gain[site] - service.extra[out, site]
        if change > floor:
            best, floor = site, change
            if first:
                break
    return best, floor


@helper
def _local_search(state: State, strategy: int) -> None:
    service, position = state.service, 0
    value, previous = service_cost(service), -np.inf
    while value > previous and not state.record.halt[0]:
        best_out, best_into, floor = NONE, NONE, state.floor
        for _ in range(state.p):
            position = (position + 1) % state.p
            out = service.order[position]
            if not state.fixed[out]:
                into, floor = _replacement(state, out, floor, strategy == _FIRST)
                if into != NONE:
                    best_out, best_into = out, into
                    if strategy != _BEST:
                        break
        if best_out != NONE:
            open_site(service, best_into)
            close_site(service, best_out)
        value, previous = service_cost(service), value
