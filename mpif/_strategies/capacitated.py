"""Simulated annealing, which is `search` for problems with capacities.

Plans of the same problem without capacities serve as its starting plans.
"""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np

from mpif_base.arrays import Indices
from mpif_base.heuristic import Heuristic
from mpif_base.numbering import inward
from mpif_heuristics.capacitated.annealing import AssigningSearch
from mpif_heuristics.capacitated.state import Tables, new_tables

from .._core.problem import Problem, rules_of
from .._core.system.memory import require_memory
from .._presolve.capacities import usable_capacities
from .._presolve.construction import first_plan
from .._runtime import policy
from .._runtime.job import Job
from .heuristics import in_candidates_numbers, in_problems_numbers

START_ITERATIONS = 30  # iterations of the uncapacitated search for each starting plan
SPARE_CAPACITY = 1.1  # if p is free, a starting plan gets sites until it can hold about this multiple of the load


def without_capacities(problem: Problem) -> Problem:
    return problem.replace(capacitated=False, capacity=None, capacities=None)


def is_large(job: Job) -> bool:
    return len(job.problem.demands) * len(job.candidates.sites) > policy.LARGE_CAPACITATED_PAIRS


def _new_guide(unlimited: Job, stream: int) -> Heuristic:
    """Return the guide: the search for the uncapacitated problem, with sites numbered by position in the candidates."""
    return in_candidates_numbers(unlimited.router.heuristic(unlimited, stream), unlimited)


def _starts(job: Job, unlimited: Problem, stream: int, guide: Heuristic | None) -> Iterator[Indices]:
    """Yield starting plans that keep the rules about links.

    The first is made from the job's start, if it has one. After that, every third plan comes from the guide, if there
    is one, and the others are constructed at random. The guide is needed because no other search here can move a chain
    of relays.
    """
    problem, sites, rng = job.problem, job.candidates.sites, np.random.default_rng([job.effort.seed, stream])
    if job.start is not None:
        yield inward(sites, first_plan(unlimited, job.candidates, sites[job.start], rng))
    for count in itertools.count():
        if guide is not None and count % 3 == 0:
            guide.advance(START_ITERATIONS)
            if (found := guide.best()) is not None:
                yield found[0]
                continue
        sized = unlimited
        if problem.p is None:  # the capacities may need more sites than would be worth opening without them
            sized = sized.replace(p=int(rng.integers(max(1, len(rules_of(problem).fixed)), len(sites) + 1)))
            sized = sized if count % 2 else unlimited
        yield inward(sites, first_plan(sized, job.candidates, None, rng))


def _with_spare_capacity(job: Job, unlimited: Problem, stream: int, starts: Iterator[Indices]) -> Iterator[Indices]:
    """Add sites to each starting plan that has too little capacity, if p is free and clients must be served."""
    rules, sites, rng = rules_of(job.problem), job.candidates.sites, np.random.default_rng([job.effort.seed, stream, 1])
    assert rules.capacities is not None
    wanted, capacity = SPARE_CAPACITY * rules.capacities.load.sum(), rules.capacities.capacity[sites]
    for start in starts:
        held = capacity[start].sum()
        if job.problem.p is not None or not rules.required.any() or held >= wanted:
            yield start
            continue
        more = 1 + (wanted - held) / (capacity.mean() or 1)
        sized = unlimited.replace(p=int(min(len(start) + more, len(sites))))
        yield inward(sites, first_plan(sized, job.candidates, sites[start], rng))


def _common_parts(job: Job) -> tuple[Tables, Job]:
    """Return what the workers share: the tables, and the job without capacities."""
    capacities, sites = rules_of(job.problem).capacities, job.candidates.sites
    assert capacities is not None
    require_memory(
        24.0 * len(capacities.load) * len(sites),
        f"capacities on {len(capacities.load):,} clients and {len(sites):,} sites",
    )
    job.prepare("annealing" if job.candidates.rows is None else "annealing with rows")
    instance, capacity = job.instance(), usable_capacities(capacities)[sites]
    usual = job.problem.p or int(np.clip(capacities.load.sum() / (capacity.mean() or 1), 1, len(sites)))
    tables = new_tables(instance, capacities.load.copy(), capacity, usual)
    return tables, dataclasses.replace(job.inner(without_capacities(job.problem)), hint=None)


def annealing_among_candidates(job: Job, stream: int) -> AssigningSearch:
    (tables, unlimited), instance, sites = job.shared(_common_parts), job.instance(), job.candidates.sites
    whole = unlimited.is_small()  # the regional search is too slow to guide each round
    is_guided = job.problem.r is not None or instance.rows is not None or (whole and is_large(job))
    guide = _new_guide(unlimited, stream) if is_guided else None
    starts = _with_spare_capacity(job, unlimited.problem, stream, _starts(job, unlimited.problem, stream, guide))
    rng = np.random.default_rng([job.effort.seed, stream, 2])

    def connect(hint: Indices) -> Indices:
        if job.problem.r is None:
            return hint
        return inward(sites, first_plan(unlimited.problem, job.candidates, sites[hint], rng))

    search = AssigningSearch(
        instance, tables, job.effort.seed, stream, starts.__next__, guide if whole else None, connect
    )
    if job.start is not None and job.start_assignment is not None:
        search.adopt(job.start, job.start_assignment)
    return search


def new_annealing(job: Job, stream: int) -> Heuristic:
    return in_problems_numbers(annealing_among_candidates(job, stream), job)
