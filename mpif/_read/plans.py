"""Read plans and saved results, and check them against a problem."""

import io
import json
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.check import ASSIGNING_SECONDS, Assignments, Verdict, verify
from .._core.errors import InputError, quoted
from .._core.geometry.places import Group, Places
from .._core.kinds.obnoxious import Obnoxious
from .._core.problem import Problem, places_of, rules_of
from .._core.results.access import Access, Change, GroupService, Within
from .._core.results.exposure import Neighbour
from .._core.results.failures import Failure
from .._core.results.result import FORMAT_VERSION, Alternative, BuildStep, Coverage, Progress, Result, SiteLoad, hash_of
from .printed_plans import ids_in_text, ids_of, unmasked
from .tables.excel import excel_sheet, is_zip
from .tables.roles import Roles
from .text import decode, naming, parse_json, read_bytes, read_text

PlanLike = Result | str | os.PathLike[str] | Iterable[object]


class ClaimedPlan(NamedTuple):
    sites: tuple[str, ...]
    objective: float | None = None  # the value that the plan's author claims
    settings: Mapping[str, Any] | None = None  # the rules it was made for
    assignments: Assignments | None = None
    unit: str = ""  # of the distances that it was made for
    demand_hash: str = ""  # of the demands that it was made for
    status: str = ""


def check(problem: Problem, plan: PlanLike, *, time_limit: float = ASSIGNING_SECONDS) -> Verdict:
    """Verify a plan made anywhere, with code that shares nothing with the solvers.

    Args:
        problem: The problem whose rules the plan must satisfy.
        plan: Site ids, a `Result`, or the path of a result or of a list of ids. If sites have capacities, the
            plan's assignments are verified. If it has none, the best assignments are computed.
        time_limit: The most seconds to spend on computing those assignments.

    Returns:
        The verdict: the plan's objective, and each rule that it breaks.

    Example:
        >>> problem = mpif.Problem.from_points([(0, 0), (1, 0), (2, 0), (9, 0)], p=2, r=2)
        >>> mpif.check(problem, ["0", "3"]).violations
        ('connectivity: site 3 cannot reach the root 0 by links within r = 2',)
    """
    return judge(problem, in_scenario(problem, as_plan(plan, places_of(problem), problem.p))[0], time_limit)


def in_scenario(problem: Problem, plan: ClaimedPlan) -> tuple[ClaimedPlan, list[str]]:
    """Reduce a plan to its sites if it was made for other demands or another speed. Return a note that says so."""
    index, demands = places_of(problem).clients.index, problem.demands
    if plan.assignments and plan.assignments.keys() == index.keys():  # the rows may have been sorted since
        demands = demands[[index[name] for name in plan.assignments]]
    if plan.demand_hash not in ("", hash_of(demands), hash_of(problem.demands)):
        other = "other demands"
    elif has_other_unit(problem, plan) or (plan.settings and plan.settings.get("speed") != problem.speed):
        other = "another speed or unit"
    else:
        return plan, []
    return ClaimedPlan(plan.sites), [f"The plan was made for {other}, so only its sites are checked."]


def has_other_unit(problem: Problem, plan: ClaimedPlan) -> bool:
    unit = places_of(problem).unit
    return unit is not None and plan.unit not in ("", unit.name)


