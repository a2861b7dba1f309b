"""The order in which to build a plan's new sites, by a greedy rule that looks along chains of relays.

Each round considers, for every unbuilt site, the shortest chain of unbuilt sites that joins it to the network. It
builds the chain that gains the most for each of its sites. A relay that serves nobody thus comes just before the site
that needs it. Without links, every chain is one site.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mpif_base.arrays import Floats, Indices

from .._core.check import link_graph
from .._core.geometry.distances import MOST_STORED
from .._core.problem import Problem, open_places, places_of, rules_of
from .._core.results.access import standing_sites
from .._core.rules.linear.spacing import spacing_of

MOST_EVALUATED = 2e9  # distances compared in all, which takes seconds; beyond it, a sample of the clients decides
FEWEST_SAMPLED = 2000
TIE_WEIGHT = 1e-3  # of the mean distance, where the worst distance decides


class _Shortfall:
    """Scores a set of the plan's sites; lower is better.

    A state has a number for each client: its distance to the nearest site, or how many more sites must cover it.
    """

    def __init__(self, problem: Problem, standing: Indices, new: Indices) -> None:
        rules, count = rules_of(problem), len(problem.client_ids)
        size = min(count, max(FEWEST_SAMPLED, int(min(MOST_EVALUATED / len(new), MOST_STORED) / len(new))))
        clients: Indices = np.sort(np.random.default_rng(0).choice(count, size, replace=False))
        distances = places_of(problem).service
        self._kind, self._weights = rules.kind, count / size * problem.demands[clients]
        if rules.kind.spreads:  # the new sites stand in for the clients, so that the first ones are spread out
            clients, distances, self._weights = new, spacing_of(open_places(problem)), np.ones(len(new))
        lengths = distances.block(clients, new).T
        if rules.kind.covers:
            covering = np.bincount(distances.within(clients, standing, rules.reach)[0], minlength=len(clients))
            columns, self.first = lengths <= rules.reach, np.maximum(rules.times - covering, 0.0)
        else:
            nearest = distances.nearest(clients, standing)[1] if len(standing) else np.full(len(clients), np.inf)
            both = np.vstack([nearest, lengths])
            both[both > rules.reach] = 10 * both.max(where=both <= rules.reach, initial=0) + 1  # for having no site
            columns, self.first = both[1:], both[0]
        self._columns = dict(zip(new.tolist(), np.ascontiguousarray(columns)))
        self.prices = rules.alpha * rules.prices * rules.kind.adds_costs

    def with_site(self, state: Floats, site: int) -> Floats:
        column = self._columns[site]
        return np.maximum(state - column, 0) if self._kind.covers else np.minimum(state, column)

    def of(self, state: Floats) -> float:
        if self._kind.spreads or not self._kind.sums_clients:
            return float(state.max(where=self._weights > 0, initial=0) + TIE_WEIGHT * state.mean())
        # The root gives some credit for a first site where two are needed, and more for the one that completes it.
        return self._kind.sign * float(self._weights @ (np.sqrt(state) if self._kind.covers else state))


def build_order(problem: Problem, sites: Indices) -> tuple[list[int], int]:
    """Return the new sites in order, and how many of them it takes to join the standing sites into one network."""
    standing = standing_sites(problem)
    shortfall, built = _Shortfall(problem, standing, np.setdiff1d(sites, standing)), set(standing.tolist())
    graph = None if problem.r is None else link_graph(problem, sites)
    order = [root for root in rules_of(problem).roots.tolist() if root not in built]
    built, state, joining = built | set(order), shortfall.first, 0
    for site in order:
        state = shortfall.with_site(state, site)
    while unbuilt := [site for site in sites.tolist() if site not in built]:
        chains = dict(_chains(problem, graph, built)) if graph and built else {site: (site,) for site in unbuilt}
        stranded = [chain for site, chain in chains.items() if site in built]
        chain = min(stranded, key=len) if stranded else _best_chain(list(chains.values()), state, shortfall)
        for site in chain:
            state = shortfall.with_site(state, site)
        order, built = [*order, *chain], built | set(chain)
        joining = len(order) if stranded else joining
    return order, joining


def _chains(problem: Problem, graph: Any, built: set[int]) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Yield each site outside the working network, with the unbuilt sites on a way to it that keeps the hop limit."""
    import networkx as nx

    sources = set(rules_of(problem).roots.tolist()) or {min(built)}
    most_hops = problem.max_hops or len(graph)
    working = nx.multi_source_dijkstra_path_length(graph.subgraph(built), sources, most_hops)
    cheapest = nx.multi_source_dijkstra_path(
        graph, sources, weight=lambda _, head, __: len(graph) * (head not in built) + 1
    )
    shallowest = cheapest if problem.max_hops is None else nx.multi_source_dijkstra_path(graph, sources)
    for site in sorted(cheapest.keys() - working.keys()):
        path = cheapest[site] if len(cheapest[site]) - 1 <= most_hops else shallowest[site]
        yield site, tuple(each for each in path if each not in built)


def _best_chain(chains: list[tuple[int, ...]], state: Floats, shortfall: _Shortfall) -> tuple[int, ...]:
    now, gains = shortfall.of(state), {}
    states: dict[tuple[int, ...], Floats] = {(): state}
    for chain in sorted(chains, key=len):  # most chains extend a shorter one, whose state is then known
        known = next(size for size in range(len(chain), -1, -1) if chain[:size] in states)
        after = states[chain[:known]]
        for site in chain[known:]:
            after = shortfall.with_site(after, site)
        states[chain] = after
        gains[chain] = (now - shortfall.of(after) - shortfall.prices[list(chain)].sum()) / len(chain)
    return max(gains, key=gains.__getitem__)
