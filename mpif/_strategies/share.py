"""The proof of a set cover with links that need only cover a share of the demand: the flow bound prices the share."""

from mpif_models.jit import is_compiling
from mpif_models.recorder import Recorder

from .._core.errors import InputError
from .._runtime.job import Job
from .bisection.decisions import bisection_of
from .bisection.descent import Descent
from .bisection.proof import prove_by_bisection, search_first
from .formulations import model_instance
from .heuristics import Renumbered
from .portfolio import is_hopeless, proof_options


def prove_share(job: Job, recorder: Recorder | None = None) -> None:
    """Where the flow bound cannot run, bisect instead. A bisection writes no certificate."""
    from mpif_models.flow.branch_and_bound import allowance
    from mpif_models.portfolio import share

    instance, sites = model_instance(job.problem, job.bundle(whole=recorder is not None)), job.candidates.sites
    options = proof_options(job, lambda: is_hopeless(job.watch.run))._replace(recorder=recorder)
    allowed = allowance(instance, options.memory, options.workers)
    if allowed is None and recorder is not None:
        raise InputError("this problem is too large for a certificate of --cover-share; solve it without one")
    if allowed is None or not is_compiling():
        if recorder is None:
            prove_by_bisection(job)
        return
    bisection, heuristic = bisection_of(job, 0), None
    if not job.unaided:
        search_first(job, bisection)
        heuristic = Renumbered(Descent(job, 0, bisection), len(sites), slice(None), sites)
    share.solve(instance, job.watch, heuristic, job.start, options, allowed)
