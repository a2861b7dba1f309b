"""The primal-dual hybrid gradient method (PDHG; Chambolle and Pock 2011) for the linear relaxation without links.

It is meant for problems so large that the caller cannot list every entry. A client's multiplier λ rises while too
little is open near it. A site's openness, which is its variable y, rises while the site saves more than it costs. Each
step looks only at a client's nearest entries, and the number of steps does not grow with the problem.

`bound_from` gives a valid bound for any multipliers, so an error in the steps cannot make a bound invalid.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpif_base.arrays import Floats, Indices
from mpif_base.instance import Instance
from mpif_base.jit import helper, kernel

from .subgradient import BUDGET_ROW, ROUNDING, SiteChoice, rank_sites, site_choice

LONG_STRIDE, STRIDE = 0.04, 0.018  # a multiplier's step relative to its size: far from convergence, and near it
BATCH = 20  # the number of steps between two updates of the step lengths
FIRST_PUSH, PUSH_GROWTH, LAST_PUSH = 0.002, 1.3, 0.6  # how hard `dive` pushes y to 0 or 1, growing with each batch


class Iterate(NamedTuple):
    multipliers: Floats  # one for each client, and then the budget's
    openness: Floats
    threshold: Floats  # one number: the multiplier of the constraint that p sites open

    def copy(self) -> "Iterate":
        return Iterate(*(each.copy() for each in self))


class _Lists(NamedTuple):
    start: Indices
    site: Indices
    cost: Floats
    fallback: Floats
    share: Floats  # the weight of each entry; empty if all weights are 1


class _Steps(NamedTuple):
    client: Floats
    site: Floats
    ahead: Floats  # the extrapolated openness: its value plus its last change
    savings: Floats  # Σ max(0, λ - cost) at each site


def bound_from(instance: Instance, multipliers: Floats, savings: Floats) -> tuple[float, Floats]:
    """Return the Lagrangian bound and each site's reduced cost, relative to the threshold of `subgradient.choose`.

    The entries of the instance are not read, so `savings` may have been computed from other lists.
    """
    choice = site_choice(instance, instance.fixed.astype(np.int8))
    reduced_cost = instance.opening + multipliers[BUDGET_ROW] * instance.price - savings
    paid, refund = multipliers[:BUDGET_ROW].sum(), multipliers[BUDGET_ROW] * choice.budget
    net = rank_sites(choice, reduced_cost)
    return float(paid - refund + net - ROUNDING * (paid + refund + abs(net))), reduced_cost


class PDHG:
    """Takes PDHG steps, which change `point` in place.

    `share` gives each entry a weight. With weights, the steps only guide the multipliers, and `bound()` is not a valid
    bound. A multiplier's step is proportional to its value, but at least to its entry in `least_size`.
    """

    def __init__(
        self, instance: Instance, point: Iterate, share: Floats | None = None, least_size: Floats | None = None
    ) -> None:
        self._instance, self.point, self._choice = (
            instance,
            point,
            site_choice(instance, instance.fixed.astype(np.int8)),
        )
        site = instance.site.astype(np.int32, copy=False).view(np.uint32)
        share = np.zeros(0) if share is None else share
        self._lists = _Lists(instance.start.astype(np.uint64), site, instance.cost, instance.fallback, share)
        self._least_size = (0.3 * instance.dearest() if least_size is None else least_size) + 1e-100
        self._steps = _Steps(self._least_size.copy(), 0 * point.openness, point.openness.copy(), 0 * point.openness)

    def advance(self, stride: float = STRIDE, push: float = 0.0, count: int = BATCH) -> None:
        """Update the step lengths, and take `count` steps."""
        self._steps.client[:] = stride * np.maximum(self.point.multipliers[:BUDGET_ROW], self._least_size)
        _measure_steps(self._lists, self.point, self._steps)
        _take_steps(self._lists, self._choice, self.point, self._steps, push, count)

    def bound(self) -> tuple[float, Floats]:
        return bound_from(self._instance, self.point.multipliers, self._steps.savings)

    def dive(self, rng: np.random.Generator) -> Iterator[None]:
        """A diving heuristic: push each site's openness towards 0 or 1, and yield after each batch of steps.

        The push grows gradually, so that the sites can still adjust to each other.
        """
        openness, push = self.point.openness, FIRST_PUSH
        openness += rng.normal(0, 0.5, len(openness)) * openness * (1 - openness)
        while push < LAST_PUSH and (openness * (1 - openness)).max() > 0.01:
            self.advance(push=push)
            push *= PUSH_GROWTH
            yield


@kernel
def _measure_steps(lists: _Lists, point: Iterate, steps: _Steps) -> None:
    """Set the sites' step lengths by diagonal preconditioning (Pock and Chambolle 2011).

    Only the sites with fractional openness count towards the length of a client's row.
    """
    steps.site[:] = 0.0
    for client in range(len(lists.fallback)):
        first = stop = lists.start[client]
        reach, in_use = point.multipliers[client] + 4 * steps.client[client], 1.0
        while stop < lists.start[client + 1] and lists.cost[stop] <= reach:
            in_use += 0 < point.openness[lists.site[stop]] < 1
            stop += np.uint64(1)
        for entry in range(first, stop):
            steps.site[lists.site[entry]] += steps.client[client] * max(in_use, 2.0)
    least = 1e-3 * steps.site.sum() / len(steps.site) + 1e-100
    for site in range(len(steps.site)):
        steps.site[site] = 1 / max(steps.site[site], least)


@helper
def _move_multipliers(lists: _Lists, point: Iterate, steps: _Steps) -> None:
    """Take the dual step, and recompute the sites' savings.

    Each multiplier rises by its step length, and falls by the same length for each unit of openness at the sites whose
    cost is below it.
    """
    steps.savings[:] = 0.0
    for client in range(len(lists.fallback)):
        step, first = steps.client[client], lists.start[client]
        multiplier, stop = point.multipliers[client] + step, first
        while stop < lists.start[client + 1] and lists.cost[stop] < multiplier:
            supply = steps.ahead[lists.site[stop]] * (lists.share[stop] if len(lists.share) else 1.0)
            multiplier = max(multiplier - step * supply, lists.cost[stop])
            stop += np.uint64(1)
        multiplier = point.multipliers[client] = min(multiplier, lists.fallback[client])
        for entry in range(first, stop):
            saving = max(multiplier - lists.cost[entry], 0.0)
            steps.savings[lists.site[entry]] += saving * (lists.share[entry] if len(lists.share) else 1.0)


@helper
def _unclipped_openness(choice: SiteChoice, point: Iterate, steps: _Steps, push: float, site: int) -> float:
    """Return the site's next openness, before it is clipped to the range from 0 to 1."""
    cost = choice.opening[site] + point.threshold[0] + point.multipliers[BUDGET_ROW] * choice.price[site]
    openness = point.openness[site]
    wish = openness + push * (openness - 0.5) + steps.site[site] * (steps.savings[site] - cost)
    return 2.0 if choice.status[site] else wish


