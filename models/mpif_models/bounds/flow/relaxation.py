"""The flow bound as a relaxation for branch and bound.

This module decides when to compute the bound, when to rebuild a smaller network, when to pass sites to the primal
heuristic, and when to stop iterating and branch. A *run* is the PDHG iterations between two restarts. It consists of
*rounds* of `ascent.STEPS_PER_ROUND` iterations each.
"""

import itertools
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from mpif_base.arrays import FREE, OPEN, Floats, Indices, Status
from mpif_base.numbering import Part

from ...tree.branch_and_bound import pausing
from ...tree.incumbent import Incumbent
from ...tree.propagation import propagate
from ...tree.pseudocosts import Branching, PseudoCosts
from ...tree.sites import Node
from ...tree.team import Team
from .certificate import Certificate, certify, fix_sites
from .network import Network
from .pdhg.ascent import Ascent, AscentOutcome
from .pdhg.coarse import coarse_start, is_worth_grouping
from .pdhg.point import Point, carry_over, first_point
from .pdhg.rule_ascent import new_ascent
from .table import CostTable

MOST_ROUNDS = 20  # per run; the first runs are shorter, while the step sizes are still poorly tuned
MARGIN, WIDEST_MARGIN = 2.0, 0.02  # slack sought at unused sites: 2 × the gap, but at most 2% of the cutoff
SHRINKAGE = 0.8  # the network is rebuilt when less than this share of its free sites is still free
SUGGESTING_GAP = 0.1  # above this relative gap, the relaxed solution is not worth repairing into a plan
ROUNDINGS = 0.4, 0.6, 0.25  # sites used more than this make a plan; with rules many uses are near 1/2, so all are tried
MOST_OVERDRAFT = 0.02


class Patience(NamedTuple):
    """The settings of the stopping rule in `has_settled`."""

    least_rounds: int  # per run
    least_runs: int
    accuracy: float  # as a share of the gap


AT_ROOT, BELOW = Patience(2, 7, 0.1), Patience(3, 2, 0.3)


