"""Check and evaluate a plan that the user gives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.check import as_assignment, verify
from .._core.errors import InputError
from .._core.problem import Problem, places_of, rules_of
from .._read.plans import PlanLike, as_plan

START_SECONDS = 10.0  # the time allowed for assigning the clients, if the plan gives only its sites


class Start(NamedTuple):
    sites: np.ndarray
    objective: float
    assignment: np.ndarray | None


def appraise(problem: Problem, names: Sequence[str]) -> Start | str:
    """Return the plan with these sites and its objective, or a message about the first rule that it breaks."""
    verdict = verify(problem, names, seconds=START_SECONDS)
    if verdict.objective is None or not verdict.feasible:
        return verdict.violations[0]
    assignment = as_assignment(problem, verdict.assignments) if verdict.assignments else None
    return Start(np.sort(places_of(problem).find_sites(names, "site")), verdict.objective, assignment)


def checked_start(problem: Problem, warm_start: PlanLike) -> Start:
    """Return the checked warm start. If its assignments break the capacities, look for others that keep them."""
    places = places_of(problem)
    plan = as_plan(warm_start, places, problem.p)
    assignments = None if rules_of(problem).capacities is None else plan.assignments
    verdict = verify(problem, plan.sites, None, assignments, START_SECONDS)
    if assignments and not verdict.feasible:
        verdict = verify(problem, plan.sites, seconds=START_SECONDS)
    if verdict.objective is None or not verdict.feasible:
        raise InputError(f"the warm start breaks a rule ({verdict.violations[0]}); give a feasible plan or a method")
    assignments = verdict.assignments or assignments
    assignment = as_assignment(problem, assignments) if assignments else None
    return Start(np.sort(places.find_sites(plan.sites, "site")), verdict.objective, assignment)
