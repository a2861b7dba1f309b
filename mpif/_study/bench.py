"""A campaign: every case of some suites, by some methods and seeds, resumable."""

import dataclasses
import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from .._core.errors import InputError, quoted
from .._core.files import check_writable
from .._core.problem import Problem, rules_of
from .._core.table import Table
from .._read import Reading, load
from .._read.plans import result_from
from .._read.text import naming
from .._solve.compiling import Part
from .._solve.executors import Call, Where
from .._solve.registry import METHODS, find_method
from .._solve.solve import as_gap, check_limits, resolve, solve
from .._solve.watchdog import Hung
from . import records
from .fetch import cache_folder
from .scoring import Entry, score
from .suites import Case, fingerprint, manifest_path, read_manifest, suite_names
from .tasks import Tally, options_by_method, parts_needed, run_solves, solve_call, solver_options_by_method


@dataclass(frozen=True)
class Campaign:
    suites: Sequence[str]
    record: Path
    methods: Sequence[str] = ("auto",)
    seeds: Sequence[int] = (0,)
    data: Path | None = None
    only: str = ""  # a regular expression that a case's name must match
    time_limit: float | None = None
    iterations: int | None = None
    gap: float | str | None = None
    workers: int = 1
    warm_start: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    verbose: bool = False
    to_reference: bool = False  # stop each run at the case's published value
    retry: bool = False  # run again what crashed or hung


class _Planned(NamedTuple):
    path: Path
    case: Case
    header: records.Record  # all that identifies the run, and its key
    parts: Sequence[Part]  # of the kernels


def run_campaign(campaign: Campaign, where: Where = None, progress: Tally | None = None) -> Table:
    """Do the runs that the record lacks, and score all of them."""
    check_writable(campaign.record)
    recorded, damaged = records.load(campaign.record)
    planned = list(_plan(campaign))
    settled = {key for key, record in recorded.items() if _is_settled(record, campaign.retry)}
    missing = list({run.header["key"]: run for run in planned if run.header["key"] not in settled}.values())
    parts = [part for run in missing for part in run.parts]
    outcomes = run_solves(
        (_call(run, campaign.verbose) for run in missing), where, len(missing), campaign.workers, parts
    )
    interrupted = False
    try:
        for done, (header, outcome) in enumerate(outcomes, 1):
            record = header | _outcome(outcome) | {"finished_at": datetime.now(UTC).isoformat(timespec="seconds")}
            records.append(campaign.record, record)
            recorded[header["key"]] = record
            if progress is not None:
                progress(done, len(missing))
    except KeyboardInterrupt:
        interrupted = True
    return _tabulate(planned, recorded, damaged, interrupted)


def _is_settled(record: records.Record, retry: bool) -> bool:
    never_ran = record.get("error") == "Hung('cancelled')"  # as release 0.1 recorded the runs of a scheduler that died
    return record["outcome"] == "finished" or not (retry or never_ran)


@lru_cache(maxsize=2)
def _file(path: Path, inputs: tuple[tuple[str, str], ...]) -> Any:
    stated = dict(inputs)
    return load(path, reading=Reading(crs=stated.get("crs"), layout=stated.get("layout")))


def _problem(path: Path, case: Case) -> Problem:
    beside = {} if case.terrain is None else {"terrain": case.terrain}
    with naming(path):
        return _file(path, case.inputs).problem({**case.settings, **beside})


def _cases(campaign: Campaign) -> Iterator[tuple[Path, Case]]:
    try:
        wanted = re.compile(campaign.only)
    except re.error as error:
        raise InputError(f"--only {quoted(campaign.only)} is no regular expression ({error}); correct it") from None
    for suite in campaign.suites:
        manifest = manifest_path(suite)
        folder = campaign.data or (cache_folder() if suite in suite_names() else manifest.parent)
        for case in read_manifest(manifest):
            if wanted.search(case.name):
                tiles = [str(_locate(folder, tile, suite)) for tile in case.settings.get("terrain", ())]
                yield _locate(folder, case.file, suite), case._replace(terrain=tiles or None)


def _locate(folder: Path, file: str, suite: str) -> Path:
    if file.startswith("example:"):
        return Path(file)
    for path in (folder / file, folder / file.removesuffix(".gz")):
        if path.is_file():
            return path
    fetch = f", or run 'mpif fetch {suite}'" if suite in suite_names() else ""
    raise InputError(f"{folder / file} is missing; say where the instances are with --data{fetch}")


