"""From a finished run to a checked result."""

import copy
import math
from typing import Any

import numpy as np

from .._core.check import as_names, verify
from .._core.errors import VerificationError, number
from .._core.problem import Problem, places_of, rules_of
from .._core.provenance import versions
from .._core.result import Progress, Result
from .._presolve.candidates import describe_conflict
from .._runtime.scoreboard import Run
from .plan_facts import describe


def limits_of(run: Run, workers: int = 1, iterations: int | None = None) -> dict[str, Any]:
    """As a result records them."""
    target = None if run.target is None else float(run.target)
    optional = {"iterations": iterations, "target": target, "gap": run.gap or None}
    given = {name: value for name, value in optional.items() if value is not None}
    return {"time_limit": float(run.time_limit), "workers": workers} | given


def as_recorded(option: Any) -> Any:
    """A user's function may take any object as an option, but a result must go into JSON."""
    plain = isinstance(option, str | int | None) or (isinstance(option, float) and math.isfinite(option))
    return option if plain else repr(option)[:200]


def make_result(problem: Problem, run: Run, **fields: Any) -> Result:
    facts: dict[str, Any] = {"seconds": run.seconds(), "iterations": run.iterations, "interrupted": run.interrupted}
    facts |= {"statistics": dict(run.statistics), "versions": versions()}
    fields["warnings"] = (*problem.warnings, *run.warnings, *fields.get("warnings", ()))
    if fields["status"] == "infeasible" and places_of(problem).dead_ends:
        fields["message"] += f"; {places_of(problem).dead_ends}"
    return Result(
        **facts | fields, name=problem.name, settings=copy.deepcopy(rules_of(problem).stated), problem=problem
    )


def conclude(problem: Problem, run: Run, message: str = "", **labels: Any) -> Result:
    """Check the run's best plan, and say what is known."""
    seconds, claimed, bound = run.now()
    if run.sites is None:
        if run.bound == math.inf:
            return make_result(problem, run, status="infeasible", message=describe_conflict(problem), **labels)
        message = message or run.statistics.get("fault") or ""
        message = message or "no plan was found; allow more time, or let the method exact settle whether there is one"
        message = "interrupted before any plan was found" if run.interrupted else message
        return make_result(problem, run, status="unknown", bound=bound, message=message, **labels)

    sites = np.sort(run.sites)
    names = tuple(problem.site_ids[site] for site in sites)
    assignments = None if run.assignment is None else as_names(problem, run.assignment)
    verdict = verify(problem, names, None if run.overestimates else claimed, assignments)
    if verdict.objective is None or not verdict.feasible:
        raise VerificationError(f"{labels['method']} returned a plan that fails the check: {verdict.violations[0]}")
    objective = verdict.objective
    if claimed is not None and run.sign > 0 and objective > claimed * (1 + 1e-6):
        raise VerificationError(f"{labels['method']} claims {number(claimed)} for a plan of {number(objective)}")
    excess = (run.bound - run.sign * objective) / (objective or 1)
    if excess > 1e-6:
        claim = f"the bound {number(run.sign * run.bound)}, but a plan has {number(objective)}"
        raise VerificationError(f"{labels['method']} claims {claim}")
    proved = excess >= (-1e-12 if objective else 0)
    end = Progress(seconds, objective, objective if proved else bound)
    return make_result(
        problem,
        run,
        status="optimal" if proved else "feasible",
        objective=objective,
        bound=end.bound,
        gap=end.gap,
        sites=names,
        message=message,
        seconds=seconds,
        seconds_to_best=run.seconds_to_best,
        history=(*run.history, end),
        **describe(problem, sites, run.assignment) | labels,
    )
