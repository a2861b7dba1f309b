"""A result in plain words, for the terminal and the report."""

import math
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from .._core.errors import number
from .._core.geometry.units import in_full, in_words
from .._core.problem import Problem, places_of, rules_of
from .._core.results.access import Access
from .._core.results.result import Result, access_in, kind_of, unit_of
from .._core.settings import units_of_limits

_RULE_UNITS = {"mast_height": " m", "client_height": " m", "frequency": " MHz", "speed": " km/h", "walk": " km/h"}


def percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share < 0.999 or share >= 1 else f"{int(1e4 * share) / 100}%"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def headline(result: Result) -> str:
    if not result.sites:
        return f"{result.name}: {result.status}"
    does = outcome(result)
    label = next((label for label in ("spacing", "nearest") if label in does), "distance")
    first = f"{label} {does.get(label)}"
    if result.coverage and not kind_of(result).repels:
        first = f"{percent(result.coverage.share_by_weight)} covered"
    return f"{result.name}: {counted(len(result.sites), 'site')}, {first} ({result.status})"


def outcome(result: Result) -> dict[str, str]:
    """Return the plan's main figures as text, keyed by their labels."""
    if not result.sites:
        return {}
    lines, problem = {"opens": counted(len(result.sites), "site")}, result.problem
    if cover := result.coverage:
        demand = f"{number(cover.covered_demand)} of {number(cover.total_demand)}"
        shares = f"{percent(cover.share_by_weight)} of demand, {percent(cover.share_by_count)} of clients"
        lines["exposed" if kind_of(result).repels else "covered"] = f"{demand} ({shares})"
    if kind_of(result).spreads and result.objective is not None:
        lines["spacing"] = in_words(result.objective, places_of(problem).link_unit if problem else None)
    elif kind_of(result).repels:
        lines |= _exposure(result)
    elif trips := _distances(result, access_in(result)):
        lines["distance"] = f"mean {trips[0]}, worst {trips[1]}"
    if problem is not None and problem.costs.any():
        lines["cost"] = number(math.fsum(rules_of(problem).prices[places_of(problem).find_sites(result.sites, "site")]))
    if result.capacities:
        load, capacity = math.fsum(each.load for each in result.loads), math.fsum(result.capacities.values())
        lines["load"] = f"{number(load)} of {number(capacity)}; {counted(len(result.full), 'site')} full"
    if result.hops:
        lines["hops"] = f"at most {max(result.hops.values())} from {_origin(result)}"
    if "r" in result.settings:
        lines["failures"] = (
            f"{counted(len(result.relays), 'single point')} of failure"
            if result.relays
            else "no single point of failure"
        )
    return lines


def _exposure(result: Result) -> dict[str, str]:
    lines, access = {}, access_in(result)
    if result.neighbours:
        lines["nearest"] = in_words(min(each.distance for each in result.neighbours), unit_of(result))
    if not result.coverage and access and access.mean_distance is not None:
        lines["distance"] = f"mean {in_words(access.mean_distance, unit_of(result))}"
    return lines


def _origin(result: Result) -> str:
    """Name the site or sites from which hops are counted."""
    root = result.settings.get("root")
    return result.sites[0] if root == "any" else "a root" if isinstance(root, list) else "the root"


def _distances(result: Result, access: Access | None) -> tuple[str, str] | None:
    if access is None or access.mean_distance is None or access.worst_distance is None:
        return None
    return in_words(access.mean_distance, unit_of(result)), in_words(access.worst_distance, unit_of(result))


def _before_and_after(result: Result) -> dict[str, tuple[str, str]]:
    """Return the figures with the existing sites alone and with the plan, keyed by what they measure."""
    if result.change is None or not result.change.added or kind_of(result).repels:
        return {}
    before, after, figures = result.change.before, result.change.after, {}
    if result.coverage or before.share_served < 1:
        shares = percent(before.share_served), percent(after.share_served)
        figures[f"share of the demand that is {'covered' if result.coverage else 'served'}"] = shares
    if (old := _distances(result, before)) and (new := _distances(result, after)):
        whose = " of those clients" if figures else ""
        figures |= {f"mean distance{whose}": (old[0], new[0]), "worst": (old[1], new[1])}
    return figures


