"""The subgradient method (Held, Wolfe and Crowder 1974), with deflected directions, for the Lagrangian bound.

The constraint that each client is served is relaxed with a multiplier λ, and the budget with a multiplier μ. A site
then has the reduced cost `opening + μ price - Σ max(0, λ - cost)`. The bound is `Σ λ - μ budget` plus the smallest
total reduced cost of any allowed choice of sites. Each row of the site rules has a multiplier too, just as the budget.
"""

from typing import NamedTuple

import numpy as np

from mpif_base.arrays import FREE, OPEN, Floats, Indices, Status
from mpif_base.instance import Instance
from mpif_base.jit import helper, kernel
from mpif_base.rows import Columns, SiteRows

BUDGET_ROW = -1  # there is one multiplier for each client, then one for each site row, and the last is the budget's
DEFLECTION = 0.7
ROUNDING = 1e-13  # every bound is lowered by this fraction of the size of its terms, to cover rounding errors

Entries = tuple[Indices, Indices, Floats, Floats]  # the first four fields of an `Instance`


class FreeLists(NamedTuple):
    """Each client's entries that still matter at a node: those of the free sites that come before any open site."""

    start: Indices
    site: Indices
    cost: Floats
    low: Floats  # each multiplier is kept between `low` and `high`, since no value outside gives a better bound
    high: Floats


def new_lists(instance: Instance, multipliers: int) -> FreeLists:
    """Allocate the lists that `list_free_entries` fills, with limits for this many multipliers."""
    start, entries = np.zeros(len(instance.start), np.uint64), len(instance.site) + 1
    return FreeLists(start, np.empty(entries, np.uint32), np.empty(entries), *np.zeros((2, multipliers)))


class SiteChoice(NamedTuple):
    """The data for choosing the sites at a node: their status, their costs, the budget and p."""

    status: Status
    opening: Floats
    price: Floats
    budget: float
    p: int  # 0 means that any number of sites may open


def site_choice(instance: Instance, status: Status) -> SiteChoice:
    budget = instance.budget if instance.budget < np.inf else 0.0
    return SiteChoice(status, instance.opening, instance.price, budget, instance.p or 0)


class Subgradient(NamedTuple):
    """The state of the subgradient method, with the multipliers and reduced costs that gave its best bound."""

    multipliers: Floats
    direction: Floats
    best_multipliers: Floats
    best_reduced_cost: Floats
    usage: Floats  # how often each site was chosen in recent steps
    levels: Floats  # three numbers, at the indices BEST, STEP_FACTOR and STALLED


BEST, STEP_FACTOR, STALLED = range(3)


@kernel
def list_free_entries(entries: Entries, status: Status, most: int, lists: FreeLists) -> None:
    """Fill each client's list with the free sites that are nearer to it than any open site, but at most `most`.

    `high` becomes what the client pays at the first site that is neither listed nor closed.
    """
    start, site, cost, fallback = entries
    size = 0
    for client in range(len(fallback)):
        high, first = fallback[client], size
        for entry in range(start[client], start[client + 1]):
            if status[site[entry]] == OPEN or (size == first + most and status[site[entry]] == FREE):
                high = cost[entry]
                break
            lists.site[size], lists.cost[size] = site[entry], cost[entry]
            size += status[site[entry]] == FREE
        lists.low[client] = lists.cost[first] if size > first else high
        lists.high[client], lists.start[client + 1] = high, size


@helper
def choose(choice: SiteChoice, reduced_cost: Floats, chosen: Floats, scratch: Floats) -> float:
    """Solve the Lagrangian subproblem: mark the best sites in `chosen`, and return the sum of their reduced costs.

    `reduced_cost` is changed in place. For a free site, the threshold between chosen and unchosen sites is subtracted
    (it is 0 without p). For an open or closed site, it is set to 0.
    """
    free, wanted, threshold = 0, choice.p, 0.0
    for site in range(len(reduced_cost)):
        wanted -= choice.status[site] == OPEN
        if choice.status[site] == FREE:
            scratch[free] = reduced_cost[site]
            free += 1
    if choice.p and free:
        threshold = _select(scratch, free, min(max(wanted, 1), free) - 1)
        above = np.inf
        for position in range(max(wanted, 1), free):
            above = min(above, scratch[position])
        threshold = (threshold + above) / 2 if wanted > 0 and above < np.inf else threshold
    total = 0.0  # summed before the threshold is subtracted, since a huge threshold would destroy their precision
    for site in range(len(reduced_cost)):
        is_free = choice.status[site] == FREE
        chosen[site] = choice.status[site] == OPEN or (is_free and reduced_cost[site] < threshold)
        if chosen[site]:
            total, wanted = total + reduced_cost[site], wanted - is_free
        reduced_cost[site] = reduced_cost[site] - threshold if is_free else 0.0
    if choice.p:
        total += threshold * wanted  # for the sites tied at the threshold that are needed to reach p
    for site in range(len(reduced_cost)):
        if wanted > 0 and choice.status[site] == FREE and reduced_cost[site] == 0:
            chosen[site], wanted = 1.0, wanted - 1
    return total


@kernel
def rank_sites(choice: SiteChoice, reduced_cost: Floats) -> float:
    """Call `choose` for a caller that needs the total and the reduced costs, but not the chosen sites."""
    return choose(choice, reduced_cost, np.empty(len(reduced_cost)), np.empty(len(reduced_cost)))


