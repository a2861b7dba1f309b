"""Tree relocation for a large problem with links: build its tables of costs, and value its plans exactly."""

import numpy as np

from mpif_base.arrays import Floats, Indices, as_flags
from mpif_base.heuristic import new_record
from mpif_base.numbering import inward
from mpif_heuristics.links import pack_links
from mpif_heuristics.relocation.state import DEAREST, CostMatrix, Sites, new_table
from mpif_heuristics.relocation.tournament import Tournament

from ..._core.geometry.distances import BLOCK
from ..._core.problem import rules_of
from ..._presolve.construction import first_plan
from ..._presolve.costs import Costs
from ..._presolve.grouping import group_clients
from ..._runtime import policy
from ..._runtime.job import Job
from .search import LargeSearch

NEAR_SITES = 32  # how far a site can move in one step; the time of a step grows almost with the square of this
GROUPS_PER_OPEN_SITE, MORE_GROUPS = 5, 80  # more groups rate a plan more exactly, and more slowly
SMALL_AMOUNTS = 0.05  # this share of a plan's costs may be below the tables' unit


class RelocationSearch(LargeSearch):
    """One run of the search. It starts from the job's best plan, if there is one. A sweep is a run of annealing."""

    name, repairs_well = "relocation", True

    def __init__(self, job: Job, stream: int) -> None:
        job.prepare("relocation")
        sites, rng = job.candidates.sites, np.random.default_rng([job.effort.seed, stream])
        self._job, self._stream, self._rng, self._costs = job, stream, rng, Costs(job.problem)
        self._start = first_plan(job.problem, job.candidates, None if job.start is None else sites[job.start], rng)
        self.record, self._seen = new_record(len(job.problem.site_ids)), np.inf
        self._engine: Tournament | None = None  # made at the first step, so that the first plan is reported at once
        spent = rules_of(job.problem).prices[self._start].sum()
        if job.problem.p in (None, len(self._start)) and spent <= rules_of(job.problem).funds:
            self._keep(self._start)

    def own_limit(self) -> int:
        return 1 if self._engine is None else self._engine.own_limit()

    def advance(self, steps: int) -> None:
        self._started().advance(steps)
        self._collect()

    def repair(self, sites: Indices) -> None:
        plan = first_plan(self._job.problem, self._job.candidates, sites, self._rng)
        self._started().repair(inward(self._job.candidates.sites, plan))
        self._collect()

    def _started(self) -> Tournament:
        job, sites = self._job, self._job.candidates.sites
        if self._engine is None:
            start = inward(sites, self._start)
            places, coarse, fine = job.shared(_tables)
            self._engine = Tournament(places, coarse, fine, start, job.effort.seed, self._stream)
            self._engine.record = self._engine.record._replace(halt=self.record.halt)
        return self._engine

    def _collect(self) -> None:
        engine = self._started()
        self.iterations, self.sweeps = engine.iterations, engine.runs
        if (best := engine.best()) is not None and best[1] < self._seen:
            self._seen = best[1]
            self._keep(self._job.candidates.sites[best[0]])

    def _keep(self, plan: Indices) -> None:
        if (value := self._costs.value(plan)) < self.record.value[0]:
            self.record.plan[:], self.record.value[0] = as_flags(plan, len(self.record.plan)), value


def suits_relocation(job: Job) -> bool:
    """Return whether the problem has links, few enough open sites, and costs that the tables can tell apart.

    They cannot if a first plan leaves a client unserved, or pays a huge number that stands for "no route". A cover also
    needs tight links, because the search by regions finds better covers with loose ones.
    """
    sites, links = len(job.candidates.sites), job.candidates.links
    if links is None or sites * max(sites, len(job.problem.client_ids)) > policy.RELOCATION_PAIRS:
        return False
    if (job.problem.p or 0) > policy.RELOCATION_OPEN:
        return False
    if rules_of(job.problem).kind.covers and links.are_loose(_plan_without_links(job)):
        return False
    size, amounts = job.shared(_usual_plan)
    if size > policy.RELOCATION_OPEN or not np.isfinite(amounts).all():
        return False
    return not amounts.any() or bool(_unit(amounts) <= np.quantile(amounts[amounts > 0], SMALL_AMOUNTS, method="lower"))


