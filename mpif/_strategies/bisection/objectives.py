"""Which way each problem goes."""

import dataclasses
from collections.abc import Callable
from functools import partial

import numpy as np

from mpif_heuristics.instance import Effort
from mpif_models.jit import is_compiling

from ..._core.distances import Indices
from ..._core.kinds.median import Median
from ..._core.problem import for_clients, rules_of
from ..._presolve.arrays import fits_in_one_piece
from ..._presolve.costs import Costs
from ..._runtime.job import Job
from ..._runtime.scoreboard import Question, Watch
from ..heuristics import follow
from ..portfolio import prove_by_narrowing, prove_whole
from ..set_cover import briefly, prove_cover, search_share, with_patience
from .decisions import series_of
from .descent import new_descent
from .proof import prove_series

OPENING_ITERATIONS = 0.3  # for each site, of the search that opens a small proof
TIE_SHARE = 0.05  # of the time limit, which a center keeps for its total
TIE_ITERATIONS, TIE_WORK = (30, 100), 1e7  # the fewest and the most, and their number times clients times sites
TIE_PROOF_SHARE, TIE_PROOF_SECONDS = 0.25, 0.01  # of the time so far, and at least
FEW_SITES, FEW_SITES_SECONDS = 40, 2.0  # with so few, the lowest total is worth waiting for


def set_cover(job: Job, proving: bool) -> None:
    if rules_of(job.problem).spare is not None:
        _series(job, proving, prove_sum)
    elif proving:
        prove_cover(job)
    else:
        follow(job)


def center(job: Job, proving: bool) -> None:
    run = job.watch.run
    deadline = run.seconds() + (1 - TIE_SHARE) * job.watch.remaining()
    _series(dataclasses.replace(job, watch=dataclasses.replace(job.watch, deadline=deadline)), proving, prove_cover)
    if run.sites is not None and rules_of(job.problem).required.any() and not job.watch.stopped():
        _lower_total(job, run.sites, proving)


def prove_sum(job: Job) -> None:
    (prove_whole if fits_in_one_piece(job.problem, job.candidates.sites) else prove_by_narrowing)(job)


def _series(job: Job, proving: bool, prove: Callable[[Job], None]) -> None:
    if not proving:
        follow(job, new_descent)
        return
    series, small = series_of(job, 0), fits_in_one_piece(job.problem, job.candidates.sites)
    if not job.unaided and is_compiling():
        opening = briefly(job, search_share(job) * job.watch.remaining())
        iterations = 1 + int(OPENING_ITERATIONS * len(job.candidates.sites)) if small else None
        opening = dataclasses.replace(opening, effort=opening.effort._replace(iterations=iterations))
        follow(opening, partial(new_descent, first=series))
    prove_series(job if small else with_patience(job), series, prove)


def _lower_total(job: Job, plan: Indices, proving: bool) -> None:
    """Solve the median problem that has the worst distance as its maximum, for a short while."""
    run, sites, clients = job.watch.run, job.candidates.sites, np.flatnonzero(rules_of(job.problem).required)
    median = for_clients(job.problem, clients, kind=Median.name, alpha=0, max_distance=run.value)
    candidates = job.candidates._replace(home=job.candidates.home[clients])
    question = Question(job.watch, np.inf)
    inner = dataclasses.replace(job, problem=median, candidates=candidates, watch=Watch(question, sites), bundles={})
    question.record(plan, Costs(median).value(plan))
    if not job.unaided and is_compiling():
        iterations = int(np.clip(TIE_WORK / len(clients) / len(sites), *TIE_ITERATIONS))
        follow(dataclasses.replace(inner, effort=Effort(job.effort.seed, iterations=iterations)))
    if proving and fits_in_one_piece(median, sites):
        least = FEW_SITES_SECONDS if len(sites) <= FEW_SITES else TIE_PROOF_SECONDS
        prove_whole(briefly(inner, max(TIE_PROOF_SHARE * run.seconds(), least)))
    assert question.sites is not None
    run.record(question.sites, series_of(job, 0).value(question.sites))
