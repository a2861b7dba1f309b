"""A portfolio of branch-and-bound searches with a primal heuristic: `exact` for a problem that is solved whole."""

import dataclasses
import math
from collections.abc import Callable

from mpif_base.arrays import Floats
from mpif_base.heuristic import Heuristic
from mpif_models.portfolio import exact
from mpif_models.tree.recorder import Recorder

from .._core.problem import Problem
from .._core.system.memory import available_bytes
from .._runtime import policy
from .._runtime.executors import usable_cpus
from .._runtime.job import Job
from .._runtime.scoreboard import Run
from .heuristics import new_lns


def prove_whole(
    job: Job,
    new_search: Callable[[Job, int], Heuristic] = new_lns,
    searches: tuple[str, ...] = (),
    recorder: Recorder | None = None,
    multipliers: Floats | None = None,
) -> None:
    """Run the portfolio on the whole problem.

    `new_search` makes the primal heuristic, which must number the sites by their position in the candidates. If
    `searches` is not empty, only the branch-and-bound searches that it names are run. A recorder speaks of the
    problem's own clients, so with one, none are merged.
    """
    instance, options = job.instance(whole=recorder is not None), proof_options(job)
    heuristic = None if job.unaided else new_search(job, 0)
    options = options._replace(searches=searches or options.searches, recorder=recorder, multipliers=multipliers)
    exact.solve(instance, job.watch, heuristic, job.start, options)


def bound_by_relaxation(job: Job, relaxed: Problem) -> None:
    """Take the bound from a short proof of a relaxation that keeps the links, for a proof that hardly sees them."""
    inner = job.inner(relaxed, min(policy.LINKS_BOUND_SHARE * job.watch.remaining(), policy.LINKS_BOUND_SECONDS))
    job.router.run("exact", dataclasses.replace(inner, plan_first=False))
    job.watch.bound(min(inner.watch.run.bound, job.watch.run.value))


def is_hopeless(run: Run) -> bool:
    """Return whether half of the time is gone, and the gap is still too wide to expect a proof."""
    is_wide = run.bound < run.value * (1 - math.copysign(policy.HOPELESS_GAP, run.value))
    return 2 * run.seconds() > run.time_limit and is_wide


def proof_options(job: Job, is_far_off: Callable[[Run], bool] = is_hopeless) -> exact.Options:
    return exact.Options(
        gap=job.watch.run.gap,
        workers=1 if job.effort.workers == 1 else min(job.effort.workers, usable_cpus()),
        memory=math.inf if job.candidates.links is None else policy.PROOF_MEMORY_SHARE * available_bytes(),
        prepare=job.prepare,
        ceiling=job.ceiling,
        plan_first=lambda: job.plan_first and not job.unaided and is_far_off(job.watch.run),
    )
