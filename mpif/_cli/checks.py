"""The command `check`, for one plan or for several side by side."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._core.errors import InputError, number
from .arguments import Answers, File, Inputs, Json, flag
from .saving import check_coordinates, check_outputs, check_result_outputs, save_all, save_result

if TYPE_CHECKING:
    from .._core.problem import Problem
    from .._read import Loaded
    from .._read.plans import ClaimedPlan
    from .._write.side_by_side import Checked

UNVERIFIED = (
    "The plan claims to be optimal, and check has not verified that. "
    "To verify it, write a certificate with mpif solve --proof, and give that to mpif verify."
)
_FURTHER_KEYS = "notes", "service", "service_before", "failures", "build_order"  # in the JSON, if they are not empty
OTHER_RULES = "The plans were made for different rules, so their figures may not be comparable."


def check(
    file: File,
    plans: Annotated[list[Path], typer.Argument(metavar="PLAN...", help="Each a JSON result, or a list of site ids.")],
    inputs: Inputs,
    answers: Answers,
    time_limit: Annotated[
        float,
        flag("--time-limit", metavar="S", help="For assigning under capacities, and for --build-order. Default: 60."),
    ] = 60.0,
    as_json: Json = False,
) -> None:
    """Check plans from any source, and say which rules they break. Several plans are shown side by side.

    If mpif saved a plan, any rule that neither a flag nor FILE states is taken from the plan's file.
    """
    from .._read.plans import as_plan
    from .._write import TEXT_TABLE_WRITERS
    from . import display

    files = [*inputs.files(file), *map(str, plans)]
    if len(plans) == 1:
        check_result_outputs(answers, files)
    elif answers.build_order or answers.save_sites:
        raise InputError("--build-order and --save-sites are for one plan; check each plan by itself")
    else:
        check_outputs(answers.outputs, TEXT_TABLE_WRITERS, files)
    loaded = inputs.load(file)
    stated = inputs.settings(loaded)
    claims = [as_plan(path, loaded.places, stated.get("p", loaded.stated.get("p"))) for path in plans]
    saved = [(path, claim) for path, claim in zip(plans, claims) if claim.settings]
    problems = [
        _problem_for(path, claim, loaded, stated)
        if claim.settings or not saved
        else _resized(*saved[0], claim, loaded, stated)
        for path, claim in zip(plans, claims)
    ]
    display.say(dict.fromkeys(warning for problem in problems for warning in problem.warnings), "warning: ")
    check_coordinates(answers, problems[0])
    with display.status(as_json):
        checked = [_checked(*each, answers, time_limit, len(plans) > 1) for each in zip(plans, claims, problems)]
    if len(plans) == 1:
        _report_one(problems[0], checked[0], answers, as_json)
    else:
        _report_several(problems, checked, answers, as_json)
    raise typer.Exit(0 if all(each.verdict.feasible for each in checked) else 1)


def _problem_for(path: Path, plan: "ClaimedPlan", loaded: "Loaded", stated: dict[str, Any]) -> "Problem":
    """Return the problem with the rules that are stated, and otherwise with those of the plan."""
    from .._core.settings import CLIENT_LIMITS, RULES
    from .._read.plans import has_other_unit

    inherited = {
        key: rule for key, rule in (plan.settings or {}).items() if key in RULES and not loaded.stated.get(key)
    }
    if any(str(name).startswith(("//", "\\\\")) for name in inherited.get("terrain") or ()) and "terrain" not in stated:
        raise InputError(
            f"{path}: its terrain is on another computer, which mpif opens only if you name it with --terrain"
        )
    stored = inherited.get("constraints", [])
    if not (isinstance(stored, list) and all(isinstance(each, dict) for each in stored)):  # never a path to open
        raise InputError(f"{path}: its constraints are damaged; save it again, or remove them from its settings")
    if not has_other_unit(problem := loaded.problem(inherited | stated), plan):
        return problem
    limits = {key: f"{inherited[key]}{plan.unit}" for key in CLIENT_LIMITS if key in inherited}
    return loaded.problem(inherited | limits | stated)


def _resized(
    path: Path, plan: "ClaimedPlan", listed: "ClaimedPlan", loaded: "Loaded", stated: dict[str, Any]
) -> "Problem":
    """Return the problem for a plain list of sites. It takes a saved plan's rules, but keeps its own size."""
    from .._core.problem import rules_of

    problem = _problem_for(path, plan, loaded, stated)
    if problem.p is None or "p" in stated or loaded.stated.get("p"):
        return problem
    fixed = {problem.site_ids[site] for site in rules_of(problem).fixed}
    size = len(fixed | (set(listed.sites) & set(problem.site_ids) - set(problem.closed)))
    return problem.replace(p=max(size, 2 if rules_of(problem).kind.spreads else 1))


