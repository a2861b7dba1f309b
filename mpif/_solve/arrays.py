"""Turn a problem into the arrays that the engines take.

All three problems become one shape: each client has a list of (site, cost) entries, cheapest first, and a
fallback that it pays when none of them is open.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._core.distances import BLOCK, Flags, Floats, Indices
from .._core.memory import require_memory
from .._core.problem import Problem, places_of, rules_of
from .candidates import Candidates, check_service

MOST_PAIRS = 30_000_000  # clients × sites above which heuristics work on groups of clients
BYTES_PER_ENTRY = 60  # here and in an engine


class Bundle(NamedTuple):
    fields: dict[str, Any]  # of either engine's Instance
    sites: Indices  # the problem's number for each of the engines' sites
    grouped: bool  # if so, the engines' values overestimate a plan's a little


class _Lists(NamedTuple):
    lengths: Indices
    site: Indices
    cost: Floats
    fallback: Floats


def is_too_large(problem: Problem, sites: int) -> bool:
    """Whether the clients' lists would be too long to keep one by one. Covering lists are sparse and merge."""
    return not rules_of(problem).kind.covers and len(problem.client_ids) * sites > MOST_PAIRS


def make_bundle(problem: Problem, candidates: Candidates, *, whole: bool = False, grouped: bool = False) -> Bundle:
    """With `whole`, every client keeps its place and every entry it could use, for users to constrain."""
    rules = rules_of(problem)
    sites = candidates.sites
    fixed = np.isin(sites, rules.fixed)
    pairs = len(problem.client_ids) * len(sites)
    size = f"{len(problem.client_ids):,} clients and {len(sites):,} sites"
    if rules.kind.covers:
        require_memory(pairs / 2, size)
        lists = _cover_lists(problem, sites, fixed, whole)
    else:
        require_memory(max(pairs, BYTES_PER_ENTRY * (MOST_PAIRS if grouped else pairs)), size)
        costs = [_group_costs(problem, sites)] if grouped else (block for _, block in _costs(problem, sites))
        lists = _sorted_lists(costs, fixed, whole)
    prices = rules.prices[sites]
    fields = {
        "start": np.concatenate([[0], np.cumsum(lists.lengths, dtype=np.int64)]),
        "site": lists.site,
        "cost": lists.cost,
        "fallback": lists.fallback,
        "opening": rules.alpha * prices,
        "price": prices,
        "budget": np.inf if problem.budget is None else problem.budget * (1 + 1e-12),
        "fixed": fixed,
        "linked": candidates.linked,
        "root": None if rules.root is None else int(np.searchsorted(sites, rules.root)),
        "p": problem.p,
    }
    return Bundle(fields, sites, grouped)


def _join(parts: Iterable[_Lists]) -> _Lists:
    return _Lists(*(np.concatenate(arrays) for arrays in zip(*parts)))


def _costs(problem: Problem, sites: Indices) -> Iterator[tuple[slice, Floats]]:
    for rows, block in places_of(problem).service.blocks(sites):
        check_service(problem, rows, block)
        usable = block <= rules_of(problem).reach
        np.multiply(block, problem.demands[rows, None], out=block, where=usable)
        block[~usable] = np.inf
        yield rows, block


def _sorted_lists(blocks: Iterable[Floats], fixed: Flags, whole: bool) -> _Lists:
    def sort(costs: Floats) -> _Lists:
        # Some site is open, and the fixed ones are: no client pays more than they cost.
        fallback = costs[:, fixed].min(axis=1) if fixed.any() else costs.max(axis=1)
        if whole:
            fallback[:] = np.inf
        # A stable sort orders ties alike on every processor. It is slower, and big inputs seldom tie.
        order = costs.argsort(axis=1, kind="stable" if costs.size <= BLOCK else None).astype(np.int32)
        costs = np.take_along_axis(costs, order, axis=1)
        useful = costs < fallback[:, None]
        return _Lists(useful.sum(axis=1), order[useful], costs[useful], fallback)

    return _join(sort(block) for block in blocks)


def _group_costs(problem: Problem, sites: Indices) -> Floats:
    """Add up the cost rows of clients that have the same nearest sites. A group then shares one site."""
    from scipy.sparse import csr_array

    depth = min(4, len(sites))
    nearest = np.empty((len(problem.client_ids), depth), np.int32)
    for rows, block in places_of(problem).service.blocks(sites):
        for rank in range(depth):
            nearest[rows, rank] = block.argmin(axis=1)
            block[np.arange(len(block)), nearest[rows, rank]] = np.inf
    while True:
        keys, group = np.unique(nearest[:, :depth], axis=0, return_inverse=True)
        if depth == 1 or len(keys) * len(sites) <= MOST_PAIRS:
            break
        depth -= 1
    require_memory(BYTES_PER_ENTRY * len(keys) * len(sites), f"a search over {len(sites):,} sites")
    sums = np.zeros((len(keys), len(sites)))
    for rows, block in _costs(problem, sites):
        present, local = np.unique(group.ravel()[rows], return_inverse=True)
        sums[present] += csr_array((np.ones(len(block)), (local, np.arange(len(block))))) @ block
    return sums


def _cover_lists(problem: Problem, sites: Indices, fixed: Flags, whole: bool) -> _Lists:
    """A covering site costs nothing and the fallback is the demand. Clients with the same sites merge."""
    blocks = places_of(problem).service.blocks(sites)
    patterns = np.concatenate([np.packbits(block <= rules_of(problem).reach, axis=1) for _, block in blocks])
    demands: np.ndarray = problem.demands.copy()
    if not whole:
        settled = (patterns & np.packbits(fixed)).any(axis=1) | (demands == 0)
        patterns[settled], demands[settled] = 0, 0
        _, first, group = np.unique(patterns.view(f"V{patterns.shape[1]}").ravel(), True, True)
        patterns, demands = patterns[first], np.bincount(group, demands)
    require_memory(BYTES_PER_ENTRY * float(np.bitwise_count(patterns).sum()), "the covering sets")

    def unpack(rows: slice) -> _Lists:
        covers = np.unpackbits(patterns[rows], axis=1, count=len(sites))
        site = np.nonzero(covers)[1].astype(np.int32)
        return _Lists(covers.sum(axis=1, dtype=np.int64), site, np.zeros(len(site)), demands[rows])

    step = max(1, BLOCK // len(sites))
    return _join(unpack(slice(first, first + step)) for first in range(0, len(demands), step))
