"""The core problem approach, which is `exact` for large problems.

A large neighbourhood search improves the incumbent, while column generation raises a Lagrangian bound. Reduced-cost
fixing then removes the sites and assignments that no plan as good as the incumbent can use. What remains is the core
problem. Once it is small enough, branch and bound solves it.

A *dive* rounds the solution of the linear relaxation to a set of sites. The relaxation ignores links, so it is used to
*guide* the search only while its dives need little repair.
"""

import dataclasses
import itertools
import logging
from collections.abc import Iterator
from typing import Any

import numpy as np

from mpif_base.arrays import Indices
from mpif_base.heuristic import Heuristic, new_record
from mpif_base.numbering import Renumbered, inward
from mpif_heuristics.driver import iteration_limit
from mpif_heuristics.network.lns import search_factory
from mpif_models.portfolio import exact

from ..._core.problem import rules_of
from ..._presolve.construction import first_plan
from ..._presolve.links import LinkGraph
from ..._runtime import policy
from ..._runtime.job import Job
from ..._runtime.scoreboard import Run
from ..portfolio import proof_options
from .column_generation import ColumnGeneration
from .lns import RegionalLNS
from .search import LargeSearch

INTACT = 0.9  # the relaxation guides the search only if repairing a dive keeps more than this share of its sites
MORE_DIVES, FEWEST_LINK_ROUNDS = 2, 4
MENDING_SWEEPS, MENDING_SWEEPS_WITH_ROWS = 2, 12  # a quota may need a site to move from region to region
SWEEPS_BEFORE_PROOF = 3  # for `exact`; `auto` waits until the search has converged
CLOSE = 5e-5  # below this gap, branch and bound finishes sooner than further dives would
CORE = 0.01  # a site is worth trying if its value in the linear relaxation is above this
SITES_FOR_EACH = 300  # with more sites for each open one, the bound is slow to come, so the search goes first
ONE_REGION_OPEN = 30  # with fewer open sites than this, one region would hold the whole plan

_log = logging.getLogger("mpif.solve")


