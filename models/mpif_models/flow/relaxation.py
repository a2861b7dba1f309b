"""The flow bound as a relaxation for branch and bound: when to certify, shrink, suggest plans, and stop."""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from ..incumbent import Incumbent
from ..instance import FREE, OPEN, Floats, Indices, Status
from ..tree.branch_and_bound import Node, Part
from ..tree.propagation import propagate
from ..tree.pseudocosts import Branching, PseudoCosts
from .ascent import Ascent, Outcome
from .certificate import certify, fix_sites
from .network import CostTable, Network
from .point import Point, carry_over, first_point
from .team import Team

T = TypeVar("T")

MOST_ROUNDS = 20  # in a run; fewer at first, while the step sizes are far off
MARGIN, WIDEST_MARGIN = 2.0, 0.02  # of the gap, and of the cutoff
SHRINKAGE = 0.8  # the network is made anew when no more than this share of its free sites is left
SUGGESTING_GAP = 0.1  # above this gap the relaxed plan is not worth repairing
MOST_OVERDRAFT = 0.02


class Patience(NamedTuple):
    least_rounds: int  # in a run
    least_runs: int
    accuracy: float  # as a share of the gap


AT_ROOT, BELOW = Patience(2, 7, 0.1), Patience(3, 2, 0.3)


class Memo(NamedTuple):
    point: Point
    root: int | None
    value: float  # the best guess at the relaxation's
    branching: Branching | None = None


class FlowRelaxation:
    def __init__(
        self,
        part: Part,
        incumbent: Incumbent,
        table: CostTable,
        multipliers: Floats,
        suggest: Callable[[Indices], None],
        team: Team,
    ) -> None:
        """`multipliers` are the Lagrangian's. `suggest` takes sites from which to make a plan."""
        self._part, self._incumbent, self._table, self._multipliers = part, incumbent, table, multipliers
        self._suggest, self._team = suggest, team
        self._pseudo_costs = PseudoCosts(len(part.origin), 1e-9 * table.unit)

    def evaluate(self, node: Node) -> Iterator[Node]:
        """Alternate certificates and runs of the ascent, until the node falls or branching promises more."""
        incumbent, status, bound = self._incumbent, node.status, node.bound
        memo: Memo | None = node.memo
        ascent = self._begin(status, memo)
        patience = BELOW if node.depth else AT_ROOT
        outcome: Outcome | None = None
        history: list[float] = []
        rounds_done = 0
        while True:
            network, point = ascent.network, ascent.point()
            certificate = certify(network, point.height, point.price, self._team)
            bound = max(bound, certificate.bound)
            if bound >= incumbent.cutoff or not fix_sites(network, certificate, status, incumbent.cutoff):
                bound = np.inf
                break
            if not propagate(self._part.instance, status):
                bound = np.inf
                break
            yield node._replace(bound=bound)
            if outcome is not None:
                history.append(certificate.bound)
                if has_settled(history, outcome, incumbent.cutoff, patience):
                    break
                if not node.depth and certificate.bound > (1 - SUGGESTING_GAP) * incumbent.cutoff:
                    self._suggest_plan(point, status)
            free = np.count_nonzero(status == FREE)
            if not free:
                break
            if free < SHRINKAGE * np.count_nonzero(~network.required[1:]):
                ascent, outcome = self._begin(status, Memo(point, network.root, bound)), None
                continue
            rounds = int(np.clip(rounds_done // 4, patience.least_rounds, MOST_ROUNDS))
            margin = max(0.0, min(MARGIN * (incumbent.cutoff - bound), WIDEST_MARGIN * incumbent.cutoff))
            outcome = yield from pausing(ascent.run(rounds, certificate, margin), node._replace(bound=bound))
            rounds_done += rounds

        if bound < incumbent.cutoff:
            self._suggest_plan(point, status)
        value = min(bound if outcome is None else max(bound, outcome.value), incumbent.cutoff)
        if memo is not None and memo.branching is not None:
            self._pseudo_costs.learn(memo.branching, status, value)
        yield node._replace(bound=bound, memo=Memo(point, network.root, value))

    def branch(self, node: Node) -> tuple[int, Memo]:
        """By pseudo-costs, with a leaning towards the sites that many clients pass through."""
        memo: Memo = node.memo
        point, sites = memo.point, len(node.status)
        openness = point.by_site(point.use, sites).clip(1e-7, 1 - 1e-3)
        traffic = point.by_site(point.flow[:, : len(point.scale)] @ point.scale, sites).clip(1e-9)
        branching = self._pseudo_costs.choose(node.status, openness, memo.value, np.sqrt(traffic / openness))
        return branching.site, memo._replace(branching=branching)

    def _begin(self, status: Status, memo: Memo | None) -> Ascent:
        root = self._part.instance.root if memo is None else memo.root
        if root is None and (status == OPEN).any():  # any open site will do, and gives a stronger bound than none
            root = int(status.argmax())
        network = self._table.network(status, root)
        point = self._first_point(network) if memo is None else carry_over(memo.point, network)
        return Ascent(network, point, self._team)

    def _first_point(self, network: Network) -> Point:
        plan = self._incumbent.sites
        in_plan = np.append(False, np.isin(self._part.origin[network.sites[1:]], [] if plan is None else plan))
        tops = self._table.in_units(self._multipliers)[network.clients]
        point = first_point(network, tops, in_plan, self._incumbent.cutoff)
        return point._replace(price=certify(network, point.height, point.price, self._team).prices)

    def _suggest_plan(self, point: Point, status: Status) -> None:
        favoured = (status == FREE) & (point.by_site(point.use, len(status)) > 0.4)
        self._suggest(self._part.origin[favoured | (status == OPEN)])


def pausing(run: Generator[None, None, Outcome], report: T) -> Generator[T, None, Outcome]:
    """Yield the report at each of the run's pauses."""
    while True:
        try:
            next(run)
        except StopIteration as end:
            return end.value
        yield report


def has_settled(bounds: list[float], outcome: Outcome, cutoff: float, patience: Patience) -> bool:
    """Whether more steps would close little of the gap, to judge by the bounds after each run and by the last run."""
    if len(bounds) < patience.least_runs:
        return False
    gap, sound = cutoff - bounds[-1], outcome.overdraft < MOST_OVERDRAFT
    if sound and max(abs(outcome.value - bounds[-1]), bounds[-1] - bounds[-2]) < patience.accuracy * gap:
        return True
    waited = len(bounds) > (3 * patience.least_runs if sound else 40)
    return waited and max(bounds[-4:]) - max(bounds[:-4]) < 0.1 * gap
