"""Presolve for the formulations: reduced-cost fixing and probing against a known plan, and depths for depth cuts."""

import logging
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from mpif_base.arrays import CLOSED, FREE, OPEN, Flags, Floats, Indices, Status
from mpif_base.instance import Depths, Instance
from mpif_base.monitor import Monitor
from mpif_base.numbering import Part

from ..bounds.flow.arcs import tree_arcs
from ..bounds.flow.branch_and_bound import allowance
from ..bounds.flow.heights import raise_heights
from ..bounds.flow.relaxation import FlowRelaxation
from ..bounds.flow.table import CostTable
from ..bounds.lagrangian.reduction import reduce
from ..bounds.lagrangian.relaxation import Lagrangian
from ..portfolio import policy
from ..tree.incumbent import TOLERANCE, Incumbent
from ..tree.propagation import propagate
from ..tree.sites import Node
from ..tree.team import Team

T = TypeVar("T")

# These two trade a smaller model against the time to make it. They are guesses.
PROBE_PATIENCE = 30  # probes in a row that close no site, after which probing stops
WORTH_REPEATING = 0.1  # the share of the sites that a round must remove for another round to follow

_log = logging.getLogger("mpif.reduction")


class _FixedIncumbent(Incumbent):
    """An incumbent whose cutoff stays just above the value of one plan, so that no reduction removes that plan."""

    def __init__(self, instance: Instance, monitor: Monitor, sites: Indices) -> None:
        super().__init__(instance, monitor)
        self.proof_needs = np.inf  # a bound this high proves the plan optimal
        if (value := instance.value(instance.as_flags(sites))) < np.inf:
            self.proof_needs = value - max(0.99 * self.step, 1e-6 * value)
            self.cutoff = value * (1 + 10 * TOLERANCE) + 1e-15 * self.cutoff
            self.sites, self.value = sites, self.cutoff * (1 + TOLERANCE)

    def consider(self, sites: Indices | None, assignment: Indices | None = None) -> None:
        pass


class _Reduction:
    """Reduces the instance. Whenever `steps` yields, `part` contains the known plan and every better one."""

    def __init__(self, instance: Instance, incumbent: _FixedIncumbent, memory: float) -> None:
        self.part, self.multipliers = Part.whole(instance), np.zeros(len(instance.fallback) + 1)
        self._incumbent, self._memory, self._bound = incumbent, memory, 0.0

    def steps(self) -> Iterator[object]:
        yield None
        for bound, one_round in (("Lagrangian", self._by_lagrangian_bound), ("flow", self._by_flow_bound)):
            before = np.inf
            while len(self.part.origin) <= (1 - WORTH_REPEATING) * before:
                before = len(self.part.origin)
                yield from one_round()
                _log.info("the %s bound leaves %d of %d sites", bound, len(self.part.origin), before)

    def _by_lagrangian_bound(self) -> Iterator[object]:
        """Fix sites by reduced costs. Then probe: close each site whose opening lifts the bound past the cutoff."""
        reduced = yield from reduce(self.part, self._incumbent, self.multipliers)
        assert reduced is not None  # the known plan is below the cutoff
        self.part, self.multipliers, self._bound = reduced.part, reduced.multipliers, reduced.bound
        relaxation, status, failures = Lagrangian(self.part, self._incumbent), self.part.status(), 0
        for site in np.flatnonzero(status == FREE):
            node = Node(reduced.bound, status.copy(), 1, reduced.multipliers)
            node.status[site] = OPEN
            if possible := propagate(self.part.instance, node.status):
                *_, node = relaxation.evaluate(node)
            if not possible or node.bound >= self._incumbent.cutoff:
                status[site], failures = CLOSED, 0
            elif (failures := failures + 1) > PROBE_PATIENCE:
                break
            yield None
        self.part = self.part.restrict(status)

    def _by_flow_bound(self) -> Iterator[object]:
        part, root = self.part, Node(0.0, self.part.status())
        # If the Lagrangian bound proves the plan optimal, no bound can rule out the equally good plans that remain.
        if self._bound >= self._incumbent.proof_needs or allowance(part.instance, self._memory, workers=1) is None:
            return
        propagate(part.instance, root.status)
        table = CostTable(part.instance, self._incumbent.cutoff)
        relaxation = FlowRelaxation(part, self._incumbent, table, self.multipliers, lambda sites: None, Team())
        yield from relaxation.evaluate(root)
        self.part = part.restrict(root.status)


