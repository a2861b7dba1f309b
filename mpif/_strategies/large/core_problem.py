"""`exact` at any size: improve a plan and a bound, until they leave a problem that the engine can take whole."""

import dataclasses
import itertools
import logging
from collections.abc import Iterator
from typing import Any

import numpy as np

import mpif_heuristics.instance as heuristics
import mpif_models.instance as models
from mpif_heuristics.driver import iteration_limit
from mpif_heuristics.network.lns import search_factory
from mpif_models.portfolio import exact
from mpif_models.primal import Heuristic

from ..._core.distances import Indices
from ..._core.problem import rules_of
from ..._presolve.construction import first_plan
from ..._presolve.links import Links
from ..._runtime import policy
from ..._runtime.job import Job
from ..portfolio import proof_options
from .column_generation import ColumnGeneration
from .lns import RegionalLNS
from .max_cover import MaxCoverSearch

INTACT = 0.9  # the share of a dive's sites that the rules must leave, for the bound to guide the plans
FEWEST_NEIGHBOURS = 2.5  # that sites spread without regard to links must have, for a dive to stand a chance
MORE_DIVES, FEWEST_LINK_ROUNDS = 2, 4
SWEEPS_BEFORE_PROOF = 3  # for `exact`; `auto` lets the search settle
CLOSE = 5e-5  # a gap that the engine closes sooner than more dives would
CORE = 0.01  # the openness above which a site is worth a try
FEW_OPEN = 30  # sites, which regions would only take all at once

LargeSearch = RegionalLNS | MaxCoverSearch

_log = logging.getLogger("mpif.solve")


class CoreProblem:
    def __init__(self, job: Job) -> None:
        self._job, self._run = job, job.watch.run
        search = job.router.heuristic(job, 0)
        assert isinstance(search, LargeSearch)
        self.search: LargeSearch = search
        self.plan: Indices = np.flatnonzero(self.search.record.plan)
        self.value = np.inf
        self._take(self.search)
        rng = np.random.default_rng(job.effort.seed)
        guide: Indices = self.plan
        self._guiding = not rules_of(job.problem).kind.covers
        if (links := job.candidates.links) is not None:
            guide = first_plan(job.problem, job.candidates._replace(links=None), None, rng)
            self._guiding &= links.count(guide) >= len(guide) * min(FEWEST_NEIGHBOURS, len(guide) / 2)
        self.bounding = ColumnGeneration(job.problem, job.candidates, guide, rng)
        self._report_bound()

    def _take(self, search: LargeSearch) -> None:
        if search.record.value[0] < self.value:
            self.plan, self.value = np.flatnonzero(search.record.plan), float(search.record.value[0])
            self._run.record(self.plan, self.value, search="large neighbourhood search")

    def _report_bound(self) -> None:
        self._job.watch.bound(min(self.bounding.bound, self.value))

    def is_settled(self) -> bool:
        return self.search.iterations >= self.search.own_limit()

    def gap(self) -> float:
        return 1 - self.bounding.bound / self.value if self.value else 0.0

    def run(self) -> bool:
        """True once the engine should take over; False if the solve is to end first."""
        job, bounding = self._job, self.bounding
        self._mend(self.search)
        self._raise_bound()
        effort = job.effort._replace(until_stopped=job.effort.until_stopped or not job.plan_first)
        while not job.watch.stopped() and bounding.bound < self.value:
            done = self.search.iterations >= iteration_limit(effort, self.search.own_limit())
            searched = self.is_settled() or (not job.plan_first and self.search.sweeps >= SWEEPS_BEFORE_PROOF)
            if (done or searched or self.gap() <= policy.HOPELESS_LARGE_GAP) and self._is_within_reach():
                return True
            if done:
                return False
            self._sweep(iteration_limit(effort, 2**62))
            bounding.narrow(self.value, self.plan)
            self.search.restrict(bounding.sites)
        return False

    def _raise_bound(self) -> None:
        """While the rules let the relaxation guide the plan, it has much of the time, and otherwise little."""
        bounding, links = self.bounding, self._job.candidates.links
        self._follow(
            itertools.takewhile(lambda _: self._is_early(policy.FIRST_ROUND_SHARE), bounding.improve(self.value))
        )
        if not bounding.rounds:
            return
        while (self._guiding or links is None) and not bounding.stalled and self._may_bound():
            self._follow(bounding.improve(self.value))
            self._dive()
        if bounding.rounds == 1:
            self._dive()
        for _ in range(MORE_DIVES):
            if self._may_bound() and self.gap() > CLOSE:
                self._dive()
        if self._guiding and self.gap() > CLOSE:
            self.cross_with(np.flatnonzero(bounding.openness > CORE))
        if not self._guiding and links is not None:
            self._heed_links(links)

    def _heed_links(self, links: Links) -> None:
        bounding = self.bounding
        if not bounding.can_heed(links):
            while not bounding.stalled and self._may_bound():
                self._follow(bounding.improve(self.value))
            return
        self._job.prepare("parents")
        rounds = bounding.heed_links(links)
        self._follow(itertools.islice(rounds, FEWEST_LINK_ROUNDS))
        self._follow(itertools.takewhile(lambda _: self._may_bound(), rounds))

    def _is_early(self, share: float) -> bool:
        return self._run.seconds() < share * self._run.time_limit

    def _may_bound(self) -> bool:
        in_time = self._is_early(policy.GUIDING_BOUND_SHARE if self._guiding else policy.BOUND_SHARE)
        return in_time and not self._job.watch.stopped() and self.bounding.bound < self.value

    def _follow(self, steps: Iterator[None]) -> Any:
        """Take the steps, and return their outcome, or None if the solve is stopped."""
        while not self._job.watch.stopped():
            try:
                next(steps)
            except StopIteration as end:
                return end.value
            finally:
                self._report_bound()
        return None

    def _mend(self, search: LargeSearch) -> None:
        """Search on until the plan keeps every rule, for two sweeps at most."""
        while search.record.value[0] == np.inf and search.sweeps < 2 and not self._job.watch.stopped():
            search.advance(1)
            self._take(search)

    def _dive(self) -> None:
        """Search on from the relaxation's choice of sites, if the rules leave most of it and it is the best so far."""
        if not self._guiding or (chosen := self._follow(self.bounding.dive())) is None:
            return
        trial = RegionalLNS(self._job, 0, chosen)
        self._guiding = bool(trial.plan.is_open[chosen].mean() > INTACT)
        if self._guiding:
            self._mend(trial)
            self._guiding = trial.plan.standing.feasible
        if self._guiding and trial.record.value[0] <= self.value:
            self.search = trial
            self._take(trial)
        self.bounding.narrow(self.value, self.plan)

    def _sweep(self, most_iterations: float = np.inf) -> None:
        search, sweeps = self.search, self.search.sweeps
        while search.sweeps == sweeps and search.iterations < most_iterations and not self._job.watch.stopped():
            self.advance()

    def cross_with(self, sites: Indices) -> None:
        """Sweep once over the plan, with none but these sites to choose from."""
        self.search.restrict(sites)
        self._sweep()
        self.search.restrict(self.bounding.sites)

    def advance(self) -> None:
        self.search.advance(1)
        self._job.watch.count(1)
        self._take(self.search)

    def _is_within_reach(self) -> bool:
        most = policy.CORE_SITES if self._job.candidates.links is None else policy.CORE_LINKED_SITES
        return len(self.bounding.sites) <= most and self.bounding.count_entries(self.value) <= policy.MOST_ENTRIES


