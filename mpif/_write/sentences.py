"""A result in whole sentences, for a reader who knows no optimisation: what to build, who gains, and what is proved."""

import math
from collections.abc import Iterator

from .._core.geometry.units import in_words, rough, shown_unit
from .._core.problem import rules_of
from .._core.results.access import GroupService, gainers, standing_sites
from .._core.results.result import GIVEN, Result, access_in, kind_of, scene_of, unit_of
from .wording import cost_of, counted, demand_noun, distances, origin, outcome, percent, site_noun

MOST_IN_LEAD = 8  # new sites in the first sentence


def new_sites(result: Result) -> tuple[str, ...]:
    if result.problem is None:
        return result.change.added if result.change else result.sites
    standing = {result.problem.site_ids[site] for site in standing_sites(result.problem)}
    return tuple(site for site in result.sites if site not in standing)


def decision(result: Result) -> str:
    """Return the heading of a report."""
    if not result.sites:
        return "No plan keeps all the rules" if result.status == "infeasible" else "No plan was found"
    if result.method == GIVEN and not (result.change and result.change.added):  # it may be today's network
        return f"The service from {counted(len(result.sites), site_noun(result))}"
    return f"Build {counted(len(new), site_noun(result))}" if (new := new_sites(result)) else "Build nothing new"


def headline(result: Result) -> str:
    """Return the heading of a map: the decision, and the main figure."""
    if not (does := outcome(result)):
        return decision(result)
    label = next((label for label in ("spacing", "nearest") if label in does), "distance")
    figure = f"{label} {does.get(label)}"
    if result.coverage and not kind_of(result).repels:
        figure = f"{percent(result.coverage.share_by_weight)} covered"
    return f"{decision(result)}: {figure} ({result.status})"


def lead(result: Result) -> list[str]:
    """Return the paragraphs with which a report starts."""
    if not result.sites:
        return []
    effects = [_keeping_away(result)] if kind_of(result).repels else [_service(result), _gains(result)]
    return [text for part in ([_what_to_build(result)], *effects, _network(result)) if (text := " ".join(part))]


def _what_to_build(result: Result) -> str:
    new, problem = new_sites(result), result.problem
    sentence, standing = decision(result), len(result.sites) - len(new)
    if not sentence.startswith("Build"):
        sentence, new = f"This plan has {counted(len(result.sites), site_noun(result))}", result.sites
    elif standing:
        sentence += f", in addition to the {standing:,} that {'stands' if standing == 1 else 'stand'} already"
    if new and problem is not None and problem.costs.any():
        sentence += f", at a cost of {cost_of(problem, new)}"
    return f"{sentence}: {', '.join(new)}." if 0 < len(new) <= MOST_IN_LEAD else f"{sentence}."


def _service(result: Result) -> Iterator[str]:
    if cover := result.coverage:
        times = result.settings.get("cover_times", 1)
        often = "" if times == 1 else " twice" if times == 2 else f" {times} times"
        amounts = f"{rough(cover.covered_demand)} of {rough(cover.total_demand)} {demand_noun(result.problem)}"
        yield f"{amounts} are covered{often}, which is {percent(cover.share_by_weight)}."
        if result.problem is not None and rules_of(result.problem).radii is None:
            sight = " and in sight" if "terrain" in result.settings else ""
            yield f"A {site_noun(result)} covers what is within {rules_of(result.problem).reach_in_words}{sight}."
    if changes := list(_changes(result)):
        yield from changes
    elif trips := distances(result, access_in(result)):
        where = "Where there is cover, the" if result.coverage else "The"
        yield f"{where} distance to a {site_noun(result)} is {trips[0]} on average, and {trips[1]} at worst."


def _goes(name: str, old: str, new: str) -> str:
    return f"{name} stays at {old}" if old == new else f"{name} goes from {old} to {new}"


def _changes(result: Result) -> Iterator[str]:
    """Compare the figures of the plan with those of the existing sites alone."""
    if result.change is None or not result.change.added or kind_of(result).repels:
        return
    before, after, mean = result.change.before, result.change.after, "The mean distance"
    if result.coverage or before.share_served < 1:
        name, mean = f"The share that is {'covered' if result.coverage else 'served'}", "Among those, the mean distance"
        yield _goes(name, percent(before.share_served), percent(after.share_served)) + "."
    if (old := distances(result, before)) and (new := distances(result, after)):
        yield _goes(mean, old[0], new[0]) + "."
        yield _goes("The worst", old[1], new[1]) + "."
    if result.capacities:
        yield "The earlier figures ignore the capacities."


def change(result: Result) -> str:
    """Say what the plan adds to the existing sites, and what that achieves."""
    assert result.change is not None
    added, existing = counted(len(result.change.added), "site"), len(result.change.existing)
    first = f"The plan adds {added} to the {existing:,} that {'stands' if existing == 1 else 'stand'}."
    return " ".join([first, *_changes(result)])


