"""Solve a formulation with HiGHS or another Pyomo solver, reporting plans and bounds as they come."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from . import formulations
from .formulations.connectivity import add_violated_cuts
from .instance import Flags, Floats, Indices, Instance, Monitor, common_step

TOLERANCE = 1e-6  # a solver's bound this close to a plan's value proves the plan
_GAP_OPTION = {
    "cbc": "ratio",
    "cplex": "mipgap",
    "glpk": "mipgap",
    "gurobi": "MIPGap",
    "scip": "limits/gap",
    "appsi_highs": "mip_rel_gap",
}


class SolverUnavailable(Exception):
    pass


class _Outcome(NamedTuple):
    plan: Flags | None
    bound: float  # on the objective times `sign`


def build_and_solve(
    instance: Instance, monitor: Monitor, name: str, start: Indices | None, solver: str, gap: float
) -> None:
    solve(formulations.build(instance, name), instance, monitor, start, solver, gap)


def solve(
    model: pyo.ConcreteModel, instance: Instance, monitor: Monitor, start: Indices | None, solver: str, gap: float
) -> None:
    """A model that maximises reports the negatives of its values. The best solution is left in the model."""
    run = _Run(model, instance, monitor, gap)
    while not monitor.stopped():
        if start is not None:
            formulations.set_start(model, instance, instance.as_flags(start))
        plan, bound = run.highs(start is not None) if solver == "highs" else run.other(solver, start is not None)
        if plan is not None:
            run.offer(plan)
        run.bound(bound)
        if plan is None or run.proved or not hasattr(model, "cuts") or not add_violated_cuts(model, instance, plan):
            return
        start = start if run.best is None else np.flatnonzero(run.best)


class _Run:
    def __init__(self, model: pyo.ConcreteModel, instance: Instance, monitor: Monitor, gap: float) -> None:
        self._model, self._instance, self._monitor = model, instance, monitor
        self._gap = 0.999 * gap / (1 + gap)  # enough whether a solver divides by the objective or by the bound
        self._sign = 1 if model.objective.is_minimizing() else -1
        self._value, self._bound = np.inf, -np.inf
        self._slack = 0.0  # the solver's absolute tolerance
        self.best: Flags | None = None

    @property
    def proved(self) -> bool:
        return self._bound >= self._value

    def offer(self, plan: Flags) -> None:
        value = self._instance.value(plan)  # infinite for an island, before its cut is added
        if value < np.inf and self._sign * value < self._value:
            self.best, self._value = plan, self._sign * value
            self._monitor.offer(np.flatnonzero(plan), self._value)

    def bound(self, bound: float) -> None:
        met = math.isclose(bound, self._value, rel_tol=TOLERANCE, abs_tol=self._slack)
        bound = self._value if met else bound - self._slack
        if bound > self._bound:
            self._bound = bound
            self._monitor.bound(bound)

    def other(self, name: str, warm: bool) -> _Outcome:
        solver = pyo.SolverFactory(name) if name in pyo.SolverFactory else None
        if solver is None or not solver.available(exception_flag=False):
            raise SolverUnavailable(name)
        if option := _GAP_OPTION.get(name) or _GAP_OPTION.get(name.split("_")[0]):
            solver.options[option] = self._gap
        extras = {"warmstart": True} if warm and getattr(solver, "warm_start_capable", bool)() else {}
        seconds = max(1, int(0.9 * min(self._monitor.remaining(), 1e8)))  # these solvers report only at the end
        results = solver.solve(self._model, load_solutions=False, timelimit=seconds, **extras)
        if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
            return _Outcome(None, np.inf)
        if not len(results.solution):
            return _Outcome(None, -np.inf)
        self._model.solutions.load_from(results)
        bound = results.problem.lower_bound if self._sign > 0 else results.problem.upper_bound
        known = isinstance(bound, int | float) and math.isfinite(bound)
        plan = np.array([(y.value or 0) > 0.5 for y in self._model.y.values()])
        return _Outcome(plan, self._sign * bound if known else -np.inf)

    def highs(self, warm: bool) -> _Outcome:
        form = LinearStandardFormCompiler().write(self._model, mixed_form=True, set_sense=pyo.minimize)
        costs, offset = form.c.toarray()[0], float(form.c_offset[0])
        unit = _unit_of(np.abs(costs[costs != 0]))
        self._slack = 1e-6 * unit
        highs = _load(form, costs / unit, offset / unit)
        column = {id(variable): at for at, variable in enumerate(form.columns)}
        sites = [(column.get(id(y)), y.value) for y in self._model.y.values()]  # a fixed y has no column

        def plan_in(values: Floats) -> Flags:
            return np.array([(value if at is None else values[at]) > 0.5 for at, value in sites])

        def check_in(event: Any) -> None:
            self.bound(min(event.data_out.mip_dual_bound * unit, self._value))
            event.interrupt(self._monitor.stopped())

        if warm:
            known = np.array([at for at, each in enumerate(form.columns) if each.value is not None], np.int32)
            highs.setSolution(len(known), known, np.array([form.columns[at].value for at in known], float))
        highs.cbMipImprovingSolution.subscribe(lambda event: self.offer(plan_in(event.data_out.mip_solution)))
        highs.cbMipInterrupt.subscribe(check_in)
        highs.setOptionValue("mip_rel_gap", self._gap)
        highs.setOptionValue("time_limit", max(self._monitor.remaining(), 0.01))
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return _Outcome(None, np.inf)
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return _Outcome(None, -np.inf)
        values = np.array(highs.getSolution().col_value)
        for variable, value in zip(form.columns, values.tolist()):
            variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
        return _Outcome(plan_in(values), highs.getInfo().mip_dual_bound * unit)


def _unit_of(sizes: Floats) -> float:
    """HiGHS rounds bounds up when costs are whole. Its tolerances are absolute, so small costs must stay visible."""
    if not len(sizes):
        return 1.0
    return common_step(sizes) or float(min(np.median(sizes) / 1e3, np.quantile(sizes, 0.01, method="lower")))


def _load(form: Any, costs: Floats, offset: float) -> highspy.Highs:
    """Pyomo's own interface to HiGHS has no callbacks, so it could neither report progress nor stop on request."""
    program, matrix = highspy.HighsLp(), form.A.tocsc()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_, program.offset_ = costs, offset
    program.col_lower_ = [-np.inf if variable.lb is None else variable.lb for variable in form.columns]
    program.col_upper_ = [np.inf if variable.ub is None else variable.ub for variable in form.columns]
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    program.integrality_ = [kinds[variable.is_integer()] for variable in form.columns]
    sense = np.array([row.bound_type for row in form.rows])  # -1 for ≥, 0 for =, 1 for ≤
    program.row_lower_ = np.where(sense <= 0, form.rhs, -np.inf)
    program.row_upper_ = np.where(sense >= 0, form.rhs, np.inf)
    program.a_matrix_.start_, program.a_matrix_.index_ = matrix.indptr, matrix.indices
    program.a_matrix_.value_ = matrix.data
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "infinite_cost": np.inf}.items():
        if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused the option {option}")
    if highs.passModel(program) == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model")
    return highs
