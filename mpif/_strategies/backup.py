"""The proof of a cover in which several sites must cover each client: a plan, a bound, and then the MIP model."""

import numpy as np

from .._core.problem import rules_of
from .._runtime.job import Job
from .counting import bound_by_counting
from .formulations import run_formulation
from .portfolio import bound_by_relaxation


def prove_backup(job: Job) -> None:
    """The model's relaxation hardly sees any links, so the same problem with a single cover gives a first bound."""
    bound_by_counting(job)
    run, instance = job.watch.run, job.instance()
    if job.problem.cover_share is None:  # the demand that too few sites reach is lost in any plan
        lost = instance.fallback[np.diff(instance.start) < instance.times].sum()
        job.watch.bound(min(lost * (1 - 1e-12) + instance.opening[instance.fixed].sum(), run.value))
    if not job.unaided and rules_of(job.problem).capacities is None:
        job.router.run("search", job.opening_search())
    if job.problem.r is not None and not job.watch.stopped():
        bound_by_relaxation(job, job.problem.replace(cover_times=None))
    if run.bound < run.value and not job.watch.stopped():
        run_formulation("mip", job)
