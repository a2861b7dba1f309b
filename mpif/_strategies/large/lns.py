"""Large neighbourhood search (Shaw, 1998) by regions.

A region is a group of nearby sites. It is solved as a small problem while the rest of the plan stays fixed. A sweep
visits every part of the plan once, and the size of the regions changes from one sweep to the next.

If a region has too many sites or clients, it is first solved on a sample. It is then solved twice more, on the sites
that are close to those chosen. The code calls these further solves "zooms".
"""

import itertools
from collections.abc import Iterator

import numpy as np

from mpif_base.arrays import Indices, as_flags
from mpif_base.heuristic import Record
from mpif_heuristics.driver import Stepwise
from mpif_heuristics.network import lns

from ..._presolve.construction import draw, first_plan
from ..._presolve.sampling import Sampler
from ..._runtime.job import Job
from .growth import grown_within_rows
from .plan import Standing, WholePlan
from .region import Region, ball_around
from .search import LargeSearch

USUAL_SITES = 300  # the number of sites that a region of scale 1 aims for
FEWEST_REGION_OPEN, MOST_REGION_OPEN = 6, 100  # the range for the number of open sites in such a region
MOST_REGION_SITES = 600  # a region with more sites than this is solved on a sample of them
SCALES = 8, 3, 1, 3, 1, 0.4  # the relative size of the regions in successive sweeps
CORE = 0.6  # this share of a region's sites, nearest to its centre, counts as visited
FIRST_EFFORT, EFFORT_GROWTH, MOST_EFFORT = 1.0, 1.5, 20  # iterations per open site, growing with each sweep
WORK_PER_VISIT = 3e7  # the most work in one solve of a region: iterations × entries per open site
ZOOMS = 0.1, 0.02  # the share of the region's sites that each zoom considers
ZOOM_SITES = 250
SETTLED = 2e-4  # the search has converged when a cycle through `SCALES` saves no more than this share of the value


class RegionalLNS(Stepwise, LargeSearch):
    """One run of the search. An iteration is one visit to a region."""

    name = "regional lns"

    def __init__(self, job: Job, stream: int, start: Indices | None) -> None:
        job.watch.run.overestimates = True
        self._rng = np.random.default_rng([job.effort.seed, stream])
        self._sampler = Sampler(job.problem, job.candidates, self._rng)
        start = grown_within_rows(job.problem, job.candidates, self._rng) if start is None else start
        self.plan = WholePlan(job.problem, job.candidates, first_plan(job.problem, job.candidates, start, self._rng))
        self.record = Record(self.plan.is_open.copy(), np.full(1, np.inf), np.zeros(1, np.bool_), np.inf)
        self.settled = False
        self.restrict(job.candidates.sites)
        self._keep()
        self._steps = self._sweep_after_sweep()

    def restrict(self, sites: Indices) -> None:
        """From now on, allow only these sites to be opened."""
        self._usable = as_flags(sites, len(self.plan.is_open))

    def own_limit(self) -> int:
        return self.iterations + (not self.settled)

    def _keep(self) -> None:
        if self.plan.standing.feasible and self.plan.standing.value < self.record.value[0]:
            self.record.plan[:], self.record.value[0] = self.plan.is_open, self.plan.standing.value

    def _sweep_after_sweep(self) -> Iterator[None]:
        standings: list[Standing] = [self.plan.standing]
        for sweep, scale in enumerate(itertools.cycle(SCALES)):
            opened = np.count_nonzero(self.plan.is_open)
            usual = np.clip(
                USUAL_SITES * opened / (1 + np.count_nonzero(self._usable)), FEWEST_REGION_OPEN, MOST_REGION_OPEN
            )
            effort = min(FIRST_EFFORT * EFFORT_GROWTH ** min(sweep, 99), MOST_EFFORT)
            yield from self._sweep(int(min(scale * usual, 1.5 * MOST_REGION_OPEN)), effort)
            self.plan.refresh()
            self._keep()
            self.sweeps += 1
            standings = [*standings[-len(SCALES) :], self.plan.standing]
            then, now = standings[0], standings[-1]
            self.settled = len(standings) > len(SCALES) and now >= then._replace(value=then.value * (1 - SETTLED))
            yield

    def _sweep(self, opened: int, effort: float) -> Iterator[None]:
        """Visit every part of the plan, in regions of about `opened` open sites.

        Half of the regions consist of two separate parts, so that open sites can move from one part to the other.
        """
        visited = np.zeros(len(self._usable), np.bool_)
        centres = (centre for centre in self._centres().tolist() if not visited[self.plan.candidates.home[centre]])
        for centre in centres:
            paired = opened < np.count_nonzero(self.plan.is_open) and self._rng.random() < 0.5
            middles = [centre, *itertools.islice(centres, int(paired))]
            balls = [ball_around(self.plan, middle, max(1, opened // len(middles))) for middle in middles]
            for ball in balls:
                visited[ball.inner[: 1 + int(CORE * len(ball.inner))]] = True
            self._visit(Region(self.plan, balls, self._usable), effort)
            yield

    def _centres(self) -> Indices:
        """Return centres for regions, in random order: a client of each open site, and some with high costs."""
        plan, rng = self.plan, self._rng
        shuffled = rng.permutation(plan.costs.clients)
        one_of_each = shuffled[np.unique(plan.server[shuffled], return_index=True)[1]]
        return rng.permutation(np.append(one_of_each, draw(plan.paid, 1 + len(one_of_each) // 4, rng)))

    def _visit(self, region: Region, effort: float) -> None:
        chosen, pool = region.opened, region.sites
        if not len(pool) or (self.plan.problem.p and len(pool) == len(chosen) and not self.plan.surplus):
            return
        if len(pool) > MOST_REGION_SITES:
            menders = self._rng.permutation(self.plan.menders(pool))[: MOST_REGION_SITES // 4]
            pool = self._thinned(pool, np.union1d(chosen, menders), MOST_REGION_SITES)
        coarse = 2 * len(pool) < len(region.sites) or region.is_sampled(pool)
        chosen = self._improve(region, pool, chosen, effort)
        for share in ZOOMS if coarse else ():
            if not len(chosen):
                break
            near = region.close_to(chosen, max(3, int(share * len(region.sites) / len(chosen))))
            chosen = self._improve(region, self._thinned(near, chosen, ZOOM_SITES), chosen, FIRST_EFFORT)
        if not np.array_equal(chosen, region.opened) and self.plan.consider(region.change_to(chosen)):
            self._keep()

    def _thinned(self, pool: Indices, kept: Indices, count: int) -> Indices:
        return np.union1d(kept, self._rng.permutation(pool)[:count])

    def _improve(self, region: Region, pool: Indices, start: Indices, effort: float) -> Indices:
        instance = region.instance(pool, start, self._sampler)
        opened = max(1, len(start))
        iterations = 1 + int(min(effort * opened, WORK_PER_VISIT * opened / (len(instance.site) + 1)))
        seed = int(self._rng.integers(2**62))
        found = lns.improve(instance, np.searchsorted(pool, start), iterations, seed, self.record.halt)
        return start if found is None else pool[found[found < len(pool)]]


def new_regional_lns(job: Job, stream: int) -> RegionalLNS:
    """Return a search that starts from the job's best plan, if there is one."""
    return RegionalLNS(job, stream, None if job.start is None else job.candidates.sites[job.start])
