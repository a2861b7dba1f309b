"""`solve`: from a problem to a checked result."""

import dataclasses
import functools
import logging
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

from mpif_heuristics.instance import Effort

from .._core.errors import Infeasible, InputError, quoted
from .._core.log import showing_log
from .._core.problem import Problem, places_of, rules_of
from .._core.result import Progress, Result
from .._core.settings import as_fraction
from .._read.plans import PlanLike
from .arrays import is_vast
from .candidates import find_candidates
from .compiling import can_do_without, import_libraries, load_off_the_clock, prove_without, warm_up
from .conclusion import conclude, limits_of, make_result
from .engines import run_method
from .executors import Where
from .formulations import STATISTICS
from .job import Job
from .obstruction import blame_terrain
from .registry import METHODS, Method, default_warm_start, find_method
from .scoreboard import Run, Watch
from .solver_options import solver_options_for
from .warm_starts import checked_start

DEFAULT_TIME_LIMIT = 3600.0
WARM_START_SHARE = 0.2  # of the time limit, at most

_log = logging.getLogger("mpif.solve")


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    warm_start: PlanLike | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    gap: float | str | None = None,
    seed: int = 0,
    workers: int = 1,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[Progress], None] | None = None,
    executor: Where = None,
    solver_options: Mapping[str, Any] | None = None,
    verbose: bool = False,
) -> Result:
    """Find a plan, check it, and say what is proved about it.

    Args:
        problem: What to solve.
        method: "auto", "exact", "search", or a published one such as "vns" or "mpif-2".
        warm_start: A method's name, "none", a `Result`, site ids, or the path of a plan.
        time_limit: Seconds for the solve, without reading or compiling. The default is 3600.
        iterations: Stop a heuristic after so many. With neither limit it stops by its own rule.
        target: Stop at a plan this good.
        gap: Stop a proof once its gap is this small: 0.01 or "1%". The status is then "feasible".
        seed: Of the heuristics. The same seed, iterations and workers give the same plan.
        workers: A proof's threads, or a heuristic's independent starts.
        options: The method's parameters, by name.
        progress: Is given a `Progress` ten times a second.
        executor: Where a heuristic's starts run, if not on threads: a number of processes, a Dask scheduler's
            address, or a `concurrent.futures.Executor`.
        solver_options: Passed to the MIP solver of a formulation, by name.
        verbose: Show the log on standard error: mpif's own, and the MIP solver's.

    Returns:
        The result. After Ctrl-C it holds the best plan so far, and `interrupted` is set.

    Example:
        >>> result = mpif.solve(mpif.Problem.from_points([(0, 0), (1, 0), (2, 0), (9, 0)], p=2, r=2))
        >>> result.status, result.objective, result.sites
        ('optimal', 8.0, ('0', '2'))
    """
    limits: dict[str, Any] = {"time_limit": time_limit, "iterations": iterations, "target": target, "gap": gap}
    choices: dict[str, Any] = {"warm_start": warm_start, "options": options, "solver_options": solver_options}
    with showing_log(verbose):
        result = _solve(
            problem, method, seed=seed, workers=workers, progress=progress, executor=executor, **choices, **limits
        )
        _log.info("%s ends after %.3f s with the status %s", result.method, result.seconds, result.status)
    if result.status != "infeasible" or problem.terrain is None:
        return result
    advice = blame_terrain(problem, _solve, (time_limit or math.inf) - result.seconds)
    return dataclasses.replace(result, message=result.message + advice)


