"""Lagrangian relaxation of the assignment constraints (Cornuéjols, Fisher and Nemhauser 1977), at a node of the tree.

The bound is quick to compute and ignores the links. Its reduced costs fix sites and remove assignments.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpif_base.arrays import FREE, OPEN, Flags, Floats, Indices, Status
from mpif_base.instance import Instance
from mpif_base.numbering import Part
from mpif_base.rows import NO_ROWS, SiteRows

from ...tree.incumbent import Incumbent
from ...tree.propagation import lightest_paths, propagate, root_of
from ...tree.recorder import Evidence
from ...tree.sites import Node
from .subgradient import BEST, BUDGET_ROW, STEP_FACTOR, Subgradient, ascend, list_free_entries, new_lists, site_choice

WORK_PER_CALL = 20_000_000  # the number of entries to process between two checks of the time limit
ROW_STEPS = 1.0  # a site row's steps, relative to the clients for each open site
CEILING_IN_GAPS = 1.5  # above 1; a higher ceiling keeps more entries, and a lower one weakens the relaxations. A guess


class Pace(NamedTuple):
    """The schedule of the subgradient method.

    The step factor starts at `step_factor`, and is halved after `patience` steps without progress. The method stops
    when the factor is below `least_step_factor`, or after `most_steps` steps.
    """

    step_factor: float
    patience: int
    most_steps: int
    least_step_factor: float


THOROUGH = Pace(1.5, 30, 3000, 0.004)
BRISK = Pace(1.5, 6, 90, 0.1)


def cost_spreads(instance: Instance, sites_per_open: int) -> Floats:
    """Return the spread of each client's lowest costs. Without p, one site in `sites_per_open` is assumed to open."""
    cost, first, sites = np.append(instance.cost, 0.0), instance.start[:-1], len(instance.opening)
    rank = first + 2 * sites // (instance.p or max(1, sites // sites_per_open))
    spread = np.where(rank < instance.start[1:], cost[np.minimum(rank, len(cost) - 1)], instance.dearest())
    return np.maximum(spread - cost[first], 0) * (first < instance.start[1:])


def step_scales(instance: Instance, spread: Floats) -> Floats:
    """Return a scale for each multiplier's steps. A client's scale grows with its spread."""
    scale = spread / (spread.mean() or 1) + 0.2
    return np.append(scale, len(scale) / len(instance.opening) / (np.mean(instance.price**2) or 1))


