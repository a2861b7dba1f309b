"""Wrap solves as calls that can run in another process."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from ..._core.problem import Problem
from ..._core.results.result import Result
from ..._runtime import policy
from ..._runtime.executors import Call, Where, cores, open_pool
from ..._runtime.limits import check_clock, check_limits
from ..._solve.choices import Choice, choose
from ..._solve.compiling import can_do_without, compile_side_by_side, is_cached, parts_of
from ..._solve.registry import default_warm_start
from ..._solve.solve import solve_only

STARTUP_SECONDS = 120  # allowed on top of a solve's time limit, for a process to start and compile

Tally = Callable[[int, int], None]  # is called with the number of finished solves and the total number


def _solve(problem: Problem, choice: Choice, arguments: Mapping[str, Any]) -> Result:
    return dataclasses.replace(solve_only(problem, choice, **arguments), problem=None)  # the caller has the problem


def solve_call(tag: Any, problem: Problem, method: str | Choice, **arguments: Any) -> Call:
    choice = choose(method)
    limit = {**arguments, **choice.settings}.get("time_limit") or policy.DEFAULT_TIME_LIMIT
    limit *= policy.CPU_CLOCK_PATIENCE if arguments.get("clock") == "cpu" else 1
    return Call(tag, _solve, (problem, choice, arguments), 1.1 * limit + STARTUP_SECONDS)


def with_target(call: Call, target: float | None) -> Call:
    problem, choice, arguments = call.arguments
    return call._replace(arguments=(problem, choice, arguments | {"target": target}))


def parts_needed(problem: Problem, choice: Choice) -> list[str]:
    """Return the groups of numba kernels that this method and its default warm start need for this problem."""
    method = choice.resolve(problem)
    if can_do_without(method, problem):
        return []
    opener = default_warm_start(method, problem)
    return [*parts_of(method, problem), *(parts_of(opener, problem) if opener else ())]


def run_solves(
    calls: Iterable[Call], where: Where, count: int, workers: int, parts: Iterable[str]
) -> Iterator[tuple[Any, Any]]:
    """Run the calls, and yield the tag and the outcome of each.

    By default the cores are divided among local processes, with `workers` cores for each. Local processes first
    compile, in parallel, the groups of kernels in `parts` that are not yet cached.
    """
    if where is None:
        where = max(1, min(count, cores() // workers))
    with open_pool(where) as pool:
        missing = [part for part in dict.fromkeys(parts) if not is_cached(part)] if isinstance(where, int) else []
        if missing:
            compile_side_by_side(missing, pool)
        yield from pool.run(calls)


def gather(calls: Sequence[Call], where: Where, workers: int, tally: Tally | None) -> tuple[dict[Any, Result], bool]:
    """Run the calls. Return the results by tag, and whether Ctrl-C stopped them early."""
    for _, _, arguments in (call.arguments for call in calls):
        check_limits(arguments.get("time_limit"), arguments.get("iterations"), None, arguments["seed"], workers)
        check_clock(arguments.get("clock", "wall"))
    results, problems = {}, {call.tag: call.arguments[0] for call in calls}
    parts = [part for call in calls for part in parts_needed(*call.arguments[:2])]
    try:
        for tag, outcome in run_solves(calls, where, len(calls), workers, parts):
            if isinstance(outcome, BaseException):
                raise outcome
            results[tag] = dataclasses.replace(outcome, problem=problems[tag])
            if tally is not None:
                tally(len(results), len(calls))
    except KeyboardInterrupt:
        return results, True
    return results, False
