"""Check a command's output paths before it starts, and save to all of them at its end."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core.errors import InputError
from .arguments import Answers

if TYPE_CHECKING:
    from .._core.problem import Problem
    from .._core.results.result import Result


def check_outputs(outputs: list[Path] | None, writers: dict[str, Any], inputs: Iterable[str | None]) -> None:
    from .._write import check_output

    for path in outputs or ():
        check_output(path, writers)
        if is_among(path, inputs):
            raise InputError(f"{path}: this is an input, which saving would destroy; choose another path")


def is_among(path: Path, names: Iterable[str | None]) -> bool:
    from .._read.sources import split_layer

    return any(name and os.path.realpath(split_layer(name)[0]) == os.path.realpath(path) for name in names)


def save_all(value: Any, outputs: list[Path] | None, title: str | None = None, sites_only: bool = False) -> None:
    """Save to every path, with JSON first because it is quick. If one path fails, still save the others."""
    from .._write import save

    failures: list[Exception] = []
    for path in sorted(outputs or (), key=lambda path: path.suffix.lower() != ".json"):
        try:
            save(value, path, title=title, sites_only=sites_only)
        except Exception as error:  # raised below, after the other files are saved
            failures.append(error)
    if failures:
        raise failures[0]


def check_result_outputs(answers: Answers, inputs: Sequence[str | None]) -> None:
    from .._write import RESULT_WRITERS, SITE_WRITERS

    check_outputs(answers.outputs, RESULT_WRITERS, inputs)
    check_outputs(answers.save_sites, SITE_WRITERS, inputs)
    for path in answers.save_sites or ():
        if is_among(path, map(str, answers.outputs or ())):
            raise InputError(f"{path}: -o saves to this file too; give --save-sites another path")


def check_coordinates(answers: Answers, problem: "Problem") -> None:
    from .._write.waypoints import require_a_place_on_earth

    if any(path.suffix.lower() in (".kml", ".gpx") for path in answers.paths):
        require_a_place_on_earth(problem)


def save_result(result: "Result", answers: Answers) -> None:
    try:
        save_all(result, answers.outputs, answers.title)
    finally:
        save_all(result, answers.save_sites, answers.title, sites_only=True)
