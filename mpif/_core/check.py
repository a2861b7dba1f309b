"""The independent check of a plan: plain NumPy and NetworkX, sharing nothing with the engines."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .distances import Flags, Floats, Indices
from .errors import number, quoted, some
from .memory import require_memory
from .problem import Problem, places_of, rules_of

BYTES_PER_ARC = 200  # in NetworkX


@dataclass(frozen=True)
class Verdict:
    """What `check` found: the recomputed objective, if the plan has one, and each rule that it breaks."""

    objective: float | None
    violations: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations


def nearest_open(problem: Problem, sites: Indices) -> tuple[Indices, Floats]:
    """Each client's nearest open site, and the distance to it."""
    nearest, distance = places_of(problem).service.nearest(np.arange(len(problem.client_ids)), sites)
    return sites[nearest], distance


def link_graph(problem: Problem, sites: Indices) -> Any:
    import networkx as nx

    places = places_of(problem)
    assert places.links is not None and problem.r is not None
    tails, heads, _ = places.links.within(sites, sites, problem.r)
    require_memory(BYTES_PER_ARC * len(tails), f"checking the links among {len(sites):,} open sites", "lower r")
    arcs, reversed_arcs = tails * len(sites) + heads, heads * len(sites) + tails
    both_ways = np.intersect1d(arcs[tails < heads], reversed_arcs, assume_unique=True)
    graph = nx.Graph()
    graph.add_nodes_from(sites.tolist())
    graph.add_edges_from(sites[np.column_stack(np.divmod(both_ways, len(sites)))].tolist())
    return graph


def verify(problem: Problem, plan: Sequence[str], claimed: float | None = None) -> Verdict:
    index = places_of(problem).sites.index
    if unknown := [quoted(name) for name in plan if name not in index]:
        return Verdict(None, (f"sites: the problem has no site {some(unknown)}",))
    if not plan:
        return Verdict(None, ("count: the plan opens no site",))
    sites = np.unique([index[name] for name in plan])
    violations = [f"sites: {name} is listed {times} times" for name, times in Counter(plan).items() if times > 1]
    violations += _broken_site_rules(problem, sites) + _broken_links(problem, sites)

    rules = rules_of(problem)
    _, distance = nearest_open(problem, sites)
    beyond = distance > rules.reach
    if lost := [problem.client_ids[client] for client in np.flatnonzero(beyond & rules.required)]:
        if not rules.kind.covers:
            return Verdict(None, (*violations, f"service: no open site can serve client {some(lost)}"))
        violations.append(f"coverage: no open site covers client {some(lost)}")
    elif problem.cover_share is not None:
        violations += _broken_share(problem.demands, beyond, problem.cover_share)
    service = rules.kind.client_value(problem.demands, distance, beyond)
    objective = service + math.fsum(rules.alpha * rules.prices[sites])
    if claimed is not None and not math.isclose(claimed, objective, rel_tol=1e-6):
        violations.append(f"objective: the plan claims {number(claimed)}, but its value is {number(objective)}")
    return Verdict(objective, tuple(violations))


def _broken_site_rules(problem: Problem, sites: Indices) -> list[str]:
    rules = rules_of(problem)
    ids, closed, violations = problem.site_ids, set(problem.closed), []
    if problem.p is not None and len(sites) != problem.p:
        violations.append(f"count: the plan opens {len(sites)} sites, but p is {problem.p}")
    for site in np.setdiff1d(rules.fixed, sites):
        violations.append(f"{'root' if site == rules.root else 'fixed sites'}: site {ids[site]} must be open")
    violations += [f"fixed sites: site {ids[site]} must stay closed" for site in sites if ids[site] in closed]
    spent = math.fsum(rules.prices[sites])
    if problem.budget is not None and spent > problem.budget * (1 + 1e-9):
        violations.append(f"budget: the plan costs {number(spent)}, but the budget is {number(problem.budget)}")
    return violations


def _broken_share(demands: Floats, uncovered: Flags, share: float) -> list[str]:
    covered, total = math.fsum(demands[~uncovered]), math.fsum(demands)
    if covered >= (share - 1e-9) * total:
        return []
    return [f"coverage: the plan covers a demand of {number(covered)}, but the share asks for {number(share * total)}"]


def _broken_links(problem: Problem, sites: Indices) -> list[str]:
    rules = rules_of(problem)
    if problem.r is None:
        return []
    import networkx as nx

    anchor = rules.root if rules.root is not None and rules.root in sites else int(sites[0])
    graph = link_graph(problem, sites)
    reached = nx.node_connected_component(graph, anchor)
    if stray := [problem.site_ids[site] for site in sites if site not in reached]:
        goal = f"{'the root' if anchor == rules.root else 'site'} {problem.site_ids[anchor]}"
        return [f"connectivity: site {some(stray)} cannot reach {goal} by links within r = {number(problem.r)}"]
    if problem.survivable and (relays := sorted(set(nx.articulation_points(graph)) - {rules.root})):
        return [f"survivability: the loss of site {some([problem.site_ids[site] for site in relays])} cuts the network"]
    return []
