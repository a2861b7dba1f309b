"""The best heuristic for a covering problem of any size, as a walk in the problem's numbering of the sites."""

import dataclasses
from collections.abc import Callable

import numpy as np

import mpif_models.instance as models
from mpif_heuristics.driver import Walk, new_record, run_walks
from mpif_heuristics.instance import Instance
from mpif_heuristics.network import lns
from mpif_heuristics.set_cover.row_weighting import WeightingSearch
from mpif_models.jit import is_compiling
from mpif_models.set_cover.dominance import without_dominated

from .._core.problem import rules_of
from .._presolve.arrays import MOST_ENTRIES, Bundle, fits_in_one_piece, has_more_entries
from .._runtime.job import Job
from .large.max_cover import new_search, own_limit

MOST_LINKED_SITES = 4000  # for which a cover of everyone is still taken in one piece
FEW_ENTRIES = 10_000  # which a search takes sooner as they are than it can thin them


def takes_whole(job: Job) -> bool:
    """Whether the engines can cover everyone in one piece. Without links they keep no table of sites by sites."""
    sites = job.candidates.sites
    few = job.candidates.links is None or len(sites) <= MOST_LINKED_SITES
    return few and not has_more_entries(job.problem, sites, MOST_ENTRIES)


def undominated(job: Job) -> Job:
    """The same job for a cover of everyone, on fewer clients and sites."""
    if not is_compiling():
        return job
    job.prepare("dominance")
    instance, kept, stand_in = without_dominated(models.Instance(**job.bundle().fields))
    sites, fields = job.candidates.sites[kept], {name: getattr(instance, name) for name in Instance._fields}
    return dataclasses.replace(
        job,
        candidates=job.candidates._replace(sites=sites),
        watch=dataclasses.replace(job.watch, sites=sites),
        hint=None if job.start is None else sites[stand_in[job.start]],
        bundles={(False, False): Bundle(fields, sites)},
    )


def new_walk(job: Job, stream: int) -> Walk:
    covers_all = rules_of(job.problem).kind.driver is not None
    if not (takes_whole(job) if covers_all else fits_in_one_piece(job.problem, job.candidates.sites)):
        large = new_search(job, stream)
        return Walk(large.record, large.advance, lambda: own_limit(large))
    if not covers_all:
        return _renumbered(job, lns.walk_factory(Instance(**job.bundle().fields), job.effort.seed, job.start)(stream))
    if len(job.bundle().fields["site"]) > FEW_ENTRIES:
        job = undominated(job)
    job.prepare("weighting")
    weighting = WeightingSearch(Instance(**job.bundle().fields), job.effort.seed, stream, job.start)
    return _renumbered(job, Walk(weighting.record, weighting.advance, weighting.own_limit))


def _renumbered(job: Job, walk: Walk) -> Walk:
    record, inner = new_record(len(job.problem.site_ids)), walk.record

    def advance(steps: int) -> None:
        walk.advance(steps)
        if inner.value[0] < min(record.value[0], inner.ceiling):
            record.plan[job.candidates.sites], record.value[0] = inner.plan, inner.value[0]

    return Walk(record, advance, walk.own_limit)


def follow(job: Job, make_walk: Callable[[Job, int], Walk] = new_walk) -> None:
    """A walk for each worker."""
    watch = dataclasses.replace(job.watch, sites=np.arange(len(job.problem.site_ids)))
    run_walks(lambda stream: make_walk(job, stream), job.effort, watch)
