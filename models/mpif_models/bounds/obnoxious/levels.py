"""Branch and bound for the obnoxious p-median, with a bound from the distance-level formulation.

The distinct distances of a client are its levels. The objective loses the step between two consecutive levels if any
site at the nearer level or below opens. The bound divides each step among those sites, in such a way that no choice of
the sites still to open is charged more than the whole step. A site's parts add up to its charge, and opening a set of
sites loses at least the sum of their charges. The current objective minus the smallest charges is therefore an upper
bound.

Each step is divided in proportion to site weights. These are adjusted to make the charges equal, as the dual of the
formulation's linear relaxation would.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from mpif_base.arrays import CLOSED, FREE, OPEN, Flags, Floats, Indices, Status
from mpif_base.jit import helper, is_compiling, kernel
from mpif_base.rows import CLIQUE, NO_ROWS, SiteRows

from ...tree.branch_and_bound import DepthFirst, Tree
from ...tree.incumbent import Incumbent
from ...tree.propagation import fix_by_rows
from ...tree.sites import Node
from ..lagrangian.subgradient import Entries, FreeLists, list_free_entries, new_lists

ROUNDS = 6  # how often the site weights are adjusted at each node
WORK_PER_CALL = 5_000_000  # the number of entries to process between two checks of the time limit
NODES_PER_UNCOMPILED_CALL = 50


class _Stack(NamedTuple):
    status: Status  # one row for each open node
    weight: Floats
    bound: Floats
    size: Indices  # one number


def explore(incumbent: Incumbent) -> Generator[float, None, None]:
    """Yield bounds until no plan is below the cutoff. In the tree, as in the incumbent, objectives are negated.

    Nodes are quick, so the kernel searches below a node of the tree for a while. What it leaves open are the children.
    """
    instance = incumbent.instance
    sites, clients, entries = len(instance.fixed), len(instance.fallback), len(instance.site)
    p, depth, rows = instance.p or 1, sites + 2, instance.rows or NO_ROWS
    stack = _Stack(np.zeros((depth, sites), np.int8), np.empty((depth, sites)), np.zeros(depth), np.ones(1, np.int64))
    lists = new_lists(instance, clients)._replace(low=np.empty(entries + clients))
    work_per_node = entries + clients + sites + len(rows.site)
    batch = 1 + WORK_PER_CALL // work_per_node if is_compiling() else NODES_PER_UNCOMPILED_CALL

    def expand(node: Node) -> Generator[float, None, list[Node]]:
        if node.bound >= incumbent.cutoff:
            return []
        stack.status[0], stack.weight[0], stack.bound[0], stack.size[0] = node.status, node.memo, -node.bound, 1
        left = batch
        while left and stack.size[0]:
            nodes, found = _explore(instance[:4], p, rows, lists, stack, -incumbent.value, -incumbent.cutoff, left)
            incumbent.ledger.count_nodes(nodes)
            incumbent.consider(np.flatnonzero(stack.status[stack.size[0]] == OPEN) if found else None)
            left -= nodes
        waiting = range(stack.size[0])
        children = [Node(-stack.bound[at], stack.status[at].copy(), memo=stack.weight[at].copy()) for at in waiting]
        yield min((child.bound for child in children), default=np.inf)
        return children

    root = Node(incumbent.floor, instance.fixed.astype(np.int8), memo=np.ones(sites))
    return Tree(DepthFirst(root)).explore(expand)


@helper
def measure_losses(lists: FreeLists, loss: Floats) -> None:
    """Set `loss` to the decrease in the objective from opening each site alone."""
    loss[:] = 0.0
    for client in range(len(lists.high)):
        for entry in range(lists.start[client], lists.start[client + 1]):
            loss[lists.site[entry]] += lists.high[client] - lists.cost[entry]


@helper
def share_steps(lists: FreeLists, weight: Floats, wanted: int, charge: Floats) -> None:
    """Compute each site's charge, by dividing every step among the nearer sites in proportion to their weights.

    `wanted` sites are still to open. No weight is above 1, so their total weight is at most `wanted`.
    """
    charge[:] = 0.0
    nearer = lists.low  # which this bound does not need, so it has room for a number for each entry
    for client in range(len(lists.high)):
        first, stop, total = np.int64(lists.start[client]), np.int64(lists.start[client + 1]), 0.0
        for entry in range(first, stop):
            total += weight[lists.site[entry]]
            nearer[entry] = min(total, wanted)
        rate, above = 0.0, lists.high[client]
        for entry in range(stop - 1, first - 1, -1):
            rate += (above - lists.cost[entry]) / nearer[entry]
            above = lists.cost[entry]
            charge[lists.site[entry]] += rate
    for site in range(len(charge)):
        charge[site] *= weight[site]


@helper
def _tighten(lists: FreeLists, status: Status, weight: Floats, wanted: int, to_cutoff: float, loss: Floats) -> float:
    """Return a lower bound on the loss from the sites still to open.

    Also adjust the weights, and close each site whose opening would make the loss at least `to_cutoff`.
    """
    free, charge, least = np.flatnonzero(status == FREE), np.empty(len(status)), 0.0
    for _ in range(ROUNDS):
        share_steps(lists, weight, wanted, charge)
        cheapest = np.partition(charge[free], wanted - 1)[:wanted]
        total, threshold = cheapest.sum() * (1 - 1e-12), cheapest[-1]
        least = max(least, total)
        if least >= to_cutoff:
            break
        for site in free:
            if loss[site] >= to_cutoff or total + charge[site] - threshold >= to_cutoff:
                status[site] = CLOSED
            weight[site] = min(1.0, max(1e-6, weight[site] * (threshold + 1e-300) / (charge[site] + 1e-300)))
    return least


@helper
def _mark_needed(status: Status, rows: SiteRows, wanted: int, needed: Flags) -> None:
    """Mark the free sites that can mend the broken row with the fewest such sites, or all sites if no row is broken.

    A row is broken if the open sites alone do not keep it. The last site to open must mend every such row, so other
    sites are then closed.
    """
    menders, broken, fewest, scarcest = np.zeros(len(status), np.int64), 0, len(status) + 1, -1
    for row in range(len(rows.limit)):
        entries, slack, size, count = range(rows.start[row], rows.start[row + 1]), rows.limit[row], 0.0, 0
        for entry in entries if rows.origin[row] != CLIQUE else range(0):
            if status[rows.site[entry]] == OPEN:
                slack, size = slack - rows.weight[entry], size + abs(rows.weight[entry])
        if slack + 1e-9 * size < 0:
            for entry in entries:
                if rows.weight[entry] < 0 and status[rows.site[entry]] == FREE:
                    menders[rows.site[entry]], count = menders[rows.site[entry]] + 1, count + 1
            broken, fewest, scarcest = broken + 1, min(fewest, count), row if count < fewest else scarcest
    for site in range(len(status)):
        needed[site] = not broken
        if wanted == 1 and status[site] == FREE and menders[site] < broken:
            status[site] = CLOSED
    for entry in range(rows.start[scarcest], rows.start[scarcest + 1] if broken else 0):
        needed[rows.site[entry]] = rows.weight[entry] < 0


@kernel
def _explore(
    entries: Entries, p: int, rows: SiteRows, lists: FreeLists, stack: _Stack, best: float, cutoff: float, nodes: int
) -> tuple[int, bool]:
    """Search up to this many nodes for a plan above `best`. Return the nodes searched, and whether it found one.

    That plan is left just above the top of the stack.
    """
    loss, needed = np.empty(stack.status.shape[1]), np.empty(stack.status.shape[1], np.bool_)
    for done in range(nodes):
        if not stack.size[0]:
            return done, False
        top = stack.size[0] = stack.size[0] - 1
        status, weight = stack.status[top], stack.weight[top]
        if stack.bound[top] <= cutoff or fix_by_rows(status, rows) < 0:
            continue
        wanted = p - np.sum(status == OPEN)
        _mark_needed(status, rows, wanted, needed)
        free = np.sum(status == FREE)
        if not 0 <= wanted <= free:
            continue
        list_free_entries(entries, status, free - wanted, lists)  # a client cannot have more closed sites than that
        value = lists.high.sum()
        if wanted in (0, free):
            if value <= best:
                continue
            for site in range(len(status)):
                if status[site] == FREE:
                    status[site] = OPEN if wanted else CLOSED
            if fix_by_rows(status, rows) < 0:
                continue
            return done + 1, True
        measure_losses(lists, loss)
        bound = min(stack.bound[top], value - _tighten(lists, status, weight, wanted, value - cutoff, loss))
        if bound <= cutoff:
            continue
        chosen, most = -1, -1.0  # branch on the largest loss: the child that opens that site is pruned soonest
        for site in range(len(status)):
            if status[site] == FREE and needed[site] and loss[site] > most:
                chosen, most = site, loss[site]
        if chosen < 0:
            continue
        for site in range(len(status)):
            stack.status[top + 1, site], stack.weight[top + 1, site] = status[site], weight[site]
        stack.status[top, chosen], stack.status[top + 1, chosen] = CLOSED, OPEN
        stack.bound[top] = stack.bound[top + 1] = bound
        stack.size[0] += 2
    return nodes, False