@helper
def _select(values: Floats, count: int, rank: int) -> float:
    """Quickselect (Hoare 1961): partition the first `count` values around the one of this rank, and return it."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if left > rank else high
    return values[rank]


@helper
def _price_sites(lists: FreeLists, choice: SiteChoice, multipliers: Floats, reduced: Floats, ends: Indices) -> float:
    """Compute the reduced costs and return Σ λ. `ends` receives the end of each client's entries that cost below λ."""
    for site in range(len(reduced)):
        reduced[site] = choice.opening[site] + multipliers[BUDGET_ROW] * choice.price[site]
    total = 0.0
    for client in range(len(ends)):
        entry, stop, multiplier = lists.start[client], lists.start[client + 1], multipliers[client]
        while entry < stop and lists.cost[entry] < multiplier:
            reduced[lists.site[entry]] -= multiplier - lists.cost[entry]
            entry += np.uint64(1)
        ends[client] = entry
        total += multiplier
    return total


@helper
def _price_rows(rows: SiteRows, prices: Floats, reduced: Floats) -> tuple[float, float]:
    """Add the rows' prices to the reduced costs. Return the priced limits, and the size of all these terms."""
    refund, size = 0.0, 0.0
    for row in range(len(rows.limit)):
        if prices[row] > 0:
            refund, size = refund + prices[row] * rows.limit[row], size + prices[row] * abs(rows.limit[row])
            for entry in range(rows.start[row], rows.start[row + 1]):
                reduced[rows.site[entry]] += prices[row] * rows.weight[entry]
                size += prices[row] * abs(rows.weight[entry])
    return refund, size


@helper
def _measure_excess(rows: SiteRows, columns: Columns, chosen: Floats, excess: Floats) -> None:
    for row in range(len(excess)):
        excess[row] = -rows.limit[row]
    for site in range(len(chosen) if len(excess) else 0):
        for entry in range(columns.start[site], columns.start[site + 1] if chosen[site] else 0):
            excess[columns.row[entry]] += columns.weight[entry]


@helper
def _deflect(
    lists: FreeLists,
    choice: SiteChoice,
    ascent: Subgradient,
    scale: Floats,
    chosen: Floats,
    ends: Indices,
    excess: Floats,
) -> float:
    """Blend the subgradient into the direction, and return the direction's squared length."""
    length = 0.0
    for row in range(len(scale)):
        slope = 1.0
        if row < len(ends):
            for entry in range(lists.start[row], ends[row]):
                slope -= chosen[lists.site[entry]]
        elif row < len(ends) + len(excess):
            slope = excess[row - len(ends)]
        else:
            slope = -choice.budget
            for site in range(len(chosen)):
                slope += chosen[site] * choice.price[site]
        slope += DEFLECTION * ascent.direction[row]
        multiplier = ascent.multipliers[row]
        if multiplier >= lists.high[row] if slope > 0 else multiplier <= lists.low[row]:
            slope = 0.0
        ascent.direction[row] = slope
        length += scale[row] * slope * slope
    return length


@kernel
def ascend(
    lists: FreeLists,
    choice: SiteChoice,
    ascent: Subgradient,
    scale: Floats,
    cutoff: float,
    aim: float,
    steps: int,
    patience: int,
    rows: SiteRows,
    columns: Columns,
) -> None:
    """Take up to `steps` subgradient steps with `aim` as the target value.

    The step factor is halved after `patience` steps without progress. If the bound reaches `cutoff` or the direction is
    zero, the step factor is set to 0 and the method stops.
    """
    sites, levels, multipliers = len(choice.status), ascent.levels, ascent.multipliers
    reduced_cost, chosen, scratch = np.empty(sites), np.empty(sites), np.empty(sites)
    ends, excess = np.empty(len(scale) - len(rows.limit) - 1, np.uint64), np.empty(len(rows.limit))
    for _ in range(steps):
        for row in range(len(scale)):
            multipliers[row] = min(max(multipliers[row], lists.low[row]), lists.high[row])
        paid = _price_sites(lists, choice, multipliers, reduced_cost, ends)
        refund = multipliers[BUDGET_ROW] * choice.budget
        row_refund, row_size = _price_rows(rows, multipliers[len(ends) :], reduced_cost)
        net = choose(choice, reduced_cost, chosen, scratch)
        bound = paid - refund - row_refund + net - ROUNDING * (paid + refund + row_size + abs(net))
        levels[STALLED] = 0 if bound > levels[BEST] + 1e-3 * (aim - bound) else levels[STALLED] + 1
        if bound > levels[BEST]:
            levels[BEST] = bound
            for row in range(len(scale)):
                ascent.best_multipliers[row] = multipliers[row]
            for site in range(sites):
                ascent.best_reduced_cost[site] = reduced_cost[site]
        for site in range(sites):
            ascent.usage[site] += 0.05 * (chosen[site] - ascent.usage[site])
        if levels[STALLED] >= patience:
            levels[STEP_FACTOR], levels[STALLED] = levels[STEP_FACTOR] / 2, 0
        _measure_excess(rows, columns, chosen, excess)
        length = _deflect(lists, choice, ascent, scale, chosen, ends, excess)
        if bound >= cutoff or length < 1e-200:
            levels[STEP_FACTOR] = 0.0
            return
        step = levels[STEP_FACTOR] * (aim - bound) / length
        for row in range(len(scale)):
            multipliers[row] += step * scale[row] * ascent.direction[row]