class _AmongTheCore:
    """The large search, as the proof's primal heuristic. Its plans go by position among the core's sites."""

    def __init__(self, core: CoreProblem, sites: Indices) -> None:
        self._core, self._sites = core, sites

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            self._core.advance()

    def repair(self, sites: Indices) -> None:
        self._core.cross_with(self._sites[sites])

    def best(self) -> tuple[Indices, float, None] | None:
        plan, value = self._core.plan, self._core.value
        return (np.searchsorted(self._sites, plan), value, None) if value < np.inf else None


def prove_on_core(job: Job) -> None:
    job.prepare("pdhg")
    core, run = CoreProblem(job), job.watch.run
    if not core.run():
        return
    (fields, sites), multipliers = core.bounding.remainder(core.value, job.candidates)
    _log.info("%.3f s: the core problem has %d sites and %d entries", run.seconds(), len(sites), len(fields["site"]))
    start = None if core.value == np.inf else np.searchsorted(sites, core.plan)
    heuristic: Heuristic = _AmongTheCore(core, sites)
    few = len(sites) <= policy.WHOLE_SITES and len(core.plan) < FEW_OPEN
    follows_flows = fields["linked"] is not None and not job.plan_first  # their hints are plans of another shape
    if (few or follows_flows) and len(fields["site"]) <= policy.WHOLE_ENTRIES:
        heuristic = search_factory(heuristics.Instance(**fields), job.effort.seed, start)(0)
    watch = dataclasses.replace((job.with_patience() if policy.is_vast(job.problem) else job).watch, sites=sites)

    def is_far_off() -> bool:
        """With no time limit to fill, a search that has settled gives way to the proof."""
        searching = job.effort.until_stopped or not core.is_settled()
        return run.bound < (1 - policy.HOPELESS_LARGE_GAP) * run.value and searching

    options = proof_options(job, is_far_off)._replace(multipliers=multipliers)
    exact.solve(models.Instance(**fields), watch, heuristic, start, options)
