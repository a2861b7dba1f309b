"""Successive halving: many short runs on groups of clients, of which the better half goes on for longer.

Tight links give many families of plans, such as an X and an H, and a run seldom leaves its own. So new runs keep
starting. Whenever two have reached the same rank, the better one is promoted. Plans are always compared on the single
clients, and the best are annealed there too.

The constants were set on the k-median instances with 1,500 and 2,500 places.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from mpif_base.arrays import Bits, Indices, as_flags
from mpif_base.heuristic import Heuristic, new_record

from ..links import link_state
from ..rng import new_rng
from .annealing import SIZE, VALUE, AnnealingRun, anneal, new_run
from .state import PENALTY, CostMatrix, Sites, State, new_plan, new_work

FIRST_LENGTH, GROWTH = 3.0, 1.5  # the iterations of a new run for each open site, and their growth with each rank
COARSE_HEAT, FINE_HEAT = 0.7, 0.2
FINE_SHARE = 0.08  # the length of a run on the single clients, as a share of the work on groups since the last
REPAIR_LENGTH = 5
CLOSE = 0.003  # a plan from the groups is tried on the single clients if it is within this share of the best such plan
PATIENCE = 150  # the default stopping rule: this many iterations for each open site without a better plan


class Rated(NamedTuple):
    value: int  # on the single clients
    sites: Indices


class Tournament(Heuristic):
    """The value in `record` is in the tables' units."""

    def __init__(
        self, sites: Sites, coarse: CostMatrix, fine: CostMatrix, start: Indices, seed: int, stream: int
    ) -> None:
        count, rng = len(sites.fixed), new_rng(seed, stream)
        self._slots = min(count, len(start) + 20 if sites.p else 3 * len(start) + 40) + max(0, sites.p - len(start))
        self._coarse, self._fine = (self._new_state(sites, table, rng) for table in (coarse, fine))
        self._worsening = {id(state): np.zeros(1) for state in (self._coarse, self._fine)}
        self.record, self.iterations, self.runs, self._last_best = new_record(count, PENALTY), 0, 0, 0
        self._best = Rated(2 * PENALTY * count, start)
        self._schedule = self._plan_runs(start)
        self._state, self._run = next(self._schedule)

    def _new_state(self, sites: Sites, table: CostMatrix, rng: Bits) -> State:
        (count, clients), links = table.cost.shape, link_state(sites.rows, len(sites.fixed), self._slots)
        plan, work = new_plan(count, clients, self._slots), new_work(count, sites.near.shape[1], self._slots)
        return State(sites, table, plan, work, links, rng)

    def advance(self, steps: int) -> None:
        while steps > 0 and not self.record.halt[0]:
            before = int(self._run.done[0])
            anneal(self._state, self._run, min(steps, self._run.length - before), self.record.halt)
            steps, self.iterations = steps - (done := int(self._run.done[0]) - before), self.iterations + done
            finished = self._run.done[0] == self._run.length
            if finished or self._state is self._fine:
                rated = self._rate(self._run)
            if finished:
                self.runs += 1
                self._state, self._run = self._schedule.send(rated)

    def own_limit(self) -> int:
        return self._last_best + PATIENCE * max(10, len(self._best.sites))

    def repair(self, sites: Indices) -> None:
        """Do a short separate run on the single clients. The sites must be connected, and include the fixed ones."""
        if len(sites) <= self._slots:
            state, run = self._new_run(self._fine, sites, REPAIR_LENGTH, 0.0)
            anneal(state, run, run.length, self.record.halt)
            self._rate(run)

    def _rate(self, run: AnnealingRun) -> Rated:
        """Evaluate the run's best plan on the single clients, and keep it if it is the best so far."""
        sites, table = run.best.sites[: run.best.figures[SIZE]].copy(), self._fine.table
        penalties = int(run.best.figures[VALUE]) // PENALTY * PENALTY
        rated = Rated(penalties + int(table.cost[sites].min(axis=0).sum() + table.opening[sites].sum()), sites)
        if rated.value < self._best.value:
            self._best, self._last_best = rated, self.iterations - int(run.done[0]) + run.length
            self.record.plan[:], self.record.value[0] = as_flags(sites, len(self.record.plan)), rated.value
        return rated

    def _plan_runs(self, start: Indices) -> Generator[tuple[State, AnnealingRun], Rated, None]:
        """Yield each run to make, and receive its best plan."""
        waiting: dict[int, Rated] = {}  # by rank
        best_coarse, credit = np.inf, 0.0
        yield self._new_run(self._fine, start, 1, 0.0)
        while True:
            rank, length = 0, FIRST_LENGTH * max(10, len(self._best.sites))
            plan = yield self._new_run(self._coarse, start, length, COARSE_HEAT, afresh=self.runs > 1)
            credit += length
            while rank in waiting:
                winner = min(plan, waiting.pop(rank), key=lambda rated: rated.value)
                rank, length = rank + 1, GROWTH * length
                plan = yield self._new_run(self._coarse, winner.sites, length, COARSE_HEAT)
                plan, credit = min(plan, winner, key=lambda rated: rated.value), credit + length
            waiting[rank], best_coarse = plan, min(best_coarse, plan.value)
            if rank or self.runs == 2:
                promising = plan.value <= (1 + CLOSE) * best_coarse
                yield self._new_run(
                    self._fine, (plan if promising else self._best).sites, FINE_SHARE * credit, FINE_HEAT
                )
                credit = 0.0

    def _new_run(
        self, state: State, start: Indices, length: float, heat: float, afresh: bool = False
    ) -> tuple[State, AnnealingRun]:
        return state, new_run(start, self._slots, max(1, int(length)), heat, self._worsening[id(state)], afresh)
