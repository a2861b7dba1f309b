"""The semidefinite bound as a relaxation for branch and bound. In the tree, objectives and bounds are negated."""

from collections.abc import Generator, Iterator

import numpy as np

from mpif_base.arrays import CLOSED, FREE, OPEN, Floats
from mpif_base.numbering import Part

from ....tree.branch_and_bound import pausing
from ....tree.incumbent import Incumbent
from ....tree.recorder import Squares
from ....tree.sites import Node
from ....tree.team import Team
from .certificate import Ceilings, certify, quadratic_form
from .descent import Inheritance, WeightDescent
from .rows import Choices, as_squares, choices_at

# These were set on the OpM_LIB instances of set A. A node gets few steps, because its children carry on from them.
STEPS, FEWEST_STEPS, MOST_NODE_STEPS, MOST_ROOT_STEPS = 10, 3, 30, 300
PROMISING = 0.4  # a node gets more steps while its gap is below this share of what the barrier costs
SETTLED, ROOT_SETTLED = 0.85, 0.3  # a node is split at once if further steps could close only this share of its gap
WORTH_REPEATING = 0.15  # a node that fixes this share of its free sites is evaluated again before it is split
STEPS_PER_CHECK = 8  # the root's bound is checked this often, in case time runs out. A check costs about one step
MEMO_SMOOTHING = 0.002


class SemidefiniteRelaxation:
    def __init__(self, incumbent: Incumbent, team: Team, most_weights: float) -> None:
        self._incumbent, self._team, self._most_weights = incumbent, team, most_weights
        self._part, self._site = Part.whole(incumbent.instance), 0
        self.memo_bytes = 0.0  # a moving average of what a node passes to its children

    def evaluate(self, node: Node) -> Iterator[Node]:
        while node.bound < self._incumbent.cutoff:
            choices = choices_at(self._part.instance, node.status)
            if choices.wanted > len(choices.free) or not choices.wanted or not choices.have_rows():
                yield self._decided(node, choices)
                return
            node = yield from self._relax(node, choices)
            yield node
            if np.count_nonzero(node.status == FREE) > (1 - WORTH_REPEATING) * len(choices.free):
                return

    def branch(self, node: Node) -> tuple[int, Inheritance | None]:
        if node.memo is None:
            return int(np.argmax(node.status == FREE)), None
        size = sum(np.asarray(array).nbytes for array in node.memo.rows)
        self.memo_bytes += MEMO_SMOOTHING * (size - self.memo_bytes) if self.memo_bytes else size
        return self._site, node.memo

    def _decided(self, node: Node, choices: Choices) -> Node:
        """Evaluate a node whose plans are all worth the same. Only site rules can make it worth branching."""
        incumbent, value = self._incumbent, -float(choices.lists.high.sum()) * (1 + 1e-12)
        incumbent.consider(np.union1d(np.flatnonzero(node.status == OPEN), choices.free[: max(choices.wanted, 0)]))
        if value < incumbent.cutoff and 0 < choices.wanted < len(choices.free):
            return node._replace(memo=None)
        incumbent.record(self._part, node.status, None, incumbent.cutoff)
        return node._replace(bound=np.inf)

    def _relax(self, node: Node, choices: Choices) -> Generator[Node, None, Node]:
        """Descend until the node is pruned or has had its steps, and then fix sites."""
        incumbent, descent = self._incumbent, WeightDescent(choices, self._team, self._most_weights)
        yield from pausing(descent.begin(node.memo, incumbent.cutoff - node.bound), node)
        while True:
            gap = descent.estimate + incumbent.cutoff
            last = _has_had_its_steps(descent, gap, node.memo is None)
            if last or gap < 0 or (not node.depth and descent.steps % STEPS_PER_CHECK == STEPS_PER_CHECK - 1):
                ceilings, squares = yield from pausing(self._check(choices, descent), node)
                node = node._replace(bound=max(node.bound, -ceilings.any_plan) if ceilings else node.bound)
                if last or node.bound >= incumbent.cutoff:
                    return self._fixed(node, choices, descent, ceilings, squares)
                if ceilings is not None:
                    incumbent.record(self._part, node.status, node.status, -ceilings.any_plan, squares)
            yield from pausing(descent.step(), node)

    def _check(
        self, choices: Choices, descent: WeightDescent
    ) -> Generator[None, None, tuple[Ceilings | None, Squares | None]]:
        """Turn the descent's weights into a bound. For a certificate they are first rounded as the file has them."""
        recorded = self._incumbent.recorder is not None
        descent.settle(rounded=recorded)
        rows, unit = descent.rows, descent.unit
        matrix = yield from quadratic_form(rows, len(choices.free), choices.wanted, unit)
        yield from descent.recentre(matrix)
        ceilings = certify(rows, matrix, descent.multipliers, choices.wanted, unit)
        return ceilings, as_squares(rows, choices.free, unit * descent.multipliers) if recorded else None

    def _fixed(
        self, node: Node, choices: Choices, descent: WeightDescent, ceilings: Ceilings | None, squares: Squares | None
    ) -> Node:
        """Return the node with the sites that its bound fixes, and choose the site to branch on."""
        incumbent, status, openness = self._incumbent, node.status, descent.moments[:, -1]
        likeliest = choices.free[np.argsort(-openness)[: choices.wanted]]
        incumbent.consider(np.union1d(np.flatnonzero(status == OPEN), likeliest))
        if ceilings is not None:
            before = status.copy()
            opened, closed = -ceilings.if_closed >= incumbent.cutoff, -ceilings.if_open >= incumbent.cutoff
            status[choices.free[opened]], status[choices.free[closed]] = OPEN, CLOSED
            hopeful = -ceilings.any_plan < incumbent.cutoff and not (opened & closed).any()
            incumbent.record(self._part, before, status if hopeful else None, -ceilings.any_plan, squares)
            if not hopeful or not incumbent.propagate(self._part, status):
                return node._replace(bound=np.inf)
        self._site = int(choices.free[np.where(status[choices.free] == FREE, _influence(descent), -1).argmax()])
        return node._replace(memo=descent.start())


def _has_had_its_steps(descent: WeightDescent, gap: float, from_scratch: bool) -> bool:
    if from_scratch:
        return descent.steps >= MOST_ROOT_STEPS or descent.doubt < ROOT_SETTLED * gap
    if descent.steps >= STEPS:
        return descent.steps >= MOST_NODE_STEPS or gap > PROMISING * descent.barrier_cost
    return descent.steps >= FEWEST_STEPS and descent.doubt < SETTLED * gap


def _influence(descent: WeightDescent) -> Floats:
    """Return a score for branching on each free site: how far its choice moves the others, by their covariances."""
    openness = descent.moments[:, -1].clip(1e-6, 1 - 1e-6)
    covariances = descent.moments[:, :-1] - np.outer(openness, openness)
    return np.nan_to_num((covariances**2).sum(axis=1, dtype=float) / np.sqrt(openness * (1 - openness)))
