"""Compiled steps of the reflected Halpern PDHG method on the flow relaxation.

Arrays are laid out [arc or node, client], in single precision, so that every inner loop is a plain vector loop.
A step moves the flows, then the heights and prices. Each new value is reflected about the old one and drawn
towards its anchor, which is its value at the last restart. The last step of a run does neither, so that it ends
within the constraints. Nothing here has to be right for a bound to be valid.
"""

from typing import NamedTuple

import numpy as np

from ..instance import Flags, Floats, Indices
from ..jit import vector_helper, vector_kernel
from .network import SOURCE, Singles

ZERO, HALF, ONE, TWO = np.float32(0), np.float32(0.5), np.float32(1), np.float32(2)
MOST_PASSES = 12  # over the clients, to find an arc's use


class Arcs(NamedTuple):
    """The working arcs. `flow` and `reflected_use` are stored as reflected: the anchor's pull comes on reading."""

    tail: Indices
    head: Indices
    step_factor: Floats  # the size of this arc's steps
    use: Floats  # x, as last projected
    reflected_use: Floats
    use_anchor: Floats
    flow: Singles
    flow_anchor: Singles


class Nodes(NamedTuple):
    cost: Singles
    height: Singles
    height_anchor: Singles
    step_factor: Floats
    start: Indices  # node j has the working arcs arc[start[j]:start[j + 1]], in and out
    arc: Indices
    opening: Floats


class SharedLimits(NamedTuple):
    """The count, the budget and the single root."""

    coefficients: Floats  # by limit and working arc
    amount: Floats
    floor: Floats  # of the price
    step_factor: Floats
    price: Floats
    anchor: Floats


class EntryLimits(NamedTuple):
    """The arcs into a node are used at most once, and exactly once if it is required.

    A node that is used less than the trickle gets a subsidy of up to the margin. The heights then adjust to leave
    it that much slack where they can, which is what lets the certificate close it.
    """

    required: Flags
    trickle: float
    margin: float
    step_factor: Floats
    price: Floats
    anchor: Floats


class Weights(NamedTuple):
    """Large weights make heights and prices move fast, and flows and uses slowly."""

    client: Singles
    inverse: Singles
    use: float


class State(NamedTuple):
    arcs: Arcs
    nodes: Nodes
    shared: SharedLimits
    entries: EntryLimits
    weights: Weights


class Schedule(NamedTuple):
    """Batch b moves the arcs `arc[arc_start[b]:arc_start[b + 1]]`, and then its nodes, likewise."""

    arc: Indices
    arc_start: Indices
    node: Indices
    node_start: Indices


@vector_kernel
def sweep(
    state: State,
    schedule: Schedule,
    scratch: Singles,
    batches: tuple[int, int],
    steps: tuple[int, int],
    final: int,
    with_prices: bool,
) -> None:
    """Do a share of each of a range of steps: a range of batches, and the prices if asked."""
    for step in range(steps[0], steps[1]):
        last = step == final
        for batch in range(batches[0], batches[1]):
            arcs = schedule.arc[schedule.arc_start[batch] : schedule.arc_start[batch + 1]]
            nodes = schedule.node[schedule.node_start[batch] : schedule.node_start[batch + 1]]
            move_flows(state, arcs, scratch, step, last)
            move_heights(state, nodes, scratch, step, last)
        if with_prices:
            move_prices(state.arcs, state.shared, state.entries, step, last)


@vector_helper
def move_flows(state: State, batch: Indices, wanted: Singles, step: int, last: bool) -> None:
    """Push each client's flow downhill, then project onto 0 ≤ flow ≤ use, moving the use too."""
    arcs, nodes, shared, entries, weights = state
    kept = np.float32(step / (step + 1))
    pull, reach = ONE - kept, ONE if last else TWO
    weight, inverse, height = weights.client, weights.inverse, nodes.height
    for arc in batch:
        tail, head, step_factor = arcs.tail[arc], arcs.head[arc], arcs.step_factor[arc]
        charge = nodes.opening[head] + entries.price[head]
        for limit in range(len(shared.price)):
            charge += shared.price[limit] * shared.coefficients[limit, arc]
        before = kept * arcs.reflected_use[arc] + pull * arcs.use_anchor[arc]
        stride, use = HALF * np.float32(step_factor), np.float32(arcs.use[arc])
        pressure = pressing = ZERO  # of the clients that want more than the use: their weighted excess, and weight
        for client in range(len(weight)):
            flow = kept * arcs.flow[arc, client] + pull * arcs.flow_anchor[arc, client]
            want = flow + stride * inverse[client] * (height[tail, client] - height[head, client])
            wanted[client] = want
            presses = weight[client] if want > use else ZERO
            pressure, pressing = pressure + presses * (want - use), pressing + presses
        # Newton's method, on a piecewise linear equation: it has arrived when the same clients press twice.
        for _ in range(MOST_PASSES):
            move = (2 * pressure - step_factor * charge - weights.use * (use - before)) / (2 * pressing + weights.use)
            use, old_use, old_pressing = np.float32(max(use + move, 0.0)), use, pressing
            if abs(use - old_use) <= 1e-4 * step_factor:
                break
            pressure = pressing = ZERO
            for client in range(len(weight)):
                presses = weight[client] if wanted[client] > use else ZERO
                pressure, pressing = pressure + presses * (wanted[client] - use), pressing + presses
            if pressing == old_pressing:
                break
        arcs.use[arc], arcs.reflected_use[arc] = use, before + reach * (use - before)
        for client in range(len(weight)):
            flow = kept * arcs.flow[arc, client] + pull * arcs.flow_anchor[arc, client]
            arcs.flow[arc, client] = flow + reach * (min(max(wanted[client], ZERO), use) - flow)


