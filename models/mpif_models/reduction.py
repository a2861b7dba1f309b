"""Shrink an instance to the sites and assignments that could beat a known plan."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from .incumbent import TOLERANCE, Incumbent
from .instance import CLOSED, FREE, OPEN, Floats, Indices, Instance, Monitor
from .lagrange import Lagrangian
from .propagation import propagate
from .tree import Node, Part

PROBE_PATIENCE = 30  # failures in a row


class Reduced(NamedTuple):
    part: Part
    bound: float
    multipliers: Floats
    favourites: Indices  # the relaxed plan, in the original numbering

    def root(self, memo: Floats | None = None, depth: int = 0) -> Node:
        return Node(self.bound, self.part.status(), depth, memo)

    def without_fallbacks_above(self, cutoff: float) -> "Reduced":
        """No better plan pays one. Left in, it would set the scale of the searches' rounding margins."""
        instance = self.part.instance
        needless = (instance.fallback > cutoff) & (np.diff(instance.start) > 0)
        instance = instance._replace(fallback=np.where(needless, np.inf, instance.fallback))
        return self._replace(part=self.part._replace(instance=instance))


def reduce(
    part: Part, incumbent: Incumbent, multipliers: Floats | None, briskly: bool = False
) -> Generator[float, None, Reduced | None]:
    """Yield bounds while relaxing the part, and return what is left of it: None if nothing can beat the plan."""
    node = Node(0.0, part.status(), int(briskly), multipliers)
    if not propagate(part.instance, node.status):
        return None
    relaxation = Lagrangian(part, incumbent)
    progress = relaxation.evaluate(node)
    for node in progress:
        yield node.bound
    if node.bound >= incumbent.cutoff:
        return None
    smaller = relaxation.reduce(node)
    if np.isinf(smaller.instance.fallback[np.diff(smaller.instance.start) == 0]).any():
        return None
    return Reduced(smaller, node.bound, node.memo, part.origin[relaxation.favourites(node)])


class _Yardstick(Incumbent):
    """A cutoff just above one plan, so that this plan survives every reduction."""

    def __init__(self, instance: Instance, monitor: Monitor, sites: Indices) -> None:
        super().__init__(instance, monitor)
        self.cutoff = instance.value(instance.as_flags(sites)) * (1 + 10 * TOLERANCE) + 1e-15 * self.cutoff
        self.sites, self.value = sites, self.cutoff * (1 + TOLERANCE)

    def consider(self, sites: Indices | None, assignment: Indices | None = None) -> None:
        pass


def _probe(reduced: Reduced, incumbent: Incumbent) -> Generator[float, None, Part]:
    """Close each site whose opening lifts the bound past the cutoff, for as long as that often succeeds."""
    part, status, failures = reduced.part, reduced.part.status(), 0
    relaxation = Lagrangian(part, incumbent)
    for site in np.flatnonzero(status == FREE):
        node = Node(reduced.bound, status.copy(), 1, reduced.multipliers)
        node.status[site] = OPEN
        if possible := propagate(part.instance, node.status):
            *_, node = relaxation.evaluate(node)
        if not possible or node.bound >= incumbent.cutoff:
            status[site], failures = CLOSED, 0
        elif (failures := failures + 1) > PROBE_PATIENCE:
            break
        yield reduced.bound
    return part.restrict(status)


def _without_needless_links(instance: Instance) -> Instance:
    """Two neighbours of the root need no link of their own."""
    if instance.linked is None or instance.root is None:
        return instance
    near = instance.linked[instance.root]
    return instance._replace(linked=instance.linked & ~np.outer(near, near))


def _shrink(part: Part, yardstick: Incumbent) -> Generator[float, None, Part]:
    multipliers = None
    while True:
        sites, reduced = len(part.origin), (yield from reduce(part, yardstick, multipliers))
        assert reduced is not None  # the yardstick's plan is below the cutoff
        part, multipliers = (yield from _probe(reduced, yardstick)), reduced.multipliers
        if len(part.origin) > 0.9 * sites:
            return part._replace(instance=_without_needless_links(part.instance))


def around_plan(instance: Instance, monitor: Monitor, sites: Indices) -> Part:
    """The part that holds this plan and every better one."""
    whole = Part.whole(instance)
    steps = _shrink(whole, _Yardstick(instance, monitor, sites))
    try:
        while not monitor.stopped():
            next(steps)
    except StopIteration as outcome:
        return outcome.value
    return whole
