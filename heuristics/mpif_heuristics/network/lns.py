"""Large neighbourhood search (Shaw, 1998): our heuristic for the median and covering problems.

An iteration destroys and repairs part of the plan, runs a local search, and accepts or rejects the result as in
simulated annealing.

The search runs in rounds of growing length. Each round starts from a new plan or from the incumbent, and cools from a
high temperature to a low one. Temperatures are relative to the *typical worsening*: a running estimate of about the
lower quartile of the increases in the objective seen so far.

With site rules, an iteration may break rows. Its local search is then repeated with rising fines (see `penalties`).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpif_base.arrays import NONE, Bits, Flags, Floats, Indices, as_flags
from mpif_base.heuristic import Heuristic, new_record
from mpif_base.instance import Instance
from mpif_base.jit import helper, lean_kernel

from ..penalties import Penalties, raise_fines, set_fine
from ..rng import below, uniform
from ..service import ServiceState, adopt, open_site, save
from .clipping import TOO_LARGE, clipped, largest_amount
from .destroy_repair import brace, reach_out, refill, rejoin, ruin, shed, trim
from .flattening import flatten
from .moves import best_swap, close_or_open, close_strays, swap
from .state import State, appraise, noise_floor, objective, restart, state_factory

FIRST_ROUND = 100  # the number of iterations in the first round
ROUND_GROWTH = 1.2
HEAT = 0.5  # a round's first temperature, as a multiple of the typical worsening
COOLING = 0.05  # its last temperature, as a share of the first
LARGEST_RUIN = 10
PATIENCE = 4e8  # the default stopping rule: about this much work without a better plan (see `_patience`)
BUDGET_PATIENCE = 4  # with a budget, the search waits up to this many times as long for a better plan
# An iteration's first fine is from 0.02 to 0.02 × 50 times the typical worth of an open site. Set on `site-rules`.
LEAST_FINE, FINE_RANGE, MOST_RAISES = 0.02, 50, 20

_DONE, _ROUND, _ROUND_START, _ROUND_END, _LAST_BEST = range(5)  # indices into `clock`
_VALUE, _WORSENING, _WORSENING_WHILE_BROKEN = range(3)  # indices into `levels`


class _Memory(NamedTuple):
    current: Flags
    clock: Indices
    levels: Floats
    first_round: int


def _new_memory(start: Indices | None, sites: int, first_round: int = FIRST_ROUND) -> _Memory:
    return _Memory(as_flags(start, sites), np.zeros(5, np.int64), np.zeros(3), first_round)


class Search(Heuristic):
    """One run of the search. If some costs are far above the incumbent's value, it caps them (see `clipping`)."""

    def __init__(self, instance: Instance, state: State, start: Indices | None) -> None:
        self.state, self.memory = state, _new_memory(start, len(instance.opening))
        self._instance, self._largest = instance, largest_amount(instance) if state.rules.sign > 0 else 0.0
        self.record, self._patience = state.record, _patience(instance)

    def advance(self, steps: int, memory: _Memory | None = None) -> None:
        """Do this many iterations. Pass `memory` to advance a separate run, which shares the incumbent."""
        memory = memory or self.memory
        record, stop = self.state.record, memory.clock[_DONE] + steps
        while memory.clock[_DONE] < stop:
            _advance(self.state, memory, int(stop - memory.clock[_DONE]), self._largest / TOO_LARGE)
            if record.value[0] < min(self._largest / TOO_LARGE, record.ceiling):
                self._clip(memory)
            if record.halt[0]:
                return

    def own_limit(self) -> int:
        return int(self.memory.clock[_LAST_BEST]) + self._patience

    def repair(self, sites: Indices) -> None:
        """Do a separate run of five iterations from these sites. It may improve the incumbent."""
        self.advance(5, _new_memory(sites, len(self.memory.current)))

    def _clip(self, memory: _Memory) -> None:
        record = self.state.record
        if record.value[0] == 0:
            self._largest = 0.0
            return
        self._instance = clipped(self._instance, record.value[0])
        self._largest = largest_amount(self._instance)
        self.state = state_factory(self._instance, 0)(0)._replace(record=record, rng=self.state.rng)
        for each in (memory, self.memory):  # restart at the first round, from the incumbent
            each.current[:], each.levels[:] = record.plan, 0
            each.clock[_ROUND], each.clock[_ROUND_END] = 0, each.clock[_DONE]


