"""A plan on its places, as exports and drawings want it."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .check import Assignments, Service, as_assignment, link_graph, service_of
from .distances import Flags, Floats, Indices
from .places import Group
from .problem import Problem, places_of, rules_of


class Scene(NamedTuple):
    problem: Problem
    roles: list[str]  # of every site
    nearest: Indices  # each client's site, or else its nearest; empty without a plan
    distance: Floats
    served: Flags
    links: list[tuple[int, int]]

    def client_columns(self) -> dict[str, Any]:
        problem, served = self.problem, self.served.tolist()
        columns: dict[str, Any] = {
            "client": problem.client_ids,
            "site": [problem.site_ids[site] if reached else None for site, reached in zip(self.nearest, served)],
            "distance": [distance if distance < np.inf else None for distance in self.distance.tolist()],
            "demand": problem.demands.tolist(),
        }
        if (capacities := rules_of(problem).capacities) is not None:
            columns["load"] = capacities.load.tolist()
        return columns | ({"covered": served} if rules_of(problem).kind.covers else {})


def make_scene(
    problem: Problem,
    plan: Sequence[str],
    links: Iterable[tuple[str, str]],
    relays: Sequence[str],
    assignments: Assignments,
) -> Scene:
    places, rules = places_of(problem), rules_of(problem)
    index, roles = places.sites.index, ["candidate"] * len(problem.site_ids)
    sites = places.find_sites(plan, "site")
    for names, role in ((plan, "open"), (relays, "relay")):
        for name in names:
            roles[index[name]] = "root" if index[name] == rules.root else role
    service = Service(sites, np.zeros(0), np.zeros(0, np.bool_))
    if len(sites):
        service = service_of(problem, sites, as_assignment(problem, assignments) if assignments else None)
    ends = [(index[parent], index[child]) for parent, child in links]
    return Scene(problem, roles, *service, ends)


def backup_links(scene: Scene) -> list[tuple[int, int]]:
    """For a survivable plan, a forest of the links beside its tree. Together they survive whatever all the links do.

    That holds as both are searched breadth first (Cheriyan, Kao and Thurimella).
    """
    if not scene.problem.survivable or not scene.links:
        return []
    import networkx as nx

    graph = link_graph(scene.problem, np.unique(scene.links))
    graph.remove_edges_from(scene.links)
    return [link for piece in nx.connected_components(graph) for link in nx.bfs_edges(graph, min(piece))]


def carried_columns(group: Group, taken: Iterable[str], prefix: str = "") -> dict[str, Any]:
    """The user's columns, renamed where they would clash with ours."""
    columns, taken = {}, set(taken)
    for name, values in group.columns.items():
        name = prefix + name
        while name in taken:
            name = "input_" + name
        columns[name] = values
        taken.add(name)
    return columns
