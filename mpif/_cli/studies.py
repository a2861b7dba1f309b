"""The commands that make many solves: compare, sweep and bench."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._core.errors import InputError
from . import arguments as args
from .arguments import Inputs, Limits, flag
from .single import check_outputs, save_all

if TYPE_CHECKING:
    from .._core.table import Table

SWEPT = {"p": "-p", "r": "-r"} | {
    name: "--" + name.replace("_", "-") for name in ("budget", "cover_radius", "cover_share", "capacity", "mast_height")
}

Runs = Annotated[Path | None, flag("--runs", metavar="OUT", help="Also save the table of single runs.")]


def _check_tables(outputs: list[Path] | None, runs: Path | None, inputs: list[str | None]) -> None:
    from .._write import TABLE_WRITERS

    check_outputs(outputs, TABLE_WRITERS, inputs)
    texts = {ending: writer for ending, writer in TABLE_WRITERS.items() if ending not in (".png", ".svg")}
    check_outputs([runs] if runs else [], texts, inputs)


def _finish(table: "Table", as_json: bool, outputs: list[Path] | None, runs: Path | None = None) -> None:
    from . import display

    try:
        if as_json:
            print(table.to_json(), end="", flush=True)
        else:
            brief = tuple({key: value for key, value in row.items() if key != "sites"} for row in table.rows)
            display.show_table(dataclasses.replace(table, rows=brief))
            for name, title in (("instances", "Reference values"), ("tests", "Significance")):
                if name in table.details and 0 < len(table.details[name].rows) <= 40:
                    display.show_table(table.details[name], title)
    finally:
        save_all(table, outputs)
        save_all(table.details.get("runs"), [runs] if runs else [])
    raise typer.Exit(130 if table.interrupted else 0 if any(result.sites for result in table.results) else 1)


def compare(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Instances, or example:wildfire.")],
    inputs: Inputs,
    limits: Limits,
    methods: args.MethodNames = None,
    seeds: args.Seeds = "10",
    certify: Annotated[
        str, flag("--certify", metavar="METHOD|none", help="What proves the optima. Default: auto.")
    ] = "auto",
    certify_time_limit: Annotated[
        float | None, flag("--certify-time-limit", metavar="S", help="For each proof.")
    ] = None,
    as_json: args.Json = False,
    outputs: args.Tables = None,
    runs: Runs = None,
    quiet: args.Quiet = False,
) -> None:
    """Run heuristics against certified optima. By default all that fit, with 10 seeds."""
    from .._study.compare import compare
    from . import display

    _check_tables(outputs, runs, [*files, inputs.sites, inputs.distances, inputs.links])
    problems = [loaded.problem(inputs.settings(loaded)) for loaded in map(inputs.load, files)]
    for problem in problems:
        display.show_reading(problem, inputs.idle_flags(problem) if problem is problems[0] else [], quiet)
    proof: dict[str, Any] = {
        "certify": None if certify == "none" else certify,
        "certify_time_limit": certify_time_limit,
    }
    with display.status(quiet) as status:
        keywords: dict[str, Any] = limits.keywords() | proof | {"executor": limits.where, "progress": status.counting}
        table = compare(problems, args.words(methods) or None, args.seed_list(seeds), **keywords)
    _finish(table, as_json, outputs, runs)


def sweep(
    file: args.File,
    inputs: Inputs,
    limits: Limits,
    method: args.MethodName = "auto",
    seed: args.Seed = 0,
    as_json: args.Json = False,
    outputs: args.Tables = None,
    quiet: args.Quiet = False,
) -> None:
    """The objective as one setting varies.

    Give one of -p, -r, --budget, --cover-radius, --cover-share, --capacity and --mast-height a list or a range:
    -p 3..10, -r 2km,5km,8km, --budget 100..500:50, --cover-share 80%..100%:5.
    """
    from .._study.sweep import sweep
    from . import display

    varied = [name for name in SWEPT if args.is_series(getattr(inputs, name))]
    if len(varied) != 1:
        raise InputError(
            f"a sweep varies one of {', '.join(SWEPT.values())}; give exactly one a range, such as -p 3..10"
        )
    name, texts = varied[0], args.series(getattr(inputs, varied[0]), varied[0])
    _check_tables(outputs, None, [file, inputs.sites, inputs.distances, inputs.links])
    loaded = inputs.load(file)
    problem = loaded.problem(dataclasses.replace(inputs, **{name: texts[0] if texts else None}).settings(loaded))  # type: ignore[arg-type]
    display.show_reading(problem, inputs.idle_flags(problem), quiet)
    with display.status(quiet) as status:
        keywords: dict[str, Any] = limits.keywords() | {name: [args.whole(text) for text in texts]}
        table = sweep(problem, method=method, seed=seed, executor=limits.where, progress=status.counting, **keywords)
    _finish(table, as_json, outputs)


def bench(
    suites: Annotated[
        list[str], typer.Argument(metavar="SUITE...", help="Published suites, or manifests of your own.")
    ],
    limits: Limits,
    methods: args.MethodNames = None,
    seeds: args.Seeds = "1",
    data: args.Data = None,
    only: Annotated[str, flag("--only", metavar="REGEX", help="Only cases whose name matches.")] = "",
    warm_start: Annotated[str | None, flag("--warm-start", metavar="METHOD|none", help="As for solve.")] = None,
    to_reference: Annotated[bool, flag("--to-reference", help="Stop each run at the published value.")] = False,
    record: Annotated[
        Path | None, flag("--record", metavar="FILE", help="The record of runs. Default: SUITE.jsonl.")
    ] = None,
    retry: Annotated[bool, flag("--retry", help="Repeat the runs that crashed or hung.")] = False,
    as_json: args.Json = False,
    outputs: args.Tables = None,
    runs: Runs = None,
    time_to_target: Annotated[
        Path | None, flag("--time-to-target", metavar="OUT", help="Save that plot, as .png or .svg.")
    ] = None,
    quiet: args.Quiet = False,
) -> None:
    """Run whole suites. The same command again does only what is missing.

    The suites: median-pmed, median-euclid, median-grid, median-kmedian, median-ufllib, median-tsplib, median-large,
    cover-pmed, cover-euclid, cover-cities, field, field-survivable, center,
    set-cover-dominating, median-capacitated, obnoxious-small, obnoxious-large.
    An image given to -o is the performance profile.
    """
    from .._core.files import write_atomically
    from .._study.bench import Campaign, run_campaign
    from .._write import charts, check_output
    from . import display

    record = record or Path(f"{Path(suites[0]).stem}.jsonl")
    _check_tables(outputs, runs, [*suites, str(record)])
    plots = {f".{form}": lambda table, form=form: charts.time_to_target_image(table, form) for form in ("png", "svg")}
    draw = time_to_target and check_output(time_to_target, plots)  # type: ignore[arg-type]
    chosen = list(dict.fromkeys(args.words(methods))) or ["auto"]
    rest: dict[str, Any] = {"warm_start": warm_start, "to_reference": to_reference, "retry": retry}
    campaign = Campaign(suites, record, chosen, args.seed_list(seeds), data, only, **limits.keywords(), **rest)
    with display.status(quiet) as status:
        table = run_campaign(campaign, limits.where, status.counting)
    display.say([] if quiet else [f"The runs are recorded in {record}."])
    if time_to_target and draw:
        write_atomically(time_to_target, draw(table))
    _finish(table, as_json, outputs, runs)
