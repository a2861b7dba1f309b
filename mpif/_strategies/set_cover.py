"""`exact` for a cover of every client."""

import dataclasses

import numpy as np

from .._core.problem import for_clients, rules_of
from .._presolve.arrays import MOST_ENTRIES, budget_of, fits_in_one_piece
from .._presolve.costs import Costs
from .._runtime.job import Job
from .._runtime.scoreboard import Question, Watch
from .heuristics import follow, takes_whole, undominated
from .large.core_problem import MOST_SITES
from .portfolio import VAST_PROOF_SECONDS, prove_whole

SEARCH_SHARE, AUTO_SEARCH_SHARE = 0.3, 0.7  # of the time, at most, for the search that comes before a proof
BOUND_SHARE, BOUND_SECONDS = 0.2, 30.0  # at most, for the bound of a problem that is too large to prove


def prove_cover(job: Job) -> None:
    problem, sites = job.problem, job.candidates.sites
    dearest = np.sort(rules_of(problem).prices[sites])[::-1][: problem.p].sum() * (1 + 1e-12)
    job = dataclasses.replace(job, ceiling=min(budget_of(problem), dearest if problem.p else np.inf))
    if job.unaided or fits_in_one_piece(problem, sites):
        prove_whole(undominated(job))
    elif takes_whole(job):
        follow(briefly(job, search_share(job) * job.watch.remaining()))
        job = undominated(with_patience(job))
        prove_whole(job, () if len(job.candidates.sites) <= MOST_SITES else ("lagrange",))
    else:
        _bound_from_less(job)
        if not job.watch.stopped():
            follow(job)


def briefly(job: Job, seconds: float) -> Job:
    """The same job, for a search that stops by its own rule or after so long."""
    deadline = min(job.watch.deadline, job.watch.run.seconds() + seconds)
    watch, effort = dataclasses.replace(job.watch, deadline=deadline), job.effort._replace(until_stopped=False)
    return dataclasses.replace(job, watch=watch, effort=effort)


def search_share(job: Job) -> float:
    return AUTO_SEARCH_SHARE if job.plan_first else SEARCH_SHARE


def with_patience(job: Job) -> Job:
    """A large proof is not waited for, unless the user has asked for it or given a time limit."""
    if job.plan_first and not job.effort.until_stopped:
        return briefly(job, VAST_PROOF_SECONDS)
    return job


def _bound_from_less(job: Job) -> None:
    """No plan costs less than one that needs no links, and covers only a sample of the clients."""
    costs, sites = Costs(job.problem), job.candidates.sites
    share = min(1.0, MOST_ENTRIES / 4 / (1 + costs.count_entries(sites, costs.unserved)))
    clients = np.sort(np.random.default_rng(0).permutation(costs.clients)[: 1 + int(share * len(costs.clients))])
    candidates = job.candidates._replace(links=None, home=job.candidates.home[clients])
    run = Question(job.watch, min(BOUND_SHARE * job.watch.remaining(), BOUND_SECONDS))
    less = Job(for_clients(job.problem, clients), candidates, Watch(run, sites), job.effort, prepare=job.prepare)
    prove_whole(dataclasses.replace(less, ceiling=job.ceiling), ("lagrange",))
    job.watch.bound(run.bound)
