"""Have a method's kernels ready before its clock starts, or do without them where that is quicker."""

import dataclasses
import hashlib
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np
from platformdirs import user_cache_dir

from mpif_heuristics.instance import Effort

from .._core.kinds import KINDS
from .._core.kinds.kind import Kind
from .._core.problem import Problem, rules_of
from .._presolve.candidates import find_candidates
from .._runtime import compile_progress
from .._runtime.executors import Call, Pool
from .._runtime.job import Job
from .._runtime.scoreboard import Run, Watch
from .engines import ENGINES, run_method
from .registry import METHODS, Method

SMALL_SITES, SMALL_PAIRS = 40, 400_000  # up to which a proof is first tried without compiling,
UNCOMPILED_SECONDS = 10.0  # and for this long
LONGEST_COMPILE_SECONDS = 900


class Part(NamedTuple):
    """Kernels that are compiled together: a heuristic's, or those of one of a proof's searches."""

    engine: str
    name: str

    def __str__(self) -> str:
        return self.name if self.engine == Kind.engine else f"{self.name} ({self.engine})"


_loaded: set[Part] = set()


def parts_of(method: Method, kind: Kind, reducing: bool = True) -> list[Part]:
    """What the method needs from the start."""
    if method.code is not None:
        return []
    if method.family == "heuristic":
        return [Part(kind.engine, method.name)]
    if method.family == "formulation":
        return [Part(kind.engine, name) for name in ENGINES[kind.engine].reduction if reducing]
    return [Part(kind.engine, "search"), _searches(kind)[0]]


def _searches(kind: Kind) -> list[Part]:
    return [Part(kind.engine, name) for name in ENGINES[kind.engine].searches]


def all_parts() -> list[Part]:
    pairs = ((method, kind) for kind in KINDS.values() for method in METHODS.values() if kind.name in method.problems)
    return list(dict.fromkeys(part for method, kind in pairs for part in parts_of(method, kind) + _searches(kind)))


def warm_up(method: Method, kind: Kind, reducing: bool = True) -> None:
    """Import and compile what the method needs, so that its clock measures the solve alone."""
    if method.family == "formulation":
        from mpif_models.mip import worker

        worker.warm_up()
        if reducing:
            import_module("mpif_models.mip.strengthening")
    if kind.driver is not None:
        import_module("mpif._strategies.bisection.objectives")
    for part in parts_of(method, kind, reducing):
        load(part)
    if method.family == "exact":  # those not yet compiled wait until a proof needs them, as many never do
        for part in filter(is_cached, _searches(kind)):
            if part.name not in ENGINES[kind.engine].on_demand:
                load(part)


def load_off_the_clock(kind: Kind, run: Run, search: str) -> None:
    if (part := Part(kind.engine, search)) not in _loaded:
        with run.clock_paused():
            load(part)


def load(part: Part) -> None:
    """Run the part on a toy problem, which takes its kernels from the cache or compiles them."""
    if part in _loaded:
        return
    engine = ENGINES[part.engine]
    toy = Problem.from_matrix(np.abs(np.arange(6) - np.arange(6)[:, None]), p=3, **engine.toy)
    candidates = find_candidates(toy)
    job = Job(toy, candidates, Watch(Run(1, np.inf, None), candidates.sites), Effort(iterations=1))
    with compile_progress.following(str(part)):
        if part.name in engine.searches:
            engine.searches[part.name](job)
        else:
            run_method(METHODS[part.name], dataclasses.replace(job, options=METHODS[part.name].parse_options(None)))
    _loaded.add(part)
    with suppress(OSError):
        _receipt(part).parent.mkdir(parents=True, exist_ok=True)
        _receipt(part).touch()


def is_cached(part: Part) -> bool:
    """A guess: numba cannot be asked without its starting to compile. A wrong one costs only time."""
    return part in _loaded or os.path.exists(_receipt(part))  # noqa: PTH110 (Path.exists can raise)


@cache
def _receipt(part: Part) -> Path:
    """An empty file that says that these very sources have been compiled with this numba."""
    import numba

    folders = [Path(import_module(package).__path__[0]) for package in ("mpif_models", "mpif_heuristics")]
    sources = [(str(path), path.stat().st_mtime) for folder in folders for path in sorted(folder.rglob("*.py"))]
    state = hashlib.sha256(repr((part, sources, numba.__version__, sys.version)).encode()).hexdigest()[:24]
    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("mpif"), "compiled", state)


def compile_side_by_side(parts: Iterable[Part], pool: Pool) -> None:
    """Fill the cache from a pool of local processes."""
    calls = [Call(part, _load_briskly, (part,), LONGEST_COMPILE_SECONDS) for part in parts]
    waiting = [call.tag for call in calls]

    def report() -> bool:
        compile_progress.report(f"{len(calls) - len(waiting)} of {len(calls)} methods done")
        return False

    for part, outcome in pool.run(calls, stopped=report):
        if isinstance(outcome, BaseException):
            raise outcome
        waiting.remove(part)


def _load_briskly(part: Part) -> None:
    import gc

    gc.set_threshold(100_000)  # compiling makes many objects and little garbage
    load(part)


def can_do_without(method: Method, problem: Problem) -> bool:
    """Whether this proof would have to wait for the compiler, and is likely to be over sooner without."""
    sites = len(problem.site_ids) - len(problem.closed)
    small = sites <= SMALL_SITES and sites * len(problem.client_ids) <= SMALL_PAIRS
    small &= rules_of(problem).room is None  # those kernels have no twins
    return small and method.family == "exact" and not all(map(is_cached, parts_of(method, rules_of(problem).kind)))


def prove_without(method: Method, job: Job) -> None:
    """Try the proof on NumPy alone. If that does not end soon, compile after all, off the clock, and go on."""
    from mpif_models.in_numpy import uncompiled

    run = job.watch.run
    watch = dataclasses.replace(job.watch, deadline=run.seconds() + UNCOMPILED_SECONDS)
    with uncompiled():
        run_method(method, dataclasses.replace(job, watch=watch, prepare=lambda search: None))
    if run.bound < run.value and not run.stopped():
        with run.clock_paused():
            warm_up(method, rules_of(job.problem).kind)
        run_method(method, job)