def _plan(campaign: Campaign) -> Iterator[_Planned]:
    for method in campaign.methods:
        find_method(method)
    if campaign.warm_start not in (None, "none"):
        find_method(str(campaign.warm_start))
    for seed in campaign.seeds:
        check_limits(campaign.time_limit, campaign.iterations, None, seed, campaign.workers)
    options = options_by_method(campaign.methods, campaign.options)
    shared = {name: getattr(campaign, name) for name in ("time_limit", "iterations", "workers", "warm_start")}
    gap, for_solver = as_gap(campaign.gap), solver_options_by_method(campaign.methods, campaign.solver_options)
    cases = list(_cases(campaign))
    if not cases:
        raise InputError(f"no case matches --only {quoted(campaign.only)}; names look like 'pmed/pmed1.txt p=5 r=80'")
    _file.cache_clear()
    for path, case in cases:
        problem = _problem(path, case)
        rules = json.dumps([rules_of(problem).stated, problem.site_ids], sort_keys=True)
        instance_hash = hashlib.sha256((fingerprint(problem) + rules).encode()).hexdigest()[:24]
        target = case.published.value if case.published and campaign.to_reference else None
        for method in campaign.methods:
            proves = resolve(method, problem).proves
            parameters = shared | {"target": target, "options": METHODS[method].parse_options(options[method])}
            if gap and proves:  # left out otherwise, as in the keys of records that were made without it
                parameters["gap"] = gap
            if for_solver[method]:
                parameters["solver_options"] = for_solver[method]
            for seed in campaign.seeds:
                identity = {"instance_hash": instance_hash, "method": method, "seed": seed, "parameters": parameters}
                key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:24]
                yield _Planned(
                    path, case, {"key": key, "instance": case.name} | identity, parts_needed(problem, method)
                )


def _call(run: _Planned, verbose: bool) -> Call:
    header, problem = run.header, _problem(run.path, run.case)
    parameters = dict(header["parameters"])
    if run.case.published and parameters["target"] is not None:  # half a digit more still rounds to it
        parameters["target"] += rules_of(problem).kind.sign * run.case.published.slack / 2
    call = solve_call(header, problem, header["method"], seed=header["seed"], verbose=verbose, **parameters)
    return call._replace(function=_solve_and_describe)


def _solve_and_describe(problem: Problem, method: str, arguments: Mapping[str, Any]) -> records.Record:
    """Runs on the worker, which alone knows its processor. What follows from the plan is left out."""
    result = solve(problem, method, **arguments)
    if rules_of(problem).room is None:
        result = dataclasses.replace(result, assignments={}, loads=(), coverage=None)
    return {"outcome": "finished", "result": result.to_dict()} | records.machine()


def _outcome(outcome: records.Record | BaseException) -> records.Record:
    if isinstance(outcome, BaseException):
        return {"outcome": "hung" if isinstance(outcome, Hung) else "crashed", "error": repr(outcome)}
    return outcome


def _tabulate(
    planned: Sequence[_Planned], recorded: Mapping[str, records.Record], damaged: int, interrupted: bool
) -> Table:
    def entry(name: str, record: records.Record, scored: bool) -> Entry:
        result = result_from(record["result"]) if record["outcome"] == "finished" else None
        return Entry(name, record["method"], record["seed"], result, scored)

    done = [run for run in planned if run.header["key"] in recorded]
    entries = [entry(run.case.name, recorded[run.header["key"]], True) for run in done]
    # Proofs and plans from earlier commands in the same record sharpen the reference values.
    names = {run.header["instance_hash"]: run.case.name for run in done}
    others = (record for record in recorded.values() if str(record.get("instance_hash")) in names)
    entries += [entry(names[record["instance_hash"]], record, False) for record in others]
    published = {run.case.name: run.case.published for run in done}
    table, notes = score(entries, published), []
    if seconds := [each.seconds for each in published.values() if each and each.seconds is not None]:
        figures = f"mean {fmean(seconds):.3g} s and at most {max(seconds):.4g} s over {len(seconds)} instances"
        notes.append(f"Published times, from other machines: {figures}.")
    if failed := [record for run in done if (record := recorded[run.header["key"]])["outcome"] != "finished"]:
        first = f"{failed[0]['method']} on {failed[0]['instance']}: {failed[0].get('error', '')[:200]}"
        notes.append(f"{len(failed)} runs crashed or hung, and --retry repeats them. The first: {first}")
    if damaged:
        notes.append(f"{damaged} torn or damaged lines of the record were passed over.")
    if interrupted:
        notes.append(f"Interrupted after {len(done)} of {len(planned)} runs; the same command resumes.")
    return dataclasses.replace(table, notes=(*table.notes, *notes), interrupted=interrupted)
