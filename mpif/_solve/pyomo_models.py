"""The Pyomo models, for users who add constraints of their own."""

import math
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mpif_models.instance import Instance, Plan

from .._core.errors import Infeasible, InputError, number
from .._core.files import check_writable, write_atomically
from .._core.problem import Problem, rules_of
from .._core.result import Progress, Result
from .._read.plans import PlanLike
from .arrays import make_bundle
from .candidates import as_candidates
from .formulations import IMPRECISE, missing_solver, model_instance, require_model_memory
from .links import links_of
from .registry import METHODS, default_formulation, find_method
from .scoreboard import Run, Watch
from .solve import DEFAULT_TIME_LIMIT, as_gap, check_limits, conclude
from .warm_starts import checked_start

if TYPE_CHECKING:
    from mpif_models.mip import Outcome


def _whole_instance(problem: Problem) -> Instance:
    sites = np.arange(len(problem.site_ids))
    try:
        return model_instance(
            problem, make_bundle(problem, as_candidates(problem, sites, links_of(problem)), whole=True)
        )
    except Infeasible as proof:
        raise InputError(f"there is no model to build: {proof}") from None


def build_model(problem: Problem, formulation: str | None = None) -> Any:
    """Build a formulation, with nothing left out, to add constraints to.

    Args:
        problem: What to model.
        formulation: By default "mpif-2", "cpif-2" or "opm-mip", or "mip" where those cannot take the problem.

    Returns:
        A Pyomo model. Indices are positions in `problem.site_ids` and `problem.client_ids`: `y[i]` opens a site,
        `w[k, i]` assigns a client, `z[k]` covers one, and `x[i, j]` and `f[i, j]` are tree arcs and flows.

    Example:
        >>> len(mpif.build_model(mpif.Problem.from_points([(0, 0), (1, 0), (2, 0), (9, 0)], p=2)).y)
        4
    """
    from mpif_models import formulations

    rules = rules_of(problem)
    method = find_method(formulation, problem) if formulation else default_formulation(problem)
    if method.family != "formulation":
        able = [name for name, each in METHODS.items() if each.family == "formulation" and not each.objection(problem)]
        raise InputError(f"{method.name} is not a formulation; choose from {', '.join(able)}")
    instance = _whole_instance(problem)
    require_model_memory(instance, method.name)
    model = formulations.build(instance, method.name, rules.kind.covers)
    for site in rules.closed.tolist():
        model.y[site].setub(0)
    return model


def solve_model(
    problem: Problem,
    model: Any,
    *,
    solver: str = "highs",
    warm_start: PlanLike | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    gap: float | str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve a model from `build_model`, with whatever was added to it. The solution is left in its variables.

    Args:
        problem: That the model was built for.
        model: The Pyomo model.
        solver: "highs", or any other that Pyomo can reach.
        warm_start: A `Result`, site ids, or the path of a plan.
        time_limit: In seconds.
        gap: Stop a proof once its gap is this small: 0.01 or "1%". The status is then "feasible".
        progress: Is given a `Progress` ten times a second.

    Returns:
        The result. Its status and bound speak of the changed model. For "median" and "cover" it has the model's
        own assignments. If the model's objective is not the problem's, there is no bound, and the message gives it.

    Example:
        >>> problem = mpif.Problem.from_points([(0, 0), (1, 0), (2, 0), (9, 0)], p=2)
        >>> model = mpif.build_model(problem)
        >>> model.y[3].fix(0)
        >>> mpif.solve_model(problem, model).objective
        8.0
    """
    from mpif_models import mip
    from mpif_models.solvers import SolverUnavailable

    check_limits(time_limit, None)
    share = as_gap(gap)  # of the model's own objective, which only the solver follows
    kind = rules_of(problem).kind
    instance, run = _whole_instance(problem), Run(kind.sign, time_limit, None)
    given = None if warm_start is None else checked_start(problem, warm_start)
    start = None if given is None else Plan(given.sites, given.assignment)
    watch = Watch(run, np.arange(len(problem.site_ids)))

    outcomes: list[mip.Outcome] = []  # stays empty if the solver overruns

    def work() -> None:
        run.start_clock()
        outcomes.append(mip.solve(model, instance, watch, start, solver, share, assigns=kind.takes_capacities))

    try:
        run.supervise(work, progress)
    except SolverUnavailable:
        raise missing_solver(solver) from None
    message = _settle(run, instance, outcomes[0] if outcomes else None)
    return conclude(problem, run, method=model.local_name, message=message)


def _settle(run: Run, instance: Instance, outcome: "Outcome | None") -> str:
    """Make the model's best solution the run's plan, and keep the bound only if both speak of one objective."""
    from mpif_models.mip import TOLERANCE

    if outcome is None or outcome.plan is None:
        if run.sites is not None and run.bound >= run.value:
            run.bound = -math.inf
        return ""
    run.sites, run.assignment = np.flatnonzero(outcome.plan), outcome.assignment
    run.value = run.sign * instance.value(outcome.plan, outcome.assignment)
    if not math.isclose(outcome.value, run.value, rel_tol=TOLERANCE):
        run.bound, run.history = -math.inf, [moment._replace(bound=None) for moment in run.history]
        return f"the model's own objective is {number(run.sign * outcome.value)}; read its variables for more"
    run.bound = run.value if outcome.proved else min(run.bound, run.value)
    if outcome.imprecise:
        run.warnings.append(IMPRECISE)
    return ""


def export(problem: Problem, formulation: str | None, path: str | os.PathLike[str]) -> None:
    target = Path(path)
    if target.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{target}: a model is written as .lp or .mps; change the ending")
    if formulation in ("mpif-1", "cpif-1") and problem.r is not None:
        raise InputError(f"{formulation} has too many cuts to write down; export {formulation[:-1]}2 or -3")
    check_writable(target)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "model" + target.suffix.lower())
        build_model(problem, formulation).write(str(scratch), io_options={"symbolic_solver_labels": True})
        write_atomically(target, scratch.read_bytes())
