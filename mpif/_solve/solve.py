"""The function `solve`, which runs a method on a problem and returns a checked result."""

import functools
import logging
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpif_heuristics.driver import Effort

from .._core.errors import Infeasible, InputError
from .._core.problem import Problem, places_of, rules_of
from .._core.results.access import as_breakdown
from .._core.results.result import Progress, Result
from .._core.rules import row_rules
from .._core.settings import Amount, as_count
from .._core.system.log import showing_log
from .._presolve.candidates import find_candidates
from .._presolve.given_plans import checked_start
from .._read.plans import PlanLike
from .._runtime import policy
from .._runtime.executors import Where
from .._runtime.job import Job
from .._runtime.libraries import import_libraries
from .._runtime.limits import as_gap, check_clock, check_limits
from .._runtime.scoreboard import Run, Watch
from .._strategies.formulations import STATISTICS, refuse_a_large_model, require_solver
from .._verify.model import require_scope
from .alternatives import SolveWithin, with_alternatives
from .build_steps import with_build_order
from .choices import Choice, MethodLike, as_warm_start, choose
from .conclusion import as_recorded, conclude, limits_of, make_result, with_analyses
from .conflicts import blame_site_rules
from .obstruction import blame_terrain
from .registry import METHODS, Method, default_warm_start
from .solver_options import solver_options_for

if TYPE_CHECKING:
    from .._strategies.certificates.proving import Certifier

AUTO = choose("auto")

_log = logging.getLogger("mpif.solve")


def solve(
    problem: Problem,
    method: MethodLike | Choice = "auto",
    *,
    warm_start: PlanLike | Callable[..., Any] | None = None,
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
    warm_up: bool = False,
    proof: str | os.PathLike[str] | None = None,
    within: Amount | Iterable[Amount] | None = None,
    group_by: str | None = None,
    alternatives: int | None = None,
    clock: str = "wall",
    build_order: bool = False,
) -> Result:
    """Find a plan, check it, and say what is proved about it.

    Args:
        problem: The problem to solve.
        method: "auto", "exact", "search", or a published method such as "vns" or "mpif-2". The name may include
            settings, as in "vns:k_max=0.1". You can also give your own function, `improve(problem, seed, time_limit)`,
            which returns a list of site ids, or yields such a list for each plan that it finds.
        warm_start: Where the first plan comes from: a method, a `Result`, site ids, or the path of a plan file.
            Give "none" to start without a plan. Your own function gets the site ids as its parameter `warm_start`.
        time_limit: The time limit in seconds, not counting reading or compiling. The default is 3600, or 60 for your
            own function and for "auto" on an obnoxious problem.
        iterations: Stop a heuristic after this many iterations. If neither this nor a time limit is given, the
            heuristic uses its own stopping rule.
        target: Stop as soon as a plan's objective is at least as good as this value.
        gap: Stop a proof once its gap is at most this value, such as 0.01 or "1%". The status is then "feasible".
        seed: The random seed of the heuristics. The same seed, iterations and workers give the same plan.
        workers: The number of threads for a proof, or of independent starts for a heuristic.
        options: The method's parameters, by name.
        progress: A function that is called with a `Progress` ten times a second.
        executor: Where a heuristic's starts run, if not on threads: a number of processes, a Dask scheduler's
            address, or a `concurrent.futures.Executor`.
        solver_options: Options for the MIP solver of a formulation, by name.
        verbose: Show the log on standard error: mpif's own, and the MIP solver's.
        warm_up: Call your function once before its clock starts, so that it can compile.
        proof: Also write a certificate of the result's bound to this path, for `verify`. It needs "auto" or "exact".
        within: Also report, in `service`, the share of the demand within each of these distances, such as "10min".
        group_by: Also report the service for each value of this column of the clients.
        alternatives: Also find this many next-best plans. They share a second time limit, as long as the first.
        clock: With "cpu", the time limit and the reported times count processor time, with all threads.
        build_order: Also give the order in which to build the new sites, and compare each step with the best plan of
            its size. Those plans share at most a second time limit.

    Returns:
        The result. After Ctrl-C it holds the best plan so far, and `interrupted` is set.

    Example:
        >>> result = mpif.solve(mpif.Problem.from_points([(0, 0), (1, 0), (2, 0), (9, 0)], p=2, r=2))
        >>> result.status, result.objective, result.sites
        ('optimal', 8.0, ('0', '2'))
    """
    choice = choose(method)
    breakdown, count = as_breakdown(problem, within, group_by), as_count(alternatives, "the number of alternatives")
    same: dict[str, Any] = {"gap": gap, "seed": seed, "workers": workers, "progress": progress}
    same["iterations"] = choice.settings.get("iterations", iterations)
    given: dict[str, Any] = {"warm_start": warm_start, "time_limit": time_limit, "target": target, "warm_up": warm_up}
    given |= {"options": options, "solver_options": solver_options, "executor": executor, "proof": proof}
    result = solve_only(problem, choice, verbose=verbose, clock=clock, **given, **same)
    if not result.sites:
        return result
    with showing_log(verbose):
        try:
            further = further_solver(choice.resolve(problem).proves, **same)
            if count and not result.interrupted:
                result = with_alternatives(result, count, further)
            if build_order:
                result = with_build_order(result, further, result.limits["time_limit"])
            return with_analyses(result, breakdown)
        except KeyboardInterrupt:  # between two solves; the plan must not be lost
            return replace(result, interrupted=True)


