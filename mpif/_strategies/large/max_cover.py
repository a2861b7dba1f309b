"""`search` for a problem that is too large for the engine to take in one piece."""

import dataclasses
from typing import Protocol

import numpy as np

from mpif_heuristics.driver import Record, Walk, new_record, report, run_walks
from mpif_heuristics.instance import Instance
from mpif_heuristics.max_cover.memetic import CoveringSearch
from mpif_heuristics.max_cover.state import new_sets

from ..._core.distances import Indices
from ..._core.problem import rules_of
from ..._presolve.arrays import MOST_ENTRIES, has_more_entries
from ..._presolve.construction import first_plan
from ..._runtime.job import Job
from .lns import RegionalSearch


class LargeSearch(Protocol):
    """Sites have the problem's numbers. The record's value may be a little above its plan's."""

    record: Record
    iterations: int

    @property
    def sweeps(self) -> int:
        """How often it has been over the whole plan."""

    @property
    def settled(self) -> bool:
        """Whether its own rule would stop it."""

    def advance(self, steps: int = 1) -> None: ...

    def restrict(self, sites: Indices) -> None:
        """A hint that no others are worth opening."""


class _Covering:
    """The covering engine, whose steps are local by themselves."""

    def __init__(self, job: Job, stream: int, start: Indices | None) -> None:
        job.prepare("covering")
        fields, self._sites = job.bundle()
        plan = first_plan(job.problem, job.candidates, start, np.random.default_rng([job.effort.seed, stream]))
        sets = new_sets(Instance(**fields))
        self._search = CoveringSearch(sets, np.searchsorted(self._sites, plan), job.effort.seed, stream)
        self.record, self.iterations = new_record(len(job.problem.site_ids)), 0
        self.advance(0)

    @property
    def sweeps(self) -> int:
        return self._search.rounds

    @property
    def settled(self) -> bool:
        return self._search.settled

    def advance(self, steps: int = 1) -> None:
        self._search.advance(steps)
        self.iterations += steps
        if (best := self._search.record).value[0] < self.record.value[0]:
            self.record.plan[self._sites], self.record.value[0] = best.plan, best.value[0]

    def restrict(self, sites: Indices) -> None:
        pass


def new_search(job: Job, stream: int) -> LargeSearch:
    """It starts from the job's best plan, if there is one."""
    problem, sites = job.problem, job.candidates.sites
    start = None if job.start is None else sites[job.start]
    job.watch.run.overestimates = True
    plain_cover = rules_of(problem).kind.covers and problem.p and problem.r is None and problem.budget is None
    if plain_cover and not has_more_entries(problem, sites, MOST_ENTRIES):
        return _Covering(job, stream, start)
    return RegionalSearch(job, stream, start)


def own_limit(search: LargeSearch) -> int:
    return search.iterations + (not search.settled)


def run_large_search(job: Job) -> None:
    """A walk for each worker."""
    watch = dataclasses.replace(job.watch, sites=np.arange(len(job.problem.site_ids)))
    searches = {}
    for worker in range(job.effort.first_worker, job.effort.first_worker + job.effort.workers):
        searches[worker] = new_search(job, worker)
    for search in searches.values():  # only now, or one worker would start from another's plan
        report(search.record, watch)

    def new_walk(worker: int) -> Walk:
        search = searches[worker]
        return Walk(search.record, search.advance, lambda: own_limit(search))

    run_walks(new_walk, job.effort, watch)
