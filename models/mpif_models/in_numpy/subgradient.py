"""NumPy versions of the compiled functions in `lagrangian.subgradient`."""

import numpy as np

from ..instance import FREE, OPEN, Floats, Indices, Status
from ..jit import twin_of
from ..lagrangian import subgradient
from ..lagrangian.subgradient import (
    BEST,
    BUDGET_ROW,
    DEFLECTION,
    ROUNDING,
    STALLED,
    STEP_FACTOR,
    Ascent,
    Choice,
    Lists,
    choose,
)


def client_of_entries(start: Indices) -> Indices:
    return np.repeat(np.arange(len(start) - 1), np.diff(start).astype(np.int64))


def fill_lists(start: Indices, site: Indices, cost: Floats, listed: Indices, lists: Lists) -> None:
    """Copy the entries at the positions `listed`, which must be in increasing order, into `lists`."""
    lists.site[: len(listed)], lists.cost[: len(listed)] = site[listed], cost[listed]
    lists.start[:] = np.searchsorted(listed, start)


def first_entries(start: Indices, marked: Indices) -> Indices:
    """Return the position of each client's first marked entry, or the end of its list if it has none."""
    return np.minimum(np.append(marked, start[-1])[np.searchsorted(marked, start[:-1])], start[1:])


@twin_of(subgradient.list_free_entries)
def list_free_entries(
    start: Indices, site: Indices, cost: Floats, fallback: Floats, status: Status, lists: Lists
) -> None:
    stop = first_entries(start, np.flatnonzero(status[site] == OPEN))
    listed = np.flatnonzero((status[site] == FREE) & (np.arange(len(site)) < stop[client_of_entries(start)]))
    fill_lists(start, site, cost, listed, lists)
    high = np.where(stop < start[1:], np.append(cost, 0)[stop], fallback)
    lists.high[:BUDGET_ROW] = high
    lists.low[:BUDGET_ROW] = np.where(np.diff(lists.start) > 0, lists.cost[lists.start[:-1]], high)


@twin_of(subgradient.ascend)
def ascend(
    lists: Lists, choice: Choice, ascent: Ascent, scale: Floats, cutoff: float, aim: float, steps: int, patience: int
) -> None:
    levels, multipliers, direction = ascent.levels, ascent.multipliers, ascent.direction
    client = client_of_entries(lists.start)
    site, cost = lists.site[: len(client)].astype(np.int64), lists.cost[: len(client)]
    chosen, scratch = np.empty((2, len(choice.status)))
    for _ in range(steps):
        multipliers[:] = np.minimum(np.maximum(multipliers, lists.low), lists.high)
        saving = np.maximum(multipliers[client] - cost, 0)
        reduced_cost = choice.opening + multipliers[BUDGET_ROW] * choice.price - np.bincount(site, saving, len(chosen))
        paid, refund = multipliers[:BUDGET_ROW].sum(), multipliers[BUDGET_ROW] * choice.budget
        net = choose(choice, reduced_cost, chosen, scratch)
        bound = paid - refund + net - ROUNDING * (paid + refund + abs(net))
        levels[STALLED] = 0 if bound > levels[BEST] + 1e-3 * (aim - bound) else levels[STALLED] + 1
        if bound > levels[BEST]:
            levels[BEST], ascent.best_multipliers[:], ascent.best_reduced_cost[:] = bound, multipliers, reduced_cost
        ascent.usage[:] += 0.05 * (chosen - ascent.usage)
        if levels[STALLED] >= patience:
            levels[STEP_FACTOR], levels[STALLED] = levels[STEP_FACTOR] / 2, 0

        slope = 1.0 - np.bincount(client, chosen[site] * (saving > 0), len(scale))
        slope[BUDGET_ROW] = chosen @ choice.price - choice.budget
        slope += DEFLECTION * direction
        direction[:] = np.where(np.where(slope > 0, multipliers >= lists.high, multipliers <= lists.low), 0, slope)
        length = scale @ direction**2
        if bound >= cutoff or length < 1e-200:
            levels[STEP_FACTOR] = 0.0
            return
        multipliers += levels[STEP_FACTOR] * (aim - bound) / length * scale * direction
