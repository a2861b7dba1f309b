"""A linear program solved by HiGHS. Its bounds are recomputed from the duals, so they hold despite any tolerance."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array, vstack

from mpif_base.arrays import Floats, Indices
from mpif_base.rows import CLIQUE, SiteRows

_STATUS = highspy.HighsModelStatus
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edge costs too much to set up after each change
    "simplex_scale_strategy": 0,  # the rows are already scaled
}
NO_SITE_ROW = CLIQUE - 1  # the origin of any other constraint


class Solution(NamedTuple):
    bound: float  # +inf if the program is infeasible, and -inf if HiGHS proved nothing
    values: Floats | None  # None unless solved to optimality
    reduced: Floats
    finished: bool = True  # False after a time-out
    duals: Floats | None = None  # by row: those that prove the bound, or the cutoff if the program is infeasible


class RowBlock(NamedTuple):
    rows: csr_array
    low: Floats
    high: Floats


def matrix_of(shape: tuple[int, int], *terms: tuple[Any, Any, Any]) -> csr_array:
    """Build a sparse matrix of constraints from (row, column, coefficient) triples."""
    row, column, value = (np.concatenate(part) for part in zip(*(np.broadcast_arrays(*term) for term in terms)))
    return csr_array((value[value != 0], (row[value != 0], column[value != 0])), shape=shape)


def new_highs(options: dict[str, Any], costs: Floats, lower: Floats, upper: Floats) -> highspy.Highs:
    highs = highspy.Highs()
    for option, value in options.items():
        highs.setOptionValue(option, value)
    highs.addVars(len(costs), lower, upper)
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    return highs


class LinearProgram:
    """Minimise over variables within [0, 1], subject to permanent rows (`lasting`) and cuts that may be dropped."""

    def __init__(self, costs: Floats, lasting: list[RowBlock]) -> None:
        rows = vstack([family.rows for family in lasting], format="csr")
        low = np.concatenate([family.low for family in lasting], dtype=float)
        high = np.concatenate([family.high for family in lasting], dtype=float)
        self._costs, self._rows, self._low, self._high = costs, rows, low, high
        self._lasting = len(low)
        self._idle = np.zeros(len(low), np.int64)  # for how many solves in a row each constraint has been slack
        self._origin: Indices = np.full(len(low), NO_SITE_ROW)
        self._scale = np.ones(len(low))  # by which each site row was multiplied
        self._lower, self._upper = np.zeros(len(costs)), np.ones(len(costs))
        self._highs = new_highs(_OPTIONS, costs, self._lower, self._upper)
        self._pass(rows, low, high)

    def _pass(self, rows: csr_array, low: Floats, high: Floats) -> None:
        self._highs.addRows(len(low), low, high, rows.nnz, rows.indptr, rows.indices, rows.data)
        if self._highs.getNumRow() != len(self._low):
            raise RuntimeError("HiGHS refused a row")

    def add_cuts(self, rows: csr_array, low: Floats) -> None:
        high = np.full(len(low), np.inf)
        self._rows = vstack([self._rows, rows], format="csr")
        self._low, self._high = np.append(self._low, low), np.append(self._high, high)
        self._idle = np.append(self._idle, np.zeros(len(low), np.int64))
        self._origin = np.append(self._origin, np.full(len(low), NO_SITE_ROW))
        self._scale = np.append(self._scale, np.ones(len(low)))
        self._pass(rows, low, high)

    def add_site_rows(self, given: SiteRows) -> int:
        """Add these rows as cuts on the first variables, and return their number."""
        if count := len(given.limit):
            rows, scale = given.conditioned()
            indices = rows.site.astype(np.int32), rows.start.astype(np.int32)
            self.add_cuts(csr_array((-rows.weight, *indices), (count, len(self._costs))), -rows.limit)
            self._origin[-count:], self._scale[-count:] = rows.origin, scale
        return count

    def priced_site_rows(self, duals: Floats) -> tuple[SiteRows, Floats]:
        """Return the site rows with a positive dual in the latest solution, in their own scale, and their prices."""
        used = np.flatnonzero((duals > 0) & (self._origin != NO_SITE_ROW))
        cuts, scale = self._rows[used], self._scale[used]
        sizes = np.diff(cuts.indptr)
        weight, limit = -cuts.data / scale.repeat(sizes), -self._low[used] / scale
        return SiteRows.of(sizes, cuts.indices, weight, limit, self._origin[used]), duals[used] * scale

    def drop_idle_cuts(self, solves: int) -> None:
        stale = self._idle >= solves
        stale[: self._lasting] = False
        if stale.any():
            self._highs.deleteRows(int(stale.sum()), np.flatnonzero(stale).astype(np.int32))
            self._rows, self._idle = self._rows[~stale], self._idle[~stale]
            self._low, self._high = self._low[~stale], self._high[~stale]
            self._origin, self._scale = self._origin[~stale], self._scale[~stale]

    def restrict(self, lower: Floats, upper: Floats) -> None:
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper)).astype(np.int32)
        self._highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        self._lower, self._upper = lower, upper

    def solve(self, cutoff: float, seconds: float) -> Solution:
        """Stop early once the bound passes the cutoff. After a time-out the next call carries on."""
        highs = self._highs
        highs.setOptionValue("objective_bound", cutoff * (1 + 1e-7) + 1e-6)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.run()
        status, solution = highs.getModelStatus(), highs.getSolution()
        if status == _STATUS.kInfeasible:
            _, found, ray = highs.getDualRay()
            if found and (rise := self._dual_bound(0 * self._costs, ray)[0]) > 0:
                return Solution(np.inf, None, 0 * self._costs, duals=ray * (2 * abs(cutoff) + 1) / rise)
        finished = status != _STATUS.kTimeLimit or not highs.getInfo().simplex_iteration_count > 0
        if not solution.dual_valid:
            return Solution(-np.inf, None, 0 * self._costs, finished)
        duals = np.array(solution.row_dual)
        bound, reduced = self._dual_bound(self._costs, duals)
        if status != _STATUS.kOptimal:
            return Solution(bound, None, reduced, finished, duals)
        values = np.array(solution.col_value)
        basic = highs.getBasicVariables()[1]
        slack = np.zeros(len(self._idle), np.bool_)
        slack[-1 - basic[basic < 0]] = True
        self._idle = np.where(slack, self._idle + 1, 0)
        return Solution(bound, values, reduced, duals=duals)

    def weighted_cuts(self, duals: Floats) -> RowBlock:
        """Return the other cuts that have a positive dual in the latest solution, each multiplied by it."""
        used = self._lasting + np.flatnonzero(((duals > 0) & (self._origin == NO_SITE_ROW))[self._lasting :])
        rows = self._rows[used]
        rows.data *= duals[used].repeat(np.diff(rows.indptr))
        return RowBlock(rows, duals[used] * self._low[used], self._high[used])

    def _dual_bound(self, costs: Floats, duals: Floats) -> tuple[float, Floats]:
        """Return a safe bound and the reduced costs (Neumaier and Shcherbina 2004).

        The bound follows from weak duality, which holds for any duals of the right signs.
        """
        side = np.where(duals > 0, self._low, self._high)
        usable = np.isfinite(side) & np.isfinite(duals)
        duals, side = np.where(usable, duals, 0), np.where(usable, side, 0)
        reduced = costs - duals @ self._rows
        terms = np.append(duals * side, reduced * np.where(reduced > 0, self._lower, self._upper))
        return float(terms.sum() - 1e-13 * (np.abs(terms).sum() + np.abs(duals).sum())), reduced
