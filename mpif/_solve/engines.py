"""Hand a problem's arrays to the engine that its kind names."""

import dataclasses
import keyword
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import mpif_heuristics.instance as heuristics
import mpif_models.instance as models

from .._core.memory import available_bytes, require_memory
from .._core.problem import rules_of
from .executors import usable_cpus
from .formulations import run_formulation
from .job import Job
from .registry import METHODS, Method

if TYPE_CHECKING:
    from mpif_models.scouting import Scout

PROOF_MEMORY_SHARE = 0.4  # of what is free, for the flow bound; the rest is for the other searches and other solves


class Engine(NamedTuple):
    heuristics: str  # the package that has a module for each
    prove: Callable[[Job], None]
    toy: Mapping[str, Any]  # settings with which a small problem uses every kernel
    searches: Mapping[str, Callable[[Job], None]]  # how to rehearse each; every proof needs the first
    reduces: bool  # whether its formulations use that first one too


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
    from mpif_models import exact

    workers = 1 if job.effort.workers == 1 else min(job.effort.workers, usable_cpus())
    options = exact.Options(job.watch.run.gap, workers, PROOF_MEMORY_SHARE * available_bytes(), job.prepare)
    exact.solve(models.Instance(**job.bundle().fields), job.watch, _scout(job), job.start, options)


def _scout(job: Job) -> "Scout | None":
    from mpif_heuristics import search
    from mpif_models.in_numpy.scout import SmallScout
    from mpif_models.jit import is_compiling

    if job.unaided:
        return None
    if not is_compiling():
        return SmallScout(models.Instance(**job.bundle().fields), job.effort.seed)
    return search.Scout(heuristics.Instance(**job.bundle().fields), job.effort.seed, job.start)


def _rehearsal(search: str) -> Callable[[Job], None]:
    def rehearse(job: Job) -> None:
        from mpif_models import rehearsal

        getattr(rehearsal, search)(models.Instance(**job.bundle().fields), job.watch)

    return rehearse


def _prove_obnoxious(job: Job) -> None:
    from mpif_models.jit import is_compiling
    from mpif_models.obnoxious import solve

    if not job.unaided and is_compiling():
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
        searches={search: _rehearsal(search) for search in ("lagrange", "flows", "cuts")},
        reduces=True,
    ),
    "obnoxious": Engine(
        heuristics="mpif_heuristics.obnoxious",
        prove=_prove_obnoxious,
        toy={"kind": "obnoxious"},
        searches={"levels": lambda job: _prove_obnoxious(dataclasses.replace(job, unaided=True))},
        reduces=False,
    ),
}
