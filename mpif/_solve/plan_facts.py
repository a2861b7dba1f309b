"""What a plan means: who serves whom, how the sites link up, and who is left out."""

from typing import Any

import numpy as np

from .._core.assigning import Room
from .._core.check import link_graph, nearest_open, service_of
from .._core.distances import Flags, Indices
from .._core.errors import number
from .._core.problem import Problem, rules_of
from .._core.result import Coverage, SiteLoad


def describe(problem: Problem, sites: Indices, assignment: Indices | None) -> dict[str, Any]:
    """The fields of a Result that follow from its plan."""
    rules = rules_of(problem)
    ids, demands = problem.site_ids, problem.demands
    nearest, distance, served = service_of(problem, sites, assignment)
    loads, weights = [], demands if rules.room is None else rules.room.load
    by_site = np.flatnonzero(served)[nearest[served].argsort(kind="stable")]
    for site, mine in zip(sites.tolist(), np.split(by_site, np.searchsorted(nearest[by_site], sites[1:]))):
        load, demand, trips = float(weights[mine].sum()), demands[mine].sum(), distance[mine]
        if not len(trips):
            loads.append(SiteLoad(ids[site], 0, load, None, None))
            continue
        mean = (trips * demands[mine]).sum() / demand if demand else trips.mean()
        loads.append(SiteLoad(ids[site], len(trips), load, float(mean), float(trips.max())))
    names = [ids[site] if reached else None for site, reached in zip(nearest.tolist(), served.tolist())]
    fields: dict[str, Any] = {"loads": tuple(loads), "assignments": dict(zip(problem.client_ids, names))}

    if rules.room is not None:
        fields["capacities"] = {ids[site]: float(rules.room.capacity[site]) for site in sites.tolist()}
        fields["full"] = tuple(
            ids[site]
            for site, load in zip(sites.tolist(), loads)
            if _is_full(rules.room, site, load.load, served & (nearest == site))
        )
    if rules.kind.covers:
        covered, total = float(demands[served].sum()), float(demands.sum())
        uncovered = tuple(problem.client_ids[client] for client in np.flatnonzero(~served))
        fields["coverage"] = Coverage(
            covered, total, covered / total if total else 1.0, float(served.mean()), uncovered
        )
        if not served.any() and _nobody_can_be_covered(problem):
            fields["warnings"] = (f"no site covers anyone within {number(rules.reach)}; check the radius's unit",)
        elif not served.any():
            fields["warnings"] = ("this plan covers nobody; check alpha, the budget and r",)
    if problem.r is not None:
        import networkx as nx

        graph = link_graph(problem, sites)
        root = int(sites[0]) if rules.root is None else rules.root
        fields["links"] = tuple((ids[parent], ids[child]) for parent, child in nx.bfs_edges(graph, root))
        fields["relays"] = tuple(ids[site] for site in sorted(nx.articulation_points(graph)) if site != rules.root)
    return fields


def _is_full(room: Room, site: int, load: float, own: Flags) -> bool:
    lightest = room.load.min(where=~own & (room.load > 0), initial=np.inf)
    spare = room.capacity[site] * (1 + 1e-12) - load
    return bool(spare < lightest if lightest < np.inf else spare <= 1e-9 * load)


def _nobody_can_be_covered(problem: Problem) -> bool:
    _, distance = nearest_open(problem, np.arange(len(problem.site_ids)))
    return bool(distance.min() > rules_of(problem).reach)