def solve_only(problem: Problem, choice: Choice, *, verbose: bool = False, **given: Any) -> Result:
    """Do what `solve` does, without the analyses that follow the plan. A study's runs have no use for those."""
    given |= {"options": {**(given.get("options") or {}), **choice.options}, **choice.settings}
    with showing_log(verbose):
        result = _solve(problem, choice, **given)
        _log_totals(result)
    if result.status != "infeasible":
        return result
    message, seconds_left = result.message, (given.get("time_limit") or math.inf) - result.seconds
    if row_rules(problem):
        message = blame_site_rules(problem, message, _solve, seconds_left)
    if problem.terrain is not None:
        message += blame_terrain(problem, _solve, seconds_left)
    return replace(result, message=message)


def further_solver(proves: bool, iterations: int | None = None, **limits: Any) -> SolveWithin:
    """Return a function that solves variants of a problem: by `auto` after a proof, and else by a short search."""
    limits["iterations"] = iterations or (None if proves else policy.ALTERNATIVE_ITERATIONS)
    return lambda problem, seconds: _solve(problem, AUTO if proves else choose("search"), time_limit=seconds, **limits)


def _solve(
    problem: Problem,
    choice: Choice = AUTO,
    *,
    warm_start: Any = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    target: float | None = None,
    gap: float | str | None = None,
    seed: int = 0,
    workers: int = 1,
    options: Mapping[str, Any] | None = None,
    solver_options: Mapping[str, Any] | None = None,
    warm_up: bool = False,
    progress: Callable[[Progress], None] | None = None,
    executor: Where = None,
    proof: str | os.PathLike[str] | None = None,
    clock: str = "wall",
) -> Result:
    from . import compiling  # these two import numba, which takes most of a second
    from .routes import ROUTER

    chosen = choice.resolve(problem)
    if choice.is_auto and executor is not None and policy.is_vast(problem):
        chosen = METHODS["search"]
    settings = chosen.parse_options(options)
    for_solver = solver_options_for(chosen, settings, solver_options)
    check_limits(time_limit, iterations, target, seed, workers)
    check_clock(clock)
    if executor is not None and clock == "cpu":
        raise InputError("starts in other processes cannot share a limit of processor time; use the wall clock")
    if executor is not None and (chosen.proves or chosen is METHODS["pvns"]):
        raise InputError(f"{chosen.name} runs on one machine; leave out the scheduler, or use the method search")
    warm_start = as_warm_start(warm_start)
    unaided = isinstance(warm_start, str) and warm_start == "none"
    chosen.check_warm_start(not (unaided or warm_start is None), settings)
    opener = _opener(warm_start, chosen, problem)
    effort = Effort(int(seed), int(workers), iterations and int(iterations), until_stopped=time_limit is not None)
    kind = rules_of(problem).kind
    run = Run(kind.sign, time_limit or _usual_time_limit(choice, problem), target, as_gap(gap), clock)
    if run.gap and not chosen.proves:
        run.warnings.append(f"the gap has no effect, as {chosen.name} gives no bound; give a time limit instead")
    if chosen.family == "formulation":
        run.statistics.update(dict.fromkeys(STATISTICS))
        require_solver(settings["solver"])
    places_of(problem)  # this computes any lines of sight, before the clock starts and where Ctrl-C can stop it
    given = None if unaided or opener or warm_start is None else checked_start(problem, warm_start)
    certifier = None if proof is None else _certifier(problem, chosen, Path(proof))
    prepare = functools.partial(compiling.load_off_the_clock, run)

    def work() -> None:
        uncompiled = compiling.can_do_without(chosen, problem)
        for each in (opener.method if opener else None, None if uncompiled else chosen):
            if each is not None:
                compiling.warm_up(each, problem, reducing=bool(settings.get("reduce")) and not unaided)
        import_libraries(problem)
        _log.info("%s starts on %d sites and %d clients", chosen.name, len(problem.site_ids), len(problem.client_ids))
        run.start_clock()
        if given is not None:
            run.record(given.sites, run.sign * given.objective, assignment=given.assignment, search="warm start")
        try:
            candidates = find_candidates(problem)
        except Infeasible:
            if certifier is not None:
                with run.stopwatch.paused():
                    compiling.warm_up(chosen, problem)
                certifier.prove_infeasible(ROUTER, run, prepare)
            raise
        run.note({"sites_after_presolve": len(candidates.sites)})
        _log.info("%.3f s: presolve leaves %d sites", run.seconds(), len(candidates.sites))
        job = Job(
            ROUTER,
            problem,
            candidates,
            Watch(run, candidates.sites),
            effort,
            settings,
            unaided,
            solver_options=for_solver,
            warm_up=warm_up,
            certify=None if certifier is None else certifier.prove,
            plan_first=choice.is_auto,
            prepare=prepare,
        )
        if chosen.family == "formulation":
            refuse_a_large_model(chosen.name, job)
        if opener is not None:
            _run_opener(opener, job)
        if run.sites is not None:
            run.statistics["start_objective"] = run.now().objective
            _log.info("the warm start has the objective %.10g, after %.3f s", run.sign * run.value, run.seconds())
        if executor is not None:
            from .remote_starts import spread_starts

            spread_starts(chosen, job, executor)
        elif run.sites is None or not run.stopped():
            (compiling.prove_without if uncompiled else Method.run)(chosen, job)

    labels: dict[str, Any] = {
        "method": chosen.name if choice.label == "auto" else choice.label,
        "seed": int(seed),
        "options": {name: as_recorded(value) for name, value in settings.items()},
        "solver_options": for_solver,
        "limits": limits_of(run, effort.workers, effort.iterations),
        "warm_start": opener.label if opener else "plan" if given else "none",
    }
    try:
        run.supervise(run.keeping_the_plan(work, chosen.name), progress)
    except Infeasible as reason:
        labels["message"] = str(reason)
    while True:
        try:
            if certifier is not None:
                certifier.write(run, infeasible="message" in labels)
            if "message" in labels:
                return make_result(problem, run, status="infeasible", **labels)
            return conclude(problem, run, advice=_advice(chosen, for_solver), **labels)
        except KeyboardInterrupt:  # Ctrl-C during the check: repeat it, because the plan must still pass
            run.interrupted = True