def judge(problem: Problem, plan: ClaimedPlan, seconds: float) -> Verdict:
    """Verify a plan.

    Without capacities, its assignments are used only if it fails without them and passes with them.
    """
    if not 0 < seconds < math.inf:
        raise InputError(f"the time limit is {quoted(seconds)}; give a number of seconds above 0")
    if rules_of(problem).capacities is not None:
        return verify(problem, plan.sites, plan.objective, plan.assignments, seconds)
    verdict = verify(problem, plan.sites, plan.objective)
    if verdict.feasible or not plan.assignments:
        return verdict
    as_assigned = verify(problem, plan.sites, plan.objective, plan.assignments)
    return as_assigned if as_assigned.feasible else verdict


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result that was saved as JSON, by this release or an earlier one.

    Args:
        path: The file.

    Returns:
        The result, without its `problem`.

    Example:
        >>> result = mpif.solve(mpif.read("example:wildfire", p=3))
        >>> mpif.save(result, "plan.json")
        >>> mpif.load_result("plan.json") == result
        True
    """
    with naming(path):
        return result_from(parse_json(read_text(Path(path))))


def as_plan(plan: PlanLike, places: Places, p: int | None = None) -> ClaimedPlan:
    """`p` is the expected number of sites, which tells a header of 0 from the first site of a list."""
    if isinstance(plan, Result):
        return ClaimedPlan(plan.sites, plan.objective, plan.settings, plan.assignments, plan.unit, plan.demand_hash)
    if not isinstance(plan, str | os.PathLike):
        return ClaimedPlan(tuple(ids_of(plan, places.sites)))
    with naming(plan):
        data = read_bytes(Path(plan))
        if (saved := _saved_ids(data, places.sites)) is not None:
            return ClaimedPlan(tuple(saved))
        if (document := _as_document(text := decode(data, None, []))) is None:
            return ClaimedPlan(tuple(ids_in_text(text, places.sites, p)))
        _check_version({"format_version": FORMAT_VERSION} | document)
        if "sites" not in document:
            raise InputError('there is no "sites" key; list the open sites\' ids under it')
        document["sites"] = unmasked(_field(document, "sites"), places.sites)
        settings = _field(document, "settings") or {}
        if settings.get("kind") == Obnoxious.name and document.get("coverage", True) is None:
            settings.pop("cover_radius", None)  # earlier releases stored this radius, but did not use it
        claims = {key: _field(document, key) for key in ("sites", "objective", "settings", "assignments")}
        claims |= {key: str(document.get(key) or "") for key in ("unit", "demand_hash", "status")}
        return ClaimedPlan(**claims)


def _saved_ids(data: bytes, sites: Group) -> list[str] | None:
    """Return the ids in a workbook or in a NumPy file, or None for any other file."""
    if data.startswith(b"\x93NUMPY"):
        try:
            values = np.load(io.BytesIO(data), allow_pickle=False).ravel().tolist()
        except (ValueError, EOFError, MemoryError, SyntaxError, TypeError):
            raise InputError("this NumPy file is damaged or holds objects; save an array of numbers or text") from None
        return ids_of(values, sites)
    if not is_zip(data):
        return None
    sheet = excel_sheet(data, (), preferred="Sites")
    named = Roles(None).candidates("id", sheet.columns) or list(sheet.columns)[-1:]
    if "client" in sheet.columns:
        raise InputError("a table of assignments leaves out relays; use the JSON result, or list the open sites")
    return sheet.ids("site" if "site" in named else named[0], unique=False)


def _as_document(text: str) -> dict[str, Any] | None:
    """Return the JSON of a plan, or None if the text is a list of ids in another form."""
    if not re.match(r'\s*\{\s*("[^"]*"\s*:|"[^"]*$|\}|$)', text):
        with suppress(ValueError, RecursionError):
            if isinstance(listed := json.loads(text), list) and all(type(each) in (str, int) for each in listed):
                return {"sites": listed}
        return None
    document = parse_json(text)
    is_series = document and all(key.isdigit() for key in document)  # as pandas saves one
    return {"sites": list(document.values())} if is_series else document


def _check_version(document: Mapping[str, Any]) -> None:
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"this is format version {version} and this mpif reads up to {FORMAT_VERSION}; upgrade mpif")
    if version != FORMAT_VERSION:
        raise InputError(f"the format_version is {quoted(version)}, so this is no mpif result; save it again")


def _a(*kinds: type) -> Callable[[Any], Any]:
    def accept(value: Any) -> Any:
        if type(value) not in kinds or (isinstance(value, float) and not math.isfinite(value)):
            raise TypeError
        return value

    return accept


def _each(convert: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    return lambda values: tuple(convert(value) for value in _a(list)(values))


def _group_service(row: Any) -> GroupService:
    return GroupService(**row | {"within": _each(lambda each: Within(**each))(row["within"])})


_ids = _each(lambda name: str(_a(str, int)(name)))
_FIELDS: dict[str, Callable[[Any], Any]] = {
    "status": lambda status: {name: name for name in ("optimal", "feasible", "infeasible", "unknown")}[status],
    **dict.fromkeys(("objective", "bound", "gap", "seconds", "cpu_seconds", "seconds_to_best"), _a(int, float)),
    **dict.fromkeys(("method", "message", "name", "warm_start", "processor", "unit", "demand_hash"), _a(str)),
    **dict.fromkeys(("seed", "iterations"), _a(int)),
    **dict.fromkeys(("sites", "relays", "warnings", "full"), _ids),
    **dict.fromkeys(("settings", "assignments", "capacities", "hops"), _a(dict)),
    **dict.fromkeys(("statistics", "options", "solver_options", "limits", "versions"), _a(dict)),
    "interrupted": _a(bool),
    "links": _each(_ids),
    "loads": _each(lambda load: SiteLoad(**load)),
    "history": _each(lambda moment: Progress(**moment)),
    "coverage": lambda coverage: Coverage(**coverage | {"uncovered": _ids(coverage["uncovered"])}),
    "change": lambda own: Change(
        _ids(own["existing"]), _ids(own["added"]), Access(**own["before"]), Access(**own["after"])
    ),
    **dict.fromkeys(("service", "service_before"), _each(_group_service)),
    "failures": _each(lambda failure: Failure(**failure)),
    "build_order": _each(lambda step: BuildStep(**step)),
    "neighbours": _each(lambda neighbour: Neighbour(**neighbour)),
    "alternatives": _each(lambda plan: Alternative(**plan | {"sites": _ids(plan["sites"])})),
}


def _field(document: Mapping[str, Any], key: str) -> Any:
    if document.get(key) is None and key not in ("status", "sites"):
        return None
    try:
        return _FIELDS[key](document[key])
    except (TypeError, KeyError):
        found = f"is {quoted(json.dumps(document[key]))}" if key in document else "is missing"
        raise InputError(f'"{key}" {found}, so the file is damaged; correct it or save it again') from None


def result_from(document: Any) -> Result:
    _check_version(document if isinstance(document, dict) else {})
    return Result(**{key: value for key in _FIELDS if (value := _field(document, key)) is not None})