def change(result: Result) -> str:
    """Say what the plan adds to the existing sites and what that achieves, or return an empty text."""
    if result.change is None or not result.change.added:
        return ""
    added, existing = counted(len(result.change.added), "site"), len(result.change.existing)
    sentences = [f"The plan adds {added} to the {existing:,} that {'stands' if existing == 1 else 'stand'}."]
    for name, (old, new) in _before_and_after(result).items():
        sentences.append(f"The {name} " + (f"stays at {old}." if old == new else f"goes from {old} to {new}."))
    if result.capacities:
        sentences.append("The earlier figures ignore the capacities.")
    return " ".join(sentences)


def lead(result: Result) -> str:
    """Return the figures of `outcome` as whole sentences, for the top of the report."""
    does = outcome(result)
    if not does:
        return ""
    sentences = [change(result) or _service(result, does), *_keeping_away(result, does)]
    if deepest := max(result.hops.values(), default=0):
        sentences.append(f"No site is more than {counted(deepest, 'hop')} from {_origin(result)}.")
    if result.relays:
        which = result.relays[0] if len(result.relays) == 1 else f"any one of {len(result.relays):,} relays"
        sentences.append(f"If {which} fails, other sites are cut off.")
    elif "failures" in does:
        trusted = "" if result.settings.get("root") == "any" else f" but {_origin(result)}"
        sentences.append(f"The network outlasts the loss of any one site{trusted}.")
    return " ".join(sentences)


def _service(result: Result, does: Mapping[str, str]) -> str:
    sentences = [f"The plan opens {does['opens']}" + (f", at a cost of {does['cost']}." if "cost" in does else ".")]
    if kind_of(result).repels:
        return sentences[0]
    if result.coverage:
        left_out = len(result.coverage.uncovered)
        rest = f"leaves out {counted(left_out, 'client')}" if left_out else "every client"
        times = result.settings.get("cover_times", 1)
        often = "" if times == 1 else " twice" if times == 2 else f" {times} times"
        sentences.append(f"It covers {percent(result.coverage.share_by_weight)} of the demand{often}, and {rest}.")
    if trips := _distances(result, access_in(result)):
        who = "Covered clients" if result.coverage else "Clients"
        sentences.append(f"{who} are {trips[0]} from their site on average, and {trips[1]} at worst.")
    return " ".join(sentences)


def _keeping_away(result: Result, does: Mapping[str, str]) -> list[str]:
    """Return the sentences for a problem in which far is good."""
    sentences = [f"No two sites are closer than {does['spacing']}."] if "spacing" in does else []
    if "nearest" in does:
        mean = f", and the {does['distance'].replace('mean', 'mean distance is')}" if "distance" in does else ""
        sentences.append(f"The nearest client with demand is {does['nearest']} from a site{mean}.")
    if "exposed" in does and (cover := result.coverage):
        radius, demand = (
            in_words(result.settings["cover_radius"], unit_of(result)),
            number(round(cover.covered_demand, 2)),
        )
        sentences.append(
            f"A demand of {demand}, which is {percent(cover.share_by_weight)}, is within {radius} of a site."
        )
    return sentences


def explain_objective(result: Result) -> str:
    return f"The objective is {kind_of(result).meaning}."


def explain_status(result: Result) -> str:
    if result.status == "optimal":
        return "This plan is proved optimal: no plan that keeps the same rules is better, so the gap is zero."
    if result.status == "infeasible":
        return f"It is proved that no plan can keep all the rules: {result.message}."
    if result.status == "unknown":
        return f"There may or may not be a plan: {result.message}."
    if result.bound is None or result.gap is None:
        return "This plan keeps all the rules, but there is no bound, so no gap is known: a better plan may exist."
    return (
        f"This plan keeps all the rules. It is proved that no plan beats {number(result.bound)}, the bound, so the "
        f"best possible is at most {percent(result.gap)} better. That is the gap; more time may close it."
    )


def facts(result: Result) -> dict[str, str]:
    """Return labelled lines that say how good the plan is and how it was found."""
    lines = {"status": f"{result.status} (interrupted)" if result.interrupted else result.status}
    lines |= {name: number(value) for name in ("objective", "bound") if (value := getattr(result, name)) is not None}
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
        shown = in_full(value, units[key]) if key in units else shown
        return f"{key.replace('_', ' ')} = {shown}{_RULE_UNITS.get(key, '')}"

    return ", ".join(text(key, value) for key, value in settings.items() if key != "unit")
