"""Hand a problem's arrays to an engine. Each of the registry's kinds of method has one function here."""

import dataclasses
import keyword
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

import mpif_heuristics.instance as heuristics
import mpif_models.instance as models

from .._core.distances import Indices
from .._core.errors import InputError
from .._core.memory import available_bytes, require_memory
from .._core.problem import Problem
from .arrays import Bundle, is_too_large, make_bundle
from .candidates import Candidates, find_candidates
from .executors import usable_cpus
from .registry import METHODS, Method
from .scoreboard import Run, Watch

BYTES_PER_TERM = 400  # of a Pyomo model, with HiGHS's copies
PROOF_MEMORY_SHARE = 0.4  # of what is free, for the flow bound; the rest is for the other searches and other solves


@dataclass(frozen=True)
class Job:
    problem: Problem
    candidates: Candidates
    watch: Watch
    effort: heuristics.Effort
    options: Mapping[str, Any] = field(default_factory=dict)
    unaided: bool = False  # the user asked for no heuristic
    hint: Indices | None = None  # sites for `search` to start from, which need not keep the rules
    bundles: dict[tuple[bool, bool], Bundle] = field(default_factory=dict)

    def bundle(self, whole: bool = False, may_group: bool = False) -> Bundle:
        grouped = may_group and is_too_large(self.problem, len(self.candidates.sites))
        if (whole, grouped) not in self.bundles:
            self.bundles[whole, grouped] = make_bundle(self.problem, self.candidates, whole=whole, grouped=grouped)
        return self.bundles[whole, grouped]

    @property
    def start(self) -> Indices | None:
        """The best plan so far, in the engines' numbering."""
        sites = self.hint if self.watch.run.sites is None else self.watch.run.sites
        return None if sites is None else np.flatnonzero(np.isin(self.candidates.sites, sites))


def run_method(method: Method, job: Job) -> None:
    _ENGINES[method.engine](method, job)


def _require_swap_tables(job: Job, copies: int) -> None:
    sites = len(job.candidates.sites)
    require_memory(8.0 * copies * sites**2, f"a search over {sites:,} sites", "use fewer sites, or fewer workers")


def _heuristic(method: Method, job: Job) -> None:
    package = "mpif_heuristics.obnoxious" if job.problem.kind == "obnoxious" else "mpif_heuristics"
    _require_swap_tables(job, job.effort.workers)
    instance = heuristics.Instance(**job.bundle(may_group=True).fields)
    options = {name + "_" * keyword.iskeyword(name): value for name, value in job.options.items()}
    import_module(f"{package}.{method.name}").solve(instance, job.effort, job.watch, job.start, **options)


def _search_first(job: Job, share: float, iterations: int) -> None:
    deadline = job.watch.run.seconds() + share * job.watch.remaining()
    watch, effort = dataclasses.replace(job.watch, deadline=deadline), heuristics.Effort(*job.effort[:2], iterations)
    _heuristic(METHODS["search"], dataclasses.replace(job, watch=watch, effort=effort))


def _exact(method: Method, job: Job) -> None:
    _require_swap_tables(job, 1)
    fields = job.bundle().fields
    if job.problem.kind == "obnoxious":
        from mpif_models.obnoxious import solve

        if not job.unaided:
            _search_first(job, share=0.3, iterations=2 * len(job.candidates.sites))
        solve(models.Instance(**fields), job.watch, job.start, job.watch.run.gap)
        return
    from mpif_heuristics.search import Scout
    from mpif_models import exact

    scout = None if job.unaided else Scout(heuristics.Instance(**fields), job.effort.seed, job.start)
    workers = 1 if job.effort.workers == 1 else min(job.effort.workers, usable_cpus())
    options = exact.Options(job.watch.run.gap, workers, PROOF_MEMORY_SHARE * available_bytes())
    exact.solve(models.Instance(**fields), job.watch, scout, job.start, options)


def _formulation(method: Method, job: Job) -> None:
    from mpif_models import worker

    instance = models.Instance(**job.bundle(whole=method.name == "opm-mip").fields)
    watch, start = job.watch, job.start
    if start is not None and job.options.get("reduce"):
        from mpif_models.reduction import around_plan

        instance, origin = around_plan(instance, watch, start)
        watch, start = dataclasses.replace(watch, sites=watch.sites[origin]), np.searchsorted(origin, start)
    require_model_memory(instance, method.name)
    try:
        worker.solve(instance, watch, method.name, start, job.options["solver"], watch.run.gap)
    except worker.WorkerError as error:
        cause, text = error.args
        if cause == "SolverUnavailable":
            raise missing_solver(job.options["solver"]) from None
        # Out of memory, say. The plans and bounds that it has sent still hold.
        watch.run.warnings.append(f"{method.name} stopped early: {text}")


def missing_solver(name: str) -> InputError:
    return InputError(f"Pyomo cannot reach the solver {name!r}; install it, or use highs")


def require_model_memory(instance: models.Instance, name: str) -> None:
    terms = 4.0 * len(instance.site) + 8.0 * (0 if instance.linked is None else instance.linked.sum())
    terms += len(instance.site) * len(instance.opening) / 8 if name == "opm-mip" else 0
    require_memory(BYTES_PER_TERM * terms, f"the {name} model", "use the method exact or search")


_ENGINES: dict[str, Callable[[Method, Job], None]] = {
    "heuristic": _heuristic,
    "exact": _exact,
    "formulation": _formulation,
}


def warm_up(method: Method, kind: str, reducing: bool = True) -> None:
    """Import and compile what the method needs, so that its clock measures the solve alone."""
    if method.engine == "formulation":
        from mpif_models import worker

        worker.warm_up()
    if method.engine != "formulation" or (reducing and kind != "obnoxious"):
        _compile(method.name if method.engine != "formulation" else "bounds", kind == "obnoxious")


@cache
def _compile(name: str, obnoxious: bool) -> None:
    """Solve a toy problem."""
    rules = {"kind": "obnoxious"} if obnoxious else {"r": 2}
    toy = Problem.from_matrix(np.abs(np.arange(6) - np.arange(6)[:, None]), p=3, **rules)
    candidates = find_candidates(toy)
    job = Job(toy, candidates, Watch(Run(1, np.inf, None), candidates.sites), heuristics.Effort(iterations=1))
    if name in ("bounds", "exact") and not obnoxious:
        from mpif_models.exact import rehearse

        rehearse(models.Instance(**job.bundle().fields), job.watch, cuts=name == "exact")
    if name != "bounds":
        run_method(METHODS[name], dataclasses.replace(job, options=METHODS[name].parse_options(None)))
