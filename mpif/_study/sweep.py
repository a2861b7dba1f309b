"""What one more site buys, and what a shorter range costs."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from mpif_heuristics.instance import Effort

from .._core.errors import InputError
from .._core.problem import Problem, rules_of
from .._core.result import Result
from .._core.table import Row, Table
from .._solve.candidates import Infeasible, find_candidates
from .._solve.engines import run_method
from .._solve.executors import Where
from .._solve.job import Job
from .._solve.registry import METHODS
from .._solve.scoreboard import Run, Watch
from .._solve.solve import as_gap, check_limits, resolve
from .tasks import Tally, gather, solve_call

CARRY_ITERATIONS = 20


def sweep(
    problem: Problem,
    *,
    p: Iterable[int] | None = None,
    r: Iterable[float | str] | None = None,
    budget: Iterable[float] | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float | str | None = None,
    seed: int = 0,
    workers: int = 1,
    options: Mapping[str, Any] | None = None,
    executor: Where = None,
    progress: Tally | None = None,
) -> Table:
    """Solve the problem for each value of one of `p`, `r` and `budget`. The limits apply to each step."""
    varied = {name: values for name, values in {"p": p, "r": r, "budget": budget}.items() if values is not None}
    if len(varied) != 1 or not all(isinstance(values, Iterable) for values in varied.values()):
        raise InputError("a sweep varies exactly one of p, r and the budget; give that one several values")
    ((name, values),) = varied.items()
    check_limits(time_limit, iterations, None, seed, workers)
    steps = [problem.replace(**{name: value}) for value in values]
    for step in steps:
        resolve(method, step).parse_options(options)
    limits = {"time_limit": time_limit, "iterations": iterations, "gap": as_gap(gap), "seed": seed, "workers": workers}
    starts = _carry_plans(steps, seed)
    calls = [
        solve_call(at, step, method, warm_start=starts[at], options=options, **limits) for at, step in enumerate(steps)
    ]
    done, interrupted = gather(calls, executor, workers, progress)
    results = [done[at] for at in sorted(done)]
    rows = tuple(_row(name, result, before) for result, before in zip(results, [None, *results]))
    notes = tuple(f"{name} = {row[name]:g}: {each.message}" for row, each in zip(rows, results) if each.message)
    return Table(rows, notes, results=tuple(results), interrupted=interrupted)


def _carry_plans(steps: Sequence[Problem], seed: int) -> list[list[str] | None]:
    """A warm start for each step, adapted from the step before. The steps can then run side by side."""
    starts: list[list[str] | None] = []
    previous = None
    for step in steps:
        run = Run(rules_of(step).kind.sign, float("inf"), None)
        with suppress(Infeasible):
            candidates = find_candidates(step)
            job = Job(step, candidates, Watch(run, candidates.sites), Effort(seed, 1, CARRY_ITERATIONS), hint=previous)
            run_method(METHODS["search"], job)
        starts.append(None if run.sites is None else [step.site_ids[site] for site in run.sites])
        previous = previous if run.sites is None else run.sites
    return starts


def _row(name: str, result: Result, before: Result | None) -> Row:
    last = before.objective if before else None
    return {
        name: result.settings[name],
        "status": result.status,
        "objective": result.objective,
        "change": None if last is None or result.objective is None else result.objective - last,
        "bound": result.bound,
        "covered_percent": result.coverage and 100 * result.coverage.share_by_weight,
        "open": len(result.sites),
        "seconds": result.seconds,
        "sites": list(result.sites),
    }