def _gains(result: Result) -> Iterator[str]:
    noun, unit, problem = demand_noun(result.problem), unit_of(result), result.problem
    if problem is not None and (gaining := gainers(problem, scene_of(result).service)).any():
        gain = "are newly covered" if result.coverage else f"get a nearer {site_noun(result)}"
        yield f"{rough(problem.demands[gaining].sum())} of the {rough(problem.demands.sum())} {noun} {gain}."
    for at, (limit, share) in enumerate(result.service[0].within if result.service else ()):
        name = f"The share within {in_words(limit, unit)}"
        if result.service_before:
            yield _goes(name, percent(result.service_before[0].within[at].share), percent(share)) + "."
        else:
            yield f"{name} is {percent(share)}."
    groups = zip(result.service_before, result.service)
    gains = [(*_gain_of(result, old, new), new.group) for old, new in groups if new.group]
    if len(gains) > 1 and (greatest := max(gains))[0] > 0:
        yield f"{greatest[2]} gains most: there, {greatest[1]}."


def _gain_of(result: Result, old: GroupService, new: GroupService) -> tuple[float, str]:
    """Return how much a group gains, as a number and in words."""
    if result.coverage or (result.change and result.change.before.share_served < 1):
        words = _goes("the share", percent(old.share_served), percent(new.share_served))
        return new.share_served - old.share_served, words
    means = old.mean_distance or 0, new.mean_distance or 0
    return means[0] - means[1], _goes("the mean distance", *(in_words(mean, unit_of(result)) for mean in means))


def _keeping_away(result: Result) -> Iterator[str]:
    """Yield the sentences for a problem in which far is good."""
    does, unit, noun = outcome(result), unit_of(result), demand_noun(result.problem)
    if "spacing" in does:
        yield f"No two sites are closer than {does['spacing']}."
    if "nearest" in does:
        who = "home" if noun in ("people", "homes", "households") else "client with demand"
        mean = f", and the {does['distance'].replace('mean', 'mean distance is')}" if "distance" in does else ""
        yield f"The nearest {who} is {does['nearest']} from a site{mean}."
    near = [(result.settings["cover_radius"], result.coverage.covered_demand)] if result.coverage else []
    near += [(limit, share * row.demand) for row in result.service[:1] for limit, share in row.within if share]
    for limit, demand in near[:1]:
        yield f"{rough(demand)} {noun} are within {in_words(limit, unit)} of a site."


def _network(result: Result) -> Iterator[str]:
    noun = site_noun(result)
    if deepest := max(result.hops.values(), default=0):
        yield f"No {noun} is more than {counted(deepest, 'hop')} from {origin(result)}."
    if result.relays:
        which = result.relays[0] if len(result.relays) == 1 else f"any one of {len(result.relays):,} relays"
        yield f"If {which} fails, other {noun}s are cut off."
    elif result.links:
        trusted = "" if result.settings.get("root") == "any" else f" but {origin(result)}"
        yield f"The network stays connected after the loss of any one {noun}{trusted}."
    if any(failure.beyond_hops for failure in result.failures):
        yield f"After some failures, a {noun} would need more hops than the limit allows."
    losses = [(each.lost, each.site) for each in result.failures if each.cut_off < len(result.sites) - 1]
    if result.links and (worst := max(losses, default=(0, "")))[0]:  # that the only root is vital needs no saying
        yield f"If {worst[1]} fails, {rough(worst[0])} {demand_noun(result.problem)} lose service."


def explain_status(result: Result) -> str:
    if result.status == "optimal":
        return "This plan is proved optimal: no plan that keeps the same rules is better."
    if result.status == "infeasible":
        return f"It is proved that no plan can keep all the rules: {result.message}."
    if result.status == "unknown":
        return f"There may or may not be a plan: {result.message}."
    if result.bound is None or result.gap is None:
        return "This plan keeps all the rules, but nothing is proved about it: a better plan may exist."
    return f"This plan keeps all the rules, and more time may find a better one. No plan can {_limit(result)}."


def _limit(result: Result) -> str:
    """Say what the bound rules out, in the reader's terms where the objective has no costs mixed in."""
    problem, kind, bound, noun = result.problem, kind_of(result), result.bound or 0, demand_noun(result.problem)
    mixes_costs = problem is not None and kind.adds_costs and rules_of(problem).alpha and problem.costs.any()
    if problem is None or mixes_costs or not (total := problem.demands.sum()):
        return f"be more than {_safely(100 * (result.gap or 0), up=True)}% better"
    if kind.takes_share and problem.costs.any():
        return f"cost less than {_safely(bound, up=False)} in all"
    if kind.takes_share:
        spare = math.floor((result.objective or 0) - bound + 1e-6)  # each site costs 1
        return f"do with fewer than {counted(max(0, len(new_sites(result)) - spare), f'new {site_noun(result)}')}"
    if kind.covers:
        amount = f"{_safely(max(0, total - bound), up=not kind.repels)} {noun}"
        return f"have fewer than {amount} within the radius" if kind.repels else f"cover more than {amount}"
    name = "spacing" if kind.spreads else "mean distance" if kind.sums_clients else "worst distance"
    unit, factor = shown_unit(rules_of(problem).link_unit if kind.spreads else unit_of(result))
    length = _safely(factor * bound / (total if name == "mean distance" else 1), up=kind.repels)
    return f"have a {name} {'above' if kind.repels else 'below'} {length} {unit}".strip()


def _safely(bound: float, up: bool) -> str:
    """Round a bound as `rough` does, but in the direction in which it stays true."""
    step = 10.0 ** min(0, math.floor(math.log10(bound)) - 2) if bound > 0 else 1
    return rough(step * (math.ceil(bound / step - 1e-9) if up else math.floor(bound / step + 1e-9)))
