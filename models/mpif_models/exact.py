"""Our proof for the median and covering problems: reduce, then race two branch-and-bound searches.

Branching on the Lagrangian bound wins when p is small or links barely bind; branch-and-cut wins otherwise.
Each search is a generator of bounds that ends when it has ruled out every better plan, so they can take turns.
"""

import itertools
import time
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from .incumbent import Incumbent
from .instance import CLOSED, OPEN, Indices, Instance, Monitor
from .lagrange import Lagrangian
from .reduction import Reduced, reduce
from .tree import Node, Part, branch_and_bound

SMALL_P = 12
MOST_ARCS = 10_000
SCOUT_SHARE = 0.15


class Scout(Protocol):
    """A heuristic. Both methods return the best plan it has seen, if any."""

    def explore(self, seconds: float) -> Indices | None:
        """Search on for about this long."""

    def repair(self, sites: Indices) -> Indices | None:
        """Make a plan out of these sites, which need not keep the rules, and improve it."""


class _NoScout:
    def explore(self, seconds: float) -> None:
        pass

    def repair(self, sites: Indices) -> None:
        pass


def solve(
    instance: Instance, monitor: Monitor, scout: Scout | None, start: Indices | None = None, gap: float = 0.0, *, tree: str = "both"
) -> None:
    incumbent = Incumbent(instance, monitor)
    incumbent.consider(start)
    for bound in _prove(incumbent, scout or _NoScout(), gap, tree):
        incumbent.report(bound)
        if bound >= incumbent.cutoff or monitor.stopped():
            return
    incumbent.report(np.inf)


def rehearse(instance: Instance, monitor: Monitor, cuts: bool) -> None:
    """Compile the kernels on a small instance with a root, as its proof might never reach some of them."""
    part, incumbent = Part.whole(instance), Incumbent(instance, monitor)
    lagrangian = Lagrangian(part, incumbent)
    *_, node = lagrangian.evaluate(Node(0.0, part.status()))
    lagrangian.branch(node)
    if cuts:
        from .cuts import CutRelaxation

        for each in (part, part._replace(instance=instance._replace(linked=None))):
            CutRelaxation(each, incumbent, node.memo, MOST_ARCS).rehearse()


def _prove(incumbent: Incumbent, scout: Scout, gap: float, tree: str) -> Iterator[float]:
    incumbent.consider(scout.explore(0.005))
    yield 0.0
    part, multipliers = Part.whole(incumbent.instance), None
    while True:  # a better plan makes the reduction worth repeating
        cutoff, began = incumbent.cutoff, time.perf_counter()
        reduced = yield from reduce(part, incumbent, multipliers)
        if reduced is None:
            return
        incumbent.consider(scout.repair(reduced.favourites))
        incumbent.consider(scout.explore(2 * (time.perf_counter() - began)))
        if incumbent.cutoff == cutoff:
            break
        part, multipliers = reduced.part, reduced.multipliers

    incumbent.settle_for(gap)  # only now, so that a proof that needs no search is made whole
    share = 0.6 if (incumbent.instance.p or np.inf) <= SMALL_P else 0.1
    runners = {_scouting(incumbent, scout): SCOUT_SHARE}
    if tree != "cuts":
        root = reduced.root(reduced.multipliers, depth=1)
        runners[branch_and_bound(reduced.part, Lagrangian(reduced.part, incumbent), incumbent, root)] = share
    if tree != "lagrange":
        runners[_cut_from_any_root(reduced, incumbent, scout)] = 1 - share - SCOUT_SHARE
    yield from _race(runners)


def _race(shares: dict[Iterator[float], float]) -> Iterator[float]:
    """Run the generators in turns, by their shares of the time, until one ends."""
    spent, bound = {runner: 0.02 / share for runner, share in shares.items()}, 0.0
    while True:
        runner, began = min(spent, key=spent.__getitem__), time.perf_counter()
        while time.perf_counter() - began < 0.005:
            if (latest := next(runner, None)) is None:
                return
            bound = max(bound, latest)
        spent[runner] += (time.perf_counter() - began) / shares[runner]
        yield bound


def _scouting(incumbent: Incumbent, scout: Scout) -> Iterator[float]:
    while True:
        incumbent.consider(scout.explore(0.005))
        yield 0.0


def _cut_from_any_root(reduced: Reduced, incumbent: Incumbent, scout: Scout) -> Iterator[float]:
    """Cuts need a root. Without one, try a site as the root, rule that site out, and go on with the rest."""
    rest: Reduced | None = reduced
    while rest is not None:
        instance = rest.part.instance
        if instance.linked is None or instance.fixed.any():
            root = int(instance.fixed.argmax()) if instance.root is None and instance.fixed.any() else instance.root
            part = rest.part._replace(instance=instance._replace(root=root))
            yield from _branch_and_cut(rest._replace(part=part), incumbent, scout)
            return
        # Ruling out the sites around the neediest client raises the rest's bound soonest.
        listed = np.flatnonzero(np.diff(instance.start))
        site = instance.site[instance.start[listed[rest.multipliers[listed].argmax()]]] if len(listed) else 0
        status = rest.part.status()
        status[site] = OPEN
        rooted = _relax_and_cut(rest.part.restrict(status), rest, incumbent, scout)
        yield from (rest.bound for _ in rooted)
        status[site] = CLOSED
        if len(status) == 1:
            return
        rest = yield from reduce(rest.part.restrict(status), incumbent, rest.multipliers)


def _relax_and_cut(part: Part, parent: Reduced, incumbent: Incumbent, scout: Scout) -> Iterator[float]:
    if (reduced := (yield from reduce(part, incumbent, parent.multipliers))) is not None:
        yield from _cut_from_any_root(reduced, incumbent, scout)


def _branch_and_cut(reduced: Reduced, incumbent: Incumbent, scout: Scout) -> Iterator[float]:
    """Try cuts on sites alone, and bring in tree arcs only if those leave a gap and links are the cause."""
    from .cuts import CutRelaxation

    part, node, best = reduced.part, reduced.root(), None
    for most_arcs in (0, MOST_ARCS):
        relaxation, before = CutRelaxation(part, incumbent, reduced.multipliers, most_arcs), node.bound
        progress = relaxation.evaluate(node)
        for node in progress:
            yield node.bound
        if node.bound >= incumbent.cutoff:
            return
        incumbent.consider(scout.repair(part.origin[relaxation.openness > 0.4]))
        worthwhile = node.bound - before > 0.1 * (incumbent.cutoff - before)
        best = relaxation if worthwhile or best is None else best
        if part.instance.linked is None:
            break
    assert best is not None
    tree = branch_and_bound(part, best, incumbent, Node(node.bound, node.status))
    for step, bound in zip(itertools.count(1), tree):
        if step % 50 == 0:
            incumbent.consider(scout.repair(part.origin[best.openness > 0.4]))
        yield bound
