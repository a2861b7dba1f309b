"""The commands on one problem: solve and export."""

import signal
from pathlib import Path
from typing import Annotated, Any

import typer

from .._core.errors import InputError
from .arguments import (
    Answers,
    File,
    Inputs,
    Json,
    Limits,
    MethodName,
    Quiet,
    Seed,
    WarmStart,
    flag,
)
from .saving import check_coordinates, check_result_outputs, is_among, save_result


def solve(
    file: File,
    inputs: Inputs,
    limits: Limits,
    answers: Answers,
    method: MethodName = "auto",
    warm_start: WarmStart = None,
    target: Annotated[float | None, flag("--target", metavar="VALUE", help="Stop at a plan this good.")] = None,
    seed: Seed = 0,
    as_json: Json = False,
    alternatives: Annotated[
        int | None, flag("--alternatives", metavar="N", help="Also list the N next-best plans.")
    ] = None,
    proof: Annotated[
        Path | None, flag("--proof", metavar="FILE", help="Also write a certificate of the bound, for verify.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Find a plan, check it, and say how good it is."""
    from .._solve.solve import solve
    from . import display

    files = inputs.files(file)
    check_result_outputs(answers, files)
    if proof is not None and is_among(proof, [*files, warm_start, *map(str, answers.paths)]):
        raise InputError(f"{proof}: the command uses this file for something else; give --proof another path")
    loaded = inputs.load(file)
    problem = loaded.problem(inputs.settings(loaded))
    display.show_reading(problem, inputs.idle_flags(problem), quiet)
    check_coordinates(answers, problem)
    with display.status(quiet) as status:
        keywords: dict[str, Any] = limits.keywords() | {"warm_start": warm_start, "target": target, "seed": seed}
        keywords |= {"within": answers.limits, "group_by": answers.group_by, "build_order": answers.build_order}
        keywords["alternatives"] = alternatives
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
        save_result(result, answers)
    raise typer.Exit(130 if result.interrupted else 0 if result.sites else 1)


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