def _checked(
    path: Path, claim: "ClaimedPlan", problem: "Problem", answers: Answers, seconds: float, is_compared: bool
) -> "Checked":
    from .._core.results.access import as_breakdown
    from .._read.plans import in_scenario, judge
    from .._solve.build_steps import with_build_order
    from .._solve.conclusion import result_of_plan, with_analyses
    from .._solve.solve import further_solver
    from .._write.side_by_side import Checked

    breakdown = as_breakdown(problem, answers.limits or ([] if is_compared else None), answers.group_by)
    (plan, notes), result = in_scenario(problem, claim), None
    verdict = judge(problem, plan, seconds)
    if verdict.objective is not None and (verdict.feasible or is_compared):
        result = with_analyses(result_of_plan(problem, plan, verdict), breakdown)
        result = with_build_order(result, further_solver(proves=True), seconds) if answers.build_order else result
        notes += result.warnings[len(problem.warnings) :]
    notes += [UNVERIFIED] if plan.status == "optimal" and not is_compared else []
    return Checked(str(path), plan.sites, verdict, result, notes)


def _report_one(problem: "Problem", plan: "Checked", answers: Answers, as_json: bool) -> None:
    from .._core.problem import rules_of
    from .._write.wording import rules
    from . import display

    verdict, result, settings = plan.verdict, plan.result, rules_of(problem).stated
    if as_json:
        answer: dict[str, Any] = {key: getattr(verdict, key) for key in ("feasible", "objective", "violations")}
        answer |= {} if verdict.proved is None else {"proved": verdict.proved, "assignments": verdict.assignments}
        found = {"notes": plan.notes} | (result.to_dict() if result else {})
        answer |= {key: found[key] for key in _FURTHER_KEYS if found.get(key)}
        print(json.dumps({"format_version": 1, **answer, "sites": plan.sites, "settings": settings}))
    else:
        value = "" if verdict.objective is None else f", objective {number(verdict.objective)}"
        display.show([f"{'feasible' if verdict.feasible else 'FAILED'}{value} ({rules(settings, problem)})"])
        display.show(f"  {violation}" for violation in verdict.violations)
        if verdict.assignments:
            print(f"The plan has no assignments. These are {'proved' if verdict.proved else 'not proved'} the best.")
        display.show(plan.notes)
        if result is not None:
            display.show_further_tables(result)
    if result is not None:
        save_result(result, answers)
    elif answers.paths:
        display.say(["Nothing is saved, because the plan breaks the rules. To report on it, leave out those rules."])


def _report_several(problems: list["Problem"], plans: list["Checked"], answers: Answers, as_json: bool) -> None:
    from .._core.problem import rules_of
    from .._write.side_by_side import in_brief, side_by_side
    from . import display

    rules = [{**rules_of(problem).stated, "p": None} for problem in problems]
    table = side_by_side(plans, [OTHER_RULES] if any(own != rules[0] for own in rules) else [])
    if as_json:
        print(table.to_json(), end="")
    else:
        display.show_table(in_brief(table))
        for name, each in table.details.items():
            display.show_table(each, name.capitalize())
    save_all(table, answers.outputs, answers.title)
