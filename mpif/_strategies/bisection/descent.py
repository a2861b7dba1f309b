"""Heuristic bisection, for `search`: solve decision problems with lower and lower limits.

Each limit lies one step (a "stride") below the incumbent's value. The step is doubled when a plan is found at once, and
halved when none is found soon. After the shortest step has failed, the search asks for any better plan.
"""

import dataclasses
from collections.abc import Generator, Iterator

import numpy as np

from mpif_base.arrays import Indices, as_flags
from mpif_base.heuristic import Heuristic, new_record
from mpif_base.instance import Plan
from mpif_heuristics.driver import Stepwise

from ..._runtime.job import Job
from ..heuristics import run_each
from .decisions import Bisection, best_of, just_above
from .kinds import bisection_of

FIRST_STRIDE, SHORTEST_STRIDE, LONGEST_STRIDE = 0.2, 0.002, 0.6  # as shares of the incumbent's value minus the floor
BRIEF = 0.01  # the share of its usual iteration limit that a search gets to reach the limit of one step


class Descent(Stepwise):
    """One run of the heuristic bisection. An iteration is one search iteration on the current decision problem."""

    def __init__(self, job: Job, stream: int, bisection: Bisection) -> None:
        self._job, self._stream, self._bisection = job, stream, bisection
        self.record, self._own_limit = new_record(len(job.problem.site_ids)), 1
        self._hint = job.hint if job.watch.run.sites is None else job.watch.run.sites
        self._assignment: Indices | None = None
        self._keep(best_of(job.watch.run) or self._bisection.first_plan())
        self._decisions = 0
        self._search: Heuristic | None = None  # on the current decision problem
        self._steps = self._descend()

    def own_limit(self) -> int:
        return self._own_limit

    def repair(self, sites: Indices) -> None:
        if self._search is not None:
            self._search.repair(sites)
            self.advance(2)

    def assignment(self) -> Indices | None:
        return self._assignment

    def _keep(self, plan: Plan | None) -> None:
        if plan is not None and (value := self._bisection.value(plan)) < self.record.value[0]:
            self.record.plan[:] = as_flags(plan.sites, len(self.record.plan))
            self.record.value[0], (self._hint, self._assignment) = value, plan

    def _descend(self) -> Iterator[None]:
        bisection, stride = self._bisection, FIRST_STRIDE
        if self.record.value[0] < np.inf:
            yield  # so that the first plan is reported at once
        while (value := float(self.record.value[0])) > bisection.floor:
            limit = max(bisection.below(value), bisection.floor)
            leaping = stride > 0 and value < np.inf
            if leaping:
                limit = min(limit, value - stride * (value - bisection.floor))
            began = self.iterations
            while self.record.value[0] > just_above(limit) or self.record.value[0] == value:
                if (answer := (yield from self._ask(limit, leaping))) is None:
                    stride = stride / 2 if stride > SHORTEST_STRIDE else 0.0
                    break
                self._keep(bisection.accept(answer, limit))
                self._hint = answer.sites
                yield
            if leaping and self.iterations <= began + 1:  # the limit was reached at once, so try a longer step
                stride = min(2 * stride, LONGEST_STRIDE)
        self._own_limit, self.record.halt[0] = 0, True

    def _ask(self, limit: float, briefly: bool) -> Generator[None, None, Plan | None]:
        decision, self._decisions = self._bisection.decision(limit), self._decisions + 1
        job, _ = decision.job(self._job, self._hint)
        effort = job.effort._replace(seed=job.effort.seed + self._decisions)
        search, done = job.router.heuristic(dataclasses.replace(job, effort=effort), self._stream), 0
        self._search = search
        while not briefly or done < 3 + BRIEF * search.own_limit():
            search.advance(1)
            done += 1
            self._own_limit = self.iterations + max(int(briefly), search.own_limit() - done)
            if search.record.value[0] <= decision.target:
                return Plan(np.flatnonzero(search.record.plan), search.assignment())
            yield
        self._hint = np.flatnonzero(self.record.plan)
        return None


def search_by_bisection(job: Job, first: Bisection | None = None) -> None:
    """Run one `Descent` for each worker.

    The first worker uses `first`, if it is given. A later proof can then reuse the clients that row generation has
    added to it.
    """

    def new_search(job: Job, stream: int) -> Descent:
        return Descent(job, stream, first if first and stream == job.effort.first_worker else bisection_of(job, stream))

    run_each(new_search, job)
