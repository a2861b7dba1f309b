"""The command `verify`."""

import dataclasses
import json
from pathlib import Path
from typing import Annotated

import typer

from .._core.errors import number
from .arguments import File, Inputs, Json


def verify(
    file: File,
    proof: Annotated[Path, typer.Argument(metavar="PROOF", help="A certificate, as solve --proof writes it.")],
    inputs: Inputs,
    as_json: Json = False,
) -> None:
    """Check a certificate of optimality, of a bound or of infeasibility, without any solver.

    State the problem with the same flags as for solve. No rule is taken from the certificate.
    """
    from .._core.problem import rules_of
    from .._verify.verification import verify
    from .._write.wording import rules
    from . import display

    loaded = inputs.load(file)
    problem = loaded.problem(inputs.settings(loaded))
    display.say(problem.warnings, "warning: ")
    with display.status(as_json):
        found, settings = verify(problem, proof), rules_of(problem).stated
    if as_json:
        print(json.dumps({"format_version": 1, **dataclasses.asdict(found), "settings": settings}))
    else:
        figures = {"objective": found.objective, "bound": found.bound}
        shown = "".join(f", {name} {number(value)}" for name, value in figures.items() if value is not None)
        verdict = f"verified: {found.status}{shown}" if found.verified else "NOT VERIFIED"
        display.show([f"{verdict} ({rules(settings, problem)})", *([f"  {found.message}"] if found.message else [])])
    raise typer.Exit(0 if found.verified else 1)