class FlowMemo(NamedTuple):
    point: Point
    root: int | None
    value: float  # the best estimate of the relaxation's optimal value; not a bound
    branching: Branching | None = None
    layered: bool = False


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
        """`multipliers` are the Lagrangian multipliers. `suggest` receives sites to be repaired into a plan."""
        self._part, self._incumbent, self._table, self._multipliers = part, incumbent, table, multipliers
        self._suggest, self._team = suggest, team
        self._roundings = itertools.cycle(ROUNDINGS)
        self._pseudo_costs = PseudoCosts(len(part.origin), 1e-9 * table.unit)

    def evaluate(self, node: Node) -> Iterator[Node]:
        """Alternate between computing the bound and running PDHG, until the node is pruned or the bound stalls."""
        incumbent, status, bound = self._incumbent, node.status, node.bound
        memo: FlowMemo | None = node.memo
        if memo is None or (self._table.layered and not memo.layered):
            ascent = yield from pausing(self._first_ascent(node), node)
        else:
            ascent = self._resumed_ascent(status, memo)
        patience = BELOW if node.depth else AT_ROOT
        outcome: AscentOutcome | None = None
        history: list[float] = []
        rounds_done = 0
        while True:
            network, point = ascent.network, ascent.point()
            certificate = certify(network, point.height, point.price, self._team, point.rules)
            bound = max(bound, certificate.bound)
            if not self._fix(network, point, certificate, status) or bound >= incumbent.cutoff:
                bound = np.inf
                break
            yield node._replace(bound=bound)
            if outcome is not None:
                history.append(certificate.bound)
                if has_settled(history, outcome, incumbent.cutoff, patience):
                    break
                if not node.depth and (point.rules or certificate.bound > (1 - SUGGESTING_GAP) * incumbent.cutoff):
                    self._suggest_plan(point, status)
            if not (status == FREE).any():
                break
            if has_shrunk(network, status):
                ascent, outcome = self._resumed_ascent(status, FlowMemo(point, network.root, bound)), None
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
        yield node._replace(bound=bound, memo=FlowMemo(point, network.root, value, layered=self._table.layered))

    def _fix(self, network: Network, point: Point, certificate: Certificate, status: Status) -> bool:
        """Fix sites in `status`, and return False if the node has no plan below the cutoff."""
        cutoff = self._incumbent.cutoff
        hopeful = certificate.bound < cutoff and fix_sites(network, certificate, status, cutoff)
        return hopeful and propagate(self._part.instance, status)

    def branch(self, node: Node) -> tuple[int, FlowMemo]:
        """Choose the branching site by pseudo-costs, favouring sites that carry the flow of many clients."""
        memo: FlowMemo = node.memo
        if self._table.instance.survivable and not (node.status == OPEN).any():
            # The first open site becomes the root, which the bound trusts. That costs least at the edge of the map.
            return int(np.where(node.status == FREE, self._table.remoteness(), -1).argmax()), memo
        point, sites = memo.point, len(node.status)
        openness = point.by_site(point.use, sites).clip(1e-7, 1 - 1e-3)
        traffic = point.by_site(point.flow[:, : len(point.scale)] @ point.scale, sites).clip(1e-9)
        branching = self._pseudo_costs.choose(node.status, openness, memo.value, np.sqrt(traffic / openness))
        return branching.site, memo._replace(branching=branching)

    def _network(self, status: Status, root: int | None) -> Network:
        if root is None and (status == OPEN).any():  # any open site can be the root, which strengthens the bound
            root = int(status.argmax())
        return self._table.network(status, root)

    def _first_ascent(self, node: Node) -> Generator[None, None, Ascent]:
        """Start from the Lagrangian multipliers if their bound is close, and otherwise from groups of clients."""
        network, plan = self._network(node.status, self._part.instance.root), self._incumbent.sites
        in_plan = np.append(False, np.isin(self._part.origin[network.sites[1:]], [] if plan is None else plan))
        tops, cutoff = self._table.in_units(self._multipliers)[network.clients], self._incumbent.cutoff
        point = first_point(network, tops, in_plan, cutoff)
        if node.memo is not None:  # keep the duals of the network without layers
            flows = {name: getattr(point, name) for name in ("tail", "head", "use", "flow", "rules")}
            return new_ascent(network, carry_over(node.memo.point, network)._replace(**flows), self._team)
        certificate = certify(network, point.height, point.price, self._team, point.rules)
        if is_worth_grouping(network, certificate.bound, cutoff):
            suggest = partial(self._suggest_plan, status=node.status)
            point = yield from coarse_start(network, tops, in_plan, cutoff, self._team, suggest)
        else:
            point = point._replace(price=certificate.prices)
        return new_ascent(network, point, self._team)

    def _resumed_ascent(self, status: Status, memo: FlowMemo) -> Ascent:
        network = self._network(status, memo.root)
        return new_ascent(network, carry_over(memo.point, network), self._team)

    def _suggest_plan(self, point: Point, status: Status) -> None:
        least = next(self._roundings) if point.rules else ROUNDINGS[0]
        favoured = (status == FREE) & (point.by_site(point.use, len(status)) > least)
        self._suggest(self._part.origin[favoured | (status == OPEN)])


def has_shrunk(network: Network, status: Status) -> bool:
    """Return whether so many sites are fixed that the network should be built again."""
    free_at_first = np.count_nonzero(np.diff(network.owner)) - network.required.sum()
    return bool(np.count_nonzero(status == FREE) < SHRINKAGE * free_at_first)


def has_settled(bounds: list[float], outcome: AscentOutcome, cutoff: float, patience: Patience) -> bool:
    """Return whether more iterations are likely to close little of the gap.

    `bounds` holds the bound after each run, and `outcome` is that of the last run. The bound has settled if the primal
    solution is nearly feasible, its value is close to the bound, and the last run gained little. It has also settled
    if, after many runs, the last four together closed less than 10% of the gap.
    """
    if len(bounds) < patience.least_runs:
        return False
    gap, sound = cutoff - bounds[-1], outcome.overdraft < MOST_OVERDRAFT
    if sound and max(abs(outcome.value - bounds[-1]), bounds[-1] - bounds[-2]) < patience.accuracy * gap:
        return True
    waited = len(bounds) > (3 * patience.least_runs if sound else 40)
    return waited and max(bounds[-4:]) - max(bounds[:-4]) < 0.1 * gap