def _plan_without_links(job: Job) -> Indices:
    return first_plan(job.problem, job.candidates._replace(links=None), None, np.random.default_rng(0))


def _usual_plan(job: Job) -> tuple[int, Floats]:
    """Return the size of a first plan that depends on no seed, and what each client and open site costs in it."""
    plan, costs = first_plan(job.problem, job.candidates, None, np.random.default_rng(0)), Costs(job.problem)
    return len(plan), np.append(costs.serve(costs.clients, plan)[1], costs.opening[plan])


def _unit(amounts: Floats) -> float:
    """Return the tables' unit. Their greatest cost is twice a first plan's value, so it can stand for infinity."""
    return float(2 * amounts.sum() / DEAREST) or 1.0


def _tables(job: Job) -> tuple[Sites, CostMatrix, CostMatrix]:
    """Return the sites, and the costs of the groups and of the single clients."""
    problem, sites, costs = job.problem, job.candidates.sites, Costs(job.problem)
    size, amounts = job.shared(_usual_plan)
    unit, rng = _unit(amounts), np.random.default_rng(job.effort.seed)
    group = group_clients(problem, sites, GROUPS_PER_OPEN_SITE * size + MORE_GROUPS, rng)
    clients = group.argsort(kind="stable")  # so the clients of one site lie close together in memory

    fine = np.empty((len(sites), len(clients)), np.int32)
    fine[:] = np.rint(np.minimum(costs.unserved[clients] / unit, DEAREST))
    for rows, columns, tile in costs.tiles(clients, sites, costs.unserved[clients]):
        tile = np.minimum(np.minimum(tile, costs.unserved[clients[rows], None]) / unit, DEAREST) + 0.5
        fine[np.ix_(columns, rows)] = tile.T
    firsts = np.flatnonzero(np.diff(group[clients], prepend=-1))
    coarse = np.array([np.minimum(np.add.reduceat(row, firsts, dtype=np.int64), DEAREST) for row in fine], np.int32)

    opening = np.rint(np.minimum(costs.opening[sites] / unit, DEAREST)).astype(np.int64)
    return _sites(job), new_table(coarse, opening, rng), new_table(fine, opening, rng)


def _sites(job: Job) -> Sites:
    problem, sites, links = job.problem, job.candidates.sites, job.candidates.links
    assert links is not None
    count, step = min(NEAR_SITES, len(sites)), 1 + BLOCK // len(sites)
    near, rows, neighbours, degrees = [], [], [], [np.zeros(1, np.int64)]
    for first in range(0, len(sites), step):
        lengths = links.lengths.block(sites[first : first + step], sites)
        own = np.arange(len(lengths)), first + np.arange(len(lengths))
        linked = lengths <= links.r
        linked[own], lengths[own] = False, -1
        nearest = np.argpartition(lengths, count - 1, axis=1)[:, :count]
        near.append(np.take_along_axis(nearest, np.take_along_axis(lengths, nearest, 1).argsort(axis=1), 1))
        rows.append(pack_links(linked))
        neighbours.append(np.nonzero(linked)[1].astype(np.int32))
        degrees.append(np.count_nonzero(linked, axis=1))
    rules = rules_of(problem)
    return Sites(
        near=np.vstack(near).astype(np.int32),
        rows=np.vstack(rows),
        start=np.concatenate(degrees).cumsum(),
        neighbour=np.concatenate(neighbours),
        price=rules.prices[sites],
        fixed=np.isin(sites, rules.fixed),
        budget=rules_of(problem).funds,
        p=problem.p or 0,
    )
