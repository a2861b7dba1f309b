"""`solve`: from a problem to a checked result."""

import copy
import dataclasses
import functools
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mpif_heuristics.instance import Effort

from .._core.check import as_names, verify
from .._core.errors import Infeasible, InputError, VerificationError, number, quoted
from .._core.problem import Problem, places_of, rules_of
from .._core.result import Progress, Result
from .._core.settings import as_fraction
from .._read.plans import PlanLike
from .arrays import is_vast
from .candidates import describe_conflict, find_candidates
from .compiling import can_do_without, load_off_the_clock, prove_without, warm_up
from .engines import run_method
from .executors import Where
from .job import Job
from .obstruction import blame_terrain
from .plan_facts import describe
from .registry import METHODS, Method, default_warm_start, find_method
from .scoreboard import Run, Watch
from .warm_starts import checked_start

DEFAULT_TIME_LIMIT = 3600.0
WARM_START_SHARE = 0.2  # of the time limit, at most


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

    Returns:
        The result. After Ctrl-C it holds the best plan so far, and `interrupted` is set.

    Example:
        >>> result = mpif.solve(mpif.Problem.from_points([(0, 0), (1, 0), (2, 0), (9, 0)], p=2, r=2))
        >>> result.status, result.objective, result.sites
        ('optimal', 8.0, ('0', '2'))
    """
    limits: dict[str, Any] = {"time_limit": time_limit, "iterations": iterations, "target": target, "gap": gap}
    result = _solve(problem, method, warm_start, seed, workers, options, progress, executor, **limits)
    if result.status != "infeasible" or problem.terrain is None:
        return result
    advice = blame_terrain(problem, _solve, (time_limit or math.inf) - result.seconds)
    return dataclasses.replace(result, message=result.message + advice)


def _solve(
    problem: Problem,
    method: str = "auto",
    warm_start: PlanLike | None = None,
    seed: int = 0,
    workers: int = 1,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[Progress], None] | None = None,
    executor: Where = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    gap: float | str | None = None,
) -> Result:
    chosen = resolve(method, problem)
    if method == "auto" and executor is not None and is_vast(problem):
        chosen = METHODS["search"]
    settings = chosen.parse_options(options)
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
    places_of(problem)  # which looks along any lines of sight: off the clock, and where Ctrl-C reaches
    given = None if unaided or opener or warm_start is None else checked_start(problem, warm_start)

    def work() -> None:
        uncompiled = can_do_without(chosen, problem)
        for each in (opener, None if uncompiled else chosen):
            if each is not None:
                warm_up(each, kind, reducing=bool(settings.get("reduce")) and not unaided)
        run.start_clock()
        if given is not None:
            run.record(given.sites, run.sign * given.objective, assignment=given.assignment)
        candidates = find_candidates(problem)
        prepare = functools.partial(load_off_the_clock, kind, run)
        job = Job(
            problem,
            candidates,
            Watch(run, candidates.sites),
            effort,
            settings,
            unaided,
            plan_first=method == "auto",
            prepare=prepare,
        )
        if opener is not None:
            watch = Watch(run, candidates.sites, WARM_START_SHARE * run.time_limit, trusted=False)
            brisk, defaults = effort._replace(until_stopped=False), opener.parse_options(None)
            run_method(opener, dataclasses.replace(job, watch=watch, effort=brisk, options=defaults))
        if executor is not None:
            from .remote_starts import spread_starts

            spread_starts(chosen, job, executor)
        elif run.sites is None or not run.stopped():
            (prove_without if uncompiled else run_method)(chosen, job)

    labels: dict[str, Any] = {"method": chosen.name, "seed": int(seed)}
    try:
        run.supervise(work, progress)
    except Infeasible as proof:
        return _result(problem, run, status="infeasible", message=str(proof), **labels)
    while True:
        try:
            return conclude(problem, run, **labels)
        except KeyboardInterrupt:  # during the check, which the plan must still pass
            run.interrupted = True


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


def _result(problem: Problem, run: Run, **fields: Any) -> Result:
    facts: dict[str, Any] = {"seconds": run.seconds(), "iterations": run.iterations, "interrupted": run.interrupted}
    fields["warnings"] = (*problem.warnings, *run.warnings, *fields.get("warnings", ()))
    if fields["status"] == "infeasible" and places_of(problem).dead_ends:
        fields["message"] += f"; {places_of(problem).dead_ends}"
    return Result(
        **facts | fields, name=problem.name, settings=copy.deepcopy(rules_of(problem).stated), problem=problem
    )


def conclude(problem: Problem, run: Run, message: str = "", **labels: Any) -> Result:
    """Check the run's best plan, and say what is known."""
    seconds, claimed, bound = run.now()
    if run.sites is None:
        if run.bound == math.inf:
            return _result(problem, run, status="infeasible", message=describe_conflict(problem), **labels)
        message = "no plan was found; allow more time, or let the method exact settle whether there is one"
        message = "interrupted before any plan was found" if run.interrupted else message
        return _result(problem, run, status="unknown", bound=bound, message=message, **labels)

    sites = np.sort(run.sites)
    names = tuple(problem.site_ids[site] for site in sites)
    assignments = None if run.assignment is None else as_names(problem, run.assignment)
    verdict = verify(problem, names, None if run.overestimates else claimed, assignments)
    if verdict.objective is None or not verdict.feasible:
        raise VerificationError(f"{labels['method']} returned a plan that fails the check: {verdict.violations[0]}")
    objective = verdict.objective
    if claimed is not None and run.sign > 0 and objective > claimed * (1 + 1e-6):
        raise VerificationError(f"{labels['method']} claims {number(claimed)} for a plan of {number(objective)}")
    excess = (run.bound - run.sign * objective) / (objective or 1)
    if excess > 1e-6:
        claim = f"the bound {number(run.sign * run.bound)}, but a plan has {number(objective)}"
        raise VerificationError(f"{labels['method']} claims {claim}")
    proved = excess >= (-1e-12 if objective else 0)
    end = Progress(seconds, objective, objective if proved else bound)
    return _result(
        problem,
        run,
        status="optimal" if proved else "feasible",
        objective=objective,
        bound=end.bound,
        gap=end.gap,
        sites=names,
        message=message,
        seconds=seconds,
        seconds_to_best=run.seconds_to_best,
        history=(*run.history, end),
        **describe(problem, sites, run.assignment) | labels,
    )
