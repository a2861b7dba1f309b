"""Set covering in which every client must be covered: row-weighting local search, and branch and bound."""

import dataclasses

import numpy as np

from mpif_base.heuristic import Heuristic
from mpif_base.jit import is_compiling
from mpif_base.numbering import Part, inward
from mpif_heuristics.set_cover.row_weighting import PARTNER_SITES, WeightingSearch
from mpif_models.bounds.set_cover.dominance import without_dominated
from mpif_models.bounds.set_cover.prices import Prices, price_clients
from mpif_models.portfolio import multiple_cover

from .._core.problem import rules_of
from .._core.variants import for_clients
from .._presolve.construction import first_plan
from .._presolve.costs import Costs
from .._runtime import policy
from .._runtime.job import Job
from .._runtime.scoreboard import InnerRun, Watch
from .backup import prove_backup
from .heuristics import in_problems_numbers, run_each
from .portfolio import proof_options, prove_whole

FEW_ENTRIES = 10_000  # up to this many entries, dominance tests cost the search more time than they save


def undominated(job: Job) -> Job:
    """Return the same job without its dominated clients and sites."""
    if not is_compiling():
        return job
    job.prepare("dominance")
    instance, kept, stand_in = without_dominated(job.instance())
    sites = job.candidates.sites[kept]
    return dataclasses.replace(
        job,
        candidates=job.candidates._replace(sites=sites),
        watch=dataclasses.replace(job.watch, origin=sites),
        hint=None if job.start is None else sites[stand_in[job.start]],
        parts={(False, False): Part(instance, sites)},
    )


def _among_candidates(job: Job, stream: int) -> Heuristic:
    job.prepare("row weighting")
    start, sites = job.start, job.candidates.sites
    if start is None and job.candidates.links is not None and len(sites) > PARTNER_SITES:
        rng = np.random.default_rng([job.effort.seed, stream])
        start = inward(sites, first_plan(job.problem, job.candidates, None, rng))
    reduced_cost = job.shared(_prices).reduced_cost if _has_core(job) else None
    return WeightingSearch(job.instance(), job.effort.seed, stream, start, reduced_cost)


def _prices(job: Job) -> Prices:
    return price_clients(job.instance(), job.watch.stopped)


def _has_core(job: Job) -> bool:
    """Whether the reduced costs tell the good sites. They do not with equal costs, or where sites may be relays."""
    instance = job.instance()
    return instance.linked is None and not instance.p and instance.has_unequal_costs()


def new_row_weighting(job: Job, stream: int) -> Heuristic:
    job = undominated(job) if len(job.instance().site) > FEW_ENTRIES else job
    return in_problems_numbers(_among_candidates(job, stream), job)


def _with_ceiling(job: Job) -> Job:
    """Tell the proof the most that a plan can cost: the budget, or the cost of the p most expensive sites if less."""
    problem = job.problem
    dearest = np.sort(rules_of(problem).prices[job.candidates.sites])[::-1][: problem.p].sum() * (1 + 1e-12)
    return dataclasses.replace(job, ceiling=min(rules_of(problem).funds, dearest if problem.p else np.inf))


def prove_cover(job: Job) -> None:
    _prove(undominated(_with_ceiling(job)))


def _prove(job: Job, searches: tuple[str, ...] = ()) -> None:
    multipliers = np.append(job.shared(_prices).multipliers, 0) if _has_core(job) else None
    prove_whole(job, _among_candidates, searches, multipliers=multipliers)


def prove_multiple_cover(job: Job) -> None:
    """Prove a cover in which each client needs several sites. One that is too large for our tableau goes to the MIP."""
    smaller = undominated(_with_ceiling(job))
    heuristic = None if job.unaided else _among_candidates(smaller, 0)
    options, instance = proof_options(smaller), smaller.instance()
    if not multiple_cover.solve(instance, smaller.watch, heuristic, smaller.start, options, smaller.shared(_prices)):
        prove_backup(job)


def search_and_prove_cover(job: Job) -> None:
    """Prove a large cover. It first gets a long search, unless dominance or its reduced costs make it small."""
    job = undominated(_with_ceiling(job))
    sites = len(job.candidates.sites)
    if sites > policy.WHOLE_SITES and not _has_core(job):
        run_each(lambda job, stream: in_problems_numbers(_among_candidates(job, stream), job), job.opening_search())
    _prove(job.with_large_proof_limit(), () if sites <= policy.CORE_SITES else ("lagrangian",))


def bound_and_search_cover(job: Job) -> None:
    """Compute a bound from a relaxation, and then search for a plan. This is for covers that are too large to prove.

    The relaxation covers only a sample of the clients, and ignores the links.
    """
    costs, sites = Costs(job.problem), job.candidates.sites
    share = min(1.0, policy.MOST_ENTRIES / 4 / (1 + costs.count_entries(sites, costs.unserved)))
    clients = np.sort(np.random.default_rng(0).permutation(costs.clients)[: 1 + int(share * len(costs.clients))])
    candidates = job.candidates._replace(links=None, home=job.candidates.home[clients])
    run = InnerRun(job.watch, min(policy.SAMPLED_BOUND_SHARE * job.watch.remaining(), policy.SAMPLED_BOUND_SECONDS))
    relaxed = Job(
        job.router, for_clients(job.problem, clients), candidates, Watch(run, sites), job.effort, prepare=job.prepare
    )
    prove_whole(dataclasses.replace(relaxed, ceiling=_with_ceiling(job).ceiling), _among_candidates, ("lagrangian",))
    job.watch.bound(run.bound)
    if not job.watch.stopped():
        job.router.run("search", job)
