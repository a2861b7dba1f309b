"""The radius formulation (Elloumi 2010), solved by HiGHS, for many sites without links.

In such problems the gap is a sum of many small gaps in places that are far apart. Branching must try their
combinations, while the zero-half cuts of HiGHS close each one separately.

The distinct costs of a client are its levels. Each level has a variable z, which is 1 if no site at that cost or below
is open.
"""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from mpif_base.arrays import Floats
from mpif_base.instance import Instance

from ..bounds.benders.lp import matrix_of, new_highs
from ..bounds.lagrangian.reduction import Reduced
from ..tree.incumbent import Incumbent
from . import policy

NAME = "radius"
FEWEST_OPEN, MOST_MODEL_ENTRIES = 30, 300_000
DENSEST = 0.2  # if the average client lists a larger fraction of the sites, the gaps are not far apart
LARGEST_SHARE = 0.002  # limit on one coefficient over the objective, to keep HiGHS's tolerances within ours

_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
    "mip_detect_symmetry": False,
    # Plans come from the primal heuristic, or from the search itself.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_STATUS = highspy.HighsModelStatus


class _Model(NamedTuple):
    """The formulation in matrix form. The columns are the variables of the sites, followed by those of the levels."""

    costs: Floats
    upper: Floats
    rows: csr_array
    low: Floats
    high: Floats
    constant: float


def suits(reduced: Reduced, incumbent: Incumbent) -> bool:
    instance = reduced.part.instance
    if instance.linked is not None or instance.budget < np.inf or incumbent.sites is None:
        return False
    most_entries = min(MOST_MODEL_ENTRIES, DENSEST * len(instance.fallback) * len(instance.opening))
    if len(incumbent.sites) < FEWEST_OPEN or len(instance.site) > most_entries:
        return False
    return bool(_model(instance).costs.max() <= max(LARGEST_SHARE * incumbent.value, 1e5 * incumbent.step))


def _model(instance: Instance) -> _Model:
    """Build the radius formulation, with one row for each level and a last row for the number of open sites.

    The row of a level says: its z, plus the open sites at exactly that cost, is at least the z of the level before. At
    a client's first level, the right-hand side is 1.
    """
    client, sites = instance.client, len(instance.opening)
    begins = (np.diff(client, prepend=-1) != 0) | (np.diff(instance.cost, prepend=-1) != 0)
    owner, cost, levels = client[begins], instance.cost[begins], np.arange(np.count_nonzero(begins))
    first, last = np.diff(owner, prepend=-1) != 0, np.diff(owner, append=-1) != 0
    rise = np.where(last, instance.fallback[owner], np.roll(cost, -1)) - cost
    later = levels[~first]
    terms = (
        (begins.cumsum() - 1, instance.site, 1.0),
        (levels, sites + levels, 1.0),
        (later, sites + later - 1, -1.0),
        (len(levels), np.arange(sites), 1.0),
    )
    return _Model(
        costs=np.append(instance.opening, np.where(np.isinf(rise), 0, rise)),
        upper=np.append(np.ones(sites), np.isfinite(rise)),
        rows=matrix_of((len(levels) + 1, sites + len(levels)), *terms),
        low=np.append(first, instance.p or 1).astype(float),
        high=np.append(np.full(len(levels), np.inf), instance.p or sites),
        constant=float(cost[first].sum() + instance.fallback[np.diff(instance.start) == 0].sum()),
    )


def _load(model: _Model, instance: Instance, unit: float) -> highspy.Highs:
    sites, rows = len(instance.opening), model.rows
    lower = np.append(instance.fixed.astype(float), np.zeros(len(model.costs) - sites))
    highs = new_highs(_OPTIONS, model.costs / unit, lower, model.upper)
    highs.changeColsIntegrality(sites, np.arange(sites, dtype=np.int32), np.ones(sites, np.uint8))
    highs.addRows(len(model.low), model.low, model.high, rows.nnz, rows.indptr, rows.indices, rows.data)
    return highs


class _Turns:
    """Gives the other searches their turns inside the callbacks of HiGHS, because HiGHS cannot be paused."""

    def __init__(self, others: Iterator[float], incumbent: Incumbent) -> None:
        self._others, self._incumbent = others, incumbent
        self._began, self._spent, self.bound = time.perf_counter(), 0.0, 0.0
        self.failure: BaseException | None = None

    def is_over(self) -> bool:
        return bool(self.failure) or self.bound >= self._incumbent.cutoff or self._incumbent.monitor.stopped()

    def report(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self._incumbent.report(self.bound)

    def take(self) -> None:
        began = time.perf_counter()
        due = policy.HEAD_START_SECONDS + policy.OTHERS_SHARE * (began - self._began - self._spent) - self._spent
        try:
            while time.perf_counter() - began < due and not self.is_over():
                self.report(next(self._others, np.inf))
        except BaseException as error:  # raised later, as an exception must not pass through HiGHS
            self.failure = error
        self._spent += time.perf_counter() - began


def alongside(others: Iterator[float], reduced: Reduced, incumbent: Incumbent) -> Iterator[float]:
    """Run HiGHS in turn with the other searches. If HiGHS ends without a proof, they continue alone."""
    turns = _Turns(others, incumbent)
    turns.take()
    if not turns.is_over():
        with incumbent.ledger.working(NAME):
            _run(reduced, incumbent, turns)
    if turns.failure:
        raise turns.failure
    yield turns.bound
    yield from others


def _run(reduced: Reduced, incumbent: Incumbent, turns: _Turns) -> None:
    instance, origin = reduced.part
    model, cutoff = _model(instance), incumbent.cutoff
    unit = incumbent.step or 1e-7 * incumbent.value
    margin = 1e-4  # in multiples of `unit`, to allow for HiGHS's tolerances

    def on_plan(event: Any) -> None:
        incumbent.consider(origin[np.array(event.data_out.mip_solution[: len(origin)]) > 0.5])

    def report(bound: float) -> None:
        if (bound := min(cutoff, model.constant + (bound - margin) * unit)) > turns.bound:
            incumbent.ledger.leader = NAME
            turns.report(bound)

    def on_pause(event: Any) -> None:
        if event.data_out.mip_dual_bound < np.inf:
            report(event.data_out.mip_dual_bound)
        turns.take()
        event.interrupt(turns.is_over())

    highs = _load(model, instance, unit)
    highs.setOptionValue("objective_bound", (cutoff - model.constant) / unit + 2 * margin)
    highs.setOptionValue("time_limit", max(incumbent.monitor.remaining(), 0.0))
    highs.cbMipImprovingSolution.subscribe(on_plan)
    highs.cbMipInterrupt.subscribe(on_pause)
    highs.run()
    incumbent.ledger.count_nodes(max(highs.getInfo().mip_node_count, 0))
    if highs.getModelStatus() == _STATUS.kInfeasible:
        report(np.inf)
    elif highs.getModelStatus() == _STATUS.kOptimal:
        report(highs.getInfo().mip_dual_bound)
