"""Our proof for the obnoxious p-median: branch and bound on the bound of the distance-level model.

A client loses each step between two of its distance levels if any site of the nearer levels opens. Sharing
that step among those sites, so that no choice of the sites still to open collects more than the whole, gives
each site a charge that the opening costs at least. The cheapest charges bound the objective. The shares are
in proportion to site weights, which are adjusted to level the charges, as the model's LP dual would.
"""

from typing import NamedTuple

import numpy as np

from .incumbent import TOLERANCE
from .instance import CLOSED, FREE, OPEN, Flags, Floats, Indices, Instance, Monitor, Status, common_step
from .jit import helper, is_compiling, kernel
from .lagrangian.subgradient import Lists

ROUNDS = 6  # of reweighting at a node
WORK_PER_CALL = 5_000_000  # entries, between looks at the clock
NODES_PER_UNCOMPILED_CALL = 50


class _Stack(NamedTuple):
    status: Status  # a row for each waiting node
    weight: Floats
    bound: Floats
    size: Indices  # one number


class _Best(NamedTuple):
    plan: Flags
    value: Floats  # one number
    step: float  # a better plan is better by at least this
    gap: float = 0.0  # plans that are better by no more than this share may be missed


def solve(instance: Instance, monitor: Monitor, start: Indices | None, gap: float = 0.0) -> None:
    """Maximise. The monitor gets the negatives of values and bounds."""
    sites, clients, entries = len(instance.fixed), len(instance.fallback), len(instance.site)
    plan = instance.as_flags(np.arange(0) if start is None else start)
    value = -np.inf if start is None else instance.value(plan)
    best = _Best(plan, np.array([value]), common_step(instance.fallback, instance.cost))
    rows = sites + 2
    stack = _Stack(np.zeros((rows, sites), np.int8), np.empty((rows, sites)), np.zeros(rows), np.ones(1, np.int64))
    stack.status[0], stack.weight[0], stack.bound[0] = instance.fixed, 1.0, instance.fallback.sum()
    buffers = np.empty(entries + 1, np.uint32), np.empty(entries + 1), np.empty(entries + 1), np.empty(clients)
    lists = Lists(np.zeros(clients + 1, np.uint64), *buffers)
    arrays = instance.start, instance.site, instance.cost, instance.fallback
    batch = 1 + WORK_PER_CALL // (entries + clients + sites) if is_compiling() else NODES_PER_UNCOMPILED_CALL
    while True:
        _explore(arrays, instance.p or 1, lists, stack, best, batch)
        if best.value[0] > value:
            value = float(best.value[0])
            monitor.offer(np.flatnonzero(best.plan), -value)
        bound = float(stack.bound[: stack.size[0]].max(initial=value * (1 + best.gap)))
        if best.step and bound > value:
            bound = best.step * np.floor(bound * (1 + TOLERANCE) / best.step + 1e-6)
        monitor.bound(-max(bound, value))
        if not stack.size[0] or monitor.stopped():
            return
        best = best._replace(gap=gap * (1 - 1e-6))  # only now, so that a proof that takes no time is made whole


@helper
def narrow(arrays: tuple[Indices, Indices, Floats, Floats], status: Status, spare: int, lists: Lists) -> float:
    """List the free sites that could still bring a client's distance down, and return the objective without them.

    Only `spare` free sites stay closed, so of a client's nearest `spare + 1` one opens.
    """
    start, site, cost, fallback = arrays
    size, total = 0, 0.0
    for client in range(len(fallback)):
        high, most = fallback[client], size + spare
        for entry in range(start[client], start[client + 1]):
            if status[site[entry]] == OPEN or (size == most and status[site[entry]] == FREE):
                high = cost[entry]
                break
            lists.site[size], lists.cost[size] = site[entry], cost[entry]
            size += status[site[entry]] == FREE
        lists.high[client], lists.start[client + 1] = high, size
        total += high
    return total


@helper
def measure_losses(lists: Lists, loss: Floats) -> None:
    loss[:] = 0.0
    for client in range(len(lists.high)):
        for entry in range(lists.start[client], lists.start[client + 1]):
            loss[lists.site[entry]] += lists.high[client] - lists.cost[entry]


@helper
def share_steps(lists: Lists, weight: Floats, wanted: int, charge: Floats) -> None:
    """Weights are at most 1, so the `wanted` sites weigh at most that many."""
    charge[:] = 0.0
    nearer = lists.low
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
def _tighten(lists: Lists, status: Status, weight: Floats, wanted: int, to_cutoff: float, loss: Floats) -> float:
    """Return a lower bound on what the sites still to open cost, and close those that would cost over `to_cutoff`."""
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


@kernel
def _explore(
    arrays: tuple[Indices, Indices, Floats, Floats], p: int, lists: Lists, stack: _Stack, best: _Best, nodes: int
) -> None:
    loss = np.empty(len(best.plan))
    for _ in range(nodes):
        if not stack.size[0]:
            return
        top = stack.size[0] = stack.size[0] - 1
        status, weight = stack.status[top], stack.weight[top]
        wanted, free = p - np.sum(status == OPEN), np.sum(status == FREE)
        margin = TOLERANCE * max(best.value[0], 0.0)
        cutoff = best.value[0] + max(margin, best.step * (1 - 1e-6) - margin, best.gap * max(best.value[0], 0.0))
        if stack.bound[top] <= cutoff or free < wanted:
            continue
        value = narrow(arrays, status, free - wanted, lists)
        if wanted in (0, free):
            if value > best.value[0]:
                best.value[0] = value
                for site in range(len(status)):
                    best.plan[site] = status[site] == OPEN or (wanted > 0 and status[site] == FREE)
            continue
        measure_losses(lists, loss)
        bound = min(stack.bound[top], value - _tighten(lists, status, weight, wanted, value - cutoff, loss))
        if bound <= cutoff:
            continue
        chosen, most = -1, -1.0  # opening the site that costs most ends soonest
        for site in range(len(status)):
            if status[site] == FREE and loss[site] > most:
                chosen, most = site, loss[site]
        if chosen < 0:
            continue
        for site in range(len(status)):
            stack.status[top + 1, site], stack.weight[top + 1, site] = status[site], weight[site]
        stack.status[top, chosen], stack.status[top + 1, chosen] = CLOSED, OPEN
        stack.bound[top] = stack.bound[top + 1] = bound
        stack.size[0] += 2
