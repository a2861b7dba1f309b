"""Heuristics against certified optima."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from .._core.errors import InputError
from .._core.problem import Problem
from .._core.table import Table
from .._solve.executors import Where
from .._solve.registry import METHODS
from .._solve.solve import as_gap, resolve
from .scoring import Entry, label, score
from .suites import published_value
from .tasks import Tally, gather, options_by_method, solve_call, solver_options_by_method


def compare(
    problems: Problem | Iterable[Problem],
    methods: Iterable[str] | None = None,
    seeds: Iterable[int] = range(10),
    *,
    certify: str | None = "auto",
    certify_time_limit: float | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float | str | None = None,
    workers: int = 1,
    options: Mapping[str, Any] | None = None,
    executor: Where = None,
    progress: Tally | None = None,
    solver_options: Mapping[str, Any] | None = None,
    verbose: bool = False,
) -> Table:
    """Run each method on each problem with each seed, and score the runs against the optimum.

    Args:
        problems: One or several.
        methods: By default all the heuristics that take the problems.
        seeds: Each method runs once with each.
        certify: The method that proves the optima. Where it does not finish, or is None, the best published or
            found value stands in, marked as best known.
        certify_time_limit: Seconds for each of those proofs.
        time_limit: Seconds for each run, without reading or compiling. The default is 3600.
        iterations: Stop a heuristic after so many. With neither limit it stops by its own rule.
        gap: Stop each proof, the certifying one too, once its gap is this small: 0.01 or "1%".
        workers: A proof's threads, or a heuristic's independent starts.
        options: The methods' parameters, by name.
        executor: Where the solves run: a number of local processes (by default one for each core), a Dask
            scheduler's address, or a `concurrent.futures.Executor`.
        progress: Is given the number of solves done, and their total.
        solver_options: Passed to the MIP solver of each formulation, by name.
        verbose: Show each solve's log on the standard error of the process that runs it.

    Returns:
        A table with a row for each method. Its `details` are the tables "instances", "runs" and "tests".

    Raises:
        VerificationError: A plan beats a certified optimum.

    Example:
        >>> table = mpif.compare(mpif.read("example:wildfire", p=3), ["search"], seeds=[0, 1])
        >>> table.rows[0]["runs"], table.rows[0]["deviation_percent"]
        (2, 0.0)
    """
    listed = [problems] if isinstance(problems, Problem) else list(problems)
    if methods is None:
        able = (each for each in METHODS.values() if not any(each.objection(problem) for problem in listed))
        methods = [method.name for method in able if not method.proves]
    methods = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    seeds = list(dict.fromkeys(seeds))
    for problem in listed:
        for method in methods:
            resolve(method, problem)
        if certify not in (None, "auto") and not resolve(str(certify), problem).proves:
            raise InputError(f"{certify} proves nothing, so it cannot certify; use exact or a formulation")
    shares, limits = options_by_method(methods, options), {"time_limit": time_limit, "iterations": iterations}
    share, for_solver = as_gap(gap), solver_options_by_method(methods, solver_options)

    named: dict[str, Problem] = {}
    calls = []
    for position, problem in enumerate(listed, 1):
        name = f"{label(problem)} ({position})" if label(problem) in named else label(problem)
        named[name] = problem
        if certify is not None and resolve(certify, problem).proves:
            tag = Entry(name, certify, 0, None, scored=False)
            calls.append(
                solve_call(tag, problem, certify, seed=0, time_limit=certify_time_limit, gap=share, workers=workers)
            )
        calls += [
            solve_call(
                Entry(name, method, seed, None),
                problem,
                method,
                seed=seed,
                workers=workers,
                options=shares[method],
                solver_options=for_solver[method],
                verbose=verbose,
                gap=share if resolve(method, problem).proves else None,
                **limits,
            )
            for method in methods
            for seed in seeds
        ]
    results, interrupted = gather(calls if methods and seeds else [], executor, workers, progress)
    entries = [call.tag._replace(result=results[call.tag]) for call in calls if call.tag in results]
    table = score(entries, {name: published_value(problem) for name, problem in named.items()})
    notes = (f"Interrupted after {len(results)} of {len(calls)} runs.",) if interrupted else ()
    doubts = dict.fromkeys(doubt for problem in listed for doubt in problem.warnings)
    return dataclasses.replace(table, notes=(*doubts, *table.notes, *notes), interrupted=interrupted)
