"""Solve a formulation and report plans and bounds as they are found, allowing for the solver's tolerances.

A model that maximises reports the negatives of its values.
"""

import logging
import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from mpif_base.arrays import Flags, Indices
from mpif_base.instance import Instance, Plan
from mpif_base.monitor import Monitor

from . import formulations, solvers
from .changes import Changes
from .conditioning import Objective, Scale
from .formulations import service
from .highs import complete_start, load_highs, matrix_form, run_highs
from .settings import Solver

TOLERANCE = 1e-6  # a solver's bound within this relative distance of a solution's value proves it optimal

_log = logging.getLogger("mpif.mip")


class Outcome(NamedTuple):
    plan: Flags | None  # the open sites of the solution that is left in the model
    assignment: Indices | None  # that solution's assignments, or None if the nearest sites are just as good
    value: float  # the model's own objective for that solution, negated if the model maximises
    proved: bool
    imprecise: bool  # the solver has finished, but its tolerances are too coarse for a proof
    relaxed: float | None  # the model's optimum, if its solution is not a valid plan as constraints were removed


@cache
def import_late_modules() -> None:
    """Give Pyomo and HiGHS a tiny model, so that their late imports are not charged to a process's first solve."""
    model = pyo.ConcreteModel()
    model.y = pyo.Var(range(2), domain=pyo.Binary)
    model.one = pyo.Constraint(expr=pyo.quicksum(model.y.values()) == 1)
    model.objective = pyo.Objective(expr=model.y[0] + 2 * model.y[1])
    with Objective(model).conditioned(math.inf, fineness=1, tolerance=1e-6):
        load_highs(matrix_form(model)).run()


def solve(
    model: pyo.ConcreteModel,
    instance: Instance,
    monitor: Monitor,
    start: Plan | None,
    solver: Solver,
    changes: Changes | None = None,
    assigns: bool = False,
    on_rejected_start: Callable[[bool], object] = bool,
) -> Outcome:
    """Solve the model, and run the solver again if a solution must be cut off or the scaling can be improved.

    `changes` is None if no user has had the model, so that every plan of the instance is a solution.
    `assigns` says that the model's own assignments are used in place of the nearest sites, as they always are under
    capacities. `on_rejected_start` is called if no solution with the start's sites is found, and is told whether it is
    proved that there is none.
    """
    unchanged = changes is None
    run = _Run(model, instance, monitor, changes, assigns or instance.capacities is not None)
    if start is not None and unchanged:
        run.offer(instance.as_flags(start.sites), start.assignment)
    elif start is not None and not (accepted := run.start_from(start)):
        on_rejected_start(accepted is False)
        start = None if accepted is False else start
    size = {"variables": model.nvariables(), "constraints": model.nconstraints()}
    _log.info("%s has %d variables and %d constraints", model.local_name, *size.values())
    monitor.note(size)
    finished = False
    while not (finished or run.proved or monitor.stopped()):
        if run.plan is not None and unchanged:
            formulations.set_start(model, instance, run.plan, run.assignment)
        elif run.solution is not None:
            run.restore()
        elif start is not None:
            formulations.set_start(model, instance, instance.as_flags(start.sites), start.assignment)
        finished = run.round(solver, warm=start is not None or run.plan is not None)
    run.restore()
    imprecise = run.plan is not None and run.solver_finished and not run.is_within(solver.gap) and not solver.options
    return Outcome(run.plan, run.assignment, run.value, run.proved, imprecise, run.relaxed)