class Maximising(Search):
    """The search for the obnoxious problem with site rules. Its record has the negated objective."""

    def __init__(self, instance: Instance, state: State, start: Indices | None) -> None:
        super().__init__(instance, state, start)
        self._seen = state.record.ceiling
        self.record = new_record(len(instance.opening))._replace(halt=state.record.halt)

    def advance(self, steps: int, memory: _Memory | None = None) -> None:
        super().advance(steps, memory)
        if (found := self.state.record).value[0] < self._seen:
            self._seen = found.value[0]
            self.record.plan[:], self.record.value[0] = found.plan, -self._instance.payments(found.plan).sum()


def maximising_factory(instance: Instance, seed: int, start: Indices | None) -> Callable[[int], Heuristic]:
    new_state = state_factory(instance, seed, maximise=True)
    return lambda worker: Maximising(instance, new_state(worker), start)


def search_factory(instance: Instance, seed: int, start: Indices | None) -> Callable[[int], Search]:
    """Return a function from a worker's number to its search. An infeasible starting plan is repaired."""
    new_state = state_factory(instance, seed)
    return lambda worker: Search(instance, new_state(worker), start)


def _patience(instance: Instance) -> int:
    """Return the number of iterations without a better plan after which the search stops by default."""
    sites = len(instance.opening)
    work = 1 + 20 * len(instance.fallback) + len(instance.cost) + sites * (instance.p or sites // 4)
    patience = int(max(200, min(PATIENCE / work, 80 * sites, 20_000)))
    if instance.budget < np.inf:  # plans that only just fit the budget are many moves apart
        patience = int(max(patience, min(PATIENCE / work, BUDGET_PATIENCE * patience, 30_000)))
    return patience


def improve(instance: Instance, start: Indices, iterations: int, seed: int, halt: Flags) -> Indices | None:
    """Run one round from `start`, and return its best plan, or None. Setting `halt` interrupts it.

    The plan keeps every rule but the rows. It breaks those only if no plan was found that keeps them.
    """
    state = state_factory(instance, seed)(0)
    search = Search(instance, state._replace(record=state.record._replace(halt=halt)), start)
    search.advance(iterations, _new_memory(start, len(instance.opening), iterations))
    if (best := search.best()) is not None:
        return best[0]
    penalties = state.penalties
    return np.flatnonzero(penalties.nearest) if penalties and penalties.nearest_value[0] < np.inf else None


@lean_kernel
def _advance(state: State, memory: _Memory, steps: int, low: float) -> None:
    """Do `steps` iterations, but stop early if the incumbent's value falls below `low`."""
    _iterate(state, memory, steps, low)  # only one call: numba compiles a helper again for each kind of caller


@helper
def _iterate(state: State, memory: _Memory, steps: int, low: float) -> None:
    clock = memory.clock
    if clock[_DONE] < clock[_ROUND_END]:  # `Search.repair` may have changed the open sites
        adopt(state.service, memory.current)
    for _ in range(steps):
        best = state.record.value[0]
        if clock[_DONE] == clock[_ROUND_END]:
            _begin_round(state, memory)
        else:
            _accept_or_undo(state, memory, _mend(state) if _disturb(state) else np.inf)
        clock[_DONE] += 1
        if state.record.value[0] < best:
            clock[_LAST_BEST] = clock[_DONE]
        if state.record.halt[0] or state.record.value[0] < low:
            return


@helper
def _begin_round(state: State, memory: _Memory) -> None:
    clock, record = memory.clock, state.record
    restart(state)
    noise = 0.5 if clock[_ROUND] else 0.0
    if clock[_ROUND] == 0:
        for site in range(len(memory.current)):
            if memory.current[site] and not state.service.is_open[site]:
                open_site(state.service, site)
    elif clock[_ROUND] % 2 and record.value[0] < record.ceiling:
        adopt(state.service, record.plan)
    elif not state.service.size[0]:
        open_site(state.service, below(state.rng, len(state.barred)))
    if not rejoin(state, noise):  # only a start with no fixed site can span separate networks
        close_strays(state)
    flatten(state, noise)
    brace(state, noise)
    trim(state, noise, NONE)
    refill(state, noise)
    _draw_fine(state.penalties, state.service, state.rng, state.rules.penalty)
    memory.levels[_VALUE] = _mend(state)
    save(state.service, memory.current)
    clock[_ROUND_START] = clock[_DONE]
    clock[_ROUND_END] = clock[_DONE] + int(memory.first_round * ROUND_GROWTH ** clock[_ROUND])
    clock[_ROUND] += 1


@helper
def _disturb(state: State) -> bool:
    """Destroy and repair part of the plan. Return False if it could not be reconnected."""
    rng, size, p = state.rng, state.service.size, state.rules.p
    noise, spared = uniform(rng) ** 2, NONE
    state.barred[:] = False
    _draw_fine(state.penalties, state.service, rng, state.rules.penalty)
    style = below(rng, 4)
    if style == 0:  # open sites first, and let `trim` choose which to close
        for _ in range(1 + below(rng, 3)):
            spared = reach_out(state, max(1, p // 2) if p else len(state.barred), noise, uniform(rng) < 0.7)
    else:
        ruin(state, 1 + int(uniform(rng) ** 2 * min(size[0], LARGEST_RUIN)))
        if style == 1:
            close_strays(state)
        if not rejoin(state, noise):
            return False
        if style == 1 and state.links.survivable:
            shed(state)
        while (not p or size[0] < p) and uniform(rng) < 0.5:
            spared = reach_out(state, p - size[0] if p else len(state.barred), noise, uniform(rng) < 0.2)
    flatten(state, noise)
    brace(state, noise)
    trim(state, noise, spared)
    refill(state, noise)
    return True


@helper
def _draw_fine(penalties: Penalties | None, service: ServiceState, rng: Bits, penalty: float) -> None:
    if penalties is None:
        return
    worth = 0.0
    for site in service.order[: service.size[0]]:
        worth += (abs(service.loss[site]) + penalties.opening[site]) / service.size[0]
    set_fine(penalties, max(worth, 1e-6 * penalty / (1 + service.size[0])) * LEAST_FINE * FINE_RANGE ** uniform(rng))


@helper
def _mend(state: State) -> float:
    """Repeat the local search with rising fines until the plan keeps its rows, and return its value."""
    value = np.inf
    for _ in range(MOST_RAISES):
        value = _descend(state)
        if state.record.halt[0] or not raise_fines(state.penalties, state.service.is_open):
            break
    return value


@helper
def _descend(state: State) -> float:
    """Swap, close and open sites until no single move improves the plan, and return its value."""
    service = state.service
    floor = noise_floor(objective(state))
    position = quiet = 0  # `quiet` counts the open sites looked at since the last move
    for _ in range(100 * len(state.barred)):  # bounded, because rounding errors could look like savings
        if state.record.halt[0]:
            break
        if quiet < service.size[0]:
            position, quiet = (position + 1) % service.size[0], quiet + 1
            out = service.order[position]
            if not state.rules.fixed[out]:
                into, _ = best_swap(state, out, floor)
                if into != NONE:
                    swap(state, out, into)
                    quiet = 0
        elif state.rules.p or not close_or_open(state, floor):
            break
        else:
            quiet = 0
    return appraise(state)


@helper
def _accept_or_undo(state: State, memory: _Memory, value: float) -> None:
    clock, levels = memory.clock, memory.levels
    worsening = value - levels[_VALUE]
    # While the current plan is infeasible, a separate temperature on the scale of the penalties lets the search move.
    broken = levels[_VALUE] >= state.rules.penalty
    scale = _WORSENING_WHILE_BROKEN if broken else _WORSENING
    least = 1e-3 * state.rules.penalty if broken else noise_floor(value)
    if least < worsening and value < (np.inf if broken else state.rules.penalty):
        # Estimate roughly the lower quartile, by stepping down 3% and up only 1%.
        typical = levels[scale] or worsening
        levels[scale] = typical * (1.01 if worsening > typical else 0.97)
    progress = (clock[_DONE] - clock[_ROUND_START]) / (clock[_ROUND_END] - clock[_ROUND_START])
    temperature = HEAT * COOLING**progress * levels[scale]
    if worsening <= -temperature * np.log(1 - uniform(state.rng)):
        levels[_VALUE] = value
        save(state.service, memory.current)
    else:
        adopt(state.service, memory.current)