def _solve(
    problem: Problem,
    method: str = "auto",
    *,
    warm_start: PlanLike | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    gap: float | str | None = None,
    seed: int = 0,
    workers: int = 1,
    options: Mapping[str, Any] | None = None,
    solver_options: Mapping[str, Any] | None = None,
    progress: Callable[[Progress], None] | None = None,
    executor: Where = None,
) -> Result:
    chosen = resolve(method, problem)
    if method == "auto" and executor is not None and is_vast(problem):
        chosen = METHODS["search"]
    settings = chosen.parse_options(options)
    for_solver = solver_options_for(chosen, settings, solver_options)
    check_limits(time_limit, iterations, target, seed, workers)
    if executor is not None and (chosen.proves or chosen.name == "pvns"):
        raise InputError(f"{chosen.name} runs on one machine; leave out the scheduler, or use the method search")
    unaided = isinstance(warm_start, str) and warm_start == "none"
    opener = None if unaided else _opening_method(warm_start, chosen, problem)
    effort = Effort(int(seed), int(workers), iterations and int(iterations), until_stopped=time_limit is not None)
    kind = rules_of(problem).kind
    usual_limit = kind.auto_seconds if method == "auto" and kind.auto_seconds else DEFAULT_TIME_LIMIT
    run = Run(kind.sign, time_limit or usual_limit, target, as_gap(gap))
    if run.gap and not chosen.proves:
        run.warnings.append(f"the gap has no effect, as {chosen.name} gives no bound; give a time limit instead")
    if chosen.family == "formulation":
        run.statistics.update(dict.fromkeys(STATISTICS))
    places_of(problem)  # which looks along any lines of sight: off the clock, and where Ctrl-C reaches
    given = None if unaided or opener or warm_start is None else checked_start(problem, warm_start)

    def work() -> None:
        uncompiled = can_do_without(chosen, problem)
        for each in (opener, None if uncompiled else chosen):
            if each is not None:
                warm_up(each, kind, reducing=bool(settings.get("reduce")) and not unaided)
        import_libraries(problem)
        _log.info("%s starts on %d sites and %d clients", chosen.name, len(problem.site_ids), len(problem.client_ids))
        run.start_clock()
        if given is not None:
            run.record(given.sites, run.sign * given.objective, assignment=given.assignment)
        candidates = find_candidates(problem)
        job = Job(
            problem,
            candidates,
            Watch(run, candidates.sites),
            effort,
            settings,
            unaided,
            solver_options=for_solver,
            plan_first=method == "auto",
            prepare=functools.partial(load_off_the_clock, kind, run),
        )
        if opener is not None:
            _run_opener(opener, job)
        if run.sites is not None:
            run.statistics["start_objective"] = run.now().objective
            _log.info("the warm start has the objective %.10g, after %.3f s", run.sign * run.value, run.seconds())
        if executor is not None:
            from .remote_starts import spread_starts

            spread_starts(chosen, job, executor)
        elif run.sites is None or not run.stopped():
            (prove_without if uncompiled else run_method)(chosen, job)

    labels: dict[str, Any] = {
        "method": chosen.name,
        "seed": int(seed),
        "options": settings,
        "solver_options": for_solver,
        "limits": limits_of(run, effort.workers, effort.iterations),
        "warm_start": opener.name if opener else "plan" if given else "none",
    }
    try:
        run.supervise(work, progress)
    except Infeasible as proof:
        return make_result(problem, run, status="infeasible", message=str(proof), **labels)
    while True:
        try:
            return conclude(problem, run, **labels)
        except KeyboardInterrupt:  # during the check, which the plan must still pass
            run.interrupted = True


def _run_opener(opener: Method, job: Job) -> None:
    """The warm start's method stops by its own rule. Its bounds and its iterations do not count as the run's."""
    run = job.watch.run
    watch = Watch(run, job.watch.sites, WARM_START_SHARE * run.time_limit, trusted=False)
    brisk, defaults = job.effort._replace(until_stopped=False), opener.parse_options(None)
    run_method(opener, dataclasses.replace(job, watch=watch, effort=brisk, options=defaults, solver_options={}))
    run.statistics.update(start_seconds=run.seconds(), start_iterations=run.iterations)
    run.iterations = 0


def resolve(name: str, problem: Problem) -> Method:
    """The method of this name, or the one that `auto` stands for."""
    rules = rules_of(problem)
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {quoted(problem)}; make one with mpif.read")
    if name != "auto":
        return find_method(name, problem)
    sites = len(problem.site_ids) - len(problem.closed)
    fixed = len(rules.fixed)
    provable = rules.kind.is_provable(len(problem.client_ids), sites - fixed, (problem.p or fixed) - fixed)
    return METHODS["exact" if provable else "search"]


def check_limits(time_limit: Any, iterations: Any, target: Any = None, seed: Any = 0, workers: Any = 1) -> None:
    counts = {"iterations": (iterations, 1, 10**18), "seed": (seed, 0, 2**64), "workers": (workers, 1, 1024)}
    for name, (value, least, most) in counts.items():
        unset = value is None and name == "iterations"
        if not unset and not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
            raise InputError(f"{name} is {quoted(value)}; give a whole number from {least} to {most:.4g}")
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and 0 < float(time_limit) < math.inf):
        raise InputError(f"the time limit is {quoted(time_limit)}; give a number of seconds above 0")
    if target is not None and not (isinstance(target, numbers.Real) and math.isfinite(target)):
        raise InputError(f"the target is {quoted(target)}; give a finite number")


def as_gap(gap: float | str | None) -> float:
    """A fraction, from a fraction or a percentage. Zero asks for a whole proof."""
    share = 0.0 if gap is None else as_fraction(gap)
    if not 0 <= share < 1:
        raise InputError(f"the gap is {quoted(gap)}; give a fraction below 1, such as 0.02, or a percentage, as in 2%")
    return share


def _opening_method(warm_start: PlanLike | None, chosen: Method, problem: Problem) -> Method | None:
    if warm_start is None:
        return default_warm_start(chosen, problem)
    return resolve(warm_start, problem) if isinstance(warm_start, str) and warm_start in METHODS else None
