"""`exact` for the problems with a network: what the engine is given, and which heuristic helps it."""

import dataclasses
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

import mpif_heuristics.instance as heuristics
import mpif_models.instance as models

from .._core.memory import available_bytes
from .._core.problem import rules_of
from .._presolve.arrays import WHOLE_ENTRIES, WHOLE_SITES, is_vast
from .._runtime.executors import usable_cpus
from .._runtime.job import Job

if TYPE_CHECKING:
    from mpif_models.portfolio.exact import Options
    from mpif_models.primal import Scout

PROOF_MEMORY_SHARE = 0.4  # of what is free, for the flow bound; the rest is for the other searches and other solves
HOPELESS = 0.01  # a gap that, left at half time, turns `auto` to the plan
FEW_OPEN = 30  # sites, which regions would only take all at once
VAST_PROOF_SECONDS = 60.0  # for `auto`, when it is given no time limit


def prove_whole(job: Job, searches: tuple[str, ...] = ()) -> None:
    from mpif_models.portfolio import exact

    run = job.watch.run

    def is_hopeless() -> bool:
        return 2 * run.seconds() > run.time_limit and run.bound < (1 - HOPELESS) * run.value

    options = _options(job, is_hopeless)
    options = options._replace(searches=searches or options.searches)
    exact.solve(models.Instance(**job.bundle().fields), job.watch, _scout(job), job.start, options)


def prove_by_narrowing(job: Job) -> None:
    from mpif_heuristics.network import lns
    from mpif_models.portfolio import exact

    from .large.core_problem import FAR_OFF, Narrowing, RegionalScout

    if job.unaided:  # with no plan, nothing is ruled out
        prove_whole(job)
        return
    job.prepare("saddle")
    narrowing, run = Narrowing(job), job.watch.run
    if not narrowing.run():
        return
    (fields, sites), multipliers = narrowing.bounding.remainder(narrowing.value, job.candidates)
    start = None if narrowing.value == math.inf else np.searchsorted(sites, narrowing.plan)
    scout: Scout = RegionalScout(narrowing, sites)
    few = len(sites) <= WHOLE_SITES and len(narrowing.plan) < FEW_OPEN
    follows_flows = fields["linked"] is not None and not job.plan_first  # their hints are plans of another shape
    if (few or follows_flows) and len(fields["site"]) <= WHOLE_ENTRIES:
        scout = lns.Scout(heuristics.Instance(**fields), job.effort.seed, start)
    watch = dataclasses.replace(job.watch, sites=sites)
    if job.plan_first and not job.effort.until_stopped and is_vast(job.problem):
        watch = dataclasses.replace(watch, deadline=run.seconds() + VAST_PROOF_SECONDS)

    def is_far_off() -> bool:
        """With no time limit to fill, a search that has settled gives way to the proof."""
        return run.bound < (1 - FAR_OFF) * run.value and (job.effort.until_stopped or not narrowing.search.settled)

    options = _options(job, is_far_off)._replace(multipliers=multipliers)
    exact.solve(models.Instance(**fields), watch, scout, start, options)


def _options(job: Job, is_far_off: Callable[[], bool]) -> "Options":
    from mpif_models.portfolio.exact import Options

    return Options(
        gap=job.watch.run.gap,
        workers=1 if job.effort.workers == 1 else min(job.effort.workers, usable_cpus()),
        memory=math.inf if job.candidates.links is None else PROOF_MEMORY_SHARE * available_bytes(),
        prepare=job.prepare,
        ceiling=job.ceiling,
        plan_first=lambda: job.plan_first and not job.unaided and is_far_off(),
    )


def _scout(job: Job) -> "Scout | None":
    from mpif_heuristics.network import lns
    from mpif_heuristics.set_cover.row_weighting import WeightingSearch
    from mpif_models.in_numpy.local_search import SmallScout
    from mpif_models.jit import is_compiling

    if job.unaided:
        return None
    if not is_compiling():
        return SmallScout(models.Instance(**job.bundle().fields), job.effort.seed)
    instance = heuristics.Instance(**job.bundle().fields)
    if rules_of(job.problem).kind.driver is None:
        return lns.Scout(instance, job.effort.seed, job.start)
    job.prepare("weighting")
    return WeightingSearch(instance, job.effort.seed, 0, job.start)
