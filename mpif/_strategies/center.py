"""Bisection on the greatest distance, for the p-center. It serves both `search` and `exact`.

A short second phase looks for a lower total distance among the plans that have the same greatest distance.
"""

import dataclasses

import numpy as np

from mpif_base.arrays import Indices
from mpif_base.instance import Plan
from mpif_base.jit import is_compiling
from mpif_heuristics.driver import Effort

from .._core.kinds.median import Median
from .._core.problem import places_of, rules_of
from .._core.variants import for_clients
from .._presolve.costs import Costs
from .._runtime import policy
from .._runtime.job import Job
from .bisection.decisions import for_all_clients
from .bisection.descent import search_by_bisection
from .bisection.kinds import bisection_of
from .bisection.proof import prove_by_bisection

TIE_ITERATIONS, TIE_WORK = (30, 100), 1e7  # iterations = TIE_WORK / (clients × sites), within this range
TIE_PROOF_SHARE, TIE_PROOF_SECONDS = 0.25, 0.01  # the second phase's share of the time so far, and its minimum
PIGEONHOLE_WORK = 1e8  # distances, which take a few seconds; fifty times fewer on a road network
FEW_SITES, FEW_SITES_SECONDS = 40, 2.0  # with at most 40 sites, the second phase's proof gets at least 2 s


def solve_center(job: Job, proving: bool) -> None:
    run = job.watch.run
    deadline = run.seconds() + (1 - policy.TIE_BREAK_SHARE) * job.watch.remaining()
    first = dataclasses.replace(job, watch=dataclasses.replace(job.watch, deadline=deadline))
    if proving and not job.is_small():
        job.watch.bound(min(pigeonhole_bound(job), run.value))
    (prove_by_bisection if proving else search_by_bisection)(first)
    if run.sites is not None and rules_of(job.problem).required.any() and not job.watch.stopped():
        _lower_total(job, run.sites, proving)


def pigeonhole_bound(job: Job) -> float:
    """Return a quick bound: of any p + 1 clients, two share a site. They are chosen farthest first (Gonzalez 1985)."""
    service, sites, p = places_of(job.problem).service, job.candidates.sites, job.problem.p
    clients = np.flatnonzero(rules_of(job.problem).required)
    if not p or len(clients) <= p or p * (len(clients) + len(sites)) > PIGEONHOLE_WORK / (1 + 50 * service.is_slow):
        return 0.0
    (nearest, second), served = np.full((2, len(sites)), np.inf), np.full(len(clients), np.inf)
    for _ in range(p + 1):
        chosen = served.argmax()
        lengths = service.block(clients[[chosen]], sites)[0]
        nearest, second = np.minimum(nearest, lengths), np.minimum(second, np.maximum(nearest, lengths))
        served = np.minimum(served, service.block(clients, sites[[lengths.argmin()]])[:, 0])
        served[chosen] = -1
    return float(np.nan_to_num(second.min(), posinf=0.0))  # the bisection can say why there is no plan


def _lower_total(job: Job, plan: Indices, proving: bool) -> None:
    """Break ties: briefly solve the median problem whose maximum distance is the greatest distance of this plan."""
    run, sites, clients = job.watch.run, job.candidates.sites, np.flatnonzero(rules_of(job.problem).required)
    median = for_clients(job.problem, clients, kind=Median.name, alpha=0, max_distance=run.value)
    inner = job.inner(median, candidates=job.candidates._replace(home=job.candidates.home[clients]))
    inner_run = inner.watch.run
    if run.assignment is None:
        inner_run.record(plan, Costs(median).value(plan))
    else:
        total = median.demands @ places_of(job.problem).service.at(clients, run.assignment[clients])
        inner_run.record(plan, float(total), assignment=run.assignment[clients])
    if not job.unaided and is_compiling():
        iterations = int(np.clip(TIE_WORK / len(clients) / len(sites), *TIE_ITERATIONS))
        job.router.run("search", dataclasses.replace(inner, effort=Effort(job.effort.seed, iterations=iterations)))
    if proving and inner.is_small():
        least = FEW_SITES_SECONDS if len(sites) <= FEW_SITES else TIE_PROOF_SECONDS
        job.router.run("exact", inner.briefly(max(TIE_PROOF_SHARE * run.seconds(), least)))
    assert inner_run.sites is not None
    assignment = None if inner_run.assignment is None else for_all_clients(job.problem, inner_run.assignment)
    run.record(inner_run.sites, bisection_of(job, 0).value(Plan(inner_run.sites, assignment)), assignment=assignment)
