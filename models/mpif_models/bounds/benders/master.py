"""The Benders master problem (Benders 1962), as a linear relaxation to which violated cuts are added.

It has a variable y for each site, θ for each client's cost, and x for each arc into a wired site (see `wiring`).
"""

import itertools
import time
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from mpif_base.arrays import CLOSED, OPEN, Floats, Indices, Status
from mpif_base.numbering import Part

from ...tree.incumbent import Incumbent
from ...tree.propagation import propagate
from ...tree.pseudocosts import Branching, PseudoCosts
from ...tree.sites import Node
from ..cliques import RowSeparator
from ..lagrangian.subgradient import BUDGET_ROW
from .lp import LinearProgram, RowBlock, Solution, matrix_of
from .separation import AugmentingPaths, Clients, Rows, separate_clients, separate_service, separate_sites
from .wiring import flow_network, wire

CREEPS = (0.06, 0.012, 0.0)  # creep capacities, tried in turn while cuts are few; only 0 finds every violated cut
FEW_CUTS, MANY_CUTS = 3, 50
WORK_PER_CALL = 2_000_000  # maximum flows × edges, between checks of the time
IDLE_SOLVES = 5
STALL_AT_ROOT, STALL_BELOW = (5, 0.03), (2, 0.1)  # (n, s): branch when n rounds close less than the share s of the gap
SLICE_SECONDS = 0.5


