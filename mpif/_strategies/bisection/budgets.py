"""The decision problems of partial set covering."""

import math
from typing import Any

import numpy as np

from mpif_base.instance import Plan, common_step

from ..._core.kinds.cover import Cover
from ..._core.problem import Problem, rules_of
from ..._core.tolerance import adds_exactly, allowed
from ..._presolve.candidates import Candidates
from .decisions import Bisection, Decision

TOLERANCE = 1e-9


class Budgets(Bisection):
    """The decision problems of partial set covering: can a given budget cover the required share of the demand?"""

    def __init__(self, problem: Problem, candidates: Candidates) -> None:
        self._problem, self._candidates, self._rules = problem, candidates, rules_of(problem)
        self._step = common_step(self._rules.prices[candidates.sites])
        self._free = self._rules.prices[np.setdiff1d(candidates.sites, self._rules.fixed)]
        self.floor = self.value(Plan(self._rules.fixed))

    def value(self, plan: Plan) -> float:
        return math.fsum(self._rules.prices[plan.sites])

    def decision(self, limit: float) -> Decision:
        """Return the maximal covering problem whose budget is the limit.

        If the budget only limits the number of sites, it is stated as p, because the engines are faster with p.
        """
        problem, fixed = self._problem, len(self._rules.fixed)
        budget, funds = limit, float(allowed(limit, adds_exactly(self._rules.prices)))
        if problem.budget is not None and funds >= self._rules.funds:
            budget, funds = problem.budget, self._rules.funds
        rules: dict[str, Any] = {"budget": None if budget == np.inf else budget, "costs": self._rules.prices}
        is_unbound = problem.r is None and problem.p is None and self._candidates.rows is None
        if is_unbound and len(self._free) and self._free.min() == self._free.max() > 0:
            count = (funds - self.floor) / self._free[0]
            if count < len(self._free) and fixed + count >= 1:
                rules |= {"budget": None, "p": fixed + int(count)}
        cover = problem.replace(kind=Cover.name, cover_share=None, alpha=0, **rules)
        return Decision(cover, self._candidates, self._rules.spare or 0.0)

    def below(self, value: float) -> float:
        return min(value - self._step / 2, value * (1 - TOLERANCE))

    def above(self, limit: float, value: float) -> float:
        return self._step * (math.floor(limit / self._step) + 1) if self._step else limit
