"""NumPy versions of the compiled functions in `flow.steps` and `flow.certificate`."""

import numpy as np

from ..flow import certificate, steps
from ..flow.network import SOURCE, Singles
from ..flow.steps import MOST_PASSES, Arcs, EntryLimits, Nodes, SharedLimits, State, Weights
from ..instance import Floats, Indices
from ..jit import twin_of


@twin_of(certificate.measure_loads)
@twin_of(steps.estimate_loads)
def measure_loads(tail: Indices, head: Indices, leaving: Singles, entering: Singles, loads: Floats) -> None:
    loads[:] = np.maximum(leaving[tail].astype(float) - entering[head], 0).sum(axis=1)


@twin_of(steps.move_flows)
def move_flows(state: State, batch: Indices, scratch: Singles, step: int, last: bool) -> None:
    arcs, nodes, shared, entries, weights = state
    kept, reach = step / (step + 1), 1 if last else 2
    tail, head, step_factor, use = arcs.tail[batch], arcs.head[batch], arcs.step_factor[batch], arcs.use[batch]
    charge = arcs.opening[batch] + entries.price[arcs.owner[batch]] + shared.price @ shared.coefficients[:, batch]
    before = kept * arcs.reflected_use[batch] + (1 - kept) * arcs.use_anchor[batch]
    flow = kept * arcs.flow[batch] + (1 - kept) * arcs.flow_anchor[batch]
    stride = (step_factor / 2).astype(np.float32)[:, None]
    wanted = flow + stride * weights.inverse * (nodes.leaving[tail] - nodes.entering[head])
    for _ in range(MOST_PASSES):
        excess = np.maximum(wanted - use.astype(np.float32)[:, None], 0)
        pressure, pressing = excess @ weights.client, np.sign(excess) @ weights.client
        move = (2 * pressure - step_factor * charge - weights.use * (use - before)) / (2 * pressing + weights.use)
        use, old_use = np.maximum(use + move, 0), use
        if (np.abs(use - old_use) <= 1e-4 * step_factor).all():
            break
    arcs.use[batch], arcs.reflected_use[batch] = use, before + reach * (use - before)
    arcs.flow[batch] = flow + reach * (np.minimum(np.maximum(wanted, 0), use.astype(np.float32)[:, None]) - flow)


@twin_of(steps.move_heights)
def move_heights(state: State, batch: Indices, scratch: Singles, step: int, last: bool) -> None:
    arcs, nodes, node = state.arcs, state.nodes, batch[:, None]
    kept, reach = (1, 1) if last else ((step + 1) / (step + 2), 2)
    surplus = ((arcs.head == node).astype(np.float32) - (arcs.tail == node)) @ arcs.flow + (node == SOURCE)
    old, stride = nodes.height[batch], nodes.step_factor[node].astype(np.float32)
    new = np.maximum(np.minimum(old + stride * state.weights.client * surplus, nodes.cost[batch]), 0)
    nodes.height[batch] = kept * (old + reach * (new - old)) + (1 - kept) * nodes.height_anchor[batch]


@twin_of(steps.move_prices)
def move_prices(arcs: Arcs, shared: SharedLimits, entries: EntryLimits, step: int, last: bool) -> None:
    kept, reach = (1, 1) if last else ((step + 1) / (step + 2), 2)
    overdraft = shared.coefficients @ arcs.reflected_use - shared.amount
    new = np.maximum(shared.price + shared.step_factor * overdraft, shared.floor)
    shared.price[:] = kept * (shared.price + reach * (new - shared.price)) + (1 - kept) * shared.anchor

    old, entered = entries.price, np.bincount(arcs.owner, arcs.reflected_use, len(entries.price))
    new = old + entries.step_factor * (entered - 1)
    subsidy = np.maximum(np.minimum(old + entries.step_factor * (entered - entries.trickle), 0), -entries.margin)
    new = np.where((new < 0) & ~entries.required, subsidy, new)
    entries.price[:] = kept * (old + reach * (new - old)) + (1 - kept) * entries.anchor


@twin_of(steps.measure_iterate)
def measure_iterate(arcs: Arcs, nodes: Nodes, weights: Weights) -> tuple[float, float, float]:
    descent = (arcs.flow * (nodes.leaving[arcs.tail] - nodes.entering[arcs.head])).sum(dtype=float)
    by_arc = 2 * (arcs.flow - arcs.flow_anchor) ** 2 @ weights.client + weights.use * (arcs.use - arcs.use_anchor) ** 2
    by_node, moving = (nodes.height - nodes.height_anchor) ** 2 @ weights.inverse, nodes.step_factor > 0
    return (
        float(descent),
        float((by_arc / arcs.step_factor).sum()),
        float((by_node[moving] / nodes.step_factor[moving]).sum()),
    )
