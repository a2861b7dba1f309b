"""The proof of a set cover with links that need only cover a share of the demand: the flow bound prices the share."""

import numpy as np

from mpif_base.jit import is_compiling
from mpif_models.tree.recorder import Recorder

from .._core.errors import InputError
from .._core.problem import rules_of
from .._core.variants import for_clients
from .._runtime import policy
from .._runtime.job import Job
from .bisection.descent import Descent
from .bisection.kinds import bisection_of
from .bisection.proof import bisect, prove_by_bisection, search_first
from .formulations import model_instance
from .heuristics import in_candidates_numbers
from .portfolio import proof_options

LOOSE = 0.9  # links hardly matter if the best plan without them costs at least this share of the incumbent; a guess


def prove_share(job: Job, recorder: Recorder | None = None) -> None:
    """Where the flow bound cannot run or the links hardly matter, bisect instead. That writes no certificate."""
    from mpif_models.bounds.flow.branch_and_bound import allowance
    from mpif_models.portfolio import share

    instance = model_instance(job.problem, job.part(whole=recorder is not None))
    options = proof_options(job)._replace(recorder=recorder)
    allowed = allowance(instance, options.memory, options.workers)
    if allowed is None and recorder is not None:
        raise InputError("this problem is too large for a certificate of --cover-share; solve it without one")
    if allowed is None or not is_compiling():
        if recorder is None:
            prove_by_bisection(job)
        return
    bisection = bisection_of(job, 0)
    if not job.unaided:
        search_first(job, bisection)
    if recorder is None and _links_hardly_matter(job):
        bisect(job, bisection)
        return
    heuristic = None if job.unaided else in_candidates_numbers(Descent(job, 0, bisection), job)
    share.solve(instance, job.watch, heuristic, job.start, options, allowed)


def _links_hardly_matter(job: Job) -> bool:
    """Solve the problem briefly without links, which also gives a bound, and compare that plan with the incumbent."""
    problem, links, run = job.problem, job.candidates.links, job.watch.run
    roots = [problem.site_ids[root] for root in rules_of(problem).roots]
    unlinked = for_clients(
        problem, np.arange(len(problem.demands)), r=None, root=roots, survivable=False, max_hops=None
    )
    seconds = min(policy.BISECTION_STEP_SHARE * job.watch.remaining(), policy.BISECTION_STEP_SECONDS)
    inner = job.inner(unlinked, seconds, job.candidates._replace(links=None))
    prove_by_bisection(inner)
    free = inner.watch.run
    job.watch.bound(min(free.bound, run.value))
    assert links is not None
    return free.sites is not None and (free.value >= LOOSE * run.value or links.are_loose(free.sites))
