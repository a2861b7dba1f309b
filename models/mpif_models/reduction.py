"""Shrink an instance to the sites and assignments that could beat a known plan."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from .incumbent import TOLERANCE, Incumbent
from .instance import Floats, Indices, Instance, Monitor
from .lagrange import Lagrangian
from .propagation import propagate
from .tree import Node, Part


class Reduced(NamedTuple):
    part: Part
    bound: float
    multipliers: Floats
    favourites: Indices  # the relaxed plan, in the original numbering

    def root(self, memo: Floats | None = None, depth: int = 0) -> Node:
        return Node(self.bound, self.part.status(), depth, memo)


def reduce(part: Part, incumbent: Incumbent, multipliers: Floats | None) -> Generator[float, None, Reduced | None]:
    """Yield bounds while relaxing the part, and return what is left of it: None if nothing can beat the plan."""
    node = Node(0.0, part.status(), 0, multipliers)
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

    def consider(self, sites: Indices | None) -> None:
        pass


def around_plan(instance: Instance, monitor: Monitor, sites: Indices) -> Part:
    """The part that holds this plan and every better one."""
    whole = Part(instance, np.arange(len(instance.opening)))
    steps = reduce(whole, _Yardstick(instance, monitor, sites), None)
    try:
        while not monitor.stopped():
            next(steps)
    except StopIteration as outcome:
        return outcome.value.part
    return whole
