"""The counting bound of a set cover, which is quick enough to come before the first plan."""

import math

import numpy as np

from mpif_base.arrays import Indices
from mpif_base.instance import common_step

from .._core.kinds.set_cover import SetCover
from .._core.problem import Problem, rules_of
from .._presolve.arrays import has_more_entries
from .._presolve.costs import Costs
from .._runtime import policy
from .._runtime.job import Job

ROUNDING = 1e-9


def bound_by_counting(job: Job) -> None:
    """Give a large set cover its first bound. The proof of a small one soon has a better bound of its own."""
    problem, sites = job.problem, job.candidates.sites
    if problem.kind != SetCover.name or job.is_small():
        return
    if not has_more_entries(problem, sites, policy.MOST_ENTRIES):
        job.watch.bound(min(counting_bound(problem, sites), job.watch.run.value))


def counting_bound(problem: Problem, sites: Indices) -> float:
    """Return the least cost of reaching enough clients, if no two sites shared a client and sites could open in part.

    This is a fractional knapsack problem. It ignores the links and all other rules, so the bound is valid with them.
    """
    rules, costs = rules_of(problem), Costs(problem)
    weights = rules.required.astype(float) if rules.spare is None else problem.demands
    reached = np.zeros(len(sites))
    for tile in costs.tiles(costs.clients, sites, np.full(len(weights), np.inf)):
        reached[tile.columns] += weights[tile.rows] @ np.isfinite(tile.lengths)
    prices, reached = rules.prices[sites][reached > 0], reached[reached > 0]
    order = np.argsort(prices / reached)
    needed = rules.times * ((1 - ROUNDING) * weights.sum() - (rules.spare or 0))
    least = float(np.interp(needed, np.append(0, reached[order].cumsum()), np.append(0, prices[order].cumsum())))
    least *= 1 - ROUNDING
    step = common_step(rules.prices[sites])
    return step * math.ceil(least / step) if step else least
