"""The commands on one problem: solve, check and export."""

import json
import os
import signal
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._core.errors import InputError, number
from .arguments import (
    BuildOrder,
    File,
    GroupBy,
    Inputs,
    Json,
    Limits,
    MethodName,
    Outputs,
    Quiet,
    Seed,
    WarmStart,
    WithinFlag,
    flag,
)
from .values import series

if TYPE_CHECKING:
    from .._core.check import Verdict
    from .._core.problem import Problem
    from .._core.results.result import Result
    from .._read.plans import ClaimedPlan

UNVERIFIED = (
    "The plan claims to be optimal, and check has not verified that. "
    "To verify it, write a certificate with mpif solve --proof, and give that to mpif verify."
)


def check_outputs(outputs: list[Path] | None, writers: dict[str, Any], inputs: Iterable[str | None]) -> None:
    from .._write import check_output

    for path in outputs or ():
        check_output(path, writers)
        if _is_among(path, inputs):
            raise InputError(f"{path}: this is an input, which saving would destroy; choose another path")


def _is_among(path: Path, names: Iterable[str | None]) -> bool:
    from .._read.sources import split_layer

    return any(name and os.path.realpath(split_layer(name)[0]) == os.path.realpath(path) for name in names)


def save_all(value: Any, outputs: list[Path] | None) -> None:
    """Save to every path, with JSON first because it is quick. If one path fails, still save the others."""
    from .._write import save

    failures: list[Exception] = []
    for path in sorted(outputs or (), key=lambda path: path.suffix.lower() != ".json"):
        try:
            save(value, path)
        except Exception as error:  # raised below, after the other files are saved
            failures.append(error)
    if failures:
        raise failures[0]


def solve(
    file: File,
    inputs: Inputs,
    limits: Limits,
    method: MethodName = "auto",
    warm_start: WarmStart = None,
    target: Annotated[float | None, flag("--target", metavar="VALUE", help="Stop at a plan this good.")] = None,
    seed: Seed = 0,
    as_json: Json = False,
    outputs: Outputs = None,
    within: WithinFlag = None,
    group_by: GroupBy = None,
    alternatives: Annotated[
        int | None, flag("--alternatives", metavar="N", help="Also list the N next-best plans.")
    ] = None,
    proof: Annotated[
        Path | None, flag("--proof", metavar="FILE", help="Also write a certificate of the bound, for verify.")
    ] = None,
    build_order: BuildOrder = False,
    quiet: Quiet = False,
) -> None:
    """Find a plan, check it, and say how good it is."""
    from .._solve.solve import solve
    from .._write import RESULT_WRITERS
    from .._write.layers import require_a_place_on_earth
    from . import display

    files = inputs.files(file)
    check_outputs(outputs, RESULT_WRITERS, files)
    if proof is not None and _is_among(proof, [*files, warm_start, *map(str, outputs or ())]):
        raise InputError(f"{proof}: the command uses this file for something else; give --proof another path")
    loaded = inputs.load(file)
    problem = loaded.problem(inputs.settings(loaded))
    display.show_reading(problem, inputs.idle_flags(problem), quiet)
    if any(path.suffix.lower() == ".kml" for path in outputs or ()):
        require_a_place_on_earth(problem)
    with display.status(quiet) as status:
        keywords: dict[str, Any] = limits.keywords() | {"warm_start": warm_start, "target": target, "seed": seed}
        keywords |= {
            "within": within and series(within, "--within"),
            "group_by": group_by,
            "alternatives": alternatives,
            "build_order": build_order,
        }
        result = solve(problem, method, progress=status.solving, executor=limits.where, proof=proof, **keywords)
    for signal_number in (signal.SIGINT, signal.SIGTERM):  # do not let a signal interrupt the saving of the plan
        signal.signal(signal_number, signal.SIG_IGN)
    display.say(result.warnings[len(problem.warnings) :], "warning: ")
    try:
        if as_json:
            print(result.to_json(), end="", flush=True)
            display.say([result.message] if result.message and not quiet else [])
        else:
            display.show_result(result, proof)
    finally:  # save the plan even if standard output is a closed pipe
        save_all(result, outputs)
    raise typer.Exit(130 if result.interrupted else 0 if result.sites else 1)


