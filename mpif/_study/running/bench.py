"""Benchmark campaigns: solve every instance of some suites with several methods and seeds. A campaign can resume."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..._core.errors import InputError, quoted
from ..._core.problem import Problem, rules_of
from ..._core.results.table import Table
from ..._core.system.files import check_writable
from ..._read.plans import result_from
from ..._runtime.executors import Call, Where
from ..._runtime.limits import as_gap, check_limits
from ..._runtime.watchdog import Hung
from ..._solve.choices import Choice
from ..._solve.registry import find_method
from ..._solve.solve import solve_only
from ..instances.cases import cases_of, problem_in
from ..instances.suites import Case, fingerprint, notes_on_published_times
from ..scoring.layouts import arranged, checked_columns
from ..scoring.outside_runs import Known, read_outside_runs
from ..scoring.reference_values import Entry, note_on_missing_targets, targets_of
from ..scoring.scores import score
from . import records
from .lineup import Entrant, Programs, Shared, all_labels, line_up, note_on_shared_limit
from .references import Certificates
from .reuse import Reuse
from .tasks import Tally, parts_needed, run_solves, solve_call

_USUAL_END = "stop_after", "search"  # the first records have no such option, and must still match


@dataclass(frozen=True)
class Campaign:
    suites: Sequence[str]
    record: Path
    methods: Sequence[str] = ("auto",)
    seeds: Sequence[int] = (0,)
    data: Path | None = None
    only: str = ""  # a regular expression that a case's name must match
    shared: Shared = field(default_factory=Shared)
    programs: Programs | None = None
    plans: Sequence[Path] = ()  # tables of runs that were made elsewhere; they are scored, but not recorded
    by: str = "method"
    to_reference: bool = False  # stop each run at the case's reference value
    retry: bool = False  # repeat the runs that crashed or hung, or in which a user's code gave no plan
    proofs: Path | None = None  # the folder for the certificates of the reference values
    certify_time_limit: float | None = None
    target_gap: float | str | None = None  # stop each run this close to the reference value
    rerun_outdated: bool = False
    columns: str | None = None


class _Planned(NamedTuple):
    path: Path
    case: Case
    entrant: Entrant
    header: records.RunRecord  # all that identifies the run, and its key
    parts: Sequence[str]  # the groups of numba kernels that the run needs
    sign: int


def run_campaign(campaign: Campaign, where: Where = None, progress: Tally | None = None) -> Table:
    """Do the runs that are not yet in the record file, and then score all the runs."""
    share = as_gap(campaign.target_gap, "the target gap")
    check_writable(campaign.record)
    recorded, damaged = records.load(campaign.record)
    entrants, cases = _entrants(campaign), list(cases_of(campaign.suites, campaign.data, campaign.only))
    if not cases:
        raise InputError(f"no case matches --only {quoted(campaign.only)}; names look like 'pmed/pmed1.txt p=5 r=80'")
    hashes, planned = _plan(campaign, entrants, cases)
    known = [Known(case.name, case.file, case.settings, partial(problem_in, path, case)) for path, case in cases]
    outside, notes = read_outside_runs(campaign.plans, list({each.name: each for each in known}.values()))
    keys = checked_columns(campaign.by, campaign.columns, all_labels(entrants, outside))
    loaders = {case.name: partial(problem_in, path, case) for path, case in cases}
    certificates = None if campaign.proofs is None else Certificates(campaign.proofs, loaders)
    limits = campaign.shared.for_proofs(campaign.certify_time_limit)
    interrupted = bool(certificates and certificates.complete(limits, where, progress))
    certified = certificates.entries() if certificates else []
    published, names = {case.name: case.published for _, case in cases}, {mark: name for name, mark in hashes.items()}

    def in_the_record() -> list[Entry]:
        """Proofs and plans from earlier commands in the same record improve the reference values."""
        own = (record for record in recorded.values() if str(record.get("instance_hash")) in names)
        return [_entry(names[record["instance_hash"]], record, None) for record in own]

    signs = {run.case.name: run.sign for run in planned}
    targets = targets_of([], published, 0.0, signs) if campaign.to_reference else {}
    if campaign.target_gap is not None:
        proved = [entry for entry in in_the_record() if entry.result and entry.result.status == "optimal"]
        targets = targets_of([*certified, *proved], published, share, signs)
        notes += note_on_missing_targets(targets)
    missing = _missing(campaign, planned, recorded, targets, notes)
    interrupted = interrupted or _run(campaign, missing, targets, recorded, where, progress)

    done = [run for run in planned if run.header["key"] in recorded]
    entries = [_entry(run.case.name, recorded[run.header["key"]], run.header["method"]) for run in done] + outside
    scored = {entry.instance for entry in entries}
    entries += [entry for entry in in_the_record() if entry.instance in scored] + certified
    published = {name: value for name, value in published.items() if name in scored}
    table = score(entries, published, campaign.shared.time_limit, share)
    notes += [*note_on_shared_limit(entrants, table.rows), *notes_on_published_times(published.values())]
    if failed := sum(recorded[run.header["key"]]["outcome"] != "finished" for run in done):
        notes.append(f"Runs that crashed or hung: {failed}. --retry repeats them.")
    notes += records.note_on_damage(damaged)
    if interrupted:
        notes.append(f"Interrupted after {len(done)} of {len(planned)} runs; the same command resumes.")
    table = dataclasses.replace(table, notes=(*table.notes, *notes), interrupted=interrupted)
    return arranged(table, campaign.by, keys)


def _missing(
    campaign: Campaign,
    planned: Sequence[_Planned],
    recorded: Mapping[str, records.RunRecord],
    targets: Mapping[str, float | None],
    notes: list[str],
) -> list[_Planned]:
    """Return the runs that the record cannot supply, and add notes on those that it does."""
    reuse, missing = Reuse(campaign.retry, campaign.rerun_outdated), []
    distinct = {run.header["key"]: run for run in planned}
    for key, run in distinct.items():
        imports, target = run.header.get("imports", {}), targets.get(run.case.name)
        if key not in recorded or not reuse.accepts(recorded[key], imports, target):
            missing.append(run)
    notes += reuse.notes(len(distinct)) if recorded else ()
    return missing


def _run(
    campaign: Campaign,
    missing: Sequence[_Planned],
    targets: Mapping[str, float | None],
    recorded: dict[str, records.RunRecord],
    where: Where,
    progress: Tally | None,
) -> bool:
    """Do the runs, and add each to the record file and to `recorded`. Return whether Ctrl-C stopped them."""
    for run in missing:  # a run that is to be repeated must not be scored if Ctrl-C comes first
        recorded.pop(run.header["key"], None)
    calls = (_call(run, targets.get(run.case.name)) for run in missing)
    parts = [part for run in missing for part in run.parts]
    outcomes = run_solves(calls, where, len(missing), campaign.shared.workers, parts)
    try:
        for done, (header, outcome) in enumerate(outcomes, 1):
            record = header | _outcome(outcome) | {"finished_at": datetime.now(UTC).isoformat(timespec="seconds")}
            records.append(campaign.record, record)
            recorded[header["key"]] = record
            if progress is not None:
                progress(done, len(missing))
    except KeyboardInterrupt:
        return True
    return False


def _entrants(campaign: Campaign) -> list[Entrant]:
    for seed in campaign.seeds:
        check_limits(campaign.shared.time_limit, campaign.shared.iterations, None, seed, campaign.shared.workers)
    entrants = line_up(campaign.methods, campaign.programs, campaign.shared)
    if not (entrants or campaign.plans):
        raise InputError("there is nothing to solve; give a method, a program or a table of plans")
    for warm_start in (entrant.settings["warm_start"] for entrant in entrants):
        if not (isinstance(warm_start, Choice) or warm_start in (None, "none")):
            find_method(str(warm_start))  # raises unless it is a method; one plan cannot start a whole suite
    return entrants


def _plan(
    campaign: Campaign, entrants: Sequence[Entrant], cases: Sequence[tuple[Path, Case]]
) -> tuple[dict[str, str], list[_Planned]]:
    """Return the hash of each case, keyed by its name, and the list of planned runs."""
    hashes, planned = {}, []
    described = [(entrant, _parameters(entrant), _imports(entrant)) for entrant in entrants]
    aim = {} if campaign.target_gap is None else {"target_gap": as_gap(campaign.target_gap)}
    for path, case in cases:
        problem = problem_in(path, case)
        rules = json.dumps([rules_of(problem).stated, problem.site_ids], sort_keys=True)
        hashes[case.name] = hashlib.sha256((fingerprint(problem) + rules).encode()).hexdigest()[:24]
        # The key has the published value, and not a better record, so that a new record does not void the old runs.
        target = case.published.value if case.published and campaign.to_reference else None
        for entrant, own, imports in described:
            gap, parts = entrant.keywords(problem)["gap"], parts_needed(problem, entrant.choice)
            parameters = own | {"target": target} | ({"gap": gap} if gap else {}) | aim
            for seed in campaign.seeds:
                identity = {"instance_hash": hashes[case.name], "seed": seed, "parameters": parameters}
                identity["method"] = entrant.choice.method.name  # so `vns:delta=5` is `vns` with that option
                key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:24]
                header = {"key": key, "instance": case.name} | identity | {"method": entrant.choice.label}
                planned.append(_Planned(path, case, entrant, header | imports, parts, rules_of(problem).kind.sign))
    return hashes, planned


def _parameters(entrant: Entrant) -> records.RunRecord:
    """Return the parameters that identify a run. Optional ones appear only if set, so that existing records match."""
    settings, code = entrant.settings, entrant.choice.method.code
    parameters = {name: settings[name] for name in ("time_limit", "iterations", "workers", "warm_start", "options")}
    parameters["options"] = {name: value for name, value in settings["options"].items() if (name, value) != _USUAL_END}
    optional = {"solver_options": settings["solver_options"], "warm_up": settings["warm_up"]}
    optional["clock"] = settings["clock"] == "cpu" and "cpu"
    optional["code"] = code and code.digest()
    if isinstance(opener := settings["warm_start"], Choice):
        parameters["warm_start"] = opener.label
        optional["warm_start_code"] = opener.method.code and opener.method.code.digest()
    return parameters | {name: value for name, value in optional.items() if value}


def _imports(entrant: Entrant) -> records.RunRecord:
    """Return the field that records what a user's code imports. It is left out of the key, so older records match."""
    choices = [each for each in (entrant.choice, entrant.settings["warm_start"]) if isinstance(each, Choice)]
    codes = [choice.method.code for choice in choices if choice.method.code is not None]
    return {"imports": {name: mark for code in codes for name, mark in code.imports().items()}} if codes else {}


