"""Variants of a problem, which the solvers make for their own use."""

import dataclasses
from typing import Any

from mpif_base.arrays import Indices

from .geometry.places import some_clients
from .problem import Problem, places_of, rules_of
from .rules.site_radii import ROLE
from .terrain.view import SETTINGS as TERRAIN_SETTINGS


def for_clients(problem: Problem, clients: Indices, **settings: Any) -> Problem:
    """Return a copy with only these clients, which must be in ascending order, and with changed settings.

    The copy's distances already include any speed, rounding, lines of sight and own radii, so those are removed.
    """
    places, rules = places_of(problem), rules_of(problem)
    places = some_clients(places, clients) if len(clients) < len(problem.demands) else places
    if ROLE in places.sites.spare:
        spare = {role: column for role, column in places.sites.spare.items() if role != ROLE}
        places = dataclasses.replace(places, sites=dataclasses.replace(places.sites, spare=spare))
    settled: dict[str, Any] = dict.fromkeys(
        ("round", "terrain", *TERRAIN_SETTINGS, "cover_radii", "cost", "_own_costs")
    )
    if problem.speed is not None and places.timed_at is None:
        settled |= {"speed": None, "unit": None}
    settled["loads"] = rules.capacities and rules.capacities.load[clients]
    settled |= {} if rules.radii is None else {"cover_radius": rules.reach}
    return dataclasses.replace(problem, _places=places, demands=problem.demands[clients], **settled | settings)


def with_higher_masts(problem: Problem, metres: float) -> Problem:
    return dataclasses.replace(problem, _raised=metres)