@helper
def _correction(choice: SiteChoice, point: Iterate, steps: _Steps, push: float, priced: bool) -> float:
    """Return a Newton step for the multiplier of the budget if `priced`, or else for the multiplier of p.

    The slope also counts the sites whose next openness is just outside the range from 0 to 1, which damps the step.
    """
    total, slope, whole_slope = 0.0, 0.0, 1e-300
    for site in range(len(point.openness)):
        wish, weight = _unclipped_openness(choice, point, steps, push, site), choice.price[site] if priced else 1.0
        total += weight * min(max(wish, 0.0), 1.0)
        whole_slope += weight * weight * steps.site[site]
        slope += weight * weight * steps.site[site] * (-0.05 < wish < 1.05)
    return (total - (choice.budget if priced else choice.p)) / max(slope, 0.02 * whole_slope)


@kernel
def _take_steps(lists: _Lists, choice: SiteChoice, point: Iterate, steps: _Steps, push: float, count: int) -> None:
    for _ in range(count):
        _move_multipliers(lists, point, steps)
        for _ in range(2):
            if choice.p:
                point.threshold[0] += _correction(choice, point, steps, push, False)
            if choice.budget:
                change = _correction(choice, point, steps, push, True)
                point.multipliers[BUDGET_ROW] = max(point.multipliers[BUDGET_ROW] + change, 0.0)
        for site in range(len(point.openness)):
            openness = min(max(_unclipped_openness(choice, point, steps, push, site), 0.0), 1.0)
            steps.ahead[site] = max(2 * openness - point.openness[site], 0.0)
            point.openness[site] = openness
