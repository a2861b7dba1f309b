"""Solve a formulation, reporting plans and bounds as they come, and believing the solver only as far as is safe.

A model that maximises reports the negatives of its values.
"""

import math
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from . import formulations, solvers
from .conditioning import Objective, Scale
from .instance import Flags, Indices, Instance, Monitor, Plan

TOLERANCE = 1e-6  # a solver's bound this close to a solution's value proves it


class Outcome(NamedTuple):
    plan: Flags | None  # of the solution that is left in the model
    assignment: Indices | None  # its own, unless each client is as well off at its nearest site
    value: float  # the model's own objective there, times its sign
    proved: bool
    imprecise: bool  # the solver has finished, but its tolerances cannot carry a proof


def build_and_solve(
    instance: Instance, monitor: Monitor, name: str, covers: bool, start: Plan | None, solver: str, gap: float
) -> bool:
    """Returns whether the solver was too imprecise for a proof."""
    model = formulations.build(instance, name, covers)
    return solve(model, instance, monitor, start, solver, gap, unchanged=True).imprecise


def solve(
    model: pyo.ConcreteModel,
    instance: Instance,
    monitor: Monitor,
    start: Plan | None,
    solver: str,
    gap: float,
    unchanged: bool = False,
    assigns: bool = False,
) -> Outcome:
    """`unchanged` says that nobody has added to the model, so that every plan of the instance is a solution.

    `assigns` says that the model's own assignments count, as they always do under capacities.
    """
    run = _Run(model, instance, monitor, unchanged, assigns or instance.room is not None)
    if start is not None and unchanged:
        run.offer(instance.as_flags(start.sites), start.assignment)
    finished = False
    while not (finished or run.proved or monitor.stopped()):
        if run.plan is not None and unchanged:
            formulations.set_start(model, instance, run.plan, run.assignment)
        elif run.solution is not None:
            run.restore()
        elif start is not None:
            formulations.set_start(model, instance, instance.as_flags(start.sites), start.assignment)
        finished = run.round(solver, gap, warm=start is not None or run.plan is not None)
    run.restore()
    imprecise = run.plan is not None and run.solver_finished and not run.is_within(gap)
    return Outcome(run.plan, run.assignment, run.value, run.proved, imprecise)


class _Run:
    def __init__(
        self, model: pyo.ConcreteModel, instance: Instance, monitor: Monitor, unchanged: bool, assigns: bool
    ) -> None:
        self._model, self._instance, self._monitor, self._unchanged = model, instance, monitor, unchanged
        self._objective, self._assigns = Objective(model), assigns
        self.assignment: Indices | None = None
        self.plan: Flags | None = None
        self.solution: list[tuple[pyo.Var, float | None]] | None = None  # of a changed model
        self.value, self.bound = math.inf, -math.inf
        self.solver_finished = False

    @property
    def proved(self) -> bool:
        return self.bound >= self.value

    def round(self, solver: str, gap: float, warm: bool) -> bool:
        """Run the solver once. False if that has taught something which makes another run worth while."""
        wanted, gap = gap, 0.999 * gap / (1 + gap)  # enough whether a solver divides by the objective or by the bound
        fineness, tolerance = (1, 1e-6) if solver == "highs" else (1000, 1e-4)
        with self._objective.conditioned(self.value, fineness, tolerance) as scale:
            if solver == "highs":
                answer = solvers.run_highs(
                    self._model,
                    self._monitor,
                    warm,
                    gap,
                    lambda read: self.offer(*self._read(read)),
                    lambda bound: self._tighten(bound, scale),
                )
            else:
                answer = solvers.run_other(solver, self._model, self._monitor, warm, gap)
        self.solver_finished = answer.finished
        if not answer.solved:
            if answer.bound == math.inf and self.plan is None:
                self.bound = math.inf
                self._monitor.bound(math.inf)
            return True
        plan, assignment = self._read(solvers.read_model)
        accepted, own = self.offer(plan, assignment), self._objective.value()
        if accepted and not self._unchanged and own <= self.value:
            self.plan, self.assignment, self.value = plan, assignment, own
            self.solution = [(variable, variable.value) for variable in self._model.component_data_objects(pyo.Var)]
        self._tighten(answer.bound, scale)
        if not accepted:
            return not formulations.cut_off(self._model, self._instance, plan, assignment, self._unchanged)
        can_hold_more = self._objective.too_dear(self.value).sum() > scale.held
        return self.is_within(wanted) or not (self.solver_finished and can_hold_more)

    def is_within(self, gap: float) -> bool:
        return self.proved or self.value - self.bound <= gap * abs(self.value)

    def _read(self, read: solvers.Reader) -> tuple[Flags, Indices | None]:
        instance, plan = self._instance, read(self._model.y)
        if not self._assigns:
            return plan, None
        assignment = formulations.assignment_in(self._model, instance, plan, read)
        as_well_off = np.array_equal(instance.payments(plan, assignment), instance.payments(plan))
        return plan, None if as_well_off and instance.room is None else assignment

    def offer(self, plan: Flags, assignment: Indices | None) -> bool:
        """Pass on a plan with the instance's value for it. False if it breaks a rule, as an island does."""
        value = self._instance.value(plan, assignment)
        if value == math.inf:
            return False
        value *= self._objective.sign
        if self._unchanged and value < self.value:
            self.plan, self.assignment, self.value = plan, assignment, value
        self._monitor.offer(np.flatnonzero(plan), value, assignment)
        return True

    def _tighten(self, solver_bound: float, scale: Scale) -> None:
        claimed = scale.undo(solver_bound)
        if not math.isfinite(claimed):
            return
        allowed = self._allowance()
        if self.value < math.inf and claimed - scale.slack > self.value + allowed:
            return  # it is above a solution, so the solver has gone wrong
        met = self.value < math.inf and scale.slack <= allowed and claimed >= self.value - allowed
        bound = self.value if met else min(max(claimed - scale.slack, self._objective.floor), self.value)
        if bound > self.bound:
            self.bound = bound
            self._monitor.bound(bound)

    def _allowance(self) -> float:
        """How near a bound must come to prove the plan. No share of 0 would do, but the next value up is a cost."""
        if self.value == 0 and self._unchanged and self._objective.sign < 0:
            costs = self._instance.cost
            return float(costs[costs > 0].min(initial=1.0)) / 2
        return TOLERANCE * abs(self.value)

    def restore(self) -> None:
        for variable, value in self.solution or ():
            variable.set_value(value, skip_validation=True)
