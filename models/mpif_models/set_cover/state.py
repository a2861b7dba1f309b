"""What the compiled search keeps between calls."""

from typing import NamedTuple

from ..instance import Flags, Floats, Indices
from .bits import Bits
from .tableau import Tableau
from .vertex_cuts import Graph

DEPTH, PIVOTS, ROUNDS, NODES, WORK = range(5)  # places in `counts`; pivots and rounds are those of the node in hand
WHOLE = 1e-4  # how near to 0 or 1 an openness must be


class Tree(NamedTuple):
    stack: Tableau
    graph: Graph
    costs: Floats
    price: Floats
    budget: float
    p: int  # 0 leaves the number free
    bounds: Floats  # by depth
    counts: Indices
    plan: Flags  # the last that might keep the rules
    openness: Floats  # the rest is scratch
    reduced: Floats
    order: Indices
    cut: Bits
