"""Hand a problem's arrays to the engine that its kind names."""

import dataclasses
import keyword
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NamedTuple

import mpif_heuristics.instance as heuristics
import mpif_models.instance as models

from .._core.memory import available_bytes, require_memory
from .._core.problem import rules_of
from .executors import usable_cpus
from .formulations import run_formulation
from .job import Job
from .registry import METHODS, Method

PROOF_MEMORY_SHARE = 0.4  # of what is free, for the flow bound; the rest is for the other searches and other solves


class Engine(NamedTuple):
    heuristics: str  # the package that has a module for each
    prove: Callable[[Job], None]
    toy: Mapping[str, Any]  # settings with which a small problem uses every kernel
    rehearse_proof: Callable[[Job], None]
    rehearse_reduction: Callable[[Job], None] | None  # if its formulations have one


def run_method(method: Method, job: Job) -> None:
    if method.family == "heuristic":
        _run_heuristic(method, job)
    elif method.family == "formulation":
        run_formulation(method, job)
    else:
        _require_swap_tables(job, 1)
        _engine(job).prove(job)


def _engine(job: Job) -> Engine:
    return ENGINES[rules_of(job.problem).kind.engine]


def _require_swap_tables(job: Job, copies: int) -> None:
    sites = len(job.candidates.sites)
    require_memory(8.0 * copies * sites**2, f"a search over {sites:,} sites", "use fewer sites, or fewer workers")


def _run_heuristic(method: Method, job: Job) -> None:
    _require_swap_tables(job, job.effort.workers)
    instance = heuristics.Instance(**job.bundle(may_group=True).fields)
    options = {f"{name}_" if keyword.iskeyword(name) else name: value for name, value in job.options.items()}
    module = import_module(f"{_engine(job).heuristics}.{method.name}")
    module.solve(instance, job.effort, job.watch, job.start, **options)


def _prove_network(job: Job) -> None:
    from mpif_heuristics.search import Scout
    from mpif_models import exact

    fields = job.bundle().fields
    scout = None if job.unaided else Scout(heuristics.Instance(**fields), job.effort.seed, job.start)
    workers = 1 if job.effort.workers == 1 else min(job.effort.workers, usable_cpus())
    options = exact.Options(job.watch.run.gap, workers, PROOF_MEMORY_SHARE * available_bytes())
    exact.solve(models.Instance(**fields), job.watch, scout, job.start, options)


def _rehearse_network(job: Job, whole_proof: bool = True) -> None:
    from mpif_models.exact import rehearse

    rehearse(models.Instance(**job.bundle().fields), job.watch, whole_proof)


def _prove_obnoxious(job: Job) -> None:
    from mpif_models.obnoxious import solve

    if not job.unaided:
        deadline = job.watch.run.seconds() + 0.3 * job.watch.remaining()
        effort = heuristics.Effort(job.effort.seed, job.effort.workers, iterations=2 * len(job.candidates.sites))
        watch = dataclasses.replace(job.watch, deadline=deadline)
        _run_heuristic(METHODS["search"], dataclasses.replace(job, watch=watch, effort=effort))
    solve(models.Instance(**job.bundle().fields), job.watch, job.start, job.watch.run.gap)


ENGINES = {
    "network": Engine(
        heuristics="mpif_heuristics",
        prove=_prove_network,
        toy={"r": 2},
        rehearse_proof=_rehearse_network,
        rehearse_reduction=lambda job: _rehearse_network(job, whole_proof=False),
    ),
    "obnoxious": Engine(
        heuristics="mpif_heuristics.obnoxious",
        prove=_prove_obnoxious,
        toy={"kind": "obnoxious"},
        rehearse_proof=lambda job: _prove_obnoxious(dataclasses.replace(job, unaided=True)),
        rehearse_reduction=None,
    ),
}
