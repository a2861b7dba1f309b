"""Exact bisection, for `exact`. An infeasible decision problem raises the bound, and a feasible one gives a plan."""

import dataclasses
import math

import numpy as np

from mpif_base.instance import Plan
from mpif_base.jit import is_compiling

from ..._runtime import policy
from ..._runtime.job import Job
from ..counting import bound_by_counting
from .decisions import Bisection, best_of, just_above
from .descent import search_by_bisection
from .kinds import bisection_of

OPENING_ITERATIONS = 0.3  # iterations per site, for the search that comes before the proof of a small problem
GLANCES, GLANCE_SECONDS = 5, 0.5  # the number and length of the short tries at the deciding problem, before bisecting
NARROW = 0.1  # bisection stops when the interval left to try is at most this share of the gap
TINY_GAP = 1e-3  # or when the relative gap is this small, because few distances then lie within it


def prove_by_bisection(job: Job) -> None:
    bound_by_counting(job)
    bisection = bisection_of(job, 0)
    if not job.unaided and is_compiling():
        search_first(job, bisection)
    bisect(job if job.is_small() else job.with_large_proof_limit(), bisection)


def search_first(job: Job, bisection: Bisection) -> None:
    """Find a plan before the proof. A small problem gets only a few iterations."""
    opening, sites = job.opening_search(), job.candidates.sites
    iterations = 1 + int(OPENING_ITERATIONS * len(sites)) if job.is_small() else None
    search_by_bisection(dataclasses.replace(opening, effort=opening.effort._replace(iterations=iterations)), bisection)


def bisect(job: Job, bisection: Bisection) -> None:
    """Close the gap between the bound and the incumbent.

    The deciding problem asks for any plan that beats the incumbent by more than the requested gap. If it is infeasible,
    the proof is complete. It first gets a few short tries. Then bisection raises the bound, and finally the deciding
    problem gets all the remaining time.
    """
    run = job.watch.run
    if run.sites is None and not job.unaided:
        _offer(job, bisection, bisection.first_plan())
    job.watch.bound(min(bisection.floor, run.value))
    too_slow = np.inf  # the lowest limit whose decision problem ran out of time
    glances = 0 if run.sites is None else GLANCES
    while run.bound < run.value and not job.watch.stopped():
        deciding = max(
            min(bisection.below(run.value), run.value * (1 - math.copysign(0.999 * run.gap, run.value))), run.bound
        )
        top = min(deciding, too_slow)
        if glances:
            glances = glances - 1 if _ask(job, bisection, deciding, GLANCE_SECONDS) else 0
        elif run.sites is None or top - run.bound <= max(NARROW * (run.value - run.bound), TINY_GAP * abs(run.value)):
            if not _ask(job, bisection, deciding, np.inf):
                return
        else:
            middle, seconds = (
                (run.bound + top) / 2,
                min(policy.BISECTION_STEP_SHARE * run.time_limit, policy.BISECTION_STEP_SECONDS),
            )
            too_slow = too_slow if _ask(job, bisection, middle, seconds) else middle


def _ask(job: Job, bisection: Bisection, limit: float, seconds: float) -> bool:
    """Solve the decision problem for this limit, and record the plan or the bound. Return whether it was decided."""
    run, deadline, hint = job.watch.run, job.watch.run.seconds() + seconds, job.watch.run.sites
    while True:
        before = run.value
        inner, inner_run = bisection.decision(limit).job(job, hint, deadline - run.seconds())
        job.router.run("exact", dataclasses.replace(inner, effort=inner.effort._replace(until_stopped=True)))
        if inner_run.refuted:
            decided = limit >= bisection.below(run.value)
            job.watch.bound(run.value if decided else min(bisection.above(limit, run.value), run.value))
            return True
        if not inner_run.met or (answer := best_of(inner_run)) is None:
            return False
        hint = answer.sites
        _offer(job, bisection, bisection.accept(answer, limit))
        if run.value < before and run.value <= just_above(limit):
            return True


def _offer(job: Job, bisection: Bisection, plan: Plan | None) -> None:
    if plan is not None:
        job.watch.run.record(plan.sites, bisection.value(plan), assignment=plan.assignment)
