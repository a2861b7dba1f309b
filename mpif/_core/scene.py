"""A plan on its places, as exports and drawings want it."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .check import nearest_open
from .distances import Flags, Floats, Indices
from .places import Group
from .problem import Problem, places_of, rules_of


class Scene(NamedTuple):
    problem: Problem
    roles: list[str]  # of every site
    nearest: Indices  # each client's site; empty without a plan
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
        return columns | ({"covered": served} if rules_of(problem).kind.covers else {})


def make_scene(problem: Problem, plan: Sequence[str], links: Iterable[tuple[str, str]], relays: Sequence[str]) -> Scene:
    places, rules = places_of(problem), rules_of(problem)
    index, roles = places.sites.index, ["candidate"] * len(problem.site_ids)
    sites = places.find_sites(plan, "site")
    for names, role in ((plan, "open"), (relays, "relay")):
        for name in names:
            roles[index[name]] = "root" if index[name] == rules.root else role
    nearest, distance = nearest_open(problem, sites) if len(sites) else (sites, np.zeros(0))
    ends = [(index[parent], index[child]) for parent, child in links]
    return Scene(problem, roles, nearest, distance, distance <= rules.reach, ends)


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