class CutRelaxation:
    def __init__(self, part: Part, incumbent: Incumbent, multipliers: Floats, most_arcs: int) -> None:
        self._part, self._incumbent = part, incumbent
        instance = part.instance
        listed = np.diff(instance.start) > 0
        start = np.append(instance.start[:-1][listed], len(instance.site))
        cheapest, dearest = instance.cost[start[:-1]], instance.dearest()[listed]
        self._clients = Clients(start, instance.site, instance.cost, instance.fallback[listed], dearest - cheapest)
        self._constant = float(cheapest.sum() + instance.fallback[~listed].sum())
        self._sites = len(instance.opening)
        self._first_arc = self._sites + len(cheapest)

        self._heads: Indices = np.zeros(0, np.int64)
        self._tails: Indices = self._heads
        self._paths: list[AugmentingPaths] = []
        if instance.linked is not None:
            wiring = wire(instance, most_arcs, self._first_arc)
            self._paths.append(AugmentingPaths(wiring, flow_network(instance, wiring), twice=False))
            if instance.survivable:
                unwired = wire(instance, 0, self._first_arc)
                self._paths.insert(0, AugmentingPaths(unwired, flow_network(instance, unwired), twice=True))
            self._heads, self._tails = wiring.head[wiring.column >= 0], wiring.tail[wiring.column >= 0]
        self._columns = self._first_arc + len(self._tails)
        arc = {ends: at for at, ends in enumerate(zip(self._tails.tolist(), self._heads.tolist()))}
        self._opposite = np.array([arc.get((head, tail), -1) for tail, head in arc], np.int64)

        costs = np.concatenate([instance.opening, self._clients.span, np.zeros(len(self._tails))])
        self._unit = float(costs.sum() / self._first_arc or 1.0) / 10
        self._lp = LinearProgram(costs / self._unit, [self._count_row(), self._budget_row(), self._parent_rows()])
        self._add_lagrangian_cuts(multipliers[: len(listed)][listed].clip(cheapest, dearest))
        self._separator = None if instance.rows is None else RowSeparator(instance.rows, self._sites)
        if instance.rows is not None and len(prices := multipliers[len(listed) : BUDGET_ROW]):
            self._lp.add_site_rows(instance.rows.select(prices > 0))
        most, size = 2 * self._first_arc, 2_000_000 + self._columns
        buffers = np.empty(size, np.int32), np.empty(size), np.empty(most)
        self._rows = Rows(np.zeros(most + 1, np.int32), *buffers, np.zeros(1, np.int64))
        self._pseudo_costs = PseudoCosts(self._sites, self._unit)
        self._turn = np.arange(len(cheapest))  # the order in which clients are next tried for cuts
        self.openness = np.zeros(self._sites)

    def _count_row(self) -> RowBlock:
        p, row = self._part.instance.p, matrix_of((1, self._columns), (0, np.arange(self._sites), 1.0))
        return RowBlock(row, np.array([p or 1]), np.array([p or self._sites]))

    def _budget_row(self) -> RowBlock:
        """Return the budget constraint, scaled so that the budget is 1.

        Coefficients that are too small for HiGHS are left out, which only relaxes the constraint.
        """
        instance = self._part.instance
        shares = instance.price / instance.budget if 0 < instance.budget < np.inf else np.zeros(self._sites)
        terms = 0, np.arange(self._sites), np.where(shares > 1e-8, np.minimum(shares, 2), 0)
        return RowBlock(matrix_of((1, self._columns), terms), np.array([-np.inf]), np.array([1.0]))

    def _parent_rows(self) -> RowBlock:
        """Return the constraints that exactly one arc enters each open wired site."""
        wired, row = np.unique(self._heads, return_inverse=True)
        arcs, sites = (row, np.arange(self._first_arc, self._columns), 1.0), (np.arange(len(wired)), wired, -1.0)
        return RowBlock(matrix_of((len(wired), self._columns), arcs, sites), np.zeros(len(wired)), np.zeros(len(wired)))

    def _add_lagrangian_cuts(self, tops: Floats) -> None:
        """Add each client's Benders cut at its Lagrangian multiplier, so that the first LP reaches that bound."""
        start, site, cost, _, span = self._clients
        clients, scale = np.arange(len(span)), np.where(span > 0, span, 1.0)
        client = clients.repeat(np.diff(start))
        savings = np.maximum(tops[client] - cost, 0) / scale[client]
        cuts = matrix_of((len(span), self._columns), (client, site, savings), (clients, self._sites + clients, 1.0))
        self._lp.add_cuts(cuts, (tops - cost[start[:-1]]) / scale)

    def _add_arc_cuts(self, point: Floats) -> int:
        """Add the violated cuts x_ij + x_ji ≤ y_i, and return their number.

        They say that a link is used in at most one direction, and only between open sites.
        """
        arcs, opposite = np.append(point[self._first_arc :], 0), self._opposite
        broken = np.flatnonzero(arcs[:-1] + arcs[opposite] > point[self._tails] + 1e-4)
        if len(broken):
            row = np.arange(len(broken))
            backward = (row, self._first_arc + opposite[broken], -1.0 * (opposite[broken] >= 0))
            terms = (row, self._tails[broken], 1.0), (row, self._first_arc + broken, -1.0), backward
            self._lp.add_cuts(matrix_of((len(broken), self._columns), *terms), np.zeros(len(broken)))
        return len(broken)

    def _find_cuts(self, point: Floats) -> Iterator[None]:
        """Write cuts that the point violates to `_rows`, yielding after each batch of maximum flows."""
        rows, clients, began = self._rows, len(self._clients.span), time.perf_counter()
        rows.size[0] = 0
        if not len(self._tails):
            separate_service(self._clients, self._sites, point, rows)
        for creep, paths in itertools.product(CREEPS, self._paths):
            flows, batch = (paths, point), 1 + WORK_PER_CALL // (len(paths.network.tail) + self._columns)
            if rows.size[0] >= FEW_CUTS:  # each further pass is slower, and finds weaker cuts
                return
            for _ in range(0, clients, batch):
                self._turn = np.roll(self._turn, -batch)
                separate_clients(self._clients, self._turn[-batch:], *flows, creep, rows)
                yield
                if rows.size[0] >= MANY_CUTS and time.perf_counter() - began > SLICE_SECONDS:
                    return
            if rows.size[0] >= FEW_CUTS:
                return
            for first in range(0, self._sites, batch):
                separate_sites(np.arange(first, min(first + batch, self._sites)), *flows, creep, rows)
                yield

    def _add_cuts(self, point: Floats) -> bool:
        rows = self._rows
        if count := int(rows.size[0]):
            size = rows.start[count]
            cuts = csr_array((rows.value[:size], rows.column[:size], rows.start[: count + 1]), (count, self._columns))
            _, distinct = np.unique(cuts @ np.cos(np.arange(self._columns)), return_index=True)
            self._lp.add_cuts(cuts[distinct], rows.low[distinct])
        if self._separator is not None:
            count += self._lp.add_site_rows(self._separator.violated(point[: self._sites]))
        return count + self._add_arc_cuts(point) > 0

    def precompile(self) -> None:
        """Run every kernel once."""
        list(self._find_cuts(np.ones(self._columns)))

    def _solve(self, status: Status) -> Solution:
        lower, upper = np.zeros(self._columns), np.ones(self._columns)
        lower[: self._sites], upper[: self._sites] = status == OPEN, status != CLOSED
        upper[self._first_arc :] = upper[self._tails] * upper[self._heads]
        self._lp.restrict(lower, upper)
        cutoff = (self._incumbent.cutoff - self._constant) / self._unit
        solution = self._lp.solve(cutoff, SLICE_SECONDS)
        reduced = solution.reduced[: self._sites] * self._unit
        return solution._replace(bound=self._constant + solution.bound * self._unit, reduced=reduced)

    def evaluate(self, node: Node) -> Iterator[Node]:
        """Solve the LP and add cuts until the bound stalls. The node's memo is its parent's `Branching`."""
        incumbent, status, bound = self._incumbent, node.status, node.bound
        window, least_share = STALL_BELOW if node.depth else STALL_AT_ROOT
        history: list[float] = []
        while True:
            own, point, reduced, finished, _ = self._solve(status)
            bound = max(bound, own)
            if not finished and bound < incumbent.cutoff:
                yield node._replace(bound=bound)
                continue
            if bound >= incumbent.cutoff or point is None:
                break
            if not self._fix(status, reduced, incumbent.cutoff - own):
                bound = np.inf
                break
            self.openness = point[: self._sites]
            whole = np.abs(self.openness - np.rint(self.openness)).max() < 1e-6
            if whole:
                incumbent.consider(self._part.origin[self.openness > 0.5])
            history.append(own)
            rounds = 4 * window if whole else window  # an integer solution offers no good site to branch on
            if len(history) > rounds and own - history[-1 - rounds] <= least_share * (incumbent.cutoff - own):
                break
            self._lp.drop_idle_cuts(IDLE_SOLVES)
            for _ in self._find_cuts(point):
                yield node._replace(bound=bound)
            if not self._add_cuts(point):
                break
            yield node._replace(bound=bound)
        if node.memo is not None:
            self._pseudo_costs.learn(node.memo, status, min(bound, incumbent.cutoff))
        yield node._replace(bound=bound)

    def _fix(self, status: Status, reduced_cost: Floats, to_cutoff: float) -> bool:
        return propagate(self._part.instance, status, reduced_cost, to_cutoff)

    def branch(self, node: Node) -> tuple[int, Branching]:
        branching = self._pseudo_costs.choose(node.status, self.openness, node.bound)
        return branching.site, branching
