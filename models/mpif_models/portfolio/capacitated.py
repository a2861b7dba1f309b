"""Branch and bound for problems with capacities, taking turns with the primal heuristic."""

import itertools
from collections.abc import Callable, Generator, Iterator

import numpy as np

from mpif_base.arrays import Indices, Status
from mpif_base.heuristic import Heuristic
from mpif_base.instance import Instance, Plan
from mpif_base.monitor import Monitor
from mpif_base.numbering import Part

from ..bounds.capacitated.relaxation import AssignmentNode, Evaluated, KnapsackRelaxation
from ..bounds.flow.branch_and_bound import Allowance, allowance
from ..bounds.lagrangian.reduction import Reduced
from ..tree.branch_and_bound import BestFirstDives, Tree
from ..tree.incumbent import Incumbent
from ..tree.primal import NAME as PRIMAL_NAME
from ..tree.primal import Primal
from . import policy
from .flow_race import FlowRace
from .options import Options
from .race import Runner, race

MOST_WAITING_ENTRIES = 50_000_000  # with more entries than this in the open nodes, the search is depth first
# A proof counts as slow after this many nodes, or at a node with more entries and a wider relative gap than these.
SLOW_NODES, SLOW_ENTRIES, WIDE_GAP = 50, 20_000, 0.03
NODES_PER_HINT = 20


def solve(
    instance: Instance,
    monitor: Monitor,
    heuristic: Heuristic | None,
    start: Plan | None,
    options: Options,
    on_slow: Callable[[], None],
) -> None:
    """`on_slow` is called once, if the flow bound takes no part and the first nodes do not end the proof."""
    incumbent = Incumbent(instance, monitor, options.ceiling)
    incumbent.consider(*start or (None,))
    incumbent.settle_for(options.gap)
    primal, relaxation = Primal(heuristic, incumbent), KnapsackRelaxation(incumbent)

    def with_primal(bounds: Iterator[float]) -> Generator[float, None, object]:
        helpers = [] if heuristic is None else [Runner(PRIMAL_NAME, primal.forever(), policy.CAPACITATED_PRIMAL)]

        def reshare() -> None:
            for runner in helpers:
                first = options.plan_first() and relaxation.evaluated > 1
                runner.share = policy.PLAN_FIRST if first else policy.CAPACITATED_PRIMAL

        return race([*helpers, Runner("knapsack", bounds, 1.0)], incumbent, options._replace(workers=1), reshare)

    primal.explore(min(2e-4 * len(instance.fallback), 0.1 * monitor.remaining()))
    allowed = allowance(instance, options.memory, options.workers) if "flow" in options.searches else None
    if allowed is None:
        incumbent.follow(with_primal(_explore(relaxation.root(), relaxation, incumbent, primal, on_slow)))
        return

    outcomes: list[Evaluated | None] = []

    def at_root() -> Iterator[float]:
        outcomes.append((yield from relaxation.evaluate(relaxation.root())))

    def with_links() -> Generator[float, None, None]:
        yield from with_primal(at_root())
        if (outcome := outcomes[0]) is not None:
            yield from _with_flows(outcome, relaxation, incumbent, primal, options, allowed)

    incumbent.follow(with_links())


def _with_flows(
    outcome: Evaluated,
    relaxation: KnapsackRelaxation,
    incumbent: Incumbent,
    primal: Primal,
    options: Options,
    allowed: Allowance,
) -> Iterator[float]:
    """Run this search in turn with the flow bound's, which knows the links but needs this one to assign the clients."""
    root = outcome.node._replace(depth=1)

    def assign(status: Status) -> Iterator[float]:
        if not (status * root.status < 0).any():
            yield from _explore(root._replace(status=status.copy()), relaxation, incumbent, primal)

    reduced = Reduced(Part.whole(incumbent.instance), root.bound, root.multipliers, _most_used(outcome, incumbent))
    rival = Runner("knapsack", _explore(root._replace(status=root.status.copy()), relaxation, incumbent, primal), 1.0)
    yield from FlowRace(reduced, incumbent, primal, options).run(allowed, [rival], leaves=assign)


def _most_used(outcome: Evaluated, incumbent: Incumbent) -> Indices:
    return np.argsort(-outcome.site_usage)[: incumbent.instance.p or max(1, round(outcome.site_usage.sum()))]


def _explore(
    root: AssignmentNode,
    relaxation: KnapsackRelaxation,
    incumbent: Incumbent,
    primal: Primal,
    on_slow: Callable[[], None] = lambda: None,
) -> Iterator[float]:
    """Yield bounds until no node is left."""
    counter, slow = itertools.count(), False

    def expand(node: AssignmentNode) -> Generator[float, None, list[AssignmentNode]]:
        nonlocal slow
        count = next(counter)
        if node.bound >= incumbent.cutoff:
            return []
        incumbent.ledger.count_nodes()
        outcome = yield from relaxation.evaluate(node)
        wide = outcome is not None and outcome.node.bound < (1 - WIDE_GAP) * incumbent.cutoff
        if not slow and (count >= SLOW_NODES or (wide and len(node.entries) > SLOW_ENTRIES)):
            slow = True
            on_slow()
        if outcome is not None and count % NODES_PER_HINT == 0:
            primal.repair(_most_used(outcome, incumbent))
        yield np.inf if outcome is None else outcome.node.bound
        return [] if outcome is None else relaxation.branch(outcome)

    return Tree(BestFirstDives(root, lambda node: len(node.entries), MOST_WAITING_ENTRIES)).explore(expand)