def check(
    file: File,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A JSON result, or a list of site ids.")],
    inputs: Inputs,
    time_limit: Annotated[
        float, flag("--time-limit", metavar="S", help="For assigning clients under capacities. Default: 60.")
    ] = 60.0,
    as_json: Json = False,
    outputs: Outputs = None,
    within: WithinFlag = None,
    group_by: GroupBy = None,
) -> None:
    """Check a plan from any source, and say which rules it breaks.

    If mpif saved the plan, any rule that neither a flag nor FILE states is taken from the plan's file.
    """
    from .._core.results.access import as_breakdown
    from .._core.results.result import with_service
    from .._core.settings import RULES
    from .._read.plans import as_plan, judge
    from .._write import RESULT_WRITERS
    from . import display

    check_outputs(outputs, RESULT_WRITERS, [*inputs.files(file), str(plan)])
    loaded = inputs.load(file)
    given = as_plan(plan, loaded.places, inputs.settings(loaded).get("p", loaded.stated.get("p")))
    inherited = {
        key: value for key, value in (given.settings or {}).items() if key in RULES and not loaded.stated.get(key)
    }
    if any(str(name).startswith(("//", "\\\\")) for name in inherited.get("terrain") or ()) and not inputs.terrain:
        raise InputError(
            f"{plan}: its terrain is on another computer, which mpif opens only if you name it with --terrain"
        )
    stored = inherited.get("constraints", [])
    if not (isinstance(stored, list) and all(isinstance(each, dict) for each in stored)):  # never a path to open
        raise InputError(f"{plan}: its constraints are damaged; save it again, or remove them from its settings")
    problem = loaded.problem(inherited | inputs.settings(loaded))
    display.say(problem.warnings, "warning: ")
    breakdown, result = as_breakdown(problem, within and series(within, "--within"), group_by), None
    with display.status(as_json):
        verdict = judge(problem, given, time_limit)
    if verdict.feasible and (outputs or breakdown):
        from .._solve.conclusion import result_of_plan

        result = with_service(result_of_plan(problem, given, verdict), breakdown)
    _show_verdict(problem, given, verdict, result, as_json)
    if result is not None:
        save_all(result, outputs)
    elif outputs:
        display.say(["Nothing is saved, because the plan breaks the rules. To report on it, leave out those rules."])
    raise typer.Exit(0 if verdict.feasible else 1)


def _show_verdict(
    problem: "Problem", plan: "ClaimedPlan", verdict: "Verdict", result: "Result | None", as_json: bool
) -> None:
    from .._core.problem import rules_of
    from .._write.wording import rules
    from . import display

    notes, settings = [UNVERIFIED] if plan.labels.get("status") == "optimal" else [], rules_of(problem).stated
    if as_json:
        answer: dict[str, Any] = {
            "feasible": verdict.feasible,
            "objective": verdict.objective,
            "violations": verdict.violations,
        }
        answer |= {} if verdict.proved is None else {"proved": verdict.proved, "assignments": verdict.assignments}
        answer |= {"notes": notes} if notes else {}
        answer |= {"service": result.to_dict()["service"]} if result and result.service else {}
        print(json.dumps({"format_version": 1, **answer, "sites": plan.sites, "settings": settings}))
        return
    value = "" if verdict.objective is None else f", objective {number(verdict.objective)}"
    display.show([f"{'feasible' if verdict.feasible else 'FAILED'}{value} ({rules(settings, problem)})"])
    display.show(f"  {violation}" for violation in verdict.violations)
    if verdict.assignments:
        print(f"The plan has no assignments. These are {'proved' if verdict.proved else 'not proved'} the best.")
    display.show(notes)
    if result is not None:
        display.show_further_tables(result)


def export(
    file: File,
    inputs: Inputs,
    output: Annotated[Path, flag("-o", "--output", metavar="OUT.lp|.mps", help="The file to write.")],
    method: Annotated[
        str | None,
        flag("--method", metavar="NAME", help="Default: the first that fits of mpif-2, cpif-2, opm-mip and mip."),
    ] = None,
    cuts: Annotated[bool, flag("--cuts", help="Add the cuts from the flow bound, which remove no plan.")] = False,
) -> None:
    """Write a MIP formulation as an LP or MPS file.

    The variable y(i) is 1 if the site at position i is open. Positions count from 0.
    """
    from .._solve import pyomo_models
    from . import display

    loaded = inputs.load(file)
    problem = loaded.problem(inputs.settings(loaded))
    display.say(problem.warnings, "warning: ")
    pyomo_models.export(problem, method, output, cuts)