class _Run:
    def __init__(
        self, model: pyo.ConcreteModel, instance: Instance, monitor: Monitor, changes: Changes | None, assigns: bool
    ) -> None:
        self._model, self._instance, self._monitor, self._unchanged = model, instance, monitor, changes is None
        self._changes, self._has_run = changes, False
        self._objective, self._assigns = Objective(model), assigns
        self.assignment: Indices | None = None
        self.plan: Flags | None = None
        self.solution: list[tuple[pyo.Var, float | None]] | None = None  # the best solution of a changed model
        self.value, self.bound = math.inf, -math.inf
        self.solver_finished = False
        self.relaxed: float | None = None
        self._nodes, self._nodes_noted = 0, -1  # nodes of finished solver runs; last count noted in this run

    @property
    def proved(self) -> bool:
        return self.bound >= self.value

    def start_from(self, start: Plan) -> bool | None:
        """Take a solution of the user's model with these sites. Return whether there is one, or None if unknown."""
        plan = self._instance.as_flags(start.sites)
        formulations.set_start(self._model, self._instance, plan, start.assignment)
        if self._changes is not None and not self._changes.names and not self._instance.survivable:
            return self._take(plan, start.assignment)
        with self._objective.conditioned(math.inf, fineness=1, tolerance=1e-6):
            completed = complete_start(self._model, plan, self._monitor)
        return completed and self._take(*self._read(solvers.read_model))

    def _take(self, plan: Flags, assignment: Indices | None) -> bool:
        """Offer the solution that the model holds, and keep it if it is the best. Return whether it is a plan."""
        if not self.offer(plan, assignment):
            return False
        if self._changes is None:
            return True
        if not self._changes.service:  # a solver that is stopped early may leave clients at needlessly distant sites
            service.set_start(self._model, self._instance, plan, assignment)
        if (own := self._objective.value()) <= self.value:
            self.plan, self.assignment, self.value = plan, assignment, own
            self.solution = [(variable, variable.value) for variable in self._model.component_data_objects(pyo.Var)]
        return True

    def round(self, solver: Solver, warm: bool) -> bool:
        """Run the solver once. Return False if it should run again, with a new cut or with more variables fixed."""
        answer, scale = self._run_solver(solver, warm)
        if solver.doubtful_options():
            answer = answer._replace(bound=-math.inf)
        self.solver_finished, self._has_run = answer.finished, True
        self._nodes += answer.nodes or 0
        self._monitor.note({"nodes": None if answer.nodes is None else self._nodes})
        if not answer.solved:
            if answer.bound == math.inf and self.plan is None:
                self.bound = math.inf
                self._monitor.bound(math.inf)
            return True
        plan, assignment = self._read(solvers.read_model)
        whole = all(abs(y.value - round(y.value)) < 1e-6 for y in self._model.y.values() if y.value is not None)
        accepted, own = whole and self._take(plan, assignment), self._objective.value()
        self._tighten(answer.bound, scale)
        if answer.nodes is not None and answer.nodes <= 1 and answer.finished:
            self._note_root_bound()
        if accepted:
            can_hold_more = self._objective.too_dear(self.value).sum() > scale.held
            return self.is_within(solver.gap) or not (self.solver_finished and can_hold_more)
        if whole and formulations.cut_off(self._model, self._instance, plan, assignment, self._unchanged):
            return False
        solved_out = math.isclose(own, scale.undo(answer.bound), rel_tol=TOLERANCE, abs_tol=scale.slack)
        self.relaxed = own if answer.finished and solved_out else None
        return True

    def _run_solver(self, solver: Solver, warm: bool) -> tuple[solvers.Answer, Scale]:
        # This gap is small enough whether a solver divides by the objective or by the bound.
        solver = solver._replace(gap=0.999 * solver.gap / (1 + solver.gap))
        if solver.name != "highs":
            with self._objective.conditioned(self.value, fineness=1000, tolerance=1e-4) as scale:
                self._log_scale(scale)
                return solvers.run_other(solver, self._model, self._monitor, warm), scale

        def on_plan(read: solvers.Reader) -> None:
            self.offer(*self._read(read))

        def on_bound(bound: float, nodes: int) -> None:
            before = self.bound
            self._tighten(-math.inf if doubted else bound, scale)
            if nodes == 0 and self.bound > before:
                self._note_root_bound()
            if nodes != self._nodes_noted:
                self._nodes_noted = nodes
                self._monitor.note({"nodes": self._nodes + nodes})

        doubted = bool(solver.doubtful_options())
        needs_plan = self.plan is None or not self._has_run  # a warm start may be poor
        use_rens = not self._unchanged and needs_plan and len(getattr(self._model, "depth_cuts", ())) > 0
        with self._objective.conditioned(self.value, fineness=1, tolerance=1e-6) as scale:
            self._log_scale(scale)
            return run_highs(solver, self._model, self._monitor, warm, use_rens, on_plan, on_bound), scale

    def _log_scale(self, scale: Scale) -> None:
        factor, offset = self._objective.sign * scale.unit, self._objective.sign * scale.offset
        if (factor, offset) != (1, 0):
            _log.info("to read the solver's log, multiply its objective by %.10g and add %.10g", factor, offset)

    def _note_root_bound(self) -> None:
        if math.isfinite(self.bound):
            self._monitor.note({"root_bound": self._objective.sign * self.bound})

    def is_within(self, gap: float) -> bool:
        return self.proved or self.value - self.bound <= gap * abs(self.value)

    def _read(self, read: solvers.Reader) -> tuple[Flags, Indices | None]:
        instance, plan = self._instance, read(self._model.y)
        if not self._assigns:
            return plan, None
        assignment = formulations.assignment_in(self._model, instance, plan, read)
        as_well_off = np.array_equal(instance.payments(plan, assignment), instance.payments(plan))
        return plan, None if as_well_off and instance.capacities is None else assignment

    def offer(self, plan: Flags, assignment: Indices | None) -> bool:
        """Report a plan with the instance's value for it. Return False if it breaks a rule, such as connectivity."""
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
        allowed = max(self._allowance(), scale.step / 4)  # a better solution would be a whole step better
        if self.value < math.inf and claimed - scale.slack > self.value + allowed:
            return  # the bound is above a known solution, so the solver has gone wrong
        met = self.value < math.inf and scale.slack <= allowed and claimed >= self.value - allowed
        bound = self.value if met else min(max(claimed - scale.slack, self._objective.floor), self.value)
        if bound > self.bound:
            self.bound = bound
            self._monitor.bound(bound)

    def _allowance(self) -> float:
        """Return how close a bound must be to the plan's value to prove it optimal.

        A relative tolerance is of no use at the value 0. When maximising, a better plan is then worth at least the
        smallest positive cost, so half of that cost is used.
        """
        if self.value == 0 and self._unchanged and self._objective.sign < 0:
            costs = np.append(self._instance.cost, self._instance.fallback[self._instance.fallback < math.inf])
            return float(costs[costs > 0].min(initial=1.0)) / 2
        return TOLERANCE * abs(self.value)

    def restore(self) -> None:
        for variable, value in self.solution or ():
            variable.set_value(value, skip_validation=True)
