"""Have a method's kernels ready before its clock starts."""

import dataclasses
from functools import cache
from typing import NamedTuple

import numpy as np

from mpif_heuristics.instance import Effort

from .._core.kinds.kind import Kind
from .._core.problem import Problem
from .candidates import find_candidates
from .engines import ENGINES, run_method
from .job import Job
from .registry import METHODS, Method
from .scoreboard import Run, Watch

PROOF, REDUCTION = "proofs", "reduction"


class Part(NamedTuple):
    """Kernels that are compiled together: a heuristic's, a proof's, or those of a formulation's reduction."""

    engine: str
    name: str


def parts_of(method: Method, kind: Kind, reducing: bool = True) -> list[Part]:
    if method.family == "heuristic":
        return [Part(kind.engine, method.name)]
    if method.family == "formulation":
        return [Part(kind.engine, REDUCTION)] if reducing and ENGINES[kind.engine].rehearse_reduction else []
    return [Part(kind.engine, "search"), Part(kind.engine, PROOF)]


def warm_up(method: Method, kind: Kind, reducing: bool = True) -> None:
    """Import and compile what the method needs, so that its clock measures the solve alone."""
    if method.family == "formulation":
        from mpif_models import worker

        worker.warm_up()
    for part in parts_of(method, kind, reducing):
        rehearse(part)


@cache
def rehearse(part: Part) -> None:
    """Run the part on a toy problem, which loads its kernels from the cache or compiles them."""
    engine = ENGINES[part.engine]
    toy = Problem.from_matrix(np.abs(np.arange(6) - np.arange(6)[:, None]), p=3, **engine.toy)
    candidates = find_candidates(toy)
    job = Job(toy, candidates, Watch(Run(1, np.inf, None), candidates.sites), Effort(iterations=1))
    if part.name == PROOF:
        engine.rehearse_proof(job)
    elif part.name == REDUCTION and engine.rehearse_reduction:
        engine.rehearse_reduction(job)
    else:
        run_method(METHODS[part.name], dataclasses.replace(job, options=METHODS[part.name].parse_options(None)))
