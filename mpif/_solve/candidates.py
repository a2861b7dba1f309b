"""Which sites a plan could use at all, and why a problem has no plan when that is plain to see."""

from typing import NamedTuple

import numpy as np

from .._core.distances import Flags, Floats, Indices
from .._core.errors import number, some
from .._core.memory import require_memory
from .._core.problem import Problem, places_of, rules_of


class Infeasible(Exception):
    """A proof, in words and numbers, that there is no plan."""


class Candidates(NamedTuple):
    sites: Indices
    linked: Flags | None  # among those sites


def link_lengths(problem: Problem, sites: Indices) -> Floats:
    """A link needs both directions, so its length is the longer one."""
    places = places_of(problem)
    assert places.links is not None
    require_memory(18.0 * len(sites) ** 2, f"the links between {len(sites):,} sites", "use fewer sites")
    lengths = places.links.block(sites, sites)
    lengths = np.maximum(lengths, lengths.T)
    np.fill_diagonal(lengths, np.inf)
    return lengths


def count_hops(linked: Flags, source: int) -> Floats:
    hops = np.full(len(linked), np.inf)
    frontier, level = np.array([source]), 0
    while len(frontier):
        hops[frontier] = level
        frontier, level = np.flatnonzero(linked[frontier].any(axis=0) & np.isinf(hops)), level + 1
    return hops


def find_candidates(problem: Problem) -> Candidates:
    """The sites that are neither closed nor out of the network's reach. Raises Infeasible."""
    sites = np.setdiff1d(np.arange(len(problem.site_ids)), rules_of(problem).closed)
    found = Candidates(sites, None) if problem.r is None else _within_reach(problem, sites)
    _check_budget(problem, found.sites)
    return found


def _within_reach(problem: Problem, sites: Indices) -> Candidates:
    rules = rules_of(problem)
    assert problem.r is not None
    lengths = link_lengths(problem, sites)
    linked, needed = lengths <= problem.r, problem.p or 1
    fixed = np.searchsorted(sites, rules.fixed)
    if not len(fixed):
        from scipy.sparse.csgraph import connected_components

        _, piece = connected_components(linked, directed=False)
        size = np.bincount(piece)[piece]
        if size.max() < needed:
            found = f"the largest network with r = {number(problem.r)} has only {size.max()} sites, p is {needed}"
            raise Infeasible(f"{found}; {_remedy(_radius_for_any_network(lengths, needed))}")
        keep = size >= needed
        return Candidates(sites[keep], linked[np.ix_(keep, keep)])

    anchor = int(fixed[0] if rules.root is None else np.searchsorted(sites, rules.root))
    goal = "the root" if rules.root is not None else f"open site {problem.site_ids[sites[anchor]]}"
    hops, radius = count_hops(linked, anchor), f"with r = {number(problem.r)}"
    reached, farthest = np.isfinite(hops), fixed[hops[fixed].argmax()]
    name = problem.site_ids[sites[farthest]]
    if not reached[farthest] or reached.sum() < needed:
        radii = _radii_to_reach(lengths, anchor)
        remedy = _remedy(max(np.sort(radii)[needed - 1], radii[fixed].max()), certain=len(fixed) == 1)
        if not reached[farthest]:
            raise Infeasible(f"open site {name} cannot reach {goal} {radius}; {remedy}")
        few = "only 1 site" if reached.sum() == 1 else f"only {reached.sum()} sites"
        raise Infeasible(f"{few} can reach {goal} {radius}, p is {needed}; {remedy}")
    if problem.p and hops[farthest] >= problem.p:
        chain = f"a chain of {hops[farthest] + 1:.0f} sites to reach {goal} {radius}"
        raise Infeasible(f"open site {name} needs {chain}, p is {problem.p}; raise p or r")
    keep = hops < (problem.p or np.inf)
    return Candidates(sites[keep], linked[np.ix_(keep, keep)])


def _radii_to_reach(lengths: Floats, source: int) -> Floats:
    """For each site, the smallest r with which it reaches the source (Prim's algorithm)."""
    radii, done = np.full(len(lengths), np.inf), np.zeros(len(lengths), np.bool_)
    radii[source] = 0
    for _ in lengths:
        site = np.where(done, np.inf, radii).argmin()
        done[site] = True
        radii = np.minimum(radii, np.maximum(radii[site], lengths[site]))
    return radii


def _radius_for_any_network(lengths: Floats, size: int) -> float:
    from bisect import bisect_left

    from scipy.sparse.csgraph import connected_components

    def suffices(radius: float) -> bool:
        return bool(np.bincount(connected_components(lengths <= radius, directed=False)[1]).max() >= size)

    radii = np.unique(lengths)  # ends in infinity, which links all
    return float(radii[bisect_left(radii, True, key=suffices)])


def _remedy(radius: float, certain: bool = True) -> str:
    if radius == np.inf:
        return "no r is large enough, as there is no way between the sites"
    shown = f"{radius:.10g}" if float(f"{radius:.10g}") >= radius else repr(float(radius))
    return f"r = {shown} is the smallest that {'works' if certain else 'could work'}"


def _check_budget(problem: Problem, sites: Indices) -> None:
    rules = rules_of(problem)
    prices, fixed = rules.prices, rules.fixed
    count = max(problem.p or 1, len(fixed))
    least = prices[fixed].sum() + np.sort(prices[np.setdiff1d(sites, fixed)])[: count - len(fixed)].sum()
    if problem.budget is not None and least > problem.budget * (1 + 1e-12):
        raise Infeasible(
            f"the cheapest choice of {count} {'sites' if count > 1 else 'site'} costs {number(least)}, "
            f"the budget is {number(problem.budget)}; raise the budget"
        )


def check_service(problem: Problem, rows: slice, distances: Floats) -> None:
    """Raise if some of these clients make the problem infeasible, or its objective infinite."""
    rules = rules_of(problem)
    rules.kind.check_distances(problem.client_ids[rows], distances)
    nearest = distances.min(axis=1)
    if not rules.kind.covers and len(lost := np.flatnonzero(nearest > rules.reach)):
        which = "no site" if distances.shape[1] == len(problem.site_ids) else "no site that a plan could open"
        clients = some([problem.client_ids[rows][client] for client in lost])
        if problem.max_distance is None or np.isinf(nearest[lost[0]]):
            raise Infeasible(f"{which} can serve client {clients}; add a site or a distance for it")
        raise Infeasible(
            f"{which} is within the maximum distance {number(problem.max_distance)} of client {clients}; "
            f"the nearest to the first is {number(nearest[lost[0]])} away"
        )


def describe_conflict(problem: Problem) -> str:
    """Say what a solver has proved, when no one rule is to blame."""
    duties, limits = [], []
    if problem.r is not None:
        duties.append(f"connects open site {some(problem.open)}" if problem.open else "is connected")
        limits.append(f"r = {number(problem.r)}")
    if not rules_of(problem).kind.covers:
        within = "" if problem.max_distance is None else f" within {number(problem.max_distance)}"
        duties.append(f"serves all {len(problem.client_ids):,} clients{within}")
    limits += [] if problem.p is None else [f"p = {problem.p}"]
    limits += [] if problem.budget is None else [f"a budget of {number(problem.budget)}"]
    return f"no plan {' and '.join(duties) or 'exists'} with {', '.join(limits)}; loosen one of these limits"
