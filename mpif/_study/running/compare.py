"""The function `compare`, which scores heuristics against proven optima."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ..._core.errors import InputError, quoted
from ..._core.problem import Problem, rules_of
from ..._core.results.table import Table
from ..._runtime.executors import Call, Where
from ..._runtime.limits import as_gap
from ..._solve.choices import choose
from ..._solve.registry import METHODS
from ..instances.suites import published_value
from ..scoring.layouts import arranged, checked_columns
from ..scoring.outside_runs import Known, read_outside_runs
from ..scoring.reference_values import Entry, note_on_missing_targets, targets_of
from ..scoring.scores import label, score
from .lineup import Methods, Programs, Shared, all_labels, line_up, note_on_shared_limit
from .references import Certificates
from .tasks import Tally, gather, solve_call, with_target


def compare(
    problems: Problem | Iterable[Problem],
    methods: Methods | None = None,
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
    programs: Programs | None = None,
    plans: Any = None,
    warm_start: Any = None,
    warm_up: bool = False,
    by: str = "method",
    solver_options: Mapping[str, Any] | None = None,
    verbose: bool = False,
    proofs: str | os.PathLike[str] | None = None,
    clock: str = "wall",
    target_gap: float | str | None = None,
    columns: str | Iterable[str] | None = None,
) -> Table:
    """Run each method on each problem with each seed, and score the runs against the optimum.

    Args:
        problems: One problem or several.
        methods: Method names, which may include settings as in "vns:k_max=0.1", or your own functions, as for `solve`.
            Use a mapping to give each a label. The default is all of mpif's heuristics that support the problems.
        seeds: The random seeds. Each method runs once with each seed.
        certify: The method that proves the optima. If it does not finish, or is None or "none", the best value
            that was published or found is used instead, and is marked as best known.
        certify_time_limit: The time limit for each of those proofs, in seconds.
        time_limit: The time limit for each run, in seconds. Reading and compiling do not count. The default is 3600,
            or 60 for your own code.
        iterations: Stop a heuristic after this many iterations. With neither limit, it uses its own stopping rule.
        gap: Stop each exact method, including `certify`, once its relative gap is this small, such as 0.01 or "1%".
        workers: The number of threads for an exact method, or of independent starts for a heuristic.
        options: The methods' parameters, by name.
        executor: Where the solves run: a number of local processes (by default one for each core), a Dask
            scheduler's address, or a `concurrent.futures.Executor`.
        progress: A function that is called with the number of finished solves and the total number.
        programs: Your executables: a command for each label. `{matrix}`, `{file}`, `{p}`, `{r}`, `{seed}` and
            `{time_limit}` are filled in, and each line that a program prints is a plan.
        plans: Runs that were made elsewhere: a path or a data frame, or a list of them, with the columns `method`,
            `seed`, `sites` and `seconds`, and `instance` if there are several problems.
        warm_start: The warm start, as for `solve`, of mpif's methods and of your functions that take one.
        warm_up: Call your functions and programs once before each timed run.
        by: "method" for a row for each method, or "instance" for a row for each problem.
        solver_options: Options for the MIP solver of each formulation, by name.
        verbose: Show each solve's log on the standard error of the process that runs it.
        proofs: A folder in which to keep a certificate for each optimum. The values that they prove are marked as
            verified. A certificate that is already there is verified again, and saves the solve.
        clock: With "cpu", the time limits and the reported times count processor time, with threads and children.
        target_gap: Stop each run once it is this close to the reference value, such as "0.5%". The times to target use
            the same mark.
        columns: The keys of the columns to keep. With `by="instance"`, a key such as "seconds" is for every method.

    Returns:
        A table. Its `details` are the tables "instances", "runs", "tests" and "convergence". With `by="instance"`,
        they also include "methods", which has a row for each method.

    Raises:
        VerificationError: A plan beats a certified optimum.

    Example:
        >>> table = mpif.compare(mpif.read("example:wildfire", p=3), ["search"], seeds=[0, 1])
        >>> table.rows[0]["runs"], table.rows[0]["deviation_percent"]
        (2, 0.0)
    """
    named = _by_name([problems] if isinstance(problems, Problem) else problems)
    share = as_gap(target_gap, "the target gap")
    certify = None if certify == "none" else certify
    if methods is None:
        able = (each for each in METHODS.values() if not any(map(each.objection, named.values())))
        methods = [method.name for method in able if not method.proves]
    shared = Shared(time_limit, iterations, gap, workers, warm_start, options, solver_options, warm_up, verbose, clock)
    entrants, seeds = line_up(methods, programs, shared), list(dict.fromkeys(seeds))
    loaders = {name: partial(named.__getitem__, name) for name in named}
    known = [Known(name, problem.name, rules_of(problem).stated, loaders[name]) for name, problem in named.items()]
    outside, remarks = read_outside_runs(plans, known)
    keys = checked_columns(by, columns, all_labels(entrants, outside))
    if not named or not ((entrants and seeds) or outside):
        raise InputError("there is nothing to solve; give at least one problem, method and seed")

    if proofs is not None and certify not in ("auto", "exact"):
        raise InputError("only the method exact writes certificates; with --proofs, leave out --certify")
    certificates = None if proofs is None else Certificates(Path(proofs), loaders)

    published = {name: published_value(problem) for name, problem in named.items()}
    proving, runs, prover = list[Call](), list[Call](), None if certificates else certify
    for name, problem in named.items():
        proving += _certifying(name, problem, prover, certify_time_limit, shared)
        for entrant in entrants:
            choice, keywords = entrant.choice, entrant.keywords(problem)
            tags = (Entry(name, choice.label, seed, None) for seed in seeds)
            runs += [solve_call(tag, problem, choice, seed=tag.seed, **keywords) for tag in tags]
    solves = _Solves(executor, workers, progress, len(proving) + len(runs))
    solves.run([*proving, *runs] if target_gap is None else proving)  # a target has to wait for its reference value
    if certificates is not None and not solves.interrupted:
        solves.interrupted = certificates.complete(shared.for_proofs(certify_time_limit), executor, progress)
    certified = certificates.entries() if certificates else []
    if target_gap is not None and not solves.interrupted:
        signs = {name: rules_of(problem).kind.sign for name, problem in named.items()}
        targets = targets_of([*solves.entries, *certified], published, share, signs)
        solves.run([with_target(call, targets[call.tag.instance]) for call in runs])
        remarks += note_on_missing_targets(targets)
    table = score([*solves.entries, *certified, *outside], published, time_limit, share)
    interrupted = solves.interrupted
    remarks += note_on_shared_limit(entrants, table.rows)
    remarks += [f"Interrupted after {len(solves.entries)} of {solves.total} runs."] * interrupted
    doubts = dict.fromkeys(doubt for problem in named.values() for doubt in problem.warnings)
    notes = (*doubts, *table.notes, *remarks)
    return arranged(dataclasses.replace(table, notes=notes, interrupted=interrupted), by, keys)


@dataclasses.dataclass
class _Solves:
    """The solves of one comparison, which may run in several batches."""

    where: Where
    workers: int
    progress: Tally | None
    total: int
    entries: list[Entry] = dataclasses.field(default_factory=list)
    interrupted: bool = False

    def run(self, calls: list[Call]) -> None:
        if calls:
            results, self.interrupted = gather(calls, self.where, self.workers, self._count)
            self.entries += [call.tag._replace(result=results[call.tag]) for call in calls if call.tag in results]

    def _count(self, done: int, _: int) -> None:
        if self.progress is not None:
            self.progress(len(self.entries) + done, self.total)


def _by_name(problems: Iterable[Problem]) -> dict[str, Problem]:
    named: dict[str, Problem] = {}
    for position, problem in enumerate(problems, 1):
        if not isinstance(problem, Problem):
            raise InputError(f"expected a Problem, not {quoted(problem)}; make one with mpif.read")
        named[f"{label(problem)} ({position})" if label(problem) in named else label(problem)] = problem
    return named


def _certifying(name: str, problem: Problem, method: str | None, seconds: float | None, shared: Shared) -> list[Call]:
    """Return the call that proves the optimum. The list is empty if `method` is None, or `auto` would try no proof."""
    if method is None:
        return []
    choice = choose(method)
    if choice.resolve(problem).proves:
        tag = Entry(name, choice.label, 0, None, scored=False)
        return [solve_call(tag, problem, choice, **shared.for_proofs(seconds))]
    if not choice.is_auto:
        raise InputError(f"{method} proves nothing, so it cannot certify; use exact or a formulation")
    return []
