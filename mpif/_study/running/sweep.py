"""The function `sweep`: a sensitivity analysis that solves a problem for several values of one setting."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from mpif_heuristics.driver import Effort

from ..._core.errors import Infeasible, InputError, some
from ..._core.geometry.units import METRE, in_full, measure
from ..._core.problem import Problem, places_of, rules_of
from ..._core.results.access import as_breakdown, shares_within
from ..._core.results.result import Result, access_in, problem_of, with_service
from ..._core.results.table import Table
from ..._core.settings import Amount, units_of_limits
from ..._presolve.candidates import find_candidates
from ..._runtime.executors import Where
from ..._runtime.job import Job
from ..._runtime.limits import as_gap, check_limits
from ..._runtime.scoreboard import Run, Watch
from ..._solve.choices import MethodLike, choose
from ..._solve.compiling import can_do_without, warm_up
from ..._solve.registry import METHODS
from ..._solve.routes import ROUTER
from ..._solve.solver_options import solver_options_for
from .tasks import Tally, gather, solve_call

CARRY_ITERATIONS = 20


def sweep(
    problem: Problem,
    *,
    p: Iterable[int] | None = None,
    r: Iterable[float | str] | None = None,
    budget: Iterable[float] | None = None,
    cover_radius: Iterable[float | str] | None = None,
    cover_share: Iterable[float | str] | None = None,
    capacity: Iterable[float] | None = None,
    mast_height: Iterable[float | str] | None = None,
    max_hops: Iterable[int] | None = None,
    cover_times: Iterable[int] | None = None,
    min_spacing: Iterable[float | str] | None = None,
    set_back: Iterable[float | str] | None = None,
    method: MethodLike = "auto",
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float | str | None = None,
    seed: int = 0,
    workers: int = 1,
    options: Mapping[str, Any] | None = None,
    executor: Where = None,
    progress: Tally | None = None,
    solver_options: Mapping[str, Any] | None = None,
    verbose: bool = False,
    warm_up: bool = False,
    clock: str = "wall",
    within: Amount | Iterable[Amount] | None = None,
) -> Table:
    """Solve a problem for each value of one setting.

    Args:
        problem: The problem, which supplies all the other settings.
        p: The numbers of sites to try.
        r: The link radii to try.
        budget: The budgets to try.
        cover_radius: The cover radii to try.
        cover_share: The shares of the demand to try covering.
        capacity: The capacities to try. Each value applies to all the sites.
        mast_height: The mast heights to try, for a problem with a terrain.
        max_hops: The hop limits to try.
        cover_times: The numbers of sites to try requiring for each client.
        min_spacing: The spacings to try.
        set_back: The set-backs to try.
        method: The method, as for `solve`.
        time_limit: The time limit for each value, in seconds. Reading and compiling do not count. The default is 3600.
        iterations: Stop a heuristic after this many iterations. With neither limit, it uses its own stopping rule.
        gap: Stop an exact method once its gap is this small, such as 0.01 or "1%". The status is then "feasible".
        seed: The random seed of the heuristics.
        workers: The number of threads for an exact method, or of independent starts for a heuristic.
        options: The method's parameters, by name.
        executor: Where the solves run: a number of local processes (by default one for each core), a Dask
            scheduler's address, or a `concurrent.futures.Executor`.
        progress: A function that is called with the number of finished solves and the total number.
        solver_options: Options for the MIP solver of each formulation, by name.
        verbose: Show each solve's log on the standard error of the process that runs it.
        warm_up: Call your function once before each timed run.
        clock: With "cpu", the time limit and the reported times count processor time.
        within: Also report the share of the demand within each of these distances, such as "10min".

    Returns:
        A table with a row for each value. Its `results` hold the plans.

    Example:
        >>> table = mpif.sweep(mpif.Problem.from_points([(0, 0), (1, 0), (2, 0), (9, 0)]), p=[1, 2, 3])
        >>> [row["objective"] for row in table.rows]
        [10.0, 2.0, 1.0]
    """
    given = {
        "p": p,
        "r": r,
        "budget": budget,
        "cover_radius": cover_radius,
        "cover_share": cover_share,
        "capacity": capacity,
        "mast_height": mast_height,
        "max_hops": max_hops,
        "cover_times": cover_times,
        "min_spacing": min_spacing,
        "set_back": set_back,
    }
    varied = {name: values for name, values in given.items() if values is not None}
    if len(varied) != 1 or not all(isinstance(values, Iterable) for values in varied.values()):
        raise InputError(f"a sweep varies exactly one of {', '.join(given)}; give that one several values")
    ((name, values),) = varied.items()
    check_limits(time_limit, iterations, None, seed, workers)
    changes: list[Any] = [{name: value} for value in values]
    steps = [problem.replace(**change) for change in changes]
    if not steps:
        raise InputError(f"there is nothing to solve; give {name} at least one value")
    choice, breakdown = choose(method), as_breakdown(problem, within, None)
    for step in steps:
        chosen = choice.resolve(step)
        solver_options_for(chosen, chosen.parse_options(options), solver_options)
    limits: dict[str, Any] = {"time_limit": time_limit, "iterations": iterations, "gap": as_gap(gap)}
    limits |= {"seed": seed, "workers": workers, "clock": clock}
    uncompiled = all(can_do_without(choice.resolve(step), step) for step in steps)  # warm starts would compile `search`
    assigned = any(rules_of(step).capacities is not None for step in steps)  # a plan then needs assignments too
    cold = uncompiled or assigned or choice.method.code is not None
    starts = [None] * len(steps) if cold else _carry_plans(steps, seed)
    shared = limits | {"options": options, "solver_options": solver_options, "verbose": verbose, "warm_up": warm_up}
    calls = [solve_call(at, step, choice, warm_start=starts[at], **shared) for at, step in enumerate(steps)]
    done, interrupted = gather(calls, executor, workers, progress)
    results = [with_service(done[at], breakdown) for at in sorted(done)]
    rows = [_row(name, result, before) for result, before in zip(results, [None, *results])]
    labels = [f"{name} = {in_full(row[name], getattr(row[name], 'unit', None))}" for row in rows]
    notes = [f"{label}: {result.message}" for label, result in zip(labels, results) if result.message]
    for larger, smaller, dropped in _dropped_sites(results):
        rows[larger]["dropped"] = dropped
        notes.append(f"The plan for {labels[larger]} drops {some(dropped)} from the smaller one for {labels[smaller]}.")
    if any(row["dropped"] for row in rows):
        notes.append("To build in stages, solve for the final size with --build-order.")
    return Table(tuple(rows), (*problem.warnings, *notes), results=tuple(results), interrupted=interrupted)


def _dropped_sites(results: Sequence[Result]) -> Iterator[tuple[int, int, list[str]]]:
    """Yield the position of each plan that lacks sites of the next smaller one, its position, and the sites."""
    sizes = [len(result.sites) for result in results]
    for at, result in enumerate(results):
        if smaller := [other for other, size in enumerate(sizes) if size < sizes[at]]:
            nearest = max(smaller, key=lambda other: (sizes[other], -abs(other - at)))
            if dropped := sorted(set(results[nearest].sites) - set(result.sites)):
                yield at, nearest, dropped


def _carry_plans(steps: Sequence[Problem], seed: int) -> list[list[str] | None]:
    """Return a warm start for each step, found by a short search from the plan of the step before.

    The full solves then do not depend on each other, and can run in parallel.
    """
    starts: list[list[str] | None] = []
    previous = None
    warm_up(METHODS["search"], steps[0])
    for step in steps:
        run = Run(rules_of(step).kind.sign, float("inf"), None)
        with suppress(Infeasible):
            candidates = find_candidates(step)
            job = Job(
                ROUTER, step, candidates, Watch(run, candidates.sites), Effort(seed, 1, CARRY_ITERATIONS), hint=previous
            )
            ROUTER.run("search", job)
        starts.append(None if run.sites is None else [step.site_ids[site] for site in run.sites])
        previous = previous if run.sites is None else run.sites
    return starts


def _row(name: str, result: Result, before: Result | None) -> dict[str, Any]:
    last = before.objective if before else None
    access, places = access_in(result), places_of(problem_of(result))
    units = units_of_limits(places) | {"mast_height": METRE}
    return {
        name: measure(result.settings[name], units.get(name)),
        "status": result.status,
        "objective": result.objective,
        "change": None if last is None or result.objective is None else result.objective - last,
        "bound": result.bound,
        "covered_percent": result.coverage and 100 * result.coverage.share_by_weight,
        "open": len(result.sites),
        "seconds": result.seconds,
        "sites": list(result.sites),
        "mean_distance": measure(access.mean_distance if access else None, places.unit),
        "worst_distance": measure(access.worst_distance if access else None, places.unit),
        **(shares_within(result.service[0], places.unit) if result.service else {}),
        "dropped": None,
    }
