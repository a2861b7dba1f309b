"""`exact` for a series. A question that is refuted raises the bound, and one that is answered gives a plan."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ..._core.distances import Indices
from ..._runtime.job import Job
from .decisions import Series

GLANCES, GLANCE_SECONDS = 5, 0.5  # at the deciding question, before the bound is raised by halving
HALVING_SHARE, HALVING_SECONDS = 0.05, 5.0  # of the time limit, and at most, for each question of the halving
NARROW = 0.1  # the share of the gap at which halving stops


def prove_series(job: Job, series: Series, prove: Callable[[Job], None]) -> None:
    """`prove` answers a question. The deciding one asks for any plan that is better by more than the wanted gap."""
    run = job.watch.run
    if run.sites is None and not job.unaided:
        _offer(job, series, series.first_plan())
    job.watch.bound(min(series.floor, run.value))
    too_slow = np.inf  # the lowest limit whose question ran out of time
    glances = 0 if run.sites is None else GLANCES
    while run.bound < run.value and not job.watch.stopped():
        deciding = max(min(series.below(run.value), run.value * (1 - 0.999 * run.gap)), run.bound)
        top = min(deciding, too_slow)
        if glances:
            glances = glances - 1 if _ask(job, series, deciding, GLANCE_SECONDS, prove) else 0
        elif run.sites is None or top - run.bound <= NARROW * (run.value - run.bound):
            if not _ask(job, series, deciding, np.inf, prove):
                return
        else:
            middle, seconds = (run.bound + top) / 2, min(HALVING_SHARE * run.time_limit, HALVING_SECONDS)
            too_slow = too_slow if _ask(job, series, middle, seconds, prove) else middle


def _ask(job: Job, series: Series, limit: float, seconds: float, prove: Callable[[Job], None]) -> bool:
    """Whether the question was settled."""
    run, deadline, hint = job.watch.run, job.watch.run.seconds() + seconds, job.watch.run.sites
    while True:
        before = run.value
        inner, question = series.query(limit).job(job, hint, deadline - run.seconds())
        prove(dataclasses.replace(inner, effort=inner.effort._replace(until_stopped=True)))
        if question.refuted:
            decided = limit >= series.below(run.value)
            job.watch.bound(run.value if decided else min(series.above(limit, run.value), run.value))
            return True
        if not question.met or question.sites is None:
            return False
        hint = question.sites
        _offer(job, series, series.accept(hint, limit))
        if run.value < before and run.value <= limit * (1 + 1e-11):
            return True


def _offer(job: Job, series: Series, plan: Indices | None) -> None:
    if plan is not None:
        job.watch.run.record(plan, series.value(plan))
