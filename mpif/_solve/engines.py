"""Hand a problem's arrays to the engine that its kind names."""

import dataclasses
import keyword
import math
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

import mpif_heuristics.instance as heuristics
import mpif_models.instance as models

from .._core.distances import Indices
from .._core.memory import require_memory
from .._core.problem import rules_of
from .._presolve.arrays import MOST_ENTRIES, fits_in_one_piece, has_more_entries
from .._presolve.costs import Costs
from .._runtime.job import Job
from .._runtime.scoreboard import Watch
from .._strategies.formulations import run_formulation
from .._strategies.portfolio import prove_by_narrowing, prove_whole
from .registry import METHODS, Method


class Engine(NamedTuple):
    heuristics: str  # the package that has a module for each
    prove: Callable[[Job], None]
    toy: Mapping[str, Any]  # settings with which a small problem uses every kernel
    searches: Mapping[str, Callable[[Job], None]]  # how to rehearse each; every proof needs the first
    on_demand: tuple[str, ...]  # those of them that most solves never need
    reduction: tuple[str, ...]  # those of them that reduce a formulation
    in_pieces: Mapping[str, Callable[[Job], None]]  # the methods that can take a large problem a piece at a time


def run_method(method: Method, job: Job) -> None:
    in_pieces, driver = _engine(job).in_pieces.get(method.name), rules_of(job.problem).kind.driver
    if method.code is not None:
        from .._strategies.own_code.running import run_own_code

        run_own_code(method.name, method.code, job)
    elif driver is not None and method.family != "formulation":
        getattr(import_module("mpif._strategies.bisection.objectives"), driver)(job, method.proves)
    elif rules_of(job.problem).room is not None and method.family != "formulation":
        from .._strategies.capacitated import prove, search

        (prove if method.proves else search)(job)
    elif in_pieces is not None and not fits_in_one_piece(job.problem, job.candidates.sites):
        in_pieces(job)
    elif method.family == "heuristic":
        _run_heuristic(method, job)
    elif method.family == "formulation":
        run_formulation(method.name, job)
    else:
        _require_swap_tables(job, 1)
        _engine(job).prove(job)


def _engine(job: Job) -> Engine:
    return ENGINES[rules_of(job.problem).kind.engine]


def _require_swap_tables(job: Job, copies: int) -> None:
    sites = len(job.candidates.sites)
    require_memory(8.0 * copies * sites**2, f"a search over {sites:,} sites", "use fewer sites, or the method search")


def _run_heuristic(method: Method, job: Job) -> None:
    _require_swap_tables(job, job.effort.workers)
    sampled = has_more_entries(job.problem, job.candidates.sites, MOST_ENTRIES)
    instance = heuristics.Instance(**job.bundle(sampled=sampled).fields)
    watch = _Revaluing(job.watch, Costs(job.problem)) if sampled else job.watch
    options = {f"{name}_" if keyword.iskeyword(name) else name: value for name, value in job.options.items()}
    package = _engine(job).heuristics
    ours = "memetic" if package.endswith("obnoxious") else "lns"
    module = import_module(f"{package}.{ours if method.name == 'search' else method.name}")
    module.solve(instance, job.effort, watch, job.start, **options)


class _Revaluing:
    """The watch for a heuristic that sees only a sample of the clients."""

    def __init__(self, watch: Watch, costs: Costs) -> None:
        self._watch, self._costs = watch, costs
        self.stopped, self.count = watch.stopped, watch.count

    def offer(self, sites: Indices, value: float, assignment: Indices | None = None) -> None:
        if (true_value := self._costs.value(self._watch.sites[sites])) < math.inf:
            self._watch.offer(sites, self._watch.run.sign * true_value)


def _search_in_pieces(job: Job) -> None:
    from .._strategies.large.max_cover import run_large_search

    run_large_search(job)


def _rehearse_covering(job: Job) -> None:
    from mpif_heuristics.max_cover.memetic import CoveringSearch
    from mpif_heuristics.max_cover.state import new_sets

    CoveringSearch(new_sets(heuristics.Instance(**job.bundle().fields)), np.arange(3), 0, 0).advance()


def _rehearse_weighting(job: Job) -> None:
    from mpif_heuristics.set_cover.row_weighting import WeightingSearch

    WeightingSearch(heuristics.Instance(**job.bundle().fields)._replace(linked=None), 0, 0, None).advance()


def _rehearse_assigning(job: Job) -> None:
    from mpif_heuristics.capacitated.annealing import AssigningSearch
    from mpif_heuristics.capacitated.state import new_tables

    instance = heuristics.Instance(**job.bundle(whole=True).fields)
    tables = new_tables(instance, np.ones(len(instance.fallback)), np.full(len(instance.opening), 2.0), 3)
    AssigningSearch(instance, tables, 0, 0, lambda: np.arange(3)).advance(2)


def _rehearsal(search: str) -> Callable[[Job], None]:
    def rehearse(job: Job) -> None:
        from mpif_models.portfolio import precompiling

        getattr(precompiling, search)(models.Instance(**job.bundle().fields), job.watch)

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
        heuristics="mpif_heuristics.network",
        prove=prove_whole,
        toy={"r": 2},
        searches={
            **{
                search: _rehearsal(search)
                for search in ("lagrange", "flows", "cuts", "saddle", "parents", "covers", "dominance", "knapsacks")
            },
            "covering": _rehearse_covering,
            "weighting": _rehearse_weighting,
            "assigning": _rehearse_assigning,
        },
        on_demand=("saddle", "parents", "covering", "covers", "dominance", "weighting", "knapsacks", "assigning"),
        reduction=("lagrange", "flows"),
        in_pieces={"search": _search_in_pieces, "exact": prove_by_narrowing},
    ),
    "obnoxious": Engine(
        heuristics="mpif_heuristics.obnoxious",
        prove=_prove_obnoxious,
        toy={"kind": "obnoxious"},
        searches={"levels": lambda job: _prove_obnoxious(dataclasses.replace(job, unaided=True))},
        on_demand=(),
        reduction=(),
        in_pieces={},
    ),
}
