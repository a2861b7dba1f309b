"""One node of the branch and bound with capacities: constraint propagation, the Lagrangian bound, and branching.

A client is settled when its assignment has been fixed.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from mpif_base.arrays import CLOSED, FREE, OPEN, Flags, Floats, Indices, Status

from ...tree.incumbent import Incumbent
from ...tree.propagation import propagate
from ..lagrangian.relaxation import Pace, cost_spreads, step_scales
from ..lagrangian.subgradient import BEST, STEP_FACTOR, FreeLists, SiteChoice, Subgradient, site_choice
from .knapsacks import Packing, ascend

THOROUGH, BRISK = Pace(1.0, 40, 4000, 0.002), Pace(1.0, 8, 150, 0.05)
WORK_PER_CALL = 3_000_000  # the number of entries to process between two checks of the time limit
DOUBT = 0.02  # if a site's usage is more fractional than this, branch on a site before any client
OVERSHOOT = 0.001  # the target value of the subgradient steps is this fraction above the cutoff


class AssignmentNode(NamedTuple):
    bound: float
    status: Status
    entries: Indices  # the entries that are still allowed, for the clients that are not yet settled
    fallback: Floats  # infinite for a client that may not use its fallback
    assignment: Indices  # UNSETTLED, a site, or -1 for the fallback
    paid: float  # the total cost of the settled clients
    multipliers: Floats
    depth: int = 0


class Evaluated(NamedTuple):
    node: AssignmentNode
    site_usage: Floats  # the fraction of the recent steps in which each site was chosen
    usage: Floats  # the same fraction for each of the node's entries


UNSETTLED = -2


class KnapsackRelaxation:
    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent, self._instance = incumbent, incumbent.instance
        instance = incumbent.instance
        assert instance.capacities is not None
        self.evaluated = 0  # the number of nodes evaluated so far
        self._client, self._capacities = instance.client, instance.capacities
        spread = cost_spreads(instance, 4)
        self._start = np.append(np.append(instance.cost, 0.0)[instance.start[:-1]] + spread / 3, 0)
        self._scale = step_scales(instance, spread)

    def root(self) -> AssignmentNode:
        instance = self._instance
        unsettled = np.full(len(instance.fallback), UNSETTLED)
        status, entries = instance.fixed.astype(np.int8), np.arange(len(instance.site))
        return AssignmentNode(0.0, status, entries, instance.fallback, unsettled, 0.0, self._start)

    def _capacity_left(self, assignment: Indices) -> Floats:
        served = assignment >= 0
        used = np.bincount(assignment[served], self._capacities.load[served], len(self._capacities.capacity))
        return self._capacities.capacity * (1 + 1e-13) - used

    def _settle(self, node: AssignmentNode) -> AssignmentNode | None:
        """Remove the choices that are no longer possible, and settle the clients that have only one left.

        Return None if no plan is left.
        """
        instance, cutoff = self._instance, self._incumbent.cutoff
        status, entries, assignment, paid = node.status, node.entries, node.assignment.copy(), node.paid
        fallback = np.where(node.fallback < cutoff, node.fallback, np.inf)
        while True:
            left = self._capacity_left(assignment)
            if (left < 0).any() or not propagate(instance, status):
                return None
            client, site = self._client[entries], instance.site[entries]
            fits = self._capacities.load[client] <= left[site]
            kept = fits & (status[site] != CLOSED) & (instance.cost[entries] < cutoff)
            entries, client, site = entries[kept], client[kept], site[kept]
            choices = np.bincount(client, minlength=len(fallback)) + np.isfinite(fallback)
            if ((assignment == UNSETTLED) & (choices == 0)).any():
                return None
            forced = (assignment == UNSETTLED) & (choices == 1)
            if not forced.any():
                return node._replace(entries=entries, fallback=fallback, assignment=assignment, paid=paid)
            used = forced[client]
            assignment[forced] = -1
            assignment[client[used]], status[site[used]] = site[used], OPEN
            paid += float(instance.cost[entries[used]].sum() + fallback[forced & (assignment == -1)].sum())
            entries = entries[~used]

    def evaluate(self, given: AssignmentNode) -> Generator[float, None, Evaluated | None]:
        """Yield the node's bound as it rises. Return the outcome, or None if the node has no plan below the cutoff."""
        incumbent, node = self._incumbent, self._settle(given)
        self.evaluated += 1
        if node is None:
            return None
        lists, choice, packing = self._arrays(node)
        pace, multipliers = BRISK if node.depth else THOROUGH, node.multipliers.copy()
        levels, sites = np.array([-np.inf, pace.step_factor, 0]), len(node.status)
        ascent = Subgradient(multipliers, 0 * multipliers, multipliers.copy(), np.zeros(0), np.zeros(sites), levels)
        shared = lists, choice, packing, ascent, self._scale, np.zeros(len(multipliers))
        batch, steps = int(np.clip(WORK_PER_CALL // (len(node.entries) + 1), 2, 30)), 0.0
        for _ in range(0, pace.most_steps, batch):
            steps, ascent.usage[:], packing.usage[:] = steps / 2 + batch, ascent.usage / 2, packing.usage / 2
            ascend(*shared, incumbent.aim() * (1 + OVERSHOOT) - node.paid, batch, pace.patience)
            node = node._replace(bound=max(node.bound, node.paid + levels[BEST]))
            if levels[STEP_FACTOR] == 0:
                self._offer_relaxed_plan(node, packing)
            if node.bound >= incumbent.cutoff:
                return None
            if levels[STEP_FACTOR] < pace.least_step_factor:
                break
            yield node.bound
        multipliers[:] = ascent.best_multipliers
        to_cutoff = incumbent.cutoff - node.paid - ascend(*shared, 0.0, 0, 0)
        if to_cutoff <= 0 or not propagate(self._instance, node.status, packing.reduced_cost, to_cutoff):
            return None
        kept = self._within(to_cutoff, lists, packing, multipliers)
        fallback = np.where(node.fallback - multipliers[:-1] > to_cutoff, np.inf, node.fallback)
        node = node._replace(entries=node.entries[kept], fallback=fallback, multipliers=multipliers)
        return Evaluated(node, ascent.usage / steps, packing.usage[kept] / steps)

    def _arrays(self, node: AssignmentNode) -> tuple[FreeLists, SiteChoice, Packing]:
        instance, status, sites = self._instance, node.status, len(node.status)
        site, cost, entries = instance.site[node.entries], instance.cost[node.entries], len(node.entries)
        start = np.searchsorted(self._client[node.entries], np.arange(len(node.fallback) + 1))
        waiting = node.assignment == UNSETTLED
        high = np.append(np.where(waiting, node.fallback, 0), np.inf if instance.budget < np.inf else 0)
        lists = FreeLists(start, site, cost, 0 * high.clip(0, 1), high)
        packing = Packing(
            self._capacities.load,
            self._capacity_left(node.assignment),
            first=np.append(0, np.bincount(site, minlength=sites).cumsum()),
            items=np.zeros(sites, np.int64),
            entry=np.empty(entries, np.int32),
            client=np.empty(entries, np.int32),
            profit=np.empty(entries),
            weight=np.empty(entries),
            taken=np.empty(entries, np.bool_),
            trial=np.empty(entries, np.bool_),
            worth=np.zeros(sites),
            relaxed=np.zeros(sites),
            rate=np.zeros(sites),
            solved=np.zeros(sites, np.bool_),
            reduced_cost=np.zeros(sites),
            chosen=np.zeros(sites),
            scratch=np.zeros(sites),
            usage=np.zeros(entries),
        )
        return lists, site_choice(instance, status), packing

    def _within(self, to_cutoff: float, lists: FreeLists, packing: Packing, multipliers: Floats) -> Flags:
        """Return flags for the entries whose use would raise the bound by at most `to_cutoff`."""
        site, counts = lists.site, np.diff(lists.start)
        profit = multipliers[:-1].repeat(counts) - lists.cost
        surplus = profit - packing.rate[site] * packing.load.repeat(counts)
        lost = np.maximum(-profit, (packing.worth - packing.relaxed)[site] - surplus).clip(0)
        return lost + packing.reduced_cost.clip(0)[site] - 1e-12 * packing.relaxed[site] <= to_cutoff

    def _offer_relaxed_plan(self, node: AssignmentNode, packing: Packing) -> None:
        assignment, sites = np.maximum(node.assignment, -1), np.flatnonzero(packing.chosen)
        for site in sites:
            items = slice(packing.first[site], packing.first[site] + packing.items[site])
            assignment[packing.client[items][packing.taken[items]]] = site
        self._incumbent.consider(sites, assignment)

    def branch(self, outcome: Evaluated) -> list[AssignmentNode]:
        """Return the children of a node, with the more promising one last.

        Branch on a site with fractional usage, or else divide the choices of one client between two children.
        """
        node, instance = outcome.node._replace(depth=outcome.node.depth + 1), self._instance
        free, doubt = node.status == FREE, np.minimum(outcome.site_usage, 1.1 - outcome.site_usage)
        client, waiting = self._client[node.entries], node.assignment == UNSETTLED
        choices = np.bincount(client, minlength=len(waiting)) + np.isfinite(node.fallback)
        if ((choices < 2) & waiting).any():  # first settle the clients that have fewer than two choices left
            return [node]
        by_rules = instance.linked is not None or instance.budget < np.inf or instance.rows is not None
        if free.any() and (by_rules or not waiting.any() or doubt[free].max() > DOUBT):
            site = int(np.where(free, doubt, -1).argmax())
            closed, opened = node._replace(status=node.status.copy()), node._replace(status=node.status.copy())
            closed.status[site], opened.status[site] = CLOSED, OPEN
            return [closed, opened]
        if not waiting.any():
            self._incumbent.consider(np.flatnonzero(node.status == OPEN), node.assignment)
            return []
        return self._halve(node, client, outcome.usage)

    def _halve(self, node: AssignmentNode, client: Indices, usage: Floats) -> list[AssignmentNode]:
        """Branch on the client whose assignment is most fractional, weighted by its load.

        Its choices are sorted by usage, and given to the two children alternately.
        """
        unassigned = (1 - np.bincount(client, usage, len(node.fallback))).clip(0) * np.isfinite(node.fallback)
        certainty = np.bincount(client, usage**2, len(node.fallback)) + unassigned**2
        weight = self._capacities.load + 0.1 * self._capacities.load.mean() + 1e-100
        torn = int(np.where(node.assignment == UNSETTLED, (1.001 - certainty.clip(0, 1)) * weight, -1).argmax())
        own = np.flatnonzero(client == torn)
        shares = np.append(usage[own], [unassigned[torn]] * bool(np.isfinite(node.fallback[torn])))
        turn = np.argsort(-shares, kind="stable").argsort() % 2
        children = []
        for side in (1, 0):
            fallback = node.fallback.copy()
            fallback[torn] = fallback[torn] if turn[-1] == side else np.inf
            entries = np.delete(node.entries, own[turn[: len(own)] != side])
            children.append(node._replace(status=node.status.copy(), entries=entries, fallback=fallback))
        return children