@vector_helper
def move_heights(state: State, batch: Indices, surplus: Singles, step: int, last: bool) -> None:
    """Raise a client's height where its flow piles up, as far as its cost, and lower it where flow is lacking."""
    arcs, nodes, weight, height = state.arcs, state.nodes, state.weights.client, state.nodes.height
    kept = ONE if last else np.float32((step + 1) / (step + 2))
    pull, reach = ONE - kept, ONE if last else TWO
    for node in batch:
        for client in range(len(weight)):
            surplus[client] = ONE if node == SOURCE else ZERO
        for position in range(nodes.start[node], nodes.start[node + 1]):
            arc = nodes.arc[position]
            sign = ONE if arcs.head[arc] == node else -ONE
            for client in range(len(weight)):
                surplus[client] += sign * arcs.flow[arc, client]
        stride = np.float32(nodes.step_factor[node])
        for client in range(len(weight)):
            old = height[node, client]
            new = max(min(old + stride * weight[client] * surplus[client], nodes.cost[node, client]), ZERO)
            height[node, client] = kept * (old + reach * (new - old)) + pull * nodes.height_anchor[node, client]


@vector_helper
def move_prices(arcs: Arcs, shared: SharedLimits, entries: EntryLimits, step: int, last: bool) -> None:
    """Raise the price of each limit that the arcs overdraw."""
    kept = 1.0 if last else (step + 1) / (step + 2)
    reach = 1.0 if last else 2.0
    for limit in range(len(shared.price)):
        overdraft, old = -shared.amount[limit], shared.price[limit]
        for arc in range(len(arcs.head)):
            overdraft += shared.coefficients[limit, arc] * arcs.reflected_use[arc]
        new = max(old + shared.step_factor[limit] * overdraft, shared.floor[limit])
        shared.price[limit] = kept * (old + reach * (new - old)) + (1 - kept) * shared.anchor[limit]

    entered = np.zeros(len(entries.price))
    for arc in range(len(arcs.head)):
        entered[arcs.head[arc]] += arcs.reflected_use[arc]
    for node in range(len(entered)):
        old = entries.price[node]
        new = old + entries.step_factor[node] * (entered[node] - 1)
        if new < 0 and not entries.required[node]:
            new = max(min(old + entries.step_factor[node] * (entered[node] - entries.trickle), 0.0), -entries.margin)
        entries.price[node] = kept * (old + reach * (new - old)) + (1 - kept) * entries.anchor[node]


@vector_kernel
def estimate_loads(tail: Indices, head: Indices, height: Singles, loads: Floats) -> None:
    for arc in range(len(tail)):
        total = ZERO
        for client in range(height.shape[1]):
            total += max(height[tail[arc], client] - height[head[arc], client], ZERO)
        loads[arc] = total


@vector_kernel
def take_stock(arcs: Arcs, nodes: Nodes, weights: Weights) -> tuple[float, float, float]:
    """After a last step: the flows' total descent, and the squared ways of flows and heights from their anchors."""
    weight, inverse, height = weights.client, weights.inverse, nodes.height
    descent = flows_way = heights_way = 0.0
    for arc in range(len(arcs.head)):
        tail, head, down, way = arcs.tail[arc], arcs.head[arc], ZERO, ZERO
        for client in range(len(weight)):
            down += arcs.flow[arc, client] * (height[tail, client] - height[head, client])
            moved = arcs.flow[arc, client] - arcs.flow_anchor[arc, client]
            way += weight[client] * moved * moved
        descent += float(down)
        use_moved = arcs.use[arc] - arcs.use_anchor[arc]
        flows_way += (2 * way + weights.use * use_moved * use_moved) / arcs.step_factor[arc]
    for node in range(len(height)):
        way = ZERO
        for client in range(len(weight)):
            moved = height[node, client] - nodes.height_anchor[node, client]
            way += inverse[client] * moved * moved
        heights_way += way / nodes.step_factor[node] if nodes.step_factor[node] else 0.0
    return descent, flows_way, heights_way