def _call(run: _Planned, target: float | None) -> Call:
    header, problem = run.header, problem_in(run.path, run.case)
    keywords = run.entrant.keywords(problem) | {"seed": header["seed"], "target": target}
    return solve_call(header, problem, run.entrant.choice, **keywords)._replace(function=_solve_and_describe)


def _solve_and_describe(problem: Problem, method: Choice, arguments: Mapping[str, Any]) -> records.RunRecord:
    """Solve, and return the record of the run.

    This runs on the worker, so that the record names the worker's processor. Without capacities, the assignments, loads
    and coverage are left out, because they follow from the open sites.
    """
    result = solve_only(problem, method, **arguments)
    if rules_of(problem).capacities is None:
        result = dataclasses.replace(result, assignments={}, loads=(), coverage=None)
    return {"outcome": "finished", "result": result.to_dict()} | records.machine()


def _outcome(outcome: records.RunRecord | BaseException) -> records.RunRecord:
    if isinstance(outcome, BaseException):
        return {"outcome": "hung" if isinstance(outcome, Hung) else "crashed", "error": repr(outcome)}
    return outcome


def _entry(instance: str, record: records.RunRecord, label: str | None) -> Entry:
    """Convert a record to an entry. An entry without a label is not scored, and only improves the reference value."""
    result = result_from(record["result"]) if record["outcome"] == "finished" else None
    return Entry(
        instance, label or record["method"], record["seed"], result, label is not None, str(record.get("error", ""))
    )
