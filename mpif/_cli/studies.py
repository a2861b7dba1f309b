"""The commands that make many solves: compare, sweep and bench."""

import dataclasses
import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._core.errors import InputError
from . import arguments as args
from .arguments import Inputs, Limits, Study, flag
from .saving import check_outputs, save_all
from .values import is_series, seed_list, series, whole

if TYPE_CHECKING:
    from .._core.problem import Problem
    from .._core.results.table import Table

MOST_PRINTED_ROWS = 40  # of a supporting table
_LONG_FLAGS = "budget cover_radius cover_share capacity mast_height max_hops cover_times min_spacing set_back"
SWEPT = {"p": "-p", "r": "-r"} | {name: "--" + name.replace("_", "-") for name in _LONG_FLAGS.split()}


def _check_tables(outputs: list[Path] | None, study: Study, inputs: list[str | None]) -> None:
    from .._write import IMAGES, TABLE_WRITERS, TEXT_TABLE_WRITERS

    inputs = [*inputs, *map(str, study.plans or ())]
    check_outputs(outputs, TABLE_WRITERS, inputs)
    check_outputs([study.runs] if study.runs else [], TEXT_TABLE_WRITERS, inputs)
    check_outputs([*filter(None, (study.gap_plot, study.time_to_target))], dict.fromkeys(IMAGES), inputs)


def _finish(table: "Table", as_json: bool, outputs: list[Path] | None, study: Study, title: str | None = None) -> None:
    from .._core.results.table import shown_rows
    from .._core.system.files import write_atomically
    from .._write.sweeps import in_reading_order, is_sweep
    from . import display

    try:
        if as_json:
            print(table.to_json(), end="", flush=True)
        else:
            rows = (in_reading_order(table) if is_sweep(table) else table).rows
            brief = tuple({key: value for key, value in row.items() if key not in ("sites", "dropped")} for row in rows)
            display.show_table(dataclasses.replace(table, rows=brief))
            first = ("methods", "Methods") if study.by == "instance" else ("instances", "Reference values")
            for name, heading in (first, ("tests", "Significance")):
                if name in table.details and 0 < len(shown_rows(table.details[name])) <= MOST_PRINTED_ROWS:
                    display.show_table(table.details[name], heading)
    finally:
        save_all(table, outputs, title)
        save_all(table.details.get("runs"), [study.runs] if study.runs else [])
        for path, chart in ((study.gap_plot, "gap"), (study.time_to_target, "time-to-target")):
            if path is not None:
                from .._write import charts

                write_atomically(path, charts.chart_image(table, chart, path.suffix.lower()[1:]))
    raise typer.Exit(130 if table.interrupted else 0 if any(result.sites for result in table.results) else 1)


def compare(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Instances, or example:pmed.")],
    inputs: Inputs,
    limits: Limits,
    study: Study,
    seeds: args.Seeds = "10",
    certify: Annotated[
        str, flag("--certify", metavar="METHOD|none", help="The method that proves the optima. Default: auto.")
    ] = "auto",
    as_json: args.Json = False,
    outputs: args.TableOutputs = None,
    quiet: args.Quiet = False,
) -> None:
    """Compare heuristics against proven optima.

    By default, every built-in heuristic that supports the problem runs with 10 seeds.

    -p and -r may be lists or ranges, as in -p 5,10 -r 25..80:5. Each file is then solved with every combination.
    """
    from .._study.running.compare import compare
    from . import display

    _check_tables(outputs, study, [name for file in files for name in inputs.files(file)])
    combinations = itertools.product(_values(inputs.p, "-p"), _values(inputs.r, "-r"))
    variants = [dataclasses.replace(inputs, p=p, r=r) for p, r in combinations]
    problems: list[Problem] = []
    for loaded in map(inputs.load, files):
        own = [loaded.problem(variant.settings(loaded)) for variant in variants]
        display.show_reading(own[0], [] if problems else inputs.idle_flags(own[0]), quiet)
        problems += own
    keywords: dict[str, Any] = limits.keywords()
    keywords |= {"programs": study.programs, "plans": study.plans, "warm_start": study.warm_start}
    keywords |= {"certify": certify, "certify_time_limit": study.certify_time_limit}
    keywords |= {"target_gap": study.target_gap, "columns": study.columns}
    with display.status(quiet) as status:
        keywords |= {"by": study.by, "proofs": study.proofs, "executor": limits.where, "progress": status.counting}
        table = compare(problems, study.named_methods, seed_list(seeds), **keywords)
    _finish(table, as_json, outputs, study)