def around_plan(instance: Instance, monitor: Monitor, sites: Indices, memory: float) -> Part:
    """Return a reduced instance that contains this plan and every better one.

    With links, it also has the arcs that a tree may use and, if the flow bound can be used, the depths for depth cuts.
    `memory` is in bytes.
    """
    incumbent = _FixedIncumbent(instance, monitor, sites)
    reserve = (1 - policy.STRENGTHENING_SHARE) * monitor.remaining()
    reduction = _Reduction(instance, incumbent, memory)
    _last(reduction.steps(), monitor, reserve)
    if instance.linked is None:
        return reduction.part
    status = reduction.part.status()
    propagate(reduction.part.instance, status)
    instance, origin = reduction.part.restrict(status)
    if instance.root is None and instance.fixed.any():  # any open site will do as the root
        instance = instance._replace(root=int(instance.fixed.argmax()))
    status = instance.fixed.astype(np.int8)
    if allowance(instance, memory, workers=1) is None:
        return Part(instance._replace(arcs=_breadth_first_arcs(instance)), origin)
    plan = np.searchsorted(origin, sites)
    ascent = raise_heights(instance, status, reduction.multipliers, plan, incumbent.cutoff, every_arc=False)
    heights = _last(ascent, monitor, reserve)
    _log.info("the cuts lift the linear relaxation to %.10g", heights.certificate.bound)
    too_dear, entries = heights.too_dear(incumbent.cutoff)
    arcs = _breadth_first_arcs(instance) & ~too_dear
    return Part(instance.restrict(status, ~entries)._replace(arcs=arcs, depths=heights.depths()), origin)


def depths_for_any_tree(instance: Instance, monitor: Monitor, status: Status, sites: Indices) -> Depths | None:
    """Return depths for a model that keeps every site and arc, or None if there are no links or no plan is possible.

    The plan `sites`, which may be empty, only guides the search for good depths.
    """
    instance = instance._replace(capacities=None, spare=None, worst=False, rows=None)
    # Sites that p or the budget rules out stay in the network: the model's relaxation could use them unless cut.
    if instance.linked is None or not propagate(instance._replace(p=None, budget=np.inf), status):
        return None
    incumbent = _FixedIncumbent(instance, monitor, sites)
    *_, node = Lagrangian(Part.whole(instance), incumbent).evaluate(Node(0.0, status.copy()))
    multipliers: Floats | None = node.memo
    if multipliers is None:  # some client has no site, so there is no plan
        return None
    return _last(raise_heights(instance, status, multipliers, sites, incumbent.cutoff, True), monitor, 0.0).depths()


def _last(steps: Iterator[T], monitor: Monitor, reserve: float) -> T:
    """Advance `steps` until it ends or only `reserve` seconds are left, and return the last value that it yielded."""
    for step in steps:
        if monitor.stopped() or monitor.remaining() < reserve:
            return step
    return step


def _breadth_first_arcs(instance: Instance) -> Flags:
    """Return a matrix, by tail and head, of arcs among which every plan has a spanning tree.

    They are the arcs of the flow bound's network, plus a tree on the fixed sites that are merged into its source.
    """
    assert instance.linked is not None
    parents = {} if instance.root is None else instance.parents(instance.fixed, instance.root)
    joined, arcs = instance.as_flags(np.array(list(parents), np.int64)), np.zeros_like(instance.linked)
    others = np.flatnonzero(~joined)
    tail, head = (np.append(-1, others)[nodes] for nodes in tree_arcs(instance.linked, others, joined))
    arcs[tail[tail >= 0], head[tail >= 0]] = True
    if parents:  # one of the joined sites takes the place of the network's source
        neighbours = head[tail < 0]
        arcs[(instance.linked[neighbours] & joined).argmax(axis=1), neighbours] = True
        for site, parent in parents.items():
            arcs[parent, site] = site != parent
    return arcs
