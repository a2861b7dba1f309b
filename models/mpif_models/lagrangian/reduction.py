"""Shrink an instance to the sites and assignments that could beat a known plan."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ..incumbent import Incumbent
from ..instance import Floats, Indices
from ..tree.branch_and_bound import Node, Part
from ..tree.propagation import propagate
from .relaxation import Lagrangian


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
