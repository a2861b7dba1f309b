"""Branch and bound for problems with capacities, taking turns with the primal heuristic."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .. import policy
from ..incumbent import Incumbent
from ..instance import Instance, Monitor, Plan
from ..portfolio.race import Runner, race
from ..primal import NAME as PRIMAL_NAME
from ..primal import Heuristic, Primal
from .relaxation import Node, Relaxation

MOST_WAITING_ENTRIES = 50_000_000  # with more entries than this in the open nodes, the search is depth first
SLOW_NODES, SLOW_ENTRIES, WIDE_GAP = (
    50,
    20_000,
    0.03,
)  # a proof counts as slow after this many nodes, or at a node with more entries and a wider relative gap than these
NODES_PER_HINT = 20


class Options(NamedTuple):
    gap: float
    plan_first: Callable[[], bool]  # whether the primal heuristic should get most of the time for now
    on_slow: Callable[[], None]  # is called once, if the first nodes do not end the proof


def solve(
    instance: Instance, monitor: Monitor, heuristic: Heuristic | None, start: Plan | None, options: Options
) -> None:
    incumbent = Incumbent(instance, monitor)
    incumbent.consider(*start or (None,))
    incumbent.settle_for(options.gap)

    primal, relaxation = Primal(heuristic, incumbent), Relaxation(incumbent)
    tree = Runner("knapsack", _explore(relaxation, incumbent, primal, options), 1.0)
    helpers = [] if heuristic is None else [Runner(PRIMAL_NAME, primal.forever(), policy.CAPACITATED_PRIMAL)]

    def reshare() -> None:
        for runner in helpers:
            runner.share = (
                policy.PLAN_FIRST if options.plan_first() and relaxation.evaluated > 1 else policy.CAPACITATED_PRIMAL
            )

    primal.explore(min(2e-4 * len(instance.fallback), 0.1 * monitor.remaining()))
    incumbent.follow(race([*helpers, tree], incumbent.ledger, 1, reshare))


def _explore(relaxation: Relaxation, incumbent: Incumbent, primal: Primal, options: Options) -> Iterator[float]:
    """Dive repeatedly from the open node with the lowest bound, and yield bounds until no node is left."""
    order, slow = itertools.count(), False
    waiting: list[tuple[float, int, Node]] = []
    dive: list[Node] = [relaxation.root()]
    for count in itertools.count():
        if not dive and not waiting:
            return
        node = dive.pop() if dive else heapq.heappop(waiting)[2]
        if node.bound >= incumbent.cutoff:
            continue
        others = min([waiting[0][0] if waiting else np.inf, *(other.bound for other in dive)])
        incumbent.ledger.count_nodes()
        progress = relaxation.evaluate(node)
        try:
            while True:
                yield min(others, next(progress))
        except StopIteration as end:
            outcome = end.value
        wide = outcome is not None and outcome.node.bound < (1 - WIDE_GAP) * incumbent.cutoff
        if not slow and (count >= SLOW_NODES or (wide and len(node.entries) > SLOW_ENTRIES)):
            slow = True
            options.on_slow()
        if outcome is not None:
            if count % NODES_PER_HINT == 0:
                wanted = incumbent.instance.p or max(1, round(outcome.site_usage.sum()))
                primal.repair(np.argsort(-outcome.site_usage)[:wanted])
            children = relaxation.branch(outcome)
            while len(children) > 1 and len(waiting) * len(node.entries) < MOST_WAITING_ENTRIES:
                heapq.heappush(waiting, (children[0].bound, next(order), children.pop(0)))
            dive += children
        yield min(others, np.inf if outcome is None else outcome.node.bound)
