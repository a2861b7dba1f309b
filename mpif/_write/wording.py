"""A result's main figures as short texts, for the terminal, the report and the workbook."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from .._core.errors import number
from .._core.geometry.units import in_full, in_words, rough
from .._core.problem import Problem, places_of, rules_of
from .._core.results.access import Access
from .._core.results.result import Result, access_in, kind_of, unit_of
from .._core.settings import units_of_limits

_RULE_UNITS = {"mast_height": " m", "client_height": " m", "frequency": " MHz", "speed": " km/h", "walk": " km/h"}
UNNAMED_DEMAND = "units of demand"
_DEMAND_NOUNS = {noun: noun for noun in ("households", "homes", "children", "women", "births", "patients", "students")}
_DEMAND_NOUNS |= {noun: noun for noun in ("pupils", "customers", "calls", "visits", "orders")}
_DEMAND_NOUNS |= {"km²": "^km²$", "people": "(?<![a-z])pop(?!up)|population|people|person|resident|inhabit"}


def percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share < 0.999 or share >= 1 else f"{int(1e4 * share) / 100}%"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def demand_noun(problem: Problem | None) -> str:
    """Return what the demand counts, such as "people" or "km²", as far as the input says."""
    column = problem and places_of(problem).clients.spare.get("demand")
    if problem and column and np.array_equal(column.values, problem.demands):
        for noun, pattern in _DEMAND_NOUNS.items():
            if re.search(pattern, column.name.lower()):
                return noun
    return "clients" if problem and (problem.demands == 1).all() else UNNAMED_DEMAND


def demand_heading(problem: Problem | None) -> str:
    return demand_noun(problem).replace(UNNAMED_DEMAND, "demand")


def site_noun(result: Result) -> str:
    return "mast" if "terrain" in result.settings else "site"


def outcome(result: Result) -> dict[str, str]:
    """Return the plan's main figures as text, keyed by their labels."""
    if not result.sites:
        return {}
    lines, problem = {"opens": counted(len(result.sites), "site")}, result.problem
    if cover := result.coverage:
        demand = f"{rough(cover.covered_demand)} of {rough(cover.total_demand)} {demand_noun(problem)}"
        demand = demand.removesuffix(UNNAMED_DEMAND).strip()
        shares = f"{percent(cover.share_by_weight)} of demand, {percent(cover.share_by_count)} of clients"
        lines["exposed" if kind_of(result).repels else "covered"] = f"{demand} ({shares})"
    if kind_of(result).spreads and result.objective is not None:
        lines["spacing"] = in_words(result.objective, places_of(problem).link_unit if problem else None)
    elif kind_of(result).repels:
        lines |= _exposure(result)
    elif trips := distances(result, access_in(result)):
        lines["distance"] = f"mean {trips[0]}, worst {trips[1]}"
    if problem is not None and problem.costs.any():
        lines["cost"] = cost_of(problem, result.sites)
    if result.capacities:
        load, capacity = math.fsum(each.load for each in result.loads), math.fsum(result.capacities.values())
        lines["load"] = f"{rough(load)} of {rough(capacity)}; {counted(len(result.full), 'site')} full"
    if result.hops:
        lines["hops"] = f"at most {max(result.hops.values())} from {origin(result)}"
    if "r" in result.settings:
        lines["failures"] = (
            f"{counted(len(result.relays), 'single point')} of failure"
            if result.relays
            else "no single point of failure"
        )
        if any(failure.beyond_hops for failure in result.failures):
            lines["failures"] += "; a failure can break the hop limit"
    return lines


def cost_of(problem: Problem, sites: Sequence[str]) -> str:
    cost = math.fsum(rules_of(problem).prices[places_of(problem).find_sites(sites, "site")])
    return rough(cost) if cost < 1 else number(round(cost, 2))


def _exposure(result: Result) -> dict[str, str]:
    lines, access = {}, access_in(result)
    if result.neighbours:
        lines["nearest"] = in_words(min(each.distance for each in result.neighbours), unit_of(result))
    if not result.coverage and access and access.mean_distance is not None:
        lines["distance"] = f"mean {in_words(access.mean_distance, unit_of(result))}"
    return lines


def origin(result: Result) -> str:
    """Name the site or sites from which hops are counted."""
    root = result.settings.get("root")
    return result.sites[0] if root == "any" else "a root" if isinstance(root, list) else "the root"


def distances(result: Result, access: Access | None) -> tuple[str, str] | None:
    if access is None or access.mean_distance is None or access.worst_distance is None:
        return None
    return in_words(access.mean_distance, unit_of(result)), in_words(access.worst_distance, unit_of(result))


def facts(result: Result, shown: Callable[[float], str] = number) -> dict[str, str]:
    """Return labelled lines that say how good the plan is and how it was found."""
    lines = {"status": f"{result.status} (interrupted)" if result.interrupted else result.status}
    lines |= {name: shown(value) for name in ("objective", "bound") if (value := getattr(result, name)) is not None}
    if result.gap is not None:
        lines["gap"] = percent(result.gap)
    best = "" if result.seconds_to_best is None else f", best plan after {result.seconds_to_best:.2f} s"
    return lines | {"method": f"{result.method}, seed {result.seed}, {result.seconds:.2f} s{best}"}


def rules(settings: Mapping[str, Any], problem: Problem | None) -> str:
    """List the rules. Lengths have their units if the problem is given, and files are named without their folders."""
    places = problem and places_of(problem)
    units = units_of_limits(places) if places else {}

    def text(key: str, value: Any) -> str:
        if key in ("kind", "survivable", "capacitated"):
            return str(value) if key == "kind" else key
        if key == "constraints":
            return counted(len(value), "constraint")
        value = [PurePath(path).name for path in value] if key == "terrain" else value
        shown = "; ".join(value) if isinstance(value, list) else number(value) if isinstance(value, float) else value
        shown = rough(value) if key in ("speed", "walk") else shown
        shown = in_full(value, units[key]) if key in units else shown
        return f"{key.replace('_', ' ')} = {shown}{_RULE_UNITS.get(key, '')}"

    return ", ".join(text(key, value) for key, value in settings.items() if key != "unit")