def _values(text: str | None, name: str) -> list[str | None]:
    listed = series(str(text), name) if is_series(text) else []
    return [*dict.fromkeys(listed)] if listed else [text]


def sweep(
    file: args.File,
    inputs: Inputs,
    limits: Limits,
    method: args.MethodName = "auto",
    seed: args.Seed = 0,
    as_json: args.Json = False,
    outputs: args.TableOutputs = None,
    within: args.WithinFlag = None,
    title: args.Title = None,
    quiet: args.Quiet = False,
) -> None:
    """Show how the objective changes as one setting varies.

    Give one of -p, -r, --budget, --cover-radius, --cover-share, --capacity, --mast-height, --max-hops,
    --cover-times, --min-spacing and --set-back a list or a range.
    For example: -p 3..10, -r 2km,5km,8km, --budget 100..500:50, --cover-share 80%..100%:5.
    """
    from .._study.running.sweep import sweep
    from . import display

    varied = [name for name in SWEPT if is_series(getattr(inputs, name))]
    if len(varied) != 1:
        raise InputError(
            f"a sweep varies one of {', '.join(SWEPT.values())}; give exactly one a range, such as -p 3..10"
        )
    name, texts = varied[0], series(getattr(inputs, varied[0]), SWEPT[varied[0]])
    _check_tables(outputs, Study(), [*inputs.files(file)])
    loaded = inputs.load(file)
    problem = loaded.problem(dataclasses.replace(inputs, **{name: texts[0] if texts else None}).settings(loaded))  # type: ignore[arg-type]
    display.show_reading(problem, inputs.idle_flags(problem), quiet)
    with display.status(quiet) as status:
        keywords: dict[str, Any] = limits.keywords() | {name: [whole(text) for text in texts]}
        keywords["within"] = within and series(within, "--within")
        table = sweep(problem, method=method, seed=seed, executor=limits.where, progress=status.counting, **keywords)
    _finish(table, as_json, outputs, Study(), title)


def bench(
    suites: Annotated[
        list[str], typer.Argument(metavar="SUITE...", help="Published suites, or manifests of your own.")
    ],
    limits: Limits,
    study: Study,
    seeds: args.Seeds = "1",
    data: args.Data = None,
    only: Annotated[str, flag("--only", metavar="REGEX", help="Only cases whose name matches.")] = "",
    to_reference: Annotated[bool, flag("--to-reference", help="Stop each run at the reference value.")] = False,
    record: Annotated[
        Path | None, flag("--record", metavar="FILE", help="The record of runs. Default: SUITE.jsonl.")
    ] = None,
    retry: Annotated[
        bool, flag("--retry", help="Repeat runs that crashed or hung, and failed runs of your own code.")
    ] = False,
    rerun_outdated: Annotated[
        bool, flag("--rerun-outdated", help="Repeat the recorded runs that another build of mpif made.")
    ] = False,
    as_json: args.Json = False,
    outputs: args.TableOutputs = None,
    quiet: args.Quiet = False,
) -> None:
    """Run benchmark suites. If you repeat the command, it does only the runs that are still missing.

    The suites are: median-pmed, median-euclid, median-grid, median-kmedian, median-kmedian-large, median-ufllib,
    median-tsplib, median-large, cover-pmed, cover-euclid, cover-cities, field, field-survivable, field-mixed,
    center, set-cover-dominating, set-cover-hard, median-capacitated, site-rules, obnoxious-small, obnoxious-large.
    If -o names a .png, .svg or .pdf file, the performance profile is saved there.
    """
    from .._study.running.bench import Campaign, run_campaign
    from .._study.running.lineup import Shared
    from . import display

    record = record or Path(f"{Path(suites[0]).stem}.jsonl")
    _check_tables(outputs, study, [*suites, str(record)])
    if study.certify_time_limit is not None and study.proofs is None:
        raise InputError("--certify-time-limit has no effect on bench without --proofs; give both or neither")
    campaign = Campaign(
        suites,
        record,
        ["auto"] if study.named_methods is None else study.named_methods,
        seed_list(seeds),
        data,
        only,
        Shared(warm_start=study.warm_start, **limits.keywords()),
        study.programs,
        study.plans or (),
        study.by,
        to_reference,
        retry,
        study.proofs,
        study.certify_time_limit,
        study.target_gap,
        rerun_outdated,
        study.columns,
    )
    with display.status(quiet) as status:
        table = run_campaign(campaign, limits.where, status.counting)
    display.say([] if quiet or not record.exists() else [f"The runs are recorded in {record}."])
    _finish(table, as_json, outputs, study)
