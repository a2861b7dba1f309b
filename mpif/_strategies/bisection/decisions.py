"""The decision problems of a bisection.

Each is a covering problem that asks for a plan whose objective is within a limit.
"""

import dataclasses
from typing import Any, NamedTuple, Protocol

import numpy as np

from mpif_base.arrays import Indices
from mpif_base.instance import Plan

from ..._core.problem import Problem, rules_of
from ..._presolve.candidates import Candidates
from ..._runtime.job import Job
from ..._runtime.scoreboard import InnerRun, Run, Watch


class Decision(NamedTuple):
    """A decision problem. The answer is yes if `problem` has a plan whose value is at most `target`."""

    problem: Problem
    candidates: Candidates
    target: float

    def job(self, asker: Job, hint: Indices | None, seconds: float = np.inf) -> tuple[Job, InnerRun]:
        run = InnerRun(asker.watch, seconds, self.target)
        own: dict[str, Any] = {"problem": self.problem, "candidates": self.candidates, "ceiling": self.target}
        return dataclasses.replace(asker, watch=Watch(run, self.candidates.sites), hint=hint, parts={}, **own), run


class Bisection(Protocol):
    """What a bisection needs to know about a kind of problem. Sites are numbered as in the problem.

    A `Plan` has an assignment of all the problem's clients if there are capacities.
    """

    floor: float  # a lower bound on the value of every plan. Values are negative if the objective is maximised

    def first_plan(self) -> Plan | None:
        """Return a quickly constructed plan, or None."""
        return None

    def value(self, plan: Plan) -> float: ...

    def decision(self, limit: float) -> Decision:
        """Return the decision problem for this limit, which must be at least `floor`."""

    def accept(self, answer: Plan, limit: float) -> Plan | None:
        """Turn a solution of the decision problem into a plan, or return None if it gives no feasible plan.

        If the plan's value is above the limit, the next decision problem will be stricter.
        """
        return answer

    def below(self, value: float) -> float:
        """Return a limit that excludes this value but admits every better plan."""

    def above(self, limit: float, value: float) -> float:
        """Return the lower bound that follows if no plan is within `limit`. The incumbent has the value `value`."""


def best_of(run: Run) -> Plan | None:
    return None if run.sites is None else Plan(run.sites, run.assignment)


def for_all_clients(problem: Problem, assignment: Indices) -> Indices:
    """Widen an assignment of the clients that must be served to all the clients. The others get no site."""
    required, whole = np.flatnonzero(rules_of(problem).required), np.full(len(problem.demands), -1)
    whole[required] = assignment[: len(required)]
    return whole


def just_above(limit: float) -> float:
    return limit + 1e-11 * abs(limit)
