"""Branch and bound for the obnoxious p-median (`exact`), after a short search for a first incumbent."""

import dataclasses

import numpy as np

from mpif_base.arrays import Floats
from mpif_base.instance import Instance
from mpif_base.jit import is_compiling
from mpif_heuristics.driver import Effort
from mpif_heuristics.network import lns
from mpif_heuristics.obnoxious import memetic
from mpif_models.bounds.obnoxious.semidefinite.search import MOST_FREE_SITES, fits
from mpif_models.portfolio import obnoxious
from mpif_models.tree.recorder import Recorder

from .._core.problem import rules_of
from .._core.system.memory import available_bytes
from .._runtime import policy
from .._runtime.job import Job
from .heuristics import require_swap_tables
from .portfolio import proof_options

OPENING_ITERATIONS = 100  # at most, for the search goes on beside the proof


def prove_obnoxious(job: Job, recorder: Recorder | None = None) -> None:
    require_swap_tables(job, 1)
    run, instance, heuristic = job.watch.run, job.instance(whole=recorder is not None), None
    if not job.unaided and is_compiling():
        effort = Effort(job.effort.seed, job.effort.workers, min(2 * len(job.candidates.sites), OPENING_ITERATIONS))
        opening = job.briefly(policy.OPENING_SEARCH_SHARE * job.watch.remaining())
        job.router.run("search", dataclasses.replace(opening, effort=effort))
        factory = memetic.search_factory if instance.rows is None else lns.maximising_factory
        heuristic = factory(job.instance(), job.effort.seed, job.start)(effort.workers)  # a fresh stream

    if job.problem.max_distance is not None and recorder is None and not rules_of(job.problem).kind.covers:
        instance = _capped(instance, job.problem.demands * job.problem.max_distance)
    memory = policy.PROOF_MEMORY_SHARE * available_bytes()
    has_room = fits(instance, memory)
    searches: tuple[str, ...] = () if recorder else (obnoxious.LEVELS,)  # a certificate cannot hold its steps
    if instance.rows is not None and recorder is None:
        searches += (obnoxious.CUTS,)
    if has_room and is_compiling():  # it calls BLAS, which only compiled code can
        searches += (obnoxious.SEMIDEFINITE,)
    if searches:
        options = proof_options(job)._replace(searches=searches, memory=memory, recorder=recorder)
        obnoxious.solve(instance, job.watch, heuristic, job.start, options)
    if not has_room and run.bound < run.value:
        limit = f"the semidefinite bound takes at most {MOST_FREE_SITES:,} sites, and as many clients as fit in memory"
        run.warnings.append(f"{limit}, so this problem has a much weaker bound; use fewer sites or clients")


def _capped(instance: Instance, most: Floats) -> Instance:
    """Return the instance in which no client is worth more than this. The bounds are then far stronger."""
    capped = instance._replace(fallback=np.minimum(instance.fallback, most))
    return capped.restrict(instance.fixed.astype(np.int8))