class Lagrangian:
    def __init__(self, part: Part, incumbent: Incumbent, priced: SiteRows | None = None) -> None:
        """`priced` has the rows that get multipliers, if those are not the instance's own."""
        self._part, self._incumbent = part, incumbent
        instance = part.instance
        self._rows = priced or instance.rows or NO_ROWS
        self._clients, sites = len(instance.fallback), len(instance.opening)
        self._columns, self._prices = self._rows.by_site(sites), slice(self._clients, BUDGET_ROW)
        self._lists = new_lists(instance, self._clients + len(self._rows.limit) + 1)
        self._lists.high[self._prices] = np.inf
        self._lists.high[BUDGET_ROW] = np.inf if instance.budget < np.inf else 0.0
        row_scales = ROW_STEPS * max(1, self._clients / (instance.p or 1 + sites // 5))
        row_scales /= self._rows.largest_weights().clip(1e-100) ** 2
        self._scale = np.insert(step_scales(instance, cost_spreads(instance, 5)), self._clients, row_scales)
        self._bound, self._reduced_cost, self._usage = -np.inf, np.zeros(sites), np.zeros(sites)

    def evaluate(self, node: Node) -> Iterator[Node]:
        """Yield the node as its bound rises, and finally with reduced-cost fixing applied.

        The node's `memo` holds its multipliers.
        """
        instance, incumbent, status = self._part.instance, self._incumbent, node.status
        list_free_entries(instance[:4], status, len(status), self._lists)
        if np.isinf(self._lists.low).any():  # some client has no site left
            incumbent.record(self._part, status, None)
            yield node._replace(bound=np.inf)
            return
        pace = BRISK if node.depth else THOROUGH
        multipliers = np.zeros(len(self._scale)) if node.memo is None else node.memo.copy()
        if missing := len(self._scale) - len(multipliers):  # they come from a bound that knows no site rows
            multipliers = np.insert(multipliers, self._clients, np.zeros(missing))
        self._reduced_cost, self._usage = np.zeros((2, len(status)))
        levels = np.array([-np.inf, pace.step_factor, 0])
        ascent = Subgradient(
            multipliers, np.zeros_like(multipliers), multipliers.copy(), self._reduced_cost, self._usage, levels
        )
        aim = incumbent.aim()
        batch = max(1, min(30, WORK_PER_CALL // (int(self._lists.start[self._clients]) + len(multipliers))))
        shared = self._lists, site_choice(instance, status), ascent, self._scale
        for _ in range(0, pace.most_steps, batch):
            ascend(*shared, incumbent.cutoff, aim, batch, pace.patience, self._rows, self._columns)
            if levels[STEP_FACTOR] < pace.least_step_factor:
                break
            if incumbent.recorder is None or not node.depth:  # a proof may end on any bound that it has yielded
                self._record(ascent, status, status)
                node = node._replace(bound=max(node.bound, levels[BEST]))
            yield node
        self._bound = float(levels[BEST])
        if self._bound < incumbent.cutoff and (not node.depth or levels[STEP_FACTOR] == 0):
            incumbent.consider(self._part.origin[self.relaxed_plan(node)])
        to_cutoff, before = incumbent.cutoff - self._bound, status.copy()
        hopeful = to_cutoff > 0 and propagate(instance, status, self._reduced_cost, to_cutoff)
        self._record(ascent, before, status if hopeful else None)
        yield Node(max(node.bound, self._bound) if hopeful else np.inf, status, node.depth, ascent.best_multipliers)

    def _record(self, ascent: Subgradient, before: Status, after: Status | None) -> None:
        if self._incumbent.recorder is None:
            return
        instance, multipliers = self._part.instance, ascent.best_multipliers
        clients = np.flatnonzero((multipliers > self._lists.low)[: self._clients])
        evidence = Evidence(root_of(instance, before), clients, multipliers[clients], 0.0, multipliers[BUDGET_ROW])
        evidence = evidence._replace(rows=self._rows, row_prices=multipliers[self._prices])
        if instance.p and len(free := np.flatnonzero(before == FREE)):
            evidence = evidence._replace(count_price=self._count_price(multipliers, free))
        self._incumbent.record(self._part, before, after, float(ascent.levels[BEST]), evidence)

    def _count_price(self, multipliers: Floats, free: Indices) -> float:
        """Return the price of a site that the reduced costs include, from the site that is nearest to the threshold."""
        instance, site = self._part.instance, free[np.abs(self._reduced_cost[free]).argmin()]
        entries = np.flatnonzero(instance.site == site)
        savings = multipliers[np.searchsorted(instance.start, entries, "right") - 1] - instance.cost[entries]
        charge = instance.opening[site] + multipliers[BUDGET_ROW] * instance.price[site]
        charge += self._rows.charges(multipliers[self._prices], len(instance.opening))[site]
        return float(self._reduced_cost[site] - charge + np.maximum(savings, 0).sum())

    def relaxed_plan(self, node: Node) -> Flags:
        """Return flags for the sites that the solution of the relaxation opens."""
        return (node.status == OPEN) | ((node.status == FREE) & (self._reduced_cost < 0))

    def reduce(self, node: Node) -> Part:
        """Keep only the sites and assignments that a plan below the cutoff might use. Call `evaluate` first."""
        instance = self._part.instance
        if self._incumbent.recorder is not None:
            # A certificate cannot drop entries. Costs that no better plan pays are lowered, which needs no proof.
            ceiling = node.memo[: self._clients] + CEILING_IN_GAPS * (self._incumbent.cutoff - self._bound)
            smaller = self._part.restrict(node.status)
            capped = smaller.instance._replace(fallback=np.minimum(smaller.instance.fallback, ceiling))
            return smaller._replace(instance=capped.restrict(smaller.status()))
        excess = np.maximum(instance.cost - node.memo[instance.client], 0)
        excess += np.maximum(self._reduced_cost, 0)[instance.site]
        return self._part.restrict(node.status, self._bound + excess <= self._incumbent.cutoff)

    def branch(self, node: Node) -> tuple[int, Floats]:
        """Return the site to branch on, and the multipliers for the children.

        While the sites of the relaxed plan are not connected, this is the free site with the lowest reduced cost among
        those next to the root's network. Otherwise it is a site that the recent steps chose only part of the time.
        """
        free = node.status == FREE
        if (frontier := next_to_the_network(self._part.instance, node.status, self.relaxed_plan(node))).any():
            return int(np.where(frontier, self._reduced_cost, np.inf).argmin()), node.memo
        tie_break = 1e-9 * self._reduced_cost / (np.abs(self._reduced_cost).max() or 1)
        doubt = np.minimum(self._usage, 1.3 - self._usage) - tie_break
        return int(np.where(free, doubt, -1).argmax()), node.memo


def next_to_the_network(instance: Instance, status: Status, wanted: Flags) -> Flags:
    """Mark the free sites that link to the root's network. Mark none if all the wanted sites reach the root."""
    root = root_of(instance, status)
    if instance.linked is None or status[root] != OPEN:
        return np.zeros(len(status), np.bool_)
    if not lightest_paths(status, instance.linked, root, np.where(wanted, 0.0, 1.0))[wanted].any():
        return np.zeros(len(status), np.bool_)
    return (status == FREE) & (lightest_paths(status, instance.linked, root, np.ones(len(status))) == 1)
