"""Solves as calls that can run in another process."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from .._core.errors import InputError
from .._core.problem import Problem, rules_of
from .._core.result import Result
from .._solve.compiling import Part, can_do_without, compile_side_by_side, is_cached, parts_of
from .._solve.executors import Call, Where, cores, open_pool
from .._solve.registry import METHODS, default_warm_start
from .._solve.solve import DEFAULT_TIME_LIMIT, check_limits, resolve, solve
from .._solve.solver_options import solver_options_for

STARTUP_SECONDS = 120  # allowed on top of a solve's time limit, for a process to start and compile

Tally = Callable[[int, int], None]  # is told how many solves are done, of how many


def _solve(problem: Problem, method: str, arguments: Mapping[str, Any]) -> Result:
    return dataclasses.replace(solve(problem, method, **arguments), problem=None)  # it need not travel back


def solve_call(tag: Any, problem: Problem, method: str, **arguments: Any) -> Call:
    seconds = 1.1 * (arguments.get("time_limit") or DEFAULT_TIME_LIMIT) + STARTUP_SECONDS
    return Call(tag, _solve, (problem, method, arguments), seconds)


def options_by_method(methods: Sequence[str], options: Mapping[str, Any] | None) -> dict[str, dict[str, Any]]:
    """Give each option to the methods that have it. An option that none has is an error."""
    shares: dict[str, dict[str, Any]] = {method: {} for method in methods}
    for name, value in (options or {}).items():
        for method in [method for method in methods if name in METHODS[method].options] or methods:
            shares[method][name] = METHODS[method].parse_options({name: value})[name]
    return shares


def solver_options_by_method(methods: Sequence[str], given: Mapping[str, Any] | None) -> dict[str, dict[str, Any]]:
    """The formulations get them. If there is none, that is an error."""
    takers = [method for method in methods if METHODS[method].family == "formulation"] or methods
    return {method: solver_options_for(METHODS[method], {}, given) if method in takers else {} for method in methods}


def parts_needed(problem: Problem, name: str) -> list[Part]:
    """The kernels that a solve by this method, from its default start, will want."""
    method, kind = resolve(name, problem), rules_of(problem).kind
    if can_do_without(method, problem):
        return []
    opener = default_warm_start(method, problem)
    return parts_of(method, kind) + (parts_of(opener, kind) if opener else [])


def run_solves(
    calls: Iterable[Call], where: Where, count: int, workers: int, parts: Iterable[Part]
) -> Iterator[tuple[Any, Any]]:
    """Local processes share the cores, and first share out the compiling of the parts that the calls need."""
    if where is None:
        where = max(1, min(count, cores() // workers))
    with open_pool(where) as pool:
        missing = [part for part in dict.fromkeys(parts) if not is_cached(part)] if isinstance(where, int) else []
        if missing:
            compile_side_by_side(missing, pool)
        yield from pool.run(calls)


def gather(calls: Sequence[Call], where: Where, workers: int, tally: Tally | None) -> tuple[dict[Any, Result], bool]:
    """The results by tag, and whether Ctrl-C cut them short."""
    for _, _, arguments in (call.arguments for call in calls):
        check_limits(arguments.get("time_limit"), arguments.get("iterations"), None, arguments["seed"], workers)
    if not calls:
        raise InputError("there is nothing to solve; give at least one problem, method and seed")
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