class CoreProblem(Heuristic):
    """The search and the bound before the proof. During the proof, it is the primal heuristic."""

    def __init__(self, job: Job) -> None:
        self._job, self._run = job, job.watch.run
        search = job.router.heuristic(job, 0)
        assert isinstance(search, LargeSearch)
        self.search = search
        self.plan: Indices = np.flatnonzero(self.search.record.plan)
        self.value, self.record = np.inf, new_record(len(search.record.plan))
        self._take(self.search)
        if not search.repairs_well and len(job.candidates.sites) > SITES_FOR_EACH * len(self.plan):
            self._open_with_a_sweep()
        rng = np.random.default_rng(job.effort.seed)
        guide: Indices = self.plan
        self._guiding = not rules_of(job.problem).kind.covers
        if (links := job.candidates.links) is not None:
            guide = first_plan(job.problem, job.candidates._replace(links=None), None, rng)
            self._guiding &= links.are_loose(guide)
        self.bounding = ColumnGeneration(job.problem, job.candidates, guide, rng)
        self._report_bound()

    def _open_with_a_sweep(self) -> None:
        seconds = min(policy.FIRST_SWEEP_SHARE * self._run.time_limit, policy.FIRST_SWEEP_SECONDS)
        watch = self._job.briefly(seconds).watch
        while not self.search.sweeps and not watch.stopped():
            self.advance(1)

    def _take(self, search: LargeSearch) -> None:
        if search.record.value[0] < self.value:
            self.plan, self.value = np.flatnonzero(search.record.plan), float(search.record.value[0])
            self.record.plan[:], self.record.value[0] = search.record.plan, self.value
            self._run.record(self.plan, self.value, search=search.name)

    def _report_bound(self) -> None:
        self._job.watch.bound(min(self.bounding.bound, self.value))

    def is_settled(self) -> bool:
        return self.search.iterations >= self.search.own_limit()

    def gap(self) -> float:
        return 1 - self.bounding.bound / self.value if self.value else 0.0

    def run(self) -> bool:
        """Improve the plan and the bound. Return True if branch and bound should take over, or False to stop."""
        job, bounding = self._job, self.bounding
        self._mend(self.search)
        self._raise_bound()
        effort = job.effort._replace(until_stopped=job.effort.until_stopped or not job.plan_first)
        while not job.watch.stopped() and bounding.bound < self.value:
            done = self.search.iterations >= iteration_limit(effort, self.search.own_limit())
            if (done or self._has_searched() or self.gap() <= policy.HOPELESS_LARGE_GAP) and self._is_within_reach():
                return True
            if done:
                return False
            self._sweep(iteration_limit(effort, 2**62))
            bounding.fix_by_reduced_cost(self.value, self.plan)
            self.search.restrict(bounding.sites)
        return False

    def _has_searched(self) -> bool:
        """Return whether the search has had its turn before the proof."""
        if self.search.repairs_well:
            return self.is_settled() or not self._is_early(policy.RELOCATION_SHARE)
        return self.is_settled() or (not self._job.plan_first and self.search.sweeps >= SWEEPS_BEFORE_PROOF)

    def _raise_bound(self) -> None:
        """Raise the Lagrangian bound, and dive for plans.

        The bound gets 40% of the time limit if rounding the relaxation gives good plans, and 5% if not. Its first round
        may take 50%, and a dive is given up at 60%. These shares are set in `policy`.
        """
        bounding, links = self.bounding, self._job.candidates.links
        self._follow(bounding.improve(self.value), policy.FIRST_ROUND_SHARE)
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
            self.repair(np.flatnonzero(bounding.openness > CORE))
        if not self._guiding and links is not None:
            self._heed_links(links)

    def _heed_links(self, links: LinkGraph) -> None:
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

    def _follow(self, steps: Iterator[None], share: float = np.inf) -> Any:
        """Run the generator, reporting the bound after each step, and return its result.

        Return None if the solve stops first, or if this share of the time limit has passed.
        """
        while self._is_early(share) and not self._job.watch.stopped():
            try:
                next(steps)
            except StopIteration as end:
                return end.value
            finally:
                self._report_bound()
        return None

    def _mend(self, search: LargeSearch) -> None:
        """Continue the search until its plan is feasible, but only for a few sweeps."""
        most = MENDING_SWEEPS if self._job.candidates.rows is None else MENDING_SWEEPS_WITH_ROWS
        while search.record.value[0] == np.inf and search.sweeps < most and not self._job.watch.stopped():
            search.advance(1)
            self._take(search)

    def _dive(self) -> None:
        """Round the relaxation to a set of sites, and repair that set to a feasible plan.

        The search continues from this plan if the repair keeps most of the sites and the plan is the best so far.
        """
        if not self._guiding or (chosen := self._follow(self.bounding.dive(), policy.DIVE_SHARE)) is None:
            return
        trial = RegionalLNS(self._job, 0, chosen)
        self._guiding = bool(trial.plan.is_open[chosen].mean() > INTACT)
        if self._guiding:
            self._mend(trial)
            self._guiding = trial.plan.standing.feasible
        if self._guiding and self.search.repairs_well:
            self.repair(trial.plan.sites)
        elif self._guiding and trial.record.value[0] <= self.value:
            self.search = trial
            self._take(trial)
        self.bounding.fix_by_reduced_cost(self.value, self.plan)

    def _sweep(self, most_iterations: float = np.inf) -> None:
        search, sweeps = self.search, self.search.sweeps
        while search.sweeps == sweeps and search.iterations < most_iterations and not self._job.watch.stopped():
            self.advance(1)

    def repair(self, sites: Indices) -> None:
        """Make one sweep over the plan, in which only these sites may be opened.

        A search that repairs well makes a plan from the sites instead.
        """
        if self.search.repairs_well:
            self.search.repair(sites)
            self._take(self.search)
            return
        self.search.restrict(sites)
        self._sweep()
        self.search.restrict(self.bounding.sites)

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            self.search.advance(1)
            self._job.watch.count(1)
            self._take(self.search)

    def own_limit(self) -> int:
        return self.search.own_limit()

    def _is_within_reach(self) -> bool:
        most = policy.CORE_SITES if self._job.candidates.links is None else policy.CORE_LINKED_SITES
        return len(self.bounding.sites) <= most and self.bounding.count_entries(self.value) <= policy.MOST_ENTRIES


def prove_on_core(job: Job) -> None:
    job.prepare("pdhg")
    core, run = CoreProblem(job), job.watch.run
    if not core.run():
        return
    (instance, sites), multipliers = core.bounding.remainder(core.value, job.candidates)
    _log.info("%.3f s: the core problem has %d sites and %d entries", run.seconds(), len(sites), len(instance.site))
    start = None if core.value == np.inf else inward(sites, core.plan)
    heuristic: Heuristic = Renumbered(core, np.arange(len(job.problem.site_ids)), sites)
    few = len(sites) <= policy.WHOLE_SITES and len(core.plan) < ONE_REGION_OPEN
    follows_flows = instance.linked is not None and not job.plan_first  # flow bounds suggest very different plans
    if (few or follows_flows) and not core.search.repairs_well and len(instance.site) <= policy.WHOLE_ENTRIES:
        heuristic = search_factory(instance, job.effort.seed, start)(0)
    watch = dataclasses.replace(
        (job.with_large_proof_limit() if policy.is_vast(job.problem) else job).watch, origin=sites
    )

    def is_far_off(run: Run) -> bool:
        """Return whether the plan should get most of the time.

        Without a time limit, a search that has converged leaves the time to the proof.
        """
        searching = job.effort.until_stopped or not core.is_settled()
        return run.bound < (1 - policy.HOPELESS_LARGE_GAP) * run.value and searching and not core.search.repairs_well

    options = proof_options(job, is_far_off)._replace(multipliers=multipliers)
    exact.solve(instance, watch, heuristic, start, options)