def _advice(chosen: Method, solver_options: Mapping[str, Any]) -> str:
    """Say what to do if no plan is found."""
    if chosen.family == "exact":
        return "allow more time"
    first = "leave out the solver options" if solver_options else "allow more time"
    return f"{first}, or let the method exact settle whether there is one"


def _certifier(problem: Problem, chosen: Method, path: Path) -> "Certifier":
    from .._strategies.certificates.proving import Certifier

    require_scope(problem)
    if chosen.family != "exact":
        raise InputError(f"{chosen.name} writes no certificate; use the method exact, which it can warm-start")
    return Certifier(problem, path)


def _log_totals(result: Result) -> None:
    for search, totals in result.statistics.get("searches", {}).items():
        _log.info("%s took %.3f s and %d nodes", search, totals["seconds"], totals["nodes"])
    credits = (
        f", {key.replace('_', ' ')} {result.statistics[key]}"
        for key in ("found_by", "proved_by")
        if key in result.statistics
    )
    _log.info(
        "%s ends after %.3f s with the status %s%s", result.method, result.seconds, result.status, "".join(credits)
    )


def _usual_time_limit(choice: Choice, problem: Problem) -> float:
    if choice.method.code is not None:
        return policy.OWN_CODE_SECONDS
    return (rules_of(problem).kind.auto_seconds if choice.is_auto else None) or policy.DEFAULT_TIME_LIMIT


def _opener(warm_start: Any, chosen: Method, problem: Problem) -> Choice | None:
    """Return the method that makes the warm start, or None if no method does."""
    if warm_start is None and (usual := default_warm_start(chosen, problem)) is not None:
        return choose(usual.name)
    if not isinstance(warm_start, Choice):
        return None
    if "warm_start" in warm_start.settings:
        raise InputError(f"the warm start {warm_start.label} has a warm start of its own; leave that out")
    warm_start.method.check_warm_start(False, warm_start.options)
    return replace(warm_start, method=warm_start.resolve(problem))


def _run_opener(opener: Choice, job: Job) -> None:
    """Run the method that makes the warm start.

    It uses its own stopping rule, unless it was given limits of its own. Its bounds are ignored, and its iterations are
    counted separately from those of the main method.
    """
    run, own_limit = job.watch.run, opener.settings.get("time_limit")
    seconds = own_limit or min(
        policy.WARM_START_SHARE * run.time_limit, policy.OWN_CODE_SECONDS if opener.method.code else math.inf
    )
    iterations = opener.settings.get("iterations", job.effort.iterations)
    effort = job.effort._replace(iterations=iterations, until_stopped=own_limit is not None)
    watch, options = Watch(run, job.watch.origin, seconds, trusted=False), opener.method.parse_options(opener.options)
    run.working = opener.label
    opener.method.run(replace(job, watch=watch, effort=effort, options=options, solver_options={}, certify=None))
    run.statistics.update(start_seconds=run.seconds(), start_iterations=run.iterations)
    run.iterations, run.working = 0, ""
