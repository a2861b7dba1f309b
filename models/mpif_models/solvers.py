"""One run of a MIP solver on a model that minimises: HiGHS directly, or any other through Pyomo.

Values and bounds are in the solver's own units. A solution is left in the model's variables.
"""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins import standard_form

from .instance import Flags, Floats, Monitor

OUR_VARIABLES = {"y", "w", "u", "z", "x", "f", "s"}  # which a warm start gives values to
COMPLETION_SHARE = 0.2  # of the time left, for finding values of the user's own variables that go with a warm start

# By the first word of a solver's name. Several of Pyomo's interfaces ignore their own argument `timelimit`.
_GAP_OPTION = {
    "cbc": "ratio",
    "cplex": "mip_tolerances_mipgap",
    "glpk": "mipgap",
    "gurobi": "MIPGap",
    "highs": "mip_rel_gap",
    "scip": "limits/gap",
    "xpress": "miprelstop",
}
_TIME_OPTION = {"cplex": "timelimit", "gurobi": "TimeLimit", "xpress": "maxtime"}
_ENDING = pyo.TerminationCondition


class SolverUnavailable(Exception):
    pass


class Answer(NamedTuple):
    solved: bool  # whether the model now holds a solution
    bound: float  # infinite if the solver says that there is none
    finished: bool = False  # as opposed to stopped by a limit


Reader = Callable[[pyo.Var], Flags]  # which of an indexed variable's members are 1 in some solution


def read_model(variables: pyo.Var) -> Flags:
    return np.array([(each.value or 0) > 0.5 for each in variables.values()], np.bool_)


def _round_whole_variables(model: pyo.ConcreteModel) -> bool:
    """False if one is far from whole, as when a solver that has no solution hands back its relaxation's."""
    for variable in model.component_data_objects(pyo.Var):
        if variable.is_integer() and not variable.fixed:
            value = variable.value or 0
            if abs(value - round(value)) > 1e-3:
                return False
            variable.set_value(round(value), skip_validation=True)
    return True


def run_other(name: str, model: pyo.ConcreteModel, monitor: Monitor, warm: bool, gap: float) -> Answer:
    solver = pyo.SolverFactory(name) if name in pyo.SolverFactory else None
    if solver is None or not solver.available(exception_flag=False):
        raise SolverUnavailable(name)
    maker = name.removeprefix("appsi_").split("_")[0]
    seconds = max(1, int(0.9 * min(monitor.remaining(), 1e6)))  # these solvers report only at the end
    if maker in _GAP_OPTION:
        solver.options[_GAP_OPTION[maker]] = gap
    if maker in _TIME_OPTION:
        solver.options[_TIME_OPTION[maker]] = seconds
    if name.endswith("_persistent"):
        solver.set_instance(model)
    extras = {"warmstart": True} if warm and getattr(solver, "warm_start_capable", bool)() else {}
    began = time.perf_counter()
    results = solver.solve(model, load_solutions=False, timelimit=seconds, **extras)
    ending = results.solver.termination_condition
    if ending in (_ENDING.infeasible, _ENDING.infeasibleOrUnbounded):
        in_time = time.perf_counter() - began < 0.9 * seconds  # CBC says this too if time runs out in preprocessing
        return Answer(False, math.inf if in_time else -math.inf, in_time)
    if not len(results.solution) or not results.solution(0).variable or ending == _ENDING.intermediateNonInteger:
        return Answer(False, -math.inf)
    results.solver.status = pyo.SolverStatus.ok  # or Pyomo would print a warning about the time-out
    model.solutions.load_from(results, default_variable_value=0)
    if not _round_whole_variables(model):
        return Answer(False, -math.inf)
    value = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
    if ending == _ENDING.optimal:
        allowed = gap if maker in _GAP_OPTION else 1e-4  # the commonest default
        return Answer(True, min(value, _number(results.problem.upper_bound, value)) - allowed * abs(value), True)
    # Some interfaces repeat the objective in the bound's place, and some read the bound off a log, rounded.
    bound = _number(results.problem.lower_bound, -math.inf)
    return Answer(True, bound - 1e-5 * abs(bound) if bound < value - 1e-5 * abs(value) else -math.inf)


def _number(value: Any, default: float) -> float:
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else default


def run_highs(
    model: pyo.ConcreteModel,
    monitor: Monitor,
    warm: bool,
    gap: float,
    on_plan: Callable[[Reader], object],
    on_bound: Callable[[float], None],
) -> Answer:
    form = _matrix_form(model)
    column = {id(variable): at for at, variable in enumerate(form.columns)}
    for y in model.y.values():
        if id(y) not in column and not y.fixed:  # its bounds fix it
            y.set_value(y.lb)

    def reader_of(values: Floats) -> Reader:
        def read(variables: pyo.Var) -> Flags:
            found = (values[column[id(each)]] if id(each) in column else each.value or 0 for each in variables.values())
            return np.array([value > 0.5 for value in found], np.bool_)

        return read

    def check_in(event: Any) -> None:
        on_bound(event.data_out.mip_dual_bound)
        event.interrupt(monitor.stopped())

    highs = _load(form)
    if warm and (start := _whole_start(form, model, monitor)) is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    highs.cbMipImprovingSolution.subscribe(lambda event: on_plan(reader_of(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(check_in)
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("time_limit", max(monitor.remaining(), 0.01))
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Answer(False, math.inf, True)
    if (values := _solution(highs)) is None:
        return Answer(False, -math.inf)
    for variable, value in zip(form.columns, values.tolist()):
        variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
    return Answer(True, highs.getInfo().mip_dual_bound, highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def _matrix_form(model: pyo.ConcreteModel) -> Any:
    """With rows of all three senses. Pyomo 6.11 has changed how one asks for that."""
    formats = getattr(standard_form, "StandardFormFormat", None)
    mixed = {"format": formats.MIXED_STANDARD_FORM} if formats else {"mixed_form": True}
    return standard_form.LinearStandardFormCompiler().write(model, set_sense=pyo.minimize, **mixed)


def _solution(highs: highspy.Highs) -> Floats | None:
    found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if found else None


def _whole_start(form: Any, model: pyo.ConcreteModel, monitor: Monitor) -> Floats | None:
    """A value for every column. HiGHS would complete a partial start itself, and pass off the bounds of that."""
    if all(each.parent_component().local_name in OUR_VARIABLES and each.value is not None for each in form.columns):
        return np.array([each.value for each in form.columns], float)
    highs = _load(form)
    for at, variable in enumerate(form.columns):
        if variable.parent_component() is model.y:
            if not variable.lb <= variable.value <= variable.ub:
                return None
            highs.changeColBounds(at, variable.value, variable.value)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(monitor.stopped()))
    highs.setOptionValue("time_limit", max(COMPLETION_SHARE * monitor.remaining(), 0.01))
    highs.run()
    return _solution(highs)


def _load(form: Any) -> highspy.Highs:
    """Pyomo's own interface to HiGHS has no callbacks, so it could neither report progress nor stop on request."""
    program, matrix = highspy.HighsLp(), form.A.tocsc()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_, program.offset_ = form.c.toarray()[0], float(form.c_offset[0])
    # Some versions of Pyomo keep a fixed variable among the columns.
    bounds = [(each.value, each.value) if each.fixed else each.bounds for each in form.columns]
    program.col_lower_ = [-np.inf if lower is None else lower for lower, _ in bounds]
    program.col_upper_ = [np.inf if upper is None else upper for _, upper in bounds]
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
